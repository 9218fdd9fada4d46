"""The microscopic Markov chain approach: each node's chance of evading, for equal incomes."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from ptm_abm.graph import SimpleGraph
from ptm_abm.params import Params
from ptm_abm.theory.lanczos import top_eigenvalue
from ptm_abm.theory.results import Floats
from ptm_abm.theory.switching import EqualSwitching
from ptm_abm.theory.system import ROUNDING, Groups


class Mmca(Groups):
    """Neighbours are taken as independent, so the number who evade is Poisson-binomial."""

    decimals = 16

    def __init__(self, params: Params, graph: SimpleGraph) -> None:
        super().__init__(params, np.full(graph.n_nodes, 1 / graph.n_nodes))
        self.graph = graph
        switching = EqualSwitching(params.tax_rate, params.fine_rate, int(graph.degrees.max()))
        self._chances = lru_cache(1)(switching.chances)
        self._radius: float | None = None

    def rates(self, state: Floats, p_a: float) -> tuple[Floats, Floats]:
        from ptm_abm.theory.neighbours import tally  # brings Numba, which thresholds do without

        tempted, down = self._chances(p_a)
        up, any_payer = tally(self.graph.indptr, self.graph.indices, state[0], state[1], tempted)
        return up, any_payer * down

    def growth(self, rho: int, p_a: float) -> float:
        """Return the growth rate of the last few dissenters at ρ = 0 or 1, at a fixed p_a.

        At ρ = 1 the paper divides each row of the adjacency matrix by a binomial sum that
        underflows at a hub. Subtracting the sum on the diagonal gives the same threshold.
        """
        if not self.graph.n_edges:
            return 0.0
        up, down = self._chances(p_a)
        if rho == 0:
            self._radius = self._radius or top_eigenvalue(self._linked())
            rate = up[1] * self._radius - down
        else:
            degrees = self.graph.degrees
            losses = up[degrees[degrees > 0]]
            matrix = down * self._linked() - sparse.diags_array(losses)
            rate = top_eigenvalue(matrix) if down else -losses.min()
        return float(rate) if abs(rate) > ROUNDING else 0.0

    def _linked(self) -> sparse.csr_array:
        """The adjacency matrix without isolated nodes, which neither spread nor lose a strategy."""
        linked = np.flatnonzero(self.graph.degrees)
        return self.graph.adjacency()[linked][:, linked]
