"""What a sweep keeps of a run: last values, means over the window, and whether ρ has settled."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtrit

from ptm_abm.core.accounts import GAP_MEASURES, Floats
from ptm_abm.core.state import COLUMNS
from ptm_abm.experiments.sweep.points import cell

RESERVED = {
    "replicate",
    "step",
    "steps",
    "burn_in",
    "absorbed_at",
    "settled",
    "rho_drift",
    "theory",
    "error",
    "traceback",
} | {name + ending for name in COLUMNS for ending in ("", "_final", "_mean")}
"""The columns that no parameter may be named after."""

_OF_AUDITS = ("hit_rate", *GAP_MEASURES)
"""A year without audits has none of these, so their means are over the other years."""
_FALSE_ALARMS = 0.01
_TOO_FEW, _PLENTY = 8, 20  # independent values; a random walk of any length seems to have about 9
_QUIET = 4  # times the binomial variance


def as_column(values: list[Any]) -> NDArray[Any]:
    """Return a reporter's values as floats, with NaN for None, or else as cells of text."""
    kinds = set(map(type, values)) - {type(None)}
    if all(issubclass(kind, Real | np.bool_) for kind in kinds):
        return np.array(values, dtype=np.float64)
    return np.array([cell(value) for value in values], dtype=object)


def mean(values: Floats) -> float:
    """Return the mean, which for equal values is exactly that value."""
    with np.errstate(all="ignore"):
        shift = values[0] if np.isfinite(values[0]) else 0.0
        return float(shift + (values - shift).mean())


def spread(values: ArrayLike) -> tuple[float, float, float, float]:
    """Return the mean, the SD and Student's 95% interval; one value has only a mean."""
    n = len(array := np.array(values))
    centre, sd, half = mean(array), math.nan, math.nan
    if n > 1 and math.isfinite(centre):
        sd = math.sqrt(((array - centre) ** 2).sum() / (n - 1))
        half = float(stdtrit(n - 1, 0.975)) * sd / math.sqrt(n)
    return centre, sd, centre - half, centre + half


def measure(history: Mapping[str, NDArray[Any]], burn_in: int) -> dict[str, Any]:
    """Return each column's last value, and its mean over the steps after `burn_in`."""
    measures = {}
    for name, values in history.items():
        measures[f"{name}_final"] = cell(values[-1])
        if name != "t" and values.dtype != object:
            window = values[burn_in + 1 :]
            if name.strip("<>") in _OF_AUDITS and not np.isnan(window).all():
                window = window[~np.isnan(window)]
            measures[f"{name}_mean"] = mean(window)
    return measures


def lost_its_hit_rate(record: Mapping[str, Any]) -> bool:
    """Whether a release before 0.4.0 left a run's mean empty, for one year without audits."""
    results = record["results"]
    is_empty = math.isnan(results.get("hit_rate_mean", 0))
    return is_empty and results.get("audit_rate_mean", 0) > 0 and "by_owner" not in record


def drift(rho: Floats) -> float:
    """Return the change from the first value to the last along a least-squares line."""
    if len(rho) < 2:
        return np.nan
    time = np.linspace(-0.5, 0.5, len(rho))
    return float((time * (rho - rho[0])).sum() / (time * time).sum()) + 0.0  # never -0.0


def is_settled(rho: Floats, n_agents: int) -> bool:
    """Whether the series is flat, or neither has a trend beyond its own noise nor wanders.

    Neighbouring values are alike, so the series counts as fewer independent ones. With few of
    them it cannot be told from a random walk, unless it moves no more than a head count must.
    """
    n = len(rho)
    if n > 1 and (rho == rho[0]).all():
        return True
    if n < _TOO_FEW:
        return False
    time, centre, change = np.linspace(-0.5, 0.5, n), mean(rho), drift(rho)
    noise = rho - centre - change * time
    variance = (noise * noise).sum() / (n - 2)
    if variance == 0:
        return False
    memory = _correlation_time(noise)
    quiet = rho.var() <= _QUIET * centre * (1 - centre) / n_agents
    if n / memory < (_TOO_FEW if quiet else _PLENTY):
        return False
    # The correlation time is itself uncertain, which leaves about a third as many degrees.
    limit = stdtrit(n / memory / 3, 1 - _FALSE_ALARMS / 2)
    return bool(abs(change) <= limit * np.sqrt(memory * variance / (time * time).sum()))


def _correlation_time(noise: Floats) -> float:
    """Return the integrated autocorrelation time, by Geyer's initial positive sequence."""
    n = len(noise)
    spectrum = np.fft.rfft(noise, 2 * n)
    covariance = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[: n - n % 2]
    pairs = covariance.reshape(-1, 2).sum(axis=1) / covariance[0]
    positive = np.logical_and.accumulate(pairs > 0)
    return max(1.0, 2 * float(pairs[positive].sum()) - 1)
