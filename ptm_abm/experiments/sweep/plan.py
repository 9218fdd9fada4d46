"""Plan: a spec's points and seeds, all checked against the model before anything runs."""

import hashlib
import itertools
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ptm_abm.agent import TaxAgent
from ptm_abm.errors import InputError, brief, did_you_mean
from ptm_abm.experiments.sweep.own_parameters import check_own, error_in_making, model_takes
from ptm_abm.experiments.sweep.points import Point, cell, describe, mix_name, point_key, short_name
from ptm_abm.experiments.sweep.spec import CLASS_KEYS, Spec
from ptm_abm.limits import MAX_MESA_AGENTS
from ptm_abm.model import TaxModel
from ptm_abm.office import TaxOffice
from ptm_abm.params import DATA_FIELDS, FIELDS, Params
from ptm_abm.runs.building import check_takes_keywords, setup_for
from ptm_abm.runs.classes import load_class
from ptm_abm.runs.live_values import unsent_values
from ptm_abm.runs.parcels import pack
from ptm_abm.runs.user_code import UserCode
from ptm_abm.settings.classes import REQUIRED, init_keywords
from ptm_abm.settings.owner import LAW, is_of_law, layered, plain
from ptm_abm.settings.setup import Setup


def replicate_seeds(seed: int | str, count: int) -> list[int]:
    """Return different seeds, small enough for R and Excel; a longer list starts with a shorter.

    They are hashed, since with seed + r the sweeps of seeds 1 and 2 would share all runs but one.
    """
    seeds: dict[int, None] = {}
    draws = (hashlib.sha256(f"{seed} {k}".encode()).digest() for k in itertools.count())
    while len(seeds) < count:
        seeds[int.from_bytes(next(draws)[:4], "big") >> 1] = None
    return list(seeds)


