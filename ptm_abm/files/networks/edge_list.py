"""Reads a table with one edge in each row, or one node and those that it names."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from ptm_abm.errors import InputError
from ptm_abm.files.frames import Frame
from ptm_abm.files.networks import edge_doubts as doubts
from ptm_abm.files.networks.adjacency import read_matrix
from ptm_abm.files.networks.edge_header import (
    DATE,
    NAME_ENDS,
    Columns,
    choose_columns,
    is_number,
    names_ties,
    stated_header,
)
from ptm_abm.files.networks.ends import by_value_labels, check_index, check_node_list
from ptm_abm.files.networks.labels import (
    SPREADSHEET_ERROR,
    check_cells,
    with_whole_numbers,
    without_nobody,
)
from ptm_abm.files.networks.links import STRENGTH, TIME, Links, Weights, number, numbered
from ptm_abm.files.options import NetworkOptions
from ptm_abm.files.table import SPACES, Row, Table, TextTable, column, extent, filled
from ptm_abm.files.wording import count, plain, shown, some
from ptm_abm.files.workbook import Sheet
from ptm_abm.limits import MAX_NODES

MAX_COLUMNS = 1000
_MOST_PERIODS = 10_000  # that are counted
_KONECT = re.compile(r"% *(a?sym|bip)\b.*(?:\n% *(\d{1,18}) +(\d{1,18}) +(\d{1,18}))?")
_TUPLE = r'\((?:[^()"\n]|\([^()"\n]*\))*+\)'
_ATTRIBUTES = r"(?m)([ \t,;])\{((?:'[^{}\n]*)?)\}$"


def read_text_table(text: str, options: NetworkOptions) -> Links:
    """Read delimited text. NetworkX ends each row with the edge's attributes, in braces."""
    name = options.tie_column or "weight"
    if f"'{name}': " not in text or not re.search(_ATTRIBUTES, text):
        return read_table(network_table(text, options), options)

    def value(match: re.Match[str]) -> str:
        pattern = rf"'{re.escape(name)}': (?:np\.\w+\()?(?:'([^'\"]*)'|([^\s,')]+))"
        found = re.search(pattern, match[2])
        return (found[1] or found[2] or "NA") if found else "NA"

    if not options.tie_column:
        links = read_table(network_table(text, options), options)
        values = [number(value(match)) for match in re.finditer(_ATTRIBUTES, text)]
        if links.values is None and len(values) == len(links.sources):
            links.values = np.array(values, np.float64)
        return links
    table = network_table(re.sub(_ATTRIBUTES, lambda x: f'{x[1]}"{value(x)}"', text), options)
    table.prefers_point = True
    return replace(read_table(table, replace(options, tie_column="3")), value_name=name)


def network_table(text: str, options: NetworkOptions) -> Table:
    """Cut the text into cells, where numbered nodes may stand between spaces and tabs alike."""
    if "{" in text:
        text = re.sub(_ATTRIBUTES, "", text)
    if "(" in text:  # NetworkX's labels on a grid
        text = re.sub(rf"(?m)^({_TUPLE})([ ,;])({_TUPLE})(?![^\s,;])", r'"\1"\2"\3"', text)
    table = TextTable(text, f"(?!{SPREADSHEET_ERROR})[#%]")
    if table.separator in ("\t", ","):
        rows = [cells for _, cells in table.head]
        if options.columns and min(map(len, rows), default=0) > 2:  # "9 000" may be a time
            return table
        two_in_one = [_starts_with_two_numbers(cells) for cells in rows]
        numbered_nodes = all(cells[0][:1].isdecimal() for cells in rows[1:])
        if any(two_in_one) and numbered_nodes and (table.separator == "\t" or all(two_in_one[1:])):
            return table.cut_at(SPACES)
    return table


def _starts_with_two_numbers(cells: list[str]) -> bool:
    in_thousands = len(cells) > 1 and all(re.fullmatch(r"\d{1,3}( \d{3})+", c) for c in cells[:2])
    return bool(re.fullmatch(r"\d+ +\d+( .*)?", cells[0])) and not in_thousands


