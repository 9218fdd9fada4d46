"""Gleeson's approximate master equation, for equal incomes on a graph known by its degrees."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import blas, lapack

from ptm_abm.params import Params
from ptm_abm.theory.joint import JointLaw, binomial
from ptm_abm.theory.results import Floats
from ptm_abm.theory.switching import Chances
from ptm_abm.theory.system import Solve


class MasterEquation(JointLaw):
    """For each degree k, the law of a citizen's strategy and her number m of evading neighbours.

    She switches by the rule. Her neighbours switch at the mean rate of all who play as they do
    and have a neighbour who plays as she does. The law is laid out by k, then m, then strategy
    (paying first), so that no flow goes further than two places.
    """

    tolerance = 1e-5

    def __init__(self, params: Params, degrees: NDArray[np.int64]) -> None:
        self._degrees, counts = np.unique(degrees, return_counts=True)
        group = np.repeat(np.arange(len(counts)), self._degrees + 1)
        self._k, self._m = self._degrees[group], np.arange(len(group)) - group.searchsorted(group)
        rows = np.add.outer(group, [len(counts), 0]).ravel()
        tally = sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))))
        super().__init__(params, counts / len(degrees), tally, int(self._degrees[-1]))
        self.moving = self.weights * (self._degrees > 0)
        self._neighbours = np.array([self._k - self._m, self._m], dtype=float)
        self._links = self._neighbours * self.weights[group]
        # Two citizens of degree 1 can be a pair, which stays as it is once it agrees.
        self.remembers = 1 in self._degrees

    def independent(self, rho: float) -> Floats:
        return np.outer(binomial(self._m, self._k, rho), [1 - rho, rho]).ravel()

    def change(self, law: Floats, chances: Chances) -> Floats:
        own, more, fewer = self._rates(law, chances) * law
        change = -own - more - fewer
        change[::2] += own[1::2]
        change[1::2] += own[::2]
        change[2:] += more[:-2]
        change[:-2] += fewer[2:]
        return change

    def damper(self, state: Floats, p_a: float, rate: float) -> Solve:  # type: ignore[override]
        """With the rates held, the flow is a banded matrix. A hub's m changes k times a unit."""
        own, more, fewer = self._rates(state[0], self.chances(p_a))
        bands = np.zeros((7, len(own)), order="F")  # LAPACK works in the first two
        bands[2], bands[4], bands[6] = -fewer, rate + own + more + fewer, -more
        bands[3, 1::2], bands[5, ::2] = -own[1::2], -own[::2]
        # The diagonal outweighs the rest of its column, so no rows are exchanged.
        factors = lapack.dgbtrf(bands, 2, 2, overwrite_ab=True)[0]
        upper, lower = np.asfortranarray(factors[2:5]), np.asfortranarray(factors[4:])
        return lambda flow: blas.dtbsv(2, upper, blas.dtbsv(2, lower, flow, lower=1, diag=1))

    def stride(self, law: Floats, p_a: float) -> Floats:
        return self.damper(law[None], p_a, 0.25)(0.25 * law)

    def growth(self, rho: int, p_a: float) -> float:
        """Dissenters who last only in such pairs count as dying out, since they do not spread."""
        return super().growth(rho, p_a) - (1e-6 if self.remembers else 0)

    def invasion(self, rho: int) -> float | None:
        return 0.0 if self.remembers else super().invasion(rho)

    def _rates(self, law: Floats, chances: Chances) -> Floats:
        """Return the rates at which she switches, at which m rises, and at which it falls."""
        up, down = chances
        rates = np.empty((3, len(self._m), 2))
        own = rates[0]
        own[:, 0], own[:, 1] = up.take(self._m), down * (self._m < self._k)
        law = np.maximum(law, 0).reshape(-1, 2)
        # A row for her own strategy, and a column for that of the neighbour who may switch.
        theirs = self._links @ (own * law) / (self._links @ law + 1e-300)
        for hers in (0, 1):
            rates[1:, :, hers] = self._neighbours * theirs[hers, :, None]
        return rates.reshape(3, -1)
