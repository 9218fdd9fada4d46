"""The law's controls. Each is a text, and an empty one is a key that the law leaves out."""

from typing import Any

import numpy as np

from ptm_abm.errors import InputError, brief
from ptm_abm.law import IDLE_UNDER, TaxLaw
from ptm_abm.settings.owner import LAW, plain
from ptm_abm.viz.page.controls import as_text

TAX = "tax"
"""The list that chooses between a flat tax and a schedule. It only fills or empties `BRACKETS`."""
BRACKETS = "law.brackets"
_TAXES = {"flat": "Flat", "schedule": "A schedule"}
_EXAMPLE = "12000: 0.2, 50000: 0.4"
_WORDS = {
    BRACKETS: (
        "Brackets",
        f"Each threshold, and the rate on the income above it, as in {_EXAMPLE}.",
    ),
    "law.penalty": (
        "Penalty",
        "An audit takes the evaded tax, and this many times that again. Empty, it takes the fine.",
    ),
    "law.third_party": (
        "Third parties report",
        "The share of her income that she cannot hide: from 0 to 1, or the name of a trait.",
    ),
}


def texts(law: TaxLaw | None) -> dict[str, str]:
    """Return the values of the controls, by their names."""
    return {name: text_of(getattr(law, plain(name), None)) for name in _WORDS}


def text_of(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{as_text(start)}: {as_text(rate)}" for start, rate in value.items())
    if isinstance(value, tuple):
        return ", ".join(value)
    return "" if value is None else as_text(value)


def parsed(name: str, text: str) -> Any:
    """Return the checked value of a key. It is never a file's name."""
    if name not in _WORDS:
        raise InputError(f"{brief(name)} cannot be set from the page.")
    if not text:
        return None
    value: Any = _number_or_text(text)
    if name == BRACKETS:
        value = [[_number_or_text(part) for part in pair.split(":")] for pair in text.split(",")]
        if any(len(pair) != 2 for pair in value):
            raise InputError(
                f"Brackets = {brief(text)} must give each threshold its rate, with no commas "
                f"within a number, as in {_EXAMPLE}."
            )
    return getattr(TaxLaw(**{plain(name): value}), plain(name))


def brackets_for(tax: Any, incomes: Any) -> str:
    """Return the text for an entry of the list: none, or a first schedule in the incomes' money."""
    if tax not in tuple(_TAXES):
        raise InputError(f"{TAX}={brief(tax)} is not one of {', '.join(_TAXES.values())}.")
    if tax == "flat":
        return ""
    mean = float(np.mean(incomes)) or 1
    return text_of({float(f"{share * mean:.2g}"): rate for share, rate in ((0.3, 0.2), (1.5, 0.4))})


def controls(law: TaxLaw | None) -> list[dict[str, Any]]:
    values = texts(law)
    common = {"symbol": "", "live": True, "slider": False, "choices": {}}
    kind = "schedule" if values[BRACKETS] else "flat"
    rows = [common | {"name": TAX, "label": "Tax", "help": "", "choices": _TAXES, "value": kind}]
    for name, (label, help) in _WORDS.items():
        if name != BRACKETS or values[name]:
            rows.append(
                common | {"name": name, "label": label, "help": help, "value": values[name]}
            )
    return rows


def replaced(law: TaxLaw | None) -> list[str]:
    """Return the model's parameters whose place this law takes."""
    return [name for name, key in IDLE_UNDER.items() if getattr(law, key, None) is not None]


def describe(name: str, value: Any) -> str:
    """Return a change of the law in a few words, for a mark on a chart."""
    if name == LAW:
        return "No law"
    if name == BRACKETS:
        return f"Rates {'/'.join(map(as_text, value.values()))}" if value else "Flat tax"
    label = _WORDS[name][0] if name in _WORDS else plain(name).capitalize()
    return f"{label} {text_of(value) or 'none'}"


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()
