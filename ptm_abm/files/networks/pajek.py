"""Reads Pajek networks and projects.

NetworkX's reader merges nodes with the same label, takes a second section's heading for an edge
and reads only the first neighbour in an *Edgeslist, all without a word.
"""

import re
from array import array
from functools import cached_property, partial

from ptm_abm.errors import InputError
from ptm_abm.files.networks.adjacency import ties_in
from ptm_abm.files.networks.links import Declared, Links, numbered
from ptm_abm.files.networks.merging import Relation
from ptm_abm.files.options import NetworkOptions
from ptm_abm.files.table import numbered_lines, split_words
from ptm_abm.files.wording import shown
from ptm_abm.limits import MAX_NODES

START = re.compile(r"^[ \t]*\*vert(?:ices|ex)\b", re.MULTILINE | re.IGNORECASE)
_HEADING = re.compile(r"\s*\*([a-z]*)\s*(?::\s*(\d{1,9}))?(.*)", re.IGNORECASE)
_SPELLINGS = {"vertex": "vertices", "edge": "edges", "arc": "arcs"}
_PAIRS, _LISTS = ("edges", "arcs"), ("edgeslist", "arcslist")
_ATTRIBUTES = ("partition", "vector")
_NOT_TIES = (*_ATTRIBUTES, "permutation", "cluster", "hierarchy")
_NO_WEIGHT = re.compile(r"(?i)[\[%#/].*|(?!inf|nan?$)[a-z]+\d?")  # times, a comment or a style
_TIMES = re.compile(r"\s\[[\d*][\d*, -]*\]")


def read(text: str, options: NetworkOptions) -> list[Relation]:
    networks: list[_Network] = []
    section = title = ""
    columns: list[tuple[int, str, list[str]]] = []  # how many networks precede it, name, values
    declared = 0
    for at, line in numbered_lines(text):
        cells = split_words(line)
        if not cells or cells[0].startswith(("%", "#")):
            continue
        if not (heading := line.lstrip().startswith("*") and _HEADING.match(line)):
            if section in _ATTRIBUTES:
                columns[-1][2].extend(cells)
            elif section not in ("", "network", *_NOT_TIES):
                networks[-1].add_row(section, cells, at, line)
            continue
        kind, name = heading[1].lower(), " ".join(split_words(heading[3]))
        kind = _SPELLINGS.get(kind, kind)
        if section in _NOT_TIES and kind == "vertices":
            continue
        if networks and networks[-1].matrix_rows:
            break
        if kind == "vertices":
            if not (sizes := re.fullmatch(r"(\d{1,18})(?: (\d{1,18}))?", name)):
                raise _damaged(at, line, "lacks the number of nodes")
            if networks and section != "network":
                raise _damaged(at, line, "starts a second network without a *Network line")
            networks.append(_Network(title, int(sizes[1]), int(sizes[2] or 0), options))
            if (declared := declared + int(sizes[1])) > MAX_NODES:
                raise InputError(f"its networks have more nodes than the limit of {MAX_NODES:,}.")
        elif kind in (*_PAIRS, *_LISTS, "matrix"):
            if not networks or (section == "network" and networks[-1].relations):
                raise _damaged(at, line, "comes before its network's *Vertices")
            name = name if heading[2] or '"' in line else ""  # else it may be the number of edges
            networks[-1].start(kind, int(heading[2] or 0), name)
        elif kind == "network":
            title = name
        elif kind in _ATTRIBUTES:
            columns.append((len(networks), re.sub(r"\.(clu|vec)\b.*", "", name), []))
        elif kind not in _NOT_TIES:
            raise _damaged(at, line, "is not a known section")
        section = kind
    if not any(n.relations for n in networks) or networks[-1].matrix_rows:
        raise InputError("it lacks *Edges, *Arcs or a whole *Matrix; export the network again.")
    for i, network in enumerate(networks, 1):  # of those with one name, the next in the file wins
        for _, name, values in sorted(columns, key=lambda c: (c[0] >= i, -abs(c[0] - i))):
            if len(values) == len(network.nodes):
                network.found.attributes[name] = dict(zip(network.nodes, values, strict=True))
    return _relations([network for network in networks if network.relations])


