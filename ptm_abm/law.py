"""TaxLaw: brackets, a penalty on evaded tax, and what third parties report. It is data."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Real
from typing import Any

from ptm_abm.errors import InputError, brief, real_number
from ptm_abm.limits import MAX_INCOME, MAX_PENALTY

KEYS = ("brackets", "penalty", "third_party", "private")
IDLE_UNDER = {"tax_rate": "brackets", "fine_rate": "penalty"}
"""The model's parameters whose place a key of the law takes."""
_EXAMPLE = "as in { 12000 = 0.2, 50000 = 0.4 }"


@dataclass(frozen=True, repr=False)
class TaxLaw:
    """The law of a tax year, as in `TaxLaw(brackets={12_000: 0.2, 50_000: 0.4}, penalty=0.75)`.

    Args:
        brackets: The marginal rate from each threshold up, with no tax below the first. Left out,
            the tax is the flat `tax_rate`.
        penalty: An audit takes the evaded tax of the open years, and this many times that again.
            Left out, it takes `fine_on(found)`.
        third_party: The share of her income that others report: a number, or the name of a trait.
        private: Traits that the office does not see. One named in `third_party` is always such.
    """

    brackets: Any = None
    penalty: float | None = None
    third_party: float | str | None = None
    private: Any = ()
    bands: tuple[tuple[float, float, float], ...] = field(init=False, compare=False)
    """Each bracket's lower end, upper end and rate."""
    kinks: tuple[float, ...] = field(init=False, compare=False)
    """The thresholds, the highest first."""

    def __post_init__(self) -> None:
        brackets = _brackets(self.brackets)
        ends = pairwise([*(brackets or ()), math.inf])
        checked: dict[str, Any] = {
            "brackets": brackets,
            "bands": tuple((float(a), float(b), (brackets or {})[a]) for a, b in ends),
            "kinks": tuple(map(float, reversed(brackets or {}))),
            "private": _names(self.private),
        }
        if self.penalty is not None:
            checked["penalty"] = real_number("law.penalty", self.penalty, 0, MAX_PENALTY)
        if not (self.third_party is None or isinstance(self.third_party, str)):
            checked["third_party"] = real_number("law.third_party", self.third_party, 0, 1)
        vars(self).update(checked)

    def tax_on(self, amount: float) -> float:
        """Return the tax that the brackets put on so much income."""
        if not self.bands:
            raise InputError("This law has no brackets, so the tax is the model's tax_rate.")
        tax = 0.0
        for low, high, rate in self.bands:
            if amount > low:
                tax += rate * (min(amount, high) - low)
        return tax

    @property
    def unseen(self) -> tuple[str, ...]:
        """All the traits that the office does not see."""
        if isinstance(self.third_party, str):
            return (*self.private, self.third_party)
        return self.private

    def to_dict(self) -> dict[str, Any]:
        """Return the four keys with their values."""
        return {key: getattr(self, key) for key in KEYS}

    def __hash__(self) -> int:
        return hash((self.bands, self.penalty, self.third_party, self.private))

    def __repr__(self) -> str:
        given = {key: value for key, value in self.to_dict().items() if value not in (None, ())}
        return f"TaxLaw({', '.join(f'{key}={value!r}' for key, value in given.items())})"


def _brackets(given: Any) -> dict[float, float] | None:
    """Return the rates by rising threshold. They may come as a table, or as a list of pairs."""
    if given is None:
        return None
    pairs = list(given.items()) if hasattr(given, "items") else given
    if not (isinstance(pairs, list | tuple) and pairs and all(map(_is_pair, pairs))):
        raise InputError(
            f"law.brackets={brief(given)} must give each threshold its rate, {_EXAMPLE}."
        )
    rates: dict[float, float] = {}
    for written, rate in pairs:
        if isinstance(rate, Mapping):  # TOML has split the threshold at its point
            raise InputError(
                f'law.brackets: put a threshold that has a point in quotes, as in "{written}.5".'
            )
        if (threshold := _threshold(written)) in rates:
            raise InputError(f"law.brackets has the threshold {threshold} twice; keep one.")
        rates[threshold] = real_number(f"law.brackets: the rate from {threshold}", rate, 0, 1)
    return dict(sorted(rates.items()))


def _is_pair(item: Any) -> bool:
    return isinstance(item, Sequence) and not isinstance(item, str) and len(item) == 2


def _threshold(written: Any) -> float:
    """The keys of a TOML or JSON table are text."""
    try:
        amount = written if isinstance(written, Real) else float(written)
    except (TypeError, ValueError):
        raise InputError(
            f"law.brackets has the threshold {brief(written)}, which must be a plain number, "
            f"{_EXAMPLE}."
        ) from None
    amount = real_number("law.brackets: a threshold", amount, 0, MAX_INCOME)
    return int(amount) if amount.is_integer() else amount


def _names(given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    names = [name.strip() for name in given.split(",")] if isinstance(given, str) else given
    names = list(names) if isinstance(names, Iterable) else [names]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f'law.private={brief(given)} must be names of traits, as in ["savings"].')
    return tuple(sorted({name for name in names if name}))
