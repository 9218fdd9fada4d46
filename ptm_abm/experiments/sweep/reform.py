"""A study's reform: what it changes, whether the classes can take it, and whether it holds."""

from collections.abc import Mapping
from typing import Any

from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.assembly.changing import assignments_for, moved, setups
from ptm_abm.assembly.trial import try_change
from ptm_abm.errors import InputError, brief
from ptm_abm.experiments.sweep.points import Point
from ptm_abm.model import TaxModel
from ptm_abm.params import FIELDS
from ptm_abm.runs.classes import seed_shared_generators
from ptm_abm.runs.schedule import Driver
from ptm_abm.runtime.notes import notes_in_place_of_warnings
from ptm_abm.settings.owner import LAW, plain, same


class Reform:
    """Steps a model through its point's reform, if it has one, and back after `reform_years`."""

    def __init__(self, model: TaxModel, point: Point) -> None:
        self._model, self._driver = model, Driver(model, in_steps=True)
        self._start = self._end = -1
        self._office: Any = None
        if point.reform:
            self._start, self._changes = point.reform[0], changes_for(model, point.reform[1])
            self._driver.ahead.append((self._start, self._changes))
            if point.reform_years:
                self._end = self._start + point.reform_years

    def step(self) -> None:
        model, driver = self._model, self._driver
        if model.steps == self._start < self._end:
            driver.ahead.append((self._end, _undoing(model, self._changes)))
            if assembly_of(model).yearly:
                self._office = assembly_of(model).year.office
        if model.steps == self._end:
            driver.make_due()
            if self._office is not None:  # if another stood in, it returns with what it knew
                model.office = self._office
        driver.step()
        if driver.made:
            check_in_force(model, driver.made[-1][1])


def _undoing(model: TaxModel, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return what takes these changes back. Call it just before they are made."""
    setup, before = setups(assembly_of(model), {})[0], {}
    for key in changes:
        if key in FIELDS:
            before[key] = getattr(model.params, key)
        elif setup.owners_of(key):
            before |= setup.held(key)
        elif key == "office_class":
            before[key] = setup.office_class
        elif key == LAW:
            before[key] = setup.law
    return before


def changes_for(model: TaxModel, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the reform's fields, and those of its other values that some owner does not have."""
    fields = {k: v for k, v in values.items() if k in FIELDS}
    own = {k: v for k, v in values.items() if k not in FIELDS}
    return fields | assembly_of(model).first_setup.news(own)


def check_in_force(model: TaxModel, changes: Mapping[str, Any]) -> None:
    """Take note of a change that the model's classes have undone since."""
    assembly = assembly_of(model)
    for key, value in changes.items():
        owners = assembly.setup.owners_of(key)
        if key in FIELDS:
            held = [getattr(model.params, key)]
        elif owners:
            held = [getattr(h, plain(key), value) for o in owners for h in assembly.holders(o)[:1]]
        elif key == "office_class":
            held = [type(assembly.year.office)]
        else:  # whether there is a law at all
            held = [assembly.setup.law and {}]
        if not all(same(each, value) for each in held):
            assembly.say("reform", key, about=key)


def try_out(point: Point) -> dict[str, Any]:
    """Refuse a reform of the classes' own parameters that cannot be made whole.

    Where a class keeps what it worked out from any other old value, return warnings.
    """
    assert point.reform
    at, values = point.reform
    seed_shared_generators(0)
    with notes_in_place_of_warnings():
        model = point.model_class(**point.call(seed=0))
    changes, assembly = changes_for(model, values), assembly_of(model)
    assert assembly.made_with
    seed_shared_generators(0)
    found = try_change(assembly.made_with, changes, at, lambda m: _check_unmoved(m, changes))

    after = assembly.setup.changed({k: v for k, v in changes.items() if k not in FIELDS})
    made_anew = after.office if "office_class" in changes else None
    for kept in found:
        own = [
            k for k in kept.settings if after.owners_of(k) and made_anew not in after.owners_of(k)
        ]
        if own and kept.from_the_start:
            raise InputError(
                f"{', '.join(own)} cannot change at reform_at: {kept.who} works out {kept.name} "
                "from the old value, and that would stay. Work it out where it is used, or "
                "leave out reform_at."
            )
    return {"warnings": [str(kept) for kept in found]} if found else {}


def _check_unmoved(model: TaxModel, changes: Mapping[str, Any]) -> None:
    """Refuse where the attribute is not simply the parameter, since we could only guess."""
    assembly, settings = assembly_of(model), {k: v for k, v in changes.items() if k not in FIELDS}
    old, new = setups(assembly, settings)
    for each in assignments_for(assembly, old, new, settings):
        if each.owner is not new.office and (values := moved(old, each)):
            raise InputError(
                f"{each.name} cannot change at reform_at: {each.owner.cls.__name__} has made it "
                f"{brief(values[0])} by then, which the reform would overwrite. Keep that in an "
                "attribute of another name."
            )
