"""What a pack writes itself: the spec, the versions and the README."""

import ast
import json
import re
from collections.abc import Iterable
from importlib.metadata import packages_distributions, version
from typing import Any, NamedTuple

from ptm_abm import __version__


class Item(NamedTuple):
    """A file of the user's."""

    name: str
    """Its place in the pack."""
    sha256: str
    content: bytes | None
    """None if it is left out."""


def toml(spec: dict[str, Any]) -> str:
    top, sections = [], []
    for key, value in spec.items():
        if key == "cases":
            for case in value:
                sections += ["", "[[cases]]", *_pairs(case)]
        elif isinstance(value, dict) and value:
            sections += ["", f"[{key}]", *_pairs(value)]
        elif value != {}:
            top += _pairs({key: value})
    return "\n".join([*top, *sections, ""])


def _pairs(table: dict[str, Any]) -> list[str]:
    keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _value(key) for key in table)
    return [f"{key} = {_value(value)}" for key, value in zip(keys, table.values(), strict=True)]


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return repr(value)  # as TOML writes inf too
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def requirements(versions: dict[str, str], sources: dict[str, bytes], taken: Iterable[str]) -> str:
    """Return the versions that made the runs, and as they are now those that her modules need."""
    imported = set(sources)
    for source in sources.values():
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                imported.add(node.module)
    tops = {name.partition(".")[0] for name in imported}
    tops -= {*versions, *(name.partition(".")[0] for name in taken)}
    owners = packages_distributions() if tops else {}
    pins = {name: version(name) for top in sorted(tops) for name in owners.get(top, ())} | versions
    lines = [f"# Python {pins.pop('python')}", f"# ptm_abm=={pins.pop('ptm_abm')}, by its git URL"]
    return "\n".join([*lines, *(f"{name}=={pin}" for name, pin in pins.items()), ""])


def readme(stored: dict[str, Any], command: str, items: list[Item], notes: list[str]) -> str:
    versions = stored["versions"]
    lines = [
        "# Results of ptm_abm, and how to make them again",
        "",
        f"`results/` has the tables and their manifest. They were made by ptm_abm "
        f"{versions['ptm_abm']} on Python {versions['python']}, and packed by {__version__}.",
        "",
        "Install that ptm_abm from its repository, and the other packages with "
        "`pip install -r requirements.txt`. Then give this command in the folder of this file:",
        "",
        f"```sh\n{command}\n```",
        "",
        "The CSV files in `remade/` should equal those in `results/`. Other versions may give "
        "other columns or last digits, or search in another way.",
    ]
    for note in notes:
        lines += ["", note]
    if items:
        lines += ["", "| file | in this pack | SHA-256 |", "|---|---|---|"]
    for item in items:
        state = "**left out**" if item.content is None else "yes"
        lines.append(f"| `{item.name}` | {state} | {item.sha256} |")
    return "\n".join([*lines, ""])
