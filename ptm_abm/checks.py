"""The rules of docs/agents.md as checks, for a class of ours or of a user's: `ptm check`."""

import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import mesa
import numpy as np

from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.errors import InputError
from ptm_abm.model import TaxModel
from ptm_abm.runtime.notes import notes_in_place_of_warnings
from ptm_abm.snapshots import CONTAINERS, FLAT, dice_of, is_users

Make = Callable[..., TaxModel]
_OWN_DICE = "Draw from self.random or self.rng, and keep no state in a class or a module."
_PURE = "Change her state in step(), and not in a method that only answers a question."


class Finding(NamedTuple):
    check: str
    passed: bool | None
    """None if it does not apply, or is no fault."""
    remark: str = ""


def check(make: Make, steps: int = 6) -> Iterator[Finding]:
    """Run the seeded model of `make(engine=...)` in several ways, which must all give one run."""
    with notes_in_place_of_warnings():
        model = make(engine="python")
        classes = _classes_of(model)
        plain = state_of(_run(model, steps))
        notes = assembly_of(model).notes()

        def same(name: str, other: TaxModel, advice: str) -> Finding:
            ours = state_of(other)
            differs = next((part for part in plain if plain[part] != ours.get(part)), None)
            return Finding(name, not differs, f"{differs} differs. {advice}" if differs else "")

        repeats = same("repeats under one seed", _run(make(engine="python"), steps), _OWN_DICE)
        try:
            why = (quick := _run(make(engine="compiled"), steps)).why_python or ""
        except InputError as refusal:
            why = str(refusal)
        slower = f"It runs in Python, {why[max(0, why.find('because')) :]}"
        yield Finding("compiles", None, slower) if why else Finding("compiles", True)
        yield repeats
        if repeats.passed:  # else nothing can be compared
            if not why:
                yield same("agrees on both engines", quick, 'Use engine="python", and tell us.')
            for name, (way, advice) in _WAYS.items():
                engines = ["python"] if why else ["python", "compiled"]
                runs = (way(make(engine=engine), steps) for engine in engines)
                found = [same(name, each, advice) for run in runs for each in run]
                yield min(found, key=lambda finding: bool(finding.passed))
        changed = [name for name, value in _classes_of(model).items() if classes.get(name) != value]
        remark = f"{changed[0]} changed. Keep what agents share on the model." if changed else ""
        yield Finding("leaves its class as it was", not changed, remark)
        yield from (Finding("warning", None, note) for note in notes)


def state_of(model: TaxModel) -> dict[str, Any]:
    """Return all that a run has moved, by names that a user knows."""
    history = model.datacollector.model_vars
    state = {f"the history's {name}": _shown(column) for name, column in history.items()}
    state |= {"evades": model.evades.tolist(), "income": model.incomes.tolist()}
    for agent in model.agents:
        for name, value in vars(agent).items():
            if name[0] != "_":
                state.setdefault(f"self.{name}", []).append(_shown(value))
    state |= {f"model.{k}": _shown(v) for k, v in vars(model).items() if k[0] != "_"}
    return state | {"what was drawn": dice_of(model)}


def _shown(thing: Any) -> Any:
    if isinstance(thing, mesa.Agent):
        return f"agent {thing.unique_id}"
    if isinstance(thing, dict | set):
        return sorted(map(repr, map(_shown, thing.items() if isinstance(thing, dict) else thing)))
    if isinstance(thing, (*CONTAINERS, tuple)):
        return [_shown(each) for each in thing]
    if isinstance(thing, np.ndarray):
        return _shown(thing.tolist())
    if type(thing) in FLAT or isinstance(thing, np.generic):
        return repr(thing)
    return type(thing).__name__


def _classes_of(model: TaxModel) -> dict[str, Any]:
    classes = (type(model), type(getattr(model, "office", None)), *assembly_of(model).agent_classes)
    bases = {base for cls in classes for base in cls.__mro__}
    return {
        f"{cls.__name__}.{name}": _shown(value)
        for cls in bases
        for name, value in vars(cls).items()
        if name[0] != "_" and (is_users(cls) or cls.__module__.startswith("ptm_abm."))
    }


def _run(model: TaxModel, steps: int) -> TaxModel:
    for _ in range(steps):
        model.step()
    return model


def _looked_at(model: TaxModel, steps: int) -> list[TaxModel]:
    for _ in range(steps):
        TaxModel.agents_table(model), TaxModel.accounts(model), model.revenue, model.tax_gap
        [agent.degree for agent in list(model.agents)[:20]]
        model.step()
    return [model]


def _copied(model: TaxModel, steps: int) -> list[TaxModel]:
    twins = [TaxModel.copy(_run(model, steps // 2))]
    with suppress(pickle.PicklingError, AttributeError):  # no lambda or local class can be pickled
        twins.append(pickle.loads(pickle.dumps(model)))
    return [_run(each, steps - steps // 2) for each in (*twins, model)]


def _interrupted(model: TaxModel, steps: int) -> list[TaxModel]:
    """Press Ctrl-C in every step, each time after more of the calls and returns that it makes."""
    heard = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler) if heard else None
    left = 0

    def count(*_: object) -> None:
        nonlocal left
        if (left := left - 1) == 0 and heard:
            signal.raise_signal(signal.SIGINT)

    try:
        model.step()  # which may take long to compile
        for attempt in range(1, 2 * steps):
            if model.steps < steps:
                with suppress(KeyboardInterrupt):
                    left = 4**attempt
                    sys.setprofile(count)
                    model.step()
                    sys.setprofile(None)
                left = -1
    finally:
        sys.setprofile(None)
        if previous is not None:
            signal.signal(signal.SIGINT, previous)
    return [model]


_WAYS = {
    "is not moved by a look": (_looked_at, _PURE),
    "goes on alike in a copy": (_copied, _OWN_DICE),
    "goes on alike after Ctrl-C": (_interrupted, "Tell us."),
}
