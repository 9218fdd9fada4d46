"""What an income table may hold that the user did not mention: ids, weights, brackets and codes."""

import re
from itertools import chain, pairwise

import numpy as np

from ptm_abm.errors import InputError
from ptm_abm.files.amounts import Floats, is_amount, is_missing, suspected_codes
from ptm_abm.files.incomes.layout import Layout, are_brackets, names_income
from ptm_abm.files.incomes.rows import collect
from ptm_abm.files.wording import likeness, plain, shown, some, words

_WEIGHT = re.compile(
    r".*(weigh|wgt|wght|gewicht|hochrech).*|wt.*|.*wt|poids|pond.*|peso|fexp|factor|pw"
)
_COUNT = re.compile(
    r"counts?|freq(uency)?|returns|households|families|persons|people|population|taxpayers|filers"
    r"|individuals|units|anzahl|steuerpflichtige|effectifs?|nombre|foyers"
)
_OF_BRACKETS = re.compile(r"n|no|num|number|share|percent|pct|cases|total")


def unused_weights(layout: Layout, index: int) -> list[str]:
    """Return remarks on columns that look like weights; refuse a table by bracket that has one."""
    if declared := layout.table.weight:
        remedy = f"income_weight_column={shown(declared)}"
        return [f"counted each row once, though the file declares weights ({remedy} uses them)"]
    head = layout.head()
    columns = [[cell for cell in cells if not is_missing(cell)] for cells in head]
    bounds = (_as_ranges(*pair) for pair in pairwise(head))
    brackets = next((cells for cells in (*columns, *bounds) if are_brackets(cells)), None)
    patterns = [_WEIGHT, _COUNT, *([_OF_BRACKETS] if brackets else [])]
    names = [
        name
        for j, (name, cells) in enumerate(zip(layout.names, columns, strict=True))
        if j != index and cells and all(map(is_amount, cells))
        if name in ("n", "N")
        or (name.lower() == "number" and j > index)
        or any(p.fullmatch(word) for p in patterns for word in words(name) if word != "growth")
        if not (brackets and names_income(name) and "total" in words(name))
    ]
    if brackets and names:
        raise InputError(
            f"its rows look like brackets, as {shown(brackets[0])} does, and not like persons; "
            f"name the column that counts each bracket's citizens, {some(names)}, as "
            "income_weight_column."
        )
    doubt = f"{some(names)} may be weights" if names else "the rows look like brackets"
    remark = f"counted each row once, though {doubt} (income_weight_column)"
    return [remark] if names or brackets else []


def _as_ranges(lows: list[str], highs: list[str]) -> list[str]:
    """Join two columns if each row's range starts where the last ended."""
    bounds = [re.sub(r"[,.' ]", "", cell) for cell in chain(*zip(lows, highs, strict=True))]
    if len(lows) < 3 or not all(x.isdecimal() and len(x) < 19 for x in bounds[1:-1]):
        return []
    steps = np.diff(list(map(int, bounds[1:-1])))
    follow = set(steps[::2]) <= {0, 1} and (steps[1::2] > 99).all()
    return [f"{a or 0} to {b or a}" for a, b in zip(lows, highs, strict=True)] if follow else []


def codes_or_brackets(layout: Layout, index: int, values: Floats, rounded: bool) -> list[str]:
    labelled = layout.table.value_labels.get(layout.names[index], {})
    distinct = np.unique(values[np.isfinite(values)])
    if len(distinct) > 1 and all(value in labelled for value in distinct):
        example = f"{distinct[0]:.15g} is {shown(labelled[distinct[0]])}"
        return [f"every income has a label ({example}), so these look like brackets, not amounts"]
    return suspected_codes(values, labelled, "income_missing", rounded)


def unused_ids(layout: Layout, taken: tuple[int | None, ...], nodes: tuple[str, ...]) -> list[str]:
    """Return a remark on a column that tells the rows apart and mostly holds the nodes' labels."""
    labels = [likeness(node) for node in nodes]
    known, remarks = set(labels), []
    for j, (name, cells) in enumerate(zip(layout.names, layout.head(), strict=True)):
        top = set(map(likeness, cells))
        if j in taken or len(top) < 0.9 * len(cells):
            continue
        if top & known or plain(name).endswith(("id", "name")):
            ids = list(map(likeness, collect(layout, [j]).cells(j)))
            if ids != labels and 2 * len(known.intersection(ids)) > min(len(ids), len(known)):
                option = f"income_id_column={shown(name)}" if name else "income_id_column"
                remarks.append(
                    f"did not use column {shown(name or j + 1)}, which holds the nodes' labels, so "
                    f"citizens may get each other's incomes ({option} gives each her own)"
                )
    return remarks
