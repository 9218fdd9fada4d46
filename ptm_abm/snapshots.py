"""Users' own Python objects: telling them from ours, putting them back, and copying them whole."""

import operator
import random
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from copy import deepcopy
from functools import lru_cache, partial
from types import BuiltinMethodType, CellType, FunctionType, SimpleNamespace
from typing import Any

import numpy as np

LIBRARIES = {*sys.stdlib_module_names, "numpy", "scipy", "pandas", "networkx", "mesa"}
LIBRARIES.discard("__main__")
FLAT = frozenset((bool, int, float, str, type(None)))
CONTAINERS = (list, set, dict, deque)
DICE = (random.Random, np.random.RandomState, np.random.Generator)


def is_users(cls: type) -> bool:
    return cls.__module__.partition(".")[0] not in (*LIBRARIES, "ptm_abm")


def is_shipped(module: str | None) -> bool:
    """Whether the module of this name holds a ready behaviour or office."""
    return str(module).startswith(("ptm_abm.behaviours.", "ptm_abm.offices."))


def _can_change(kind: type) -> bool:
    """Whether a `Snapshot` keeps such a thing. Agents and models are seen to elsewhere."""
    return issubclass(kind, (*CONTAINERS, *DICE, np.ndarray)) or is_helper(kind)


can_change: Callable[[type], bool] = lru_cache(maxsize=1024)(_can_change)


def is_helper(kind: type) -> bool:
    """Whether it is a class of the user's whose objects an agent or a model may keep."""
    of_mesa = any(base.__module__.startswith("mesa.") for base in kind.__mro__)
    return kind is SimpleNamespace or (is_users(kind) and not (of_mesa or issubclass(kind, type)))


def dice_of(model: Any) -> object:
    """Return the state of a model's generators, to compare."""
    return model.random.getstate(), repr(model.rng.bit_generator.state)


class Snapshot:
    """It follows a helper's attributes but no list's items, which a long record would make slow."""

    def __init__(self) -> None:
        self._steps: list[Callable[[], object]] = []
        self._kept: dict[int, object] = {}

    def put_back(self) -> None:
        for step in reversed(self._steps):
            step()

    def later(self, function: Callable[..., object], *arguments: object) -> None:
        self._steps.append(partial(function, *arguments))

    def last_of_all(self, function: Callable[[], object]) -> None:
        self._steps.insert(0, function)

    def dice(self) -> list[object]:
        return [thing for thing in self._kept.values() if isinstance(thing, DICE)]

    def attribute(self, owner: object, name: str) -> None:
        self.later(setattr, owner, name, getattr(owner, name))

    def keep(self, *things: Any) -> None:
        for thing in (waiting := list(things)):
            if not can_change(type(thing)) or id(thing) in self._kept:
                continue
            self._kept[id(thing)] = thing
            if isinstance(thing, CONTAINERS):
                self.later(_refill, thing, _contents(thing))
            elif isinstance(thing, np.random.Generator):
                self.attribute(thing.bit_generator, "state")
            elif isinstance(thing, np.random.RandomState):
                self.later(thing.set_state, thing.get_state(legacy=False))
            elif isinstance(thing, random.Random) and not isinstance(thing, random.SystemRandom):
                self.later(thing.setstate, thing.getstate())
            elif isinstance(thing, np.ndarray):
                if thing.ndim == 1 and thing.flags.writeable:
                    self.later(np.copyto, thing, thing.copy())
            elif hasattr(thing, "__dict__"):
                waiting += (vars(thing), *vars(thing).values())


class SideStream:
    """Lets reporters draw on from where they left the generators; the run gets them unmoved."""

    def __init__(self) -> None:
        self._left = Snapshot()
        self._outer: Snapshot | None = None

    def ask(self, question: Callable[[], Any], before: Snapshot) -> Any:
        """`before` has the generators, and is put back afterwards."""
        if outer := self._outer:
            outer.keep(*before.dice())
        else:
            before.keep(*self._left.dice())
            self._left.put_back()
        self._outer = outer or before
        try:
            return question()
        finally:
            self._outer, self._left = outer, Snapshot()
            self._left.keep(*before.dice())
            if outer:
                before.last_of_all(self._left.put_back)


def _contents(container: Any) -> list[Any]:
    return [*container, *container.values()] if isinstance(container, dict) else list(container)


def _refill(container: Any, items: list[Any]) -> None:
    if type(container) is list:
        container[:] = items
    elif len(now := _contents(container)) != len(items) or not all(map(operator.is_, now, items)):
        container.clear()
        if isinstance(container, dict):
            container.update(dict(zip(items, items[len(items) // 2 :], strict=False)))
        elif isinstance(container, set):
            container.update(items)
        else:
            container.extend(items)


def twin_of(thing: Any, owners: Iterable[object], memo: dict[int, Any]) -> Any:
    """As `deepcopy`, which would leave a `lambda: self.x` of the `owners` with the old `self`."""

    def copied(part: object) -> object:
        try:
            return deepcopy(part, memo)
        except TypeError:  # a module or an open file, which both then use
            return part

    twin = memo[id(thing)] = object.__new__(type(thing))
    bound = list(_closures([vars(owner) for owner in owners]))
    functions = [each for each in bound if isinstance(each, FunctionType)]
    for draw in (each for each in bound if isinstance(each, BuiltinMethodType)):
        memo[id(draw)] = getattr(deepcopy(draw.__self__, memo), draw.__name__)
    cells = {id(cell): cell for each in functions for cell in each.__closure__ or ()}
    memo |= {key: CellType() for key in cells}
    for old in functions:
        closure = tuple(memo[id(cell)] for cell in old.__closure__ or ())
        memo[id(old)] = FunctionType(old.__code__, old.__globals__, old.__name__, None, closure)
    getattr(twin, "__setstate__", vars(twin).update)(deepcopy(thing.__getstate__(), memo))
    for key, cell in cells.items():
        with suppress(ValueError):  # it is empty
            memo[key].cell_contents = copied(cell.cell_contents)
    for old in functions:
        for name in ("__defaults__", "__kwdefaults__", "__dict__", "__qualname__"):
            setattr(memo[id(old)], name, copied(getattr(old, name)))
    return twin


def _closures(waiting: list[Any]) -> Iterator[Any]:
    seen: dict[int, object] = {}
    while waiting:
        if type(thing := waiting.pop()) in FLAT or id(thing) in seen:
            continue
        seen[id(thing)] = thing
        if isinstance(thing, FunctionType) and (thing.__closure__ or thing.__defaults__):
            yield thing
            with suppress(ValueError):
                waiting += [cell.cell_contents for cell in thing.__closure__ or ()]
        elif isinstance(thing, BuiltinMethodType) and isinstance(thing.__self__, DICE):
            yield thing
        elif isinstance(thing, partial):
            waiting += (thing.func, thing.args, thing.keywords)
        elif isinstance(thing, (*CONTAINERS, tuple)):
            waiting += thing.values() if isinstance(thing, dict) else thing
        elif can_change(type(thing)):
            waiting += getattr(thing, "__dict__", {}).values()
