"""The error for bad input, and the wording that all its messages share."""

import difflib
from collections.abc import Iterable
from numbers import Real
from typing import Any


class InputError(ValueError):
    """Something the user gave cannot be used. The message is one line that says what and why."""


class AccountsWarning(UserWarning):
    """A subclass lets citizens keep something else than revenue and the tax gap count."""


def did_you_mean(word: object, choices: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the nearest of `choices`, or "" if none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(str(word)[:100].lower(), by_lower, n=1, cutoff=0.6)
    return f" Did you mean {by_lower[near[0]]!r}?" if near else ""


def brief(value: object, width: int = 120) -> str:
    """Return the value as a message shows it: on one line, and cut short in the middle."""
    text = " ".join(repr(value).split())
    return text if len(text) <= width else f"{text[: width // 2]}...{text[-width // 2 :]}"


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return the value as an int, or refuse it."""
    try:
        if not isinstance(value, bool) and low <= value <= high and value == int(value):
            return int(value)
    except (TypeError, ValueError):
        pass
    allowed = f"a whole number from {low:,} to {high:,}"
    raise InputError(f"{name}={brief(value)} is not allowed: it must be {allowed}.")


def real_number(name: str, value: Any, low: float, high: float) -> float:
    """Return the value as a float, or refuse it."""
    if isinstance(value, Real) and not isinstance(value, bool) and low <= value <= high:  # type: ignore[operator]
        return float(value)
    allowed = f"a number from {low:g} to {high:g}"
    raise InputError(f"{name}={brief(value)} is not allowed: it must be {allowed}.")


def bad_answer(agent: object, method: str, answer: object, allowed: str) -> InputError:
    """Return the error for a subclass's method that gave an impossible answer."""
    name = f"{type(agent).__name__}.{method}()"
    return InputError(f"{name} returned {brief(answer)}; it must return {allowed}.")
