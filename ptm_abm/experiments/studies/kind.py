"""Study: what the five kinds have in common."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

from ptm_abm.core.accounts import MEASURES
from ptm_abm.errors import InputError, brief
from ptm_abm.experiments.studies.lab import Lab
from ptm_abm.experiments.studies.question import Question, number
from ptm_abm.experiments.studies.result import Result
from ptm_abm.experiments.studies.space import Space
from ptm_abm.experiments.studies.stage import Stage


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
        self.audit_cost = None
        if "audit_cost" in question.own or "net_revenue" in measures:
            self.audit_cost = number("audit_cost", question.own.get("audit_cost", 0), low=0)
            self.settings["audit_cost"] = self.audit_cost
            if "audit_cost" not in question.own:
                self.notes.append("No audit_cost is given, so audits count as free.")
            elif "net_revenue" not in measures and question.kind != "compare":
                self.notes.append("audit_cost has no effect here: it counts only in net_revenue.")
        more = [name for name in measures if name in MEASURES]
        if self.audit_cost is not None:
            more.append("audit_rate")
        spec = question.spec
        self.spec = replace(spec, measures=tuple(dict.fromkeys([*spec.measures, *more])))

    def vary(self, bounds: dict[str, Any]) -> Space:
        space = Space(self.spec, bounds)
        self.plan = space.plan
        self.notes += space.notes
        self.settings["vary"] = [r._asdict() for r in space.ranges]
        return space

    @abstractmethod
    def answer(self, lab: Lab) -> Result: ...
