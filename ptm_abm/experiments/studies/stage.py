"""Stage: the plan of one batch of a study's runs."""

from dataclasses import replace
from typing import Any

from ptm_abm.errors import InputError
from ptm_abm.experiments.sweep.plan import Plan, replicate_seeds
from ptm_abm.experiments.sweep.points import Point
from ptm_abm.experiments.sweep.spec import Spec


class Stage(Plan):
    """It may have a point several times, and no run shares its seed with any other.

    With shared seeds the errors of all points lean one way, which no scatter among them shows.
    """

    def __init__(
        self,
        spec: Spec,
        cases: list[dict[str, Any]],
        earlier: "Stage | None" = None,
        number: int = 0,
    ) -> None:
        self.shared: dict[str, int | None] = {}
        """The points that do share their seeds, each with its world if there are several."""
        self.given_seeds: dict[tuple[str, int], int] = {}
        """By point and replicate, where the spec has `seeds_from`."""
        self._number = number
        try:
            super().__init__(replace(spec, cases=cases), earlier)
        except InputError as error:  # a study has no grid to put several values in
            raise InputError(str(error).replace("[grid]", "[vary] or [[cases]]")) from None

    def seed_of(self, key: str, replicate: int) -> int:
        if (key, replicate) in self.given_seeds:
            return self.given_seeds[key, replicate]
        if (owner := self.shared.get(key, key)) is None:
            return self.seeds[replicate]
        return replicate_seeds(f"{self.spec.seed} {owner} {replicate}", 1)[0]

    def _add(self, point: Point) -> None:
        key = f"{point.key} {self._number}.{len(self.points)}"
        self.points[key] = replace(point, key=key)

    def _point(self, values: dict[str, Any], named: bool) -> Point:
        return super()._point(values, named=False)
