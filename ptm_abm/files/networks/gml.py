"""Reads GML.

NetworkX's reader refuses much that igraph and Gephi write: repeated edges, text outside ASCII,
keys that start with an underscore, and nodes with no label or the same one.
"""

import html
import re

from ptm_abm.errors import InputError
from ptm_abm.files.markup import check_depth
from ptm_abm.files.networks.links import Declared, Links
from ptm_abm.files.options import NetworkOptions
from ptm_abm.files.wording import shown

START = re.compile(r'^[ \t]*(?:Creator "[^"\n]*" *)?graph\s*\[', re.MULTILINE | re.IGNORECASE)
_ITEM = re.compile(
    r'(?:\s++|#[^\n]*+)*+(?:(?P<key>[^\W\d][^\s\[\]"]*+)\s*+(?P<value>\[|"[^"]*+"|[^\s\[\]"]++)'
    r"|(?P<other>\]|\S+|\Z))"
)
_ENTITY = re.compile(r"&#?\w{1,30};")


def read(text: str, options: NetworkOptions) -> Links:
    found, graphs, directed = Declared(options), 0, False
    path: list[str] = []
    said: dict[str, list[str]] = {}  # of a node or an edge; a list repeats its key
    line, position = 1, 0
    for item in _ITEM.finditer(text):
        key, value, other = item.groups()
        line += text.count("\n", position, position := item.end())
        if value == "[":
            path.append(key.lower())
            check_depth(len(path), line)
            graphs += path[-1] == "graph"
        elif key:
            if len(path) == 2:
                said.setdefault(key, []).append(_unquoted(value))
            directed |= [*path, key.lower(), _unquoted(value)] == ["graph", "directed", "1"]
        elif other == "]" and path:
            fields = {name.lower(): values[-1] for name, values in said.items()}
            if path == ["graph", "node"]:
                node = fields.pop("id", None)
                found.add_node(node, fields.get("label", fields.get("name", "")), line)
                if fields.get("isgroup") in ("1", "true"):  # as yEd marks one
                    found.groups.add(node)
                for name, text_of in fields.items():
                    found.attributes[name][node] = text_of
            elif path == ["graph", "edge"]:
                source, target = fields.pop("source", None), fields.pop("target", None)
                own = {name: values for name, values in said.items() if name.lower() in fields}
                found.add_edge(source, target, line, False, own)
            if len(path) == 2:
                said = {}
            path.pop()
        elif other or path:
            fault = f"line {line} has {shown(other)} for a key and value" if other else "no last ]"
            raise InputError(f"its GML is damaged or cut short ({fault}); export it again.")
    if graphs > 1:
        raise InputError(f"it holds {graphs} graphs; save the one that you want by itself.")
    links = found.links("GML")
    links.ties.mutual = not directed
    return links


def _unquoted(value: str) -> str:
    value = value.strip('"')
    return _ENTITY.sub(lambda match: html.unescape(match[0]), value) if "&" in value else value
