"""TaxOffice: chooses whom to audit, knowing only what a real office would."""

from functools import cached_property
from numbers import Real
from random import Random
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ptm_abm.errors import InputError, brief
from ptm_abm.limits import MAX_LOOK_BACK
from ptm_abm.runtime.parameter import described, parameter
from ptm_abm.runtime.yielding import give_way, replaceable, yielding_method

RANDOM = "random"
"""The label of audits for which everybody had the same chance."""


def budget_of(office: "TaxOffice") -> int:
    budget = office.budget
    if not (isinstance(budget, Real) and float(budget) >= 0 and float(budget).is_integer()):
        who = type(office).__name__
        raise InputError(f"{who}.budget is {brief(budget)}, but must be a whole number from 0.")
    return int(float(budget))


def terms_of(office: "TaxOffice") -> dict[str, Any]:
    """Return its own detection and look_back, checked."""
    return {k: each.checked(k, getattr(office, k)) for k, each in described(TaxOffice).items()}


def lowest(keys: NDArray[np.float64], count: int) -> NDArray[np.intp]:
    """Return the places of so many keys, from the lowest up. Of equal ones the first is taken."""
    if not (count := min(count, len(keys))):
        return np.empty(0, np.intp)
    if not (cutoff := np.partition(keys, count - 1)[count - 1]) < np.inf:
        keys, cutoff = np.fmin(keys, np.inf), np.inf  # NaN comes last
    best = np.flatnonzero(keys <= cutoff)
    return best[np.argsort(keys[best], kind="stable")[:count]]


class TaxOffice:
    """Audits at random. To try another way, override `choose`.

    A subclass's plain class attributes are its parameters, and keywords of the model.
    """

    detection = parameter(1.0, 0, 1, "The share of hidden income that an audit finds.")
    look_back = parameter(0, 0, MAX_LOOK_BACK, "Earlier years that an audit goes through.")

    _later_names = ("audit", "notify", "offer")

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        give_way(cls, cls._later_names)

    def __init__(self, model: Any) -> None:
        self.model = model

    def choose(self, returns: pd.DataFrame) -> pd.DataFrame:
        """Return the rows to audit. This year's returns come in a random order.

        It may also use the three verbs below, and may then return None. They take effect when it
        is over: first the offers, then the audits, and then the notices.
        """
        return returns.head(budget_of(self))

    @yielding_method
    def audit(
        self,
        rows: pd.DataFrame,
        label: str = "",
        cost: Any = 0,
        detection: float | None = None,
        look_back: int | None = None,
    ) -> None:
        """Audit these rows of the returns, at a `cost` for each: one number, or one a row.

        Label them "random" if everybody had the same chance. None stands for the office's own.
        """
        terms = {"label": label, "detection": detection, "look_back": look_back}
        self.model._ptm.year.enforcement.take(self, "audit", rows, cost, **terms)

    @yielding_method
    def notify(self, rows: pd.DataFrame, kind: str, cost: Any = 0) -> None:
        """Send each a notice of this kind, such as "letter". She hears of it in `on_notice`."""
        self.model._ptm.year.enforcement.take(self, "notify", rows, cost, kind=kind)

    @yielding_method
    def offer(self, rows: pd.DataFrame, penalty: float, cost: Any = 0) -> None:
        """Offer each an amnesty: to pay the tax that she owes, and `penalty` times that again."""
        self.model._ptm.year.enforcement.take(self, "offer", rows, cost, penalty=penalty)

    def highest(self, returns: pd.DataFrame, scores: Any) -> pd.DataFrame:
        """Return as many rows as the budget allows, by a score for each: a quicker `nlargest`."""
        if isinstance(scores, pd.Series) and not scores.index.equals(returns.index):
            raise InputError(
                "highest() got scores whose index is not that of returns; give "
                "scores[returns.index] if it has the citizens' positions, or else scores.values."
            )
        keys = -np.asarray(scores, float)
        if keys.shape != (len(returns),):
            raise InputError(f"highest() takes a score for each of the {len(returns):,} rows.")
        return returns.take(lowest(keys, budget_of(self)))

    @replaceable
    def budget(self) -> int:
        """The number of audits that p_a stands for. It may do more, or fewer."""
        return round(self.model.p_a * self.model.n_agents)

    @property
    def findings(self) -> pd.DataFrame:
        """The return of every audit so far, by any office, with its year, found and fine."""
        return self.model._ptm.year.enforcement.files.findings()

    @cached_property
    def ties(self) -> Any:
        """A sparse matrix; row i has the weights of citizen i's peers. None when well mixed."""
        graph = self.model._state.population.graph
        return None if graph is None else graph.adjacency(weighted=True)

    @replaceable
    def random(self) -> Random:
        return self.model.random

    @replaceable
    def rng(self) -> np.random.Generator:
        return self.model.rng
