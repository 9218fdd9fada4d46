"""Reads UCINET's DL: matrices, edge lists and node lists, with one mode or two."""

import re
from array import array
from collections.abc import Iterator
from functools import partial
from itertools import islice

from ptm_abm.errors import InputError
from ptm_abm.files.networks.adjacency import ties_in
from ptm_abm.files.networks.links import Links, Listing, numbered
from ptm_abm.files.networks.merging import Relation
from ptm_abm.files.options import NetworkOptions
from ptm_abm.files.table import numbered_lines
from ptm_abm.files.wording import shown

START = re.compile(r"\A\s*dl[\s,]+(?:n[rcm]?[\s=]+\d|format\b)", re.IGNORECASE)
_DATA = re.compile(r"\bdata\s*:|^[ \t]*data[ \t]*$", re.IGNORECASE | re.MULTILINE)
_WHOSE = r"\b(?:(row|col|level|matrix)(?:umn)?s?[ \t]+)?labels?"
_KEYWORD = re.compile(
    rf'"[^"\n]*"|{_WHOSE}(?:[\s:=]+(embedded)\b:?|[ \t]*[:=]|[ \t]*(?=\n))'
    r"|\b(n[rcm]?|format|diagonal)\s*=\s*(\w+)",
    re.IGNORECASE,
)
_CELL = re.compile(r'"([^"\n]*)"|\'([^\'\n]*)\'(?![^\s,])|([^\s,]+)')
_FORMATS = {
    "fullmatrix": "fm full",
    "upperhalf": "uh",
    "lowerhalf": "lh",
    "edgelist1": "el1 edgelist",
    "edgelist2": "el2",
    "nodelist1": "nl1 nodelist",
    "nodelist2": "nl2",
}
Lines = Iterator[tuple[int, list[str]]]
Ties = Iterator[tuple[int, int, int, str, int]]
"""The matrix, the row, the column, the value and the line of each."""
_Shape = tuple[str, "_Side", "_Side", int]
"""The format, the rows, the columns and the number of matrices."""


def read(text: str, options: NetworkOptions) -> list[Relation]:
    if not (data := _DATA.search(text)):
        raise _damaged("it has no line 'DATA:'")
    settings, labels, embedded = _header(text[: data.start()])
    stated = settings.get("format", "fullmatrix")
    form = next((k for k, short in _FORMATS.items() if stated in (k, *short.split())), None)
    if form is None:
        raise InputError(f"its DL format {shown(stated)} is not one of {', '.join(_FORMATS)}.")
    n = settings.get("n", "")
    sizes = [settings.get("nr", n), settings.get("nc", n), settings.get("nm", "1")]
    if not all(re.fullmatch(r"[1-9]\d{0,17}", size) for size in sizes):
        raise _damaged("it lacks a usable N, or NR and NC")
    rows, columns = (
        _Side(int(size), labels.get(side, labels.get("", "")), bool({side, ""} & embedded))
        for side, size in zip(("row", "col"), sizes, strict=False)
    )
    is_list, matrices = "list" in form, int(sizes[2])
    if is_list and form.endswith("1"):
        columns = rows
    names = _Side(matrices, labels.get("level", labels.get("matrix", "")), False).labels()

    first = text.count("\n", 0, data.end())
    lines = ((first + at, _cells(line)) for at, line in numbered_lines(text[data.end() :]))
    diagonal = not settings.get("diagonal", "").startswith("a")
    ties = partial(_matrices, diagonal=diagonal) if not is_list else _lists
    listing, levels = Listing(options), array("q")
    for level, row, column, cell, at in ties(lines, (form, rows, columns, matrices), options):
        listing.add(row, rows.size + column, cell, at, form.endswith("half"))
        levels.append(level)
    links = _labelled(listing.links("UCINET DL", is_matrix=[not is_list]), rows, columns, form)
    links.ties.relation = levels
    return [Relation(name, k + 1, partial(links.part, k)) for k, name in enumerate(names)]


def _labelled(links: Links, rows: "_Side", columns: "_Side", form: str) -> Links:
    """Its nodes are numbered so far, first the rows and then the columns."""
    left, right = rows.labels(), columns.labels()
    if len(left) == len(right) and not (rows.index and columns.index) and form[-1] != "2":
        left = right = left if rows.index else right
    if set(left) != set(right) or form.endswith("2"):
        links.ties.mutual = True
        links.remarks.append("kept its two kinds of node apart")
        if not set(left).isdisjoint(right):
            left, right = [f"left {x}" for x in left], [f"right {x}" for x in right]
            links.remarks[-1] += ", as 'left 1' and 'right 1'"
    labels = left + right
    return links.relabelled([labels[i] for i in links.labels], labels)