def read_table(table: Table, options: NetworkOptions) -> Links:
    """Read an edge list, an adjacency matrix, or an adjacency list that says it is one."""
    if not table.head:
        if tags := doubts.hashtag_rows(table, 0, []):
            return _with_hashtags(table, tags, "1,2", options)
        raise InputError("it has only comments.")
    first = table.head[0][0]
    preamble = "\n".join(text for _, text in takewhile(lambda c: c[0] < first, table.comments()))
    if re.search(r"(?im)^[#%] *adjacency list\W*$", preamble) and not options.columns:
        return _adjacency_list(table)
    if konect := _KONECT.match(preamble):
        return _konect(table, konect, options)
    if not (options.columns or isinstance(table, Frame)):
        doubts.check_multiline(table)
    header = stated_header(table, options)
    if not (header or options.columns) and (matrix := read_matrix(table, options)):
        return matrix

    columns = doubts.settle_short_header(table, choose_columns(table, header, options), options)
    is_guess = not (columns.names or options.columns)
    if is_guess:
        doubts.check_unnamed(table, columns)
    links = _edges(by_value_labels(table, columns, options), columns, options)
    edges = len(links.sources)
    if is_guess:
        doubts.check_counts_line(table, links.labels, edges)
    is_wide = len(table.head[-1][1]) > 2 and not options.columns
    if edges > 1 and is_wide and set(links.labels) <= {"0", "1"}:
        raise InputError(
            "its only nodes would be 0 and 1, so it may be a matrix that is not square; give a "
            "matrix a row and a column for each node, with the same labels above and beside it."
        )
    if not (options.columns or names_ties(columns.names)):
        check_index(table, columns)
        check_node_list(table, columns)
    if tags := doubts.hashtag_rows(table, columns.line, links.labels):
        return _with_hashtags(table, tags, ",".join(str(j + 1) for j in columns.ends), options)
    if snap := re.search(r"Nodes: (\d{1,18}),?\s+Edges: (\d{1,18})", preamble):
        nodes, stated = int(snap[1]), int(snap[2])
        if nodes != len(links.labels) or edges not in (stated, 2 * stated):
            links.remarks.append(f"its comment says otherwise: {nodes:,} nodes, {stated:,} edges")
    if columns.tie is None:
        doubts.check_dyads(links)
    links = with_whole_numbers(without_nobody(links, options))
    check_cells(list(links.labels))
    return links


def _with_hashtags(table: Table, tags: dict[int, str], ends: str, options: NetworkOptions) -> Links:
    if not (options.columns and isinstance(table, TextTable)):
        raise doubts.hashtag_refusal(tags, ends)
    separator = (
        table.separator if table.head else TextTable("\n".join(tags.values()), "$^").separator
    )
    links = read_table(
        TextTable(table.text, table.comment, separator, {*tags, *table.data}), options
    )
    links.remarks.append(f"took {count(len(tags), 'line')} like {shown(tags[min(tags)])} as edges")
    return links


class _Others(NamedTuple):
    """The columns beside the ends."""

    ignored: list[int]
    value: int | None
    clock: int | None
    way: int | None
    """Where Gephi writes whether an edge has a direction."""


def _edges(table: Table, columns: Columns, options: NetworkOptions, konect: bool = False) -> Links:
    body = [row for row in table.head if row[0] > columns.line]
    model = _model_row(table, columns, body, options)
    others = _other_columns(columns, body, len(model), konect)
    (s, *targets), (_, value, clock, way) = columns.ends, others
    index: dict[str, int] = {}
    ends, mutual, lone = array("q"), array("b"), []
    weights = Weights(options, table.at, table.separator, table.prefers_point or konect)
    periods: set[str] = set()
    for at, cells in _even_rows(table, columns, others, model, konect):
        if clock is not None and len(periods) < _MOST_PERIODS:
            periods.add(cells[clock])
        source, before = cells[s], len(ends)
        for t in targets:
            if source and (target := cells[t]):
                ends.append(index.setdefault(source, len(index)))
                ends.append(index.setdefault(target, len(index)))
                if way is not None:
                    mutual.append(cells[way].lower() == "undirected")
                if value is not None:
                    weights.add(cells[value], at)
        if len(ends) == before:
            for label in _lone_nodes(table, at, cells, columns, options):
                lone.append(label)
                index.setdefault(label, len(index))
        if len(index) > MAX_NODES:
            raise InputError(f"it has more nodes than the limit of {MAX_NODES:,}.")

    values, how = weights.read()
    remarks = _on_columns(columns, body, options) + table.skipped(columns.line) + how
    remarks += _on_others(columns, others, periods - {""})
    if lone:
        remarks.append(f"took {count(len(lone), 'row')} with one label as a node: {some(lone, 3)}")
    kind = "an edge list" if len(targets) == 1 else "a nomination list"
    links = Links(kind, list(index), ends[::2], ends[1::2], remarks, mutual=mutual or False)
    if value is not None:
        links.values, links.value_name = values, options.tie_column or columns.name(value)
        links.value_labels = table.value_labels.get(columns.name(value), {})
    return links


