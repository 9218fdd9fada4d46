"""Survey: waves of runs, each where the waves before have not ruled the answer out."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from ptm_abm.core.accounts import Floats
from ptm_abm.errors import InputError, whole_number
from ptm_abm.experiments.studies.kind import Study
from ptm_abm.experiments.studies.lab import Lab, measured
from ptm_abm.experiments.studies.question import Question
from ptm_abm.experiments.studies.region import Region, evenly
from ptm_abm.experiments.studies.space import EXAMPLE
from ptm_abm.experiments.studies.surface import Estimate, Surface
from ptm_abm.experiments.sweep.spec import MAX_POINTS

COLUMNS = ["name", "value", "low", "high"]
SURE, LENIENT = 1.96, 3.0  # standard errors
_WAVES = 6  # after the first, which has a quarter of the samples; each has an eighth
_MOST_VARIED = 8
_GENERATIONS, _PARENTS, _CHILDREN = 8, 64, 512
_MARGIN = 0.05  # it puts some points right on the bounds
_ENOUGH = 600
_ROUGH = 2  # times the variance of a run; chance alone all but never makes such a misfit
_SLIGHT = 0.001  # a misfit, in a measure's standard deviation over the search


class Curve(NamedTuple):
    """A measure over the search, for the plot."""

    measure: str
    words: str
    values: Floats
    """At each place that was tried."""
    levels: list[float]
    """Its limits, or what was observed."""


class Survey(Study):
    """A study that looks for a region: what is best, or what fits."""

    tolerance: Floats | float = 0.0
    """The variance of each measure that a misfit may have and not matter, besides a run's noise."""

    def __init__(self, question: Question, measures: list[Any], columns: int) -> None:
        """It goes by so many `columns` of the runs."""
        super().__init__(question, measures)
        self.space = self.vary(question.table("vary", EXAMPLE))
        if (count := len(self.space.names)) > _MOST_VARIED:
            raise InputError(
                f"[vary] has {count} parameters, and {question.kind} takes up to {_MOST_VARIED}; "
                "sensitivity tells which ones matter."
            )
        samples = question.own.get("samples", 128 * (count + 1))
        least = max(32 * count, 4 * columns)
        self.settings["samples"] = whole_number("samples", samples, least, MAX_POINTS)
        self._eighth = self.settings["samples"] // 8
        self.most_runs = 2 * 8 * self._eighth + self.spec.replicates
        self.rng = np.random.default_rng(self.spec.seed)
        self.columns = [f"{name}_mean" for name in self.measures]
        """Those of the runs that it goes by."""

    @abstractmethod
    def shortfall(self, estimate: Estimate, errors: float) -> Floats:
        """Rank places: at 0 or below, one is within so many standard `errors` of the answer."""

    def explore(self, lab: Lab) -> tuple[Floats, Estimate]:
        """Do the waves. Return many places where the runs bear the estimate out, and that."""
        first, scale = self._draw(2 * self._eighth), np.ones(len(self.space.names))
        self.places, self.values, _ = self.measure(lab, "search", first, 2)
        self.surface = Surface(self.places, self.values, scale)
        steps = np.array([r.step / (r.high - r.low + r.step) for r in self.space.ranges])
        for _ in range(_WAVES):
            places, estimate = self._look(4 * self._eighth, final=False)
            kept = self.shortfall(estimate, LENIENT) <= 0
            places, estimate = places[kept], estimate.take(kept)
            scale = np.maximum(np.ptp(places, axis=0), np.maximum(steps, _MARGIN * scale))
            places, values, _ = self.measure(lab, "search", self._wave(places, estimate, scale), 2)
            self.places, self.values = np.r_[self.places, places], np.r_[self.values, values]
            self.surface = Surface(self.places, self.values, scale)
        return self._look(_ENOUGH, final=True)

    def measure(
        self, lab: Lab, purpose: str, places: Floats, replicates: int
    ) -> tuple[Floats, Floats, pd.DataFrame]:
        """Return the places that were run, the measures by place and run, and the runs."""
        runs = lab.search(purpose, self.space.cases(places), replicates)
        values = measured(runs, self.columns, self.space.names)
        done = np.column_stack([r.place(runs[r.name][::replicates]) for r in self.space.ranges])
        return done, values.reshape(len(places), replicates, -1), runs

    def rough(self, estimate: Estimate) -> Any:
        """Tell for each place and measure whether the runs around refute the surface."""
        slight = (_SLIGHT * self.values.std(axis=(0, 1))) ** 2
        noise = estimate.noise.diagonal(axis1=1, axis2=2)
        return estimate.misfit**2 > _ROUGH * noise + self.tolerance + slight

    def region(self, places: Floats, estimate: Estimate, answer: Floats) -> Region:
        sure = np.r_[answer, places[self.shortfall(estimate, SURE) <= 0]]
        perhaps = places[self.shortfall(estimate, LENIENT) <= 0]
        edge = self.places[self.rough(self.surface(self.places)).any(axis=1)]
        return Region(self.space, sure, perhaps, edge)

    def drawn(self, region: pd.DataFrame | None, curves: list[Curve]) -> dict[str, Any]:
        """Return what the plot needs."""
        tried = pd.DataFrame(self.space.cases(self.places))
        return {"tried": tried, "curves": curves, "region": region}

    def _draw(self, count: int) -> Floats:
        unit = scipy.stats.qmc.Sobol(len(self.space.names), rng=self.rng).random_base2(
            (count - 1).bit_length()
        )
        return self.space.snapped(unit[:count] * (1 + _MARGIN) - _MARGIN / 2)

    def _wave(self, places: Floats, estimate: Estimate, scale: Floats) -> Floats:
        """Choose half among all that may be the answer, and half among those that look like it."""
        rank = self.shortfall(estimate._replace(doubt=0 * estimate.doubt), SURE)
        likely = places[rank <= max(0, np.quantile(rank, 0.25))]
        half = self._eighth // 2
        wide = places[evenly(places / scale, half, self.places / scale)]
        near = evenly(likely / scale, self._eighth - half, np.r_[self.places, wide] / scale)
        return np.resize(np.r_[wide, likely[near]], (self._eighth, places.shape[1]))

    def _look(self, wanted: int, final: bool) -> tuple[Floats, Estimate]:
        """Ask the surface about places, then about more near the best: a ridge can be very thin."""
        places, estimate = self.places, self.surface(self.places)
        if final:  # where the surface is refuted, a place that was tried has only its own runs
            rough, noise = self.rough(estimate), estimate.noise.diagonal(axis1=1, axis2=2)
            doubt = np.sqrt(np.maximum(noise, self.values.var(axis=1, ddof=1)) / 2)
            own = np.array([self.values.mean(axis=1), doubt, 0 * doubt])
            mean, doubt, misfit = np.where(rough, own, estimate[:3])
            estimate = Estimate(mean, doubt, misfit, estimate.noise)
        new = self._draw(256 * 2 ** min(places.shape[1], 3))
        for _ in range(_GENERATIONS):
            more = self.surface(new)
            used = ~(final & self.rough(more).any(axis=1))
            places = np.r_[places, new[used]]
            estimate = Estimate.joined([estimate, more.take(used)])
            rank = self.shortfall(estimate, SURE if final else LENIENT)
            if (count := (rank <= 0).sum()) >= wanted:
                break
            best = places[np.argsort(rank, kind="stable")[: max(count, _PARENTS // 2)]]
            parents = best[evenly(best, _PARENTS, best[:0])]
            a, b, c = parents[self.rng.integers(len(parents), size=(3, _CHILDREN))]
            reach = 10 ** self.rng.uniform(-2, 0, (_CHILDREN, 1))
            new = self.space.snapped(a + reach * (b - c + self.rng.normal(0, 0.02, a.shape)))
        return places, estimate
