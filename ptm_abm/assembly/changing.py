"""The one way in which a running model is changed."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ptm_abm.assembly.assembly import Assembly
from ptm_abm.errors import InputError
from ptm_abm.interrupts import held
from ptm_abm.law import KEYS
from ptm_abm.params import FIELDS, POLICY_FIELDS
from ptm_abm.settings.laws import law_settings
from ptm_abm.settings.owner import LAW, Owner, plain, same
from ptm_abm.settings.setup import Setup, without_model


class Assignment(NamedTuple):
    owner: Owner
    name: str
    value: Any
    holders: list[Any]
    """Those who do not have the value yet."""


@held
def change(assembly: Assembly, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Put fields, an office, a law and any owner's settings in force: all of them, or none.

    Return them, with a law as its keys.
    """
    changes = assembly.setup.spelled_out(without_model(changes))
    fields = {name: value for name, value in changes.items() if name in FIELDS}
    settings = {key: value for key, value in changes.items() if key not in FIELDS}
    old, new = setups(assembly, settings)
    assignments = assignments_for(assembly, old, new, settings)
    changed = _put_in_force(assembly, old, new, fields)
    for each in assignments:
        if each.owner is not new.office and moved(old, each):
            assembly.say("overwritten", each.owner.cls.__name__, each.name, about=each.name)
        for holder in each.holders:
            setattr(holder, each.name, each.value)

    model, record = assembly.model, _record(old, new, settings, assignments)
    for values in (changed, record):
        if values:
            model.policy_changes.append((model.t, values))
    assembly.remark(new.notes(settings))
    assembly.check_idle(fields)
    return changes


def _put_in_force(
    assembly: Assembly, old: Setup, new: Setup, fields: dict[str, Any]
) -> dict[str, Any]:
    """Return the fields that have changed. The office comes last, since it may read the others."""
    state = assembly.clock.citizens.state
    params, p_a, changed = state.params, state.p_a, {}
    try:
        assembly.setup = new
        if new.law != old.law:
            assembly.year.enact(new.law)
        changed = assembly.clock.change(fields)
        if new.office_class is not old.office_class:
            assembly.appoint(new)
    except BaseException:
        assembly.setup = old
        if assembly.yearly and assembly.year.own.law != old.law:
            assembly.year.enact(old.law)
        assembly.clock.change({name: getattr(params, name) for name in changed})
        state.audit_of[0] = p_a
        raise
    return changed


def _record(
    old: Setup, new: Setup, settings: Mapping[str, Any], assignments: list[Assignment]
) -> dict[str, Any]:
    """Return those of the settings that changed anything, in a form that repeats the change."""
    record: dict[str, Any] = {}
    names = {each.name for each in assignments}
    if is_new_office := new.office_class is not old.office_class:
        record["office_class"] = new.office_class
    for key in settings:
        of_new_office = is_new_office and new.office in new.owners_of(key)
        if key in new.written and (plain(key) in names or of_new_office):
            record[key] = new.written[key]
    if new.law is None and old.law:
        record[LAW] = None
    elif new.law and (new.law != old.law or names & set(KEYS)):
        record |= law_settings(new.law)
    return record


def setups(assembly: Assembly, settings: Mapping[str, Any]) -> tuple[Setup, Setup]:
    """Return the Setup in force, and the one with these settings."""
    old = assembly.setup
    if assembly.yearly and type(assembly.year.office) is not old.office_class:  # assigned by hand
        old = old.changed({"office_class": type(assembly.year.office)})
    return old, old.changed(settings, (*POLICY_FIELDS, "office_class", LAW))


def assignments_for(
    assembly: Assembly, old: Setup, new: Setup, settings: Mapping[str, Any]
) -> list[Assignment]:
    """Return what must be assigned to whom. Refuse a setting that none of its owners keeps."""
    assignments = []
    for name in dict.fromkeys(map(plain, settings)):
        keys = [key for key in settings if plain(key) == name]
        owners = [owner for owner in new.owners if any(map(owner.takes, keys))]
        without = []
        for owner in owners:
            is_new_office = owner is new.office and new.office_class is not old.office_class
            if is_new_office or owner is new.legislator:
                continue  # it is made with its values
            value, holders = new.values(owner)[name], assembly.holders(owner)
            if not all(hasattr(holder, name) for holder in holders):
                without.append(owner)
            elif behind := [h for h in holders if not same(getattr(h, name), value)]:
                assignments.append(Assignment(owner, name, value, behind))
        if without and len(without) == len(owners):  # else it may just have handed the value on
            who = without[0] if without[0] is new.office else without[0].cls.__name__
            raise InputError(f"{name} cannot be changed in mid-run: {who} has no self.{name}.")
    return assignments


def moved(old: Setup, assignment: Assignment) -> list[Any]:
    """Return the values that its holders have made of the setting by themselves."""
    (given,) = old.held(assignment.owner.qualified(assignment.name)).values()
    values = (getattr(holder, assignment.name) for holder in assignment.holders)
    return [value for value in values if not same(value, given)]
