"""Rows of cells, and how delimited text is cut into them."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, groupby, islice
from typing import Any

from ptm_abm.errors import InputError
from ptm_abm.files.wording import if_any, shown

MAX_LINE = 10_000_000
HEAD = 200
"""The number of rows from which a table's layout is judged."""

Row = tuple[int, list[str]]
SPACES = " "
COMMENT_MARKS = ("#", "%")
_WORD = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\S+)')


@dataclass(eq=False, kw_only=True)
class Table:
    """Rows of cells. A sheet of a workbook holds them; the subclasses make them when asked."""

    unit = "row"
    """What the user's program calls a row."""
    separator = ""
    prefers_point = False
    """Whether its weights are written by programs, so that 1.250 is a decimal."""
    held: Sequence[Row] = ()
    sheet: str = ""
    weight: str = ""
    """The column that the file declares as its weights."""
    value_labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)
    """What a column's codes stand for, by the column's name."""
    index: Sequence[int] = ()
    """The columns that were a DataFrame's index, or the rows' names in R."""
    remarks: list[str] = field(default_factory=list)
    is_vector: bool = False
    is_aside: bool = False
    """Whether it lies in a list beside other tables, and so counts only if it is named."""

    def rows(self, only: Sequence[int] | None = None) -> Iterator[Row]:
        """Yield the number and the trimmed cells of each row that is not blank or a comment.

        Columns that are not among `only` may be left unread, and come empty.
        """
        return iter(self.held)

    def comments(self) -> Iterator[tuple[int, str]]:
        """Yield the number and the text of each comment line."""
        return iter(())

    @cached_property
    def head(self) -> list[Row]:
        return list(islice(self.rows(), HEAD))

    def at(self, number: int) -> str:
        return f"{self.unit} {number}"

    def skipped(self, header: int) -> list[str]:
        """Return its remarks, with those on rows above the header's and on comments below it."""
        above = sum(number < header for number, _ in self.head)
        comments = sum(number > self.head[0][0] for number, _ in self.comments())
        remarks = self.remarks + if_any(above, self.unit, "skipped {} above the header")
        return remarks + if_any(comments, "comment", "skipped {} among the rows")


