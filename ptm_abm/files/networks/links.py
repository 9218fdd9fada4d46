"""Links: a network as its file lists it, before anything is merged."""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ptm_abm.errors import InputError
from ptm_abm.files.amounts import IN_WORDS, Amounts, number
from ptm_abm.files.options import NetworkOptions
from ptm_abm.files.wording import count, find, plain, shown, some
from ptm_abm.limits import MAX_NODES

STRENGTH = re.compile(r"weights?|w|sign|value|count|strength|rating")
TIME = re.compile(r"t|time.*|date.*|year|month|week|day|wave|period")
"""The plain names of columns and attributes that tell how strong a tie is, and when it held."""
_TIE = {"source": "i8", "target": "i8", "value": "f8", "mutual": "?", "relation": "i4"}

Attributes = dict[str, dict[Any, Any]]
"""For each name, the values by a node's label, and under None that of the other nodes."""


def ties_of(sources: Any, targets: Any, values: Any, mutual: Any = False) -> Any:
    """Return a record for each tie. It is `mutual` if the file says that it has no direction."""
    fields = np.broadcast_arrays(sources, targets, values, mutual, 0)
    return np.rec.fromarrays(fields, dtype=list(_TIE.items()))


@dataclass
class Links:
    kind: str
    """What the file was read as, such as "an edge list"."""
    labels: Sequence[Any]
    ties: Any
    """As `ties_of` gives them: the ends are positions in `labels`, and an unknown value is NaN."""
    remarks: list[str] = field(default_factory=list)
    value_name: str = "weight"
    """Empty if the file gives no values."""
    attributes: Attributes = field(default_factory=dict)
    is_matrix: Sequence[bool] = (False,)
    """For each relation, whether its values are a matrix's, which say whether there is a tie."""
    value_labels: Mapping[Any, str] = field(default_factory=dict)
    """What the file says that some of the values stand for."""

    def where(self, kept: Any) -> "Links":
        """Return it with only some of its ties."""
        return replace(self, ties=self.ties[kept], remarks=list(self.remarks))

    def part(self, relation: int) -> "Links":
        """Return one of the relations that a file lists together."""
        links = self.where(self.ties.relation == relation)
        links.ties.relation = 0
        return links

    def relabelled(self, labels: Sequence[Any], first: Iterable[Any] = ()) -> "Links":
        """Nodes that get the same label become one, and those that get None go with their ties."""
        kept = [label for label in dict.fromkeys([*first, *labels]) if label is not None]
        index = {label: i for i, label in enumerate(kept)}
        new = np.array([index.get(label, -1) for label in labels], dtype=np.int64)
        moved = self.where((new[self.ties.source] >= 0) & (new[self.ties.target] >= 0))
        moved.ties.source, moved.ties.target = new[moved.ties.source], new[moved.ties.target]
        return replace(moved, labels=kept)


@dataclass
class Listing:
    """Gathers a file's nodes and ties. Unless weights are kept, only their signs matter."""

    options: NetworkOptions
    place: Callable[[int], str] = "line {}".format
    separator: str = ""
    prefers_point: bool = True

    def __post_init__(self) -> None:
        self.nodes: dict[Any, int] = {}
        self._ends, self._mutual, self._rough = array("q"), array("b"), array("d")
        self._weights = Amounts(self.place, self.separator, "network_missing", self.prefers_point)

    def add_nodes(self, labels: Iterable[Any]) -> None:
        for label in labels:
            if self.nodes.setdefault(label, len(self.nodes)) >= MAX_NODES:
                raise InputError(f"it has more nodes than the limit of {MAX_NODES:,}.")

    def add(self, source: Any, target: Any, cell: str, row: int, mutual: bool = False) -> None:
        if source not in self.nodes or target not in self.nodes:
            self.add_nodes((source, target))
        self._ends.fromlist([self.nodes[source], self.nodes[target]])
        self._mutual.append(mutual)
        if not self.options.tie_column:
            value = number(cell) if cell else None
            self._rough.append(math.nan if value is None else value)
        elif cell in self.options.missing and number(cell) is None:
            self._weights.add("", row)
        else:
            self._weights.add(IN_WORDS.get(cell.lower(), cell), row)

    def links(self, kind: str, **more: Any) -> Links:
        remarks: list[str] = []
        values = self._weights.read(remarks) if self.options.tie_column else self._rough
        ties = ties_of(self._ends[::2], self._ends[1::2], values, self._mutual)
        return Links(kind, list(self.nodes), ties, remarks, **more)


