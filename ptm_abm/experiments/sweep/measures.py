"""What a sweep keeps of a run: last values, means over the window, and whether ρ has settled."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from ptm_abm.core.state import COLUMNS
from ptm_abm.experiments.sweep.points import cell

Floats = NDArray[np.float64]

RESERVED = {
    "replicate",
    "step",
    "steps",
    "burn_in",
    "absorbed_at",
    "settled",
    "theory",
    "error",
    "traceback",
} | {name + ending for name in COLUMNS for ending in ("", "_final", "_mean")}
"""The columns that no parameter may be named after."""

_FALSE_ALARMS = 0.01
_FEWEST_INDEPENDENT = 8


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


def measure(history: Mapping[str, NDArray[Any]], burn_in: int) -> dict[str, Any]:
    """Return each column's last value, and its mean over the steps after `burn_in`."""
    measures = {}
    for name, values in history.items():
        measures[f"{name}_final"] = cell(values[-1])
        if name != "t" and values.dtype != object:
            measures[f"{name}_mean"] = mean(values[burn_in + 1 :])
    return measures


def is_settled(rho: Floats) -> bool:
    """Whether the series is flat, or has no trend beyond what its own noise would make.

    The trend is a least-squares slope. Neighbouring values are alike, so the series counts as
    fewer independent ones; with too few of them, nothing shows that it has settled.
    """
    n = len(rho)
    if n > 1 and (rho == rho[0]).all():
        return True
    if n < _FEWEST_INDEPENDENT:
        return False
    time = np.arange(n) - (n - 1) / 2
    spread = (time * time).sum()
    slope = (time * (rho - rho[0])).sum() / spread
    noise = rho - mean(rho) - slope * time
    variance = (noise * noise).sum() / (n - 2)
    if variance == 0:
        return False
    memory = _correlation_time(noise)
    if n / memory < _FEWEST_INDEPENDENT:
        return False
    limit = stdtrit(n / memory / 3, 1 - _FALSE_ALARMS / 2)
    return bool(abs(slope) <= limit * np.sqrt(memory * variance / spread))


def _correlation_time(noise: Floats) -> float:
    """Return the integrated autocorrelation time, by Geyer's initial positive sequence."""
    n = len(noise)
    spectrum = np.fft.rfft(noise, 2 * n)
    covariance = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[: n - n % 2]
    pairs = covariance.reshape(-1, 2).sum(axis=1) / covariance[0]
    positive = np.logical_and.accumulate(pairs > 0)
    return max(1.0, 2 * float(pairs[positive].sum()) - 1)
