"""Surface: the mean of some measures between the points that were run, by local regression."""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import fdtri

from ptm_abm.core.accounts import Floats

_FALSE_ALARMS = 0.01
_AT_ONCE = 512
_MOST_CROSSED = 4  # parameters; past this the regression has no products of two


class Estimate(NamedTuple):
    """A row for each place, and a column for each measure."""

    mean: Floats
    doubt: Floats
    """The mean's standard error, with any misfit."""
    misfit: Floats
    """By how much the points around stray from the fit, if by more than noise, as at a jump."""
    noise: Floats
    """The covariance matrix of a single run."""

    def take(self, rows: Any) -> "Estimate":
        return Estimate(*(column[rows] for column in self))

    @classmethod
    def joined(cls, parts: "list[Estimate]") -> "Estimate":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Surface:
    """`values` has two runs at each place. Their difference tells noise from a poor fit."""

    def __init__(self, places: Floats, values: Floats, scale: Floats) -> None:
        self._scale, self._tree = scale, KDTree(places / scale)
        self._means, self._ends = values.mean(axis=1), (values.min((0, 1)), values.max((0, 1)))
        self._halves = (values[:, 0] - values[:, 1]) / 2  # as noisy as the means
        near = max(12, 3 * _terms(places[:1]).shape[-1])
        self._sizes = sorted({min(size, len(places)) for size in (near, 2 * near, 6 * near)})
        self._for_noise = min(len(places), max(2 * near, 8 * values.shape[2]))
        # A covariance from few runs has some direction too quiet, the more so with more measures.
        self._caution = ((self._for_noise - 2) / max(2, self._for_noise - values.shape[2] - 1)) ** 2

    def nearest(self, places: Floats, count: int) -> Any:
        """Return for each place which of the tried ones are nearest."""
        return self._tree.query(places / self._scale, range(1, count + 1))[1]

    def __call__(self, places: Floats) -> Estimate:
        parts = [self._at(places[k : k + _AT_ONCE]) for k in range(0, len(places), _AT_ONCE)]
        return Estimate.joined(parts)

    def _at(self, places: Floats) -> Estimate:
        """Fit a quadratic to few neighbours and to many, and keep whichever leaves less doubt."""
        places = places / self._scale
        distance, near = self._tree.query(places, max(self._sizes[-1], self._for_noise))
        offsets = self._tree.data[near] - places[:, None]
        halves = self._halves[near[:, : self._for_noise]]
        noise = self._caution * 2 * halves.mT @ halves / halves.shape[1]
        fits = np.array(
            [
                self._fit(offsets[:, :k] / (distance[:, k - 1, None, None] + 1e-9), near[:, :k])
                for k in self._sizes
            ]
        )
        mean, doubt, misfit = np.take_along_axis(fits, fits[:, 1:2].argmin(0)[None], 0)[0]
        # Beside a plateau a quadratic overshoots, to values that no run has had.
        return Estimate(mean.clip(*self._ends), doubt, misfit, noise)

    def _fit(self, offsets: Floats, near: Any) -> tuple[Floats, Floats, Floats]:
        x, means = _terms(offsets), self._means[near]
        size, terms = x.shape[1:]
        y = means - means[:, :1]  # so that a plateau comes out exactly
        inverse = np.linalg.inv(x.mT @ x + 1e-9 * np.diag(np.arange(terms) > 0))
        coefficients = inverse @ (x.mT @ y)
        free = max(1, size - terms)
        scatter = ((y - x @ coefficients) ** 2).sum(axis=1) / free
        noise = (self._halves[near] ** 2).mean(axis=1)
        poor = scatter > fdtri(free, size, 1 - _FALSE_ALARMS) * noise
        misfit = np.where(poor, scatter - noise, 0)
        doubt = np.sqrt(inverse[:, :1, 0] * (scatter + noise) / 2 + misfit)
        return means[:, 0] + coefficients[:, 0], doubt, np.sqrt(misfit)


def _terms(offsets: Floats) -> Floats:
    count = offsets.shape[-1]
    a, b = np.triu_indices(count) if count <= _MOST_CROSSED else np.diag_indices(count)
    ones = np.ones_like(offsets[..., :1])
    return np.concatenate([ones, offsets, offsets[..., a] * offsets[..., b]], axis=-1)
