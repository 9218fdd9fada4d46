"""Threshold: the least value of a parameter at which a share of the runs ends with no evader."""

import itertools
import math
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import scipy

from ptm_abm import analytic
from ptm_abm.core.accounts import Floats
from ptm_abm.errors import InputError
from ptm_abm.experiments.studies.evidence import SCANNED, Evidence
from ptm_abm.experiments.studies.kind import Study
from ptm_abm.experiments.studies.lab import Lab
from ptm_abm.experiments.studies.question import Question, number
from ptm_abm.experiments.studies.result import Result
from ptm_abm.experiments.studies.space import EXAMPLE
from ptm_abm.experiments.studies.wording import interval, moment, unsettled

_ROUNDS, _CHECKS = 10, 6
_RULED_OUT = 15.0
_FALSE_ALARMS = 0.01


class Threshold(Study):
    has_window = False

    def __init__(self, question: Question) -> None:
        super().__init__(question, ["rho"])
        self._share = number("ended", question.own.get("ended", 0.95))
        if not 0 < self._share < 1:
            raise InputError(
                f"ended={self._share:g} is not allowed: it must be a share above 0 and below 1, "
                "such as 0.95. No number of runs can show that all would end."
            )
        usual = "vary" not in question.own
        if usual and "audit_prob" in self.spec.fixed:
            raise InputError("audit_prob is fixed, so name another parameter under [vary].")
        bounds = {"audit_prob": [0, 1]} if usual else question.table("vary", EXAMPLE)
        if len(bounds) > 1:
            raise InputError(f"threshold varies one parameter, but [vary] has {len(bounds)}.")
        (self._range,) = self.vary(bounds).ranges
        self.settings["ended"] = self._share
        self._scanned = np.unique(self._range.at(np.linspace(0, 1, SCANNED)))
        self._each = max(8, self.spec.replicates // 5)
        self.most_runs = len(self._scanned) * self._each + _ROUNDS * self.spec.replicates

    def answer(self, lab: Lab) -> Result:
        r, n = self._range, self.spec.replicates
        runs = lab.run("scan", self._cases(self._scanned), self._each)
        rounds: Counter[float] = Counter()  # a search begins again if its upper end moves
        checks = 0
        while True:
            scan = [runs["rho_final"][runs[r.name] == value].to_numpy() for value in self._scanned]
            top, warnings = self._rising_part(scan)
            evidence = self._evidence(runs, top)
            below, high = evidence.interval()
            doubted = self._overruled(scan, below, top)
            is_open = max(evidence.ratio[:-1].min(), evidence.ratio[1:].min()) <= _RULED_OUT
            if is_open and rounds[top] < _ROUNDS:
                rounds[top] += 1
                values = self._allowed(evidence.quantiles((np.arange(n) + 0.5) / n).clip(max=top))
            elif (doubted and checks < _CHECKS) or lab.holds_more:
                checks += 1
                values = np.resize(doubted or top, n)
            else:
                break
            runs = pd.concat([runs, lab.search("search", self._cases(values), 1)])

        if doubted:
            there = runs["rho_final"][runs[r.name] == doubted[0]]
            warnings.append(
                f"With {r.name} = {doubted[0]:g}, {(there == 0).sum()} of {len(there)} runs ended, "
                "so that may be enough too, though higher values did worse. Add replicates."
            )
            below = self._scanned[self._scanned < doubted[0]].max(initial=-np.inf)
        low = max(r.low, below + r.step)
        value = evidence.likeliest() if evidence.likeliest() <= top else math.nan
        paper = self._papers() if lab.follows_paper and self.spec.theory else None
        answer = self._in_words(value, low, high, top, below == top, runs)
        if paper is not None:
            answer.append(
                f"The paper's threshold is {paper:.3f}. It tells when the last few evaders die out "
                "in its theory, which has no horizon."
            )
        going = runs[(runs["rho_final"] > 0) & runs[r.name].between(min(below, top), top)]
        warnings += unsettled(going, "that came nearest but kept evaders")
        row = (r.name, *((math.nan,) * 3 if below == top else (value, low, high)))
        table = pd.DataFrame([row], columns=["name", "value", "low", "high"])
        drawn = {"values": runs[r.name], "rho": runs["rho_final"], "share": self._share}
        details = {"paper": paper}
        return Result("threshold", table, answer, warnings, drawn | details, details)

    def _cases(self, values: Floats) -> list[dict[str, Any]]:
        return [{self._range.name: self._range.plain(value)} for value in values]

    def _allowed(self, values: Floats) -> Floats:
        """Return the nearest values that the parameter can take; whole numbers go up."""
        r = self._range
        return (
            r.low + r.step * np.ceil((values - r.low) / r.step) if r.step else r.at(r.place(values))
        )

    def _evidence(self, runs: pd.DataFrame, top: float) -> Evidence:
        used = runs[runs[self._range.name] <= top]
        ended = (used["rho_final"] == 0).to_numpy(float)
        return Evidence.of(used[self._range.name].to_numpy(float), ended, self._share)

    def _may_be_enough(self, rho: Floats) -> bool:
        return bool(scipy.stats.binom.cdf((rho == 0).sum(), len(rho), self._share) > _FALSE_ALARMS)

    def _rising_part(self, scan: list[Floats]) -> tuple[float, list[str]]:
        """Return the value up to which more is no worse at ending evasion, and any warning."""
        values, pairs = self._scanned, list(itertools.combinations(range(len(scan)), 2))
        worse = [(a, b) for a, b in pairs if _rise(scan[a], scan[b]) < _FALSE_ALARMS / len(pairs)]
        if not worse:
            return values[-1], []
        a, b = max(worse, key=lambda pair: scan[pair[1]].mean() - scan[pair[0]].mean())
        warning = (
            f"More is not better: at the horizon the share of evaders is {scan[a].mean():.3g} with "
            f"{self._range.name} = {values[a]:g}, but {scan[b].mean():.3g} with {values[b]:g}."
        )
        falls = [b for a, b in worse if self._may_be_enough(scan[a]) and (scan[a] == 0).any()]
        if not falls:
            return values[-1], [warning]
        top = values[max(range(min(falls)), key=lambda k: ((scan[k] == 0).mean(), k))]
        return top, [f"{warning} The answer speaks only of values up to {top:g}."]

    def _overruled(self, scan: list[Floats], below: float, top: float) -> list[float]:
        """Return a value that the rising curve calls too low, though its own runs do not.

        With it comes the higher value that did worst, since only a fall can explain that.
        """
        ended, values = np.array([(rho == 0).mean() for rho in scan]), self._scanned
        doubted = (values <= below) & (values < top) & (ended >= self._share)
        if not doubted.any():
            return []
        k = doubted.argmax()
        later = ended[k + 1 : (values <= top).sum()]
        return [values[k], values[k + 1 + later.argmin()]]

    def _papers(self) -> float | None:
        if self._range.name != "audit_prob":
            return None
        try:
            params = next(iter(self.plan.points.values())).params(self.plan.seeds[0])
            return analytic.thresholds(params).evaders_extinct
        except (analytic.NoTheoryError, analytic.ConvergenceError):
            return None

    def _in_words(
        self, value: float, low: float, high: float, top: float, never: bool, runs: pd.DataFrame
    ) -> list[str]:
        r = self._range
        goal = (
            f"{self._share * 100:g}% of runs have no evader left by {moment(self.spec.steps, runs)}"
        )
        if never:
            return [
                f"No value of {r.name} from {r.low:g} to {top:g} is enough. The aim was that "
                f"{goal}; of all {len(runs):,}, {(runs['rho_final'] == 0).sum():,} had none."
            ]
        if math.isnan(value):
            return [
                f"Probably no value of {r.name} up to {top:g} is enough. The aim was that "
                f"{goal}. Values below {low:.4g} fall short; more replicates would tell about "
                "the others."
            ]
        if high == r.low:
            return [f"The lower bound, {r.name} = {r.low:g}, is already enough: there {goal}."]
        if math.isinf(high):
            found = f"is about {value:.4g}, and at least {low:.4g}"
            found = f"is probably its lower bound, {value:g}" if value == r.low else found
            advice = ", or raise the bound" if top == r.high and value > r.low else ""
            return [
                f"The least {r.name} at which {goal} {found}. The interval has no upper end: the "
                f"runs cannot show for sure that any value is enough. Add replicates{advice}."
            ]
        shown = interval(r.plain(value), r.plain(low), r.plain(high))
        return [f"The least {r.name} at which {goal} is {shown}."]


def _rise(first: Floats, second: Floats) -> float:
    """Return the p-value for more evaders in the second, by Fisher's test, which takes ties."""
    both = np.r_[first, second]
    median = np.median(both)
    above = both > median if median < both.max() else both == median
    return scipy.stats.hypergeom.sf(
        above[len(first) :].sum() - 1, len(both), above.sum(), len(second)
    )
