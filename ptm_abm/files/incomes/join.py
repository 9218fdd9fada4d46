"""Finds each node's row in an income table."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from ptm_abm.errors import InputError
from ptm_abm.files.incomes.layout import Layout
from ptm_abm.files.incomes.rows import collect
from ptm_abm.files.text import tidy
from ptm_abm.files.wording import count, likeness, plain, shown, some


def rows_of_nodes(
    ids: list[str], usable: NDArray[np.bool_], nodes: tuple[str, ...], remarks: list[str]
) -> NDArray[np.intp]:
    """Return the position of each node's row, which must be a `usable` one."""
    labels = [tidy(node).strip() for node in nodes]
    known = set(labels)
    if len(known) < len(labels):
        raise InputError(
            f"several nodes have the same label as text: {some(_repeated(labels))}; relabel them."
        )
    # An apostrophe is what `write_csv` puts before a label such as @ann.
    ids = [cell if cell in known else re.sub(r"^'(?=[-=+@])", "", cell) for cell in ids]
    if repeated := _repeated(ids):
        raise InputError(f"several rows have the same id: {some(repeated)}; keep one for each.")
    by_id = {ids[i]: i for i in np.flatnonzero(usable).tolist()}
    spare = [cell for cell in ids if cell not in known]
    unmatched = f"{count(len(spare), 'row')} with no node: {some(spare)}"
    if lacking := [label for label in labels if label not in by_id]:
        alike = {likeness(cell): cell for cell in spare}
        near = next((label for label in lacking if likeness(label) in alike), None)
        advice = "add their incomes, or take them out of the network"
        if near is not None:
            pair = f"{shown(alike[likeness(near)])} is not {shown(near)}"
            advice = f"spell the ids as the labels are spelled: {pair}"
        raise InputError(
            f"there is no income for {count(len(lacking), 'node')}: {some(lacking, 10)}"
            f"{f' (and {unmatched})' if spare else ''}; {advice}."
        )
    if spare:
        remarks.append(f"left out {unmatched}")
    return np.array([by_id[label] for label in labels], dtype=np.intp)


def unused_ids(layout: Layout, taken: tuple[int | None, ...], nodes: tuple[str, ...]) -> list[str]:
    """Return a remark on a column that tells the rows apart and mostly holds the nodes' labels."""
    labels = [likeness(node) for node in nodes]
    known, remarks = set(labels), []
    for j, (name, cells) in enumerate(zip(layout.names, layout.head(), strict=True)):
        top = set(map(likeness, cells))
        if j in taken or len(top) < 0.9 * len(cells):
            continue
        if top & known or plain(name).endswith(("id", "name")):
            ids = list(map(likeness, collect(layout, [j], []).cells(j)))
            if ids != labels and 2 * len(known.intersection(ids)) > min(len(ids), len(known)):
                option = (
                    f"income_id_column={shown(name)}" if name else "a header, as income_id_column,"
                )
                remarks.append(
                    f"did not use column {shown(name or j + 1)}, which holds the nodes' labels, so "
                    f"citizens may get each other's incomes ({option} gives each her own)"
                )
    return remarks


def _repeated(cells: list[str]) -> list[str]:
    return [cell for cell, times in Counter(cells).items() if cell and times > 1]
