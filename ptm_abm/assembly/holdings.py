"""All that a model, its office and its agents hold, in a form in which two can be compared."""

import hashlib
import io
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import cloudpickle
import mesa
import pandas as pd

from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.assembly.tables import Reporter
from ptm_abm.office import TaxOffice
from ptm_abm.runtime.mesa_versions import MODELS_OWN
from ptm_abm.snapshots import FLAT, is_users

_HOLDERS = (mesa.Model, mesa.Agent, TaxOffice)
_OURS = ("_collected", "agent_parameters", "initial_params", "policy_changes", "datacollector")
_MACHINERY = ("_ptm", "_engine", "_state", "_scheduler", "_population", "_overrides", "_spies")
_NOT_HERS = frozenset((*_OURS, *_MACHINERY, *MODELS_OWN))


class Place(NamedTuple):
    who: str
    """The name of the holder's class."""
    name: str
    """Such as `limit`, or `belief.width` within a helper."""
    is_shared: bool = False
    """Whether it is the class's, and no instance's."""


def holdings(model: Any) -> dict[Place, list[object]]:
    """Return what is in each place, with an entry for each holder."""
    office = [model.office] if assembly_of(model).yearly else []
    reporters = model.datacollector.model_reporters
    theirs = {name: each for name, each in reporters.items() if not isinstance(each, Reporter)}
    held = [(model, model.params.to_dict()), (model, theirs)]
    held += [(holder, _attributes(holder)) for holder in (model, *office)]
    held += [(a, _attributes(a) | {"income": a.income, "evades": a.evades}) for a in model.agents]
    found: dict[Place, list[object]] = {}
    digests: dict[int, tuple[object, object]] = {}
    for holder, attributes in held:
        for name, thing in _leaves(attributes, set()):
            if type(thing) not in FLAT and id(thing) not in digests:
                digests[id(thing)] = thing, _digest(thing)
            entry = repr(thing) if type(thing) in FLAT else digests[id(thing)][1]
            found.setdefault(Place(type(holder).__name__, name), []).append(entry)
    for cls in {base for holder, _ in held for base in type(holder).__mro__ if is_users(base)}:
        for name, thing in vars(cls).items():
            if not (name.startswith("_") and name.endswith("_")) and not hasattr(thing, "__get__"):
                found[Place(cls.__name__, name, is_shared=True)] = [_digest(thing)]
    return found


def _attributes(holder: object) -> dict[str, Any]:
    """A cached answer counts though it has not been asked for yet; a class's default does not."""
    own = {}
    for cls in filter(is_users, type(holder).__mro__):
        for name, member in vars(cls).items():
            if isinstance(member, cached_property) or hasattr(member, "cache_info"):
                with suppress(Exception):  # it may need arguments, or a run that has begun
                    answer = getattr(holder, name)
                    own[name] = answer if isinstance(member, cached_property) else answer()
    own |= {k: v for k, v in vars(holder).items() if k not in _NOT_HERS}
    return {k: v for k, v in own.items() if not _is_default(type(holder), k, v)}


def _is_default(cls: type, name: str, value: object) -> bool:
    default = getattr(cls, name, cls)
    return type(value) in FLAT and type(default) in FLAT and value == default


def _leaves(attributes: dict[str, Any], seen: set[int]) -> Iterator[tuple[str, Any]]:
    """Open dicts and the user's helpers, since one part of them may stay while another moves."""
    for name, thing in attributes.items():
        parts = _parts(thing)
        if not parts:
            yield name, thing
        elif id(thing) not in seen:
            seen.add(id(thing))
            yield from ((f"{name}.{within}", part) for within, part in _leaves(parts, seen))


def _parts(thing: Any) -> dict[str, Any]:
    if isinstance(thing, dict):
        return thing if all(isinstance(key, str) for key in thing) else {}
    if isinstance(thing, (*_HOLDERS, type)) or not is_users(type(thing)):
        return {}
    names = (*getattr(thing, "__dict__", ()), *getattr(thing, "__slots__", ()))
    return {name: getattr(thing, name, None) for name in names}


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """It stops at a model, an agent and an office, which are looked at by themselves."""

    def persistent_id(self, thing: object) -> object:
        if isinstance(thing, _HOLDERS):
            return f"{type(thing).__name__} {getattr(thing, '_index', '')}"
        if isinstance(thing, pd.Series | pd.DataFrame):  # whose bytes change when they are read
            return thing.to_csv()
        return thing.__qualname__ if isinstance(thing, type) else None


def _digest(thing: object) -> object:
    try:
        _Pickler(file := io.BytesIO()).dump(thing)
    except Exception:  # such as an open file
        return type(thing).__qualname__
    return hashlib.sha256(file.getvalue()).digest()