def _relations(networks: list["_Network"]) -> list[Relation]:
    found: list[Relation] = []
    for i, network in enumerate(networks, 1):
        used = set(network.relation_of)
        names = {k: name for k, name in network.relations.items() if k in used} or {0: ""}
        for k, name in names.items():
            part, title = partial(network.part, k), network.title or f"network {i}"
            own = name or (f"relation {k}" if len(names) > 1 else "")
            if len(networks) == 1:
                shown_as = k or int(1 not in names)
                found.append(Relation(own or network.title, shown_as, part, (network.title,)))
            else:
                full = f"{title}: {own}" if len(names) > 1 else title
                found.append(Relation(full, len(found) + 1, part, (title, own)))
    return found


class _Network:
    def __init__(self, title: str, size: int, first_mode: int, options: NetworkOptions) -> None:
        self.title, self.first_mode, self.options = title, first_mode, options
        self.nodes, self.found = numbered(size), Declared(options)
        self.found.names = {node: node for node in self.nodes}
        self.relations: dict[int, str] = {}
        """The name of each, by its number; ties with no number are relation 0."""
        self.relation_of, self.relation = array("q"), 0
        self.matrix_rows: list[str] = []  # those still to come, the next one last
        self.matrices = 0

    def start(self, section: str, relation: int, name: str) -> None:
        if not relation and (name or (section == "matrix" and self.matrices)):
            known = (k for k, other in self.relations.items() if name and other == name)
            relation = next(known, max([self.matrices, *self.relations]) + 1)
        if section == "matrix":
            self.matrix_rows = self.nodes[: self.first_mode or None][::-1]
            self.matrices += 1
        self.relation = relation
        self.relations[relation] = self.relations.get(relation) or name

    def add_row(self, section: str, cells: list[str], at: int, line: str) -> None:
        relation = self.relation
        if ":" in cells[0] and (own := re.fullmatch(r"(\d{1,9}):(\d*)", cells[0])):
            relation, cells = int(own[1]), [*filter(None, [own[2]]), *cells[1:]] or [""]
            self.relations.setdefault(relation, "")
        node, n = _id(cells[0]), len(self.nodes)
        if "[" in line and _TIMES.search(re.sub('"[^"]*"', "", line)):
            self.found.has_times = True
        ties: list[tuple[str | None, str]] = []
        if section == "vertices":
            if node not in self.found.names:
                raise _damaged(at, line, f"is not one of the nodes 1 to {n}")
            self.found.names[node] = cells[1] if len(cells) > 1 else node
        elif section in _PAIRS:
            weight = cells[2] if len(cells) > 2 and not _NO_WEIGHT.fullmatch(cells[2]) else "1"
            ties = [(_id(cells[1]) if len(cells) > 1 else None, weight)]
        elif section in _LISTS:
            ties = [(_id(other), "1") for other in cells[1:]]
        else:
            if not self.matrix_rows or len(cells) != n - self.first_mode:
                raise _damaged(at, line, f"does not fit a matrix of {n} nodes")
            node, row = self.matrix_rows.pop(), ties_in(cells, f"line {at}", self.options)
            ties = [(self.nodes[self.first_mode + j], cell) for j, cell in row.items()]
        mutual = section.startswith("edges") or (section == "matrix" and self.first_mode > 0)
        for other, weight in ties:
            self.found.add_edge(node, other, at, mutual, {"weight": [weight]})
            self.relation_of.append(relation)

    @cached_property
    def links(self) -> Links:
        links = self.found.links("Pajek")
        links.ties.relation, links.is_matrix = self.relation_of, [self.matrices > 0]
        return links

    def part(self, relation: int) -> Links:
        return self.links.part(relation)


def _id(cell: str) -> str:
    return cell.lstrip("0") or cell


def _damaged(at: int, line: str, fault: str) -> InputError:
    return InputError(f"line {at}, {shown(line)}, {fault}; export it from Pajek again.")
