"""Setup: a model's classes, the settings that they have, and who owns each."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ptm_abm.agent import TaxAgent
from ptm_abm.errors import InputError, brief, did_you_mean
from ptm_abm.filer import Filer
from ptm_abm.law import KEYS, TaxLaw
from ptm_abm.office import TaxOffice
from ptm_abm.params import FIELDS
from ptm_abm.runtime.parameter import check_kind, described, parameters_of
from ptm_abm.settings.classes import (
    REQUIRED,
    base_of,
    init_keywords,
    model_parameters,
    office_of,
    shares_of,
)
from ptm_abm.settings.laws import law_settings, looks_like_a_law
from ptm_abm.settings.owner import LAW, MODEL, OFFICE, Owner, is_of_law, layered, plain, same


@dataclass(frozen=True, eq=False)
class Setup:
    """A plain name sets every owner that has it, and `office.detection` sets one.

    Within one call the qualified name wins, and a later call wins over an earlier one. The fields
    of `Params` are not in here: no class may have one of their names.
    """

    model_class: Any
    shares: Mapping[Any, float]
    office_class: type[TaxOffice] | None
    """None on the paper's clock."""
    written: Mapping[str, Any] = field(default_factory=dict)
    """The checked values, in the order in which they count."""
    law: TaxLaw | None = None
    """It holds its own values, and is an owner only once it has been given."""

    @classmethod
    def of(cls, model_class: type, agent_class: Any = TaxAgent) -> "Setup":
        """Check the agents' classes, which may be names of ready ones. Nothing is set yet."""
        shares = shares_of(agent_class)
        return cls(model_class, shares, TaxOffice if base_of(shares) is Filer else None)

    # Who there is

    @property
    def base(self) -> type[TaxAgent]:
        return base_of(self.shares)

    @cached_property
    def model(self) -> Owner:
        return Owner(MODEL, self.model_class, model_parameters(self.model_class))

    @cached_property
    def agents(self) -> list[Owner]:
        return [Owner(cls.__name__, cls, parameters_of(cls, self.base)) for cls in self.shares]

    @cached_property
    def office(self) -> Owner | None:
        if self.office_class is None:
            return None
        return Owner(OFFICE, self.office_class, parameters_of(self.office_class, TaxOffice))

    @cached_property
    def legislator(self) -> Owner | None:
        return Owner(LAW, TaxLaw, self.law.to_dict()) if self.law else None

    @property
    def owners(self) -> list[Owner]:
        return [
            owner for owner in (self.legislator, self.office, self.model, *self.agents) if owner
        ]

    @property
    def names(self) -> list[str]:
        """The plain names of all settings."""
        return list(dict.fromkeys(name for owner in self.owners for name in owner.defaults))

    @cached_property
    def not_the_models(self) -> set[str]:
        return set(self.names) - self.model.defaults.keys()

    def owners_of(self, key: str) -> list[Owner]:
        return [owner for owner in self.owners if owner.takes(key)]

    # What they hold

    def values(self, owner: Owner) -> dict[str, Any]:
        if owner is self.legislator:
            return dict(owner.defaults)
        return {**owner.defaults, **owner.given(self.written)}

    @property
    def given(self) -> dict[str, Any]:
        """The settings that would give it to a new model of its classes."""
        return {**self.written, **(law_settings(self.law) if self.law else {})}

    def held(self, key: str) -> dict[str, Any]:
        """Return what the owners of a setting hold, by qualified names."""
        name = plain(key)
        return {owner.qualified(name): self.values(owner)[name] for owner in self.owners_of(key)}

    def shown(
        self, keys: Iterable[str] | None = None, apart: Container[str] = ()
    ) -> dict[str, Any]:
        """Return these settings, or all: by that name if the owners agree, and else one for each.

        Those `apart` have one for each owner in any case.
        """
        shown: dict[str, Any] = {}
        for key in self.names if keys is None else keys:
            held = {k: v for k, v in self.held(key).items() if v is not REQUIRED}
            first = next(iter(held.values()), None)
            if held and all(same(first, value) for value in held.values()):
                shown[key] = first
            if key not in shown or key in apart:
                shown |= held
        return shown

    def model_keywords(self) -> dict[str, Any]:
        """Return what the model class's own `__init__` took by plain names, whoever shares them."""
        aimed = {plain(key) for key in self.written if "." in key and not self.model.takes(key)}
        taken = init_keywords(self.model_class).keys() - aimed
        return {name: value for name, value in self.values(self.model).items() if name in taken}

    def summary(self) -> str:
        """Return the classes and their settings to start a list with; "" for the paper's own."""
        parts = []
        if self.office_class not in (None, TaxOffice):
            parts.append(self.office_class.__name__)
        if len(self.shares) > 1:
            parts += [f"{cls.__name__} {share:.0%}" for cls, share in self.shares.items()]
        elif TaxAgent not in self.shares:
            parts += [cls.__name__ for cls in self.shares]
        parts += [f"{key}={brief(value, 30)}" for key, value in self.written.items()]
        if self.law:
            parts.append(repr(self.law))
        return ", ".join([*parts, ""])

    def notes(self, written: Mapping[str, Any]) -> list[str]:
        """Say whom the plain names among these set, where that is not the one whom they seem to."""
        keys, notes = list(written), []
        if looks_like_a_law(written.get(LAW)) and self.owners_of(LAW) and not self.hands_on_law:
            notes.append(
                f"law is a parameter of {self.owners_of(LAW)[0]}, so it puts no tax law in force; "
                "rename the parameter, or give keys such as law.penalty."
            )
        for name in keys:
            narrower = [k for k in keys if plain(k) == name and not same(written[k], written[name])]
            owners = [o for o in self.owners_of(name) if not any(map(o.takes, narrower))]
            if narrower and not owners:
                notes.append(f"{name} sets nobody where {' and '.join(narrower)} is given too.")
            elif len(owners) > 1 and name not in init_keywords(self.model_class):
                *most, last = map(str, owners)
                notes.append(
                    f"{name} is set for {', '.join(most)} and {last}; "
                    f"{owners[0].qualified(name)} would set one alone."
                )
        return notes

    def notes_on_defaults(self) -> list[str]:
        """Say where the model class has a default that other owners of the name do not share."""
        notes, named = [], set(map(plain, self.written))
        for name in described(self.model_class):
            if name not in named and name not in (held := self.shown([name])):
                values = ", ".join(f"{key} is {brief(value)}" for key, value in held.items())
                notes.append(f"Each class keeps its own default: {values}. Give {name} to set all.")
        return notes

    # Changing

    def changed(self, settings: Mapping[str, Any], other_names: Iterable[str] = ()) -> "Setup":
        """Return it with these values, and perhaps another office or law; or refuse them.

        A new office takes the values that were written so far. `other_names` go into a hint.
        """
        settings = self.spelled_out(settings)
        setup = self._with_office(settings)._with_law(settings)
        for key, value in settings.items():
            if not setup.owners_of(key):
                raise setup.refusal(key, value, other_names)
        later = qualified_last(settings)
        if law := setup.legislator:
            setup = replace(setup, law=TaxLaw(**{**law.defaults, **law.given(later)}))
        classes = [owner for owner in setup.owners if owner is not setup.legislator]
        written = {key: value for key, value in self.written.items() if key not in settings}
        written |= {k: v for k, v in later.items() if any(owner.takes(k) for owner in classes)}
        for owner in classes:
            last_words = {plain(key): key for key in written if owner.takes(key)}
            for key in last_words.values():
                written[key] = _checked(owner, key, written[key])
        return replace(setup, written=written)

    def _with_office(self, settings: dict[str, Any]) -> "Setup":
        """Take `office_class` out of the settings, unless a class has that name."""
        if "office_class" not in settings or self.owners_of("office_class"):
            return self
        if self.base is not Filer:
            raise InputError("office_class needs citizens who file: give a Filer as agent_class.")
        return replace(self, office_class=office_of(settings.pop("office_class")))

    def _with_law(self, settings: dict[str, Any]) -> "Setup":
        """Take `law` out of the settings: None for no law, or else a table with no keys."""
        law, keys = self.law, list(filter(is_of_law, settings))
        if LAW in settings and self.is_the_law(settings[LAW]):
            law = None if settings.pop(LAW) is None else law or TaxLaw()
        if keys:
            law = law or TaxLaw()
        if law and self.base is not Filer:
            raise InputError(
                f"{keys[0] if keys else LAW} is for the tax year, and these agents are on the "
                "paper's clock: give a Filer as agent_class, such as Planner."
            )
        return replace(self, law=law)

    def is_the_law(self, value: Any) -> bool:
        """Whether this value of `law` is ours. A model class may have the name to hand it on."""
        is_a_law = self.law is not None or isinstance(value, TaxLaw)
        return not self.owners_of(LAW) or (self.hands_on_law and is_a_law)

    @property
    def hands_on_law(self) -> bool:
        """Whether `law` is only a keyword of the model class's own `__init__`."""
        return self.owners_of(LAW) == [self.model] and LAW not in described(self.model_class)

    def spelled_out(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Return the settings with a `law` as its keys, over which the other settings win."""
        law = settings.get(LAW)  # an office that comes with it may have that name
        if law is None or not self._with_office(dict(settings)).is_the_law(law):
            return dict(settings)
        rest = {key: value for key, value in settings.items() if key != LAW}
        return layered(law_settings(law) or {LAW: {}}, rest)

    def as_called(self, arguments: Mapping[str, Any]) -> "Setup":
        """Return it with what the model class's own `__init__` took, whatever that handed on."""
        taken = {}
        for name, default in self.model.defaults.items():
            if name in init_keywords(self.model_class):
                value = arguments.get(name, default)
                if (key := self.model.qualified(name)) in arguments:
                    who = self.model_class.__name__
                    raise InputError(f"{key} does not reach {who}.__init__; give it as {name}.")
                if not same(value, self.values(self.model)[name]):
                    taken[key] = value
        return replace(self, written={**self.written, **taken})

    def news(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Return just those of the settings that would give some owner another value."""
        settings = self.spelled_out(settings)
        after, news = self.changed(settings), dict[str, Any]()
        if (after.law is None) != (self.law is None):
            news[LAW] = after.law and {}
        if after.office_class is not self.office_class:
            news["office_class"] = after.office_class
        before = self.changed(news)
        for name in dict.fromkeys(map(plain, settings)):
            old = before.held(name)
            new = {k: v for k, v in after.held(name).items() if not same(v, old[k])}
            news |= after.shown([name]) if new.keys() == old.keys() else new
        return news

    def under(self, office_class: Any, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Return the settings, less those that would have no owner under this other office."""
        other = self.changed({"office_class": office_class})
        return {k: v for k, v in settings.items() if other.owners_of(k) or not self.owners_of(k)}

    def refusal(self, key: str, value: object, other_names: Iterable[str] = ()) -> InputError:
        if "." in key:
            names = [owner.qualified(name) for owner in self.owners for name in owner.defaults]
        else:
            names = [*other_names, *sorted(self.names)]
        if key in KEYS and self.base is Filer:
            names = [f"{LAW}.{key}"]
        hint = did_you_mean(key, names) or f" The parameters are {', '.join(names)}."
        if not names:
            hint = " Its classes have none of their own."
        return InputError(f"{key}={brief(value)} is not a parameter.{hint}")

    def undotted(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Undo `dotted` where what looked like an owner is a class's parameter, a dict."""
        whole: dict[str, Any] = {}
        for key, value in settings.items():
            who, dot, name = key.partition(".")
            if dot and who in self.names and not self.owners_of(key):
                whole.setdefault(who, {})[name] = value
            else:
                whole[key] = value
        return whole

    def keywords(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Return the settings as the model class takes them: its `__init__` has plain names."""
        own = init_keywords(self.model_class)
        meant = {k: plain(k) for k in settings if self.model.takes(k) and plain(k) in own}
        return {meant.get(key, key): value for key, value in qualified_last(settings).items()}


def qualified_last(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return one call's settings in the order in which they count."""
    return dict(sorted(settings.items(), key=lambda item: "." in item[0]))


def _checked(owner: Owner, key: str, value: Any) -> Any:
    check_kind(key, value, owner.defaults[plain(key)])
    parameter = described(owner.cls).get(plain(key))
    return parameter.checked(key, value) if parameter else value


def without_model(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings with `model.tax_rate` as `tax_rate`: no other owner can have a field."""
    fields = {f"{MODEL}.{name}": name for name in FIELDS}
    for key in settings:
        if fields.get(key) in settings:
            raise InputError(f"{key} and {fields[key]} are one setting; give it as {fields[key]}.")
    return {fields.get(key, key): value for key, value in settings.items()}
