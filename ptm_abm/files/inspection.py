"""Tells what a file holds and how it would be read, without running anything."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ptm_abm.errors import InputError
from ptm_abm.files.amounts import is_amount
from ptm_abm.files.binary import binary_tables
from ptm_abm.files.frames import Frame, is_frame
from ptm_abm.files.incomes import IncomeFile
from ptm_abm.files.incomes.layout import income_table, names_income
from ptm_abm.files.networks import graph_format, read_network
from ptm_abm.files.networks.edge_header import is_number, names_ties
from ptm_abm.files.networks.edge_list import network_table
from ptm_abm.files.options import IncomeOptions, NetworkOptions
from ptm_abm.files.source import naming, read_bytes, unpacked
from ptm_abm.files.supplied import Supplied, incomes_for
from ptm_abm.files.table import Table, commonest, extent
from ptm_abm.files.text import decode
from ptm_abm.files.traits import described, node_traits
from ptm_abm.graph import SimpleGraph

KINDS = ("network", "income")
_FIRST_ROWS = 6


@dataclass(frozen=True)
class Preview:
    """A table as it is cut into cells."""

    sheet: str
    columns: list[str]
    """Their names, or their numbers if no row looks like a header."""
    rows: list[list[str]]
    """The first, with the header and any title."""


@dataclass
class Reading:
    """The file as a network or as incomes. It has a note and figures, or else a refusal."""

    kind: str
    note: str = ""
    refusal: str = ""
    figures: dict[str, float] = field(default_factory=dict)
    attributes: list[str] = field(default_factory=list)
    """Those of a network's nodes."""


@dataclass(frozen=True)
class Inspection:
    tables: list[Preview]
    relations: list[tuple[int, str]]
    """The number and the name of each, if there are several to choose from."""
    readings: list[Reading]
    """Two if neither the options nor the file say which kind it is."""


def inspect_file(source: Any, kind: str | None = None, **options: Any) -> Inspection:
    """Inspect a file or DataFrame as one of `KINDS`. The options have the names that `Params` has.

    The option `network` is a file to whose nodes incomes are joined. Only what cannot be opened
    at all raises InputError.
    """
    of_network, of_income = NetworkOptions.of(options), IncomeOptions.of(options)
    given = {name.partition("_")[0] for name, value in options.items() if value is not None}
    kind = "income" if not kind and options.get("network") is not None else kind
    kinds = [kind] if kind else [k for k in KINDS if k in given]
    relations: list[tuple[int, str]] = []
    with naming(source):
        data = source if is_frame(source) else unpacked(read_bytes(source))
        tables = binary_tables(data)
        if not tables and (reader := graph_format(text := decode(data)[0])):
            kinds = kinds or ["network"]
            with suppress(InputError):  # which the reading will report
                found = reader(text, NetworkOptions(missing=of_network.missing))
                relations = [(r.number, r.name) for r in found] if isinstance(found, list) else []
        elif not tables:
            table = network_table(text, of_network)
            if (kinds := kinds or _likely_kinds([table])) == ["income"]:
                with suppress(InputError):
                    table = income_table(text, of_income.column)
            tables = [table]
        previews = [_preview(table) for table in tables if table.head]
        kinds = kinds or _likely_kinds(tables)
    readings = [_read(source, k, options) for k in kinds]
    return Inspection(previews, relations if len(relations) > 1 else [], readings)


def _likely_kinds(tables: Sequence[Table]) -> list[str]:
    top = [cells for table in tables for _, cells in table.head[:_FIRST_ROWS]]
    has_incomes = any(names_income(cell) for cells in top for cell in cells)
    has_ties = any(map(names_ties, top)) or all(_starts_with_an_edge(t) for t in tables if t.head)
    return list(KINDS) if has_ties == has_incomes else ["network" if has_ties else "income"]


def _starts_with_an_edge(table: Table) -> bool:
    """With no header, incomes can only be a lone column."""
    cells = table.head[0][1]
    is_one_amount = is_amount(table.separator.join(cells))
    return len(cells) > 1 and any(map(is_number, cells)) and not is_one_amount


