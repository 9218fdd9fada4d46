"""AgentBase: the machinery under TaxAgent. What a user writes on an agent reaches the run."""

import gc
from collections.abc import Callable, Mapping
from functools import partial, wraps
from math import isnan
from typing import Any, ClassVar, Self

import mesa

from ptm_abm.compiler.overrides import RATES, RULE_NAMES, Overrides
from ptm_abm.core.population import Population
from ptm_abm.errors import bad_answer
from ptm_abm.interrupts import Function
from ptm_abm.runtime.citizens import Citizens
from ptm_abm.runtime.engine import Engine
from ptm_abm.runtime.yielding import give_way, own_names
from ptm_abm.snapshots import FLAT, can_change

_set = object.__setattr__  # which tells nobody
_ATTRIBUTES = vars(mesa.Agent)["__dict__"]
_MACHINERY = frozenset(("model", "_engine", "_scheduler", "_population", "_overrides", "_spies"))


class AgentBase(mesa.Agent):
    model: Any
    reports: ClassVar[tuple[str, ...]] = ()
    """Attributes to show in the agents table, and as a mean in the history."""
    model_reporters: ClassVar[Mapping[str, Callable[[Any], Any]]] = {}
    """More columns for the history, each a function of the model."""
    _stock: ClassVar[dict[str, Any]]
    """The rule's methods as they are before anybody overrides them."""
    _later_names: ClassVar[tuple[str, ...]] = ()
    """Those that came after the class was released, and so yield to a subclass's own."""
    _watched: ClassVar[frozenset[str]]
    """The engine must be told if one of these is assigned."""
    _scheduler: Any
    _population: Population
    _overrides: Overrides
    _index: int
    _engine: Engine = None  # type: ignore[assignment]
    _spies: list[Callable[[Any, str], None]] = []  # noqa: RUF012

    def __init__(self, model: Any) -> None:
        citizens: Citizens = model._engine.citizens
        _set(self, "_scheduler", citizens.turns)
        _set(self, "_population", citizens.state.population)
        _set(self, "_overrides", citizens.own)
        _set(self, "_index", citizens.turns.seat(self))
        _set(self, "_spies", citizens.spies)
        super().__init__(model)

    def __init_subclass__(cls, _stages: tuple[str, ...] = (), **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if AgentBase in cls.__bases__ or _stages:  # TaxAgent, or Filer
            cls._stock = {name: getattr(cls, name) for name in (*RULE_NAMES, *_stages)}
            cls._watched = frozenset((*cls._stock, *cls._later_names, *RATES, "__class__"))
        elif cls.step is not cls._stock["step"]:
            cls.step = _with_any_arguments(cls.step)  # type: ignore[method-assign]
        give_way(cls, cls._later_names)
        # A mixin that is listed first brings a `__dict__` that hides ours; setattr cannot mend it.
        if next(vars(c)["__dict__"] for c in cls.__mro__ if "__dict__" in vars(c)) is not _ALL:
            gc.get_referents(vars(cls))[0]["__dict__"] = _ALL

    @classmethod
    def _assigned_names(cls: Any) -> set[str]:
        return own_names(cls).assigned

    def _amount_booked(self: Any) -> float:
        """What the accounts take her to have declared."""
        return self.amount_declared()

    def __setattr__(self, name: str, value: Any) -> None:
        if self._spies:
            _tell_spies(self, name)
        if name in type(self)._watched:
            if name == "__class__":
                self._engine.rule.release()
            self._engine.citizens.note_assignment(self, name, value)
            value = partial(_own_step, self, value) if name == "step" else value
        elif type(value) not in FLAT and can_change(type(value)) and self._engine:
            self._engine.citizens.keeps_things = True
        _set(self, name, value)

    def __getattr__(self, name: str) -> Any:
        """Show an attribute that compiled code has taken into a column."""
        rule = getattr(self._engine, "rule", None)  # a copy that is being made has none yet
        if rule and rule.columns and rule.columns.has(name, self._index):
            return rule.columns.read(name, self._index)
        if hasattr(super(), "__getattr__") and not hasattr(type(self), name):
            return super().__getattr__(name)  # type: ignore[misc]
        return object.__getattribute__(self, name)  # which raises, with a property's own error

    def _attributes(self) -> dict[str, Any]:
        """Her `__dict__` as it is; `vars` first has compiled code give back what it has taken."""
        return _ATTRIBUTES.__get__(self)

    def _all_attributes(self) -> dict[str, Any]:
        if rule := getattr(self._engine, "rule", None):
            rule.release()
        _tell_spies(self, "__dict__")
        return self._attributes()

    __dict__ = property(_all_attributes)  # type: ignore[assignment]

    def __delattr__(self, name: str) -> None:
        self._all_attributes()
        object.__delattr__(self, name)

    def _luggage(self) -> dict[str, Any]:
        """What the engine pickles for her. Else each friend would lie within the last, too deep."""
        cls, attributes = type(self), self._attributes()
        own_way = cls.__getstate__ is not AgentBase.__getstate__ or hasattr(cls, "__setstate__")
        if own_way or self._scheduler.agents[self._index] is not self:
            return {}
        return {k: v for k, v in attributes.items() if type(v) not in FLAT and k not in _MACHINERY}

    def __getstate__(self) -> Any:
        attributes, luggage, usual = self._all_attributes(), self._luggage(), super().__getstate__()
        rest = {name: thing for name, thing in attributes.items() if name not in luggage}
        return (rest, usual[1]) if isinstance(usual, tuple) else rest  # with slots, or without

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin._attributes().update(self._all_attributes())
        return twin


_ALL = vars(AgentBase)["__dict__"]


def _tell_spies(agent: AgentBase, name: str) -> None:
    for spy in tuple(agent._spies):
        spy(agent, name)


def whole_update(step: Function) -> Function:
    """Make a `step` that is called by hand a whole update, with audits of its own."""

    @wraps(step)
    def scheduled(agent: Any) -> object:
        if agent._scheduler.active is None:
            return agent._scheduler.update_by_hand(agent, step)
        return step(agent)

    return scheduled  # type: ignore[return-value]


def _with_any_arguments(step: Function) -> Function:
    """The same for a user's `step`."""

    @wraps(step)
    def scheduled(agent: Any, *args: Any, **kwargs: Any) -> Any:
        # These lines are part of the fingerprint by which a script's stored sweep resumes.
        if agent._scheduler.active is None:
            return agent._scheduler.update_by_hand(agent, lambda _: step(agent, *args, **kwargs))
        return step(agent, *args, **kwargs)

    return scheduled  # type: ignore[return-value]


def _own_step(agent: AgentBase, step: Callable[[], None]) -> None:
    whole_update(lambda _: step())(agent)


def rounded_as_kernel(net_income: Function) -> Function:
    """Under the paper's tax and fine, multiply as the kernel does: the last bit would differ."""

    @wraps(net_income)
    def rounded(self: Any) -> float:
        if self._overrides.taxes:
            return net_income(self)
        if not self.evades:
            return self.income * (1 - self.model.tax_rate)
        return self.income * (1 - self.model.fine_rate) if self.audited else self.income

    return rounded  # type: ignore[return-value]


def perceived_income_of(agent: Any) -> float:
    """Return her `perceived_income()`, checked. A subclass may use that name for something else."""
    felt = agent._overrides.perception
    amount = agent.perceived_income() if felt else agent.net_income()
    if isnan(amount):
        raise bad_answer(agent, "perceived_income" if felt else "net_income", amount, "a number")
    return amount
