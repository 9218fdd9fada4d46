"""Evidence: where a rising curve passes a share, from runs that ended or did not.

The interval assumes only that the curve does not fall. It inverts the likelihood-ratio test for a
monotone curve, so it holds for a jump as for a slope.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import chdtri, xlogy

from ptm_abm.core.accounts import Floats

SCANNED = 11
# The test's 95% point for runs at one value. That for a smooth spread, 2.3, is too low for ours,
# which crowd where the earlier ones point.
_CRITICAL = chdtri(1, 0.05)
_AS_GOOD = 0.25  # the very best cell is just past a run that did not end, so it leans low


class Evidence(NamedTuple):
    """The values that were tried cut the line into cells, of which the first and last are open."""

    tried: Floats
    ratio: Floats
    """For each cell, twice the log likelihood that is lost if the threshold lies in it."""

    @classmethod
    def of(cls, values: Floats, ended: Floats, share: float) -> "Evidence":
        tried, group, count = np.unique(values, return_inverse=True, return_counts=True)
        hits = np.bincount(group, ended)

        def fit(part: slice, low: float, high: float) -> float:
            if not (n := count[part]).size:
                return 0.0
            p = isotonic_regression(hits[part] / n, weights=n).x.clip(low, high)
            return (xlogy(hits[part], p) + xlogy(n - hits[part], 1 - p)).sum()

        cells = range(len(tried) + 1)
        fits = np.array([fit(slice(k), 0, share) + fit(slice(k, None), share, 1) for k in cells])
        return cls(tried, 2 * (fits.max() - fits))

    def quantiles(self, shares: Any) -> Floats:
        """Return values that divide the likelihood so; one past the last tried is infinite."""
        edges = np.r_[self.tried[0], self.tried, self.tried[-1]]
        widths = np.diff(edges)
        widths[[0, -1]] = (edges[-1] - edges[0]) / SCANNED or 1
        mass = np.r_[0, (widths * np.exp(-self.ratio / 2)).cumsum()]
        wanted = np.asarray(shares) * mass[-1]
        return np.where(wanted > mass[-2], np.inf, np.interp(wanted, mass, edges))

    def likeliest(self) -> float:
        """Return the least value tried from which on the runs end often enough, or infinity."""
        best = self.ratio.argmin()
        as_good = np.logical_and.accumulate(self.ratio[best:-1] <= _AS_GOOD).sum()
        return float(np.r_[self.tried, np.inf][best + max(0, as_good - 1)])

    def interval(self) -> tuple[float, float]:
        """Return the last value that is surely too low, and the first that is surely enough."""
        cells = np.flatnonzero(self.ratio <= _CRITICAL)
        edges = np.r_[-np.inf, self.tried, np.inf]
        return edges[cells[0]], edges[cells[-1] + 1]
