"""Reads a network file, telling its format from its content."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ptm_abm.errors import InputError
from ptm_abm.files.binary import binary_tables
from ptm_abm.files.frames import Frame, cell_of
from ptm_abm.files.networks import dl, gml, graph_xml, labels, matrix_market, pajek
from ptm_abm.files.networks.edge_list import read_table, read_text_table
from ptm_abm.files.networks.links import Attributes, Declared, Links
from ptm_abm.files.networks.merging import counted, merged
from ptm_abm.files.networks.relations import Relation, choose
from ptm_abm.files.options import NetworkOptions
from ptm_abm.files.source import File, read_once
from ptm_abm.files.text import decode
from ptm_abm.files.wording import count
from ptm_abm.graph import SimpleGraph, entries_of

_READERS: tuple[tuple[re.Pattern[str], Callable[..., Links | list[Relation]]], ...] = (
    (graph_xml.START, graph_xml.read_graph_xml),
    (matrix_market.START, matrix_market.read_matrix_market),
    (dl.START, dl.read_dl),
    (gml.START, gml.read_gml),
    (pajek.START, pajek.read_pajek),
)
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
    return read_once(path, NetworkFile, _parse, NetworkOptions(**options))


def from_object(network: Any, options: NetworkOptions) -> tuple[SimpleGraph, list[str]]:
    """Return a NetworkX graph or a matrix, less what the options rule out, and remarks on that."""
    options.refuse("network is a file or a DataFrame", "tie_column", "missing", "directed")
    if hasattr(network, "is_multigraph"):
        found = Declared(options)
        found.names = dict.fromkeys(network, "")
        for source, target, attributes in network.edges(data=True):
            found.add_edge(source, target, 0)
            for name, value in attributes.items():
                found.describe_edge(str(name), cell_of(value))
        links = replace(found.links("NetworkX"), mutual=not network.is_directed())
    else:
        rows, columns, values = entries_of(network)
        masked = int(np.count_nonzero(np.ma.getmask(network)))
        remarks = [f"took {count(masked, 'masked cell')} as no tie"] if masked else []
        nodes = range(network.shape[0])
        links = Links("a matrix", nodes, rows, columns, remarks, values, is_matrix=True)
    graph, dropped = merged(links := counted(links, options), options)
    return graph, links.remarks + dropped


def graph_format(text: str) -> Callable[..., Links | list[Relation]] | None:
    """Return the reader for text that is no table, or None."""
    start = text[:100_000]
    for kind, pattern in _UNSUPPORTED.items():
        if re.search(pattern, start):
            raise InputError(f"it is {kind}, which is not read; export an edge list or GraphML.")
    return next((read for pattern, read in _READERS if pattern.search(start)), None)


def _parse(data: Any, options: NetworkOptions) -> tuple[tuple[Any, ...], list[str]]:
    relations, remarks = _relations(data, options)
    links = counted(choose(relations, options.relation), options)
    if not links.labels:
        raise InputError(f"it is {links.kind} with no nodes.")
    graph, dropped = merged(links, options)
    size = f"{count(graph.n_nodes, 'node')} and {count(graph.n_edges, 'edge')}"
    way = "directed" if graph.directed else "undirected"
    weighted = "unweighted" if graph.weights is None else "weighted"
    clauses = [f"read {size} from {links.kind}, {way} and {weighted}"]
    is_loop = np.equal(links.sources, links.targets)
    loops = int(is_loop.sum())
    twice = int((links.each_mutual() & ~is_loop).sum()) if graph.directed else 0
    if repeats := len(links.sources) + twice - loops - graph.n_edges:
        kind = "repeated edge" if graph.directed else "repeated or reversed edge"
        clauses.append(f"merged {count(repeats, kind)}")
    if loops:
        clauses.append(f"dropped {count(loops, 'self-loop')}")
    if isolated := int(np.count_nonzero(graph.undirected().degrees == 0)):
        clauses.append(f"kept {count(isolated, 'isolated node')}")
    clauses += links.remarks + remarks + labels.doubts(links) + dropped
    return (graph, links.attributes), clauses


def _relations(data: Any, options: NetworkOptions) -> tuple[list[Relation], list[str]]:
    """Return the networks that the file holds: its relations, sheets or R objects, or just one."""
    if tables := binary_tables(data):
        odd = [t for t in tables if isinstance(t, Frame) and (t.is_vector or t.is_aside)]
        tables = [t for t in tables if t not in odd or t.sheet in options.relation] or tables
        reads = [partial(read_table, table, options) for table in tables]
        return [Relation(t.sheet, i + 1, reads[i]) for i, t in enumerate(tables)], []
    text, remarks = decode(data, [*options.columns, options.tie_column or "", *options.relation])
    if reader := graph_format(text):
        options.refuse("the network is a table", "tie_column", "relation", "missing", "directed")
    found = (reader or read_text_table)(text, options)
    return [Relation("", 1, lambda: found)] if isinstance(found, Links) else found, remarks
