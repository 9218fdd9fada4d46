"""Space: the parameters that a study varies. It searches a unit cube, which stands for them."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ptm_abm.core.accounts import Floats
from ptm_abm.errors import InputError, brief
from ptm_abm.experiments.studies.question import number
from ptm_abm.experiments.studies.stage import Stage
from ptm_abm.experiments.sweep.spec import Spec
from ptm_abm.params import FIELDS
from ptm_abm.settings.owner import plain

EXAMPLE = "audit_prob = [0.2, 0.8]"
_MOST = 20


class Range(NamedTuple):
    name: str
    low: float
    high: float
    step: int = 0
    """1 for whole numbers, 2 for every other one, and 0 for any number."""

    def at(self, unit: Any) -> Any:
        """Return the values for places from 0 to 1; whole numbers get equal parts of that."""
        width = self.high - self.low
        if self.step:
            count = width // self.step + 1
            return self.low + self.step * np.clip(np.floor(unit * count), 0, count - 1)
        values = np.round(self.low + unit * width, 6 - math.floor(math.log10(width)))
        return np.where(unit <= 0, self.low, np.where(unit >= 1, self.high, values))

    def place(self, values: Any) -> Any:
        """Undo `at`."""
        return (values - self.low + self.step / 2) / (self.high - self.low + self.step)

    def can_pass(self, bound: float) -> bool:
        """Whether the model may take values beyond this bound."""
        field = FIELDS.get(self.name)
        return field is None or bound not in (field.low, field.high)

    def plain(self, value: Any) -> float:
        return int(value) if self.step else float(value)


class Space:
    """It is checked against the model at the corners of every pair of its parameters."""

    def __init__(self, spec: Spec, vary: Mapping[str, Any]) -> None:
        if len(vary) > _MOST:
            raise InputError(f"[vary] has {len(vary)} parameters; the limit is {_MOST}.")
        ends = {name: _ends(name, given, spec) for name, given in vary.items()}
        lows = {name: low for name, (low, _) in ends.items()}
        pairs = itertools.combinations_with_replacement(ends, 2)
        corners = [lows, *(lows | {a: ends[a][1], b: ends[b][1]} for a, b in pairs)]
        self.plan = Stage(spec, corners)
        self.notes: list[str] = []
        self.ranges = [
            Range(name, float(low), float(high), self._step(name, low, high, lows))
            for name, (low, high) in ends.items()
        ]
        self.names = list(ends)

    def values(self, unit: Floats) -> Floats:
        """Return the values for the rows of places."""
        return np.column_stack([r.at(u) for r, u in zip(self.ranges, unit.T, strict=True)])

    def snapped(self, unit: Floats) -> Floats:
        """Return the places of the values that these places lead to."""
        pairs = zip(self.ranges, unit.T, strict=True)
        return np.column_stack([r.place(r.at(u)) for r, u in pairs])

    def cases(self, unit: Floats) -> list[dict[str, Any]]:
        return [
            {r.name: r.plain(value) for r, value in zip(self.ranges, row, strict=True)}
            for row in self.values(unit)
        ]

    def _step(self, name: str, low: Any, high: Any, lows: dict[str, Any]) -> int:
        """Find the finest step that the model takes."""
        for step in (0, 1, 2):
            tried = low + (step or min(high - low, 1) / 2)
            try:
                Stage(self.plan.spec, [lows | {name: tried}], self.plan)
            except InputError as error:
                refusal = error
                continue
            if step == 0 and self._looks_whole(name, low, high):
                self.notes.append(
                    f"{name} takes whole numbers only, since its default and its bounds are whole; "
                    f"for any number, write [{low}.0, {high}.0]."
                )
                return 1
            return step
        raise InputError(f"[vary] {name} cannot take the values between its bounds: {refusal}")

    def _looks_whole(self, name: str, low: Any, high: Any) -> bool:
        """Whether a user's parameter is a count. From 0 to 1, it is taken for a share."""
        owners = next(iter(self.plan.points.values())).setup.owners_of(name)
        default = owners[-1].defaults[plain(name)] if owners else None
        if isinstance(default, bool):
            raise InputError(f"[vary] {name} is true or false, and no number; use compare for it.")
        whole = type(default) is type(low) is type(high) is int
        return whole and name not in FIELDS and (low, high) != (0, 1)


def _ends(name: str, given: Any, spec: Spec) -> tuple[Any, Any]:
    if name in spec.fixed:
        raise InputError(f"{name} is both varied and fixed; keep one.")
    if name in FIELDS and FIELDS[name].kind is str:
        raise InputError(f"[vary] {name} is no number; use compare for it.")
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if isinstance(given, str) or not isinstance(given, Sequence) or len(given) != 2:
        raise InputError(f"[vary] {name}={brief(given)} must be two bounds, as in {EXAMPLE}.")
    if number(f"[vary] {name}", given[0]) >= number(f"[vary] {name}", given[1]):
        raise InputError(f"[vary] {name}={brief(given)} must have its lower bound first.")
    low, high = (v.item() if isinstance(v, np.generic) else v for v in given)
    return low, high
