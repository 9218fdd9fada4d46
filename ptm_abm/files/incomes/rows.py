"""Finds the rows of an income table that count: persons' or brackets', or each node's own."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ptm_abm.errors import InputError
from ptm_abm.files.amounts import Amounts, Floats, is_amount
from ptm_abm.files.frames import Frame, texts
from ptm_abm.files.incomes.layout import Layout
from ptm_abm.files.table import Row, cell_at, extent, filled
from ptm_abm.files.text import tidy
from ptm_abm.files.traits import trait_of, trait_of_series
from ptm_abm.files.wording import count, likeness, shown, some

_SUMMARY = re.compile(
    r"(grand |sub-?)?totals?( .*)?|(sum|mean|average|median|summe|gesamt|insgesamt|mittelwert"
    r"|totale|totaal|moyenne|suma|итого|合计|合計):?|total:",
    re.IGNORECASE,
)
_ALL = re.compile(r"(all|alle|tous|ensemble|todos)\b.*", re.IGNORECASE)


@dataclass
class Rows:
    """The rows under the header, cut down to the columns that are needed."""

    layout: Layout
    lines: Sequence[int]
    columns: dict[int, Any]
    """The cells of each, or the Series of a Frame, by its position."""
    totals: dict[int, str] = field(default_factory=dict)
    """The label of each row that calls itself a total, a mean or "All returns", by position."""
    remarks: list[str] = field(default_factory=list)
    """On how they were read."""

    def note_label(self, i: int, cells: list[str], index: int) -> None:
        label = next((cell for j, cell in enumerate(cells) if cell and j != index), "")
        if _SUMMARY.fullmatch(label) or _ALL.fullmatch(label):
            self.totals[i] = label

    def place(self, j: int, i: int) -> str:
        return f"{self.layout.table.at(self.lines[i])} in {self.layout.describe(j)}"

    def cells(self, j: int) -> list[str]:
        return column if isinstance(column := self.columns[j], list) else texts(column)

    def has(self, j: int, i: Any) -> str:
        return f"{self.place(j, i)} has {shown(str(self.cells(j)[i]))}"

    def is_rounded(self, j: int) -> bool:
        """Whether it keeps seven digits, as Stata's floats do, and so has 99999999 as 1e8."""
        return str(getattr(self.columns[j], "dtype", "")).lower() == "float32"

    def amounts(self, j: int, codes: Sequence[str] | None = None) -> Floats:
        """Return a column's numbers, with NaN for those missing. Only incomes have `codes`."""
        column, met = self.columns[j], set()
        if not isinstance(column, list) and column.dtype.kind in "iuf":
            values = column.to_numpy(np.float64, na_value=np.nan, copy=True)
        else:
            folded = {code.casefold() for code in codes or ()}
            option = "" if codes is None else "income_missing"
            amounts = Amounts(partial(self.place, j), self.layout.table.separator, option)
            for i, cell in enumerate(self.cells(j)):
                if folded and cell.casefold() in folded:
                    met.add(cell.casefold())
                    cell = ""
                try:
                    amounts.add(cell, i)
                except InputError as error:
                    hint = " If it is the header, give it as income_column."
                    raise InputError(f"{error}{hint if option and i == 0 else ''}") from None
            values = amounts.read(self.remarks)
        given = values.copy() if codes else values
        as_stored = np.float32 if self.is_rounded(j) else np.float64
        for code in codes or ():  # 9999 is also written 9,999.00
            is_number = re.fullmatch(r"[-+]?\d+(\.\d+)?([eE]\+?\d+)?", code)
            if is_number and (same := given == as_stored(code)).any():
                values[same] = np.nan
            elif code.casefold() not in met:
                self.remarks.append(f"did not find the code {shown(code)}")
        return values

    def trait(self, j: int, kept: NDArray[np.intp]) -> NDArray[Any]:
        """Return a column as a trait of the rows at these positions."""
        if not isinstance(column := self.columns[j], list):
            return trait_of_series(column.iloc[kept])
        cells, separator = [column[i] for i in kept], self.layout.table.separator
        return trait_of(cells, Amounts(lambda i: self.place(j, kept[i]), separator))


