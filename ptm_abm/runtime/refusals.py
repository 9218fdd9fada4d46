"""Refuses a class that the model would misread, as far as that shows without running it."""

import inspect
import itertools
from collections.abc import Mapping
from typing import Any

from ptm_abm.compiler.overrides import RATES
from ptm_abm.errors import InputError, brief
from ptm_abm.params import FIELDS
from ptm_abm.runtime.parameter import parameters_of
from ptm_abm.snapshots import is_shipped

REPLACING = frozenset(
    """ExpectedUtility.amount_declared ExpectedUtility.fine_on ExpectedUtility.step Ising.step
    Honest.should_switch Progressive.tax_on Saver.perceived_income Targeted.audit_probability
    Calculating.declare Follower.declare Planner.declare Truthful.declare
    """.split()  # noqa: SIM905
)
"""The ready behaviours' methods that never call on the next class's."""
_BOOKS = ("declared", "hidden_share", "tax_paid", "fine_paid", "years_since_audit")
INSTEAD = {
    "amount_declared": "return the amount from declare()",
    "net_income": "override tax_on() or fine_on() for what she pays, and perceived_income() for "
    "what she feels",
    "audit_probability": "let a TaxOffice choose whom to audit, and give it as office_class",
    "audited": "let a TaxOffice choose whom to audit, and give it as office_class",
    "_amount_booked": "use a behaviour that is made for the tax year",
} | dict.fromkeys(_BOOKS, "give yours another name")
"""What the books or the office settle in a tax year, and what to do in place of overriding it."""


def files_yearly(cls: Any) -> bool:
    """Whether this class of agent is a Filer."""
    return "declare" in cls._stock


def check_class(cls: Any, base: Any) -> None:
    """`base` is TaxAgent or Filer, whichever the model's clock has."""
    if files_yearly(base) and isinstance(cls, type) and issubclass(cls, base.__base__):
        _check_filer(cls, base)
    if not (isinstance(cls, type) and issubclass(cls, base)):
        raise InputError(
            f"agent_class={brief(cls)} must be a subclass of TaxAgent, "
            "or a dict of them with shares."
        )
    for name in ("income", "evades"):  # ρ and the revenue are counted from the arrays
        if getattr(cls, name) is not getattr(base, name):
            raise InputError(
                f"{cls.__name__} redefines {name}, which the model keeps; "
                f"assign self.{name} in __init__ or step instead."
            )
    if taken := sorted(parameters_of(cls, base).keys() & FIELDS.keys()):
        raise InputError(
            f"{cls.__name__}.{taken[0]} has the name of a model parameter, which the rule reads "
            "from the model alone; rename it and use it in an overridden method."
        )
    for name in (name for name in RATES if hasattr(cls, name)):
        readers_of(cls, name)
    for name, kind in (("reports", tuple | list), ("model_reporters", Mapping)):
        if not isinstance(getattr(cls, name), kind):
            example = '("capital",)' if name == "reports" else '{"column": function}'
            raise InputError(f"{cls.__name__}.{name} must have the form {example}.")
    _check_order(cls)


def _check_order(cls: Any) -> None:
    """Refuse a mix of ready behaviours in which one would hide another."""
    for name in cls._stock:
        found = (inspect.unwrap(vars(each)[name]) for each in cls.__mro__ if name in vars(each))
        ready = itertools.takewhile(lambda f: is_shipped(getattr(f, "__module__", None)), found)
        for first, second in itertools.pairwise(dict.fromkeys(f.__qualname__ for f in ready)):
            if first in REPLACING:
                order = "list them the other way round, or " if second not in REPLACING else ""
                raise InputError(
                    f"In {cls.__name__}, {first} would hide {second}; "
                    f"{order}write a {name}() of your own that does both."
                )


def _check_filer(cls: type, filer: type) -> None:
    if not issubclass(cls, filer):
        way = "Filer" if cls is filer.__base__ else f"a class Mine({cls.__name__}, Filer)"
        raise InputError(
            f"agent_class mixes the two clocks: {cls.__name__} is on the paper's, and filers are "
            f"on the tax year's. Use {way} in its place."
        )
    for base in (base for base in cls.__mro__ if base not in filer.__mro__):
        for name in INSTEAD:
            if name in vars(base):
                raise settled_by_the_books(base.__name__, name)
        if "step" in vars(base) and cls.__mro__.index(base) > cls.__mro__.index(filer):
            raise InputError(f"In {cls.__name__}, Filer hides {base.__name__}.step; list it last.")


def check_may_assign(cls: Any, name: str) -> None:
    if name in INSTEAD and files_yearly(cls):
        raise settled_by_the_books(cls.__name__, name)
    if name == "audited":
        raise InputError("audited cannot be assigned; override audit_probability() instead.")


def settled_by_the_books(who: str, name: str) -> InputError:
    what = f"{who} undoes her own return" if name[0] == "_" else f"{who} has its own {name}"
    return InputError(f"{what}, but in a tax year the books say what happened; {INSTEAD[name]}.")


def readers_of(cls: Any, rate: str) -> list[str]:
    """Return her own methods that could read a rate of her own. With none, refuse it."""
    if files_yearly(cls) and "audit_probability" in RATES[rate]:  # a filer's mere belief
        return ["declare"]
    if own := [name for name in RATES[rate] if getattr(cls, name) is not cls._stock[name]]:
        return own
    raise ignored(cls, rate)


def ignored(cls: Any, rate: str, is_belief: bool = False) -> InputError:
    method = "declare" if is_belief else RATES[rate][0]
    return InputError(
        f"{cls.__name__}.{rate} would be ignored, since the rule reads it from the model; "
        f"rename it, or override {method}() and use self.{rate} in it."
    )
