"""The controls, which are made from `FIELDS`, and what a visitor may set through them."""

import os
import re
from pathlib import Path
from typing import Any

from ptm_abm.errors import InputError, brief
from ptm_abm.fields import FieldInfo
from ptm_abm.limits import MAX_AGENTS, MAX_MESA_AGENTS, MAX_NODES
from ptm_abm.params import DATA_FIELDS, FIELDS, Params

OWN = "own"
"""The choice that stands for the data or the class that the page was started with."""

# No control changes how a file is read, lest it show a column of a file that is not the visitor's.
_OF_FILES = [name for name in DATA_FIELDS if name not in ("network", "income")]
_SETTABLE = {name: field for name, field in FIELDS.items() if name not in _OF_FILES}
_OF_UPDATES = ("activation", "feedback_base")
_CHOICE_WORDS = {
    "headcount": "Head count",
    "uniform": "At random",
    "shuffle": "Each in turn",
    "watts_strogatz": "Small world (WS)",
    "barabasi_albert": "Scale-free (BA)",
    "erdos_renyi": "Random (ER)",
}
# `Params` takes more citizens than the page's TaxModel does, so the sizes it names do not hold.
_CITIZENS = FIELDS["n_agents"].allowed.replace(f"{MAX_AGENTS:,}", f"{MAX_MESA_AGENTS:,}")
_SIZE_WORDS = {
    re.escape(FIELDS["n_agents"].allowed): _CITIZENS,
    f"{MAX_NODES:,} nodes and": f"{MAX_MESA_AGENTS:,} citizens and",
    "is past TaxModel's limit.*": f"is not allowed: it must be {_CITIZENS}.",
}


def controls(params: Params, start: Params, yearly: bool = False) -> list[dict[str, Any]]:
    """Return the controls that apply. Values go as text: JavaScript would round a long seed."""
    return [
        {
            "name": name,
            "label": field.label,
            "symbol": field.symbol,
            "help": field.help if not _is_data(name) else "",
            "live": field.policy,
            "slider": field.policy and (field.low, field.high) == (0, 1),
            "choices": _choices(field, start),
            "value": _value(name, params),
        }
        for name, field in _SETTABLE.items()
        if params.applies(name) and not (yearly and name in _OF_UPDATES)
    ]


def in_words(rows: list[dict[str, Any]]) -> dict[str, str]:
    """Return what each of these controls shows, as "Tax rate 0.15" or "Office: At random"."""
    words = {}
    for row in rows:
        choice = row["choices"].get(row["value"])
        words[row["name"]] = row["label"] + (
            f": {choice}" if choice else f" {row['value'] or 'none'}"
        )
    return words


def changes_for(name: Any, value: Any, params: Params, start: Params) -> dict[str, Any]:
    """Turn a value from the browser into changes to `params`. It can never name a file."""
    if not (isinstance(name, str) and name in _SETTABLE and isinstance(value, str)):
        raise InputError(f"{brief(name)} cannot be set from the page.")
    field = _SETTABLE[name]
    if not field.choices:
        value = value.strip()
        is_grouped = field.kind is int and re.fullmatch(r"\d{1,3}(,\d{3})+", value)
        return {name: value.replace(",", "") if is_grouped else value}  # as a refusal writes it
    if value not in (choices := _choices(field, start)):
        raise InputError(f"{name}={brief(value)} is not one of {', '.join(choices.values())}.")
    if not _is_data(name):
        return {name: value}

    # A hidden control must not be what refuses the choice, so those start from their defaults.
    changes = {k: f.default for k, f in _SETTABLE.items() if not (f.policy or params.applies(k))}
    changes.pop("n_agents", None)
    changes[name] = getattr(start, name) if value == OWN else value
    own = {k: value == OWN if k == name else _is_own(k, params) for k in ("network", "income")}
    changes |= _data(own, start)
    if own["network"]:
        changes["n_agents"] = None
    if value == "lattice":
        changes["n_agents"] = max(3, round(params.n_agents**0.5)) ** 2
    if value == "well_mixed" or changes["income_id_column"] is not None:
        changes["income_degree_corr"] = 0
    return changes


def unusual(params: Params) -> dict[str, str]:
    """Return the size, and the values of the controls that are not at their defaults."""
    values = {name: _value(name, params) for name in _SETTABLE}
    return {k: v for k, v in values.items() if k == "n_agents" or v != as_text(FIELDS[k].default)}


def params_for(texts: dict[str, str], start: Params) -> Params:
    """Return the parameters whose controls have these values, and else their defaults."""
    values = {name: field.default for name, field in _SETTABLE.items()} | {"n_agents": None}
    own = {name: texts.get(name) == OWN for name in ("network", "income")}
    for name, text in texts.items():
        if own.get(name) and not _is_own(name, start):
            raise InputError(
                f"Its run took the {FIELDS[name].label.lower()} from a file, which an address "
                "cannot hold. Drop that file on the page, and try again."
            )
        values[name] = changes_for(name, text, start, start)[name]
    if own["network"] and values["n_agents"] == str(start.n_agents):
        values["n_agents"] = None  # so that it goes with the network
    return start.replace(**values | _data(own, start))


def in_plain_words(error: InputError) -> str:
    """Return the message with the page's labels and limits in place of those that code uses."""

    def label(match: re.Match[str]) -> str:
        name, equals = match.groups()
        if name in FIELDS and (equals or "_" in name):
            return FIELDS[name].label + (" = " if equals else "")
        return _CHOICE_WORDS.get(name, match[0]) if "_" in name else match[0]

    message = str(error)
    for pattern, words in _SIZE_WORDS.items():
        message = re.sub(pattern, words, message)
    return re.sub(r"\b(\w+)(=?)", label, message)


def as_text(value: Any) -> str:
    return str(value).removesuffix(".0")


def _data(own: dict[str, bool], start: Params) -> dict[str, Any]:
    """Return how the network and the incomes are read, given which of them are the page's own."""
    used = start.to_dict()
    changes = {k: used.get(k) if own.get(k.partition("_")[0]) else None for k in _OF_FILES}
    kept: list[str] = []
    if own["income"]:
        kept += start.supplied.income_traits
    if own["network"]:
        kept += start.supplied.node_traits
    changes["trait_columns"] = [name for name in start.trait_columns or () if name in kept]
    changes["income_id_column"] = start.income_id_column if all(own.values()) else None
    return changes


def _is_data(name: str) -> bool:
    return name in ("network", "income")


def _value(name: str, params: Params) -> str:
    return OWN if _is_own(name, params) else as_text(getattr(params, name))


def _is_own(name: str, params: Params) -> bool:
    kind = getattr(params, f"{name}_kind") if _is_data(name) else None
    return kind is not None and kind not in FIELDS[name].choices


def _choices(field: FieldInfo, start: Params) -> dict[str, str]:
    words = {c: _CHOICE_WORDS.get(c, c.replace("_", " ").capitalize()) for c in field.choices}
    if _is_own(field.name, start):
        given = getattr(start, field.name)
        words[OWN] = Path(given).name if isinstance(given, str | os.PathLike) else "Your own"
    return words
