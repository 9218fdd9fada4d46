"""Finds the header of an income table, and the column that is meant."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ptm_abm.errors import InputError, did_you_mean
from ptm_abm.files.amounts import is_amount, is_missing
from ptm_abm.files.frames import Frame
from ptm_abm.files.options import IncomeOptions
from ptm_abm.files.table import HEAD, SPACES, Table, TextTable, column, commonest, filled
from ptm_abm.files.wording import find, plain, shown, some, words

# "#N/A", "#1" and a column named "#" or "%" are data.
_COMMENT = r"[#%](?:[#%]| (?![,;|])|$|(?!N/A|NULL!)[^\W\d][^,;\t|!?\n]*$)"
_INCOME = re.compile(
    r"inc$|income|wage|salar|earning|^pay$|einkommen|gehalt|lohn|revenu|salaire|ingreso|renda"
    r"|reddito|inkom|dochód|доход"
)
_NOT_INCOME = re.compile(
    r"|id|hhid|pid|no|nr|number|row|rownames|index|unnamed0|node|key|code|serial|zip|age|year|wave|sex"
    r"|gender|weight|source|target|degree"
)
_RANGE = re.compile(
    r".*\d\S* ?(-|–|—|to|under|bis|à|a|<)( under| unter)? ?\D{0,4}\d.*|[\[(].*\d, ?.*[\])]"
    r"|(under|below|less than|up to|over|above|more than|unter|bis|über|[<>≤≥]=?) ?\D{0,4}\d.*"
    r"|.*\d\S* ?(\+|(and|or|und|et) \w+)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    table: Table
    line: int
    """The number of the header's row, or 0 if there is none."""
    names: list[str]

    def head(self) -> list[list[str]]:
        """Return the first cells of each column."""
        body = [row for row in self.table.head if row[0] > self.line]
        return [column(body, i) for i in range(len(self.names))]

    def describe(self, index: int) -> str:
        name = f"column {shown(self.names[index])}" if self.line else "a column with no header"
        kind = "table" if isinstance(self.table, Frame) else "sheet"
        return f"{name} of {kind} {shown(self.table.sheet)}" if self.table.sheet else name


def income_table(text: str, name: str | None) -> Table:
    """Cut the text into cells, but not at the commas or spaces inside a lone column's numbers."""
    table = TextTable(text, _COMMENT)
    if table.separator not in (",", SPACES):
        return table
    whole = TextTable(table.text, _COMMENT, separator="\n")
    lines = column(whole.head, 0)
    if table.separator == SPACES and any(f'"{line}"' in text for line in lines[1:] if "," in line):
        return TextTable(table.text, _COMMENT, ",")  # only between commas is a comma quoted
    is_value = [is_amount(line) or is_missing(line) for line in lines]
    start = is_value.index(True) if any(is_value) else len(lines)
    if sum(is_value) * 2 <= len(lines) - start or start == len(lines):
        return table if commonest(len(cells) for _, cells in table.head) > 1 else whole

    header = lines[start - 1] if start else ""
    if name and plain(header) == plain(name):
        return whole
    names = next((cells for n, cells in table.head if start and n == whole.head[start - 1][0]), [])
    body = [row for row in table.head if row[0] >= whole.head[start][0]]
    width = commonest(sum(map(is_amount, cells)) for _, cells in body)
    if table.separator == ",":
        if len(names) > 1 and (", " not in header or ", " in lines[start]):
            return table
        in_doubt = len(names) > 1 or (
            all(len(cells) > 1 for _, cells in body) and (not names or _counts(column(body, 0)))
        )
    else:
        in_doubt = width > 1 and (len(names) == width or not names)
        if in_doubt and names and (not all(is_value[start:]) or find(names, name or "")):
            return table
    if in_doubt:
        raise InputError(
            f"{table.at(body[0][0])}, {shown(lines[start])}, may be one number or several columns; "
            "put a header line above it, such as 'income' or 'id,income', and give income_column."
        )
    return whole


def chosen_tables(tables: Sequence[Table], name: str | None) -> Sequence[Table]:
    if name is None:
        return [table for table in tables if not table.is_aside]
    names = [table.sheet for table in tables]
    found = find(names, name) or [i for i in range(len(names)) if str(i + 1) == name]
    if len(found) != 1:
        have = f"choose among {some(names, 30)}" if any(names) else "it has one, so leave that out"
        raise InputError(f"income_table={shown(name)} is not one of its tables; {have}.")
    return [tables[found[0]]]


def choose_column(tables: Sequence[Table], options: IncomeOptions) -> tuple[Layout, int]:
    """Return the column that is named, or else the only one that can be meant."""
    name = options.column
    layouts = [_layout(table, name) for table in tables]
    if name is not None:
        return named_column(layouts, name, "income_column")
    found = [(layout, i) for layout in layouts for i in _candidates(layout, options)]
    likely = [(layout, i) for layout, i in found if names_income(layout.names[i])]
    if len(likely) == 1 and plain(likely[0][0].names[likely[0][1]]) in ("income", "incomes"):
        return likely[0]
    if len(found) == 1 and (found[0][0].names[found[0][1]] or not found[0][0].line):
        return found[0]
    if len(found) > 1:
        table = "" if found[0][0] is found[-1][0] else " or income_table"
        raise InputError(
            f"several columns may hold the incomes: {_listed(likely + found)}; "
            f"choose one with income_column{table}."
        )
    raise InputError(f"no column looks like incomes; {_columns(layouts)}, and give income_column.")


