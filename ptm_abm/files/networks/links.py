"""Links: a network as its file lists it, before anything is merged."""

import math
import re
from array import array
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ptm_abm.errors import InputError
from ptm_abm.files.amounts import Amounts, Floats, rough_amount
from ptm_abm.files.options import NetworkOptions
from ptm_abm.files.wording import count, find, plain, shown, some
from ptm_abm.limits import MAX_NODES

STRENGTH = re.compile(r"weights?|w|sign|value|count|strength|rating")
TIME = re.compile(r"t|time.*|date.*|year|month|week|day|wave|period")
"""The plain names of columns and attributes that tell how strong a tie is, and when it held."""
_IN_WORDS = {"true": "1", "false": "0", "yes": "1", "no": "0"}

Attributes = dict[str, dict[Any, Any]]
"""For each name, the values by a node's label, and under None that of the other nodes."""


@dataclass
class Links:
    kind: str
    """What the file was read as, such as "an edge list"."""
    labels: Sequence[Any]
    sources: Any
    targets: Any
    remarks: list[str] = field(default_factory=list)
    values: Any = None
    """A number for each edge, or NaN, if the file gives any."""
    value_name: str = "weight"
    attributes: Attributes = field(default_factory=dict)
    is_matrix: bool = False
    """Whether the values are a matrix's entries, which say whether there is a tie."""
    mutual: Any = False
    """Whether the file says that an edge has no direction: for all, or for each."""
    matrices: Any = None
    """Where relations were merged, the number of each edge's matrix, or -1."""
    value_labels: Mapping[Any, str] = field(default_factory=dict)
    """What the file says that some of the values stand for."""

    def each_mutual(self) -> Any:
        return np.broadcast_to(np.asarray(self.mutual, np.bool_), len(self.sources))

    def where(self, kept: Any) -> "Links":
        """Return it with only some of its edges."""
        sources, targets = (np.asarray(x, np.int64)[kept] for x in (self.sources, self.targets))
        values = None if self.values is None else np.asarray(self.values)[kept]
        some = replace(self, sources=sources, targets=targets, values=values)
        some.matrices = None if self.matrices is None else self.matrices[kept]
        return replace(some, remarks=list(self.remarks), mutual=self.each_mutual()[kept])

    def relabelled(self, labels: Sequence[Any]) -> "Links":
        """Nodes that get the same label become one, and those that get None go with their edges."""
        index = dict.fromkeys(labels, -1)
        kept = [label for label in index if label is not None]
        index.update((label, i) for i, label in enumerate(kept))
        new = np.array([index[label] for label in labels], dtype=np.int64)
        sources, targets = (new[np.asarray(x, np.int64)] for x in (self.sources, self.targets))
        moved = replace(self, labels=kept, sources=sources, targets=targets)
        return moved.where((sources >= 0) & (targets >= 0))


class Weights(Amounts):
    """The cells that tell how strong ties are. Unless they are kept, only their signs matter."""

    def __init__(
        self,
        options: NetworkOptions,
        place: Callable[[int], str] = "line {}".format,
        separator: str = "",
        prefers_point: bool = True,
    ) -> None:
        super().__init__(place, separator, "network_missing", prefers_point)
        self._options, self._rough = options, array("d")

    def add(self, cell: str, row: int) -> None:
        if not self._options.tie_column:
            value = number(cell) if cell else None
            self._rough.append(math.nan if value is None else value)
        elif cell in self._options.missing and number(cell) is None:
            super().add("", row)
        else:
            super().add(_IN_WORDS.get(cell.lower(), cell), row)

    def read(self) -> tuple[Floats, list[str]]:
        return super().read() if self._options.tie_column else (np.array(self._rough), [])