def _model_row(
    table: Table, columns: Columns, body: list[Row], options: NetworkOptions
) -> list[str]:
    """Return the row whose number of cells the others should have."""
    rows, names = [cells for _, cells in body], columns.names
    if options.columns and rows and all(len(cells) > len(names) for cells in rows):
        return max(rows, key=len) if len(columns.ends) > 2 else rows[0]
    model = names or doubts.uncommented(table, rows[0])
    if len(model) > MAX_COLUMNS and not options.columns:
        raise InputError(f"it has more than {MAX_COLUMNS:,} columns; {NAME_ENDS}.")
    return model


def _other_columns(columns: Columns, body: list[Row], width: int, konect: bool) -> _Others:
    taken = (*columns.ends, columns.tie)
    extras = [j for j in range(width) if j not in taken and any(column(body, j))]
    clock, value = _clock(columns, body, extras, konect), columns.tie
    if value is None:
        value = _strength(columns, body, [j for j in extras if j != clock])
    way = next((j for j in extras if plain(columns.name(j)) == "type"), None)
    return _Others(extras, value, clock, way)


def _even_rows(
    table: Table, columns: Columns, others: _Others, model: list[str], konect: bool
) -> Iterator[Row]:
    """Yield the rows under the header, each with a cell in every column that is used."""
    used = [j for j in (*columns.ends, others.value, others.clock, others.way) if j is not None]
    if isinstance(table, Frame):
        yield from islice(table.rows(used), 1, None)
        return
    width = max(len(model), max(used) + 1)
    whole = [row for row in table.head if row[0] > columns.line and len(row[1]) > 1]
    has_spaces = any(" " in cell for j in columns.ends for cell in column(whole, j))
    for at, cells in table.rows():
        if at <= columns.line or cells == columns.names:  # pasted text repeats its header
            continue
        if len(cells) != width:
            cells = doubts.uncommented(table, cells)
            if table.separator == "\t" and len(cells) == 1 and not has_spaces:
                cells = cells[0].split()  # a space was typed for the tab
            if not (konect or (len(columns.ends) > 2 and len(cells) < width)):
                _check_width(table, columns, at, cells, model)
            cells = (cells + [""] * width)[:width]
        yield at, cells


def _on_columns(columns: Columns, body: list[Row], options: NetworkOptions) -> list[str]:
    remarks = [] if columns.names else ["found no header"]
    if columns.names or options.columns:
        remarks.append(f"took the ends from {columns.show(*columns.ends)}")
    if options.columns and not columns.names and not is_number(body[0][1][0]):
        remarks.append(f"took {some(body[0][1])} as the first row")
    return remarks


def _on_others(columns: Columns, others: _Others, periods: set[str]) -> list[str]:
    remarks = []
    if others.ignored:
        named = [j for j in others.ignored if columns.names and columns.name(j)]
        which = f" ({columns.show(*named)})" if named else ""
        remarks.append(f"ignored {count(len(others.ignored), 'other column')}{which}")
    if others.clock is not None and len(periods) > 1:
        many = f"{len(periods):,}" if len(periods) < _MOST_PERIODS - 1 else "the"
        remarks.append(f"merged {many} time periods in {columns.show(others.clock)}")
    return remarks


def _clock(columns: Columns, body: list[Row], extras: list[int], konect: bool) -> int | None:
    """Return the column that looks as if it tells when a tie held."""
    for j in extras:
        cells = [cell for cell in column(body, j) if cell]
        if columns.names:
            is_time = bool(TIME.fullmatch(plain(columns.name(j))))
        else:
            is_early = j < min(columns.ends) or (konect and j == 3)
            is_time = all(is_number(x) and (is_early or re.match(r"1\d{9}", x)) for x in cells)
        if is_time or all(map(DATE.fullmatch, cells)):
            return j
    return None


