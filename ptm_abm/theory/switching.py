"""The chance that a citizen with n rivals switches, when strategy and income are independent."""

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from ptm_abm.theory.incomes import Incomes, count_while
from ptm_abm.theory.means import convolve, for_every_count, net_incomes, rival_counts
from ptm_abm.theory.results import Floats
from ptm_abm.ties import strictly_above

Chances = tuple[Floats, float]
"""A payer's chance to switch, for each count of evading neighbours from 0, and an evader's."""


class EqualSwitching:
    """With equal incomes only the number of audited rivals matters, and the chances are exact."""

    def __init__(self, tax: float, fine: float, most_rivals: int) -> None:
        taxed = 1 - tax
        n = np.arange(1, most_rivals + 1)
        self._too_many = count_while(lambda m: strictly_above(1 - fine * m / n, taxed), n + 1)
        self._fine_hurts = float(strictly_above(taxed, 1 - fine))

    def to_evading(self, rivals: Any, p_a: Any) -> Floats:
        """The binomial chance that too few rivals are audited to put a payer off."""
        m = self._too_many[rivals - 1]
        fewer = special.betainc(np.maximum(rivals - m + 1, 1), np.maximum(m, 1), 1 - p_a)
        return np.where(m > rivals, 1.0, np.where(m == 0, 0.0, fewer))

    def to_paying(self, rivals: Any, p_a: Any) -> Floats:
        """An evader gives up only when audited, and only if the fine is above the tax."""
        return self._fine_hurts * p_a * np.ones(np.shape(rivals))

    def chances(self, p_a: float) -> Chances:
        counts = np.arange(1, len(self._too_many) + 1)
        return np.append(0, self.to_evading(counts, p_a)), float(self.to_paying(1, p_a))


class UnequalSwitching:
    """The chances for a distribution of incomes, from convolutions on `size` nodes.

    A payer's chance is a polynomial in p_a whose degree is her number of rivals. It is kept as a
    Chebyshev series, which is cut short only for many rivals.
    """

    def __init__(self, tax: float, fine: float, z: int, incomes: Incomes, size: int) -> None:
        taxed, fined = 1 - tax, 1 - fine
        counts = rival_counts(z, size, incomes)

        def table(values: Floats, cases: Any, *kept: float) -> Floats:
            rows = [
                np.concatenate([weights @ incomes.share_beaten(mean.values, k) for k in kept])
                for mean, weights in convolve(values, cases, counts, size)
            ]
            return for_every_count(counts, np.array(rows), z)

        self._audited, self._lucky = table(
            taxed * incomes.values, incomes.weights[None], fined, 1
        ).T
        degree = min(z, size // 16)
        x = chebyshev.chebpts2(degree + 1)
        values, order = net_incomes(incomes, fined, 1)
        cases = np.kron(np.column_stack([1 + x, 1 - x]) / 2, incomes.weights)[:, order]
        self._series = chebyshev.chebfit(x, table(values, cases, taxed).T, degree)

    def to_evading(self, rivals: Any, p_a: Any) -> Floats:
        series = self._series[:, rivals - 1]
        return chebyshev.chebval(2 * p_a - 1, series, tensor=False).clip(0, 1)

    def to_paying(self, rivals: Any, p_a: Any) -> Floats:
        return p_a * self._audited[rivals - 1] + (1 - p_a) * self._lucky[rivals - 1]


Switching = EqualSwitching | UnequalSwitching
"""`to_evading` and `to_paying` broadcast counts of rivals, from 1, against audit probabilities."""


def rivals_met(n_peers: int, share: Any) -> tuple[Any, Floats]:
    """Return the likely counts of rivals, and the chance of each divided by the rivals' `share`.

    The division keeps the result finite and exact as the share goes to 0. Counts run along a new
    last axis.
    """
    share = np.asarray(share, dtype=float)[..., None]
    others = n_peers - 1
    width = min(n_peers, 60 + int(8 * n_peers**0.5))  # 8 standard deviations either way
    k = np.arange(width)
    if width < n_peers:
        k = k + np.clip((others * share).astype(int) - width // 2, 0, n_peers - width)
    logs = special.xlogy(k, share) + special.xlog1py(others - k, -share)
    logs -= special.gammaln(k + 1) + special.gammaln(others - k + 1)
    chances = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return k + 1, chances / chances.sum(axis=-1, keepdims=True) * n_peers / (k + 1)
