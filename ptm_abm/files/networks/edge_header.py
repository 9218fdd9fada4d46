"""Decides whether an edge list has a header, and which columns hold the ends of an edge."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any

from ptm_abm.errors import InputError, brief, did_you_mean
from ptm_abm.files.frames import Frame
from ptm_abm.files.networks.links import STRENGTH, TIME
from ptm_abm.files.options import NetworkOptions, joined
from ptm_abm.files.table import SPACES, Row, Table, cell_at, column, extent, filled, split_words
from ptm_abm.files.wording import find, plain, shown, some, words

NAME_ENDS = "name the columns of the ends with network_columns"
_PAIRS = (
    "source target,from to,ego alter,sender receiver,sender recipient,src dst,src dest,src trg,"
    "src tgt,source destination,origin destination,tail head,follower followee,von nach,"
    "quelle ziel,source cible,origen destino"
)
_SHORT_PAIRS = (["i", "j"], ["u", "v"])
ROW_NAMES = re.compile(r"|unnamed0|index|rownames")
DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?\b.*|\d\d?[/.]\d\d?[/.]\d{4}\b.*|\d\d?:\d\d\b.*")
_ATTRIBUTE = re.compile(
    rf"{ROW_NAMES.pattern}|edgeid|key|type|label|{STRENGTH.pattern}|{TIME.pattern}"
)
PERSON = re.compile(
    r"(id|name|node|vertex|person|user|actor|agent|friend|neighbou?r|contact|partner|respondent)"
    r"(id|name)?\d?"
)
_FURTHER_TIE = re.compile(
    r"(friend|alter|target|contact|partner|neighbou?r|nominee|nomination|nom|choice|peer)[2-9]"
)
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Columns:
    """An edge list, and what its columns are taken for."""

    table: Table
    options: NetworkOptions
    line: int
    """The last row that is not data, or 0."""
    names: list[str]
    """The header's cells, if there is a header."""
    ends: tuple[int, ...]
    """The first names each of the others."""
    tie: int | None
    others: Sequence[int] = ()
    value: int | None = None
    clock: int | None = None
    way: int | None = None
    """Where Gephi writes whether an edge has a direction."""

    @cached_property
    def body(self) -> list[Row]:
        """The first rows of data."""
        return [row for row in self.table.head if row[0] > self.line]

    def cells(self, j: int) -> list[str]:
        return column(self.body, j)

    def name(self, j: int) -> str:
        """Return what an option would call the column."""
        return cell_at(self.names, j) if self.names else str(j + 1)

    def show(self, *positions: int) -> str:
        if self.names:
            return some([self.name(j) for j in positions])
        noun = "columns" if len(positions) > 1 else "column"
        return f"{noun} {some([j + 1 for j in positions])}"


def is_number(cell: str) -> bool:
    return len(cell) < 100 and bool(_NUMBER.fullmatch(cell))


def stated_header(table: Table, options: NetworkOptions) -> Row | None:
    """Return the row, or the comment in its place, with the names given or those of two ends."""
    head = table.head[: 1 if isinstance(table, Frame) else None]
    wanted = [x for x in (*options.columns, options.tie_column) if x and not x.isdecimal()]
    for i, (number, cells) in enumerate(head[:20]):
        if wanted:
            if filled(cells) > 1 and all(find(cells, name) for name in wanted):
                return number, cells
            continue
        ends, others = _named_ends(cells), [row for row in head[i + 1 :] if row[1] != cells]
        if not ends or (others and all(len(row) <= max(ends) for _, row in others)):
            continue  # a title may have "from" and "to" in it
        labels = column(others, ends[0]) + column(others, ends[1])
        if not all(cells[j] in labels for j in ends):
            return number, cells
    for number, cells in comment_headers(table):
        if wanted and all(find(cells, name) for name in wanted):
            return number, cells
        if not wanted and (ends := _named_ends(cells)) and abs(ends[0] - ends[1]) == 1:
            return number, cells
    return None


def comment_headers(table: Table) -> Iterator[Row]:
    """Yield the comments above the first row that have a name for each of its cells."""
    first, row = table.head[0]
    for number, comment in takewhile(lambda each: each[0] < first, table.comments()):
        text = comment.lstrip("#% \t")
        cells = split_words(text) if table.separator == SPACES else text.split(table.separator)
        if len(cells) == len(row) and ":" not in text:
            yield number, [cell.strip() for cell in cells]