def _strength(columns: Columns, body: list[Row], extras: list[int]) -> int | None:
    """Return the column whose zeros and negative numbers the note should mention."""

    def merit(j: int) -> tuple[bool, bool, bool]:
        is_signed = any(cell.startswith("-") for cell in column(body, j))
        is_binary = set(map(number, column(body, j))) - {None} == {0, 1}
        return is_signed, bool(STRENGTH.fullmatch(plain(columns.name(j)))), is_binary

    numeric = [
        j
        for j in extras
        if any(cell and number(cell) is not None for cell in column(body, j))
        and not (columns.names and re.match("id|key|index|$", plain(columns.name(j))))
        and (j > max(columns.ends) or merit(j)[1])
    ]
    return max(numeric, key=merit, default=None)


def _check_width(
    table: Table, columns: Columns, at: int, cells: list[str], model: list[str]
) -> None:
    if len(cells) == 1 or extent(cells) == extent(model):
        return
    rest = cells[len(model) :]
    if columns.names and max(columns.ends) < 2:  # then later cells may vary
        if not any(rest) or (table.separator == SPACES and all(":" in cell for cell in rest)):
            return
    elif table.separator != SPACES and not any(rest) and (columns.names or not table.separator):
        return
    raise InputError(
        f"{table.at(at)}, {some(cells)}, has {count(extent(cells), 'cell')} but "
        f"{'the header' if columns.names else 'the first row'} has {extent(model)}; put quotation "
        f"marks round labels with spaces or commas, {NAME_ENDS}, {doubts.OR_ADJACENCY}."
    )


def _lone_nodes(
    table: Table, at: int, cells: list[str], columns: Columns, options: NetworkOptions
) -> list[str]:
    """Return the labels in a row with no edge, unless the row may be a note or a broken edge."""
    labels = [cells[j] for j in columns.ends if cells[j]]
    is_told = options.columns or options.missing or options.tie_column or not table.separator
    place = f"{table.at(at)}, {some(cells[: extent(cells)])}, lacks one end of its edge"
    if isinstance(table, Sheet) and not cells[columns.ends[0]] and labels and filled(cells) > 1:
        raise InputError(f"{place}; fill it in, also where cells are merged, or delete the row.")
    note = r"^\W*$|(?i:^total$)"
    if not is_told or filled(cells) < 2:  # beside other answers, "Lee, Ann" is no note
        note += r"|: |[;,|\t]|^\d+ \d+$"
    if any(re.search(note, label) for label in labels if label not in options.missing):
        raise InputError(f"{place}; complete it, or put # before it if it is a note.")
    if not is_told and (any(cells[max(columns.ends) + 1 :]) or not labels):
        raise InputError(f"{place}; {NAME_ENDS} if such a row names nobody.")
    return labels


def _konect(table: Table, header: re.Match[str], options: NetworkOptions) -> Links:
    """Read a KONECT file, whose comments give its kind and, often, its size."""
    tie = "3" if options.tie_column == "weight" else options.tie_column
    told = replace(options, columns=options.columns or ("1", "2"), tie_column=tie)
    links = _edges(table, choose_columns(table, (0, []), told), options, konect=True)
    stated, *sizes = (int(size or 0) for size in header.group(2, 3, 4))
    sides = ["left ", "right "] if header[1] == "bip" else ["", ""]
    index: dict[str, int] = {}

    def ends() -> Iterator[int]:
        for pair in zip(links.sources, links.targets, strict=True):
            for side, end in zip(sides, pair, strict=True):
                yield index.setdefault(side + links.labels[end], len(index))

    if header[1] == "bip":  # each side is numbered from 1
        positions = array("q", ends())
        links.labels, links.sources, links.targets = list(index), positions[::2], positions[1::2]
        links.remarks.append("kept its two kinds of node apart, as 'left 1' and 'right 1'")
    declared = [side + n for side, size in zip(sides, sizes, strict=True) for n in numbered(size)]
    if set(links.labels) <= set(declared):
        links.labels = list(dict.fromkeys([*links.labels, *declared]))
    links.mutual = header[1] != "asym"
    if len(links.sources) < stated:
        links.remarks.append(f"its comment says otherwise: {stated:,} edges")
    return links


def _adjacency_list(table: Table) -> Links:
    index: dict[str, int] = {}
    sources, targets = array("q"), array("q")
    for _, cells in table.rows():
        node, *others = (index.setdefault(cell, len(index)) for cell in cells if cell)
        sources.extend([node] * len(others))
        targets.extend(others)
    return with_whole_numbers(Links("an adjacency list", list(index), sources, targets))
