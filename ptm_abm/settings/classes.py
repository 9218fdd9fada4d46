"""The classes that `agent_class` and `office_class` stand for, and a model class's keywords."""

import inspect
import math
from collections.abc import Mapping
from functools import lru_cache
from numbers import Real
from typing import Any

from ptm_abm import behaviours, offices
from ptm_abm.agent import TaxAgent
from ptm_abm.errors import InputError, brief, did_you_mean
from ptm_abm.filer import Filer
from ptm_abm.office import TaxOffice
from ptm_abm.params import FIELDS
from ptm_abm.runtime.parameter import declared, described, parameters_of
from ptm_abm.runtime.refusals import check_class
from ptm_abm.snapshots import is_users

REQUIRED = inspect.Parameter.empty


def ready_classes(*bases: type) -> dict[str, type]:
    """Return the package's own subclasses of these, by name."""
    ready: dict[str, type] = {"Filer": Filer, "TaxOffice": TaxOffice}
    for module in (behaviours, offices):
        ready |= {name: getattr(module, name) for name in module.__all__}
    return {name: cls for name, cls in ready.items() if issubclass(cls, bases)}


def ready_parameters(cls: type) -> set[str]:
    """Return those that it has from a class of ours, by whose attributes our own code goes."""
    return {name for base in cls.__mro__ if not is_users(base) for name in described(base)}


def shares_of(agent_class: Any) -> dict[Any, float]:
    """Return the checked classes of `agent_class`, each with its share."""
    given = agent_class.items() if isinstance(agent_class, Mapping) else [(agent_class, 1.0)]
    mix = [(_agent_class(cls), share) for cls, share in given]
    base = base_of(cls for cls, _ in mix)
    for cls, share in mix:
        check_class(cls, base)
        if not (isinstance(share, Real) and 0 <= float(share) <= 1):
            raise InputError(
                f"agent_class gives {cls.__name__} the share {brief(share)}; "
                "a share must be a number from 0 to 1."
            )
    if not math.isclose(total := sum(share for _, share in mix), 1):
        raise InputError(f"agent_class has shares that add up to {total:g}; they must make 1.")
    if len({cls.__name__ for cls, _ in mix}) < len(mix):
        raise InputError("agent_class has two classes of one name; their names must differ.")
    return dict(mix)


def base_of(classes: Any) -> type[TaxAgent]:
    """Return Filer if these agents put a model on the tax year's clock, and else TaxAgent."""
    yearly = any(isinstance(cls, type) and issubclass(cls, Filer) for cls in classes)
    return Filer if yearly else TaxAgent


def _agent_class(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    ready = {"TaxAgent": TaxAgent} | ready_classes(TaxAgent)
    if given not in ready:
        raise InputError(
            f"agent_class={brief(given)} must be a subclass of TaxAgent, or one of "
            f"{', '.join(ready)}.{did_you_mean(given, ready)}"
        )
    return ready[given]


def is_office(given: Any) -> bool:
    return isinstance(given, type) and issubclass(given, TaxOffice)


def office_of(given: Any) -> type[TaxOffice]:
    """Return the checked class for `office_class`."""
    ready = ready_classes(TaxOffice)
    if given is None:
        return TaxOffice
    cls = ready.get(given) if isinstance(given, str) else given
    if cls is None or not is_office(cls):
        raise InputError(
            f"office_class={brief(given)} must be a subclass of TaxOffice, or one of "
            f"{', '.join(ready)}.{did_you_mean(given, ready)}"
        )
    if taken := sorted(parameters_of(cls, TaxOffice).keys() & FIELDS.keys()):
        raise InputError(f"{cls.__name__}.{taken[0]} has the name of a model parameter; rename it.")
    return cls


@lru_cache(maxsize=64)
def init_keywords(cls: Any) -> dict[str, Any]:
    """Return what the `__init__` of a model class and those of its bases name, with defaults."""
    defaults: dict[str, Any] = {}
    for base in cls.__mro__[: cls.__mro__.index(cls._stock) + 1]:
        if "__init__" not in vars(base):
            continue
        _, *parameters = inspect.signature(vars(base)["__init__"]).parameters.values()
        is_outermost = not defaults
        for p in parameters:
            named = p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
            if named and (p.default is not REQUIRED or is_outermost):  # or a subclass gives it
                defaults.setdefault(p.name, p.default)
    return defaults


def model_parameters(cls: Any) -> dict[str, Any]:
    """Return what a model class adds to the settings, with defaults.

    Those are its `parameter`s and its `__init__`'s keywords. Its plain attributes are state.
    """
    usual = init_keywords(cls._stock)
    own = {k: v for k, v in init_keywords(cls).items() if k not in usual and k not in FIELDS}
    if (measures := init_keywords(cls)["measures"]) is not None:  # which it had before we did
        own["measures"] = measures
    office = init_keywords(cls)["office_class"]
    names_an_office = isinstance(office, str) and office in ready_classes(TaxOffice)
    if not (office is None or is_office(office) or names_an_office):  # likewise
        own["office_class"] = office
    return declared(cls) | own
