"""The data of a calibration: means over the window, series over time, and profiles after audits."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ptm_abm.errors import InputError, brief, whole_number
from ptm_abm.experiments.studies.names import Words
from ptm_abm.experiments.studies.question import Question, number
from ptm_abm.experiments.sweep.profiles import profile_column
from ptm_abm.limits import MAX_STEPS

TIME, LAG = "t", "since_audit"
_EXAMPLE = "{ value = 0.4, error = 0.01 }"
_SERIES = {
    TIME: "{ t = [2, 5], value = [0.7, 0.5], error = 0.01 }",
    LAG: "{ since_audit = [1, 4], value = [0.1, 0.05], error = 0.01 }",
}
_MOST = 40


class Observation(NamedTuple):
    measure: str
    """In a profile, a column of the panel."""
    value: float
    error: float
    axis: str | None = None
    """`TIME` in a series, `LAG` in a profile, and None for the mean over the window."""
    at: int = 0
    label: str | None = None
    """That of a profile's audits."""

    @property
    def column(self) -> str:
        if self.axis == LAG:
            return profile_column(self.measure, self.at)
        return f"{self.measure}_at_{self.at}" if self.axis == TIME else f"{self.measure}_mean"

    def name(self, words: Words) -> str:
        if self.axis == LAG:
            return f"the relative change in {self.measure}"
        return words(self.measure).level

    def in_words(self, words: Words) -> str:
        if self.axis == LAG:
            return f"{self.name(words)} in year {self.at} after an audit"
        return f"{self.name(words)} at t = {self.at}" if self.axis == TIME else self.name(words)


def read_observed(question: Question) -> tuple[list[Observation], Question]:
    """Return the data, and the question. Series alone need no run to go on past their end."""
    found = observations_of(question.table("observed", f"rho = {_EXAMPLE}"))
    if len(found) > _MOST:
        raise InputError(f"[observed] has {len(found):,} values; the limit is {_MOST}.")
    times, spec = [each.at for each in found if each.axis == TIME], question.spec
    if len(times) == len(found) and not question.has_horizon:
        spec = replace(spec, steps=max(1, *times), burn_in=max(times) // 2)
    if max(times, default=0) > spec.steps:
        raise InputError(f"[observed] has t={max(times)}, past the horizon of steps={spec.steps}.")
    lag = max((each.at for each in found if each.axis == LAG), default=0)
    if lag >= spec.steps - spec.burn_in:
        raise InputError(
            f"[observed] has since_audit={lag}, but the window has only "
            f"{spec.steps - spec.burn_in} years, and must hold an audit and all those after it. "
            "Raise steps, or lower burn_in."
        )
    return found, replace(question, spec=spec)


def observations_of(table: Mapping[str, Any]) -> list[Observation]:
    return [each for name, given in table.items() for each in _observations(name, given)]


def as_written(observed: list[Observation]) -> dict[str, dict[str, Any]]:
    """Return them in the form of the spec."""
    table: dict[str, dict[str, Any]] = {}
    for measure, value, error, axis, at, label in observed:
        if axis is None:
            table[measure] = {"value": value, "error": error}
        else:
            for key, item in ((axis, at), ("value", value), ("error", error)):
                table.setdefault(measure, {}).setdefault(key, []).append(item)
        if label is not None:
            table[measure]["label"] = label
    return table


def _observations(name: str, given: Any) -> list[Observation]:
    place = f"[observed] {name}"
    forms = ({TIME, "value", "error"}, {LAG, "label", "value", "error"})
    if not (isinstance(given, Mapping) and any(given.keys() <= form for form in forms)):
        raise InputError(
            f"{place}={brief(given)} must have the form {_EXAMPLE}, or {_SERIES[TIME]}, or "
            f"{_SERIES[LAG]}."
        )
    needs = f"{place} needs a value and a standard error above 0, as in {_EXAMPLE}."
    if not given.keys() >= {"value", "error"}:
        raise InputError(needs)
    axis = next((key for key in _SERIES if key in given), None)
    if "label" in given and not (axis and isinstance(given["label"], str)):
        raise InputError(f'{place}: label goes with since_audit, and is text such as "random".')
    times = _times(place, axis, given[axis]) if axis else [0]
    values, errors = _listed(given["value"]), _listed(given["error"])
    if not (len(times) == len(values) >= 1 and len(errors) in (1, len(values))):
        raise InputError(
            f"{place} needs a {axis or TIME} for each value, and one error for all or one for "
            f"each, as in {_SERIES[axis or TIME]}."
        )
    found = []
    for at, value, error in zip(times, values, errors * len(values), strict=False):
        value, error = number(f"{place}: value", value), number(f"{place}: error", error)
        if error < 1e-100:
            raise InputError(needs)
        found.append(Observation(name, value, error, axis, at, given.get("label")))
    return found


def _times(place: str, axis: str, given: Any) -> list[int]:
    times = [whole_number(f"{place}: {axis}", t, 0, MAX_STEPS) for t in _listed(given)]
    for t in times:
        if times.count(t) > 1:
            raise InputError(f"{place} has {axis}={t} twice.")
    return times


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) or np.ndim(given) == 1 else [given]
