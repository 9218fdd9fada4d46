"""TaxOffice: chooses whom to audit, knowing only what a real office would."""

from collections.abc import Callable
from functools import cached_property
from numbers import Real
from random import Random
from typing import Any

import numpy as np
import pandas as pd

from ptm_abm.errors import InputError, brief
from ptm_abm.limits import MAX_LOOK_BACK
from ptm_abm.runtime.parameter import parameter


class _unless_assigned:
    """A property that an attribute of the same name replaces."""

    def __init__(self, get: Callable[[Any], Any]) -> None:
        self._get, self.__doc__ = get, get.__doc__

    def __get__(self, owner: object, cls: type) -> Any:
        return self if owner is None else self._get(owner)


def budget_of(office: "TaxOffice") -> int:
    budget = office.budget
    if not (isinstance(budget, Real) and float(budget) >= 0 and float(budget).is_integer()):
        who = type(office).__name__
        raise InputError(f"{who}.budget is {brief(budget)}, but must be a whole number from 0.")
    return int(float(budget))


class TaxOffice:
    """Audits at random. To try another way, override `choose`.

    A subclass's plain class attributes are its parameters, and keywords of the model.
    """

    detection = parameter(1.0, 0, 1, "The share of hidden income that an audit finds.")
    look_back = parameter(0, 0, MAX_LOOK_BACK, "Earlier years that an audit goes through.")

    def __init__(self, model: Any) -> None:
        self.model = model

    def choose(self, returns: pd.DataFrame) -> pd.DataFrame:
        """Return the rows to audit. This year's returns come in a random order."""
        return returns.head(budget_of(self))

    def highest(self, returns: pd.DataFrame, scores: Any) -> pd.DataFrame:
        """Return as many rows as the budget allows, by a score for each: a quicker `nlargest`."""
        if isinstance(scores, pd.Series) and not scores.index.equals(returns.index):
            raise InputError(
                "highest() got scores whose index is not that of returns; give "
                "scores[returns.index] if it has the citizens' positions, or else scores.values."
            )
        keys = np.fmin(-np.asarray(scores, float), np.inf)  # NaN comes last
        if keys.shape != (len(returns),):
            raise InputError(f"highest() takes a score for each of the {len(returns):,} rows.")
        if not (count := min(budget_of(self), len(keys))):
            return returns.head(0)
        best = np.flatnonzero(keys <= np.partition(keys, count - 1)[count - 1])
        return returns.take(best[np.argsort(keys[best], kind="stable")[:count]])

    @_unless_assigned
    def budget(self) -> int:
        """The number of audits that p_a stands for. It may do more, or fewer."""
        return round(self.model.p_a * self.model.n_agents)

    @property
    def findings(self) -> pd.DataFrame:
        """The return of every audit so far, by any office, with its year, found and fine."""
        return self.model._ptm.clock.files.findings()

    @cached_property
    def ties(self) -> Any:
        """A sparse matrix; row i has the weights of citizen i's peers. None when well mixed."""
        graph = self.model._state.population.graph
        return None if graph is None else graph.adjacency(weighted=True)

    @_unless_assigned
    def random(self) -> Random:
        return self.model.random

    @_unless_assigned
    def rng(self) -> np.random.Generator:
        return self.model.rng
