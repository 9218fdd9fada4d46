"""Refuses a table that would be read as an edge list, but may mean something else."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, pairwise, takewhile

import numpy as np

from ptm_abm.errors import InputError, brief
from ptm_abm.files.networks import edge_header as header
from ptm_abm.files.networks.adjacency import WIDEST_EDGE_LIST
from ptm_abm.files.networks.edge_header import DATE, NAME_ENDS, Columns, is_number
from ptm_abm.files.networks.links import Links
from ptm_abm.files.options import joined
from ptm_abm.files.table import COMMENT_MARKS, SPACES, Row, Table, column, extent, filled
from ptm_abm.files.wording import plain, shown, some, words

OR_ADJACENCY = "or start with the line '# adjacency list' if each row is a node and its neighbours"
_SAMPLE = 20_000  # a contact list may spend thousands of rows on its first moment


def uncommented(table: Table, cells: list[str]) -> list[str]:
    if table.separator != SPACES:
        return cells
    return list(takewhile(lambda cell: cell not in COMMENT_MARKS, cells))


def check_unnamed(columns: Columns) -> None:
    """Refuse a table with no header in which the first two columns may not be the two ends."""
    table, (source, target) = columns.table, columns.ends
    rows = [(n, uncommented(table, cells)) for n, cells in table.head if filled(cells) > 1]
    width = max(extent(cells) for _, cells in rows)
    first, second = column(rows, source), column(rows, target)
    extras = [column(rows, j) for j in range(target + 1, width) if j != columns.tie]
    labels, later = {*first, *second}, {cell for cells in extras for cell in cells if cell}
    text = {cell for cell in later if not re.match(r"[-+.]?\d|(?i:na|nan)$", cell)}

    doubt, remedy = "", f"{NAME_ENDS}, {OR_ADJACENCY}"
    is_binary = len(extras) > 1 and {*second, *later} <= {"0", "1"}
    is_name_and_number = all(" " in cell for cell in first) and all(map(is_number, second))
    has_third = columns.tie != target + 1 and extras and all(extras[0])
    if has_third and _starts_with_clock(table, rows, source, target):
        doubt = "a time or a row number, and then the two ends"
        end = target + 1 + (len(extras) > 1 and all(map(DATE.fullmatch, second)))
        remedy = f"give network_columns={end},{end + 1} if so, and {source + 1},{target + 1} if not"
    elif is_binary or width - source > WIDEST_EDGE_LIST:
        doubt = "a matrix that is not square"
    elif any(is_number(cell) and float(cell.replace(",", ".")) % 1 for cell in labels):
        doubt = "measurements and not nodes"
    elif (text and table.separator == SPACES) or is_name_and_number:
        doubt = "labels with spaces, which need quotation marks or commas"
    elif text & labels or (text and len(rows) == 1) or (extras and _is_regular_adjacency(table)):
        doubt = "nodes with several neighbours each"
    if doubt:
        place = f"{table.at(rows[0][0])}, {some(rows[0][1])}"
        raise InputError(f"the rows from {place}, may be {doubt}; {remedy}.")


def _starts_with_clock(table: Table, head: list[Row], source: int, target: int) -> bool:
    """Whether the second and third columns are more like two ends than the first and second."""

    def overlap(a: Sequence[str], b: Sequence[str]) -> float:
        return len({*a} & {*b}) / len({*a, *b})

    def three(rows: list[Row]) -> list[list[str]]:
        return [column(rows, j) for j in (source, target, target + 1)]

    first, second, third = three(head)
    if all(map(DATE.fullmatch, first)):
        return table.separator == SPACES or not any(map(DATE.fullmatch, second))
    if len(head) >= 10 and overlap(second, third) > max(0.3, 2 * overlap(first, second)):
        return True
    if not all(map(is_number, first)):
        return False
    first, second, third = three([r for r in islice(table.rows(), _SAMPLE) if filled(r[1]) > 2])
    # Nobody meets herself, and there are about as many nodes at one end as at the other.
    if not (first and all(map(is_number, first)) and 3 * len({*third}) >= len({*second})):
        return False
    if sum(map(str.__eq__, second, third)) > len(first) / 1000:
        return False
    negative = {cell for cell in third if cell.startswith("-")}
    nobody = negative if 10 * len(negative) < len({*third}) else set()  # or else they are ratings
    if all(map(str.isdecimal, second)) != all(map(str.isdecimal, {*third} - nobody)):
        return False
    times = [float(cell.replace(",", ".")) for cell in first]
    ids = [[int(x) for x in cells if x.isdecimal() and len(x) < 19] for cells in (second, third)]
    if min(times) >= 1e9 and max(times) < 1.2 * min(times) and max(ids[0], default=0) < 1e8:
        return len({*third}) > 5 or overlap(second, third) > 0  # seconds since 1970, in any order
    if len({*times}) < 2 or sum(b < a for a, b in pairwise(times)) > len(times) / 50:
        return False
    if overlap(second, third) > max(2 * overlap(first, second), 0.3 if {*first} & {*second} else 0):
        return True
    if not (ids[0] and ids[1]) or overlap(first, second) > 0.1:
        return False
    ticks = all(map(float.is_integer, times)) and _step(list(map(int, times))) >= 5 * _step(ids[0])
    low, high = min(map(min, ids)), max(map(max, ids))
    interleaved = max(map(min, ids)) < min(map(max, ids))
    return (ticks and len({*times}) > 2) or (interleaved and not low <= times[0] <= high)


def _step(numbers: list[int]) -> int:
    return math.gcd(*(number - numbers[0] for number in numbers)) or 1


def _is_regular_adjacency(table: Table) -> bool:
    """Whether each row starts with a new node, and its other cells are other rows' nodes."""
    starts, others = set(), set()
    for _, cells in table.rows():
        if cells[0] in starts or len(set(cells)) < len(cells):
            return False
        starts.add(cells[0])
        others.update(cells[1:])
    return others <= starts


