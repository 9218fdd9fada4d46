"""An event study: those who were audited in a year against everybody else, before and after."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ptm_abm.core.accounts import Floats
from ptm_abm.errors import InputError, brief, did_you_mean, whole_number
from ptm_abm.limits import MAX_STEPS
from ptm_abm.office import RANDOM

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW = 30  # audited citizens
_ROUNDING = 1e-12


@dataclass(repr=False, eq=False)
class EventStudy:
    """What follows an audit. It prints as its table."""

    column: str
    table: pd.DataFrame
    """`lag`, the `effect` with its 95% interval from `low` to `high`, and the effect as a `share`
    of the others' mean."""
    audits: int
    """How many it goes by."""
    warnings: list[str]

    def __repr__(self) -> str:
        head = f"{self.column}: those audited less the others, from {self.audits:,} audits."
        table = self.table.to_string(index=False, float_format="{:,.4f}".format)
        return "\n".join([head, table, *(f"Warning: {line}" for line in self.warnings)])

    def plot(self) -> "Figure":
        """Return a Matplotlib figure at a journal's column width."""
        from ptm_abm.viz.events import event_figure

        return event_figure(self.table, self.column)


def event_study(
    table: pd.DataFrame,
    column: str = "declared",
    before: int = 3,
    after: int = 8,
    label: str | None = None,
) -> EventStudy:
    """Compare those audited in a year with everybody else in that year, at each lag.

    Args:
        table: A panel, as `record` gives it, or some of its rows. A missing value is left out.
        column: What to compare.
        before: The years before the audit. A year of audits counts if it has the whole window.
        after: The years after it.
        label: Count only the audits with this label. Only random ones show what an audit causes.
    """
    before = whole_number("before", before, 0, MAX_STEPS)
    after = whole_number("after", after, 0, MAX_STEPS)
    events = Events(table, column, label, before, after)
    if not events.audited.any():
        raise InputError(_why_none(table, label, before, after))
    effects = events.effects(range(-before, after + 1))
    doubts = []
    if not events.are_random and _differ_before(effects, events.citizens):
        doubts.append(
            f'These audits were not all labelled "{RANDOM}", and those audited differ from the '
            f"others in {column} in the years before. So the effects show whom the office chose, "
            "and not only what an audit does."
        )
    if events.citizens < _FEW:
        doubts.append(
            f"The audits reached only {events.citizens} of the citizens, so the intervals may be "
            "too narrow."
        )
    for words in doubts:
        warnings.warn(words, stacklevel=2)
    return EventStudy(column, effects.drop(columns="error"), int(events.audited.sum()), doubts)


