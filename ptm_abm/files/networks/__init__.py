"""Reads a network file, telling its format from its content."""

import re
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ptm_abm.errors import InputError
from ptm_abm.files.binary import binary_tables
from ptm_abm.files.frames import cell_of
from ptm_abm.files.networks import dl, gml, graph_xml, labels, matrix_market, pajek
from ptm_abm.files.networks.edge_list import read_table, read_text_table
from ptm_abm.files.networks.links import Attributes, Declared, Links, ties_of
from ptm_abm.files.networks.merging import Relation, choose, counted, merged
from ptm_abm.files.options import NetworkOptions
from ptm_abm.files.source import File, read_once
from ptm_abm.files.text import decode
from ptm_abm.files.wording import count, if_any
from ptm_abm.graph import SimpleGraph, entries_of

_FORMATS = (graph_xml, matrix_market, dl, gml, pajek)
_UNSUPPORTED = {
    "JSON": r'\A\s*(\{\s*"|\[\s*[\[{])',
    "Graphviz DOT": r"(?m)^(strict )?(di)?graph\b[^{\n]{0,100}\n?\{",
    "GDF": r"(?i)\A\s*nodedef>",
    "NetDraw VNA": r"(?i)\A\s*\*(node|tie) data",
}


@dataclass(frozen=True, eq=False)
class NetworkFile(File):
    graph: SimpleGraph
    attributes: Attributes = field(default_factory=dict)
    """What the file says about the nodes."""


def read_network(path: Any, **options: Any) -> NetworkFile:
    """Return the simple graph, with its labels as text, in the file's order.

    `path` may be a DataFrame. The options are the fields of `NetworkOptions`.
    """
    return read_once(path, _parse, NetworkOptions(**options))


def from_object(network: Any, options: NetworkOptions) -> tuple[SimpleGraph, list[str]]:
    """Return a NetworkX graph or a matrix, less what the options rule out, and remarks on that."""
    options.refuse("network is a file or a DataFrame", "tie_column", "missing", "directed")
    if hasattr(network, "is_multigraph"):
        found, mutual = Declared(options, "an edge of the network"), not network.is_directed()
        found.names = dict.fromkeys(network, "")
        for source, target, attributes in network.edges(data=True):
            said = {str(name): [cell_of(value)] for name, value in attributes.items()}
            found.add_edge(source, target, 0, mutual, said)
        links = found.links("NetworkX")
    else:
        rows, columns, values = entries_of(network)
        ties = ties_of(rows, columns, values.real)
        links = Links("a matrix", range(network.shape[0]), ties, is_matrix=[True])
        links.remarks += if_any(np.sum(np.ma.getmask(network)), "masked cell", "took {} as no tie")
    graph, dropped = merged(links := counted(links, options), options)
    return graph, links.remarks + dropped


def graph_format(text: str) -> Any:
    """Return the reader for text that is no table, or None. It gives Links or Relations."""
    start = text[:100_000]
    for kind, pattern in _UNSUPPORTED.items():
        if re.search(pattern, start):
            raise InputError(f"it is {kind}, which is not read; export an edge list or GraphML.")
    return next((each.read for each in _FORMATS if each.START.search(start)), None)


def _parse(data: Any, options: NetworkOptions) -> NetworkFile:
    relations, remarks = _relations(data, options)
    links = counted(choose(relations, options.relation), options)
    if not links.labels:
        raise InputError(f"it is {links.kind} with no nodes.")
    graph, dropped = merged(links, options)
    size = f"{count(graph.n_nodes, 'node')} and {count(graph.n_edges, 'edge')}"
    way = "directed" if graph.directed else "undirected"
    weighted = "unweighted" if graph.weights is None else "weighted"
    clauses = [f"read {size} from {links.kind}, {way} and {weighted}"]
    apart = links.ties.source != links.ties.target
    listed = apart.sum() + (links.ties.mutual[apart].sum() if graph.directed else 0)
    repeated = "repeated edge" if graph.directed else "repeated or reversed edge"
    clauses += if_any(listed - graph.n_edges, repeated, "merged {}")
    clauses += if_any(np.sum(~apart), "self-loop", "dropped {}")
    clauses += if_any(np.sum(graph.undirected().degrees == 0), "isolated node", "kept {}")
    clauses += links.remarks + remarks + labels.doubts(links) + dropped
    return NetworkFile("", "; ".join(clauses), graph, links.attributes)


def _relations(data: Any, options: NetworkOptions) -> tuple[list[Relation], list[str]]:
    """Return the networks that the file holds: its relations, sheets or R objects, or just one."""
    if tables := binary_tables(data):
        odd = [t for t in tables if t.is_vector or t.is_aside]
        tables = [t for t in tables if t not in odd or t.sheet in options.relation] or tables
        reads = [partial(read_table, table, options) for table in tables]
        return [Relation(t.sheet, i + 1, reads[i]) for i, t in enumerate(tables)], []
    text, remarks = decode(data, [*options.columns, options.tie_column or "", *options.relation])
    if reader := graph_format(text):
        options.refuse("the network is a table", "tie_column", "relation", "missing", "directed")
    found = (reader or read_text_table)(text, options)
    return [Relation("", 1, lambda: found)] if isinstance(found, Links) else found, remarks
