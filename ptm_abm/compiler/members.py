"""Names and attributes: of modules and classes, of the model, and of agents of any class."""

import inspect
from collections.abc import Callable
from functools import partial
from random import Random
from types import BuiltinFunctionType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from ptm_abm.compiler.effects import SHARED
from ptm_abm.compiler.program import MISSING, BookEntry, Fixed, Op, Slot, Static
from ptm_abm.compiler.writer import NOTHING, Term, Writer
from ptm_abm.core.books import ROWS
from ptm_abm.snapshots import is_helper

_KNOWN = (ModuleType, type, FunctionType, BuiltinFunctionType, np.ufunc, Op, SimpleNamespace)
_HERS = ("income", "evades")
_CONTAINERS = (list, dict)  # in a class, one that all its agents have


class Super(NamedTuple):
    """What `super()` gives."""

    owner: Term
    after: type


class Members(Writer):
    invoke: Callable[..., str]
    forced: Callable[[Term], str]

    def outside(self, key: Any, name: str, get: Callable[[], Any]) -> Term:
        """Return something from outside the rule: a number is fetched anew, and code is assumed."""
        if (thing := get()) is MISSING:
            self.refuse(f"{name}, which is not defined")
        known = (*_KNOWN, Random, np.random.Generator, *self.program.setting.plain)
        if isinstance(thing, known) or callable(thing) or thing is self.program.setting.model:
            return Static(self.program.assume(key, get))
        self._refuse_helper(name, thing)
        return self.let(f"constant(c, {self.slot(key, name, get)})")

    def slot(self, key: Any, name: str, get: Callable[[], Any]) -> int:
        self.program.slots.setdefault(key, Slot(name, get, self.place))
        return list(self.program.slots).index(key)

    def column(self, name: str) -> int:
        for agent in self.program.setting.agents:
            self._refuse_helper(name, agent._attributes().get(name, getattr(type(agent), name, 0)))
        self.program.columns.setdefault(name, self.place)
        return list(self.program.columns).index(name)

    def _refuse_helper(self, name: str, thing: Any) -> None:
        """At once, or its attributes would be taken for an agent's, and the reason be false."""
        if is_helper(type(thing)) and not hasattr(thing, "__get__"):
            self.refuse(f"{name}, which is a {type(thing).__name__}")

    def book(self, row: str, agent: str) -> str:
        self.effects.use(f"book {row}")
        return self.let(f"book(c, {ROWS.index(row)}, {agent})")

    def get(self, owner: Term, name: str) -> Term:
        setting, thing = self.program.setting, self._thing(owner)
        if name == "__class__" and isinstance(owner, str):
            return self.class_of(owner)
        if name.startswith("__"):
            self.refuse(f"the attribute {name}")
        if isinstance(owner, str) and name in setting.shared:
            self.write(f"row({owner})")
            return Static(setting.shared[name])
        if isinstance(owner, str) or isinstance(thing, Super) or thing is setting.model:
            return self.by_class(owner, name, partial(self._read, name))
        if isinstance(thing, Fixed):
            return Static(getattr(thing, name))
        if thing is setting.model.params:  # which `set_policy` replaces
            return self.outside(name, name, lambda: getattr(setting.model.params, name, MISSING))
        if isinstance(thing, setting.plain):
            return self._of_plain(thing, name)
        if not isinstance(thing, ModuleType | type | SimpleNamespace):
            self.refuse(f"the attribute {name} of a {type(thing).__name__}")
        return self.outside((id(thing), name), name, partial(getattr, thing, name, MISSING))

    def _of_plain(self, thing: Any, name: str) -> Term:
        """Read an attribute of the law or of the office."""
        program, key = self.program, (id(thing), name)
        found = program.member(type(thing), name)
        if name == "budget" and hasattr(found, "plain"):  # ours, unless an attribute replaces it
            if not program.assume((*key, "replaced"), lambda: name in vars(thing)):
                return self.invoke(found.function, [Static(thing)], {})
        elif isinstance(found, property) and not program.setting.ours(found.fget):
            return self.invoke(found.fget, [Static(thing)], {})
        elif _is_code(found):
            self.refuse(f"the attribute {name} of a {type(thing).__name__}")
        return self.outside(key, name, partial(getattr, thing, name, MISSING))

    def class_of(self, agent: str) -> Static:
        if len(classes := self.program.setting.classes) > 1:
            self.refuse("an agent's class, where there are several")
        self.write(f"row({agent})")
        return Static(classes[0])

    def put(self, owner: Term, name: str, new: str) -> None:
        setting = self.program.setting
        agents = isinstance(owner, str) and name not in (*setting.shared, *setting.reserved)
        if name.startswith("__") or not (agents or self._thing(owner) is setting.model):
            self.refuse(f"assigning to {name}")
        self.by_class(owner, name, partial(self._write, name, new))

    def by_class(self, owner: Term, name: str, act: Callable[[Term, Any], Term]) -> Term:
        """Call `act` with the owner and what her class has under the name, for each such thing."""
        program, after = self.program, None
        if isinstance(thing := self._thing(owner), Super):
            owner, after = thing
        if isinstance(owner, Static):
            found = program.member(type(owner.thing), name, after)
            if inspect.isfunction(found) and not after:  # which the model itself could replace
                replaced = program.assume(("own", name), partial(vars(owner.thing).get, name))
                found = MISSING if replaced is not None else found
            return act(owner, found)
        groups: dict[int, tuple[Any, list[int]]] = {}
        for place, cls in enumerate(program.setting.classes):
            if after is None or after in cls.__mro__:
                found = program.member(cls, name, after)
                found = found if _is_code(found) or type(found) in _CONTAINERS or after else MISSING
                groups.setdefault(id(found), (found, []))[1].append(place)
                if found is not MISSING and not isinstance(found, property) and name not in _HERS:
                    program.methods.setdefault(name, self.place)
        if after and not all(_is_code(found) for found, _ in groups.values()):
            self.refuse(f"super().{name}")
        if len(groups) == 1:
            return act(owner, *(found for found, _ in groups.values()))
        answer, which = self.let(NOTHING), self.let(f"place(c, {owner})")
        for k, (found, places) in enumerate(groups.values()):
            test = " or ".join(f"{which} == {place}" for place in places)
            head = f"elif {test}" if k else f"if {test}"
            with self.block("else" if k == len(groups) - 1 else head):
                if not isinstance(term := act(owner, found), str):
                    self.refuse(f"{name}, which differs between the classes")
                self.write(f"{answer} = {term}")
        return answer

    def _read(self, name: str, owner: Term, found: Any) -> Term:
        if isinstance(found, Static):
            self.program.assume(name, partial(getattr, self.program.setting.model, name, None))
            return found
        if isinstance(found, Op) and found.name != "net_income":
            self.program.ops.add(found.name)
            return self.let(
                f"{found.name}(c, {owner})" if isinstance(owner, str) else f"{found.name}(c)"
            )
        if isinstance(found, BookEntry):
            return self.book(found.row, self.forced(owner))
        if isinstance(found, property):
            return self.invoke(found.fget, [owner], {})
        if _is_code(found):
            self.refuse(f"{name} used as a value")
        if isinstance(owner, str) and type(found) in _CONTAINERS:
            return self.outside(id(found), name, lambda: found)
        if isinstance(owner, str):
            self.effects.use(name, owner)
            return self.let(f"attribute(c, {self.column(name)}, {owner})")
        if name == "params":
            return Static(owner.thing.params)
        get = partial(getattr, owner.thing, name, MISSING)
        if get() is MISSING:  # the rule may assign it first
            return self.let(f"constant(c, {self.slot(name, f'model.{name}', get)})")
        return self.outside(name, f"model.{name}", get)

    def _write(self, name: str, new: str, owner: Term, found: Any) -> Term:
        if isinstance(found, Op) and found.name in _HERS:
            self.effects.assign(SHARED)  # the totals
            self.write(f"set_{found.name}(c, {owner}, {new})")
        elif isinstance(found, property) and found.fset:
            self.invoke(found.fset, [owner, new], {})
        elif isinstance(found, property) and len(self.program.setting.classes) > 1:
            self.write("require(False)")  # the line may be meant for another class alone
        elif _is_code(found) or type(found) in _CONTAINERS:
            self.refuse(f"assigning to {name}")
        elif isinstance(owner, str):
            self.program.written.add(name)
            self.effects.assign(name, owner)
            self.write(f"keep(c.cells, cell(c, {self.column(name)}, {owner}), {new})")
        else:
            hooked = type(owner.thing).__setattr__ is not object.__setattr__
            if hooked or hasattr(inspect.getattr_static(type(owner.thing), name, None), "__set__"):
                self.refuse(f"assigning to model.{name}")
            k = self.slot(name, f"model.{name}", partial(getattr, owner.thing, name, MISSING))
            self.program.slots[name].put = partial(setattr, owner.thing, name)
            self.effects.assign(SHARED)
            self.write(f"keep(c.constants, {2 * k}, {new})")
        return NOTHING

    @staticmethod
    def _thing(term: Term) -> Any:
        return term.thing if isinstance(term, Static) else MISSING


def _is_code(found: Any) -> bool:
    return isinstance(found, Op | Static) or hasattr(type(found), "__get__")
