"""Reads incomes and weights as people write them, with one decimal sign for a whole column."""

import math
import re
from array import array
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptm_abm.errors import InputError
from ptm_abm.files.wording import shown

Floats = NDArray[np.float64]
IN_WORDS = {"true": "1", "false": "0", "yes": "1", "no": "0"}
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
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?(?:\.?[eE][-+]?\d+)?|(?<=.)-|-(?=.))(?:[.,]-{0,2})?"
    rf" ?(?P<after>{_CURRENCY})?(?P<end>[-)]?)"
)
_LOOKALIKES = str.maketrans("\u202f\u2009’−–—．，", "  '---.,")
_NUMBER = {
    point: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}([{other}' ])\d{{3}}(?:\1\d{{3}})*"
        rf"|[1-9]\d?(?:,\d\d)+,\d{{3}})(?:[{point}]\d*)?(?:[eE][-+]?\d+)?"  # the last as in India
    )
    for point, other in (".,", ",.")
}
_SURE_CODE = re.compile(r"9{4,}[6-9]|9{4,}\.9+|-([1-9]|9{2,}[6-9]?|9[6-8]|8{2,}|7{2,})")
_CODE = re.compile(r"9{2,}[5-9]?|9{4,}\d\d?|9{3,}\.9+|8{4,}|7{4,}")  # if above all amounts
_ROUNDED_NINES = {float(np.float32(10**k)) for k in range(6, 13)}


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


@lru_cache(4096, typed=True)
def number(cell: str) -> float | None:
    """Return a lone cell's value, sure only in its sign: TRUE and yes are 1, and "" is 0."""
    try:
        value: float | None = float(IN_WORDS.get(cell.lower(), cell or "0"))
    except ValueError:
        amount = None if cell.isalnum() else _parse(cell)  # R1 is a label, and not one rand
        value = (amount.with_point or amount.with_comma or 0.0) if amount else None
    return value if value is None or math.isfinite(value) else None


@dataclass
class Amounts:
    """Gathers the cells of a column or matrix, since any of them may tell the decimal sign."""

    place: Callable[[int], str]
    """Names the row with this number."""
    separator: str = ""
    """The sign between the file's columns."""
    option: str = ""
    """The one that lists codes for a missing value."""
    prefers_point: bool = False
    """Whether programs write the format, so that 1.250 is a decimal if no other cell tells."""

    def __post_init__(self) -> None:
        self._by_point, self._by_comma = array("d"), array("d")
        self._first: dict[str, tuple[int, str, int]] = {}  # of each kind: row, cell and position
        self._currencies: dict[str, str] = {}

    def add(self, cell: str, row: int) -> None:
        amount = _parse(cell)
        point, comma, currency = amount or _Amount(math.nan, math.nan)
        if (amount is None and not is_missing(cell)) or math.isinf(point or comma or 0):
            remedy = f", or list it in {self.option}" if self.option else ""
            raise InputError(f"{self._has(row, cell)}, {_why_unreadable(cell)}{remedy}.")
        if currency and (name := currency.casefold().rstrip(".")) not in self._currencies:
            self._currencies[name] = self._has(row, cell)
        seen = (row, cell, len(self._by_point))
        if point is None or comma is None:
            self._first.setdefault("," if point is None else ".", seen)
        elif amount and point:
            self._first.setdefault("sure" if point == comma else "either", seen)
        self._by_point.append(point or 0.0)
        self._by_comma.append(comma or 0.0)

    def read(self, remarks: list[str]) -> Floats:
        """Return the values, with NaN for those missing, and add a remark on how they were read."""
        if len(self._currencies) > 1:
            one, other, *_ = self._currencies.values()
            raise InputError(f"{one} but {other}; give all amounts in one currency.")
        values = np.array(self._by_point if self._decimal_sign() == "." else self._by_comma)
        if example := self._first.get("either", self._first.get(",")):
            _, cell, i = example
            remarks.append(f"read {shown(cell)} as {values[i]:.15g}")
        return values

    def _decimal_sign(self) -> str:
        first = self._first
        if "." in first and "," in first:
            one, other = (self._has(*first[sign][:2]) for sign in ".,")
            raise InputError(f"{one} but {other}; use one decimal sign throughout.")
        if "," in first:
            return ","
        if "." in first or "either" not in first:
            return "."
        row, cell, i = first["either"]
        has_comma = "," in cell.translate(_LOOKALIKES)
        if self._currencies:  # money has no three decimals
            return "." if has_comma else ","
        if self.separator == "," and (has_comma or "sure" not in first):
            return "."
        if self.prefers_point and not has_comma:
            return "."
        low, high = sorted([self._by_point[i], self._by_comma[i]])
        raise InputError(
            f"{self._has(row, cell)}, which may be {low:g} or {high:.0f}, and no other value tells "
            f"which; type {'.00' if has_comma else ',00'} after it if it is {high:.0f} and 0 if "
            "it is not, or store the amounts as numbers in an xlsx file."
        )

    def _has(self, row: int, cell: str) -> str:
        return f"{self.place(row)} has {shown(str(cell))}"


def suspected_codes(
    values: Floats, labelled: Mapping[Any, str], option: str, rounded: bool = False
) -> list[str]:
    """Return a remark that names each value which may stand for a missing one."""
    distinct = np.unique(values[np.isfinite(values)])
    codes = {value for value in labelled if not isinstance(value, str) and value in distinct}
    for value in distinct[::-1]:
        if not (_CODE.fullmatch(f"{value:.15g}") or (rounded and value in _ROUNDED_NINES)):
            break
        codes.add(value)
    nines = np.abs(np.log10(np.abs(distinct) + 1) % 1 - 0.5) > 0.4999  # just short of 10, 100, ...
    near = distinct[(distinct < 0) | nines].tolist()
    codes.update(value for value in near if _SURE_CODE.fullmatch(f"{value:.15g}"))
    named = ", ".join(
        f"{value:.15g}" + (f" ({shown(labelled[value])})" if value in labelled else "")
        for value in sorted(codes)
    )
    return [f"did not take {named} as missing (list any code in {option})"] if codes else []


@lru_cache(4096, typed=True)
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
    if is_amount(cell):
        return "which is infinite or above the limit; correct it"
    if cell.startswith("="):
        return "a formula with no saved result; open the file in a spreadsheet and save it again"
    if not cell.translate(_LOOKALIKES).strip("-"):
        return "which may mean zero or missing; write 0 if it is zero"
    if re.match(r"\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{2,4}$|\d\d?:\d\d", cell):
        return "a date or time; format the column as numbers and type the amount again"
    return "which is not a number; correct it"
