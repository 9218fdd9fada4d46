"""Calibrate: the values under which the observed measures could be those of one run."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
import scipy
from scipy.spatial import KDTree

from ptm_abm.core.accounts import Floats
from ptm_abm.experiments.studies.lab import Lab
from ptm_abm.experiments.studies.observed import LAG, TIME, as_written, read_observed
from ptm_abm.experiments.studies.question import Question
from ptm_abm.experiments.studies.result import Result
from ptm_abm.experiments.studies.space import Range
from ptm_abm.experiments.studies.surface import Estimate
from ptm_abm.experiments.studies.survey import COLUMNS, LENIENT, Curve, Survey
from ptm_abm.experiments.studies.wording import doubts, figures, listed

_AS_GOOD = 0.1  # above the least χ²
_TRADE_OFF = 0.7  # a partial correlation of ranks
_MOST_TOLD = 4


class Calibrate(Survey):
    def __init__(self, question: Question) -> None:
        data, question = read_observed(question)
        self._data = data
        measures = [each.measure for each in data if each.axis != LAG]
        super().__init__(question, measures, len(data))
        self.columns = [each.column for each in data]
        series = [(each.measure, each.at) for each in data if each.axis == TIME]
        parts = {"net_revenue": ["revenue", "audit_rate"]}
        self.for_runs["moments"] = tuple((k, t) for m, t in series for k in parts.get(m, [m]))
        self.settings["observed"] = table = as_written(data)
        self.for_runs["profiles"] = {name: given for name, given in table.items() if LAG in given}
        self.has_window = len(series) < len(data)
        self._observed = np.array([each.value for each in data])
        self._errors = np.array([each.error for each in data])
        self.tolerance = self._errors**2
        self._in_series = sum(each.axis is not None for each in data)
        # The covariance of a long series takes many runs to measure.
        self._fresh = max(self.spec.replicates, 4 * self._in_series)

    def shortfall(self, estimate: Estimate, errors: float) -> Floats:
        distance = self._distance(estimate.mean, estimate.noise, estimate.doubt)
        trusted = ~self.rough(estimate).any(axis=1)
        return distance - distance[trusted | ~trusted.any()].min() - errors**2

    def answer(self, lab: Lab) -> Result:
        places, estimate = self.explore(lab)
        distance = self._distance(estimate.mean, estimate.noise, estimate.doubt)
        good = places[distance <= distance.min() + _AS_GOOD]
        best = good[[np.linalg.norm(good - np.median(good, axis=0), axis=1).argmin()]]
        best, values, runs, direct = self._confirm(lab, best)
        (case,), count = self.space.cases(best), len(self._data)
        gives = self._gives(values.mean(axis=0))
        means = [each.measure for each in self._data if each.axis is None]
        warnings = doubts(runs, means, self.words, self.has_window)
        details, names = {"chi_squared": direct}, list(self.settings["observed"])

        near = min(distance.min(), direct) <= scipy.stats.chi2.ppf(0.95, count)
        fits = near and direct <= self._most_direct(len(runs))
        if not fits or self._unlike(np.concatenate([values, *self.values]), values):
            table = pd.DataFrame({"name": list(case)}).reindex(columns=COLUMNS)
            at = listed(f"{name} = {value:.4g}" for name, value in case.items())
            why = f"The nearest is {at}, where {gives}."
            if fits:
                why = f"No single run looks like the data; only on average, at {at}, {gives}."
            drawn = self._drawn(None, values)
            answer = [f"Nothing within the bounds fits. {why}"]
            return Result("calibrate", table, answer, warnings, drawn, details, measures=names)

        region, ranges = self.region(places, estimate, best), self.space.ranges
        rows = [(r.name, case[r.name], *region.extent(k)) for k, r in enumerate(ranges)]
        answer = [_about(r, *rows[k][1:], region.hole(k)) for k, r in enumerate(ranges)]
        at = listed(f"{row[0]} = {figures(*row[1:])[0]}" for row in rows)
        answer += [*_trade_offs(region.table), f"On fresh seeds at {at}, {gives}."]
        if self._unlike(values, values):
            warnings.append("No single run at these values looks like the data; their mean does.")
        if len(ranges) > count:
            warnings.append(
                f"The parameters outnumber the observations, {len(ranges)} to {count}. The values "
                "are then one choice among many that fit as well, and the search may have missed "
                "some. Fix a parameter, or add an observation."
            )
        drawn = self._drawn(region.table, values)
        table = pd.DataFrame(rows, columns=COLUMNS)
        return Result(
            "calibrate", table, answer, warnings, drawn, details, region.table, measures=names
        )

    def _drawn(self, region: pd.DataFrame | None, fresh: Floats) -> dict[str, Any]:
        tried = zip(self._data, self.values.mean(axis=1).T, strict=True)
        ends = {  # of a series, its last value stays
            each.measure: Curve(each.measure, each.in_words(self.words), values, [each.value])
            for each, values in sorted(tried, key=lambda pair: pair[0].at)
        }
        path = pd.DataFrame(self._data).assign(
            name=[each.name(self.words) for each in self._data],
            mean=fresh.mean(axis=0),
            sd=fresh.std(axis=0, ddof=1),
        )
        return self.drawn(region, list(ends.values())) | {"path": path.dropna(subset="axis")}

    def _confirm(self, lab: Lab, best: Floats) -> tuple[Floats, Floats, pd.DataFrame, float]:
        """Run the best afresh. If that refutes it, give the search's nearest runs their chance."""

        def fresh(place: Floats) -> tuple[Floats, Floats, pd.DataFrame, float]:
            place, (values,), runs = self.measure(lab, "confirm", place, self._fresh)
            noise = np.atleast_2d(np.cov(values.T))
            error = np.sqrt(noise.diagonal() / len(runs))
            return place, values, runs, float(self._distance(values.mean(axis=0), noise, error))

        found = [fresh(best)]
        if found[0][3] > scipy.stats.chi2.ppf(0.95, len(self._data)):
            noise = self.surface(self.places).noise
            error = np.sqrt(noise.diagonal(axis1=1, axis2=2) / 2)
            own = self._distance(self.values.mean(axis=1), noise, error)
            if own.min() < min(found[0][3], scipy.stats.chi2.ppf(0.99, len(self._data))):
                found.append(fresh(self.places[[own.argmin()]]))
                found.sort(key=lambda each: each[3])
                lab.rename(found[1][2], "heat")
        return found[0]

    def _most_direct(self, n: int) -> float:
        """Return the 1% point of χ², or Hotelling's, where a series' noise is from so few runs."""
        p = len(self._data)
        if self._in_series and n > p:
            return p * (n - 1) / (n - p) * scipy.stats.f.ppf(0.99, p, n - p)
        return scipy.stats.chi2.ppf(0.99, p)

    def _distance(self, mean: Floats, noise: Floats, doubt: Floats) -> Any:
        """Return χ², for the data's errors, a run's noise and our doubt about the mean."""
        own = (self._errors**2 + doubt**2)[..., None] * np.eye(len(self._errors))
        miss = (mean - self._observed)[..., None]
        noise = noise * (1 + 1e-9 * np.eye(len(self._errors)))  # two measures may move as one
        return (miss * np.linalg.solve(noise + own, miss)).sum(axis=(-2, -1))

    def _unlike(self, runs: Floats, fresh: Floats) -> bool:
        """Whether the data are far from all these runs, for their errors and the runs' spacing."""
        apart = KDTree(fresh / self._errors).query(fresh / self._errors, 2)[0][:, 1]
        away = np.linalg.norm((runs - self._observed) / self._errors, axis=1).min()
        return away > LENIENT * (np.quantile(apart, 0.9) + np.sqrt(len(self._errors)))

    def _gives(self, means: Floats) -> str:
        """Tell of all the observations, or of those that are farthest off."""
        told = np.sort(np.argsort(-abs(means - self._observed) / self._errors)[:_MOST_TOLD])
        words = listed(
            f"{self._data[k].in_words(self.words)} is {means[k]:.4g} "
            f"(observed: {self._observed[k]:g} ± {self._errors[k]:g})"
            for k in told
        )
        if len(means) > len(told):
            words += f"; the other {len(means) - len(told)} are nearer"
        return words


