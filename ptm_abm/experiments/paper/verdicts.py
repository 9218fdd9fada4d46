"""Claim: a statement of the paper beside our value, and the rules that give it a verdict."""

import math
from typing import NamedTuple

CLOSE = 0.02
"""The allowance in ρ where the paper says "very accurate", "the same" or "no worse"."""
LOOSE = 0.05
"""The allowance in ρ or p_a where it says "similar" or "good"."""
NOT_JUDGED = "not judged"
"""The verdict on a claim about runs, where those are too short and too few to give one."""


class Comparison(NamedTuple):
    paper: str
    ours: str
    allowance: str
    agrees: bool | None


class Claim(NamedTuple):
    figure: int
    statement: str
    horizon: str
    comparison: Comparison
    remark: str = ""

    def row(self) -> dict[str, object]:
        paper, ours, allowance, agrees = self.comparison
        return {
            "figure": self.figure,
            "claim": self.statement,
            "paper": paper,
            "ours": ours,
            "horizon": self.horizon,
            "allowance": allowance,
            "verdict": "unclear" if agrees is None else "agrees" if agrees else "differs",
            "remark": self.remark,
        }


def exact(formula: str, value: float, ours: float) -> Comparison:
    return Comparison(formula, f"{ours:.6f}", "0.000001", abs(ours - value) <= 1e-6)


def printed(digits: str, ours: float, error: float = 0) -> Comparison:
    """Allow half a unit of the last printed digit, and the `error` of a simulated value."""
    decimals = len(digits.partition(".")[2])
    allowance = 0.5 * 10**-decimals + error
    shown = max(decimals + 1, 3)
    agrees = abs(ours - float(digits)) <= allowance
    return Comparison(digits, _with_error(ours, error, shown), f"{allowance:.{shown}f}", agrees)


def gap(ours: float, allowance: float) -> Comparison:
    """For a difference that the paper says is not there."""
    return Comparison("about 0", f"{ours:.3f}", f"{allowance:g}", ours <= allowance)


def between(value: float, low: float, high: float, allowance: float = 0) -> Comparison:
    """For a threshold that a grid of simulations can only bracket."""
    agrees = low - allowance <= value <= high + allowance
    ours = "not on the grid" if math.isnan(low + high) else f"{low:g} to {high:g}"
    return Comparison(f"{value:.3g}", ours, f"{allowance:g}", agrees)


def side(word: str, limit: float, ours: float, error: float = 0) -> Comparison:
    """For a value "above" or "below" a limit; there is no verdict if its interval spans it."""
    agrees = ours > limit if word == "above" else ours < limit
    clear = not abs(ours - limit) < error
    return Comparison(
        f"{word} {limit:g}", _with_error(ours, error, 3), "0", agrees if clear else None
    )


def count(paper: int, ours: int, total: int) -> Comparison:
    """For a number of runs."""
    return Comparison("all" if paper else "none", f"{ours} of {total}", "0", ours == paper)


def _with_error(value: float, error: float, decimals: int) -> str:
    return f"{value:.{decimals}f}" + (f" ± {error:.{decimals}f}" if error else "")
