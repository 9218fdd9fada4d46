"""The audit probability that revenue sustains.

The simulation applies the feedback rule N times a time unit, so for large N the probability sits
at the rule's fixed point while the share of evaders moves.
"""

import numpy as np
from numpy.typing import ArrayLike

from ptm_abm.params import Params
from ptm_abm.theory.results import ConvergenceError, Floats

LAST_PAYERS = 1e-200
"""A share of payers that stands for the limit ρ → 1, where p_a can differ from that at ρ = 1."""


def sustained(params: Params, payers: ArrayLike, previous: float | None = None) -> Floats:
    """Return the fixed point for each share of payers, reached from `previous` or the baseline."""
    payers = np.asarray(payers, dtype=float)
    base, power = params.audit_prob, params.feedback_exponent
    gain = (1 - base) * params.audit_feedback
    if gain == 0:
        return np.full(payers.shape, base)
    taxes, fines = params.tax_rate * payers, params.fine_rate * (1 - payers)
    start = base if previous is None else previous
    stuck = base + gain * (taxes + fines * start) ** power == start
    with np.errstate(divide="ignore", invalid="ignore"):  # only where `stuck`, or at the root
        if power == 1:
            slope = gain * params.fine_rate
            root = (base + gain * taxes) / (1 - slope + slope * payers)
        else:
            root = _newton(base, gain, power, taxes, fines)
    return np.where(stuck, start, np.minimum(root, 1))


def near_end(params: Params, rho: int) -> float:
    """Return the fixed point as the share of evaders approaches 0 or 1."""
    return float(sustained(params, LAST_PAYERS if rho else 1))


def _newton(base: float, gain: float, power: float, taxes: Floats, fines: Floats) -> Floats:
    """From 0 for a convex rule and from 1 for a concave one, Newton's steps never overshoot."""
    p = np.full(taxes.shape, 0.0 if power > 1 else 1.0)
    for _ in range(200):
        revenue = taxes + fines * p
        excess = base + gain * revenue**power - p
        done = np.abs(excess) <= 1e-15
        if done.all():
            return p
        slope = np.where(fines > 0, gain * power * fines * revenue ** (power - 1), 0)
        p = np.where(done, p, np.clip(p + excess / (1 - slope), base, 1))
    raise ConvergenceError("The audit probability under feedback did not converge.")
