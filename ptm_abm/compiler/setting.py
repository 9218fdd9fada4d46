"""Tells the compiler which of an agent's and a model's members it has code of its own for."""

import inspect
from random import Random
from types import FunctionType
from typing import Any

import numpy as np

from ptm_abm.compiler.overrides import Overrides
from ptm_abm.compiler.program import Fixed, Op, Setting, Static
from ptm_abm.compiler.source import Unsupported
from ptm_abm.core.population import Population
from ptm_abm.core.state import COLUMNS
from ptm_abm.params import FIELDS
from ptm_abm.snapshots import is_shipped

_MAGIC = {"__getattr__", "__getattribute__", "__setattr__", "__eq__", "__bool__", "__len__"}


def setting_of(
    model: Any, base: Any, own: Overrides, people: Population, dice: Any = None, *plain: type
) -> Setting:
    """Refuses what would change the meaning of any attribute or comparison.

    A tax year has `dice` of its own, and `plain` objects whose attributes filers may read.
    """
    stock = model._stock
    for cls in {*type(model).__mro__, *(c for each in own.classes for c in each.__mro__)}:
        magic = {"__getattribute__"} if cls in type(model).__mro__ else _MAGIC
        for name in magic & vars(cls).keys() if cls not in base.__mro__ else ():
            code = getattr(vars(cls)[name], "__code__", None)
            place = code and (code.co_filename, code.co_firstlineno)
            raise Unsupported(f"{cls.__name__}.{name}", place)
    usual = (type(model.random), type(model.rng)) == (Random, np.random.Generator)
    if not (usual if dice is None else model.random is dice and model.rng is dice.generator):
        raise Unsupported("a random generator of your own")
    numbered = people.labels == range(people.size)
    of_agents: dict[str, Any] = {
        "income": Op("income"),
        "evades": Op("evades"),
        "node": Op("node") if numbered else Unsupported("node, on a network with labels"),
        "degree": Op("degree")
        if "peers" not in own.found
        else Unsupported("degree beside a peers() of your own"),
        "tie_weights": _tie_weights
        if "peers" not in own.found
        else Unsupported("tie_weights() beside a peers() of your own"),
        "random": Static(model.random),
        "rng": Static(model.rng),
        "traits": Static("traits"),
    }
    if not (own.audits or dice):
        of_agents["audited"] = Op("audited")
        if not (own.taxes or "audited" in own.found):
            of_agents["net_income"] = Op("net_income")
    of_model: dict[str, Any] = {name: Op(name) for name in ("updates", *COLUMNS)}
    for name in dir(stock):
        found = inspect.getattr_static(stock, name)
        if name in (*FIELDS, "params", "time"):
            of_model[name] = None  # plain attributes, to all effects
        elif hasattr(found, "__get__") and not name.startswith("_"):
            of_model.setdefault(name, Unsupported(f"model.{name}"))
    members = {
        id(base._stock.get(k) or inspect.getattr_static(base, k)): v for k, v in of_agents.items()
    }
    members |= {id(inspect.getattr_static(stock, k)): v for k, v in of_model.items()}
    scheduler = Fixed(**{name: Op(name) for name in ("peers_of", "luck_of", "weights_of", "book")})
    flags = Fixed(taxes=own.taxes, perception=own.perception)
    shared = {"model": model, "_scheduler": scheduler, "_overrides": flags}
    reserved = base._watched | ({"income", "evades"} if dice else set())
    return Setting(list(own.classes), model, members, shared, _is_ours, _unwrap, reserved, plain)


def _tie_weights(self: Any) -> Any:
    return self._scheduler.weights_of(self)


def _is_ours(function: FunctionType) -> bool:
    module = function.__globals__.get("__name__", "")
    return module.startswith("ptm_abm.") and not is_shipped(module)


def _unwrap(function: Any) -> FunctionType:
    """Return a `step` without what makes it a whole update, which compiled code always is."""
    guard = _is_ours(function) and function.__code__.co_name == "scheduled"
    return _unwrap(function.__wrapped__) if guard else function
