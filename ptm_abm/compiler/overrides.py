"""Overrides: which parts of the rule a model's classes, or single agents, have made their own."""

import inspect
from collections.abc import Iterable
from operator import attrgetter
from typing import Any

from ptm_abm.errors import InputError

TAX_METHODS = {"amount_declared": 0, "tax_on": 1, "fine_on": 1}
YIELDING = TAX_METHODS | {"perceived_income": 0}
"""With their numbers of arguments. A subclass may have these names for something else."""
RULE_NAMES = (
    *("peers", "audit_probability", "net_income", "should_switch", "step", "audited"),
    *YIELDING,
    *("_amount_booked", "__setattr__", "__getattribute__"),
)
"""All that the kernel stands in for."""
RATES = {
    "tax_rate": ("tax_on", "net_income"),
    "fine_rate": ("fine_on", "net_income"),
    "audit_prob": ("audit_probability",),
    "p_a": ("audit_probability",),
    "n_peers": ("peers",),
}
"""Names that look as if an agent could have her own, and the methods that could read each."""


class Overrides:
    """An override, once seen, counts for the rest of the run."""

    def __init__(self, classes: Iterable[Any]) -> None:
        self.classes = list(classes)
        """The model's, and then any that an agent has been given since."""
        self.found: dict[str, str] = {}
        """Where each part is overridden, as {"step": "MyAgent.step"}."""
        self.taken: dict[str, str] = {}
        """The same for names that are in use as something other than the rule's method."""
        self.taxes = self.perception = self.audits = False
        self.amounts = False
        """Whether the accounts must ask each agent what she pays."""
        self.later: dict[str, tuple[str, object]] = {}
        """Those of a filer's `_later_names` that an agent was given: where, and the value."""
        self.enact(None)
        self._rule_of = attrgetter(*self.classes[0]._stock)
        self._seen: dict[type, tuple[Any, ...]] = {}
        self.refresh()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_seen": {}}

    def enact(self, law: Any) -> None:
        """Take note of the tax year's law, which stands in for the paper's tax and fine."""
        self.law = law
        self.has_brackets = bool(law and law.brackets)
        self.has_penalty = bool(law) and law.penalty is not None

    def wake(self, name: str, arguments: int) -> bool:
        """Return whether any filer has this method of her own, which from now on is in the rule.

        It is one of her `_later_names`, which until a law or a verb calls for it may be anything.
        """
        if name not in self.found:
            own = [(*self.later[name], False)] if name in self.later else []
            for cls in self.classes:
                if not hasattr(getattr(cls, name), "plain"):
                    own.append((f"{cls.__name__}.{name}", getattr(cls, name), _unbound(cls, name)))
            for where, value, unbound in own:
                if not _takes(value, arguments + unbound):
                    raise InputError(
                        f"{where} is not a method like Filer's of that name, which the law or the "
                        "office now calls for; rename it."
                    )
                self.note(name, where)
        return name in self.found

    def refresh(self) -> None:
        """Look at the classes again, since they can be patched at any time."""
        for cls in self.classes:
            if (now := self._rule_of(cls)) != self._seen.get(cls):
                self._seen[cls] = now
                for name, new in zip(cls._stock, now, strict=True):
                    if new is not cls._stock[name]:
                        self.note(name, f"{cls.__name__}.{name}", new, _unbound(cls, name))

    def note(self, name: str, where: str, value: object = None, unbound: bool = False) -> None:
        is_method = name not in YIELDING or _takes(value, YIELDING[name] + unbound)
        (self.found if is_method else self.taken).setdefault(name, where)
        found, taken = self.found.keys(), self.taken.keys()
        self.taxes = bool(found & TAX_METHODS) and not taken & TAX_METHODS
        self.amounts = self.taxes or ("_amount_booked" in found and not taken & TAX_METHODS)
        self.perception = "perceived_income" in found - taken
        self.audits = "audit_probability" in found or "p_a" in found


def _unbound(cls: type, name: str) -> bool:
    """Whether what the class has under this name still takes `self`."""
    written = inspect.getattr_static(cls, name)
    return hasattr(written, "__get__") and not isinstance(written, staticmethod | classmethod)


def _takes(function: object, count: int) -> bool:
    if not callable(function):
        return False
    try:
        inspect.signature(function).bind(*range(count))
    except (TypeError, ValueError) as error:
        return isinstance(error, ValueError)  # a built-in that does not tell
    return True