def choose_columns(table: Table, header: Row | None, options: NetworkOptions) -> Columns:
    """Return the columns that the options or the header name, or refuse if they are in doubt."""
    head = table.head
    is_header = bool(header) or isinstance(table, Frame)
    full = [row for row in head if filled(row[1]) > 1]
    if not (full or header):
        raise InputError(
            f"{table.at(head[0][0])}, {shown(head[0][1][0])}, is not an edge; each row needs two "
            "nodes, with a space, tab, comma or semicolon between them."
        )
    number, first = top = header or (head[0] if is_header else full[0])
    rest = [row for row in head if row[0] > number]
    ends, tie = _told(first, max(len(cells) for _, cells in [top, *rest]), is_header, options)
    used = [j for j in range(len(first)) if any(column([top, *rest], j))]
    place, paired = table.at(number), _named_ends(first) if header else None
    if not ends:
        _refuse_other_tables(first, used, place, paired)
    is_header = is_header or _is_header(table, top, rest, used, ends)
    if top != head[0] and not is_header:
        raise InputError(
            f"{table.at(head[0][0])}, {shown(''.join(head[0][1]))}, may be a title, a count or a "
            "node; put # before it, or a header such as 'source,target' above the edges."
        )
    if not ends:
        free = [j for j in used if j != tie]
        ends = list(paired or (_other_ends(first, rest, free, place) if is_header else free[:2]))
    if len(ends) < 2 or tie in ends:
        raise InputError(f"network_tie_column={shown(options.tie_column)} is one of the two ends.")
    return Columns(table, options, *(top if is_header else (0, [])), tuple(ends), tie)


def _told(first: list[str], width: int, is_header: bool, options: NetworkOptions) -> Any:
    """Return the positions of the ends and of the tie column, as far as the options give them."""
    given = options.columns
    # Names come before numbers, as in a DataFrame with the columns 0, 1 and 2.
    named = is_header and all(name in first for name in given)

    def is_position(name: str) -> bool:
        return name.isdecimal() and len(name) < 9 and 1 <= int(name) <= width

    def position(option: str, name: str) -> int:
        found = find(first, name) if named or not name.isdecimal() else []
        if not found and is_position(name):
            return int(name) - 1
        if len(found) != 1:
            raise InputError(
                f"{option}={shown(name)} is {'more than one' if found else 'not a'} column; give "
                f"a number from 1 to {width}, or a name if these are names: "
                f"{some([cell for cell in first if cell], 30)}.{did_you_mean(name, first)}"
            )
        return found[0]

    if named and all(map(is_position, given)) and any(first.index(x) != int(x) - 1 for x in given):
        raise InputError(
            f"network_columns={joined(given)} may mean the columns with these names, or those "
            f"with these numbers from 1; give the columns, {some(first, 8)}, words as names."
        )
    ends = [position("network_columns", name) for name in given]
    tie = position("network_tie_column", options.tie_column) if options.tie_column else None
    if len({*ends, tie}) <= len(ends):
        raise InputError("network_columns and network_tie_column name one column twice.")
    return ends, tie


def names_ties(cells: list[str]) -> bool:
    """Whether the row is the header of an edge list or of a nomination table."""
    return bool(_named_ends(cells)) or any(_FURTHER_TIE.fullmatch(plain(cell)) for cell in cells)


def _refuse_other_tables(cells: list[str], used: list[int], place: str, ends: Any) -> None:
    """Refuse Gephi's nodes, and a survey with friend1, friend2, ..., which would lose ties."""
    names = [plain(cell) for cell in cells]
    if not ends and [names[j] for j in used[:2]] in (["id", "label"], ["id", "name"]):
        raise node_list_refusal(cells)
    people = [j for j, name in enumerate(names) if not _ATTRIBUTE.fullmatch(name)]
    second = ends and f"{names[ends[1]]}2"
    # Without a named target, the first two columns may be the ends, as friend1 and friend2.
    later = people if ends else people[2:]
    if further := [j for j in later if names[j] == second or _FURTHER_TIE.fullmatch(names[j])]:
        stem = names[further[0]][:-1]
        alike = (j for j in people if names[j].rstrip("0123456789") == stem)
        example = joined(cells[j] for j in dict.fromkeys([*(ends or people[:1]), *alike]))
        raise InputError(
            f"the header in {place}, {some(cells, 8)}, has several targets; name first who "
            f"chooses and then all who are chosen, as in network_columns={brief(example)}."
        )