class Declared:
    """Gathers a file that declares each node with an id, before or after the edges to it."""

    def __init__(self, options: NetworkOptions) -> None:
        self.names: dict[Any, str] = {}
        """Each node's label, or "", by its id."""
        self.groups: set[Any] = set()
        self.attributes: Attributes = {}
        """By the nodes' ids."""
        self.has_times = False
        self._options, self._value_name = options, ""
        self._roles: dict[str, str] = {}  # of the edges' attributes
        self._seen: dict[Any, int] = {}
        self._lines, self._ends, self._mutual = array("q"), array("q"), array("b")
        self._cells: list[str] = []  # each edge's weight
        self._given = ""  # the attribute from which the last edge has it

    def add_node(self, node: Any, name: str, line: int) -> None:
        if node is None or node in self.names:
            fault = "no id" if node is None else f"the id {shown(node)} of an earlier one"
            raise InputError(f"the node at line {line} has {fault}; give each its own id.")
        self.names[node] = name

    def add_edge(self, source: Any, target: Any, line: int, mutual: bool = False) -> None:
        for node in (source, target):
            if node is None:
                raise InputError(f"the edge at line {line} lacks a source or a target; add it.")
            self._ends.append(self._seen.setdefault(node, len(self._seen)))
        self._lines.append(line)
        self._mutual.append(mutual)
        self._cells.append("")
        self._given = ""

    def describe_edge(self, name: str, text: str, is_default: bool = False) -> None:
        """Take an attribute of the last edge. With a second weight, the edge is listed again."""
        role = self._roles.get(name) or self._roles.setdefault(name, self._role(name))
        if role == "tie":
            if name == self._given:
                self._ends.extend(self._ends[-2:])
                self._lines.append(self._lines[-1])
                self._mutual.append(self._mutual[-1])
                self._cells.append("")
            self._cells[-1], self._given = text, "" if is_default else name
        elif role == "strength" and text and (value := number(text)) is not None:
            if value <= 0 or (value != 1 and not self._value_name):
                self._value_name = name
            if not self._cells[-1] or value < (number(self._cells[-1]) or 0):
                self._cells[-1] = text
        elif role == "time":
            self.has_times = True

    def _role(self, name: str) -> str:
        if (tie := self._options.tie_column) and find([name], tie):
            return "tie"
        if not tie and STRENGTH.fullmatch(plain(name)):
            return "strength"
        return "time" if TIME.fullmatch(plain(name)) else "other"

    def links(self, kind: str) -> Links:
        """Return the network, under the nodes' labels if each has its own, else under their ids."""
        position = {node: i for i, node in enumerate(self.names)}
        for node, i in self._seen.items():
            if node not in position:
                line = self._lines[self._ends.index(i) // 2]
                raise InputError(
                    f"the edge at line {line} leads to {shown(node)}, which is not a node's id; "
                    "add that node or delete the edge."
                )
        tie = self._options.tie_column
        if tie and self._ends and "tie" not in self._roles.values():
            have = (
                f"choose among {some(list(self._roles), 30)}" if self._roles else "they have none"
            )
            raise InputError(f"network_tie_column={shown(tie)} is no attribute of edges; {have}.")
        places = [position[node] for node in self._seen]
        ends = array("q", map(places.__getitem__, self._ends))
        labels = {node: name.strip() for node, name in self.names.items()}
        groups = [labels.pop(node) or node for node in self.names if node in self.groups]
        weights = Weights(self._options, partial(_attribute_at, tie))
        for cell, line in zip(self._cells, self._lines, strict=True):
            weights.add(cell, line)
        values, remarks = weights.read()
        if self.has_times:
            remarks.append("merged its time periods")
        if not all(labels.values()) or len(set(labels.values())) < len(labels):
            if any(labels.values()):
                remarks.append("nodes go by their ids, since labels are missing or repeated")
            labels = {node: node for node in labels}
        attributes = {
            name: {labels.get(k): v for k, v in by_id.items() if k in labels or k is None}
            for name, by_id in self.attributes.items()
        }
        named = [labels.get(node) for node in self.names]
        value_name = tie or self._value_name or "weight"
        links = Links(kind, named, ends[::2], ends[1::2], remarks, values, value_name, attributes)
        links.mutual = self._mutual
        if groups:
            links = links.relabelled(named)
            lost = len(values) - len(links.sources)
            their = f", and their {count(lost, 'edge')}" if lost else ""
            links.remarks.append(f"left out {count(len(groups), 'group')}: {some(groups)}{their}")
        return links


def _attribute_at(name: str | None, line: int) -> str:
    """A NetworkX graph has no lines."""
    return f"the attribute {shown(name)}" + (f" at line {line}" if line else "")


def number(cell: str) -> float | None:
    """Return the rough strength of a tie: TRUE and yes are 1, and an empty cell 0."""
    try:
        value: float | None = float(_IN_WORDS.get(cell.lower(), cell or "0"))
    except ValueError:
        value = None if cell.isalnum() else rough_amount(cell)  # R1 is a label, and not one rand
    return value if value is None or math.isfinite(value) else None


def numbered(n: int) -> list[str]:
    """Return the labels 1 to n, for a file that gives the number of its nodes."""
    if n > MAX_NODES:
        raise InputError(f"it declares {n:,} nodes; the limit is {MAX_NODES:,}.")
    return [str(i) for i in range(1, n + 1)]
