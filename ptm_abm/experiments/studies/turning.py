"""In which worlds a difference is above or below zero, and what those worlds have in common."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy
from scipy.optimize import brentq
from scipy.special import digamma, polygamma

from ptm_abm.core.accounts import Floats
from ptm_abm.experiments.studies.names import parameter_name
from ptm_abm.experiments.studies.wording import listed

_FALSE_ALARMS = 0.01
_FEW = 5  # values, which are then named one by one


class Condition(NamedTuple):
    name: str
    words: str
    holds: Any
    """For each world."""
    cut: float | None = None


def margins(pairs: Floats, parted: Any) -> Floats:
    """Return half of each world's 95% interval. `pairs` has a row of differences for each.

    A few runs tell their variance badly, so it is pooled with the other worlds', by as much as
    those look alike. This is a moderated t, whose prior is fitted to the logarithms.

    A small change leaves most pairs in step, and parts a few widely. So unless all of a world's
    pairs have `parted`, it is taken to be at least as noisy as the average world.
    """
    n, variances = pairs.shape[1], pairs.var(axis=1, ddof=1)
    noisy = variances[variances > 1e-24 * pairs.mean(axis=1) ** 2]
    own, prior, usual = (n - 1) / 2, 0.0, 0.0  # half the degrees of freedom
    if len(noisy) > 2:
        logs, prior = np.log(noisy) - digamma(own) + math.log(own), own * (len(noisy) - 1)
        if (excess := logs.var(ddof=1) - polygamma(1, own)) > polygamma(1, prior):
            prior = brentq(lambda x: polygamma(1, x) - excess, 1e-6, prior)
        usual = math.exp(logs.mean() + digamma(prior) - math.log(prior))
    pooled = (prior * usual + own * variances) / (prior + own)
    pooled = np.where(parted, pooled, np.maximum(pooled, variances.mean()))
    return scipy.stats.t.ppf(0.975, 2 * (prior + own)) * np.sqrt(pooled / n)


def turn(worlds: pd.DataFrame, signs: Floats) -> tuple[int, list[Condition]]:
    """Return a sign, and conditions outside which no world has it. `signs` is NaN where unclear."""
    found = []
    for sign in (1, -1):
        has, others = signs == sign, ~np.isnan(signs) & (signs != sign)
        if conditions := _conditions(worlds, has, others):
            inside = np.all([each.holds for each in conditions], axis=0)
            found.append(((inside & others).sum(), has.sum(), sign, conditions))
    return min(found)[2:] if found else (0, [])


def leaning(worlds: pd.DataFrame, differences: Floats) -> tuple[str, float]:
    """Return the name that goes best with the differences, and the p-value for that."""
    ranks, chances = scipy.stats.rankdata(differences), {}
    for name, values in worlds.items():
        groups = pd.qcut(values, 4, duplicates="drop") if _is_range(values) else values
        parts = [ranks[rows] for rows in worlds.groupby(groups, observed=True).indices.values()]
        chances[name] = scipy.stats.kruskal(*parts).pvalue if parts[1:] and np.ptp(ranks) else 1.0
    name = min(chances, key=chances.__getitem__)
    return name, float(chances[name] * len(chances))


def _conditions(worlds: pd.DataFrame, has: Any, others: Any) -> list[Condition]:
    """Take the one that leaves out most of the others, while that is more than chance would."""
    kept: list[Condition] = []
    while has.any() and others.any():
        tried = [each for name in worlds for each in _around(name, worlds[name], has, others)]
        if not tried:
            break
        best = min(tried, key=lambda each: (each.holds & others).sum())
        count, left = has.sum(), others & best.holds
        chance = scipy.stats.hypergeom.pmf(count, count + others.sum(), count + left.sum(), count)
        if chance > _FALSE_ALARMS / len(tried):
            break
        kept, others = [*kept, best], left
    return kept


def _around(name: str, values: pd.Series, has: Any, others: Any) -> Iterator[Condition]:
    """Yield the tightest conditions on this parameter that hold in all the worlds that `has`."""
    start = f"{parameter_name(name)} is"
    if not _is_range(values):
        chosen = sorted(set(values[has]))
        yield Condition(name, f"{start} {listed(map(str, chosen), 'or')}", values.isin(chosen))
        return
    for side, word in ((1, "below"), (-1, "above")):
        x = side * values.to_numpy(float)
        if (beyond := x[others & (x > x[has].max())]).size:
            last, first = x[has].max(), beyond.min()
            digits = 1 - math.floor(math.log10(np.ptp(x)))
            while not last < (cut := round((last + first) / 2, digits)) < first and digits < 16:
                digits += 1
            yield Condition(name, f"{start} {word} {side * cut + 0.0:.12g}", x < cut, side * cut)


def _is_range(values: pd.Series) -> bool:
    return values.dtype.kind in "fi" and values.nunique() > min(_FEW, len(values) / 2)
