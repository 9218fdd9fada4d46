"""Reform: new values in mid-run, for the policy, the office, the agents or the model."""

from typing import Any

import numpy as np

from ptm_abm.errors import InputError, brief
from ptm_abm.experiments.sweep.holdings import holdings
from ptm_abm.experiments.sweep.points import Point
from ptm_abm.model import TaxModel
from ptm_abm.office import TaxOffice
from ptm_abm.params import FIELDS
from ptm_abm.runs.building import model_keywords
from ptm_abm.runs.classes import seed_shared_generators
from ptm_abm.runtime.checks.doubts import notes_in_place_of_warnings
from ptm_abm.runtime.model_base import engine_of
from ptm_abm.runtime.parameter import parameters_of


class Reform:
    """A parameter of the agents or the model is assigned to the attribute of that name.

    `old` has the keywords that the model was made with.
    """

    def __init__(
        self, model: TaxModel, at: int, values: dict[str, Any], old: dict[str, Any]
    ) -> None:
        self._model, self._at, self._values, self._old = model, at, values, old
        self._policy: dict[str, Any] = {}
        self._watched: list[tuple[Any, str]] = []

    def before_step(self) -> None:
        model, values = self._model, self._values
        if model.steps != self._at:
            return
        engine, theirs = engine_of(model), set[str]()
        if engine.yearly:
            office = values.get("office_class", engine.in_force("office_class"))
            theirs = {"office_class", *parameters_of(office, TaxOffice)}
        for name, value in values.items():
            owners = [] if name in FIELDS else self._owners(name)
            for owner, old in owners:
                self._assign(owner, name, old, value)
            if name in FIELDS or name in theirs or not owners:
                self._policy[name] = value
            self._watched += [(owner, name) for owner, _ in owners[:1]]
        model.set_policy(**self._policy)

    def after_step(self) -> None:
        doubts = engine_of(self._model).doubts
        doubts.check_reform(self._policy)
        for owner, name in self._watched:
            if not np.array_equal(getattr(owner, name), self._values[name]):
                doubts.say("reform", name, about=name)

    def _owners(self, name: str) -> list[tuple[Any, Any]]:
        """Return all who have this parameter, each with the value that she was given."""
        model, roster = self._model, engine_of(self._model).roster
        given = {cls: parameters_of(cls, roster.base) for cls in roster.shares}
        olds = {cls: (its | roster.settings)[name] for cls, its in given.items() if name in its}
        owners = [(a, olds[type(a)]) for a in model.agents if type(a) in olds] if olds else []
        cls: type = type(model)
        own = model_keywords(cls)
        passed_on = name == "office_class" or (owners and not hasattr(model, name))
        return (
            owners if passed_on or name not in own else [(model, (own | self._old)[name]), *owners]
        )

    def _assign(self, owner: Any, name: str, old: Any, value: Any) -> None:
        """Refuse where the attribute is not simply the parameter, since we could only guess."""
        who, refusal = type(owner).__name__, f"{name} cannot change at reform_at"
        if not hasattr(owner, name):
            raise InputError(f"{refusal}: {who} has no self.{name} to change.")
        if not np.array_equal(now := getattr(owner, name), old):
            raise InputError(
                f"{refusal}: {who} has made it {brief(now)} by then, which the reform would "
                "overwrite. Keep that in an attribute of another name."
            )
        setattr(owner, name, value)


def try_out(point: Point) -> dict[str, Any]:
    """Refuse a reform that would leave in force what `__init__` worked out from an old value.

    That is whatever differs in a twin made with the new value, and does not move before the reform.
    """
    assert point.reform
    (at, values), old = point.reform, point.keywords | {"seed": 0}
    own = {k: v for k, v in values.items() if k not in FIELDS}

    def build(**new: Any) -> TaxModel:
        seed_shared_generators(0)
        keywords: Any = old | new | ({"params": point.data} if point.data else {})
        return point.model_class(**keywords)

    with notes_in_place_of_warnings():
        if "office_class" in own:  # the new one is made with its own values
            theirs = parameters_of(own.pop("office_class"), TaxOffice)
            own = {k: v for k, v in own.items() if k not in theirs}
        twin, again, start = map(holdings, (build(**own), build(), model := build()))
        now = holdings(model.run(at))
        for who, name in start | twin:
            was, new = start.get((who, name)), twin.get((who, name))
            stays = again.get((who, name)) == now.get((who, name)) == was
            if stays and was != new and name.partition(".")[0] not in own:
                raise InputError(
                    f"{', '.join(own)} cannot change at reform_at: {who} works out {name} from "
                    "the old value, and that would stay. Work it out where it is used, or "
                    "leave out reform_at."
                )
        Reform(model, model.steps, values, old).before_step()
    return {}
