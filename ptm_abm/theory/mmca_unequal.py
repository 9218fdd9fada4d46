"""The MMCA with each node's own income."""

import numpy as np

from ptm_abm.graph import SimpleGraph
from ptm_abm.params import Params
from ptm_abm.theory.course import Course
from ptm_abm.theory.critical import multiplication
from ptm_abm.theory.results import ConvergenceError, Floats
from ptm_abm.theory.system import Groups, Solve

_SETTLED = 3e-3  # the change in ρ while the time doubles


class UnequalMmca(Groups):
    """Rivals beat a citizen if their leads over her net income add up to more than 0.

    Neighbours are taken as independent, so that is a sum of independent terms.
    """

    tolerance = 1e-4
    slowest = np.inf
    remembers = True  # whoever outdoes all her neighbours keeps her strategy

    def __init__(self, params: Params, graph: SimpleGraph, incomes: Floats) -> None:
        from ptm_abm.theory.contest import Contest  # brings Numba

        n = graph.n_nodes
        by_income = incomes / incomes.sum() if params.feedback_base == "income" else None
        super().__init__(params, np.full(n, 1 / n), by_income)
        self.graph = graph
        taxed, fined = 1 - params.tax_rate, 1 - params.fine_rate
        self._paying = Contest(graph, incomes, taxed, fined, 1)
        self._audited, self._lucky = (Contest(graph, incomes, mine, taxed) for mine in (fined, 1))
        self._speeds = np.zeros(n)

    def rates(self, state: Floats, p_a: float) -> tuple[Floats, Floats]:
        evades, pays = state
        up = self._paying.beaten(evades, pays, p_a, 1 - p_a)
        audited, lucky = (each.beaten(pays, evades, 1.0) for each in (self._audited, self._lucky))
        down = p_a * audited + (1 - p_a) * lucky
        self._speeds = up + down
        return up, down

    def damper(self, state: Floats, p_a: float, rate: float) -> Solve:  # type: ignore[override]
        """The poor forget their strategy far sooner than the rich. The latest rates will do."""
        rates = rate + 1.3 * self._speeds  # neighbours who sway each other are quicker than either
        return lambda flow: flow / rates

    def rest(self, start: Floats) -> Floats:
        """Some node is always still on its way, so wait only until ρ has all but stopped."""
        course, before = Course(self, start), np.inf
        for t in 2.0 ** np.arange(8, 15):
            course.follow(np.empty(0), t)
            if abs(self.rho(course.state) - before) < _SETTLED:
                return course.state
            before = self.rho(course.state)
        raise ConvergenceError(f"ρ is still moving at t = {t:,.0f}; ask for a stated time.")

    def growth(self, rho: int, p_a: float) -> float:
        linked = np.flatnonzero(self.graph.degrees)
        if not linked.size:
            return 0.0
        if rho:
            gains = self._audited.alone(p_a) + self._lucky.alone(1 - p_a)
        else:
            gains = self._paying.alone(p_a, 1 - p_a)
        losses = self.rates(self.uniform(rho), p_a)[1 - rho]
        return multiplication(gains[linked][:, linked], losses[linked])
