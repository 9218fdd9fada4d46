"""Roster: which classes the agents have, in what shares, and those classes' own parameters."""

import inspect
import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ptm_abm.agent import RULE, TaxAgent
from ptm_abm.core.streams import Stream
from ptm_abm.errors import InputError, brief, did_you_mean
from ptm_abm.overrides import READ_BY, check_is_read
from ptm_abm.params import FIELDS


class Roster:
    """Checks `agent_class` and the keywords that are left over for its classes."""

    def __init__(self, agent_class: Any, settings: Mapping[str, Any]) -> None:
        self.shares: dict[type[TaxAgent], float] = (
            dict(agent_class)
            if isinstance(agent_class, Mapping)
            else {agent_class: 1.0}
            if isinstance(agent_class, type)
            else _refuse_class(agent_class)
        )
        for cls, share in self.shares.items():
            _check_class(cls)
            if not (isinstance(share, Real) and 0 <= float(share) <= 1):
                raise InputError(
                    f"agent_class gives {cls.__name__} the share {brief(share)}; "
                    "a share must be a number from 0 to 1."
                )
        if not math.isclose(total := sum(self.shares.values()), 1):
            raise InputError(f"agent_class has shares that add up to {total:g}; they must make 1.")
        if len({cls.__name__ for cls in self.shares}) < len(self.shares):
            raise InputError("agent_class has two classes of one name; their names must differ.")

        self.settings = dict(settings)
        known = {k: v for cls in self.shares for k, v in own_parameters(cls).items()}
        for name, value in settings.items():
            if name not in known:
                names = [*FIELDS, "agent_class", "engine", "updates_per_step", *sorted(known)]
                hint = did_you_mean(name, names) or f" The parameters are {', '.join(names)}."
                raise InputError(f"{name}={brief(value)} is not a parameter.{hint}")
            if isinstance(known[name], Real) and (
                isinstance(value, str) or (isinstance(value, Real) and math.isnan(value))
            ):
                raise InputError(f"{name}={brief(value)} is not allowed: it must be a number.")

    def overridden(self, names: Iterable[str] = RULE) -> str | None:
        """Name a part of the rule that is not the paper's, as "Class.method"."""
        for cls in self.shares:
            for name in names:
                if getattr(cls, name) is not RULE[name]:
                    return f"{cls.__name__}.{name}"
        return None

    def deal(self, n: int, seed: int) -> NDArray[np.intp]:
        """Return each agent's place in `shares`: at random, and in the nearest whole numbers."""
        exact = np.array(list(self.shares.values())) * n
        counts = np.floor(exact).astype(np.intp)
        counts[np.argsort(counts - exact, kind="stable")[: n - counts.sum()]] += 1
        return Stream.CLASSES.generator(seed).permutation(np.repeat(np.arange(len(counts)), counts))

    def create(self, model: Any, places: NDArray[np.intp]) -> None:
        """Make the agents. Their parameters are in place by the time that `__init__` runs."""
        plans = []
        for cls in self.shares:
            own = {k: v for k, v in self.settings.items() if k in own_parameters(cls)}
            keywords = {k: own.pop(k) for k in _keywords(cls) if k in own}
            plans.append((cls, own, keywords))
        for place in places.tolist():
            cls, attributes, keywords = plans[place]
            agent = cls.__new__(cls)
            for name, value in attributes.items():
                setattr(agent, name, value)
            cls.__init__(agent, model, **keywords)
            if not hasattr(agent, "_index"):
                raise InputError(f"{cls.__name__}.__init__ must call super().__init__(model).")


def own_parameters(cls: type) -> dict[str, Any]:
    """Return a subclass's parameters and defaults: plain attributes, and `__init__`'s keywords."""
    attributes = {
        name: value
        for name in dir(cls)
        if not (name.startswith("_") or hasattr(TaxAgent, name))
        and not hasattr(value := inspect.getattr_static(cls, name), "__get__")
    }
    return attributes | _keywords(cls)


def _keywords(cls: type) -> dict[str, Any]:
    """Return what `__init__` takes after the model, and what it passes on through **kwargs."""
    keywords: dict[str, Any] = {}
    for base in cls.__mro__[: cls.__mro__.index(TaxAgent)]:
        if "__init__" in vars(base):
            taken = list(inspect.signature(vars(base)["__init__"]).parameters.values())[2:]
            named = (p for p in taken if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
            keywords = {p.name: p.default for p in named} | keywords
            if not any(p.kind is p.VAR_KEYWORD for p in taken):
                break
    return keywords


def _refuse_class(value: Any) -> Any:
    raise InputError(
        f"agent_class={brief(value)} must be a subclass of TaxAgent, or a dict of them with shares."
    )


def _check_class(cls: Any) -> None:
    if not (isinstance(cls, type) and issubclass(cls, TaxAgent)):
        _refuse_class(cls)
    for name in ("income", "evades"):  # ρ and the revenue are counted from the arrays
        if getattr(cls, name) is not _STATE[name]:
            raise InputError(
                f"{cls.__name__} redefines {name}, which the model keeps; "
                f"assign self.{name} in __init__ or step instead."
            )
    for name in own_parameters(cls).keys() & FIELDS.keys():
        raise InputError(
            f"{cls.__name__}.{name} has the name of a model parameter, which the rule reads from "
            "the model alone; rename it and use it in an overridden method."
        )
    for name in READ_BY:
        if hasattr(cls, name):
            check_is_read(cls, name)
    for name, kind in (("reports", tuple | list), ("model_reporters", Mapping)):
        if not isinstance(getattr(cls, name), kind):
            example = '("capital",)' if name == "reports" else '{"column": function}'
            raise InputError(f"{cls.__name__}.{name} must have the form {example}.")


_STATE = {"income": TaxAgent.income, "evades": TaxAgent.evades}
