"""Tells the compiler which of an agent's and a model's members it has code of its own for."""

import inspect
from random import Random
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from ptm_abm.compiler.overrides import Overrides
from ptm_abm.compiler.program import MISSING, Fixed, Op, Setting, Static
from ptm_abm.compiler.source import Unsupported
from ptm_abm.core.population import Population
from ptm_abm.core.state import COLUMNS
from ptm_abm.params import FIELDS
from ptm_abm.snapshots import is_shipped

_MAGIC = {"__getattr__", "__getattribute__", "__setattr__", "__eq__", "__bool__", "__len__"}
_FLAGS = ("taxes", "perception", "law", "has_brackets", "has_penalty")


class Year(NamedTuple):
    """What a tax year has beyond the paper's clock."""

    dice: Any
    ledger: Any
    plain: tuple[type, ...]
    """The classes of the other objects that a filer may read."""


def setting_of(
    model: Any, base: Any, own: Overrides, people: Population, year: Year | None = None
) -> Setting:
    """Refuses what would change the meaning of any attribute or comparison."""
    _refuse_magic(model, base, own)
    if year is None:
        has_our_dice = (type(model.random), type(model.rng)) == (Random, np.random.Generator)
    else:
        has_our_dice = model.random is year.dice and model.rng is year.dice.generator
    if not has_our_dice:
        raise Unsupported("a random generator of your own")

    members = _of_agents(model, base, own, people, year) | _of_model(model._stock)
    ops = {name: Op(name) for name in ("peers_of", "luck_of", "weights_of")}
    flags = {name: getattr(own, name) for name in _FLAGS}
    scheduler = Fixed(**ops, ledger=year and year.ledger)
    shared = {"model": model, "_scheduler": scheduler, "_overrides": Fixed(**flags)}
    reserved = base._watched - set(base._later_names)
    if year:
        reserved |= {"income", "evades"}
    agents = [next(iter(each)) for each in model.agents_by_type.values()]
    plain = year.plain if year else ()
    classes = list(own.classes)
    return Setting(classes, model, members, shared, _is_ours, _unwrap, reserved, plain, agents)


def _refuse_magic(model: Any, base: Any, own: Overrides) -> None:
    of_agents = {cls for each in own.classes for cls in each.__mro__} - {*base.__mro__}
    found = [(cls, "__getattribute__") for cls in type(model).__mro__[:-1]]
    found += [(cls, name) for cls in of_agents - {*type(model).__mro__} for name in _MAGIC]
    for cls, name in found:
        if name in vars(cls):
            code = getattr(vars(cls)[name], "__code__", None)
            place = code and (code.co_filename, code.co_firstlineno)
            raise Unsupported(f"{cls.__name__}.{name}", place)


def _of_agents(
    model: Any, base: Any, own: Overrides, people: Population, year: Year | None
) -> dict[int, Any]:
    members: dict[str, Any] = {name: Op(name) for name in ("income", "evades", "node", "degree")}
    members |= {"random": Static(model.random), "rng": Static(model.rng)}
    members |= {"traits": Static("traits"), "tie_weights": _tie_weights}
    if people.labels != range(people.size):
        members["node"] = Unsupported("node, on a network with labels")
    if "peers" in own.found:
        members["degree"] = Unsupported("degree beside a peers() of your own")
        members["tie_weights"] = Unsupported("tie_weights() beside a peers() of your own")
    if not (own.audits or year):
        members["audited"] = Op("audited")
        if not (own.taxes or "audited" in own.found):
            members["net_income"] = Op("net_income")
    for name in base._later_names:  # where she has made one her own, it is as if we had none
        is_hers = name in own.later or any(name in cls._assigned_names() for cls in own.classes)
        members[name] = MISSING if is_hers else getattr(base, name).plain()
    return {
        id(base._stock.get(k) or inspect.getattr_static(base, k)): v for k, v in members.items()
    }


def _of_model(stock: type) -> dict[int, Any]:
    members: dict[str, Any] = {name: Op(name) for name in ("updates", *COLUMNS)}
    for name in dir(stock):
        if name in (*FIELDS, "params", "time", "law"):
            members[name] = None  # plain attributes, to all effects
        elif hasattr(inspect.getattr_static(stock, name), "__get__") and not name.startswith("_"):
            members.setdefault(name, Unsupported(f"model.{name}"))
    return {id(inspect.getattr_static(stock, k)): v for k, v in members.items()}


def _tie_weights(self: Any) -> Any:
    return self._scheduler.weights_of(self)


def _is_ours(function: Any) -> bool:
    module = getattr(function, "__globals__", {}).get("__name__", "")
    return module.startswith("ptm_abm.") and not is_shipped(module)


def _unwrap(function: Any) -> FunctionType:
    """Return a `step` without what makes it a whole update, which compiled code always is."""
    guard = _is_ours(function) and function.__code__.co_name == "scheduled"
    return _unwrap(function.__wrapped__) if guard else function