def _about(r: Range, value: float, low: float, high: float, hole: str) -> str:
    shown, start, end = figures(value, low, high)
    reached = {low, high} & {r.low, r.high}
    if hole or high - low > (r.high - r.low) * (0.5 if reached else 0.9):
        return f"The data do not determine {r.name}: values from {start} to {end} fit{hole}."
    words = f"{r.name} is {shown}; values from {start} to {end} fit."
    if any(map(r.can_pass, reached)):
        words += " They reach a bound, so values beyond it may fit too."
    return words


def _trade_offs(region: pd.DataFrame) -> list[str]:
    ranks = region.loc[:, region.nunique() > 1].rank()
    if ranks.shape[1] < 2 or len(ranks) <= ranks.shape[1]:
        return []
    inverse = np.linalg.inv(ranks.corr() + 1e-9 * np.eye(ranks.shape[1]))
    partial = -inverse / np.sqrt(np.outer(inverse.diagonal(), inverse.diagonal()))
    return [
        f"{a} and {b} trade off: a higher {a} fits with a "
        f"{'higher' if partial[i, j] > 0 else 'lower'} {b}, so only some pairs of values fit."
        for (i, a), (j, b) in itertools.combinations(enumerate(ranks), 2)
        if abs(partial[i, j]) > _TRADE_OFF
    ]
