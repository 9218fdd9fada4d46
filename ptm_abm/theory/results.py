"""What the theory hands back: its answers, and the two ways in which it can have none."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptm_abm.errors import InputError

Floats = NDArray[np.float64]


class NoTheoryError(InputError):
    """No theory covers these parameters. The message says what does apply."""


class ConvergenceError(RuntimeError):
    """A solver did not reach its stated accuracy, so it gives no number."""


class Equilibrium(NamedTuple):
    """A share of evaders that stays as it is, with the audit probability that goes with it."""

    rho: float
    """The share of evaders."""
    p_a: float
    """The audit probability in force there."""
    stable: bool
    """Whether ρ returns there after a small push."""


class Thresholds(NamedTuple):
    """Critical values of `audit_prob`; None where there is none from 0 to 1."""

    payers_extinct: float | None
    """Below it, the last few payers die out."""
    evaders_extinct: float | None
    """Above it, the last few evaders die out."""


class InvasionRates(NamedTuple):
    """How fast the last few of a strategy multiply, per time unit; below 0 they die out."""

    payers: float
    """The rate of a few payers among evaders."""
    evaders: float
    """The rate of a few evaders among payers."""


class CriticalRates(NamedTuple):
    """The paper's T^(e) and P^(p) under audit feedback; None where there is none from 0 to 1."""

    tax_rate: float | None
    """The last few evaders die out if the tax rate is above it."""
    fine_rate: float | None
    """The last few payers die out if the fine is below it."""


@dataclass(frozen=True)
class Fixation:
    """How a finite population ends."""

    probability: float
    """The chance that all evade in the end."""
    mean_time: float
    """Time units until one strategy is gone; infinity if that is above 1e308, or never."""
    log10_mean_time: float
    """Finite even where `mean_time` overflows."""