class TextTable(Table):
    """Delimited text. A line is a comment if it starts with a match of `comment`."""

    unit = "line"

    def __init__(
        self, text: str, comment: Any, separator: str | None = None, data: Collection[int] = ()
    ) -> None:
        """The lines with the numbers in `data` are rows, even if they look like comments."""
        super().__init__()
        if stated := re.match(r'"?sep=([^\n"])"?[,;\t]*(?=\n)', text, re.IGNORECASE):
            text, separator = text[stated.end() :], stated[1]
        self.text, self.comment, self.data = text, re.compile(comment), data
        self.separator = separator or self._likely_separator()
        self.prefers_point = self.separator in (SPACES, ",")
        self._padded = bool(re.search(rf"[^\S\n{re.escape(self.separator)}]", text))

    def rows(self, only: Sequence[int] | None = None) -> Iterator[Row]:
        rows = self._cut()
        if self._has_row_names:
            number, names = next(rows)
            return chain([(number, ["", *names])], rows)
        return rows

    @cached_property
    def _has_row_names(self) -> bool:
        """Whether it is as R's write.table has it: rows start with a number that has no header."""
        head = list(islice(self._cut(), HEAD))
        if len(head) < 2 or any(len(cells) != len(head[0][1]) + 1 for _, cells in head[1:]):
            return False
        firsts, seconds = column(head[1:], 0), column(head[1:], 1)
        if len(set(firsts)) < len(firsts) or not all(cells[-1] for _, cells in head):
            return False
        lines = dict(islice(numbered_lines(self.text), head[-1][0]))
        if all(lines[number].startswith('"') for number, _ in head):
            return all(map(str.isdecimal, firsts))
        counts = firsts == [str(i) for i in range(1, len(head))] and len(head[0][1]) > 1
        return counts and len(head) > 2 and not any(cell[:1].isdecimal() for cell in seconds)

    def _cut(self) -> Iterator[Row]:
        separator, lines = self.separator, numbered_lines(self.text)
        for number, line in lines:
            if ("#" in line or "%" in line) and self._is_comment(number, line):
                continue
            if separator == SPACES:
                cells = split_words(line)
            elif '"' in line:
                cells = self._unquoted(number, line, lines)
            elif self._padded:
                cells = [cell.strip() for cell in line.split(separator)]
            else:
                cells = line.split(separator)
            if any(cells):
                yield number, cells

    def comments(self) -> Iterator[tuple[int, str]]:
        if any(mark in self.text for mark in COMMENT_MARKS):
            for number, line in numbered_lines(self.text):
                if ("#" in line or "%" in line) and self._is_comment(number, line):
                    yield number, line.strip()

    def _is_comment(self, number: int, line: str) -> bool:
        return bool(self.comment.match(line.lstrip())) and number not in self.data

    def _unquoted(self, number: int, line: str, rest: Iterator[tuple[int, str]]) -> list[str]:
        if self.separator == "\n":  # a lone column
            return [re.sub(r'^"([^"]*)"$', r"\1", line.strip()).strip()]
        cells = [cell.strip() for cell in line.split(self.separator)]
        cells = [cell[1:-1].strip() if cell[:1] == '"' == cell[1:][-1:] else cell for cell in cells]
        if '"' not in "".join(cells):  # the usual case, quickly
            return cells
        padding = f'" +(?={re.escape(self.separator)}|$)'  # which the csv module would refuse
        lines = chain([line], (text for _, text in rest))
        reader = csv.reader(
            (re.sub(padding, '"', text) + "\n" for text in lines),
            delimiter=self.separator,
            skipinitialspace=True,
            strict=True,
        )
        try:
            return [cell.strip() for cell in next(reader)]
        except csv.Error:
            raise InputError(
                f"line {number}, {shown(line)}, has a quotation mark that is not closed where "
                "its cell ends; close or remove it."
            ) from None

    def _likely_separator(self) -> str:
        """Return the sign found on the longest run of lines: a decimal comma is not in a header."""
        lines = (line.strip(" ") for _, line in numbered_lines(self.text))
        data = (line for line in lines if line.strip() and not re.match(self.comment, line))
        sample = "\n".join(islice(data, HEAD))
        bare = re.sub(r'(?<![^\s,;|])"(?:[^"]|"")*+"', "x", sample).split("\n")

        def longest_run(sign: str) -> int:
            runs = groupby(sign in line for line in bare)
            return max((len(list(run)) for found, run in runs if found), default=0)

        best = max("\t;,|", key=longest_run)
        having = sum(best in line for line in bare)
        spaced = sum(best not in line and len(line.split()) > 1 for line in bare)
        return best if having > spaced or (having > 1 and having * 3 >= spaced) else SPACES


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the lines from number 1, without holding them all in memory."""
    number, start = 1, 0
    while start < len(text):
        end = text.find("\n", start + 65536)
        end = len(text) if end < 0 else end
        lines = text[start:end].split("\n")
        if len(lines[-1]) > MAX_LINE:
            raise InputError(
                f"line {number + len(lines) - 1} is longer than the limit of {MAX_LINE:,} "
                "characters; put each row on a line of its own."
            )
        yield from enumerate(lines, number)
        number, start = number + len(lines), end + 1


def split_words(line: str) -> list[str]:
    """Cut the line at spaces and tabs, but not inside quotation marks."""
    if '"' not in line:
        return line.split()
    return [bare or quoted.replace('""', '"').strip() for quoted, bare in _WORD.findall(line)]


def filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def extent(cells: list[str]) -> int:
    """Return the number of cells up to the last that is not empty."""
    n = len(cells)
    while n and not cells[n - 1]:
        n -= 1
    return n


def commonest(numbers: Iterable[int]) -> int:
    counts = Counter(numbers)
    return max(counts, key=lambda n: (counts[n], n), default=0)


def column(rows: Iterable[Row], index: int) -> list[str]:
    return [cell_at(cells, index) for _, cells in rows]


def cell_at(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""