def _preview(table: Table) -> Preview:
    rows = [list(map(str, cells)) for _, cells in table.head]
    width = commonest(map(extent, rows))
    header = next(cells for cells in rows if extent(cells) >= width)
    if isinstance(table, Frame):
        header = rows[0]
    elif any(map(is_number, header)):
        header = [str(j + 1) for j in range(max(map(extent, rows)))]
    return Preview(table.sheet, header, rows[:_FIRST_ROWS])


def _read(source: Any, kind: str, options: Mapping[str, Any]) -> Reading:
    of_network, of_income = NetworkOptions.of(options), IncomeOptions.of(options)
    reading, network = Reading(kind), source if kind == "network" else options.get("network")
    try:
        ties = None if network is None else read_network(network, **vars(of_network))
        labels, attributes = (ties.graph.labels, ties.attributes) if ties else (None, {})
        wanted = list(of_income.traits)
        columns: tuple[str, ...] = ()
        if kind == "income":
            incomes = incomes_for(source, of_income, ties.graph if ties else None)
            data = Supplied(incomes=incomes.values, weights=incomes.weights, lines=[incomes.note])
            note = " ".join(data.dealt_to(len(labels or incomes.values)).notes)
            figures = income_figures(incomes)
            wanted, columns = [x for x in wanted if x not in incomes.traits], incomes.columns
        elif ties:
            note, figures = ties.note, network_figures(ties.graph)
        if traits := node_traits(wanted, attributes, labels or (), columns):
            note += f" The nodes: {described(traits)}."
        reading.note, reading.figures, reading.attributes = note, figures, list(attributes)
    except InputError as error:
        reading.refusal = str(error)
    return reading


def network_figures(graph: SimpleGraph) -> dict[str, float]:
    from scipy.sparse.csgraph import connected_components

    components, membership = connected_components(graph.adjacency(), directed=False)
    degrees, ties, weights = graph.degrees, graph.undirected(), graph.weights
    figures = {
        "nodes": graph.n_nodes,
        "edges": graph.n_edges,
        "components": int(components),
        "nodes in the largest": int(np.bincount(membership).max()),
        "isolated nodes": int((ties.degrees == 0).sum()),
        "lowest degree": int(degrees.min()),
        "median degree": float(np.median(degrees)),
        "mean degree": float(degrees.mean()),
        "highest degree": int(degrees.max()),
    }
    if graph.directed:
        figures["one-way ties"] = 2 * ties.n_edges - graph.n_edges
        figures["nodes with no peers"] = int((degrees == 0).sum())
        figures["highest in-degree"] = int(np.bincount(graph.indices, minlength=1).max())
    if weights is not None:
        for name, of in (("lowest", np.min), ("mean", np.mean), ("highest", np.max)):
            figures[f"{name} weight"] = float(of(weights))
    return figures


def income_figures(file: IncomeFile) -> dict[str, float]:
    """All but the count are weighted, if the rows are."""
    order = np.argsort(file.values)
    values = file.values[order]
    weights = np.ones(len(values)) if file.weights is None else file.weights[order]
    people = np.append(0, weights.cumsum()) / weights.sum()
    mean = float(values @ (weights / weights.sum()))
    lorenz = np.append(0, (values * np.diff(people)).cumsum()) / mean
    middle = np.searchsorted(people[1:-1], [0.5 - 1e-12, 0.5 + 1e-12])
    total = {} if file.weights is None else {"sum of weights": float(weights.sum())}
    return {
        "count": len(values),
        **total,
        "mean": mean,
        "median": float(values[middle].mean()),
        "lowest": float(values[0]),
        "highest": float(values[-1]),
        "Gini": round(float(1 - np.diff(people) @ (lorenz[1:] + lorenz[:-1])), 12) + 0.0,
        "share of the top 10%": float(1 - np.interp(0.9, people, lorenz)),
        "share of the top 1%": float(1 - np.interp(0.99, people, lorenz)),
    }
