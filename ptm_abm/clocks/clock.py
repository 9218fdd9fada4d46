"""Clock: what a model asks of the paper's clock and of the tax year alike."""

import math
from collections.abc import Callable
from typing import Any, Protocol

import pandas as pd

from ptm_abm.core.accounts import Accounts
from ptm_abm.core.books import Books
from ptm_abm.errors import bad_answer
from ptm_abm.runtime.checks.doubts import Doubts
from ptm_abm.runtime.citizens import Citizens
from ptm_abm.runtime.engine import Engine
from ptm_abm.runtime.looking import Answer, look


class Clock(Protocol):
    citizens: Citizens
    engine: Engine
    doubts: Doubts
    always_measured: tuple[str, ...]
    """The measures that the history has unasked."""

    def check_may_step(self) -> None:
        """Refuse a step from inside another."""

    def step(self) -> None:
        """Move the citizens on by one step of the model."""

    def measure(self, name: str) -> float:
        """Return revenue, tax_gap or one of the further measures."""

    def measuring(self, act: Callable[[], Answer]) -> Answer:
        """Call `act`, which only measures, and count only once for all that it reads."""

    def accounts(self) -> Accounts | Books:
        """Return what each citizen declares and pays."""

    def table(self) -> pd.DataFrame:
        """Return the same as the table that users get."""

    def change(self, fields: dict[str, Any]) -> dict[str, Any]:
        """Put these fields of `Params` in force, and return those whose values are new."""


def revenue_for_audits(citizens: Citizens) -> float:
    """Return what the feedback goes by, which a model class may have made its own."""
    model = citizens.model
    own = "revenue" in citizens.own_columns
    revenue = look(citizens, lambda: model.revenue) if own else model.revenue
    if revenue is None or math.isnan(revenue):
        raise bad_answer(model, "revenue", revenue, "a number")
    return revenue
