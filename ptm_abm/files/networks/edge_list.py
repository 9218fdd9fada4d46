"""Reads a table with one edge in each row, or one node and those that it names."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, takewhile

from ptm_abm.errors import InputError
from ptm_abm.files.amounts import number
from ptm_abm.files.frames import Frame
from ptm_abm.files.networks import edge_doubts as doubts
from ptm_abm.files.networks import edge_header, labels
from ptm_abm.files.networks.adjacency import read_matrix
from ptm_abm.files.networks.edge_header import DATE, NAME_ENDS, Columns, choose_columns, is_number
from ptm_abm.files.networks.links import STRENGTH, TIME, Links, Listing, numbered
from ptm_abm.files.options import NetworkOptions
from ptm_abm.files.table import SPACES, Row, Table, TextTable, column, extent, filled
from ptm_abm.files.wording import count, if_any, plain, shown, some

MAX_COLUMNS = 1000
_MOST_PERIODS = 10_000  # that are counted
_KONECT = re.compile(r"% *(a?sym|bip)\b.*(?:\n% *(\d{1,18}) +(\d{1,18}) +(\d{1,18}))?")
_SIDES = {"bip": ("left ", "right ")}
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
        if not links.value_name and len(values) == len(links.ties):
            links.ties.value, links.value_name = values, name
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
    table = TextTable(text, f"(?!{labels.SPREADSHEET_ERROR})[#%]")
    if table.separator in ("\t", ","):
        rows = [cells for _, cells in table.head]
        if options.columns and min(map(len, rows), default=0) > 2:  # "9 000" may be a time
            return table
        two_in_one = [_starts_with_two_numbers(cells) for cells in rows]
        numbered_nodes = all(cells[0][:1].isdecimal() for cells in rows[1:])
        if any(two_in_one) and numbered_nodes and (table.separator == "\t" or all(two_in_one[1:])):
            return TextTable(table.text, table.comment, SPACES)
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
        return _adjacency_list(table, options)
    if konect := _KONECT.match(preamble):
        return _konect(table, konect, options)
    if not (options.columns or isinstance(table, Frame)):
        doubts.check_multiline(table)
    header = edge_header.stated_header(table, options)
    if not (header or options.columns) and (matrix := read_matrix(table, options)):
        return matrix
    return _edge_list(doubts.settle_short_header(choose_columns(table, header, options)), preamble)


def _edge_list(columns: Columns, preamble: str) -> Links:
    """Read the edges, unless the table may mean something else."""
    table, options = columns.table, columns.options
    is_guess = not (columns.names or options.columns)
    if is_guess:
        doubts.check_unnamed(columns)
    links = _edges(labels.by_value_labels(columns))
    edges = len(links.ties)
    if is_guess:
        doubts.check_counts_line(table, links.labels, edges)
    is_wide = len(table.head[-1][1]) > 2 and not options.columns
    if edges > 1 and is_wide and set(links.labels) <= {"0", "1"}:
        raise InputError(
            "its only nodes would be 0 and 1, so it may be a matrix that is not square; give a "
            "matrix a row and a column for each node, with the same labels above and beside it."
        )
    if not (options.columns or edge_header.names_ties(columns.names)):
        doubts.check_index(columns)
        doubts.check_node_list(columns)
    if tags := doubts.hashtag_rows(table, columns.line, links.labels):
        return _with_hashtags(table, tags, ",".join(str(j + 1) for j in columns.ends), options)
    if snap := re.search(r"Nodes: (\d{1,18}),?\s+Edges: (\d{1,18})", preamble):
        nodes, stated = int(snap[1]), int(snap[2])
        if nodes != len(links.labels) or edges not in (stated, 2 * stated):
            links.remarks.append(f"its comment says otherwise: {nodes:,} nodes, {stated:,} edges")
    if columns.tie is None:
        doubts.check_dyads(links)
    links = labels.with_whole_numbers(labels.without_nobody(links, options))
    labels.check_cells(list(links.labels))
    return links


def _with_hashtags(table: Table, tags: dict[int, str], ends: str, options: NetworkOptions) -> Links:
    at, text = min(tags.items())
    if not (options.columns and isinstance(table, TextTable)):
        raise InputError(
            f"line {at}, {shown(text)}, may be a comment or an edge; give network_columns={ends} "
            f"to read such lines as edges, or put a space after the {text[0]} of a comment."
        )
    sample = table if table.head else TextTable("\n".join(tags.values()), "$^")
    whole = TextTable(table.text, table.comment, sample.separator, {*tags, *table.data})
    links = read_table(whole, options)
    links.remarks.append(f"took {count(len(tags), 'line')} like {shown(text)} as edges")
    return links


def _edges(columns: Columns, konect: str = "") -> Links:
    """`konect` is the kind that a KONECT file states; the two sides of a "bip" count from 1."""
    table, options, model = columns.table, columns.options, _model_row(columns)
    columns = _with_others(columns, len(model), konect)
    (s, *targets), value, clock, way = columns.ends, columns.value, columns.clock, columns.way
    left, right = _SIDES.get(konect, ("", ""))
    listing = Listing(options, table.at, table.separator, table.prefers_point or bool(konect))
    lone: list[str] = []
    periods: set[str] = set()
    for at, cells in _even_rows(columns, model, konect):
        if clock is not None and len(periods) < _MOST_PERIODS:
            periods.add(cells[clock])
        weight = "" if value is None else cells[value]
        mutual = way is not None and cells[way].lower() == "undirected"
        is_lone = True
        for t in targets:
            if cells[s] and cells[t]:
                listing.add(left + cells[s], right + cells[t], weight, at, mutual)
                is_lone = False
        if is_lone:
            lone += (nodes := _lone_nodes(columns, at, cells))
            listing.add_nodes(left + node for node in nodes)

    links = listing.links("an edge list" if len(targets) == 1 else "a nomination list")
    links.value_name = "" if value is None else options.tie_column or columns.name(value)
    links.value_labels = {} if value is None else table.value_labels.get(columns.name(value), {})
    links.remarks[:0] = _on_columns(columns, periods - {""})
    links.remarks += if_any(len(lone), "row", "took {} with one label as a node: " + some(lone, 3))
    return links


def _model_row(columns: Columns) -> list[str]:
    """Return the row whose number of cells the others should have."""
    rows, names, is_told = [x for _, x in columns.body], columns.names, columns.options.columns
    if is_told and rows and all(len(cells) > len(names) for cells in rows):
        return max(rows, key=len) if len(columns.ends) > 2 else rows[0]
    model = names or doubts.uncommented(columns.table, rows[0])
    if len(model) > MAX_COLUMNS and not is_told:
        raise InputError(f"it has more than {MAX_COLUMNS:,} columns; {NAME_ENDS}.")
    return model


def _with_others(columns: Columns, width: int, konect: str) -> Columns:
    taken = (*columns.ends, columns.tie)
    others = [j for j in range(width) if j not in taken and any(columns.cells(j))]
    clock, value = next((j for j in others if _is_clock(columns, j, konect)), None), columns.tie
    if value is None:
        value = _strength(columns, [j for j in others if j != clock])
    way = next((j for j in others if plain(columns.name(j)) == "type"), None)
    return replace(columns, others=others, value=value, clock=clock, way=way)


def _even_rows(columns: Columns, model: list[str], konect: str) -> Iterator[Row]:
    """Yield the rows under the header, each with a cell in every column that is used."""
    used = [j for j in (*columns.ends, columns.value, columns.clock, columns.way) if j is not None]
    if isinstance(table := columns.table, Frame):
        yield from islice(table.rows(used), 1, None)
        return
    width = max(len(model), max(used) + 1)
    whole = [row for row in columns.body if len(row[1]) > 1]
    has_spaces = any(" " in cell for j in columns.ends for cell in column(whole, j))
    for at, cells in table.rows():
        if at <= columns.line or cells == columns.names:  # pasted text repeats its header
            continue
        if len(cells) != width:
            cells = doubts.uncommented(table, cells)
            if table.separator == "\t" and len(cells) == 1 and not has_spaces:
                cells = cells[0].split()  # a space was typed for the tab
            if not (konect or (len(columns.ends) > 2 and len(cells) < width)):
                _check_width(columns, at, cells, model)
            cells = (cells + [""] * width)[:width]
        yield at, cells


def _on_columns(columns: Columns, periods: set[str]) -> list[str]:
    remarks = [] if columns.names else ["found no header"]
    if columns.names or columns.options.columns:
        remarks.append(f"took the ends from {columns.show(*columns.ends)}")
    if columns.options.columns and not columns.names and not is_number(columns.cells(0)[0]):
        remarks.append(f"took {some(columns.body[0][1])} as the first row")
    remarks += columns.table.skipped(columns.line)
    named = [j for j in columns.others if columns.names and columns.name(j)]
    which = f" ({columns.show(*named)})" if named else ""
    remarks += if_any(len(columns.others), "other column", f"ignored {{}}{which}")
    if columns.clock is not None and len(periods) > 1:
        many = f"{len(periods):,}" if len(periods) < _MOST_PERIODS - 1 else "the"
        remarks.append(f"merged {many} time periods in {columns.show(columns.clock)}")
    return remarks


def _is_clock(columns: Columns, j: int, konect: str) -> bool:
    """Whether the column looks as if it tells when a tie held."""
    cells = [cell for cell in columns.cells(j) if cell]
    if all(map(DATE.fullmatch, cells)) or TIME.fullmatch(plain(columns.name(j))):
        return True
    is_early = j < min(columns.ends) or (konect and j == 3)
    is_stamp = (is_number(x) and (is_early or re.match(r"1\d{9}", x)) for x in cells)
    return not columns.names and all(is_stamp)


def _strength(columns: Columns, extras: list[int]) -> int | None:
    """Return the column whose zeros and negative numbers the note should mention."""
    merits = {}
    for j in extras:
        cells, name = columns.cells(j), plain(columns.name(j))
        is_numeric = any(cell and number(cell) is not None for cell in cells)
        is_key, is_named = re.match("id|key|index|$", name), bool(STRENGTH.fullmatch(name))
        if is_numeric and not is_key and (j > max(columns.ends) or is_named):
            is_signed = any(cell.startswith("-") for cell in cells)
            merits[j] = is_signed, is_named, set(map(number, cells)) - {None} == {0, 1}
    return max(merits, key=merits.__getitem__, default=None)


def _check_width(columns: Columns, at: int, cells: list[str], model: list[str]) -> None:
    if len(cells) == 1 or extent(cells) == extent(model):
        return
    table, rest = columns.table, cells[len(model) :]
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


def _lone_nodes(columns: Columns, at: int, cells: list[str]) -> list[str]:
    """Return the labels in a row with no edge, unless the row may be a note or a broken edge."""
    table, options = columns.table, columns.options
    nodes = [cells[j] for j in columns.ends if cells[j]]
    is_told = options.columns or options.missing or options.tie_column or not table.separator
    place = f"{table.at(at)}, {some(cells[: extent(cells)])}, lacks one end of its edge"
    if type(table) is Table and not cells[columns.ends[0]] and nodes and filled(cells) > 1:
        raise InputError(f"{place}; fill it in, also where cells are merged, or delete the row.")
    note = r"^\W*$|(?i:^total$)"
    if not is_told or filled(cells) < 2:  # beside other answers, "Lee, Ann" is no note
        note += r"|: |[;,|\t]|^\d+ \d+$"
    if any(re.search(note, label) for label in nodes if label not in options.missing):
        raise InputError(f"{place}; complete it, or put # before it if it is a note.")
    if not is_told and (any(cells[max(columns.ends) + 1 :]) or not nodes):
        raise InputError(f"{place}; {NAME_ENDS} if such a row names nobody.")
    return nodes


def _konect(table: Table, header: re.Match[str], options: NetworkOptions) -> Links:
    """Read a KONECT file, whose comments give its kind and, often, its size."""
    tie = "3" if options.tie_column == "weight" else options.tie_column
    told = replace(options, columns=options.columns or ("1", "2"), tie_column=tie)
    links = _edges(replace(choose_columns(table, (0, []), told), options=options), header[1])
    stated, *sizes = (int(size or 0) for size in header.group(2, 3, 4))
    sides = _SIDES.get(header[1], ("", ""))
    if any(sides):
        links.remarks.append("kept its two kinds of node apart, as 'left 1' and 'right 1'")
    declared = [side + n for side, size in zip(sides, sizes, strict=True) for n in numbered(size)]
    if set(links.labels) <= set(declared):
        links.labels = list(dict.fromkeys([*links.labels, *declared]))
    links.ties.mutual = header[1] != "asym"
    if len(links.ties) < stated:
        links.remarks.append(f"its comment says otherwise: {stated:,} edges")
    return links


def _adjacency_list(table: Table, options: NetworkOptions) -> Links:
    listing = Listing(options)
    for at, cells in table.rows():
        listing.add_nodes(nodes := [cell for cell in cells if cell])
        for other in nodes[1:]:
            listing.add(nodes[0], other, "", at)
    return labels.with_whole_numbers(listing.links("an adjacency list", value_name=""))
