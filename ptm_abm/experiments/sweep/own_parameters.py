"""Checks what a spec gives to the user's own classes."""

from collections.abc import Mapping
from typing import Any

from ptm_abm.errors import InputError
from ptm_abm.experiments.sweep.measures import RESERVED
from ptm_abm.experiments.sweep.points import Point
from ptm_abm.experiments.sweep.spec import CLASS_KEYS, SETTINGS
from ptm_abm.model import KEYWORDS, TaxModel
from ptm_abm.params import FIELDS
from ptm_abm.runtime.engine import check_engine
from ptm_abm.runtime.notes import notes_in_place_of_warnings
from ptm_abm.settings.classes import REQUIRED

_SET_BY_THE_SWEEP = {"seed", *KEYWORDS} - {"agent_class", "office_class", "engine", "measures"}


def check_own(point: Point, given: Mapping[str, Any]) -> None:
    """Refuse a name that no class has, a missing value, or a value of the wrong kind."""
    setup = point.setup
    for name in (*given, *setup.names):
        if name in RESERVED:
            raise InputError(
                f"{name} is the name of a column of the results; rename the parameter."
            )
    for name, value in given.items():
        if name in _SET_BY_THE_SWEEP:
            raise InputError(f"{name} cannot be set in a spec: the sweep sets it for each run.")
        if name in ("engine", "office_class", "law") or setup.owners_of(name):
            continue
        if name == "measures":
            raise InputError("measures is for the whole sweep; move it above the first [section].")
        if not model_takes(point):
            raise setup.refusal(name, value, [*FIELDS, *CLASS_KEYS, "engine", "law", *SETTINGS])
    for owner in setup.owners:
        for name, value in setup.values(owner).items():
            may_be_handed_on = name in setup.model.defaults and owner is not setup.model
            if value is REQUIRED and not may_be_handed_on:
                raise InputError(f"{name} has no default, so the spec must give it a value.")
    check_engine(given.get("engine", "auto"))


def model_takes(point: Point) -> bool:
    """Whether a model subclass accepts the keywords; it may choose agent classes by itself."""
    return point.model_class is not TaxModel and error_in_making(point) is None


def error_in_making(point: Point) -> Exception | None:
    try:
        with notes_in_place_of_warnings():
            point.model_class(**point.call())
    except Exception as error:  # whatever the user's class raises
        return error
    return None
