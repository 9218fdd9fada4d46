"""Compare: named cases under shared seeds, each against the first, in one world or in many."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ptm_abm.core.accounts import GAP_MEASURES, MONEY_MEASURES
from ptm_abm.errors import InputError, real_number
from ptm_abm.experiments.studies.cases import UNKNOWN, changes_of, reformed
from ptm_abm.experiments.studies.finding import Finding, deciles_in_words
from ptm_abm.experiments.studies.kind import Study
from ptm_abm.experiments.studies.lab import Lab
from ptm_abm.experiments.studies.names import beside, sentence
from ptm_abm.experiments.studies.question import Question
from ptm_abm.experiments.studies.result import Result
from ptm_abm.experiments.studies.stage import Stage
from ptm_abm.experiments.studies.wording import is_set, listed, lottery, missed, moment, unsettled
from ptm_abm.experiments.studies.worlds import Worlds
from ptm_abm.experiments.sweep.deciles import AUDITED, DECILES
from ptm_abm.experiments.sweep.measures import Floats
from ptm_abm.experiments.sweep.plan import check_label
from ptm_abm.experiments.sweep.points import Point, describe
from ptm_abm.filer import Filer

Found = dict[str, dict[str, Finding]]
"""For each case but the first, and each measure."""


class Compare(Study):
    always: tuple[str, ...] = ("gini",)
    """The measures that it takes unasked."""

    def __init__(self, question: Question) -> None:
        super().__init__(question, list(self.always))
        self.reform_at = question.own.get("reform_at")
        self.reform_years = question.own.get("reform_years")
        self.names = _names_of(question)
        cases = [{k: v for k, v in case.items() if k != "name"} for case in self.spec.cases]
        worlds = Worlds(question, cases) if question.has_worlds else None
        drawn = worlds.values if worlds else [{}]
        self.plan = Stage(self.spec, [world | case for world in drawn for case in cases])
        points = list(self.plan.points.values())
        self._pair_up(points)
        self.most_runs = len(points) * self.spec.replicates

        uncertain = worlds.names if worlds else []
        firsts = [{k: point.shown[k] for k in uncertain} for point in points[:: len(cases)]]
        self.worlds = pd.DataFrame(firsts)
        """A row for each; one with no columns if nothing is uncertain."""
        self._changes = [changes_of(points[0], point) for point in points[: len(cases)]]
        self._describe_cases(cases, points[: len(cases)])
        self._count_money(question, points)
        if worlds:
            self._describe_worlds(worlds, cases)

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

    def _count_money(self, question: Question, points: list[Point]) -> None:
        if any(point.setup.base is Filer for point in points):  # then the others need it too
            self.for_runs["measures"] += MONEY_MEASURES
        if discount := real_number("discount", question.own.get("discount", 0), 0, 1):
            self.settings["discount"] = self.for_runs["discount"] = discount

    def _describe_cases(self, cases: list[dict[str, Any]], points: list[Point]) -> None:
        self.settings |= {"cases": [], "reform_at": self.reform_at}
        if self.reform_years:
            self.settings["reform_years"] = self.reform_years
        for name, case, point, changes in zip(
            self.names, cases, points, self._changes, strict=True
        ):
            values = {k: v for k, v in point.shown.items() if k in case or k not in self.worlds}
            self.settings["cases"].append({"name": name, "values": values})
            if unwritten := {k: v for k, v in changes.items() if k not in case and v != UNKNOWN}:
                self.notes.append(
                    f'"{name}" also has {describe(unwritten)}: a case takes nothing from the first.'
                )

    def _describe_worlds(self, worlds: Worlds, cases: list[dict[str, Any]]) -> None:
        self.settings |= worlds.settings | {"uncertain": worlds.described(self.worlds)}
        self.notes += worlds.notes
        if changed := [name for name in worlds.names if any(name in case for case in cases)]:
            self.notes.append(f"A world's {listed(changed)} is the one before any change.")
        self.plan.warnings += worlds.doubts(self.plan)

    def run_cases(self, lab: Lab) -> list[pd.DataFrame]:
        """Return the runs of each case, world by world and in the same order of seeds."""
        labels = []
        for world, name in itertools.product(range(len(self.worlds)), self.names):
            label: dict[str, Any] = {"case": name}
            if len(self.worlds) > 1:
                label["world"] = world
            for key in ("reform_at", "reform_years"):
                if self.settings.get(key) is not None:
                    label[key] = self.settings[key]
            labels.append(label)
        runs = lab.do(self.plan, labels)
        rows = np.arange(len(runs)).reshape(len(self.worlds), len(self.names), -1)
        return [runs.iloc[rows[:, k].ravel()] for k in range(len(self.names))]

    def by_world(self, runs: pd.DataFrame, column: str) -> Floats:
        """Return a column of one case's runs, with a row for each world."""
        return runs[column].to_numpy(float).reshape(len(self.worlds), -1)

    def answer(self, lab: Lab) -> Result:
        parts = self.run_cases(lab)
        runs = pd.concat(parts)
        if any(runs[f"{cash}_mean"].hasnans for cash in self.words.called("cash")):
            lab.forget_marked()  # an earlier release stored some of the runs
        columns = self._columns(lab)
        found: Found = {}
        for case, part in zip(self.names[1:], parts[1:], strict=True):
            found[case] = {
                m: self._find(m, column, parts[0], part) for m, column in columns.items()
            }
        told = self._to_tell(list(columns), runs)
        courses = {m: self.course(lab, m) for m in ("rho", *self.words.called("cash"))}

        answer = []
        for case, its in found.items():
            where = f' under "{case}"{self._when(runs)}, against "{self.names[0]}"'
            answer += self._in_words(its, told, where)
        answer += self.about_the_worlds()
        warnings = unsettled(runs) + self._about_chance(parts, found, told)
        warnings += self._before_the_window(found, courses)
        if self.reform_at is not None:
            warnings += self._about_the_reform(parts[0])
        drawn = {
            "course": courses.pop("rho"),
            "cash": next(iter(courses.values()), None),
            "reform_at": self.reform_at,
            "found": found,
            "told": told,
            "deciles": DECILES,
            "audited": self.words.called(*AUDITED),
            "worlds": self.worlds,
        }
        means = {m: f.baseline for m, f in found[self.names[1]].items() if np.isfinite(f.baseline)}
        result = Result("compare", _table(found), answer, warnings, drawn, {"baseline": means})
        result.measures = [*columns, "net_income_decile"]
        if drawn["audited"]:
            result.measures.append("audit_rate_decile")
        if len(self.worlds) > 1:
            result.worlds = _worlds_table(found, self.worlds)
        return result

    def _columns(self, lab: Lab) -> dict[str, str]:
        """Return the table's measures in their order, each with its column of the runs."""
        later = [*DECILES, *self.words.called(*MONEY_MEASURES)]
        audited = self.words.called(*AUDITED)
        first = [m for m in lab.measures if m not in (*later, *audited)]
        columns = {m: f"{m}_mean" for m in (*first, *later)}
        columns |= {total: total for total in self.words.called("net_cash_total")}
        return columns | {m: f"{m}_mean" for m in audited}

    def _to_tell(self, measures: list[str], runs: pd.DataFrame) -> list[str]:
        """Return those that the words speak of: the money first, and nothing twice."""
        called = self.words.called
        money = called(*MONEY_MEASURES, "net_cash_total")
        untold = [*money, *DECILES, *called(*AUDITED, *GAP_MEASURES[1:])]
        if money and not runs[f"{self.words.ours['spending']}_mean"].any():
            idle = called("spending") if self.audit_cost else called("spending", "net_cash")
            money = [m for m in money if m not in idle]
        return money + [m for m in measures if m not in untold and not is_set(runs, m)]

    def _find(self, measure: str, column: str, first: pd.DataFrame, other: pd.DataFrame) -> Finding:
        parted = self.by_world(first, "rho_mean") != self.by_world(other, "rho_mean")
        before, after = self.by_world(first, column), self.by_world(other, column)
        return Finding(self.words(measure), before, after, parted.all(axis=1))

    def _when(self, runs: pd.DataFrame) -> str:
        if self.reform_at is None:
            return ""
        start = f" from {moment(self.reform_at, runs)}"
        if self.reform_years:
            return f"{start} to {moment(self.reform_at + self.reform_years, runs)}"
        return start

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

    def _in_words(self, found: dict[str, Finding], told: list[str], where: str) -> list[str]:
        lines: list[str] = []
        moved = [m for m in told if not found[m].same]
        money = self.words.called(*MONEY_MEASURES, "net_cash_total")
        if money and not set(money) & set(moved):  # it leads all the same
            moved.insert(0, money[0])
        for measure in moved:
            finding = found[measure]
            words = "  " + finding.in_words() if lines else finding.in_words(where)
            if len(self.worlds) > 1 and finding.known:
                words += f" {finding.across(self.worlds)}"
            lines.append(words)
        totals = self.words.called("net_cash_total")
        if same := [found[m] for m in told if m not in (*moved, *totals)]:
            levels = listed(f"{f.name.level} ({f.levels()[0]})" for f in same)
            window = f"steps {self.spec.burn_in + 1} to {self.spec.steps}"
            words = f"over {window}, each pair of runs agrees in {levels}."
            lines.append(f"  {sentence(words)}" if lines else sentence(f"{where[1:]}, {words}"))
        return [*lines, f"  {deciles_in_words([found[d] for d in DECILES])}"]

    def _before_the_window(self, found: Found, courses: dict[str, pd.DataFrame]) -> list[str]:
        """Warn of an effect that is over by the time the window starts."""
        warnings, start = [], self.reform_at or 0
        for case, its in found.items():
            missed_out = []
            for measure, course in courses.items():
                early = course.loc[start + 1 : self.spec.burn_in]
                is_alike = np.allclose(early[case], early[self.names[0]], rtol=1e-12, atol=0)
                if its[measure].same and not is_alike:
                    missed_out.append(self.words(measure).level)
            if missed_out:
                warnings.append(
                    f'"{case}" changes {listed(missed_out)}, but only before the window. To have '
                    f"that in the means, set burn_in to {start}."
                )
        return warnings

    def _about_chance(self, parts: list[pd.DataFrame], found: Found, told: list[str]) -> list[str]:
        warnings, count, sure = [], len(self.worlds), []
        for name, part in zip(self.names, parts, strict=True):
            ends = np.where(part["absorbed_at"].notna(), part["rho_final"], 0.5).reshape(count, -1)
            if count == 1:
                warnings += lottery(part, f'of "{name}"')
            elif mixed := np.ptp(ends, axis=1).astype(bool).sum():
                warnings.append(
                    f"In {mixed} of the {count} worlds chance decides whether a strategy dies out "
                    f'under "{name}". Their shares may then be off; add replicates.'
                )
            if not np.ptp(ends) and ends[0, 0] != 0.5 and (part["absorbed_at"] > 0).any():
                sure.append(f'all of "{name}" ended with no {"payer" if ends[0, 0] else "evader"}')
        chosen = self.words.called("spending")  # by the office, so no luck is in them
        if self.words.yearly:
            chosen.append("audit_rate")
        for (name, its), changes in zip(found.items(), self._changes[1:], strict=True):
            agreed = [its[m].name.level for m in told if its[m].agreed and m not in chosen]
            if changes and agreed:
                sure.append(f'all of "{name}" had the same difference in {listed(agreed)}')
        rare = f"With {len(parts[0]):,} runs of each case, {missed(len(parts[0]))}."
        if sure:
            warnings.append(f"Runs that agree make no certainty: {'; '.join(sure)}. {rare}")
        elif count == 1:
            self.notes.append(rare)
        return warnings

    def _about_the_reform(self, baseline: pd.DataFrame) -> list[str]:
        warnings, at = [], self.reform_at or 0
        if over := (baseline["absorbed_at"].astype(float) <= at).sum():
            warnings.append(
                f"In {over} of {len(baseline)} replicates all played one strategy by the time of "
                "the reform, so nobody was left to imitate."
            )
        if self.spec.burn_in < at:
            warnings.append(
                f"The window starts before the reform, which dilutes the differences; "
                f"set burn_in to {at} or more."
            )
        return warnings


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


def _table(found: Found) -> pd.DataFrame:
    return pd.DataFrame(
        {"case": case, "measure": measure} | finding.row()
        for case, its in found.items()
        for measure, finding in its.items()
    )


def _worlds_table(found: Found, worlds: pd.DataFrame) -> pd.DataFrame:
    parts = []
    for case, its in found.items():
        for measure, f in its.items():
            which = {"case": case, "measure": measure, "world": worlds.index}
            ends = {"low": f.by_world - f.margins, "high": f.by_world + f.margins}
            parts.append(pd.DataFrame(which | {"difference": f.by_world} | ends))
    values = worlds.rename(columns=lambda name: beside(name, parts[0]))
    return pd.concat([part.join(values) for part in parts], ignore_index=True)
