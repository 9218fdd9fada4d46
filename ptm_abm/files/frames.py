"""Frame: a table whose columns have names and types, as in pandas, Stata or R."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import repeat
from typing import Any

from ptm_abm.errors import InputError
from ptm_abm.files.amounts import Stored
from ptm_abm.files.source import check_size
from ptm_abm.files.table import HEAD, Row, Table
from ptm_abm.files.text import tidy
from ptm_abm.limits import MAX_AGENTS

_PART = 50_000  # rows that are held as text at a time


class Unreadable(InputError):
    """A column of a sound file is of a kind that cannot be read."""


@dataclass(eq=False)
class Frame(Table):
    """Its first row is the header. A column is read only when needed: surveys have thousands."""

    names: list[str]
    length: int | None
    """The number of rows, if the file states it."""
    fetch: Callable[[Sequence[int], int], list[Any]]
    """Takes positions of columns and a number of rows, and returns a pandas Series for each."""
    decoded: Mapping[int, Mapping[str, str]] = field(default_factory=dict)
    """The labels to give in place of a column's codes, by its position."""

    @classmethod
    def of(cls, data: Any) -> "Frame":
        """Take a DataFrame. Its index comes last, or first if it labels a matrix."""
        import pandas as pd

        names, index = [cell_of(name) for name in data.columns], data.index
        columns = [data.iloc[:, j] for j in range(len(names))]
        if len(index) == len(names) > 2 and index.inferred_type == "string":
            names = names_above(names, [cell_of(name) for name in index])
        is_square = len(index) == len(names) > 1 + any(c.dtype.kind == "O" for c in columns)
        added: list[int] = []
        if is_square and sorted(map(cell_of, index)) == sorted(names):
            names, columns = ["", *names], [pd.Series(index), *columns]
        elif index.name is not None or not isinstance(index, pd.RangeIndex):
            for level, name in enumerate(index.names):
                if (name := index_name(level) if name is None else cell_of(name)) not in names:
                    added.append(len(names))
                    names.append(name)
                    columns.append(pd.Series(index.get_level_values(level)))
        return cls(names, len(data), lambda js, n: [columns[j].iloc[:n] for j in js], index=added)

    def series(self, positions: Sequence[int]) -> list[Any]:
        """Return these columns whole, if they are within the limits at 8 bytes a cell."""

        def check(length: int) -> None:
            check_size(8 * length * len(positions), "the columns that are needed unpack to")
            if length > MAX_AGENTS:
                raise InputError(f"it has more rows than the limit of {MAX_AGENTS:,}.")

        check(self.length or 0)
        columns = self.fetch(positions, MAX_AGENTS + 1)
        check(len(columns[0]))
        return columns

    def rows(self, only: Sequence[int] | None = None) -> Iterator[Row]:
        positions = range(len(self.names)) if only is None else only
        return self._rows(dict(zip(positions, self.series(positions), strict=True)))

    @cached_property
    def head(self) -> list[Row]:
        """A column that cannot be read comes empty; it is refused only if it is asked for."""
        if not self.names:
            raise InputError("it has no columns.")

        def readable(positions: range) -> dict[int, Any]:
            try:
                return dict(zip(positions, self.fetch(positions, HEAD - 1), strict=True))
            except Unreadable:
                half = len(positions) // 2
                return readable(positions[:half]) | readable(positions[half:]) if half else {}

        return list(self._rows(readable(range(len(self.names)))))

    def at(self, number: int) -> str:
        return f"row {number - 1}" if number > 1 else "the top row"

    def _rows(self, columns: dict[int, Any]) -> Iterator[Row]:
        yield 1, self.names
        length = min(map(len, columns.values()), default=0)
        for start in range(0, length, _PART):
            part = {j: texts(column.iloc[start : start + _PART]) for j, column in columns.items()}
            for j in part.keys() & self.decoded:
                part[j] = [self.decoded[j].get(cell, cell) for cell in part[j]]
            cells = (part.get(j) or repeat("") for j in range(len(self.names)))
            yield from enumerate(map(list, zip(*cells, strict=False)), start + 2)


def names_above(names: list[str], beside: list[str]) -> list[str]:
    """Give a square's columns the rows' labels, if pandas or R has merely numbered them."""
    for mark, start in ("", 0), ("", 1), ("V", 1), ("X", 1):
        numbers = [str(j + start) for j in range(len(beside))]
        if names == [mark + number for number in numbers]:
            return numbers if {*numbers} == {*beside} else beside  # the rows may have been sorted
    return names or beside


def index_name(level: int) -> str:
    return f"index_{level + 1}" if level else "index"


def is_frame(value: Any) -> bool:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def texts(series: Any) -> list[str]:
    """Return a column's cells, with "" for a missing value."""
    pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
    return ["" if missing else cell_of(value) for value, missing in pairs]


def cell_of(value: Any) -> str:
    if type(value) in (int, float):
        return Stored(repr(value).removesuffix(".0"))
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return Stored(value) if type(value).__name__ == "Decimal" else tidy(str(value)).strip()
