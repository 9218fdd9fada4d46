"""`simulate`: a whole run with no agent objects, for populations of millions."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from ptm_abm.core.state import COLUMNS, State
from ptm_abm.errors import whole_number
from ptm_abm.limits import MAX_STEPS
from ptm_abm.params import Params, check_params


class Run:
    """What `simulate` returns."""

    def __init__(self, state: State, history: pd.DataFrame) -> None:
        self.params = state.params
        self.history = history
        """A row for each time unit from t = 0: t, rho, p_a, revenue, tax_gap."""
        self.absorbed_at = state.absorbed_at
        """The time at which all came to play one strategy, or None."""
        self._population = state.population

    @cached_property
    def agents(self) -> pd.DataFrame:
        """A row for each agent at the end: node, income, degree, evades."""
        return self._population.table()


def simulate(
    params: Params, steps: int = 1000, *, progress: Callable[[], object] | None = None
) -> Run:
    """Run the paper's rule for `steps` time units, calling `progress` after each.

    The trajectory is the one that TaxModel follows with the same parameters.
    """
    check_params(params)
    steps = whole_number("steps", steps, 0, MAX_STEPS)
    state = State(params)
    rows = np.empty((steps + 1, len(COLUMNS)))
    rows[0] = state.row()
    for step in range(1, steps + 1):
        state.advance(params.n_agents)
        rows[step] = state.row()
        if progress is not None:
            progress()
    return Run(state, pd.DataFrame(rows, columns=COLUMNS))
