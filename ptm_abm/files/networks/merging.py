"""Makes one graph of what a file lists: which relations and ties count, and what they weigh."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ptm_abm.errors import InputError
from ptm_abm.files.amounts import suspected_codes
from ptm_abm.files.networks.labels import without_nobody
from ptm_abm.files.networks.links import Links
from ptm_abm.files.options import NetworkOptions
from ptm_abm.files.wording import find, if_any, shown, some
from ptm_abm.graph import SimpleGraph


class Relation(NamedTuple):
    name: str
    number: int
    read: Callable[[], Links]
    aliases: tuple[str, ...] = ()
    """In a Pajek project, the names of its network and of the relation within that."""


def choose(relations: Sequence[Relation], wanted: Sequence[str]) -> Links:
    names = [relation.name for relation in relations]
    if not wanted and len(relations) > 1:
        raise InputError(
            f"it has {len(relations):,} relations or networks: {some(names, 30)}; name one or "
            "more with network_relation, or merge them with network_relation=all."
        )
    taken = sorted({i for name in wanted for i in _named(relations, name)}) or [0]
    links = _together([relations[i].read() for i in taken])
    if len(relations) > 1:
        verb, which = "merged" if len(taken) > 1 else "took", some([names[i] for i in taken], 30)
        links.remarks.insert(0, f"{verb} {which} of its {len(relations):,} relations or networks")
    return links


def _named(relations: Sequence[Relation], name: str) -> list[int]:
    found = find(names := [relation.name for relation in relations], name)
    if name.lower() == "all" and not (found and names[found[0]] == name != "all"):
        return list(range(len(relations)))
    if not found and (whole := [i for i, r in enumerate(relations) if find(r.aliases[:1], name)]):
        return whole
    found = found or [i for i, r in enumerate(relations) if find(r.aliases, name)]
    found = found or [i for i, r in enumerate(relations) if str(r.number) == name]
    if len(found) == 1:
        return found
    if names == [""]:
        raise InputError(
            f"network_relation={shown(name)} names nothing: it has one network; leave that out."
        )
    raise InputError(
        f"network_relation={shown(name)} fits {'several' if found else 'none'} of its relations "
        f"or networks; choose among {some(names, 30)}, by name or number."
    )


def _together(parts: list[Links]) -> Links:
    """Nodes with the same label are the same citizen."""
    if len(parts) == 1:
        return parts[0]
    labels = dict.fromkeys(label for part in parts for label in part.labels)
    parts = [part.relabelled(part.labels, labels) for part in parts]
    whole = replace(parts[0], attributes={}, is_matrix=[part.is_matrix[0] for part in parts])
    for k, part in enumerate(parts):
        part.ties.relation = k
        for name, by_label in part.attributes.items():
            whole.attributes[name] = by_label | whole.attributes.get(name, {})
    whole.ties = np.concatenate([part.ties for part in parts]).view(np.recarray)
    whole.remarks = list(dict.fromkeys(remark for part in parts for remark in part.remarks))
    whole.value_labels = {k: v for part in parts for k, v in part.value_labels.items()}
    return whole


def counted(links: Links, options: NetworkOptions) -> Links:
    """Keep the ties that count, or remark on those that perhaps should not."""
    tie = options.tie_column
    if tie and not find([links.value_name], tie):
        hint = f"give {shown(links.value_name)}" if links.value_name else "leave it out"
        raise InputError(f"network_tie_column={shown(tie)} is not in {links.kind}; {hint}.")
    links = without_nobody(links, options)
    values = links.ties.value
    name = links.value_name if links.value_name.isdecimal() else shown(links.value_name)
    place = f"column {name}" if links.kind.endswith(" list") else name
    if tie or links.is_matrix[0]:
        links.remarks += suspected_codes(values[values > 0], links.value_labels, "network_missing")
    if tie:
        unknown = np.isnan(values).sum()
        without = f" ({unknown:,} with no value)" if unknown else ""
        remark = f"dropped {{}} not above 0 in {place}{without}"
        links.remarks += if_any(np.sum(~(values > 0)), "tie", remark)
        return links.where(values > 0)
    zeros = if_any(np.sum(values == 0), "edge", "{} with 0")
    if kept := zeros + if_any(np.sum(values < 0), "negative tie", "{}"):
        remedy = f"network_tie_column={name} drops such ties"
        links.remarks.append(f"kept {' and '.join(kept)} in {place} ({remedy})")
    if ((values > 0) & (values != 1)).any():
        links.remarks.append(f"dropped the weights (network_tie_column={name} keeps them)")
    return links


def merged(links: Links, options: NetworkOptions) -> tuple[SimpleGraph, list[str]]:
    """Return the graph, and a remark if it has lost directions or had none to keep."""
    nodes = links.labels if isinstance(links.labels, range) else tuple(links.labels)
    u, v, values, back = links.ties.source, links.ties.target, links.ties.value, links.ties.mutual
    tails, heads = np.append(u, v[back]), np.append(v, u[back])
    if options.directed:
        weights = np.append(values, values[back]) if options.tie_column else None
        graph = SimpleGraph.from_edges(nodes, tails, heads, True, weights)
        remarks = if_any(back.sum(), "edge", "took {} with no direction as a tie each way")
        if options.tie_column and np.count_nonzero(tails != heads) > graph.n_edges:
            remarks.append("added up the weights of repeated ties")
        return graph, remarks
    once, remarks = np.ones(len(u)), []
    for k in np.flatnonzero(links.is_matrix).tolist():
        if options.tie_column and _is_symmetric(links.part(k)):
            once[links.ties.relation == k] = 0.5  # it lists each tie twice, which is no repeat
    weights = values * once if options.tie_column else None
    graph = SimpleGraph.from_edges(nodes, u, v, False, weights)
    if options.tie_column and once[u != v].sum() > graph.n_edges:
        remarks.append("added up the weights of repeated or reversed ties")
    listed = np.sort((tails * len(nodes) + heads)[tails != heads])
    one_way = 2 * graph.n_edges - np.count_nonzero(np.diff(listed, prepend=-1))
    remark = "dropped the direction of {} (network_directed keeps it)"
    return graph, remarks + if_any(one_way, "one-way tie", remark)


def _is_symmetric(links: Links) -> bool:
    """But for rounding, as in a matrix of correlations."""
    ties = links.ties
    graph = SimpleGraph.from_edges(links.labels, ties.source, ties.target, True, ties.value)
    matrix = graph.adjacency(weighted=True)
    return not (abs(matrix - matrix.T) > 1e-6 * matrix).nnz
