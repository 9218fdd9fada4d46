"""Recognises and reads an adjacency matrix in a table, with or without labels."""

import re
from collections import ChainMap, Counter
from itertools import islice

from ptm_abm.errors import InputError
from ptm_abm.files.amounts import number
from ptm_abm.files.frames import Frame
from ptm_abm.files.networks.links import Links, Listing, numbered
from ptm_abm.files.options import NetworkOptions
from ptm_abm.files.table import Table, column, extent, filled
from ptm_abm.files.wording import count, if_any, plain, shown, some

WIDEST_EDGE_LIST = 6
"""Without a header, a table with more columns than this is not taken for an edge list."""
_Shape = tuple[list[str], list[int], bool]
"""The labels, the node of each column, and whether the first row is a header."""


def read_matrix(table: Table, options: NetworkOptions) -> Links | None:
    """Return the network, or None if the table has not the shape and content of a matrix."""
    width = max(extent(cells) for _, cells in table.head)
    is_full = [filled(cells) > 1 and len(cells) >= width - 1 for _, cells in table.head]
    is_long = isinstance(table, Frame) and table.length not in (None, width, width - 1)
    if width < 3 or is_long or not any(is_full):
        return None
    titles = is_full.index(True)
    top = table.head[titles][1][:width]
    firsts = column(islice(table.rows([0]), titles, titles + width + 2), 0)
    shape = _shape(top, firsts, width) if len(firsts) > 2 else None
    if not shape or (isinstance(table, Frame) and not shape[2]):  # its header is no row of a matrix
        _check_labels_agree(table, titles)
        return None
    labels, _, has_header = shape
    start, side = titles + has_header, width - len(labels)
    if width <= WIDEST_EDGE_LIST and not (has_header and side and not _are_numbers(labels)):
        body = [(cells + [""] * width)[side:width] for _, cells in table.head[start:]]
        cornered = has_header and not top[0] and len(labels) > 2  # as pandas, R and Gephi write it
        if isinstance(table, Frame):  # any small DataFrame with no names has such labels
            cornered = cornered and not any(number(row[i]) for i, row in enumerate(body))
        if not cornered and not _is_small_matrix(body, table.at(table.head[start][0])):
            return None
    links = _entries(table, start, width, shape, options)
    if not (side or has_header):
        links.remarks.append(f"numbered the nodes 1 to {len(labels)}")
    links.remarks += table.skipped(table.head[titles][0])
    return links


def _entries(table: Table, start: int, width: int, shape: _Shape, options: NetworkOptions) -> Links:
    labels, columns, _ = shape
    listing, empty = Listing(options, table.at, table.separator, table.prefers_point), 0
    listing.add_nodes(labels)
    for i, (at, cells) in enumerate(islice(table.rows(), start, None)):
        if extent(cells) > width or (table.separator and len(cells) < width):
            raise InputError(
                f"{table.at(at)} has {count(len(cells), 'cell')} in a matrix whose rows have "
                f"{width}; give each row a cell for each node."
            )
        entries = [
            "0" if j == i and not number(cell) else cell  # a diagonal is often struck out
            for j, cell in zip(columns, cells[width - len(labels) :], strict=False)
        ]
        empty += entries.count("")
        for j, cell in ties_in(entries, table.at(at), options).items():
            listing.add(labels[i], labels[columns[j]], cell, at)
    links = listing.links("an adjacency matrix", is_matrix=[True])
    links.value_labels = dict(ChainMap(*map(dict, table.value_labels.values())))
    links.remarks += if_any(empty, "empty cell", "took {} as no tie")
    return links


def ties_in(cells: list[str], place: str, options: NetworkOptions) -> dict[int, str]:
    """Return the entries of a matrix's row that are neither empty nor 0, by position."""
    values = {cell: number(cell) for cell in dict.fromkeys(cells)}
    for cell, value in values.items():
        if value is None and cell not in options.missing:
            raise InputError(
                f"{place} has {shown(cell)} in a matrix; list it in network_missing if it means "
                "no tie, and else write a number."
            )
    return {i: cell for i, cell in enumerate(cells) if values[cell]}


def _shape(top: list[str], firsts: list[str], width: int) -> _Shape | None:
    below, n = firsts[1:], len(firsts)
    in_order = list(range(width))
    # Labels above and at the side. A symmetric matrix with none also has the same first row and
    # column, so a number in the corner must head labels that count from 1.
    corner_fits = len(top) < width or not top[0] or not _are_numbers(top)
    if n == width and (corner_fits or (n > 3 and below == numbered(n - 1))):
        names = top[len(top) - len(below) :]
        if sorted(names) == sorted(below) and _are_labels(below):
            position = {label: i for i, label in enumerate(below)}
            return below, [position[name] for name in names], True
        if all(map(_renamed, names, below)) and _are_labels(below):
            return below, in_order[:-1], True
    if len(top) < width:
        return None
    if n == width and top[0] and _are_numbers(top + below):
        return numbered(n), in_order, False
    if n == width + 1 and _are_labels(top) and _are_numbers(below):  # labels above only
        counts = top in (numbered(width), ["0", *numbered(width - 1)])
        return (top, in_order, True) if counts or not any(map(number, top)) else None
    if n == width - 1 > 2 and _are_labels(firsts) and _are_numbers(top[1:]):  # at the side only
        return firsts, in_order[:-1], False
    return None


def _check_labels_agree(table: Table, titles: int) -> None:
    """Refuse a table that would be a matrix but for a few labels above or beside it."""
    (at, top), *rows = table.head[titles:]
    above = top[1 : extent(top)]
    if len(above) < 3 or not rows or _are_numbers(above) or not _are_numbers(rows[0][1][1:]):
        return
    beside = [cells[0] for n, cells in table.rows() if n > at]
    if len({*above} & {*beside}) * 2 > len(above):
        odd = [*(Counter(above) - Counter(beside)), *(Counter(beside) - Counter(above))]
        fault = f"differ in {some(odd)}" if odd else "are repeated or empty"
        raise InputError(
            f"the labels above its matrix, in {table.at(at)}, and those beside it {fault}; "
            "give each node one row and one column, and delete any others."
        )


def _is_small_matrix(body: list[list[str]], place: str) -> bool:
    """Tell a matrix from an edge list with weights that happens to be square."""
    rows = [[number(cell) for cell in cells] for cells in body]
    if all(value in (0, 1) for row in rows for value in row):
        return True
    no_loops = all(not row[i] for i, row in enumerate(rows))
    symmetric = rows == [list(column) for column in zip(*rows, strict=True)]
    if no_loops != symmetric and len(rows) > 2 and all(map(_are_numbers, body)):
        raise InputError(
            f"the numbers from {place} may be an adjacency matrix or an edge list; give "
            "network_columns=1,2 for a list, or name the nodes above and beside a matrix."
        )
    return no_loops and symmetric


def _renamed(name: str, label: str) -> bool:
    """Whether the column's name is what R makes of the row's label, such as X1 of 1."""
    return bool(label) and plain(label) in (plain(name), plain(re.sub("^[XV]", "", name)))


def _are_labels(cells: list[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells)


def _are_numbers(cells: list[str]) -> bool:
    return None not in map(number, cells)
