"""All that a model, its office and its agents hold, as text by which two models can be compared."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import mesa
import numpy as np
import pandas as pd

from ptm_abm.experiments.sweep.points import cell
from ptm_abm.model import TaxModel
from ptm_abm.office import TaxOffice
from ptm_abm.runtime.model_base import engine_of
from ptm_abm.snapshots import CONTAINERS, FLAT, is_users

_OURS = ("_preset", "agent_parameters")
_COLLECTIONS = (*CONTAINERS, tuple, frozenset, mesa.agent.AgentSet)
_NOT_FOLLOWED = (mesa.Model, mesa.Agent, TaxOffice, type, ModuleType)
_PACKAGES_NOT_FOLLOWED = ("mesa", "ptm_abm", "pandas")


def holdings(model: TaxModel) -> dict[tuple[str, str], list[str]]:
    """Return them by the owner's class and a name, such as `belief.width` within a helper."""
    office = [vars(model)["office"]] if engine_of(model).yearly else []
    held = [(model, model.params.to_dict()), (model, model.datacollector.model_reporters)]
    held += [(owner, _attributes(owner)) for owner in (model, *office)]
    held += [(a, _attributes(a) | {"income": a.income, "evades": a.evades}) for a in model.agents]
    found: dict[tuple[str, str], list[str]] = {}
    seen: dict[int, object] = {}
    for owner, attributes in held:
        for name, thing in (waiting := list(attributes.items())):
            found.setdefault((type(owner).__name__, name), []).append(_text(thing))
            if type(thing) not in FLAT and id(thing) not in seen:
                seen[id(thing)] = thing
                waiting += ((name + within, part) for within, part in _parts(thing))
    return found


def _attributes(owner: object) -> dict[str, Any]:
    """A `cached_property` counts though it has not been asked yet."""
    for cls in filter(is_users, type(owner).__mro__):
        for name in (k for k, member in vars(cls).items() if isinstance(member, cached_property)):
            with suppress(Exception):  # it may need a run that has begun
                getattr(owner, name)
    return {name: thing for name, thing in vars(owner).items() if name not in _OURS}


def _text(thing: Any) -> str:
    """Return its value, or just its name if it is made of parts."""
    if isinstance(thing, pd.Series | pd.DataFrame):
        return thing.to_csv()
    is_value = isinstance(thing, int | float | str | np.ndarray) or _package(thing) == "pandas"
    if isinstance(thing, _COLLECTIONS) or (hasattr(thing, "__dict__") and not is_value):
        return getattr(thing, "__qualname__", type(thing).__qualname__)
    return repr(cell(thing))


def _parts(thing: Any) -> Iterator[tuple[str, Any]]:
    """Yield what is within a thing, each with what it adds to the name."""
    if isinstance(thing, dict):
        for key, part in thing.items():
            yield (f".{key}", part) if isinstance(key, str) else ("", (key, part))
    elif isinstance(thing, _COLLECTIONS):
        yield from (("", part) for part in thing)
        if isinstance(thing, deque):
            yield ".maxlen", thing.maxlen
    elif isinstance(thing, FunctionType):
        cells = dict(zip(thing.__code__.co_freevars, thing.__closure__ or (), strict=True))
        yield "", (cells, thing.__defaults__, thing.__kwdefaults__)
    elif isinstance(thing, CellType):
        with suppress(ValueError):  # it is empty
            yield "", thing.cell_contents
    elif isinstance(thing, partial):
        yield "", (thing.func, thing.args, thing.keywords)
    elif isinstance(thing, MethodType):
        yield "", thing.__self__
    elif not isinstance(thing, _NOT_FOLLOWED) and _package(thing) not in _PACKAGES_NOT_FOLLOWED:
        for name in (*getattr(thing, "__dict__", ()), *getattr(thing, "__slots__", ())):
            yield f".{name}", getattr(thing, name, None)


def _package(thing: object) -> str:
    return type(thing).__module__.partition(".")[0]
