"""Program: all the functions that a rule can reach, as text, and what they need at run time."""

import builtins
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from types import FunctionType, SimpleNamespace
from typing import Any, NamedTuple

from ptm_abm.compiler.effects import Effects
from ptm_abm.compiler.source import Unsupported

MISSING = object()
Place = tuple[str, int]


class Static(NamedTuple):
    """What is known while translating: a module, a class, a function, the model."""

    thing: Any


class Fixed(SimpleNamespace):
    """One of the package's objects, with the values that it has while the text holds."""


class Op(NamedTuple):
    """A function of `world`, which stands in for a part of the package."""

    name: str


class BookEntry(property):
    """A filer's property that is her entry in one row of the tax year's books."""

    row: str


@dataclass
class Setting:
    """What the compiler must be told about the objects that a rule sees."""

    classes: Sequence[type]
    model: Any
    members: Mapping[int, Any]
    """By its id, the `Op`, `Static` or `Unsupported` that stands for an attribute of a class."""
    shared: Mapping[str, Any]
    """Attributes that are the same object for every agent."""
    ours: Callable[[Any], bool]
    """Whether a function is the package's, so that no message names its lines."""
    unwrap: Callable[[FunctionType], FunctionType]
    reserved: frozenset[str]
    """Attributes of an agent that only Python may assign."""
    plain: tuple[type, ...]
    """Classes of further objects whose plain attributes may be read, and methods called."""
    agents: Sequence[Any]
    """One of each class, to see what kind of thing an attribute holds."""


@dataclass
class Slot:
    """A number from outside the agents, which is fetched before each stretch of updates."""

    name: str
    get: Callable[[], Any]
    place: Place | None
    put: Callable[[Any], None] | None = None


class StageEffects(NamedTuple):
    books: list[str]
    """The rows that it reads."""
    assigned: set[str]
    in_any_order: bool


@dataclass
class Program:
    setting: Setting
    texts: list[str] = field(default_factory=list)
    functions: dict[Any, str | None] = field(default_factory=dict)
    """The name of each translated function; None while it is being written."""
    effects: dict[str, Effects] = field(default_factory=dict)
    """Those of each function by that name, whose arguments are "0", "1" and so on."""
    stages: dict[str, StageEffects] = field(default_factory=dict)
    """The same for each stage of a tax year."""
    slots: dict[Any, Slot] = field(default_factory=dict)
    columns: dict[str, Place | None] = field(default_factory=dict)
    """The agents' attributes, and where each is first used."""
    written: set[str] = field(default_factory=set)
    methods: dict[str, Place | None] = field(default_factory=dict)
    """Names that were looked up in the classes, so that no agent may have them herself."""
    python: list[Callable[[Any, Any], Any] | None] = field(default_factory=lambda: [None])
    ufuncs: list[Any] = field(default_factory=list)
    places: list[Place | None] = field(default_factory=lambda: [None])
    ops: set[str] = field(default_factory=set)
    """The names of the `Op`s that are used."""
    dice: set[str] = field(default_factory=set)
    """Which of "random" and "rng" are drawn from."""
    _getters: dict[Any, Callable[[], Any]] = field(default_factory=dict)
    _assumed: list[Any] = field(default_factory=list)

    def assume(self, key: Any, get: Callable[[], Any]) -> Any:
        """Return what `get` gives, and note that the text holds only while it gives that."""
        if key not in self._getters:
            self._getters[key] = get
            self._assumed.append(get())
        return get()

    def holds(self) -> bool:
        return all(map(operator.is_, map(operator.call, self._getters.values()), self._assumed))

    def member(self, cls: type, name: str, after: type | None = None) -> Any:
        """Return what the class has under this name, or what stands in for that."""
        for base in cls.__mro__[cls.__mro__.index(after) + 1 if after else 0 : -1]:
            found = self.assume((base, name), partial(vars(base).get, name, MISSING))
            if found is not MISSING:
                if isinstance(found := self.setting.members.get(id(found), found), Unsupported):
                    raise Unsupported(*found.args)
                return found
        return MISSING

    def name_in(self, function: FunctionType, name: str) -> tuple[Any, Callable[[], Any]]:
        """Return a key and a getter for a name that is not the function's own."""
        if name in (free := function.__code__.co_freevars):
            cell = function.__closure__[free.index(name)]  # type: ignore[index]
            return id(cell), partial(getattr, cell, "cell_contents")
        names = function.__globals__
        return (id(names), name), partial(names.get, name, vars(builtins).get(name, MISSING))
