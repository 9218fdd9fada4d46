"""What the three theories of a large population have in common."""

from abc import ABC, abstractmethod

import numpy as np

from ptm_abm.params import Params
from ptm_abm.theory.audits import sustained
from ptm_abm.theory.results import Floats

ROUNDING = 1e-12
"""Flows that differ by less than this, relatively, are in balance."""


class System(ABC):
    """Groups of citizens (everybody, income classes or nodes) that switch at certain rates.

    A state has two rows: each group's share of evaders and its share of payers. Both are kept,
    since either can be too small to be read off the other.
    """

    tolerance = 1e-7
    """The relative error allowed in one step of time."""
    slowest = 0.0
    """Until this time, a change may be under way that is too slow to be seen."""
    horizon = 2**40
    """The time up to which the groups stand for the population well enough."""

    def __init__(self, params: Params, weights: Floats, revenue_weights: Floats | None = None):
        self.params = params
        self.weights = weights
        self.revenue_weights = weights if revenue_weights is None else revenue_weights

    @abstractmethod
    def rates(self, state: Floats, p_a: float) -> tuple[Floats, Floats]:
        """Return each group's chance that an updated payer, and an updated evader, switches."""

    def invasion(self, rho: int) -> float | None:
        """Return the growth rate of the last few dissenters at ρ = 0 or 1, if it is known."""
        return None

    def uniform(self, rho: float) -> Floats:
        """Return the state in which every group has this share of evaders."""
        return np.outer([rho, 1 - rho], np.ones(len(self.weights)))

    def start(self) -> Floats:
        return self.uniform(initial_evaders(self.params) / self.params.n_agents)

    def rho(self, state: Floats) -> float:
        evaders, payers = state @ self.weights
        return float(evaders / (evaders + payers))

    def p_a(self, state: Floats, previous: float | None = None) -> float:
        return float(sustained(self.params, min(self.revenue_weights @ state[1], 1), previous))

    def flow(
        self, state: Floats, previous: float | None = None, updated: Floats | None = None
    ) -> Floats:
        """Return how fast each share of evaders grows, if those picked are in `updated`."""
        inside = state.clip(0, 1)
        up, down = self.rates(inside, self.p_a(inside, previous))
        evaders, payers = state if updated is None else updated
        return payers * up - evaders * down

    def frozen(self) -> np.ndarray:
        """Mark the groups that have no drift, however many evade: isolated nodes, for one."""
        still = np.ones(len(self.weights), dtype=bool)
        for state in map(self.uniform, (0.1, 0.4, 0.8)):
            gain, loss = state[::-1] * self.rates(state, self.p_a(state))
            still &= np.abs(gain - loss) <= ROUNDING * (gain + loss)
        return still

    def neutral(self) -> bool:
        return bool(self.frozen().all())


def initial_evaders(params: Params) -> int:
    """The whole number of citizens who evade at the start, as in the simulation."""
    return round(params.initial_evaders * params.n_agents)
