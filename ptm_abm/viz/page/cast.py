"""Cast: the classes on the page, their own parameters and the law, and the controls for these."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

from ptm_abm.agent import TaxAgent
from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.errors import InputError, brief, did_you_mean
from ptm_abm.filer import Filer
from ptm_abm.law import TaxLaw
from ptm_abm.model import KEYWORDS, TaxModel
from ptm_abm.office import TaxOffice
from ptm_abm.params import FIELDS, Params
from ptm_abm.runs.building import build, setup_for
from ptm_abm.runtime.parameter import described
from ptm_abm.settings.classes import base_of, init_keywords, ready_classes, shares_of
from ptm_abm.settings.owner import LAW, is_of_law, layered, plain
from ptm_abm.settings.setup import Setup
from ptm_abm.viz.page import law
from ptm_abm.viz.page.controls import OWN, as_text

BEHAVIOUR, SHARE, OFFICE, PREFIX = "behaviour", "behaviour_share", "office", "own:"
"""The controls' names; the last goes before the name of a class's own parameter."""
_AGENTS = {"TaxAgent": TaxAgent} | ready_classes(TaxAgent)
_OFFICES = ready_classes(TaxOffice)
_WORDS = {"TaxAgent": "The paper's", "Filer": "Imitator", "TaxOffice": "At random"}
_YES_NO = {"True": "Yes", "False": "No"}


@dataclass(frozen=True)
class Cast:
    """Its controls take numbers and the entries of lists, and so can name no file or module."""

    model_class: Any
    keywords: dict[str, Any]
    """All that the model takes besides `Params`."""
    first: dict[str, Any]
    """The keywords that the page was started with."""
    chosen: dict[str, Any]
    """The keywords that a model class gives by itself."""

    @classmethod
    def of(cls, model: TaxModel, keywords: dict[str, Any]) -> "Cast":
        setup = assembly_of(model).first_setup
        if not setup.owners_of(LAW):  # so that a law's file is read only once
            keywords = setup.spelled_out(keywords)
        used: dict[str, Any] = {"agent_class": setup.shares}
        used |= setup.written if LAW in keywords or any(map(is_of_law, keywords)) else setup.given
        if setup.office_class:
            used["office_class"] = setup.office_class
        usual = ({TaxAgent: 1}, TaxOffice)
        own = (k for k in used if k not in keywords and not (k in KEYWORDS and used[k] in usual))
        return cls(type(model), keywords, keywords, {name: used[name] for name in own})

    def model(self, params: Params) -> TaxModel:
        return build(self.model_class, params, **self.keywords)

    def as_started(self) -> "Cast":
        return replace(self, keywords=self.first)

    def of_a_case(self, texts: Mapping[str, str]) -> "Cast":
        """Return the cast with these controls, and no other setting of citizens, office or law."""
        names = {*init_keywords(self.model_class), *KEYWORDS} - {"agent_class", "office_class"}
        kept = {k: v for k, v in self.first.items() if k in names or self.setup.model.takes(k)}
        return replace(replace(self, keywords=kept, first=kept).showing(texts), first=self.first)

    # What it is

    @cached_property
    def setup(self) -> Setup:
        return setup_for(self.model_class, self.chosen | self.keywords)

    @property
    def shares(self) -> dict[Any, float]:
        return dict(self.setup.shares)

    @property
    def office(self) -> type[TaxOffice] | None:
        return self.setup.office_class

    @property
    def _has_own_law(self) -> bool:
        """Whether the model class brings a law, which would be back if ours were left out."""
        return any(map(is_of_law, self.chosen)) or bool(self.setup.owners_of(LAW))

    @property
    def _others(self) -> list[type]:
        return [cls for cls in self.shares if cls is not self.setup.base]

    @cached_property
    def values(self) -> dict[str, Any]:
        """Those of its controls. Each depends on none that follows it."""
        values: dict[str, Any] = {}
        if "agent_class" not in self.chosen:
            others = self._others or [self.setup.base]
            values[BEHAVIOUR] = _entry(others[0], _AGENTS) if len(others) == 1 else OWN
            if len(self._others) == 1:
                values[SHARE] = float(self.shares[others[0]])
        if self.office and "office_class" not in self.chosen:
            values[OFFICE] = _entry(self.office, _OFFICES)
        values |= {PREFIX + k: v for k, v in self._settings().items() if isinstance(v, Real)}
        return values | law.texts(self.setup.law) if self.office else values

    def _settings(self) -> dict[str, Any]:
        """Return the classes' settings by name, but by owner where only a part of one is policy."""
        setup = self.setup
        keys: list[str] = []
        declared = [name for owner in setup.owners for name in described(owner.cls)]  # in her order
        for name in dict.fromkeys([*declared, *setup.names]):
            owners = setup.owners_of(name)
            if setup.legislator in owners or (setup.office in owners and len(owners) > 1):
                keys += [o.qualified(name) for o in owners if o is not setup.legislator]
            else:
                keys.append(name)
        return setup.shown(keys)

    def is_policy(self, name: str) -> bool:
        """Whether the control is the law's or the office's alone, and so acts in mid-run."""
        if is_of_law(name):
            return True
        owners = self.setup.owners_of(name.removeprefix(PREFIX))
        return name == OFFICE or (name.startswith(PREFIX) and set(owners) <= {self.setup.office})

    # Its controls

    def controls(self) -> list[dict[str, Any]]:
        helps = {
            BEHAVIOUR: summary((self._others or [self.setup.base])[0]),
            SHARE: "The others imitate whoever does better, as in the paper.",
            OFFICE: summary(self.office),
        } | {
            PREFIX + key: f"{about.help} It is {about.allowed}."
            for owner in self.setup.owners
            for name, about in described(owner.cls).items()
            for key in (name, owner.qualified(name))
        }
        labels = {SHARE: "Share who do so"}
        rows = {
            name: {
                "name": name,
                "label": labels.get(name, label_of(name.removeprefix(PREFIX))),
                "symbol": "",
                "help": helps.get(name, ""),
                "live": self.is_policy(name),
                "slider": False,
                "choices": self._choices(name),
                "value": as_text(value),
            }
            for name, value in self.values.items()
            if not is_of_law(name)
        }
        if BEHAVIOUR in rows:
            classes = _AGENTS | {OWN: self.as_started().shares}
            rows[BEHAVIOUR]["groups"] = {
                name: "Filers, once a year" if _files_yearly(classes[name]) else "The paper's clock"
                for name in self._choices(BEHAVIOUR)
            }
        return [*rows.values(), *(law.controls(self.setup.law) if self.office else [])]

    def _choices(self, name: str) -> dict[str, str]:
        if name not in (BEHAVIOUR, OFFICE):
            return _YES_NO if isinstance(self.values[name], bool) else {}
        first = self.as_started()
        choices = {k: name_of(v) for k, v in (_OFFICES if name == OFFICE else _AGENTS).items()}
        if first.values.get(name) == OWN:
            classes: Any = [first.office] if name == OFFICE else first._others
            choices[OWN] = " + ".join(map(name_of, classes))
        return choices

    def keywords_for(self, name: str, text: str) -> dict[str, Any]:
        """Turn a value from the browser into keywords of the model."""
        if is_of_law(name) and self.office:
            return {name: law.parsed(name, text)}
        if name.startswith(PREFIX):
            key = name.removeprefix(PREFIX)
            return {key: self._parsed(key, text)}
        if name not in self.values:
            raise InputError(f"{brief(name)} cannot be set from the page.")
        if (choices := self._choices(name)) and text not in choices:
            raise InputError(
                f"{name}={brief(text)} is not one of {', '.join(choices.values())}."
                + did_you_mean(text, choices)
            )
        first = self.as_started()
        if name == OFFICE:
            return {"office_class": _OFFICES.get(text, first.office)}
        if name == BEHAVIOUR:
            return {"agent_class": first.shares if text == first.values[name] else _AGENTS[text]}
        if not 0 <= (share := _number("Share", text)) <= 1:
            raise InputError(f"Share = {text} is not allowed: it must be from 0 to 1.")
        (cls,) = self._others
        if (self._others, share) == (first._others, first.values.get(SHARE)):
            return {"agent_class": first.shares}  # whose order decides who is dealt which class
        return {"agent_class": {self.setup.base: 1 - share, cls: share} if share < 1 else cls}

    def _parsed(self, key: str, text: str) -> Any:
        """Return a setting's value. A whole number is an int, unless the default is a float."""
        held = self.setup.held(key).values()
        if is_of_law(key) or not held or not all(isinstance(value, Real) for value in held):
            raise InputError(f"{brief(PREFIX + key)} cannot be set from the page.")
        if all(isinstance(value, bool) for value in held):
            if text not in _YES_NO:
                raise InputError(f"{key}={brief(text)} is not allowed: it must be True or False.")
            return text == "True"
        number = _number(key, text)
        defaults = [owner.defaults[plain(key)] for owner in self.setup.owners_of(key)]
        if number.is_integer() and not all(isinstance(default, float) for default in defaults):
            return int(number)
        return number

    def setting_of(self, keyword: str, value: Any) -> tuple[str, Any]:
        """Return the control and the value that a change of policy stands for."""
        if keyword == "office_class":
            return OFFICE, _entry(value, _OFFICES)
        if is_of_law(keyword):
            return keyword, law.text_of(value)
        return keyword if keyword in FIELDS else PREFIX + keyword, value

    # Changing it

    def changed(self, name: str, text: str) -> "Cast":
        """Return the cast after a control was set."""
        new, kept, first = self.keywords_for(name, text), self.keywords, self.as_started()
        if name == BEHAVIOUR:
            kept = self._without_agents()
            if text == first.values[name]:
                kept = self.first | kept
            if self.office and not _files_yearly(new["agent_class"]):
                kept = {k: v for k, v in kept.items() if k != "office_class" and not is_of_law(k)}
        return self._with(layered(kept, new), [k for k in self.first if first.setup.owners_of(k)])

    def _without_agents(self) -> dict[str, Any]:
        """Return the keywords less the agents' settings. Others who share one keep their value."""
        setup, kept = self.setup, {}
        for key, value in self.keywords.items():
            owners = setup.owners_of(key)
            others = [owner for owner in owners if owner not in setup.agents]
            if others == owners:
                kept[key] = value
            else:
                kept |= {o.qualified(plain(key)): setup.values(o)[plain(key)] for o in others}
        return kept

    def showing(self, texts: Mapping[str, str]) -> "Cast":
        """Return the cast whose controls have these values. Qualified names win over plain ones."""
        cast, order = self, (BEHAVIOUR, SHARE, OFFICE)
        for name in sorted(texts, key=lambda name: ((*order, name).index(name), "." in name)):
            if name not in cast.values or texts[name] != as_text(cast.values[name]):
                cast = cast.changed(name, texts[name])
        return cast

    def after(self, changes: Iterable[tuple[float, Mapping[str, Any]]]) -> "Cast":
        """Return the cast that is in force after these changes of policy."""
        own = ({k: v for k, v in values.items() if k not in FIELDS} for _, values in changes)
        if not any(layers := list(own)):
            return self
        return self._with(layered(self.keywords, *layers), layered(*layers).keys() - KEYWORDS)

    def _with(self, keywords: dict[str, Any], names: Iterable[str]) -> "Cast":
        """Take the keywords, less its settings and those `names` that have no owner any more."""
        setup, theirs = replace(self, keywords=keywords).setup, {*self.setup.written, *names}
        kept = {k: v for k, v in keywords.items() if k not in theirs or setup.owners_of(k)}
        # Empty controls mean no law, unless the page was started with an empty one.
        if (
            setup.law == TaxLaw()
            and self.as_started().setup.law != TaxLaw()
            and not self._has_own_law
        ):
            kept = {k: v for k, v in kept.items() if not is_of_law(k)}
        return replace(self, keywords=kept)