class Plan:
    """All that a sweep will do. It takes the data and the code of an `earlier` one as they were."""

    def __init__(self, spec: Spec, earlier: "Plan | None" = None) -> None:
        self.spec = spec
        self.seeds = replicate_seeds(spec.seed, spec.replicates)
        self.files: dict[str, str] = {}
        """The SHA-256 of each data file, under the name that the spec gives it."""
        self.notes: list[str] = []
        self._classes: dict[tuple[str, Any], type] = earlier._classes if earlier else {}
        self._data: dict[tuple[Any, ...], Params] = earlier._data if earlier else {}
        self._objects: dict[str, Any] = {}
        self._tried: set[tuple[type, ...]] = set()
        self._effective: set[str] = set()

        self.points: dict[str, Point] = {}
        for case, own in spec.combinations():
            self._add(self._point(own, "name" in case))
        self._tell_owners_apart()
        self.swept = [
            name
            for name in dict.fromkeys(itertools.chain(*spec.cases, spec.grid, self._of_laws()))
            if len({point.shown.get(name) for point in self.points.values()}) > 1
        ]
        self.notes += [
            f"{name} is swept, but has no effect with the other parameters as they are."
            for name in self.swept
            if name in FIELDS and name not in self._effective
        ]
        self.notes += [
            f"{name}={brief(value)} counts as one value; to sweep it, put it under [grid]."
            for name, value in spec.fixed.items()
            if isinstance(value, list) and name not in (*FIELDS, "law.brackets", "law.private")
        ]
        self.code: UserCode = (
            earlier.code if earlier else UserCode(self._classes.values(), self._objects)
        )
        sources = {name: text for name, (_, text) in self.code.sources.items()}
        self.warnings = [] if earlier else unsent_values(sources, self._classes.values())
        pack([*self._classes.values(), *(p.keywords for p in self.points.values())])  # or refuse

    def _of_laws(self) -> list[str]:
        """Return the keys of the laws that are written whole in a case or on the grid."""
        if any(LAW in table for table in (*self.spec.cases, self.spec.grid)):
            return [key for point in self.points.values() for key in point.shown if is_of_law(key)]
        return []

    def seed_of(self, key: str, replicate: int) -> int:
        return self.seeds[replicate]

    def _add(self, point: Point) -> None:
        """Cases may have equal values if their names differ. The later ones get a longer key."""
        key = point.key
        while twin := self.points.get(key):
            if twin.label == point.label:
                raise InputError(f"The spec has this point twice: {describe(point.shown)}.")
            key += "+"
        self.points[key] = replace(point, key=key)

    def _tell_owners_apart(self) -> None:
        """Where owners of a name differ in one point, or one is named, all show it for each."""
        if all(point.stock for point in self.points.values()):
            return
        setups = {key: point.setup for key, point in self.points.items()}
        apart = set()
        for setup in setups.values():
            apart |= {plain(key) for key in (*setup.shown(), *setup.written) if "." in key}
            notes = (*setup.notes(setup.given), *setup.notes_on_defaults())
            self.notes += [note for note in notes if note not in self.notes]
        for key, setup in setups.items():
            expected = {k: cell(v) for k, v in setup.shown(apart=apart).items()}
            self.points[key] = replace(self.points[key], expected=expected)

    def _point(self, values: dict[str, Any], named: bool) -> Point:
        """`values` are those that it has beyond the fixed ones."""
        layers = self.spec.fixed, values
        model_class, shares, classes = self._classes_of(layered(*layers))
        setup = setup_for(model_class, classes)
        values = layered(*(self._spelled_out(setup, layer) for layer in layers))
        fields = {k: v for k, v in values.items() if k in FIELDS}
        own = {k: v for k, v in values.items() if k not in (*FIELDS, *CLASS_KEYS)}
        if "office_class" in values and "office_class" not in classes:  # a class has that name
            own["office_class"] = values["office_class"]
        params, data, keywords = self._fields(model_class, fields)
        point = Point("", {}, model_class, keywords | own | classes, data)
        if named and not ("name" in point.setup.names or model_takes(point)):
            point = replace(point, label=check_label(values["name"]))
            del values["name"], own["name"], point.keywords["name"]
        check_own(point, own)
        if own.get("engine") == "compiled":
            self._check_compiles(point, (model_class, *shares))

        names = {"agent_class": mix_name(shares), "model_class": short_name(model_class)}
        if "office_class" in classes:
            names["office_class"] = short_name(classes["office_class"])
        names |= self._as_text(params, fields)
        shown = {
            k: names.get(k) if k in names or k in FIELDS else cell(v) for k, v in values.items()
        }
        self._keep_objects(point, own)
        untried = fields.keys() - self._effective
        self._effective.update(k for k in untried if not point.stock or params.applies(k))
        key = point_key(shown | {"n_agents": params.n_agents}, model_class)
        return replace(point, key=key, shown=shown)

    def _check_compiles(self, point: Point, classes: tuple[type, ...]) -> None:
        if classes not in self._tried:
            self._tried.add(classes)
            if isinstance(error := error_in_making(point), InputError):
                raise error

    def _keep_objects(self, point: Point, own: dict[str, Any]) -> None:
        """Keep those of the values that may hold users' code, for its fingerprint."""
        for name, value in own.items():
            if not (np.isscalar(value) or (is_of_law(name) and point.setup.law)):
                self._objects[f"{name}={cell(value)}"] = value

    def _spelled_out(self, setup: Setup, values: dict[str, Any]) -> dict[str, Any]:
        """Return them with a law as its keys. A law's file lies beside the spec."""
        values = setup.undotted(values)
        if isinstance(file := values.get(LAW), str | os.PathLike) and setup.is_the_law(file):
            values[LAW] = path = self.spec.home / Path(file).expanduser()
            if path.is_file():
                self.files[os.fspath(file)] = hashlib.sha256(path.read_bytes()).hexdigest()
        return setup.spelled_out(values)

    def _classes_of(self, values: dict[str, Any]) -> tuple[Any, dict[Any, float], dict[str, Any]]:
        """Return the model's class, the agents' shares, and the keywords that name classes."""
        model_class = self._class("model_class", values.get("model_class", TaxModel), TaxModel)
        check_takes_keywords(model_class)
        defaults = init_keywords(model_class)
        agents = values.get("agent_class", defaults["agent_class"])
        mix = agents.items() if isinstance(agents, Mapping) else [(agents, 1.0)]
        shares = {self._class("agent_class", cls, TaxAgent): share for cls, share in mix}
        if len(shares) < len(mix):
            raise InputError("agent_class names one class twice.")

        classes: dict[str, Any] = {}
        if "agent_class" in values and (list(shares) != [TaxAgent] or model_class is not TaxModel):
            classes["agent_class"] = shares if isinstance(agents, Mapping) else next(iter(shares))
        office = values.get("office_class", defaults["office_class"])
        if office is not None and not Setup.of(model_class, shares).owners_of("office_class"):
            office = self._class("office_class", office, TaxOffice)
            if "office_class" in values:
                classes["office_class"] = office
        return model_class, shares, classes

    def _fields(
        self, model_class: type, fields: dict[str, Any]
    ) -> tuple[Params, Params | None, dict[str, Any]]:
        """Return what `_params` does, and the checked fields that go to the model as keywords."""
        defaults = {
            k: v for k, v in init_keywords(model_class).items() if k in FIELDS and k != "seed"
        }
        for name, default in defaults.items():
            if default is REQUIRED and name not in fields:
                raise InputError(f"{name} has no default, so the spec must give it a value.")
        params, data = self._params({k: v for k, v in defaults.items() if v is not None} | fields)
        held = () if data is None else [name for name in DATA_FIELDS if name not in defaults]
        return params, data, {name: getattr(params, name) for name in fields if name not in held}

    def _as_text(self, params: Params, fields: dict[str, Any]) -> dict[str, Any]:
        """Return the fields as a table shows them; a file has the name that the spec gives it."""
        values = params.to_dict()
        values |= {k: os.fspath(fields[k]) for k in params.supplied.sha256 if k in fields}
        if not self.spec.tie_weights_named and values["network"].startswith("<"):
            values["network"] = params.supplied.describe("network", tie_weights=False)
        return values

    def _class(self, key: str, given: Any, base: type) -> Any:
        if not (isinstance(given, str) or (isinstance(given, type) and issubclass(given, base))):
            hint = (
                " To compare several, put the list under [grid]." if isinstance(given, list) else ""
            )
            raise InputError(
                f"{key}={brief(given)} must be a subclass of {base.__name__}, "
                f"written as my_module:MyClass.{hint}"
            )
        if given in (base, base.__name__):
            return base
        if isinstance(given, type):
            self._classes[key, given] = given
        elif (key, given) not in self._classes:
            self._classes[key, given] = load_class(key, given, base, folder=self.spec.home)
        return self._classes[key, given]

    def _params(self, fields: dict[str, Any]) -> tuple[Params, Params | None]:
        """Return the checked parameters, and those that hold the user's data if there are any."""
        given = {name: value for name, value in fields.items() if name in DATA_FIELDS}
        rest = {name: value for name, value in fields.items() if name not in DATA_FIELDS}
        for name, value in rest.items():
            if isinstance(value, list | tuple | dict | range) or np.ndim(value):
                raise InputError(f"{name}={brief(value)} has several values; put it under [grid].")
        if all(isinstance(v, str) and v in FIELDS[k].choices for k, v in given.items()):
            params, data = Params(**fields, seed=0), None
        else:
            # Points share data only if they set the same names, so none inherits another's values.
            which = (*rest, *((k, v if isinstance(v, str) else id(v)) for k, v in given.items()))
            if which not in self._data:
                self._data[which] = self._read(given, rest)
            data = self._data[which]
            params = data.replace(**rest)
        if params.n_agents > MAX_MESA_AGENTS:
            raise InputError(
                f"n_agents={params.n_agents} is past the limit of {MAX_MESA_AGENTS:,}."
            )
        return params, data

    def _read(self, given: dict[str, Any], rest: dict[str, Any]) -> Params:
        params = Params(**{k: self._locate(k, v) for k, v in given.items()}, **rest, seed=0)
        self.notes += [note for note in params.supplied.notes if note not in self.notes]
        self.files |= {os.fspath(given[k]): sha for k, sha in params.supplied.sha256.items()}
        return params

    def _locate(self, name: str, value: Any) -> Any:
        if name not in ("network", "income"):
            return value
        choices = FIELDS[name].choices
        if isinstance(value, list) and any(isinstance(item, str) for item in value):
            raise InputError(f"{name}={brief(value)} has several values; put it under [grid].")
        if not isinstance(value, str | os.PathLike) or value in choices:
            return value
        path = self.spec.home / os.path.expanduser(value)  # noqa: PTH111 - this one never raises
        if not os.path.isfile(path):  # noqa: PTH113
            raise InputError(
                f"{name}={brief(os.fspath(value))} is not one of {', '.join(choices)}, "
                f"and there is no file {brief(str(path))}.{did_you_mean(value, choices)}"
            )
        return path


def check_label(name: Any) -> str:
    if not (isinstance(name, str) and name.strip()):
        raise InputError(f'[[cases]] name={brief(name)} must be text, as in name = "baseline".')
    return name