def check_multiline(table: Table) -> None:
    """Refuse NetworkX's list in which a node and her degree stand above a line for each peer."""
    left, heads, lone = 0, set(), 0
    for _, cells in table.rows():
        if left:
            left, lone = left - 1, lone + 1
            if len(cells) > 1 and not cells[1].startswith("{"):
                return
        elif len(cells) == 2 and re.fullmatch(r"\d{1,9}", cells[1]) and cells[0] not in heads:
            left = int(cells[1])
            heads.add(cells[0])
        else:
            return
    if lone and not left:
        raise InputError(
            "it is NetworkX's multiline adjacency list, which is not read; open it with "
            "networkx.read_multiline_adjlist and give that graph. If it is an edge list after "
            "all, give network_columns=1,2."
        )


def settle_short_header(columns: Columns) -> Columns:
    """Refuse columns by name if the rows may start with a name of their own, as R writes them."""
    table, body, options = columns.table, columns.body, columns.options
    by_name = not all(x.isdecimal() for x in (*options.columns, options.tie_column or "1"))
    is_short = body and all(extent(cells) == len(columns.names) + 1 for _, cells in body)
    if not (columns.names and is_short and len({*column(body, 0)}) == len(body)):
        return columns
    if by_name:
        late, early = (",".join(str(j + k) for j in columns.ends) for k in (2, 1))
        raise InputError(
            f"the header in {table.at(columns.line)} has one cell fewer than the rows, so give "
            f"the columns by number: network_columns={late} if each row starts with a name or "
            f"number of its own, as R writes it, and {early} if not."
        )
    return columns if 0 in columns.ends else replace(columns, names=["", *columns.names])


