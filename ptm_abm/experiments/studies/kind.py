"""Study: what all the kinds have in common."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import pandas as pd

from ptm_abm.core.accounts import MEASURES, MONEY_MEASURES
from ptm_abm.errors import InputError, brief, real_number
from ptm_abm.experiments.studies.lab import Lab
from ptm_abm.experiments.studies.names import Words
from ptm_abm.experiments.studies.question import Question
from ptm_abm.experiments.studies.result import Result
from ptm_abm.experiments.studies.space import Space
from ptm_abm.experiments.studies.stage import Stage
from ptm_abm.experiments.sweep.money import APART
from ptm_abm.limits import MAX_INCOME


class Study(ABC):
    """Making one checks its question, and runs nothing."""

    plan: Stage
    """Holds the classes and the data, and has a point for each case or corner."""
    most_runs: int
    has_window = True
    """Whether the answer goes by means over the window."""

    def __init__(self, question: Question, measures: list[Any]) -> None:
        for name in measures:
            if not isinstance(name, str):
                raise InputError(
                    f'{brief(name)} must be the name of one measure, such as "revenue".'
                )
        self.measures: list[str] = list(dict.fromkeys(measures))
        """Those that the question names."""
        self.settings: dict[str, Any] = {}
        """The study's own keys, checked and with their defaults."""
        self.notes: list[str] = []
        self.words = Words()
        self.audit_cost = self._audit_cost(question)

        written = question.spec.measures
        needed = [*written, *(name for name in measures if name in MEASURES)]
        if self.audit_cost is not None:
            needed.append("audit_rate")
        needed = list(dict.fromkeys(needed))
        self.spec = replace(question.spec, measures=tuple(m for m in needed if m not in APART))
        self.settings["measures"] = [m for m in needed if m in written or m not in APART]
        self.for_runs: dict[str, Any] = {
            "in_study": True,
            "measures": tuple(m for m in needed if m in APART),
            "audit_cost": self.audit_cost,
        }
        """What the points of all its stages get."""

    def _audit_cost(self, question: Question) -> float | None:
        if "audit_cost" in question.own:
            if "vary" in question.own and not {"net_revenue", "net_cash"} & set(self.measures):
                self.notes.append(
                    "audit_cost has no effect here: it counts only in net_revenue and net_cash."
                )
        elif "net_revenue" in self.measures:
            self.notes.append("No audit_cost is given, so audits count as free.")
        else:
            return None
        cost = real_number("audit_cost", question.own.get("audit_cost", 0), 0, MAX_INCOME)
        self.settings["audit_cost"] = cost
        return cost

    def about_money(self, runs: pd.DataFrame) -> list[str]:
        """Say what the answer means by cash, or that its revenue is no amount of money."""
        if set(self.words.called(*MONEY_MEASURES)) & set(self.measures):
            return [self.meaning_of_cash(runs)]
        if self.words.yearly and {"revenue", "net_revenue"} & set(self.measures):
            return [
                "A share of income may rise while the money falls, and it leaves out what the "
                "office books as spent. For money, ask about cash or net_cash."
            ]
        return []

    def meaning_of_cash(self, runs: pd.DataFrame) -> str:
        words = "Cash is taxes, fines and disclosures, in the money of the incomes."
        is_spent = runs[f"{self.words.ours['spending']}_mean"].any()
        if is_spent and self.audit_cost:
            return f"{words} The cost is what the office books as spent, and audit_cost on top."
        if is_spent:
            return f"{words} The cost is what the office books as spent."
        if self.audit_cost:
            return f"{words} An audit costs {self.audit_cost:g} times the year's mean income."
        return f"{words} With no audit_cost, audits count as free."

    def vary(self, bounds: dict[str, Any]) -> Space:
        space = Space(self.spec, bounds)
        self.plan = space.plan
        self.notes += space.notes
        self.settings["vary"] = [r._asdict() for r in space.ranges]
        return space

    @abstractmethod
    def answer(self, lab: Lab) -> Result: ...
