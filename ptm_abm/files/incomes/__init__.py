"""Reads a column of incomes, with their weights and traits, from any table."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ptm_abm.errors import InputError
from ptm_abm.files.amounts import Floats
from ptm_abm.files.binary import binary_tables
from ptm_abm.files.incomes.doubts import codes_or_brackets, unused_ids, unused_weights
from ptm_abm.files.incomes.layout import choose_column, chosen_tables, income_table, named_column
from ptm_abm.files.incomes.rows import Rows, collect, rows_of_nodes, total_row
from ptm_abm.files.options import IncomeOptions
from ptm_abm.files.source import File, read_once
from ptm_abm.files.table import filled
from ptm_abm.files.text import decode
from ptm_abm.files.traits import Traits, described
from ptm_abm.files.wording import count, find, if_any, shown
from ptm_abm.limits import MAX_INCOME


@dataclass(frozen=True, eq=False)
class IncomeFile(File):
    values: NDArray[np.float64]
    missing: int
    """The rows that were dropped. Unless 0, a value's position is not its row's."""
    weights: NDArray[np.float64] | None = None
    """Each above 0, if a column of weights was named."""
    traits: Traits = field(default_factory=dict)
    """Those of the traits asked for that the table has, in the order of the values."""
    columns: tuple[str, ...] = ()


def read_incomes(
    path: Any,
    column: str | None = None,
    *,
    id_column: str | None = None,
    labels: Sequence[Hashable] | None = None,
    **options: Any,
) -> IncomeFile:
    """Return the incomes in the file's order, or with `id_column` in the order of `labels`.

    `path` may be a DataFrame. The options are the other fields of `IncomeOptions`. With an empty
    list of labels, the column of ids is only set aside.
    """
    if id_column is not None and labels is None:
        raise InputError(f"income_id_column={id_column!r} needs the labels of a network's nodes.")
    nodes = None if labels is None else tuple(map(str, labels))
    return read_once(path, _parse, IncomeOptions(column, id_column, **options), nodes or None)


def _parse(data: Any, options: IncomeOptions, nodes: tuple[str, ...] | None) -> IncomeFile:
    remarks: list[str] = []
    roles = {"income_id_column": options.id_column, "income_weight_column": options.weight_column}
    others = [name for name in (*roles.values(), *options.traits) if name is not None]
    if not (tables := binary_tables(data)):
        joined = nodes if nodes and options.id_column else ()
        text, remarks = decode(data, [options.column or "", *others, *joined])
        tables = [income_table(text, options.column)]
    layout, index = choose_column(chosen_tables(tables, options.table), options)
    source = layout.describe(index)
    ids, by = (None if v is None else named_column([layout], v, k)[1] for k, v in roles.items())
    if index in (ids, by):
        other = "ids" if index == ids else "weights"
        raise InputError(f"{source} cannot hold both incomes and {other}; give another column.")
    found = (name for name in options.traits if find(layout.names, name))
    places = {name: named_column([layout], name, "trait_columns")[1] for name in found}
    remarks += layout.table.skipped(layout.line)
    remarks += unused_weights(layout, index) if by is None and ids is None else []

    rows = collect(layout, [j for j in (index, ids, by, *places.values()) if j is not None])
    values = rows.amounts(index, options.missing)
    weights = None if by is None else _weights(rows, by, values)
    is_row = np.ones(len(values), dtype=np.bool_)
    if (total := total_row(rows, index, values, weights)) is not None:
        remarks.append(f"skipped the total in {layout.table.at(rows.lines[total])}")
        is_row[total : total + 1 if by is not None else None] = False
        values[total] = np.nan
    blank = _blank_rows(rows, is_row)
    absent = blank + int(np.sum(is_row & np.isnan(values)))
    remarks += codes_or_brackets(layout, index, values, rows.is_rounded(index))
    changes = _settle_range(rows, index, values, options.negative)

    usable = ~np.isnan(values)
    dropped = blank + int(np.count_nonzero(is_row & ~usable))
    if weights is not None and by is not None:
        changes += if_any(np.isnan(weights[usable]).sum(), "row", "dropped {} with no weight")
        changes += if_any(np.sum(weights[usable] == 0), "row", "dropped {} with the weight 0")
        usable &= weights > 0
        source += f", weighted by {shown(layout.names[by])}"
    kept = np.flatnonzero(usable)
    if ids is not None and nodes is not None:
        kept = rows_of_nodes(rows.cells(ids)[: total or None], usable, nodes, remarks)
        source += f", joined to the nodes by {shown(layout.names[ids])}"
        absent = dropped = 0
    values, weights = values[kept], None if weights is None else weights[kept]
    if not values.any():
        raise InputError(f"{source} has no income above 0; check income_column and the file.")
    traits = {name: rows.trait(j, kept) for name, j in places.items()}

    clauses = [f"read {count(len(values), 'income')} from {source}"]
    if ids is None and nodes is not None:
        clauses += unused_ids(layout, (index, by), nodes)
    if not layout.line:
        clauses.append(f"took {shown(str(rows.cells(index)[0]))} as the first")
    clauses += if_any(np.sum(values == 0), "zero", "kept {}")
    if absent:
        clauses.append(f"dropped {absent:,} missing, so the rest are not tied to their rows")
    clauses += changes + ([described(traits)] if traits else [])
    for array in (values, *traits.values(), *([] if weights is None else [weights])):
        array.flags.writeable = False
    note, names = "; ".join(clauses + rows.remarks + remarks), tuple(filter(None, layout.names))
    return IncomeFile("", note, values, dropped, weights, traits, names)


def _weights(rows: Rows, j: int, values: Floats) -> Floats:
    weights = rows.amounts(j)
    unfit = np.flatnonzero(((weights < 0) | (weights > MAX_INCOME)) & ~np.isnan(values))
    if unfit.size:
        raise InputError(f"{rows.has(j, unfit[0])}, but a weight must be from 0 to {MAX_INCOME:g}.")
    if not (weights > 0).any():
        raise InputError(f"{rows.layout.describe(j)} has no weight above 0.")
    return weights


def _blank_rows(rows: Rows, is_row: NDArray[np.bool_]) -> int:
    """In a lone column, a missing value and a blank row are the same thing."""
    layout, lines, n = rows.layout, rows.lines, int(is_row.sum())
    if filled(layout.names) > 1 or not n:
        return 0
    comments = sum(lines[0] < number < lines[-1] for number, _ in layout.table.comments())
    return max(lines[n - 1] - (layout.line or lines[0] - 1) - comments - n, 0)


def _settle_range(rows: Rows, j: int, values: Floats, negative: str) -> list[str]:
    """Refuse what cannot be an income, or change the negative values as the user asks."""
    if (above := np.flatnonzero(values > MAX_INCOME)).size:
        raise InputError(f"{rows.has(j, above[0])}, above the limit of {MAX_INCOME:g}; correct it.")
    below = np.flatnonzero(values < 0)
    if below.size and negative == "refuse":
        seen = [f"{value:.15g}" for value in np.unique(values[below])[::-1][:9]]
        more = ", ..." if len(seen) > 8 else ""
        raise InputError(
            f"{rows.has(j, below[0])}, and an income cannot be negative ({below.size:,} in all: "
            f"{', '.join(seen[:8])}{more}); list codes in income_missing, "
            "and for losses set income_negative to zero or drop."
        )
    values[below] = 0 if negative == "zero" else np.nan
    remark = "took {} as 0" if negative == "zero" else "dropped {}"
    return if_any(below.size, "negative income", remark)
