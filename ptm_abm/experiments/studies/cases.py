"""How a case differs from the baseline, and the point that takes it up at a reform."""

from dataclasses import replace
from typing import Any

from ptm_abm.errors import InputError
from ptm_abm.experiments.sweep.own_parameters import defaults_of, model_defaults
from ptm_abm.experiments.sweep.points import Point, cell, short_name
from ptm_abm.office import TaxOffice
from ptm_abm.params import FIELDS, POLICY_FIELDS
from ptm_abm.runtime.parameter import parameters_of

UNKNOWN = "its default"


def changes_of(baseline: Point, point: Point) -> dict[str, Any]:
    """Return the point's values that are not the baseline's, be they written or defaults."""

    names = baseline.shown | point.shown
    before, after = _values(baseline, names), _values(point, names)
    return {name: value for name, value in after.items() if value != before[name]}


def _values(point: Point, names: dict[str, Any]) -> dict[str, Any]:
    if names.keys() <= point.shown.keys():
        return {name: point.shown[name] for name in names}
    own = defaults_of(point)
    usual = {k: field.default for k, field in FIELDS.items()}
    usual |= {
        k: v for k, v in model_defaults(point.model_class).items() if k in FIELDS and v is not None
    }
    usual |= {name: cell(value) for name, value in own.items()}
    usual["office_class"] = short_name(_office(point).get("office_class", TaxOffice))
    return {name: point.shown.get(name, usual.get(name, UNKNOWN)) for name in names}


def reformed(name: str, baseline: Point, point: Point, at: int) -> Point:
    """Return a point that runs as the baseline does up to `at`."""
    changes, before, after = changes_of(baseline, point), _office(baseline), _office(point)
    values = {}
    for key in changes:
        if key in ("agent_class", "model_class", "engine") or key in FIELDS.keys() - POLICY_FIELDS:
            raise InputError(
                f"{name} differs from the baseline in {key}, which cannot change at reform_at; "
                f"only {', '.join(POLICY_FIELDS)}, the office and the classes' parameters can. "
                "What all share goes under [fixed]."
            )
        if key in FIELDS or key in after:
            values[key] = (changes | after)[key]
        elif key in point.keywords:
            values[key] = point.keywords[key]
        elif key not in before:
            raise InputError(f"The first case sets {key}, so give {name} its value too.")
    return replace(baseline, key=point.key, shown=baseline.shown | changes, reform=(at, values))


def _office(point: Point) -> dict[str, Any]:
    """Return the class of the point's office, and its parameters."""
    given = model_defaults(point.model_class) | point.keywords
    cls = given["office_class"] or TaxOffice
    if not (isinstance(cls, type) and issubclass(cls, TaxOffice)):
        return {}
    return {"office_class": cls} | {
        k: given.get(k, v) for k, v in parameters_of(cls, TaxOffice).items()
    }
