"""The parameters of users' classes: how they are declared, checked and put in place."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ptm_abm.compiler.overrides import YIELDING
from ptm_abm.errors import InputError, brief, whole_number
from ptm_abm.runtime.mesa_versions import AGENTS_LATER_NAMES


def parameter(default: float, low: float, high: float, help: str) -> Any:
    """In a class, `noise = parameter(0.1, 0, 10, "...")` is `noise = 0.1`, checked and explained.

    If the default is a whole number, such as 5 and not 5.0, every value must be one.
    """
    return Parameter(default, low, high, help)


@dataclass(frozen=True)
class Parameter:
    __module__ = "ptm_abm.runtime.parameter"  # which stored fingerprints hold; keep it importable

    default: Any
    low: Any
    high: Any
    help: str

    def __set_name__(self, owner: type, name: str) -> None:
        setattr(owner, name, self.default)
        owner._described = vars(owner).get("_described", {}) | {name: self}  # type: ignore[attr-defined]

    @property
    def allowed(self) -> str:
        whole = "whole " if type(self.default) is int else ""
        return f"a {whole}number from {self.low:,.12g} to {self.high:,.12g}"

    def checked(self, name: str, value: Any) -> Any:
        if type(self.default) is int:
            return whole_number(name, value, self.low, self.high)
        if not (isinstance(value, Real) and self.low <= value <= self.high):
            raise InputError(f"{name}={brief(value)} is not allowed: it must be {self.allowed}.")
        return value


def described(cls: type) -> dict[str, Parameter]:
    """Return the parameters that the class and its bases declare with `parameter`."""
    return {k: v for c in reversed(cls.__mro__) for k, v in vars(c).get("_described", {}).items()}


def declared(cls: type) -> dict[str, Any]:
    """Return those with their defaults. A model has no others, since its attributes are state."""
    return {name: getattr(cls, name) for name in described(cls)}


def parameters_of(cls: type, base: Any) -> dict[str, Any]:
    """Return a subclass's parameters and defaults: plain attributes, and `__init__`'s keywords."""
    wins = (*YIELDING, "traits", "budget", *described(base), *base._later_names)
    wins += AGENTS_LATER_NAMES
    attributes = {
        name: value
        for name in dir(cls)
        if not (name.startswith("_") or (hasattr(base, name) and name not in wins))
        and not hasattr(value := inspect.getattr_static(cls, name), "__get__")
    }
    return attributes | _keywords(cls, base)


def _keywords(cls: type, base: type) -> dict[str, Any]:
    """Return what `__init__` takes after the model, and what it passes on through **kwargs."""
    keywords: dict[str, Any] = {}
    for each in cls.__mro__[: cls.__mro__.index(base)]:
        if "__init__" in vars(each):
            taken = list(inspect.signature(vars(each)["__init__"]).parameters.values())[2:]
            named = (p for p in taken if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
            keywords = {p.name: p.default for p in named} | keywords
            if not any(p.kind is p.VAR_KEYWORD for p in taken):
                break
    return keywords


def maker(
    cls: Any, base: type, settings: Mapping[str, Any], **hidden: object
) -> Callable[..., Any]:
    """Return what makes an instance whose parameters are in place before `__init__` runs."""
    attributes = dict(settings)
    keywords = {k: attributes.pop(k) for k in _keywords(cls, base) if k in attributes}

    def make(model: object) -> object:
        made = cls.__new__(cls)
        for name, value in hidden.items():
            object.__setattr__(made, name, value)
        for name, value in attributes.items():
            setattr(made, name, value)
        cls.__init__(made, model, **keywords)
        return made

    return make


def check_kind(name: str, value: object, default: object) -> None:
    """Refuse text or NaN in place of a number. The text "false", for one, would count as true."""
    if isinstance(default, Real) and (
        isinstance(value, str) or (isinstance(value, Real) and math.isnan(value))
    ):
        kind = "true or false" if isinstance(default, bool) else "a number"
        raise InputError(f"{name}={brief(value)} is not allowed: it must be {kind}.")
