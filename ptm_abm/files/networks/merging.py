"""Makes a graph of listed ties: which of them count, which way they point, what they weigh."""

import numpy as np

from ptm_abm.errors import InputError
from ptm_abm.files.amounts import suspected_codes
from ptm_abm.files.networks import labels
from ptm_abm.files.networks.links import Links
from ptm_abm.files.options import NetworkOptions
from ptm_abm.files.wording import count, find, shown
from ptm_abm.graph import SimpleGraph


def counted(links: Links, options: NetworkOptions) -> Links:
    """Keep the ties that count, or remark on those that perhaps should not."""
    links, tie = labels.without_nobody(links, options), options.tie_column
    if tie and (links.values is None or not find([links.value_name], tie)):
        hint = "leave it out" if links.values is None else f"give {shown(links.value_name)}"
        raise InputError(f"network_tie_column={shown(tie)} is not in {links.kind}; {hint}.")
    links = labels.without_coded_ties(links, options)
    values = np.asarray(() if links.values is None else links.values).real
    name = links.value_name if links.value_name.isdecimal() else shown(links.value_name)
    place = f"column {name}" if links.kind.endswith(" list") else name
    if tie or links.is_matrix:
        links.remarks += suspected_codes(values[values > 0], links.value_labels, "network_missing")
    if tie:
        links, unknown = links.where(values > 0), int(np.isnan(values).sum())
        dropped = count(len(values) - len(links.sources), "tie")
        without = f" ({unknown:,} with no value)" if unknown else ""
        links.remarks.append(f"dropped {dropped} not above 0 in {place}{without}")
        return links
    zeros, negative = int((values == 0).sum()), int((values < 0).sum())
    kept = [f"{count(zeros, 'edge')} with 0"] if zeros else []
    if negative:
        kept.append(count(negative, "negative tie"))
    if kept:
        remedy = f"network_tie_column={name} drops such ties"
        links.remarks.append(f"kept {' and '.join(kept)} in {place} ({remedy})")
    if ((values > 0) & (values != 1)).any():
        links.remarks.append(f"dropped the weights (network_tie_column={name} keeps them)")
    return links


def merged(links: Links, options: NetworkOptions) -> tuple[SimpleGraph, list[str]]:
    """Return the graph, and a remark if it has lost directions or had none to keep."""
    nodes = links.labels if isinstance(links.labels, range) else tuple(links.labels)
    u, v = (np.asarray(x, np.int64) for x in (links.sources, links.targets))
    weights, back = np.asarray(links.values) if options.tie_column else None, links.each_mutual()
    tails, heads = np.append(u, v[back]), np.append(v, u[back])
    remarks = []
    if options.directed:
        both = None if weights is None else np.append(weights, weights[back])
        arrows = SimpleGraph.from_edges(nodes, tails, heads, True, both)
        if back.any():
            remarks.append(f"took {count(back.sum(), 'edge')} with no direction as a tie each way")
        if weights is not None and np.count_nonzero(tails != heads) > arrows.n_edges:
            remarks.append("added up the weights of repeated ties")
        return arrows, remarks
    once = np.ones(len(u))
    if weights is not None:
        matrices = (
            np.full(len(u), links.is_matrix - 1) if links.matrices is None else links.matrices
        )
        for its in (matrices == k for k in np.unique(matrices[matrices >= 0])):
            if _is_symmetric(SimpleGraph.from_edges(nodes, u[its], v[its], True, weights[its])):
                once[its] = 0.5  # it lists each tie twice, which is no repeat
    graph = SimpleGraph.from_edges(nodes, u, v, False, None if weights is None else weights * once)
    if weights is not None and once[u != v].sum() > graph.n_edges:
        remarks.append("added up the weights of repeated or reversed ties")
    listed = np.sort((tails * len(nodes) + heads)[tails != heads])
    if n := 2 * graph.n_edges - int(np.count_nonzero(np.diff(listed, prepend=-1))):
        remarks.append(
            f"dropped the direction of {count(n, 'one-way tie')} (network_directed keeps it)"
        )
    return graph, remarks


def _is_symmetric(graph: SimpleGraph) -> bool:
    """But for rounding, as in a matrix of correlations."""
    matrix = graph.adjacency(weighted=True)
    return not (abs(matrix - matrix.T) > 1e-6 * matrix).nnz
