"""Optimize: the best values within bounds and limits, and those that cannot be told from them."""

import math

import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution

from ptm_abm.core.accounts import Floats
from ptm_abm.errors import InputError
from ptm_abm.experiments.studies.lab import Lab
from ptm_abm.experiments.studies.names import sentence
from ptm_abm.experiments.studies.question import Question, numbers
from ptm_abm.experiments.studies.result import Result
from ptm_abm.experiments.studies.space import Range
from ptm_abm.experiments.studies.surface import Estimate
from ptm_abm.experiments.studies.survey import COLUMNS, LENIENT, SURE, Curve, Survey
from ptm_abm.experiments.studies.wording import doubts, figures, interval, listed
from ptm_abm.experiments.sweep.measures import spread
from ptm_abm.experiments.sweep.points import describe
from ptm_abm.experiments.sweep.spec import table_of

_RIVALS, _HEAT = 4, 8  # the best points of the search, and the runs that each then gets
_GROUPS = (8, 16, 32)  # neighbouring places, whose runs may speak against the winner
_POPULATION, _GENERATIONS = 24, 20
_ROUNDING = 1e-9
_BARRED = 1000  # above the arcsinh of any float


class Optimize(Survey):
    def __init__(self, question: Question) -> None:
        senses = [key for key in ("maximize", "minimize") if key in question.own]
        if len(senses) != 1:
            raise InputError(
                'optimize needs one of maximize and minimize, as in maximize = "revenue", '
                "above the first [section]."
            )
        self._limits = {
            name: numbers(f"[limits] {name}", given, ("min", "max"), "{ max = 0.3 }")
            for name, given in table_of("[limits]", question.own.get("limits", {})).items()
        }
        measures = [question.own[senses[0]], *self._limits]
        super().__init__(question, measures, len(measures))
        self._sign = 1 if senses == ["maximize"] else -1
        ends = [self._limits.get(name, {}) for name in self.measures]
        self._least = np.array([end.get("min", -math.inf) for end in ends])
        self._most = np.array([end.get("max", math.inf) for end in ends])
        for name, least, most in zip(self.measures, self._least, self._most, strict=True):
            if least > most:
                raise InputError(f"[limits] {name} has its min above its max.")
        self.settings |= {senses[0]: self.measures[0], "limits": self._limits}
        self.most_runs += (1 + _RIVALS) * _HEAT

    def shortfall(self, estimate: Estimate, errors: float) -> Floats:
        doubt = estimate.doubt * errors
        at_best, at_worst = self._excess(estimate.mean, -doubt), self._excess(estimate.mean, doubt)
        if at_worst.min() > 0:
            return at_best - (0 if errors == SURE and at_best.min() == 0 else at_worst.min())
        gain = self._sign * estimate.mean[:, 0]
        level = (gain - doubt[:, 0])[at_worst == 0].max()
        behind = level - _ROUNDING * abs(level) - gain - doubt[:, 0]
        return at_best + behind.clip(0) / (self.values[..., 0].std() + 1e-100)

    def answer(self, lab: Lab) -> Result:
        places, estimate = self.explore(lab)
        favourite = self._best(places[self.shortfall(estimate, SURE) <= 0])
        winner, values, runs, warnings = self._confirm(lab, self._heat(lab, favourite))
        mean, _, low, high = np.transpose([spread(v) for v in values.T])
        names = [self.words(name).level for name in self.measures]
        found = [f"{n} is {interval(*f)}" for n, *f in zip(names, mean, low, high, strict=True)]
        (case,), objective = self.space.cases(winner), self.measures[0]
        warnings += doubts(runs, self.measures, self.words)
        curves = [
            Curve(name, words, tried, list(self._limits.get(name, {}).values()))
            for name, words, tried in zip(self.measures, names, self.values.mean(1).T, strict=True)
        ]

        # It takes twice the interval, since a winner right on a limit is often just past it.
        if self._excess(mean, low - high) > 0:
            table = pd.DataFrame({"name": [*case, objective]}).reindex(columns=COLUMNS)
            answer = [
                f"Nothing within the bounds was found that meets the limits, {self._conditions()}. "
                f"The nearest is {describe(case)}, where {listed(found)}."
            ]
            return Result("optimize", table, answer, warnings, self.drawn(None, curves))

        region, ranges = self.region(places, estimate, winner), self.space.ranges
        rows = [(r.name, case[r.name], *region.extent(k)) for k, r in enumerate(ranges)]
        table = pd.DataFrame([*rows, (objective, mean[0], low[0], high[0])], columns=COLUMNS)
        within = f", with {self._conditions()}," if self._limits else ""
        best = listed(f"{row[0]} = {figures(*row[1:])[0]}" for row in rows)
        answer = [
            sentence(
                f"{names[0]}{within} is {'highest' if self._sign > 0 else 'lowest'} at {best}."
            ),
            f"Measured again on {len(runs)} fresh seeds, {listed(found + self._cash(runs))}.",
            *(_about(r, *rows[k][1:], region.hole(k)) for k, r in enumerate(ranges)),
        ]
        if self._excess(mean, (high - low) / 2) > 0 and not self._breaks(values):
            answer.append("The best lies at a limit, and may be on either side of it by a little.")
        details = {
            name: {"value": m, "low": a, "high": b}
            for name, m, a, b in zip(self.measures, mean, low, high, strict=True)
        }
        drawn = self.drawn(region.table, curves)
        return Result("optimize", table, answer, warnings, drawn, details, region.table)

    def _confirm(self, lab: Lab, winner: Floats) -> tuple[Floats, Floats, pd.DataFrame, list[str]]:
        """Measure the winner afresh, as it won in part by luck, and hold it against the search."""
        first = self.measure(lab, "confirm", winner, self.spec.replicates)
        for size in (size for size in _GROUPS if size < len(self.places)):
            place, group = self._rival(size)
            if not self._beats(group, first[1][0]):
                continue
            second = self.measure(lab, "confirm", place, self.spec.replicates)
            mean, error = _mean_and_error(np.r_[first[1], second[1]])
            if self._breaks(first[1][0]) or (
                self._loss(mean, -error, 0 * error).argmin() and not self._breaks(second[1][0])
            ):
                first, second = second, first
            lab.rename(second[2], "heat")
            if not self._breaks(first[1][0]):
                break
        winner, (values,), runs = first
        place, group = self._rival(_GROUPS[0])
        warnings = []
        if self._breaks(values):
            warnings.append(
                "The fresh runs at these values are past a limit, so they do not meet it. If you "
                "seek the least value that ends evasion, use threshold."
            )
        elif self._beats(group, values):
            warnings.append(
                f"The search's runs near {describe(self.space.cases(place)[0])} did better than "
                "the winner's fresh ones, so it may not be the best; raise samples and replicates."
            )
        return winner, values, runs, warnings

    def _rival(self, size: int) -> tuple[Floats, Floats]:
        """Return the place whose runs, with those of its neighbours, are surely the best."""
        groups = self.values[self.surface.nearest(self.places, size)]
        groups = groups.reshape(len(groups), -1, len(self.measures))
        mean, error = _mean_and_error(groups)
        k = int(self._loss(mean, error, LENIENT * error).argmin())
        return self.places[[k]], groups[k]

    def _breaks(self, runs: Floats) -> bool:
        """Whether their mean is surely past a limit, as also when some are and none is inside."""
        mean, error = _mean_and_error(runs)
        never_inside = (runs.min(axis=0) >= self._most) | (runs.max(axis=0) <= self._least)
        return bool(self._excess(mean, np.where(never_inside, 0, -LENIENT * error)))

    def _beats(self, these: Floats, those: Floats) -> bool:
        """Whether these runs surely meet the limits, and do better than those beyond doubt."""
        (a, error_a), (b, error_b) = _mean_and_error(these), _mean_and_error(those)
        lead = self._sign * (a[0] - b[0]) - _ROUNDING * abs(b[0])
        always = (self._sign * these[:, 0]).min() >= (self._sign * those[:, 0]).max()
        ahead = lead > (0 if always else LENIENT * math.hypot(error_a[0], error_b[0]))
        return bool(not self._excess(a, LENIENT * error_a) and (ahead or self._breaks(those)))

    def _excess(self, mean: Floats, margin: Floats | float) -> Floats:
        """Return how far the measures are past the limits, in their spreads over the search."""
        past = np.maximum(mean + margin - self._most, self._least - mean + margin)
        past = (past - _ROUNDING * abs(mean)).clip(0)
        return (past / (self.values.std(axis=(0, 1)) + 1e-100)).sum(axis=-1)

    def _loss(self, mean: Floats, doubt: Floats, caution: Floats) -> Floats:
        """Rank by the objective where the limits surely hold, and below that by the excess."""
        excess = self._excess(mean, SURE * doubt)
        cautious = caution[:, 0] - self._sign * mean[:, 0]
        return np.where(excess > 0, _BARRED + np.log1p(excess), np.arcsinh(cautious))

    def _best(self, starts: Floats) -> Floats:
        """Return the best place on the surface, among and between these."""

        def loss(columns: Floats) -> Floats:
            mean, doubt, misfit, _ = self.surface(self.space.snapped(columns.T))
            return self._loss(mean, doubt, misfit + doubt)

        starts = starts[np.argsort(loss(starts.T), kind="stable")]
        found = differential_evolution(
            loss,
            list(zip(starts.min(axis=0), starts.max(axis=0) + 1e-12, strict=True)),
            init=np.resize(starts, (_POPULATION, starts.shape[1])),
            maxiter=_GENERATIONS,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=self.rng,
        )
        return self.space.snapped(found.x[None])

    def _heat(self, lab: Lab, favourite: Floats) -> Floats:
        """Run it against the best points of the search: beside a jump the surface can be wrong."""
        means = self.values.mean(axis=1)
        order = np.argsort(self._loss(means, 0 * means, 0 * means), kind="stable")
        places = np.r_[favourite, self.places[order[:_RIVALS]]]
        places, values, _ = self.measure(lab, "heat", places, _HEAT)
        mean, error = _mean_and_error(values)
        k = self._loss(mean, error, error).argmin()
        lead = self._sign * (mean[k, 0] - mean[0, 0]) / LENIENT
        better = lead > math.hypot(error[k, 0], error[0, 0]) and not self._excess(mean[k], 0)
        return places[[int(k) if better or self._excess(mean[0], -SURE * error[0]) > 0 else 0]]

    def _cash(self, runs: pd.DataFrame) -> list[str]:
        """On the year, tell the money at the winner, whatever the objective is."""
        name = self.words.ours.get("cash", "")
        if name in self.measures or f"{name}_mean" not in runs or runs[f"{name}_mean"].hasnans:
            return []
        value, _, low, high = spread(runs[f"{name}_mean"])
        return [f"{self.words(name).level} is {interval(value, low, high)}"]

    def _conditions(self) -> str:
        words = {"min": "at least", "max": "at most"}
        return listed(
            f"{self.words(name).level} {words[end]} {value:g}"
            for name, ends in self._limits.items()
            for end, value in ends.items()
        )


def _mean_and_error(values: Floats) -> tuple[Floats, Floats]:
    """The last two axes are the runs and the measures."""
    return values.mean(axis=-2), values.std(axis=-2, ddof=1) / math.sqrt(values.shape[-2])


def _about(r: Range, value: float, low: float, high: float, hole: str) -> str:
    _, start, end = figures(value, low, high)
    words = f"Values of {r.name} from {start} to {end} cannot be told from the best{hole}."
    if low == high:
        words = f"No other value of {r.name} does as well."
    if (low, high) == (r.low, r.high):
        return f"{words} That is its whole range."
    for side, bound, edge in (("lower", r.low, low), ("upper", r.high, high)):
        if edge == bound:
            on = abs(value - bound) <= (r.high - r.low) / 100
            words += f" {'The best sits on' if on else 'They reach'} its {side} bound"
            words += ", so a wider range might do better." if on and r.can_pass(bound) else "."
    return words
