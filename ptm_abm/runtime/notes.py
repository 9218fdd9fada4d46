"""Notes: what a reader of a model's results must be told, each said once."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ptm_abm.errors import AccountsWarning

_WORDS = {
    "net_income": "{}.net_income() differs from the accounts, so revenue and tax_gap may not be "
    "what citizens pay. For what she pays, override amount_declared(), tax_on() or fine_on() "
    "instead; for a feeling or a benefit, perceived_income().",
    "audited": "{}.audited differs from her audit_probability(), by which revenue and audit_rate "
    "are counted. Override audit_probability() instead.",
    "evades": "{}.amount_declared() contradicts evades, by which rho is counted: {}. Keep "
    "self.evades True just while she hides something.",
    "taken": "{} is not a method like TaxAgent's of that name, so the rule and the accounts pass "
    "it by.{}",
    "assigned": "model.{0} was assigned, but the agents go by their own; use "
    "model.set_policy({0}=...).",
    "overwritten": "{} had changed its {} by itself, and the new value has replaced that.",
    "overruled": "The {0} that was given does not run: a class of yours has made it {2} for {1}.",
    "kept": "{}",
    "not the model's": "model.{0} was assigned, but {1} goes by its own; use "
    "model.set_policy({0}=...).",
    "reform": "The model set {} itself after the reform, so the reform's value did not stay in "
    "force.",
    "still": "No time passed in {}.step, so t stands still and the same citizens are audited at "
    "every step. Call super().step(), the agents' step(), or self.pass_time().",
    "double": "{}.step moved t by {:g}, since the agents' step() and pass_time() each move it. "
    "Keep one of them.",
    "put back": "A reporter assigned an agent's {}, which was put back: looking never moves the "
    "run. To keep it, assign it in a step().",
    "idle": "{} has no effect under law.{}, unless a class of yours reads it.",
    "assigned law": "model.law was assigned, but that puts no law in force; use "
    "model.set_policy(law=...).",
    "blind": "{} ignores {}, so what she declares is not her best. Planner reckons with it.",
    "unchecked rows": "{}.choose() returned rows with no column of returns, so it cannot be "
    "checked that their index is still the citizens' positions. Keep the column node in them.",
    "gini": "{} citizens have a net income below 0, as when a fine for several years falls in one, "
    "so the Gini coefficient can pass 1, and has no value once the total is below 0.",
    "torn": "A step was stopped halfway at t = {:g}, so the run may no longer be that of its seed.",
}
_warn = ContextVar("warn", default=True)


@contextmanager
def notes_in_place_of_warnings() -> Iterator[None]:
    """For a command or a page that shows the doubts itself."""
    token = _warn.set(False)
    try:
        yield
    finally:
        _warn.reset(token)


def are_warnings() -> bool:
    """Whether a note reaches the user as a warning, and not through a command or a page."""
    return _warn.get()


class Notes:
    def __init__(self) -> None:
        self.said: dict[str, str] = {}
        self.remarks: list[str] = []
        """What was said about the settings. No number is in doubt by it."""

    def remark(self, *remarks: str) -> None:
        for words in remarks:
            if words not in self.remarks:
                self.remarks.append(words)
                if are_warnings():
                    logging.getLogger("ptm_abm").warning(words)

    def say(self, kind: str, *details: object, about: str = "") -> None:
        if kind + about not in self.said:
            self.said[kind + about] = words = _WORDS[kind].format(*details)
            if are_warnings():
                warnings.warn(words, AccountsWarning, stacklevel=2)