def _header(text: str) -> tuple[dict[str, str], dict[str, str], set[str]]:
    """Return the settings, the text of each list of labels, and whose labels are in the data."""
    found = [match for match in _KEYWORD.finditer(text + "\n") if match[0][0] != '"']
    start = next((match.start() for match in found if not (match[2] or match[3])), len(text))
    loose = re.findall(r"\b(n[rcm]?|format|diagonal)[\s=]+(\w+)", text[:start].lower())
    settings, labels, embedded = dict(loose), {}, set()
    for match, end in zip(found, [*(m.start() for m in found[1:]), len(text)], strict=False):
        if match[3]:
            settings[match[3].lower()] = match[4].lower()
        elif match[2]:
            embedded.add((match[1] or "").lower())
        else:
            labels[(match[1] or "").lower()] = text[match.end() : end]
    return settings, labels, embedded


class _Side:
    """The rows, the columns or the matrices: their number, and their labels if they have any."""

    def __init__(self, size: int, listed: str, embedded: bool) -> None:
        self.size, self.numbers, self.embedded = size, numbered(size), embedded
        labels = _cells(listed)
        if len(labels) > size:  # then they have spaces in them
            labels = [x.strip(' \t"') for x in re.split("[,\n]", listed) if x.strip()]
        self.index = {label: i for i, label in enumerate(labels)}
        if labels and not len(labels) == len(self.index) == size:
            raise _damaged(f"it needs {size:,} different labels but has {len(self.index):,}")

    def position(self, cell: str, at: int) -> int:
        if self.embedded:
            i = self.index.setdefault(cell, len(self.index))
        elif cell.isdecimal() and len(cell) < 19:
            i = int(cell) - 1
        else:
            i = self.index.get(cell, -1)
        if not 0 <= i < self.size:
            raise _damaged(f"line {at} has {shown(cell)}, not one of its {self.size:,} nodes")
        return i

    def labels(self) -> list[str]:
        """Nodes that a list never names go by numbers."""
        spare = (x for x in self.numbers[::-1] if x not in self.index)
        return [*self.index, *list(islice(spare, self.size - len(self.index)))[::-1]]


def _lists(lines: Lines, shape: _Shape, options: NetworkOptions) -> Ties:
    (form, rows, columns, matrices), level = shape, 0
    for at, cells in lines:
        if cells in (["!"], ["|"]):  # between two matrices
            level += 1
        elif cells:
            is_pair = form.startswith("edge")
            if level >= matrices or (is_pair and len(cells) > 3):
                raise _damaged(f"line {at} does not fit {matrices:,} lists of the kind {form}")
            row = rows.position(cells[0], at)
            value = ties_in(cells[2:] or ["1"], f"line {at}", options).get(0) if is_pair else "1"
            for cell in cells[1 : 2 if is_pair else None]:
                if cell not in options.missing:
                    column = columns.position(cell, at)
                    if value:
                        yield level, row, column, value, at
    if level < matrices - 1:
        raise _damaged(f"it has {level + 1:,} of its {matrices:,} lists, with ! between them")


def _matrices(lines: Lines, shape: _Shape, options: NetworkOptions, diagonal: bool) -> Ties:
    """A row may run over several lines, so the cells are counted."""
    stream = ((at, cell) for at, cells in lines for cell in cells if cell != "!")
    (form, rows, columns, matrices), n = shape, shape[2].size

    def take(size: int) -> list[tuple[int, str]]:
        if len(cells := list(islice(stream, size))) < size:
            raise _damaged("its data end before its matrix does")
        return cells

    for level in range(matrices):
        above = [columns.position(x, at) for at, x in take(n)] if columns.embedded else range(n)
        for i in range(rows.size):
            row = rows.position(*take(1)[0][::-1]) if rows.embedded else i
            span = {"upperhalf": range(i, n), "lowerhalf": range(i + 1)}.get(form, range(n))
            places = [above[j] for j in span if j < n and (diagonal or j != i)]
            if cells := take(len(places)):
                entries = ties_in([cell for _, cell in cells], f"line {cells[0][0]}", options)
                yield from ((level, row, places[j], x, cells[j][0]) for j, x in entries.items())
    if extra := next(stream, None):
        at, cell = extra
        raise _damaged(f"line {at} has {shown(cell)} after the end of its matrix")


def _cells(text: str) -> list[str]:
    return ["".join(groups).strip() for groups in _CELL.findall(text)]


def _damaged(fault: str) -> InputError:
    return InputError(f"its UCINET DL is damaged ({fault}); export it again.")