class Events:
    """A panel's column and its audits, each with a row for a year and a column for a citizen."""

    def __init__(
        self, table: pd.DataFrame, column: str, label: str | None, before: int, after: int
    ) -> None:
        _check_columns(table, column, label)
        year, years = pd.factorize(table["year"], sort=True)
        node, nodes = pd.factorize(table["node"])
        shape, cells = (len(years), len(nodes)), year * len(nodes) + node
        if np.bincount(cells).max(initial=0) > 1:
            raise InputError("The panel has a citizen twice in one year; give one run at a time.")
        self._values = np.full(shape, np.nan)
        self._values.flat[cells] = table[column].to_numpy(float, na_value=np.nan)
        if np.isinf(self._values).any():
            raise InputError(f"{column} is infinite for some citizens, so it has no mean.")

        first = years.get_indexer(years - before)
        last = years.get_indexer(years + after)
        is_whole = (first >= 0) & (last - first == before + after)
        chosen = (table["audited"] == 1).to_numpy(bool, na_value=False) & is_whole[year]
        if label is not None:
            chosen &= (table["label"].astype(object).fillna("") == label).to_numpy()
        self.are_random = "label" in table and bool((table["label"][chosen] == RANDOM).all())
        self.audited, self._others = np.zeros((2, *shape), bool)
        self.audited.flat[cells], self._others.flat[cells] = chosen, ~chosen
        self.audited &= ~np.isnan(self._values)
        self._others &= ~np.isnan(self._values)
        self.audited[~self._others.any(axis=1)] = False  # there is nobody to compare them with
        self.citizens = int(self.audited.any(axis=0).sum())
        """Those who were audited."""

    def effects(self, lags: Iterable[int]) -> pd.DataFrame:
        rows = [(lag, *self._effect(lag)) for lag in lags]
        lag, effect, error, usual = np.array(rows).T
        half = stdtrit(self.citizens - 1, 0.975) * error
        share = effect / np.where(usual == 0, np.nan, usual)
        columns = {"effect": effect, "low": effect - half, "high": effect + half, "share": share}
        return pd.DataFrame({"lag": lag.astype(int), **columns, "error": error})

    def _effect(self, lag: int) -> tuple[float, float, float]:
        """Return the effect, its standard error, and the others' mean. Each audit counts once.

        The error is clustered by citizen: all that she adds to the effect, audited or as one of
        the others, is summed before it is squared.
        """
        added, times = np.zeros((2, self._values.shape[1]))
        usual = 0.0
        for year in np.flatnonzero(self.audited.any(axis=1)):
            values = self._values[year + lag]
            audited, others = (
                who[year] & ~np.isnan(values) for who in (self.audited, self._others)
            )
            if others.any():
                mean = values[others].mean()
                added[audited] += values[audited] - mean
                added[others] -= (values[others] - mean) * audited.sum() / others.sum()
                times += audited
                usual += mean * audited.sum()
        if not (count := times.sum()):
            return np.nan, np.nan, np.nan
        effect, usual = added.sum() / count, usual / count
        error = _clustered(added - effect * times, int(np.count_nonzero(times))) / count
        if abs(effect) + error <= _ROUNDING * abs(usual):
            return 0.0, 0.0, usual
        return effect, error, usual


def _clustered(parts: Floats, clusters: int) -> float:
    return math.sqrt(parts @ parts * clusters / (clusters - 1)) if clusters > 1 else np.nan


def _differ_before(effects: pd.DataFrame, citizens: int) -> bool:
    """Chance alone gives this in at most one panel in twenty, however many years there are."""
    earlier = effects[effects["lag"] < 0]
    limit = stdtrit(citizens - 1, 1 - 0.025 / max(1, len(earlier)))
    return bool((earlier["effect"].abs() > limit * earlier["error"]).any())


def _check_columns(table: Any, column: str, label: str | None) -> None:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"event_study takes a panel, as record gives it, not {brief(table)}.")
    if not isinstance(column, str) or not isinstance(label, str | None):
        raise InputError('column and label must be text, as in "declared" and "random".')
    needed = ["node", "year", "audited", column]
    if label is not None:
        needed.append("label")
    for name in needed:
        if name not in table:
            names = list(map(str, table))
            hint = did_you_mean(name, names) or f" It has {', '.join(names)}."
            raise InputError(f"The panel has no column {name!r}.{hint}")
    for name in ("year", "audited", column):
        if not pd.api.types.is_numeric_dtype(table[name]):
            raise InputError(f"The panel's {name} must be numbers, not {table[name].dtype}.")
    if table["node"].isna().any() or table["year"].isna().any():
        raise InputError("The panel has a row with no node or no year.")


def _why_none(table: pd.DataFrame, label: str | None, before: int, after: int) -> str:
    audits, years = table[table["audited"] == 1], table["year"].nunique()
    if years <= before + after:
        return (
            f"before={before} and after={after} take {before + after + 1} years in a row, and the "
            f"panel has {years}. Record more years, or take a shorter window."
        )
    if label is not None and len(audits) and not (audits["label"] == label).any():
        labels = ", ".join(map(repr, audits["label"].astype(object).fillna("").unique()))
        return f"No audit has the label {label!r}. The labels are {labels}."
    return (
        f"No year with {before} years before it and {after} after it has both audited citizens "
        "and others."
    )
