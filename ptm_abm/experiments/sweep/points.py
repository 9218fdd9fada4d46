"""Point: one setting of all the parameters, and how tables and messages show it."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ptm_abm.agent import TaxAgent
from ptm_abm.model import KEYWORDS, TaxModel
from ptm_abm.params import FIELDS, Params
from ptm_abm.runs.building import setup_for
from ptm_abm.runs.classes import class_name
from ptm_abm.settings.setup import Setup


@dataclass(frozen=True, slots=True)
class Point:
    """It is run once for each replicate."""

    key: str
    """Stands for the point in a folder, wherever in a spec it is written."""
    shown: dict[str, Any]
    """What the spec sets, as the tables show it."""
    model_class: Any
    keywords: dict[str, Any]
    data: Params | None
    """Holds the user's network and incomes, so that no run reads a file."""
    label: str | None = None
    """Its case's name, which is no part of the key."""
    reform: tuple[int, dict[str, Any]] | None = None
    """The step after which the policy or the classes' parameters change, and the new values."""
    reform_years: int | None = None
    """The steps after which the reform is taken back."""
    against: "Point | None" = None
    """The baseline with which its runs compare each citizen's payments."""
    deciles: bool = False
    """Whether its runs measure net income by income decile, and keep the course of ρ."""
    moments: tuple[tuple[str, int], ...] = ()
    """The columns of the history, each with a step, whose values its runs keep."""
    profiles: dict[str, Any] = field(default_factory=dict)
    """The event studies that its runs keep, by column and as under [observed]."""
    in_study: bool = False
    """Whether its runs keep `Money`, by the next three."""
    measures: tuple[str, ...] = ()
    audit_cost: float | None = None
    discount: float = 0.0

    expected: dict[str, Any] = field(default_factory=dict)
    """The classes' settings as its runs should report them, with a column for each owner where
    the owners differ in any point of the plan."""

    @property
    def setup(self) -> Setup:
        """Its classes and their settings at the start, as far as the spec tells them."""
        return setup_for(self.model_class, self.keywords)

    @property
    def settings(self) -> dict[str, Any]:
        """What it gives to the classes."""
        theirs = self.setup.names
        return {
            key: value
            for key, value in self.keywords.items()
            if key in theirs or not (key in FIELDS or key in KEYWORDS)
        }

    def call(self, **more: Any) -> dict[str, Any]:
        """Return the keywords that make its model."""
        data = {"params": self.data} if self.data else {}
        return Setup(self.model_class, {}, None).keywords(self.keywords) | more | data

    @property
    def stock(self) -> bool:
        """Whether no class of the user's is involved."""
        return self.model_class is TaxModel and "agent_class" not in self.keywords

    def params(self, seed: int) -> Params:
        values = {k: v for k, v in self.keywords.items() if k in FIELDS} | {"seed": seed}
        return Params(**values) if self.data is None else self.data.replace(**values)


def point_key(shown: Mapping[str, Any], model_class: type) -> str:
    """Return a point's key. Stored folders rely on it, so it must never change.

    A default names the same point whether or not it is written out, except for a model subclass,
    which may have defaults of its own.
    """
    usual = {k: about.default for k, about in FIELDS.items()} if model_class is TaxModel else {}
    usual |= {"agent_class": "TaxAgent"} if model_class is TaxModel else {}
    usual |= {"model_class": "TaxModel", "engine": "auto"}
    usual |= {"office_class": "TaxOffice"} if model_class is TaxModel else {}
    own = {
        name: int(value) if isinstance(value, float) and value.is_integer() else value
        for name, value in shown.items()
        if name not in usual or value != usual[name]
    }
    return hashlib.sha256(json.dumps(own, sort_keys=True).encode()).hexdigest()[:20]


def cell(value: Any) -> Any:
    """Return a number, a truth value or text as it is, and anything else as text."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, set | frozenset):  # whose own order differs between processes
        return f"{{{', '.join(sorted(map(repr, value)))}}}"
    if hasattr(value, "__qualname__"):  # a function's own text holds its address
        return value.__qualname__
    return type(value).__name__ if " at 0x" in (text := str(value)) else text


def short_name(cls: type) -> str:
    return cls.__name__ if cls in (TaxAgent, TaxModel) else class_name(cls)


def mix_name(shares: Mapping[Any, float]) -> str:
    """Return the agent classes as one cell."""
    if len(shares) == 1:
        return short_name(*shares)
    return " ".join(f"{short_name(cls)}={share:.12g}" for cls, share in shares.items())


def describe(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in values.items()) or "the defaults"
