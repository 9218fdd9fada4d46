"""What the theories share that follow the joint law of a citizen's and her neighbours' play."""

from abc import abstractmethod
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from ptm_abm.params import Params
from ptm_abm.theory.results import Floats
from ptm_abm.theory.switching import Chances, EqualSwitching
from ptm_abm.theory.system import EXTINCT, System

_FEW = 1e-9
_MOST_ROUNDS = 2**12


class JointLaw(System):
    """The shares are the chances of the patterns of play around a citizen. Incomes are equal."""

    def __init__(self, params: Params, weights: Floats, tally: Any, most_neighbours: int) -> None:
        """`tally` is the matrix that takes the law to each group's evaders, then its payers."""
        super().__init__(params, weights)
        self._tally = tally
        switching = EqualSwitching(params.tax_rate, params.fine_rate, most_neighbours)
        self.chances = lru_cache(1)(switching.chances)

    @abstractmethod
    def independent(self, rho: float) -> Floats:
        """Return the law if everybody evades with this chance, independently."""

    @abstractmethod
    def change(self, law: Floats, chances: Chances) -> Floats:
        """Return how fast the law changes."""

    @abstractmethod
    def stride(self, law: Floats, p_a: float) -> Floats:
        """Return the law some time later, by one crude step that is stable."""

    def uniform(self, rho: float) -> Floats:
        law = self.independent(rho)
        return np.array([law, 1 - law])

    def by_group(self, state: Floats) -> Floats:
        return np.reshape(self._tally @ state[0], (2, -1, *state.shape[2:]))

    def flow(
        self, state: Floats, previous: float | None = None, updated: Floats | None = None
    ) -> Floats:
        """`updated` sets how often each strategy is picked, but not among which neighbours."""
        up, down = self.chances(self.p_a(state.clip(0, 1), previous))
        if updated is not None:
            picked, all_now = (
                np.abs(self.by_group(s)) @ self.moving + 1e-300 for s in (updated, state)
            )
            up, down = up * (picked[1] / all_now[1]), down * (picked[0] / all_now[0])
        return self.change(state[0], (up, down))

    def probe(self, rho: float) -> Floats:
        return np.where(self._patterns_of(self.frozen()), self.start(), self.uniform(rho))

    def frozen(self) -> np.ndarray:
        still = np.ones(len(self.weights), dtype=bool)
        for state in map(self.uniform, (0.1, 0.4, 0.8)):
            still &= np.abs(self.by_group(self.flow(state)[None])[0]) < 1e-13
        return still if still.all() else self.moving == 0

    def cleared(self, state: Floats) -> Floats:
        for rho, dissenters in enumerate(self.by_group(state) @ self.moving):
            if dissenters < EXTINCT:
                return np.where(self._patterns_of(self.moving > 0), self.uniform(rho), state)
        return state

    def growth(self, rho: int, p_a: float) -> float:
        """Follow a few dissenters, and keep them few, until their clusters have a steady shape.

        The equations are not linear even then, since the rates are ratios of small chances.
        A solid block has no steady shape: it grows at its edges, at a rate that fades as 1 / t.
        """
        if not self.moving.any():
            return 0.0
        end = self.independent(rho)
        count = self._tally.T @ np.kron([1 - rho, rho], self.moving)
        law, before = self.independent(abs(rho - _FEW)), np.inf
        for rounds in range(1, _MOST_ROUNDS + 1):
            law = self.stride(law, p_a)
            factor = count @ law / _FEW
            if factor <= 0:
                return -1.0
            law = np.where(end > 0, end, law / factor)
            if rounds >= 32 and rounds.bit_count() == 1:
                if abs(factor - 1 - before) < 1e-7 + 0.01 * abs(factor - 1):
                    break
                before = factor - 1
        return round(float(factor) - 1, 7)

    def _patterns_of(self, groups: np.ndarray) -> np.ndarray:
        return self._tally.T @ np.tile(groups, 2) > 0


def binomial(count: Any, trials: Any, chance: float) -> Floats:
    ways = special.gammaln(trials + 1) - special.gammaln(count + 1)
    ways -= special.gammaln(trials - count + 1)
    return np.exp(ways + special.xlogy(count, chance) + special.xlog1py(trials - count, -chance))
