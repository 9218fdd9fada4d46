"""Marginal: what one more unit of spending brings, at once, later and from others.

It is a comparison in which each run is set against its twin of the first case, citizen by citizen.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ptm_abm.core.accounts import Floats
from ptm_abm.errors import InputError
from ptm_abm.experiments.studies.comparison import Comparison
from ptm_abm.experiments.studies.finding import Finding, units_of
from ptm_abm.experiments.studies.lab import Lab
from ptm_abm.experiments.studies.names import Name
from ptm_abm.experiments.studies.question import Question
from ptm_abm.experiments.studies.result import Result
from ptm_abm.experiments.studies.wording import interval, missed
from ptm_abm.experiments.sweep.measures import spread
from ptm_abm.experiments.sweep.money import NEEDS_THE_YEAR
from ptm_abm.filer import Filer
from ptm_abm.model import TaxModel

PARTS = ("direct", "later", "others", "total")
_ROUGH = 0.1  # the extra cost's margin, as a share of it
_SLIGHT = 0.01  # the last year's change in cash, as a share of the extra cost
Three = tuple[float, float, float]


class Marginal(Comparison):
    has_window = False

    def __init__(self, question: Question) -> None:
        super().__init__(question, [])
        points = list(self.plan.points.values())
        for k, point in enumerate(points):
            if point.model_class is TaxModel and point.setup.base is not Filer:
                raise InputError(NEEDS_THE_YEAR)
            if place := k % len(self.names):
                self.plan.points[point.key] = replace(point, against=points[k - place])

    def answer(self, lab: Lab) -> Result:
        first, *others = self.run_cases(lab)
        rows, answer, warnings, details = [], [], [], {}
        for case, runs in zip(self.names[1:], others, strict=True):
            cost = Finding(Name("cost"), *(self._of(r, "cost_total") for r in (first, runs)))
            gains = self._gains(case, first, runs)
            if cost.sign:
                parts = _per_unit(gains, cost.units)
                answer += self._brings(case, parts, cost)
            else:
                parts = dict.fromkeys(PARTS, (np.nan, np.nan, np.nan))
                answer += self._costs_nothing(case, _per_unit(gains, np.ones(len(gains["total"]))))
            touched = self._of(runs, "touched").mean()
            answer.append(f"  The office treats {100 * touched:.3g}% of the citizens differently.")
            rows += [(case, part, *three) for part, three in parts.items()]
            last = Finding(Name("cash"), *(self._of(r, "cash", "_final") for r in (first, runs)))
            warnings += self._doubts(case, cost, last)
            details[case] = {"extra_cost": cost.difference, "touched": touched}
        answer += self.about_the_worlds()
        if len(self.worlds) == 1:
            self.notes.append(f"With {len(first):,} runs of each case, {missed(len(first))}.")
        table = pd.DataFrame(rows, columns=["case", "part", "value", "low", "high"])
        warnings += self.without_effect([first, *others])
        drawn = {"course": self.course(lab, self.words.ours["cash"]), "reform_at": self.reform_at}
        return Result(
            "marginal", table, answer, warnings, drawn, details, measures=[*PARTS, "cash"]
        )

    def _of(self, runs: pd.DataFrame, name: str, ending: str = "") -> Floats:
        return self.by_world(runs, self.words.ours[name] + ending)

    def _gains(self, case: str, first: pd.DataFrame, runs: pd.DataFrame) -> dict[str, Floats]:
        """Return each part of the change in cash per citizen."""
        gains = {part: self._of(runs, part) for part in PARTS[:-1]}
        gains["total"] = gains["direct"] + gains["later"] + gains["others"]
        before, after = self._of(first, "cash_total"), self._of(runs, "cash_total")
        if (abs(after - before - gains["total"]) > 1e-9 * (abs(before) + abs(after))).any():
            raise InputError(
                f'"{self.names[0]}" did not repeat itself on the same seed, so "{case}" has no '
                "twin to be set against. Your classes may keep something from one run to the "
                "next, or draw from a generator of their own."
            )
        return {part: units_of(values) for part, values in gains.items()}

    def _brings(self, case: str, parts: dict[str, Three], cost: Finding) -> list[str]:
        size = abs(cost.difference)
        if cost.sign > 0:
            start, end = f'One more dollar spent on "{case}" brings', f"costs {size:,.4g} more"
        else:
            start, end = f'Each dollar saved by "{case}" loses', f"costs {size:,.4g} less"
        return [
            f"{start} {_in_words(parts)}.",
            f"  That is {interval(*parts['total'])} in all. Per citizen, it {end} than "
            f'"{self.names[0]}".',
        ]

    def _costs_nothing(self, case: str, parts: dict[str, Three]) -> list[str]:
        return [
            f'"{case}" costs nothing more than "{self.names[0]}", as far as the runs can tell, so '
            "it has no return per dollar. A cost comes from audit_cost, or from what the office "
            "books.",
            f"  Per citizen it brings {_in_words(parts)}: {interval(*parts['total'])} in all.",
        ]

    def _doubts(self, case: str, cost: Finding, last_year: Finding) -> list[str]:
        doubts = []
        if cost.sign and (cost.high - cost.low) / 2 > _ROUGH * abs(cost.difference):
            doubts.append(
                f'The extra cost of "{case}" is itself uncertain, so the intervals of its return '
                "may be too narrow; add replicates or samples."
            )
        if last_year.sign and abs(last_year.difference) > _SLIGHT * abs(cost.difference):
            doubts.append(
                f'"{case}" still changes the cash of the last year, so what comes after the '
                "horizon is left out; try more steps."
            )
        return doubts


def _per_unit(gains: dict[str, Floats], costs: Floats) -> dict[str, Three]:
    """Return each mean gain over the mean cost. The interval allows for the noise of both."""
    values = {part: gains[part].mean() / costs.mean() + 0.0 for part in PARTS[:-1]}
    values["total"] = values["direct"] + values["later"] + values["others"]
    found = {}
    for part, value in values.items():
        _, _, low, high = spread((gains[part] - value * costs) / costs.mean())
        found[part] = (value, value - (high - low) / 2, value + (high - low) / 2)
    return found


def _in_words(parts: dict[str, Three]) -> str:
    direct, later, others = (interval(*parts[part]) for part in PARTS[:-1])
    return f"{direct} at once, {later} later from the same people, and {others} from others"