def check_dyads(links: Links) -> None:
    """Refuse a list of all pairs, with a column that says which of them are tied."""
    n, ties, name = len(links.labels), links.ties, shown(links.value_name)
    zeros, mark = np.sum(ties.value == 0), "0"
    if set(ties.value[~np.isnan(ties.value)]) == {1}:
        zeros, mark = np.isnan(ties.value).sum(), "nothing"
    if zeros and len(ties) >= n * (n - 1) // 2 >= 6:
        pairs = {frozenset(pair) for pair in zip(ties.source, ties.target, strict=True)}
        if sum(len(pair) == 2 for pair in pairs) == n * (n - 1) // 2:
            raise InputError(
                f"it lists every pair of nodes, {zeros:,} of them with {mark} in column {name}; "
                f"give network_tie_column={name} to count only those above 0, not every row."
            )


def check_counts_line(table: Table, labels: Sequence[str], edges: int) -> None:
    number, cells = table.head[0]
    sizes = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 19]
    if len(sizes) < len(cells) or len(set(sizes[:-1])) > 1 or not sizes[-1] == edges - 1 > 2:
        return
    if sizes[0] >= len(labels) - 2:
        raise InputError(
            f"{table.at(number)}, {some(cells)}, may be an edge or the numbers of nodes and "
            "edges; give network_columns=1,2 if it is an edge, and else put # before it."
        )


def hashtag_rows(table: Table, names_at: int, labels: Sequence[str]) -> dict[int, str]:
    """Return the comment lines that may be edges from a label such as #taxes, by their numbers."""
    marked = not labels or any(label.startswith(COMMENT_MARKS) for label in labels)
    if not marked and all(map(is_number, labels)):
        return {}
    first, width = (table.head[0][0], len(table.head[-1][1])) if table.head else (0, 0)
    known, found = set(labels), {}
    for number, text in table.comments():
        if number != names_at and re.match(r".\w", text):
            cells = text.split(None if table.separator == SPACES else table.separator)
            if len(cells) == width or not table.head:
                found[number] = text
                other = "".join(cells[1:2]).strip()
                marked |= number > first or other in known or other.startswith(COMMENT_MARKS)
    return found if marked else {}


def check_index(columns: Columns) -> None:
    """An index is set aside only if it has no name and holds numbers or dates, and is no end."""
    index = [j for j, name in enumerate(columns.names) if header.ROW_NAMES.fullmatch(plain(name))]
    index = [j for j in index if j not in columns.ends]
    aside = [columns.tie, *(j for j in index if _counts_rows(columns, j))]
    doubtful = [j for j in dict.fromkeys([*columns.table.index, *index]) if j not in aside]
    if doubtful and doubtful != list(columns.ends):
        pair = list(dict.fromkeys([*doubtful, *columns.ends]))[:2]
        example = joined(columns.name(j) or j + 1 for j in pair)
        raise InputError(
            f"its index, with {some(columns.cells(doubtful[0]), 3)}, may hold an end of the ties; "
            f"name who chooses and then who is chosen, as in network_columns={brief(example)}."
        )


def _counts_rows(columns: Columns, j: int) -> bool:
    """Numbers that do not start from 0 or 1 may be nodes, if they alone abound in the first end."""
    own, first, second = ({*columns.cells(k)} - {""} for k in (j, *columns.ends))
    if 4 * len(own & first) > len(first) and not (first & second or own & {"0", "1"}):
        return False
    return all(is_number(cell) or DATE.fullmatch(cell) for cell in own)


def check_node_list(columns: Columns) -> None:
    """Refuse a row for each person, if the next column is not called a person and names none."""
    names = columns.names or next((cells for _, cells in header.comment_headers(columns.table)), [])
    if len(names) <= max(columns.ends) or len(columns.body) < 2:
        return
    first, second = (names[j] for j in columns.ends)
    own, other = map(columns.cells, columns.ends)
    is_key = _is_person(first) or plain(first) in ("index", "label")
    is_peer = _is_person(second) and not re.fullmatch("id|name", plain(second))
    names_one = not all(map(is_number, {*own} & {*other}))
    if is_key and len({*own}) == len(own) and not (is_peer or names_one or first == second):
        raise header.node_list_refusal(names)


def _is_person(name: str) -> bool:
    return bool(header.PERSON.fullmatch(plain(name))) or words(name)[-1:] == ["id"]
