"""Reads GraphML and GEXF, in the same pass that checks the XML.

NetworkX's readers lose the nodes of nested graphs without a word, and refuse files for mixed
directions or for attribute values that the model has no use for.
"""

import re
from typing import Any

from ptm_abm.errors import InputError
from ptm_abm.files.markup import walk
from ptm_abm.files.networks.links import Declared, Links
from ptm_abm.files.options import NetworkOptions
from ptm_abm.files.wording import shown

START = re.compile(r"\A\s*<(?:\?xml|!|(?:\w+:)?(?:graphml|gexf)\b)")
_KINDS = {"graphml": "GraphML", "gexf": "GEXF"}
_TIMES = {"start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"}


def read(text: str, options: NetworkOptions) -> Links:
    reader = _Reader(options)
    # A declaration is out of place after a blank line, and the text is decoded already.
    walk(re.sub(r"\A(\s*)<\?xml\b", r"\1<?was", text, count=1), reader.on_element, reader.on_text)
    reader.end_edge()
    links = reader.found.links(reader.kind)
    links.remarks += [f"took each node's last value of {shown(name)}" for name in reader.changing]
    return links


class _Reader:
    def __init__(self, options: NetworkOptions) -> None:
        self.found, self.kind, self.graphs = Declared(options), "", 0
        self.keys: dict[tuple[str, str | None], str] = {}
        """The name of each attribute, by "node" or "edge" and its id."""
        self.owner = ""  # whose attributes are being declared
        self.defaults: dict[str, list[str]] = {}  # of the edges
        self.edge: Any = None  # the last one's ends, line, direction and first attributes
        self.said: dict[str, list[str]] = {}  # what has been said of it since
        self.nodes: dict[int, str] = {}  # the last one met at each depth
        self.changing: dict[str, None] = {}  # the nodes' attributes that differ by period
        self.node = self.name = ""  # those that the coming text belongs to
        self.in_label = False
        self.directed: dict[int, bool] = {}  # what the last graph at each depth says of its edges

    def on_element(self, path: list[str], attributes: dict[str, str], line: int) -> None:
        tag, get, self.in_label = path[-1], attributes.get, False
        if len(path) == 1:
            if tag not in _KINDS:
                raise InputError(f"it is XML of the kind <{tag[:40]}>; export GraphML or GEXF.")
            self.kind = _KINDS[tag]
            self.defaults = {"weight": ["1"]} if tag == "gexf" else {}
        elif tag == "graph":
            self.directed[len(path)] = get("edgedefault", get("defaultedgetype")) == "directed"
            self.graphs += len(path) == 2
            if self.graphs > 1:
                raise InputError(f"line {line} starts a second graph; save each by itself.")
        elif tag == "edge" and path[-2] in ("graph", "edges"):
            self.end_edge()
            usual = self.directed.get(len(path) - 1 if self.kind == "GraphML" else 2, False)
            stated = get("directed" if self.kind == "GraphML" else "type")
            directed = stated in ("true", "1", "directed") if stated else usual
            own = {"weight": [attributes["weight"]]} if "weight" in attributes else {}
            self.edge = get("source"), get("target"), line, not directed, self.defaults | own
        elif tag == "node" and path[-2] in ("graph", "nodes"):
            self.found.add_node(get("id"), get("label", ""), line)
            self.node = self.nodes[len(path)] = attributes["id"]
            holder = self.nodes.get(len(path) - 2) if path[-3:-2] == ["node"] else None
            folder = self.node if "yfiles.foldertype" in attributes else None
            self.found.groups |= {holder, folder, get("pid")}
        elif tag == "hyperedge":
            raise InputError(f"line {line} has a hyperedge; replace it with edges between pairs.")
        else:
            self._on_attribute(path, attributes)
        if tag in ("spell", "slice") or (tag in ("edge", "attvalue") and _TIMES & {*attributes}):
            self.found.has_times = True

    def _on_attribute(self, path: list[str], attributes: dict[str, str]) -> None:
        tag, get = path[-1], attributes.get
        if tag == "attributes":
            self.owner = get("class", "node")
        elif tag in ("key", "attribute"):
            self.owner = get("for", "all") if tag == "key" else self.owner
            self.name = get("attr.name") or get("title", "")
            if (tag, self.owner, self.name.lower()) == ("attribute", "edge", "weight"):
                self.name = "weight"  # Gephi's "Weight" by period stands for the edge's own
            for owner in ("node", "edge") if self.owner == "all" else (self.owner,):
                self.keys[owner, get("id")] = self.name
        elif tag == "data":
            self.name = self.keys.get((path[-2], get("key")), "")
            self.node = self.nodes.get(len(path) - 1, "") if path[-2] == "node" else self.node
            if path[-2] == "node" and not self.found.names.get(self.node, "?"):
                # igraph and yEd number the nodes n0, n1, ... and keep the real names as data.
                made_up = re.fullmatch(r"n\d+", self.node)
                self.in_label = self.name.lower() in ("label", "name" if made_up else "label")
        elif tag == "attvalue" and len(path) > 3:
            key = get("for", get("id", ""))
            self.node = self.nodes.get(len(path) - 2, "") if path[-3] == "node" else self.node
            self._describe(path[-3], self.keys.get((path[-3], key), key), get("value", "").strip())
        elif tag == "NodeLabel":
            self.in_label = not self.found.names.get(self.node, "?")

    def end_edge(self) -> None:
        if self.edge:
            source, target, line, mutual, usual = self.edge
            self.found.add_edge(source, target, line, mutual, usual | self.said)
        self.said = {}

    def on_text(self, path: list[str], text: str) -> None:
        if self.in_label and path[-1] in ("data", "NodeLabel"):
            self.found.names[self.node] += text
        if path[-1] == "data":
            self._describe(path[-2], self.name, text.strip())
        elif path[-1] == "default" and self.name:
            if self.owner in ("edge", "all"):
                self.defaults[self.name] = [text.strip()]
            if self.owner in ("node", "all"):
                self.found.attributes[self.name][None] = text.strip()

    def _describe(self, owner: str, name: str, text: str) -> None:
        """Only GEXF has a value for each period."""
        if name and owner == "node":
            if self.kind == "GEXF" and self.found.attributes[name].get(self.node, text) != text:
                self.changing[name] = None
            self.found.attributes[name][self.node] = text
        elif name and owner == "edge":
            self.said[name] = [*self.said.get(name, ()), text] if self.kind == "GEXF" else [text]
