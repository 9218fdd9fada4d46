"""Reads amounts of money as people write them, with one decimal sign for a whole column."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptm_abm.errors import InputError
from ptm_abm.files.wording import shown

_MISSING = re.compile(
    r"|n/?a|n\.a\.?|nan|null|none|missing|<na>|#n/a|#null!|\\n|\.\.?|\.[a-z]", re.IGNORECASE
)
_CURRENCY = (
    r"[A-Z]{0,2}[$£¥￥\u20a0-\u20c0฿]|(?i:kr|zł|kč|ft|lei|s?fr|rs|rp|руб|грн|euros?|dollars?)\.?|"
    "R|円|元|원|USD|EUR|GBP|JPY|CNY|RMB|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|RUB|UAH|TRY|"
    "INR|BRL|MXN|ARS|CLP|COP|ZAR|KRW|IDR|ILS|SGD|HKD"
)
_AMOUNT = re.compile(
    rf"(?P<sign>[-+(]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[-(]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?(?:[eE][-+]?\d+)?|(?<=.)-|-(?=.))(?:[.,]-{0,2})?"
    rf" ?(?P<after>{_CURRENCY})?(?P<end>[-)]?)"
)
_LOOKALIKES = str.maketrans("\u202f\u2009’−–—．，", "  '---.,")
_NUMBER = {
    point: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}([{other}' ])\d{{3}}(?:\1\d{{3}})*"
        rf"|[1-9]\d?(?:,\d\d)+,\d{{3}})(?:[{point}]\d+)?(?:[eE][-+]?\d+)?"  # the last as in India
    )
    for point, other in (".,", ",.")
}


class Stored(str):
    """The text of a number that a file stores as a number, so that its point is a point."""

    __slots__ = ()


class _Amount(NamedTuple):
    with_point: float | None
    """The value if "." is the decimal sign, or None if the text rules that out."""
    with_comma: float | None
    currency: str = ""


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_amount(cell: str) -> bool:
    return _parse(cell) is not None


def read_amounts(
    cells: Sequence[str], place: Callable[[int], str], separator: str, are_incomes: bool = False
) -> tuple[NDArray[np.float64], list[str]]:
    """Return the values, with NaN for those missing, and remarks on how they were read.

    `place(i)` names the row of cell i, and `separator` is the sign between the file's columns.
    """

    def has(i: int) -> str:
        return f"{place(i)} has {shown(str(cells[i]))}"

    by_point, by_comma = [], []
    first: dict[str, int] = {}  # the first cell of each kind
    currencies: dict[str, int] = {}
    for i, cell in enumerate(cells):
        amount = _parse(cell)
        if amount is None and not is_missing(cell):
            is_first = are_incomes and i == 0
            hint = " If it is the header, give it as income_column." if is_first else ""
            option = ", or list it in income_missing" if are_incomes else ""
            raise InputError(f"{has(i)}, {_why_unreadable(cell)}{option}.{hint}")
        point, comma, currency = amount or _Amount(math.nan, math.nan)
        by_point.append(point)
        by_comma.append(comma)
        if currency:
            currencies.setdefault(currency.casefold().rstrip("."), i)
        if point is None or comma is None:
            first.setdefault("," if point is None else ".", i)
        elif amount and point:
            first.setdefault("sure" if point == comma else "either", i)

    if len(currencies) > 1:
        i, j, *_ = currencies.values()
        raise InputError(f"{has(i)} but {has(j)}; give all amounts in one currency.")
    if "." in first and "," in first:
        raise InputError(
            f"{has(first['.'])} but {has(first[','])}; use one decimal sign throughout."
        )
    sign = "," if "," in first else "."
    if "either" in first and not first.keys() & {".", ","}:
        i = first["either"]
        written = "," if "," in cells[i].translate(_LOOKALIKES) else "."
        if currencies or (separator == "," and written == ","):  # money has no three decimals
            sign = "," if written == "." else "."
        elif separator != "," or "sure" in first:
            low, high = sorted(value or 0 for value in (by_point[i], by_comma[i]))
            raise InputError(
                f"{has(i)}, which may be {low:g} or {high:.0f}, and no other value tells which; "
                f"type {'.00' if written == ',' else ',00'} after it if it is {high:.0f} and 0 if "
                "it is not, or store the amounts as numbers in an xlsx file."
            )
    values = np.array([value or 0.0 for value in (by_point if sign == "." else by_comma)])
    example = first.get("either", first.get(","))
    if example is None:
        return values, []
    return values, [f"read {shown(cells[example])} as {values[example]:.15g}"]


def _parse(cell: str) -> _Amount | None:
    if cell.isdecimal() or isinstance(cell, Stored):
        return _Amount(float(cell), float(cell))
    whole, _, fraction = cell.partition(".")
    if whole.isdecimal() and fraction.isdecimal() and len(fraction) != 3:  # the usual case, quickly
        return _Amount(float(cell), None)
    match = len(cell) < 100 and _AMOUNT.fullmatch(" ".join(cell.translate(_LOOKALIKES).split()))
    if not match:
        return None
    currency = match["before"] or match["after"] or ""
    if match["digits"] == "-":  # how Excel's accounting format writes 0
        return _Amount(0.0, 0.0, currency) if currency else None
    negative = (match["sign"] + match["inner"] + match["end"]).strip("+")
    point, comma = (_number(match["digits"], sign, bool(negative)) for sign in ".,")
    return None if point is None and comma is None else _Amount(point, comma, currency)


def _number(digits: str, point: str, negative: bool) -> float | None:
    if not _NUMBER[point].fullmatch(digits) or digits.count(point) > 1:
        return None
    bare = re.sub(rf"[^\deE+{point}-]", "", digits).replace(",", ".")
    return -float(bare) if negative else float(bare)


def _why_unreadable(cell: str) -> str:
    if cell.startswith("="):
        return "a formula with no saved result; open the file in a spreadsheet and save it again"
    if not cell.translate(_LOOKALIKES).strip("-"):
        return "which may mean zero or missing; write 0 if it is zero"
    if re.match(r"\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{2,4}$|\d\d?:\d\d", cell):
        return "a date or time; format the column as numbers and type the amount again"
    return "which is not a number; correct it"
