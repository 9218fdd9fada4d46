"""Compare: what each case changes against the first, as a table and in words."""

import numpy as np
import pandas as pd

from ptm_abm.core.accounts import GAP_MEASURES, MONEY_MEASURES
from ptm_abm.experiments.studies.comparison import Comparison
from ptm_abm.experiments.studies.finding import Finding, deciles_in_words
from ptm_abm.experiments.studies.lab import Lab
from ptm_abm.experiments.studies.names import beside, sentence
from ptm_abm.experiments.studies.question import Question
from ptm_abm.experiments.studies.result import Result
from ptm_abm.experiments.studies.wording import is_set, listed, lottery, missed, moment, unsettled
from ptm_abm.experiments.sweep.deciles import AUDITED, DECILES

Found = dict[str, dict[str, Finding]]
"""For each case but the first, and each measure."""


class Compare(Comparison):
    def __init__(self, question: Question) -> None:
        super().__init__(question, ["gini"])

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
            warnings += self._about_the_reform(parts[0]) + self.without_effect(parts)
        drawn = {
            "course": courses.pop("rho"),
            "cash": next(iter(courses.values()), None),
            "reform_at": self.reform_at,
            "found": found,
            "told": told,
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

    def _in_words(self, found: dict[str, Finding], told: list[str], where: str) -> list[str]:
        lines: list[str] = []
        moved = [m for m in told if not found[m].same]
        money = self.words.called(*MONEY_MEASURES, "net_cash_total")
        totals = self.words.called("net_cash_total")
        window = f"over steps {self.spec.burn_in + 1} to {self.spec.steps}"
        if self.reform_years:  # the window may lie after it, so the total leads
            moved = [*totals, *(m for m in moved if m not in totals)]
        if money and not set(money) & set(moved):  # it leads all the same
            moved.insert(0, money[0])
        for measure in moved:
            finding = found[measure]
            when = f" {window}" if self.reform_years and measure not in totals else ""
            words = "  " + finding.in_words(when) if lines else finding.in_words(when + where)
            if len(self.worlds) > 1 and finding.known:
                words += f" {finding.across(self.worlds)}"
            lines.append(words)
        if same := [found[m] for m in told if m not in (*moved, *totals)]:
            levels = listed(f"{f.name.level} ({f.levels()[0]})" for f in same)
            words = f"{window}, each pair of runs agrees in {levels}."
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
        for (name, its), changes in zip(found.items(), self.changes[1:], strict=True):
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
