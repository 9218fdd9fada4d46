"""Tries a change both ways: made to a running model, and given to a new one from the start.

What differs between the two, and never moves by itself, was worked out from the old value.
"""

import random
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np

from ptm_abm.assembly.assembly import Assembly, assembly_of
from ptm_abm.assembly.changing import change
from ptm_abm.assembly.holdings import Place, holdings
from ptm_abm.errors import InputError
from ptm_abm.params import FIELDS
from ptm_abm.runtime.notes import notes_in_place_of_warnings
from ptm_abm.settings.owner import same
from ptm_abm.snapshots import is_users

Held = dict[Place, list[object]]


class Kept(NamedTuple):
    who: str
    name: str
    settings: list[str]
    """Those from whose old values it comes."""
    from_the_start: bool
    """Whether an instance has it as soon as it is made."""

    def __str__(self) -> str:
        return (
            f"{self.who} works out {self.name} from the old value of {', '.join(self.settings)}, "
            "and keeps it after the change. Work it out where it is used."
        )


def try_change(
    make: Callable[..., Any],
    changes: Mapping[str, Any],
    at: int | None = None,
    check: Callable[[Any], None] = lambda model: None,
) -> list[Kept]:
    """Return what the classes would keep. `make` takes other keywords, and makes the model.

    The change comes after `at` steps, and after `check` has seen the model. With no `at`, no step
    is taken, and less is seen.
    """
    with _undisturbed() as reset, notes_in_place_of_warnings():

        def made(**settings: Any) -> Any:
            reset()
            return make(**settings)

        return _Trial(made, dict(changes), at).kept(check)


def warn_of_kept_values(assembly: Assembly, changes: Mapping[str, Any]) -> None:
    """Try out those of the changes just made that are new, if any class is the user's own."""
    first, setup = assembly.first_setup, assembly.setup
    if assembly.made_with is None or not any(is_users(owner.cls) for owner in setup.owners):
        return
    office = (
        {} if setup.office_class is first.office_class else {"office_class": setup.office_class}
    )
    start = assembly.model.initial_params
    for key, value in changes.items():
        olds = [getattr(start, key)] if key in FIELDS else list(first.held(key).values())
        if key in assembly.tried or (olds and all(same(old, value) for old in olds)):
            continue
        assembly.tried.add(key)
        try:
            words = list(map(str, try_change(assembly.made_with, office | {key: value})))
        except Exception as error:  # whatever the user's class raises
            words = [untried([key], f"{type(error).__name__}: {error}")]
        for each in words:
            assembly.say("kept", each, about=each)


def untried(keys: Iterable[str], cause: str) -> str:
    return (
        f"A class may keep what it worked out from the old {', '.join(keys)}. That could not be "
        f"tried, since a model with the new value from the start fails: {cause}"
    )


class _Trial:
    def __init__(self, make: Callable[..., Any], changes: dict[str, Any], at: int | None) -> None:
        self._make, self._changes, self._at = make, changes, at
        self._moments = (0,) if at is None else (0, 1)  # a class may fill a store at its first step

    def kept(self, check: Callable[[Any], None]) -> list[Kept]:
        model = self._make()
        later = [] if self._at == 0 else [holdings(_run(model, self._at or 0))]
        office = getattr(model, "office", None)
        check(model)
        change(assembly_of(model), self._changes)
        later.append(holdings(model if self._at is None else _run(model, 1)))
        offices = {type(each).__name__ for each in (office, getattr(model, "office", None))}
        is_new_office = getattr(model, "office", None) is not office

        twin, again, old = self._held(self._changes), self._held({}), self._held({})
        kept = []
        for moment in self._moments:
            for place in old[moment] | twin[moment]:
                was = old[moment].get(place)
                is_new = not moment or (was != old[0].get(place) and place.name != "evades")
                stays = all(held.get(place) == was for held in (again[moment], *later))
                if is_new_office and place.who in offices:
                    continue  # it was made with the new values
                if is_new and stays and twin[moment].get(place) != was:
                    causes = self._causes(place, moment, was)
                    at_once = not moment and not place.is_shared
                    kept.append(Kept(place.who, place.name, causes, at_once))
        if kept or is_new_office or self._at is None:
            return kept
        return self._kept_unseen(twin[0])

    def _held(self, settings: Mapping[str, Any]) -> list[Held]:
        """Return what a new model with these settings holds, at each of the moments."""
        model = self._make(**settings)
        return [holdings(_run(model, moment)) for moment in self._moments]

    def _causes(self, place: Place, moment: int, was: object) -> list[str]:
        if len(self._changes) == 1:
            return list(self._changes)
        causes = []
        for key, value in self._changes.items():
            with suppress(InputError):  # it needs another of the changes
                if self._held({key: value})[moment].get(place) != was:
                    causes.append(key)
        return causes or list(self._changes)

    def _kept_unseen(self, twin: Held) -> list[Kept]:
        """Two models that hold the same must do the same, unless a class keeps things elsewhere."""

        def course(at_start: Mapping[str, Any], at_once: Mapping[str, Any]) -> tuple[Held, bytes]:
            change(assembly_of(model := self._make(**at_start)), at_once)
            start = holdings(model)
            return start, np.array(assembly_of(_run(model, 2)).accounts()).tobytes()

        start, changed = course({}, self._changes)
        if start != twin or changed == course(self._changes, {})[1]:
            return []
        if changed != course({}, self._changes)[1]:  # it never runs the same way twice
            return []
        owners = assembly_of(self._make()).setup.owners
        who = " or ".join(o.cls.__name__ for o in owners if is_users(o.cls)) or "A class"
        return [Kept(who, "something", list(self._changes), from_the_start=False)]


def _run(model: Any, steps: int) -> Any:
    """A subclass may have a `run` of its own."""
    for _ in range(steps):
        if model.running:
            model.step()
    return model


@contextmanager
def _undisturbed() -> Iterator[Callable[[], None]]:
    """Yield what puts the global generators back as they are now, and do that at the end."""
    python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002

    def reset() -> None:
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002

    try:
        yield reset
    finally:
        reset()