def _files_yearly(agent_class: Any) -> bool:
    return base_of(shares_of(agent_class)) is Filer


def is_of_cast(name: Any) -> bool:
    if not isinstance(name, str):
        return False
    return name in (BEHAVIOUR, SHARE, OFFICE) or name.startswith(PREFIX) or is_of_law(name)


def summary(cls: type | None) -> str:
    """Return the first line of the class's docstring."""
    if cls is TaxOffice:
        return "Audits at random."
    return ((cls and cls.__doc__) or "").strip().partition("\n")[0]


def name_of(cls: type) -> str:
    """Return a ready class's name in words. The user's own keeps the name that she gave it."""
    if cls not in (*_AGENTS.values(), *_OFFICES.values()):
        return cls.__name__
    return _WORDS.get(cls.__name__) or re.sub(r"\B([A-Z])", r" \1", cls.__name__).capitalize()


def label_of(name: str) -> str:
    words = name.replace("_", " ").replace(".", ": ")
    return words[:1].upper() + words[1:]


def describe(changes: Mapping[str, Any]) -> str:
    """Return a change of policy in a few symbols, as "pₐ 0.7"."""

    def words(name: str, value: Any) -> str:
        if name == "office_class":
            return name_of(value)
        if is_of_law(name) or (name == LAW and value is None):
            return law.describe(name, value)
        field = FIELDS.get(name)
        return f"{(field.symbol or field.label) if field else label_of(name)} {as_text(value)}"

    return ", ".join(words(*change) for change in changes.items())


def _entry(cls: type, ready: Mapping[str, type]) -> str:
    return cls.__name__ if cls in ready.values() else OWN


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{name}={brief(text)} is not allowed: it must be a number.") from None