def named_column(layouts: Sequence[Layout], name: str, option: str) -> tuple[Layout, int]:
    found = [(layout, i) for layout in layouts for i in find(layout.names, name)]
    if len(found) > 1:
        places = ", ".join(layout.describe(i) for layout, i in found[:5])
        apart = found[0][0] is not found[-1][0]
        remedy = "choose one with income_table" if apart else "rename or delete all but one"
        raise InputError(f"{option}={shown(name)} fits {places}; {remedy}.")
    if not found:
        hint = did_you_mean(name, [cell for layout in layouts for cell in layout.names])
        raise InputError(f"{option}={shown(name)} is not a column; {_columns(layouts)}.{hint}")
    return found[0]


def _layout(table: Table, name: str | None) -> Layout:
    if isinstance(table, Frame):
        return Layout(table, *table.head[0])
    head = table.head
    numeric = [any(map(is_amount, cells)) for _, cells in head]
    # The data start at the first of two rows with numbers; a title may have a number too.
    pairs = enumerate(pairwise([*numeric, True]))
    start = next((i for i, pair in pairs if all(pair)), len(head))
    lone = all(filled(cells) == 1 for _, cells in head)
    if lone and any(numeric):
        start = numeric.index(True)
        while start and re.fullmatch(r"\W?\d\S*", "".join(head[start - 1][1])):
            start -= 1  # an unreadable amount, such as 12k, is no header
    options = [i for i in range(start) if not numeric[i] and not all(map(is_missing, head[i][1]))]
    if name is not None:
        top = head[: start + 20]
        named = [i for i, (_, cells) in enumerate(top) if find(cells, name)]
        options = [i for i in named if i <= start] or named[:1] or options

    def merit(i: int) -> tuple[int, ...]:
        number, cells = head[i]
        one_word = any(names_income(cell) and len(words(cell)) == 1 for cell in cells)
        is_alone = filled(cells) == 1 and filled(head[-1][1]) > 1
        no_gap = i + 1 < len(head) and head[i + 1][0] == number + 1
        return not is_alone, one_word, filled(cells), no_gap

    if not options:
        if lone:
            _check_first_amount(table)
        return Layout(table, 0, [""] * max((len(cells) for _, cells in head), default=0))
    return Layout(table, *head[max(options, key=merit)])


def _check_first_amount(table: Table) -> None:
    """Refuse a year, or the 0 with which pandas heads a column, above amounts with decimals."""
    cells = ["".join(cells) for _, cells in table.head]
    unlike_the_rest = len(cells) > 3 and not any(map(str.isdecimal, cells[1:]))
    if unlike_the_rest and re.fullmatch(r"0|(19|20)\d\d", cells[0]):
        raise InputError(
            f"{table.at(table.head[0][0])}, {cells[0]!r}, may be a header or an income; change it "
            "to 'income', or add that header above it."
        )


def _candidates(layout: Layout, options: IncomeOptions) -> list[int]:
    columns = layout.head()
    used = [i for i, cells in enumerate(columns) if any(cells)]
    if not layout.line:  # with more columns, the first row may be a header of years
        return used if len(used) == 1 else []
    found = []
    for i, (name, cells) in enumerate(zip(layout.names, columns, strict=True)):
        present = [cell for cell in cells if not is_missing(cell)]
        if present:
            numeric = sum(map(_is_like_amount, present)) * 2 >= len(present)
        else:
            numeric = len(layout.table.head) == HEAD  # the values may come further down
        if name:
            is_other = _NOT_INCOME.fullmatch(plain(name)) or words(name)[-1:] == ["id"]
        else:
            is_other = i == 0  # the index that pandas and R write
        if names_income(name) or (numeric and not is_other and not _counts(present)):
            found.append(i)
    traits = (name for name in options.traits if not names_income(name))
    others = (options.id_column, options.weight_column, layout.table.weight, *traits)
    taken = {i for name in others for i in find(layout.names, name or "")}
    taken |= {i for i in found if options.weight_column and are_brackets(columns[i])}
    return [i for i in found if i not in taken]


def _is_like_amount(cell: str) -> bool:
    """Whether the cell is meant as an amount, even one that will be refused, such as "12k"."""
    return is_amount(cell) or bool(re.match(r"(?!\d+[-/.]\d+[-/.]\d)(=|\W{0,2}\d)", cell))


def names_income(name: str) -> bool:
    return any(map(_INCOME.search, words(name))) and "share" not in words(name)


def are_brackets(cells: list[str]) -> bool:
    """Whether most cells are ranges that follow each other, unlike ids or persons' age groups."""
    ranges = [cell for cell in cells if len(cell) < 100 and _RANGE.fullmatch(cell)]
    if not 2 <= len(ranges) == len(set(ranges)) > len(cells) / 2:
        return False
    bounds = [re.findall(r"\d+", re.sub(r"[,.' ](?=\d{3}\b)", "", cell)) for cell in ranges]
    rising = [int(x) for pair in sorted(bounds, key=lambda pair: int(pair[0])) for x in pair]
    return rising == sorted(rising) or any(len(pair) == 1 for pair in bounds)


def _counts(cells: list[str]) -> bool:
    """Whether the cells count up in ones, as row numbers do."""
    if len(cells) < 2 or not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    return all(int(b) - int(a) == 1 for a, b in pairwise(cells))


def _listed(columns: Sequence[tuple[Layout, int]]) -> str:
    several_sheets = len({layout.table.sheet for layout, _ in columns}) > 1
    form = "{} (sheet {})" if several_sheets else "{}"
    names = (form.format(layout.names[i], layout.table.sheet) for layout, i in columns)
    return some(list(dict.fromkeys(names)), 30)


def _columns(layouts: Sequence[Layout]) -> str:
    named = [(layout, i) for layout in layouts for i, name in enumerate(layout.names) if name]
    return f"choose among {_listed(named)}" if named else "add a first row that names the columns"