class Declared:
    """Gathers a file that declares each node with an id, before or after the edges to it."""

    def __init__(self, options: NetworkOptions, place: str = "line {}") -> None:
        self.names: dict[Any, str] = {}
        """Each node's label, or "", by its id."""
        self.groups: set[Any] = set()
        self.attributes: Attributes = defaultdict(dict)
        """By the nodes' ids."""
        self.has_times = False
        self._tie = self._value_name = options.tie_column or ""
        self._listing = Listing(options, place.format)
        self._of_edges: dict[str, Any] = {}  # the names of their attributes
        self._early: dict[Any, int] = {}  # the line of an edge to a node that is yet to come

    def add_node(self, node: Any, name: str, line: int) -> None:
        if node is None or node in self.names:
            fault = "no id" if node is None else f"the id {shown(node)} of an earlier one"
            raise InputError(f"the node at line {line} has {fault}; give each its own id.")
        self.names[node] = name

    def add_edge(self, u: Any, v: Any, line: int, mutual: bool, said: dict[str, list[str]]) -> None:
        """`said` has the values of each attribute. An edge is listed once for each weight."""
        if u is None or v is None:
            raise InputError(f"the edge at line {line} lacks a source or a target; add it.")
        for node in (u, v):
            if node not in self.names:
                self._early.setdefault(node, line)
        self._of_edges |= said
        for cell in self._weights_in(said) if said else [""]:
            self._listing.add(u, v, cell, line, mutual)

    def _weights_in(self, said: dict[str, list[str]]) -> list[str]:
        """With no tie column, the lowest strength is the one that the note should mention."""
        if self._tie:
            found = find(list(said), self._tie)
            return list(said.values())[found[0]] if found else [""]
        lowest, chosen = math.inf, ""
        for name in said:
            if STRENGTH.fullmatch(plain(name)):
                for cell in filter(None, said[name]):
                    if (value := number(cell)) is not None and value != 1 and value < lowest:
                        lowest, chosen = value, cell
                        self._value_name = name if value <= 0 else self._value_name or name
        return [chosen]

    def links(self, kind: str) -> Links:
        """Return the network, under the nodes' labels if each has its own, else under their ids."""
        self._check()
        links = self._listing.links(kind, value_name=self._value_name or "weight")
        labels = {node: name.strip() for node, name in self.names.items()}
        groups = [labels.pop(node) or node for node in self.names if node in self.groups]
        others = (name for name in self._of_edges if not find([name], self._tie))
        if self.has_times or any(TIME.fullmatch(plain(name)) for name in others):
            links.remarks.append("merged its time periods")
        if not all(labels.values()) or len(set(labels.values())) < len(labels):
            if any(labels.values()):
                links.remarks.append("nodes go by their ids, since labels are missing or repeated")
            labels = {node: node for node in labels}
        links.attributes = {
            name: {labels.get(k): v for k, v in by_id.items() if k in labels or k is None}
            for name, by_id in self.attributes.items()
        }
        kept = links.relabelled([labels.get(node) for node in links.labels], labels.values())
        if groups:
            lost = len(links.ties) - len(kept.ties)
            their = f", and their {count(lost, 'edge')}" if lost else ""
            kept.remarks.append(f"left out {count(len(groups), 'group')}: {some(groups)}{their}")
        return kept

    def _check(self) -> None:
        for node, line in self._early.items():
            if node not in self.names:
                raise InputError(
                    f"the edge at line {line} leads to {shown(node)}, which is not a node's id; "
                    "add that node or delete the edge."
                )
        tie, names = self._tie, list(self._of_edges)
        if tie and self._listing.nodes and not find(names, tie):
            have = f"choose among {some(names, 30)}" if names else "they have none"
            raise InputError(f"network_tie_column={shown(tie)} is no attribute of edges; {have}.")


def numbered(n: int) -> list[str]:
    """Return the labels 1 to n, for a file that gives the number of its nodes."""
    if n > MAX_NODES:
        raise InputError(f"it declares {n:,} nodes; the limit is {MAX_NODES:,}.")
    return [str(i) for i in range(1, n + 1)]