def collect(layout: Layout, needed: Sequence[int]) -> Rows:
    """Return the `needed` columns, of which the first holds the incomes."""
    table, needed = layout.table, list(dict.fromkeys(needed))
    if isinstance(table, Frame):
        series = table.series(needed)
        rows = Rows(layout, range(2, len(series[0]) + 2), dict(zip(needed, series, strict=True)))
        whole = table.head[1:] if len(table.head) > len(rows.lines) else []  # as summaries are
        for i, (_, cells) in enumerate(whole):
            rows.note_label(i, cells, needed[0])
        return rows

    lines: list[int] = []
    rows, width = Rows(layout, lines, {j: [] for j in needed}), len(layout.names)
    named, previous = extent(layout.names) or width, layout.line
    footer: list[Row] = []
    for number, cells in table.rows():
        if number <= layout.line:
            continue
        is_text = named > 1 and filled(cells) == 1 and cells[0] and not is_amount(cells[0])
        is_short = bool(table.separator) and len(cells) < named
        is_set_off = number > previous + 1 and ":" in cells[0]
        if is_text and lines and (footer or is_short or is_set_off):
            footer.append((number, cells))
            continue
        if not lines:
            longest = max(width, len(cells))  # every row may end with a separator
        is_long = extent(cells) > width or (table.separator == "," and len(cells) > longest)
        if footer or is_short or (table.separator and is_long):
            number, cells = footer[0] if footer else (number, cells)
            raise InputError(
                f"{table.at(number)}, {shown(table.separator.join(cells))}, has "
                f"{count(len(cells), 'cell')} but the header has {width}; give each row one cell "
                "for each name in the header, with quotation marks round any that holds "
                f"{table.separator!r}."
            )
        rows.note_label(len(lines), cells, needed[0])
        lines.append(previous := number)
        for j in needed:
            rows.columns[j].append(cell_at(cells, j))
    if footer:
        rows.remarks = [f"skipped the text from {table.at(footer[0][0])}, {shown(footer[0][1][0])}"]
    return rows


def total_row(rows: Rows, index: int, values: Floats, weights: Floats | None) -> int | None:
    """Return the position of a row that is surely the total; refuse one that may be a total."""
    present = np.flatnonzero(~np.isnan(values if weights is None else values + weights))
    if not present.size:
        return None
    last, total = int(present[-1]), None
    is_sum = weights is None and np.isclose(values[last], values[present[:-1]].sum(), 1e-4, 0)
    summaries = {i: label for i, label in rows.totals.items() if _SUMMARY.fullmatch(label)}
    if is_sum and last in summaries:
        total = last
    if weights is not None and present.size > 2:  # all brackets together, first or last
        large = np.nansum(weights) / 4  # a person's label may start with "All" too
        summaries |= {i: label for i, label in rows.totals.items() if weights[i] > large}
        for i in (int(present[0]), last):
            rest = present[present != i]
            sums = [weights[rest].sum(), np.nansum(weights) - weights[i]]
            if sums[0] > 0 and np.isclose(weights[i], sums, 0.025, 0).any():  # shares are rounded
                mean = values[rest] @ weights[rest] / weights[rest].sum()
                total = i if i in summaries or np.isclose(values[i], mean, 5e-3, 0) else total
    for i, label in summaries.items():
        if i != total and not np.isnan(values[i]):
            raise InputError(
                f"{rows.layout.table.at(rows.lines[i])}, {shown(label)}, looks like a summary of "
                "other rows; delete it, or rename it if it is a person's."
            )
    is_typed = isinstance(rows.layout.table, Frame)  # where nobody adds a sum without a label
    if is_sum and total is None and not is_typed and np.count_nonzero(values[present[:-1]]) >= 3:
        raise InputError(
            f"{rows.layout.table.at(rows.lines[last])} has {shown(str(rows.cells(index)[last]))}, "
            "the sum of the incomes above it; delete it if it is a total, or else move it up."
        )
    return total


def rows_of_nodes(
    ids: list[str], usable: NDArray[np.bool_], nodes: tuple[str, ...], remarks: list[str]
) -> NDArray[np.intp]:
    """Return the position of each node's row, which must be a `usable` one."""
    labels = [tidy(node).strip() for node in nodes]
    known = set(labels)
    if len(known) < len(labels):
        raise InputError(
            f"several nodes have the same label as text: {some(_repeated(labels))}; relabel them."
        )
    # An apostrophe is what `write_csv` puts before a label such as @ann.
    ids = [cell if cell in known else re.sub(r"^'(?=[-=+@])", "", cell) for cell in ids]
    if repeated := _repeated(ids):
        raise InputError(f"several rows have the same id: {some(repeated)}; keep one for each.")
    by_id = {ids[i]: i for i in np.flatnonzero(usable).tolist()}
    spare = [cell for cell in ids if cell not in known]
    unmatched = f"{count(len(spare), 'row')} with no node: {some(spare)}"
    if lacking := [label for label in labels if label not in by_id]:
        alike = {likeness(cell): cell for cell in spare}
        near = next((label for label in lacking if likeness(label) in alike), None)
        advice = "add their incomes, or take them out of the network"
        if near is not None:
            pair = f"{shown(alike[likeness(near)])} is not {shown(near)}"
            advice = f"spell the ids as the labels are spelled: {pair}"
        raise InputError(
            f"there is no income for {count(len(lacking), 'node')}: {some(lacking, 10)}"
            f"{f' (and {unmatched})' if spare else ''}; {advice}."
        )
    if spare:
        remarks.append(f"left out {unmatched}")
    return np.array([by_id[label] for label in labels], dtype=np.intp)


def _repeated(cells: list[str]) -> list[str]:
    return [cell for cell, times in Counter(cells).items() if cell and times > 1]
