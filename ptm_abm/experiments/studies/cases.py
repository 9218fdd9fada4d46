"""How a case differs from the baseline, and the point that takes it up at a reform."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ptm_abm.errors import InputError
from ptm_abm.experiments.sweep.points import Point, cell, describe, short_name
from ptm_abm.office import TaxOffice
from ptm_abm.params import FIELDS, POLICY_FIELDS
from ptm_abm.settings.classes import init_keywords
from ptm_abm.settings.laws import law_settings, looks_like_a_law
from ptm_abm.settings.owner import LAW, is_of_law, plain

UNKNOWN = "its default"
_FIXED = {"agent_class", "model_class", "engine", *FIELDS} - {*POLICY_FIELDS}


def sets(case: Mapping[str, Any], key: str, home: Path) -> bool:
    """Whether a case gives a setting its value: by that name, by the plain one, or in a law."""
    law = case.get(LAW, {})
    if key in case or plain(key) in case or (law is None and is_of_law(key)):
        return True
    if isinstance(law, str | os.PathLike) and Path(law).suffix == ".toml":
        law = home / Path(law).expanduser()
    elif not looks_like_a_law(law):
        return False
    return not {key, f"{LAW}.{key}"}.isdisjoint(law_settings(law))


def changes_of(baseline: Point, point: Point) -> dict[str, Any]:
    """Return the point's values that are not the baseline's, be they written or defaults."""
    after = {name: _value(point, name) for name in baseline.shown | point.shown}
    return {name: value for name, value in after.items() if value != _value(baseline, name)}


def _value(point: Point, name: str) -> Any:
    if name in point.shown:
        return point.shown[name]
    if name in FIELDS:
        own = init_keywords(point.model_class).get(name)
        return FIELDS[name].default if own is None else own
    if held := point.setup.shown([name]):
        return cell(held[name]) if name in held else describe(held)
    if is_of_law(name):  # and it has no law
        return None
    if name == "office_class":
        return short_name(point.setup.office_class or TaxOffice)
    return "auto" if name == "engine" else UNKNOWN


def reformed(name: str, baseline: Point, point: Point, at: int) -> Point:
    """Return a point that runs as the baseline does up to `at`, and then has this one's values."""
    changes, before, after = changes_of(baseline, point), baseline.setup, point.setup
    for key in changes:
        if key in _FIXED:
            raise InputError(
                f"{name} differs from the baseline in {key}, which cannot change at reform_at; "
                f"only {', '.join(POLICY_FIELDS)}, the office and the classes' parameters can. "
                "What all share goes under [fixed]."
            )
    values = {key: value for key, value in changes.items() if key in FIELDS}
    if before.law and not after.law:
        values[LAW] = None
    for key in baseline.settings:
        if key not in point.settings and key != LAW:
            if not (before.owners_of(key) or after.owners_of(key)):
                raise InputError(f"The first case sets {key}, so give {name} its value too.")
            values |= after.held(key)
    if point is not baseline:
        values |= point.settings
    if "office_class" in changes and not after.owners_of("office_class"):
        values["office_class"] = after.office_class
    shown = {k: v for k, v in (baseline.shown | changes).items() if v != UNKNOWN}
    return replace(
        baseline,
        key=point.key,
        shown=shown | point.shown,
        reform=(at, values),
        expected=point.expected,
    )
