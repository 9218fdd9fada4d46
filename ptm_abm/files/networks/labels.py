"""Looks over a network's labels for codes, and for one node that is spelled in two ways."""

import math
import re
from dataclasses import replace
from itertools import combinations

import numpy as np

from ptm_abm.errors import InputError, brief
from ptm_abm.files.amounts import is_missing, number
from ptm_abm.files.frames import Frame, cell_of, texts
from ptm_abm.files.networks.edge_header import Columns, is_number
from ptm_abm.files.networks.links import Links
from ptm_abm.files.options import NetworkOptions, joined
from ptm_abm.files.wording import count, if_any, likeness, shown, some

SPREADSHEET_ERROR = r"#(?:N/A|(?:REF|VALUE|NUM|NULL|DIV/0)!|NAME\?)"
_AS_FLOAT = re.compile(r"-?(0|[1-9]\d{0,14})\.0|[1-9]e\+(0\d|1[0-4])")  # as pandas and R write
_NOBODY = re.compile(r"-+|\?|nobody|no ?one|unknown|refused|d/?k|-\d+(\.0)?", re.IGNORECASE)


def without_nobody(links: Links, options: NetworkOptions) -> Links:
    """Drop the labels that mean nobody with the ties to them, and the ties that are codes.

    Where 9 may be a code for no tie, node 9 is somebody if she has a row of her own.
    """
    if not options.missing:
        return links
    codes = {*options.missing, *(f"{code}.0" for code in options.missing if is_number(code))}
    numbers = []
    if links.is_matrix[0] or options.tie_column:
        numbers = [value for code in options.missing if (value := number(code))]
    naming = range(len(links.labels)) if links.is_matrix[0] else links.ties.source
    own = (str(links.labels[i]) for i in naming) if numbers else ()
    codes -= {label for label in own if label in codes and number(label) in numbers}
    if found := [label for label in links.labels if str(label) in codes]:
        before = len(links.ties)
        links = links.relabelled([None if str(label) in codes else label for label in links.labels])
        lost = count(before - len(links.ties), "tie")
        links.remarks.append(f"took {some(found, 30)} as nobody, and dropped {lost} to nobody")
    rounded = np.array(numbers, np.float32)  # Stata's floats have 99999999 as 1e8
    coded = np.isin(links.ties.value, [*numbers, *rounded])
    met = ", ".join(f"{code:g}" for code in np.unique(links.ties.value[coded]))
    links.remarks += if_any(coded.sum(), "time", f"took {met} as no tie, {{}}")
    return links.where(~coded)


def by_value_labels(columns: Columns) -> Columns:
    """Where one code is two people, or the reverse, go by the labels if the ends are named."""
    table, labels = columns.table, {}
    for j in columns.ends:
        said = table.value_labels.get(columns.name(j), {})
        named = {cell_of(code): cell_of(label) for code, label in said.items()}
        labels[j] = {code: x for code, x in named.items() if code not in columns.options.missing}
    if not isinstance(table, Frame) or not (clash := _clash(table, labels)):
        return columns
    if not columns.options.columns:
        example = joined(map(columns.name, columns.ends))
        raise InputError(
            f"its ends have value labels that disagree: {clash}; give network_columns="
            f"{brief(example)} to go by the labels, or list a code for nobody in network_missing."
        )
    remarks = [*table.remarks, f"went by the ends' value labels, since {clash}"]
    return replace(columns, table=replace(table, decoded=labels, remarks=remarks))


def _clash(table: Frame, labels: dict[int, dict[str, str]]) -> str:
    """Describe a code with two labels, or a label with two codes, in two of the ends."""
    for i, j in combinations(labels, 2):
        if labels[i] == labels[j]:
            continue
        here, there = (dict.fromkeys(texts(series)) for series in table.series([i, j]))
        one, other = shown(table.names[i]), shown(table.names[j])
        codes = {labels[j].get(code, code): code for code in there}
        for code in here:
            name = labels[i].get(code, code)
            if code in there and code in labels[i] and labels[j].get(code, name) != name:
                return f"{code} is {shown(name)} in {one} but {shown(labels[j][code])} in {other}"
            if codes.get(name, code) != code:
                return f"{shown(name)} is {code} in {one} but {codes[name]} in {other}"
    return ""


def with_whole_numbers(links: Links) -> Links:
    """Take 2.0 for 2, as pandas writes a column with a gap, if other labels have no point."""
    floats = {x for x in links.labels if not x.isalnum() and _AS_FLOAT.fullmatch(x)}
    others = [x for x in links.labels if x not in floats and is_number(x)] if floats else []
    if not others or not all(label.lstrip("-").isdecimal() for label in others):
        return links
    whole = {label: str(int(float(label))) for label in floats}
    links = links.relabelled([whole.get(label, label) for label in links.labels])
    links.remarks.append(f"read {shown(min(floats))} as {shown(whole[min(floats)])}")
    return links


def check_cells(labels: list[str]) -> None:
    """Refuse a label that is an error value, another label's number or a list of other labels."""
    known = set(labels)
    closes = any(label.endswith(")") and "(" not in label for label in labels)
    if (total := known & {"Total", "total", "TOTAL"}) and all(map(is_number, known - total)):
        raise InputError(f"{some(list(total))} stands among numbered nodes; delete a row of sums.")
    for label in labels:
        if label.isalnum():
            continue
        parts = re.split(" *[;,|] *" if re.search(r"[^\d ]", label) else " +", label)
        value = float(label) if is_number(label) and "," not in label else math.nan
        if re.fullmatch(SPREADSHEET_ERROR, label):
            fault = "a spreadsheet's error; correct the cell, or list it in network_missing"
        elif value.is_integer() and (whole := str(int(value))) != label and whole in known:
            fault = f"the same number as the node {whole!r}; write both in one way"
        elif len(parts) > 1 and known.issuperset(parts):
            fault = "a list of other nodes; give each edge a row of its own, or rename the node"
        elif closes and label.startswith("(") and ")" not in label:
            fault = "part of a label in brackets; put quotation marks round such labels"
        else:
            continue
        raise InputError(f"the node {shown(label)} is {fault}.")


def doubts(links: Links) -> list[str]:
    """Return remarks on the labels that may mean nobody, and on those that may be one node."""
    labels, ties, remarks = links.labels, links.ties, []
    codes = [x for x in labels if not x.isdecimal() and (is_missing(x) or _NOBODY.fullmatch(x))]
    if links.kind.endswith(" list"):  # a number that is only ever named, and lies apart
        silent = {labels[i] for i in ties.target[~np.isin(ties.target, ties.source)].tolist()}
        if odd := {x for x in silent if re.fullmatch(r"(0+|9+[6-9]|8{2,18}|7{2,18})(\.0)?", x)}:
            top = max((float(x) for x in labels if x not in odd and x.isdecimal()), default=0)
            codes += sorted(x for x in odd if not 0 < float(x) <= top + 1)
    if codes:
        noun = "a label" if len(codes) == 1 else "labels"
        remarks.append(f"kept {some(codes, 30)} as {noun} (network_missing lists any for nobody)")
    seen: dict[str, str] = {}
    twins = [(a, b) for b in labels if (a := seen.setdefault(likeness(b), b)) != b]
    if twins:
        more = f", and {len(twins) - 1:,} more such pairs" if len(twins) > 1 else ""
        remarks.append(f"kept {shown(twins[0][0])} and {shown(twins[0][1])} as two nodes{more}")
    return remarks
