"""Refuses a table whose two ends are in doubt, until `network_columns` names them."""

import re
from dataclasses import replace
from itertools import combinations

from ptm_abm.errors import InputError, brief
from ptm_abm.files.frames import Frame, cell_of, texts
from ptm_abm.files.networks.edge_header import (
    DATE,
    NAME_ENDS,
    PERSON,
    ROW_NAMES,
    Columns,
    comment_headers,
    is_number,
)
from ptm_abm.files.options import NetworkOptions, joined
from ptm_abm.files.table import Table, column
from ptm_abm.files.wording import plain, shown, some, words


def check_index(table: Table, columns: Columns) -> None:
    """An index is set aside only if it has no name and holds numbers or dates, and is no end."""
    index = [j for j, name in enumerate(columns.names) if ROW_NAMES.fullmatch(plain(name))]
    index = [j for j in index if j not in columns.ends]
    body = [row for row in table.head if row[0] > columns.line]
    counters = [j for j in index if all(map(_is_counter, column(body, j)))]
    doubtful = [
        j for j in dict.fromkeys([*table.index, *index]) if j not in (*counters, columns.tie)
    ]
    if doubtful and doubtful != list(columns.ends):
        pair = list(dict.fromkeys([*doubtful, *columns.ends]))[:2]
        example = joined(columns.name(j) or j + 1 for j in pair)
        raise InputError(
            f"its index, with {some(column(body, doubtful[0]), 3)}, may hold an end of the ties; "
            f"name who chooses and then who is chosen, as in network_columns={brief(example)}."
        )


def _is_counter(cell: str) -> bool:
    return not cell or is_number(cell) or bool(DATE.fullmatch(cell))


def check_node_list(table: Table, columns: Columns) -> None:
    """Refuse a row for each person, if the next column is not called a person and names none."""
    names = columns.names or next((cells for _, cells in comment_headers(table)), [])
    body = [row for row in table.head if row[0] > columns.line]
    if len(names) <= max(columns.ends) or len(body) < 2:
        return
    first, second = (names[j] for j in columns.ends)
    own, other = (column(body, j) for j in columns.ends)
    is_key = _is_person(first) or plain(first) == "index"
    is_peer = _is_person(second) and not re.fullmatch("id|name", plain(second))
    names_one = not all(map(is_number, {*own} & {*other}))
    if is_key and len({*own}) == len(own) and not (is_peer or names_one or first == second):
        raise InputError(
            f"its header, {some(names, 8)}, may be that of a list of nodes, with a row for each; "
            f"give the table of edges, or {NAME_ENDS}."
        )


def _is_person(name: str) -> bool:
    return bool(PERSON.fullmatch(plain(name))) or words(name)[-1:] == ["id"]


def by_value_labels(table: Table, columns: Columns, options: NetworkOptions) -> Table:
    """Where one code is two people, or the reverse, go by the labels if the ends are named."""
    if not isinstance(table, Frame) or not (clash := _clash(table, columns, options)):
        return table
    if not options.columns:
        example = joined(map(columns.name, columns.ends))
        raise InputError(
            f"its ends have value labels that disagree: {clash}; give network_columns="
            f"{brief(example)} to go by the labels, or list a code for nobody in network_missing."
        )
    remark = f"went by the ends' value labels, since {clash}"
    labels = {j: _labels(table, j, options) for j in columns.ends}
    return replace(table, decoded=labels, remarks=[*table.remarks, remark])


def _labels(table: Frame, j: int, options: NetworkOptions) -> dict[str, str]:
    labels = table.value_labels.get(table.names[j], {})
    found = {cell_of(code): cell_of(label) for code, label in labels.items()}
    return {code: label for code, label in found.items() if code not in options.missing}


def _clash(table: Frame, columns: Columns, options: NetworkOptions) -> str:
    """Describe a code with two labels, or a label with two codes, in two of the ends."""
    labels = {j: _labels(table, j, options) for j in columns.ends}
    for i, j in combinations(columns.ends, 2):
        if labels[i] == labels[j]:
            continue
        here, there = (dict.fromkeys(texts(series)) for series in table.series([i, j]))
        one, other = columns.show(i), columns.show(j)
        for code in here:
            if code in there and (a := labels[i].get(code)) and labels[j].get(code, a) != a:
                return f"{code} is {shown(a)} in {one} but {shown(labels[j][code])} in {other}"
        codes = {labels[j].get(code, code): code for code in there}
        for code in here:
            if (twin := codes.get(name := labels[i].get(code, code), code)) != code:
                return f"{shown(name)} is {code} in {one} but {twin} in {other}"
    return ""
