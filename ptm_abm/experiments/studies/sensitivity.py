"""Sensitivity: Sobol indices, with the seed as one more input whose share is set apart."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import scipy

from ptm_abm.core.accounts import Floats
from ptm_abm.errors import InputError, whole_number
from ptm_abm.experiments.studies.kind import Study
from ptm_abm.experiments.studies.lab import Lab, measured
from ptm_abm.experiments.studies.names import sentence
from ptm_abm.experiments.studies.question import Question
from ptm_abm.experiments.studies.result import Result
from ptm_abm.experiments.studies.space import EXAMPLE
from ptm_abm.experiments.studies.wording import interval, missed, unsettled
from ptm_abm.experiments.sweep.spec import MAX_POINTS, MAX_RUNS

_BLOCKS = 8
_RESAMPLES = 200
_PLENTY = 2**14  # samples, for a polynomial
_MOST_TERMS = 200
_COLUMNS = [kind + end for kind in ("first_order", "total") for end in ("", "_low", "_high")]


class Sensitivity(Study):
    def __init__(self, question: Question) -> None:
        super().__init__(question, [question.own.get("measure", "rho")])
        self._space = self.vary(question.table("vary", EXAMPLE))
        asked = whole_number("samples", question.own.get("samples", 256), 2 * _BLOCKS, MAX_POINTS)
        self._samples = 2 ** math.ceil(math.log2(asked))  # a Sobol sequence is even only for these
        points = self._samples * (len(self._space.names) + 3)
        self.most_runs = points * self.spec.replicates
        if points > MAX_POINTS or self.most_runs > MAX_RUNS:
            raise InputError(
                f"samples={asked} makes {points:,} points and {self.most_runs:,} runs; "
                f"the limits are {MAX_POINTS:,} and {MAX_RUNS:,}."
            )
        self.settings |= {"measure": self.measures[0], "samples": self._samples}

    def answer(self, lab: Lab) -> Result:
        space, rng, (measure,) = self._space, np.random.default_rng(self.spec.seed), self.measures
        places = design(len(space.names), self._samples, rng)
        runs = lab.run("sample", space.cases(np.concatenate(places)), self.spec.replicates)
        values = measured(runs, [f"{measure}_mean"], space.names).reshape(*places.shape[:2], -1)
        measure = self.words(measure).level
        table = pd.DataFrame({"name": space.names}).reindex(columns=["name", *_COLUMNS])
        if np.ptp(values) <= 1e-12 * abs(values).max():
            answer = [
                f"{sentence(measure)} is {values.mean():g} in every run, so there is nothing to "
                f"share. That is no certainty: {missed(values.size)}."
            ]
            return Result("sensitivity", table, answer, unsettled(runs), {"measure": measure})

        first, total = shares(places, values, rng)
        table[_COLUMNS] = np.hstack([first[:-1], total[:-1]])
        answer = [
            f"Within these bounds {measure} has the mean {values[:2].mean():.4g} and the standard "
            f"deviation {values[:2].std():.3g}. The shares of its variance are:"
        ]
        for k in np.argsort(-total[:-1, 0], kind="stable"):
            more = f"alone, and {_share(total[k])} with its interactions"
            if (first[k] == total[k]).all():
                more = "alone or with its interactions, which the runs cannot tell apart"
            answer.append(f"  {space.names[k]}: {_share(first[k])} {more}.")
        answer.append(f"  Only chance: {interval(*total[-1])}.")
        details = dict(
            zip(("chance", "chance_low", "chance_high"), total[-1].tolist(), strict=True)
        )
        drawn = {"measure": measure, "chance": total[-1]}
        return Result("sensitivity", table, answer, unsettled(runs), drawn, details)


def design(count: int, samples: int, rng: np.random.Generator, blocks: int = _BLOCKS) -> Floats:
    """Return Saltelli's matrices: A, B, A with each column of B, and A again for other seeds.

    Their rows are blocks that are scrambled apart. Rows of one block are not independent, so a
    bootstrap of rows would misjudge the error.
    """
    parts = [
        scipy.stats.qmc.Sobol(2 * count, rng=rng).random(samples // blocks) for _ in range(blocks)
    ]
    a, b = np.hsplit(np.vstack(parts), 2)
    return np.array([a, b, *(np.where(np.arange(count) == k, b, a) for k in range(count)), a])


def shares(places: Floats, values: Floats, rng: np.random.Generator) -> Floats:
    """Return the first-order and total indices, each with its interval. The last is chance's.

    `values` has the runs at each place. A polynomial through them is a control variate: by as much
    as this sample misjudges its variances, which cost no runs to know, ours are corrected.
    """
    matrices, samples, replicates = values.shape
    means = values.mean(axis=2)
    polynomial = _fitted(places, means)
    known = _variances(np.array([polynomial(m) for m in design(matrices - 3, _PLENTY, rng, 1)]))
    both = np.array([means, polynomial(places)]).reshape(2, matrices, _BLOCKS, -1)

    def indices(chosen: Any) -> Floats:
        ours, its = map(_variances, both[:, :, chosen].reshape(2, matrices, samples))
        first, total, whole = ours - its + known
        chance = total[-1]  # which every other total has in it too
        parts = np.array([first, np.r_[total[:-1] - chance, replicates * chance]])
        return parts / (whole + (replicates - 1) * chance)

    every = np.arange(_BLOCKS)
    error = scipy.stats.bootstrap(
        (every,), indices, n_resamples=_RESAMPLES, vectorized=False, method="basic", rng=rng
    ).standard_error
    half = error * math.sqrt(_BLOCKS / (_BLOCKS - 1)) * scipy.stats.t.ppf(0.975, _BLOCKS - 1)
    centre = indices(every)
    found = np.stack([centre, centre - half, centre + half], axis=-1)
    if (chance := centre[1, -1]) > 0:  # a mean of squares is skewed, and its logarithm less so
        found[1, -1] = chance * np.exp(found[1, -1] / chance - 1)
    for k in np.flatnonzero(centre[0, :-1] > centre[1, :-1]):  # which only their errors can be
        pooled = np.average(centre[:, k], weights=half[::-1, k] ** 2 + 1e-300)
        found[:, k] = pooled, found[:, k, 1].min(), found[:, k, 2].max()
    return found.clip(0, 1)


def _variances(f: Floats) -> Floats:
    """Return the first-order and the total variance of each input, and the whole variance."""
    func = {"f_A": f[:1], "f_B": f[1:2], "f_AB": f[2:, None]}
    found = scipy.stats.sobol_indices(func=func, n=f.shape[1])
    return np.array([found.first_order, found.total_order, np.ones(len(f) - 2)]) * f[:2].var()


def _fitted(places: Floats, means: Floats) -> Callable[[Floats], Floats]:
    """Return a polynomial with too few terms to follow the noise, which would hide the error."""
    _, samples, count = places.shape
    most = min(samples / 6, _MOST_TERMS)
    degree = max(k for k in range(4) if math.comb(count + k, k) <= most)
    products = list(itertools.combinations_with_replacement(range(count + 1), degree))

    def terms(x: Floats) -> Floats:
        factors = np.concatenate([np.ones_like(x[..., :1]), 2 * x - 1], axis=-1)
        return np.stack([factors[..., list(which)].prod(axis=-1) for which in products], axis=-1)

    coefficients = np.linalg.lstsq(terms(places).reshape(means.size, -1), means.ravel())[0]
    return lambda x: terms(x) @ coefficients


def _share(three: Floats) -> str:
    return "{:.3f} ({:.3f} to {:.3f})".format(*three)
