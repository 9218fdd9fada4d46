"""A name that we add to a released class never takes that name from a user's subclass."""

import ast
import inspect
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from ptm_abm.compiler.source import Unsupported, tree_of
from ptm_abm.snapshots import is_users


class replaceable:
    """A property that an attribute of the same name replaces."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.__doc__ = function, function.__doc__

    def __get__(self, owner: object, cls: Any) -> Any:
        return self if owner is None else self._bound(owner)

    def _bound(self, owner: object) -> Any:
        return self.function(owner)

    def plain(self) -> Any:
        """Return it as it would be if nothing could replace it."""
        return property(self.function)


class yielding(replaceable):
    """It is not even there for a class that makes its own where it finds none.

    Such a class has `if not hasattr(self, "history"): self.history = []`. Nothing that it does
    tells that question from a reading of ours, so this alone goes by a class's source.
    """

    def __get__(self, owner: object, cls: Any) -> Any:
        name, names = self.function.__name__, own_names(cls)
        if owner is not None and name in names.assigned and name in names.asked_for:
            raise AttributeError(f"{cls.__name__!r} object has no attribute {name!r}")
        return super().__get__(owner, cls)


class yielding_method(yielding):
    """The same for a method."""

    def _bound(self, owner: object) -> Any:
        return self.function.__get__(owner)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*args, **kwargs)

    def plain(self) -> Any:
        return self.function


def give_way(cls: type, names: Iterable[str]) -> None:
    """Let a base that is listed after ours keep these names, as when we did not have them."""
    for name in names:
        found = [vars(base)[name] for base in cls.__mro__ if name in vars(base)]
        if len(found) > 1 and isinstance(found[0], yielding):
            setattr(cls, name, found[1])


class OwnNames(NamedTuple):
    assigned: set[str]
    """What a class's methods assign to `self`."""
    asked_for: set[str]
    """What they read in a way that allows for its being missing."""


@lru_cache(maxsize=256)
def own_names(cls: type) -> OwnNames:
    names = OwnNames(set(), set())
    members = (member for base in filter(is_users, cls.__mro__) for member in vars(base).values())
    for method in filter(inspect.isfunction, members):
        with suppress(Unsupported, AttributeError, IndexError):  # no source, or no `self`
            tree = tree_of(inspect.unwrap(method))
            for node in ast.walk(tree):
                _note(node, tree.args.args[0].arg, names)
    return names


def _note(node: ast.AST, me: str, names: OwnNames) -> None:
    match node:
        case ast.Attribute(ast.Name(holder), name, ast.Store()) if holder == me:
            names.assigned.add(name)
        case ast.Call(ast.Name("setattr"), [_, ast.Constant(str(name)), _]):
            names.assigned.add(name)
        case ast.Call(ast.Name("hasattr" | "getattr"), [_, ast.Constant(str(name)), *_]):
            names.asked_for.add(name)
        case ast.Call(ast.Name("hasattr" | "getattr")):  # by a name that we cannot read
            names.asked_for.update(names.assigned)
        case ast.Try() | ast.With():
            read = (part for part in ast.walk(node) if isinstance(part, ast.Attribute))
            names.asked_for.update(part.attr for part in read if isinstance(part.ctx, ast.Load))