def node_list_refusal(names: list[str]) -> InputError:
    return InputError(
        f"its header, {some(names, 8)}, may be that of a list of nodes, with a row for each; "
        f"give the table of edges, or {NAME_ENDS}."
    )


def _named_ends(cells: list[str]) -> tuple[int, int] | None:
    """Return the columns with names that can only be a header's, such as From and To."""
    exact = [plain(cell) for cell in cells]
    stems = [re.sub(r"^(node|id)|(node)?(id|name|label)?$", "", name) for name in exact]
    for names in (exact, stems):
        for pair in _PAIRS.split(","):
            source, target = pair.split()
            if source in names and target in names:
                return names.index(source), names.index(target)
    return None


def _is_header(table: Table, row: Row, rest: list[Row], used: list[int], told: list[int]) -> bool:
    """Judge the first row by its cells at the ends, which the user may have `told` by number."""
    number, first = row
    if not first[used[0]] and rest:  # over the row numbers that pandas and R write
        return True
    ends = told[:2] or used[:2]
    pair = [cell_at(first, j) for j in ends]
    if pair == ["0", "1"] and rest and not any(map(is_number, column(rest, 0) + column(rest, 1))):
        return True  # pandas numbers the columns that have no names
    if any(map(is_number, pair)) or not rest or not all(pair):
        return False
    others = (cells for n, cells in table.rows() if n > number)
    if any(label in cells for cells in others for label in pair):
        return False
    for j in used:
        below = [cell for cell in column(rest, j) if cell]
        is_given = first[j] and plain(first[j]) not in ("na", "nan")
        if is_given and below and all(map(is_number, below)):
            return not is_number(first[j])
    names = [plain(cell) for cell in pair]
    forms = {_form(cell) for j in ends for cell in column(rest, j)}
    if all(_form(cell) in forms and (len(cell) == 1 or "0" in _form(cell)) for cell in pair):
        if names not in _SHORT_PAIRS:
            return False
    elif _twins(*pair) or names in _SHORT_PAIRS or all(map(PERSON.fullmatch, names)):
        return True
    if told and (len(used) == 2 or any(first[j] in column(rest, j) for j in used)):
        return False  # in two columns, numbers can be meant to say nothing else
    if table.separator == SPACES and len(used) > 2 and not told:
        return False  # and it is then refused, for labels with spaces
    as_edge = "give network_columns=1,2" if len(used) == 2 else "add a header above it"
    raise InputError(
        f"{table.at(number)}, {some(pair)}, may be a header or an edge, since neither name comes "
        f"again; if it is a header, name the ends, as in network_columns={brief(joined(pair))}, "
        f"and if it is an edge, {as_edge}."
    )


def _other_ends(names: list[str], rest: list[Row], used: list[int], place: str) -> list[int]:
    """Return the two columns that are left when weights, times and row numbers are set aside."""
    simple = [plain(name) for name in names]
    left = [j for j in used if len(used) == 2 or not _ATTRIBUTE.fullmatch(simple[j])]
    if len(left) > 2 and _twins(names[left[0]], names[left[1]]):
        left = left if _twins(names[left[0]], names[left[2]]) else left[:2]
    elif [simple[j] for j in left[:2]] in _SHORT_PAIRS and "k" not in simple:
        left = left[:2]
    numeric = {all(map(is_number, filter(None, column(rest, j)))) for j in left}
    has_one_end = len(numeric) > 1 and any(simple[j] in re.split("[ ,]", _PAIRS) for j in left)
    amounts = rf".*(income|wage|salary).*|(?!w$)({STRENGTH.pattern})|time(stamp)?|date"
    if len(left) != 2 or has_one_end or any(re.fullmatch(amounts, simple[j]) for j in left):
        raise InputError(
            f"the header in {place}, {some(names[: extent(names)], 8)}, fits neither an edge list "
            f"nor a square matrix; {NAME_ENDS}, or give a matrix the same labels above and "
            "beside it."
        )
    return left


def _twins(a: str, b: str) -> bool:
    """Whether two names differ only by a last digit or letter, as node1 and node2 do."""
    first, second = words(a), words(b)
    return len(first) > 1 and first[:-1] == second[:-1] and len(first[-1] + second[-1]) == 2


def _form(label: str) -> str:
    return "a" if len(label) == 1 and label.isalpha() else re.sub(r"\d+", "0", label)
