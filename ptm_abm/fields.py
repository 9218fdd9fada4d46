"""How a parameter is declared, and put into words: for an option, a control or an error."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import Field

from ptm_abm.errors import brief, did_you_mean


def declare(
    default: Any, label: str, symbol: str, help: str, *, policy: bool = False, **bounds: Any
) -> Any:
    extra: dict[str, Any] = {"symbol": symbol, "policy": policy}
    return Field(default, title=label, description=help, json_schema_extra=extra, **bounds)


@dataclass(frozen=True)
class FieldInfo:
    """What an option, a control or a table needs to know about one parameter."""

    name: str
    default: Any
    label: str
    symbol: str
    help: str
    policy: bool
    """Whether `set_policy` can change it in mid-run."""
    kind: type
    """int, float, str or bool."""
    choices: tuple[str, ...]
    low: float | None
    high: float | None
    allowed: str
    """The range or the choices, in words."""


def describe(name: str, field: Any, built_in: tuple[str, ...] | None) -> FieldInfo:
    """Read pydantic's field. `built_in` has the choices of one that also takes a user's own."""
    bounds = {k: getattr(m, k) for m in field.metadata for k in ("ge", "gt", "le") if hasattr(m, k)}
    low, high = bounds.get("ge", bounds.get("gt")), bounds.get("le")
    literals = tuple(arg for arg in get_args(field.annotation) if isinstance(arg, str))
    choices = built_in or literals
    kind: type = str if not bounds else int if field.annotation is int else float
    if field.annotation is bool:
        kind, choices, allowed = bool, ("no", "yes"), "True or False"
    elif kind is int:
        allowed = f"a whole number from {low:,} to {high:,}"
    elif kind is float:
        start = f"above {low:g}, up" if "gt" in bounds else f"from {low:g}"
        allowed = f"a number {start} to {high:g}"
    else:
        allowed = f"one of {', '.join(choices)}" if choices else "text"
        allowed += ", or your own" if field.annotation is Any else ""
        if field.annotation == tuple[str, ...] | None:
            allowed = "a list, or text with commas"
    return FieldInfo(
        name=name,
        default=field.default,
        label=field.title,
        help=field.description,
        kind=kind,
        choices=choices,
        low=low,
        high=high,
        allowed=allowed,
        **field.json_schema_extra,
    )


def explain(name: str, values: Mapping[str, Any], fields: Mapping[str, FieldInfo]) -> str:
    """Say why this one of the values was refused."""
    value = values[name]
    if name not in fields:
        hint = did_you_mean(name, fields) or f" The parameters are {', '.join(fields)}."
        return f"{name}={brief(value)} is not a parameter.{hint}"
    field = fields[name]
    hint = did_you_mean(value, field.choices)
    if (field.low, field.high) == (0, 1):
        tax = values.get("tax_rate", fields["tax_rate"].default)
        hint = _share_hint(name, str(value).strip(), tax) or hint
    return f"{name}={brief(value)} is not allowed: it must be {field.allowed}.{hint}"


def _share_hint(name: str, text: str, tax: Any) -> str:
    """Say how to write what a number past 1, or a percentage, is likely to mean."""
    digits, percent = text.removesuffix("%").strip(), text.endswith("%")
    if not digits.replace(".", "", 1).isdecimal():
        return ""
    number = float(digits)
    if name == "fine_rate" and (number > 100 or (number <= 5 and not percent)):
        times = number / 100 if number > 100 else number
        tax = float(tax)
        words = " It is a share of income, not a multiple of the tax"
        if times * tax <= 1:
            words += f": for {times:g} times a tax of {tax:g}, write {times * tax:g}"
        return f"{words}."
    if number > 100 or (name == "audit_feedback" and not percent):  # a strength, and no rate
        return ""
    return f" For {number:g}%, write {number / 100:g}."
