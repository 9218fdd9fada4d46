"""What an income table may hold that the user did not mention: weights, brackets and codes."""

import re
from itertools import pairwise

import numpy as np

from ptm_abm.errors import InputError
from ptm_abm.files.amounts import Floats, is_amount, is_missing, suspected_codes
from ptm_abm.files.incomes.layout import Layout, are_brackets, names_income
from ptm_abm.files.wording import shown, some, words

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
    if names:
        return [
            f"counted each row once, though {some(names)} may be weights (income_weight_column)"
        ]
    if brackets:
        return ["counted each row once, though the rows look like brackets (income_weight_column)"]
    return []


def _as_ranges(lows: list[str], highs: list[str]) -> list[str]:
    """Join two columns if each row's range starts where the last ended."""
    bounds = [
        re.sub(r"[,.' ]", "", cell) for pair in zip(lows, highs, strict=True) for cell in pair
    ]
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
