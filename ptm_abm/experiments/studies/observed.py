"""The data of a calibration: means over the window, and series over time."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ptm_abm.errors import InputError, brief, whole_number
from ptm_abm.experiments.studies.names import measure_name
from ptm_abm.experiments.studies.question import Question, number
from ptm_abm.limits import MAX_STEPS

_EXAMPLE = "{ value = 0.4, error = 0.01 }"
_SERIES = "{ t = [2, 5], value = [0.7, 0.5], error = 0.01 }"
_MOST = 40


class Observation(NamedTuple):
    measure: str
    t: int | None
    """None for the mean over the window."""
    value: float
    error: float

    @property
    def column(self) -> str:
        return f"{self.measure}_mean" if self.t is None else f"{self.measure}_at_{self.t}"

    @property
    def words(self) -> str:
        level = measure_name(self.measure).level
        return level if self.t is None else f"{level} at t = {self.t}"


def read_observed(question: Question) -> tuple[list[Observation], Question]:
    """Return the data, and the question. Series alone need no run to go on past their end."""
    found = [
        each
        for name, given in question.table("observed", f"rho = {_EXAMPLE}").items()
        for each in _observations(name, given)
    ]
    if len(found) > _MOST:
        raise InputError(f"[observed] has {len(found):,} values; the limit is {_MOST}.")
    times, spec = [each.t for each in found if each.t is not None], question.spec
    if len(times) == len(found) and not question.has_horizon:
        spec = replace(spec, steps=max(1, *times), burn_in=max(times) // 2)
    if max(times, default=0) > spec.steps:
        raise InputError(f"[observed] has t={max(times)}, past the horizon of steps={spec.steps}.")
    return found, replace(question, spec=spec)


def as_written(observed: list[Observation]) -> dict[str, dict[str, Any]]:
    """Return them in the form of the spec."""
    table: dict[str, dict[str, Any]] = {}
    for measure, t, value, error in observed:
        if t is None:
            table[measure] = {"value": value, "error": error}
        else:
            for key, item in (("t", t), ("value", value), ("error", error)):
                table.setdefault(measure, {}).setdefault(key, []).append(item)
    return table


def _observations(name: str, given: Any) -> list[Observation]:
    place = f"[observed] {name}"
    if not (isinstance(given, Mapping) and given.keys() <= {"t", "value", "error"}):
        raise InputError(f"{place}={brief(given)} must have the form {_EXAMPLE}, or {_SERIES}.")
    needs = f"{place} needs a value and a standard error above 0, as in {_EXAMPLE}."
    if not given.keys() >= {"value", "error"}:
        raise InputError(needs)
    times, values, errors = (_listed(given.get(key)) for key in ("t", "value", "error"))
    if not (len(times) == len(values) >= 1 and len(errors) in (1, len(values))):
        raise InputError(
            f"{place} needs a t for each value, and one error for all or one for each, "
            f"as in {_SERIES}."
        )
    if "t" in given:
        times = [whole_number(f"{place}: t", t, 0, MAX_STEPS) for t in times]
        for t in times:
            if times.count(t) > 1:
                raise InputError(f"{place} has t={t} twice.")
    found = [
        Observation(name, t, number(f"{place}: value", value), number(f"{place}: error", error))
        for t, value, error in zip(times, values, errors * len(values), strict=False)
    ]
    if min(each.error for each in found) < 1e-100:
        raise InputError(needs)
    return found


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) or np.ndim(given) == 1 else [given]
