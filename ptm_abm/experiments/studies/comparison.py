"""Comparison: named cases on shared seeds, in one world or many, perhaps from a reform on."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ptm_abm.core.accounts import MONEY_MEASURES, Floats
from ptm_abm.errors import InputError, real_number
from ptm_abm.experiments.studies.cases import UNKNOWN, changes_of, reformed, sets
from ptm_abm.experiments.studies.kind import Study
from ptm_abm.experiments.studies.lab import Lab
from ptm_abm.experiments.studies.names import sentence
from ptm_abm.experiments.studies.question import Question
from ptm_abm.experiments.studies.stage import Stage
from ptm_abm.experiments.studies.wording import listed, missed
from ptm_abm.experiments.studies.worlds import Worlds
from ptm_abm.experiments.sweep.plan import check_label
from ptm_abm.experiments.sweep.points import Point, describe
from ptm_abm.filer import Filer


class Comparison(Study):
    """Plans and runs the cases. `Compare` and `Marginal` each read an answer from them."""

    def __init__(self, question: Question, measures: list[str]) -> None:
        super().__init__(question, measures)
        self.reform_at = question.own.get("reform_at")
        self.reform_years = question.own.get("reform_years")
        self.names = _names_of(question)
        cases = [{k: v for k, v in case.items() if k != "name"} for case in self.spec.cases]
        worlds = Worlds(question, cases) if question.has_worlds else None
        self.plan = Stage(self.spec, worlds.with_cases() if worlds else cases)
        points = list(self.plan.points.values())
        self._pair_up(points)
        self.most_runs = len(points) * self.spec.replicates

        uncertain = worlds.names if worlds else []
        firsts = [{k: point.shown[k] for k in uncertain} for point in points[:: len(cases)]]
        self.worlds = pd.DataFrame(firsts)
        """A row for each; one with no columns if nothing is uncertain."""
        self.changes = [changes_of(points[0], point) for point in points[: len(cases)]]
        self._describe_cases(cases, points[: len(cases)])
        if any(point.setup.base is Filer for point in points):  # then the others need it too
            self.for_runs["measures"] += MONEY_MEASURES
        if discount := real_number("discount", question.own.get("discount", 0), 0, 1):
            self.settings["discount"] = self.for_runs["discount"] = discount
        if worlds:
            self.settings |= worlds.settings | {"uncertain": worlds.described(self.worlds)}
            self.notes += worlds.notes
            self.plan.warnings += worlds.doubts(self.plan)

    def _pair_up(self, points: list[Point]) -> None:
        """Give the cases of a world the same seeds, and the same course up to a reform."""
        has_worlds = len(points) > len(self.names)
        for k, point in enumerate(points):
            world, place = divmod(k, len(self.names))
            self.plan.shared[point.key] = world if has_worlds else None
            if self.reform_at is not None:
                point = reformed(self.names[place], points[k - place], point, self.reform_at)
            point = replace(point, reform_years=self.reform_years, deciles=True)
            self.plan.points[point.key] = point

    def _describe_cases(self, cases: list[dict[str, Any]], points: list[Point]) -> None:
        self.settings |= {"cases": [], "reform_at": self.reform_at}
        if self.reform_years:
            self.settings["reform_years"] = self.reform_years
        for name, case, point, changes in zip(self.names, cases, points, self.changes, strict=True):
            own = {key for key in point.shown | changes if sets(case, key, self.spec.home)}
            values = {k: v for k, v in point.shown.items() if k in own or k not in self.worlds}
            self.settings["cases"].append({"name": name, "values": values})
            if unwritten := {k: v for k, v in changes.items() if k not in own and v != UNKNOWN}:
                self.notes.append(
                    f'"{name}" also has {describe(unwritten)}: a case takes nothing from the first.'
                )

    def run_cases(self, lab: Lab) -> list[pd.DataFrame]:
        """Return the runs of each case, world by world and in the same order of seeds."""
        labels = []
        reform = {k: v for k, v in self.settings.items() if k in ("reform_at", "reform_years")}
        for world, name in itertools.product(range(len(self.worlds)), self.names):
            label: dict[str, Any] = {"case": name}
            if len(self.worlds) > 1:
                label["world"] = world
            labels.append(label if self.reform_at is None else label | reform)
        runs = lab.do(self.plan, labels)
        rows = np.arange(len(runs)).reshape(len(self.worlds), len(self.names), -1)
        return [runs.iloc[rows[:, k].ravel()] for k in range(len(self.names))]

    def by_world(self, runs: pd.DataFrame, column: str) -> Floats:
        """Return a column of one case's runs, with a row for each world."""
        return runs[column].to_numpy(float).reshape(len(self.worlds), -1)

    def about_money(self, runs: pd.DataFrame) -> list[str]:
        notes, cash = [], self.words.ours.get("cash")
        if self.words.yearly and not cash:
            notes.append("Runs that an earlier release stored have no cash; a new folder has it.")
        if cash:
            notes.append(self.meaning_of_cash(runs))
        discount = self.settings.get("discount")
        if cash and self.reform_at is not None:
            rate = f"discounted by {100 * discount:g}% a year" if discount else "not discounted"
            notes[-1] += (
                f" Totals are over steps {self.reform_at + 1} to {self.spec.steps}, {rate}."
            )
        elif discount:
            notes.append(
                "discount has no effect here: it counts only in net_cash_total, which needs "
                "reform_at and the tax year."
            )
        return notes

    def without_effect(self, parts: list[pd.DataFrame]) -> list[str]:
        """Warn of a reform that leaves all the cash as it was, as one that came too late does."""
        if self.reform_at is None or not (total := self.words.ours.get("cash_total")):
            return []
        return [
            f'"{case}" changes the cash of no run. It takes effect in year {self.reform_at + 1}: '
            "see that its values count then, and that your classes heed them."
            for case, changes, runs in zip(self.names, self.changes, parts, strict=True)
            if changes and np.array_equal(runs[total], parts[0][total])
        ]

    def course(self, lab: Lab, measure: str) -> pd.DataFrame:
        """Return each case's mean by step. A run that stopped early stays as it was."""
        series = pd.concat(lab.series)
        each_run = series.pivot(index="step", columns=[series.columns[0], "seed"], values=measure)
        return each_run.interpolate("index").T.groupby(level=0).mean().T[self.names]

    def about_the_worlds(self) -> list[str]:
        if (count := len(self.worlds)) == 1:
            return []
        return [
            f"There are {count:,} worlds, which differ in {listed(self.worlds)}. Each has "
            f"{self.spec.replicates} runs of each case, and intervals are for the worlds' "
            f"mean. {sentence(missed(count, 'worlds'))}."
        ]


def _names_of(question: Question) -> list[str]:
    cases = question.spec.cases
    if len(cases) < 2 or not all("name" in case for case in cases):
        raise InputError(
            f"{question.kind} needs two or more [[cases]], each with a name; the first is the "
            "baseline."
        )
    names = [check_label(case["name"]) for case in cases]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two [[cases]] have the name {name!r}; rename one.")
    return names
