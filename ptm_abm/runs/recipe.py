"""Recipe: all that it takes to repeat one run, and its form as a manifest."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from ptm_abm.core.accounts import check_measures
from ptm_abm.core.simulation import simulate
from ptm_abm.errors import InputError, whole_number
from ptm_abm.limits import MAX_STEPS
from ptm_abm.params import READER_FIELDS, Params
from ptm_abm.runs import manifest
from ptm_abm.runs.classes import class_name, load_class, seed_shared_generators
from ptm_abm.runs.user_code import UserCode
from ptm_abm.settings.laws import law_settings
from ptm_abm.settings.owner import is_of_law, plain

if TYPE_CHECKING:
    from ptm_abm.model import TaxModel

FORMAT, FORMAT_VERSION = "ptm-run", 4
"""Version 2 adds `model_class` and `READER_FIELDS`. Version 3 adds `office_class`,
`network_directed` and `income_table`, and its `files` have paths from the manifest's folder.
Version 4 adds `law`. A run is written in the lowest version that holds it."""


class Outcome(NamedTuple):
    history: pd.DataFrame
    agents: pd.DataFrame
    absorbed_at: float | None
    engine: str
    follows_paper: bool
    params: Params
    """As the run started with them; a model class may have defaults of its own."""
    policy_changes: Sequence[tuple[float, dict[str, Any]]] = ()
    notes: Sequence[str] = ()
    why_python: str | None = None
    remarks: Sequence[str] = ()
    """On whom the settings went to."""
    law: Mapping[str, Any] = {}
    """That of the start, as settings such as `law.penalty`."""


@dataclass(frozen=True)
class Recipe:
    """One run. Classes go by name, as "my_module:MyAgent"; with none named, it is the stock run."""

    params: Params
    steps: int
    policy_changes: Sequence[tuple[float, dict[str, Any]]] = ()
    agent_shares: Mapping[str, float] = field(default_factory=dict)
    agent_parameters: Mapping[str, Any] = field(default_factory=dict)
    """The parameters of the agent classes, the office, the model class and the law."""
    model_class: str | None = None
    measures: Sequence[str] = ()
    code: Mapping[str, str] = field(default_factory=dict)
    """The hashes that the classes' code must have, for a repeat."""
    office_class: str | None = None
    panel: str | None = None
    """The ending of the panel's file, if `ptm run` writes one."""

    def __post_init__(self) -> None:
        whole_number("steps", self.steps, 0, MAX_STEPS)
        check_measures(self.measures)

    @classmethod
    def of(
        cls, model: "TaxModel", changes: Sequence[tuple[float, dict[str, Any]]] | None = None
    ) -> "Recipe":
        """Return what repeats the model's run so far, to the end of the present time unit.

        Give the `changes` that were made from outside if its classes make any: they will again.
        """
        from ptm_abm.assembly.assembly import assembly_of

        setup = assembly_of(model).first_setup
        shares = {class_name(k): share for k, share in setup.shares.items()}
        offices, named = [setup.office_class], []
        for t, values in model.policy_changes if changes is None else changes:
            if "office_class" in values and not setup.owners_of("office_class"):
                offices.append(values["office_class"])
                values = values | {"office_class": class_name(values["office_class"])}
            named.append((t, values))
        return cls(
            model.initial_params,
            math.ceil(model.t),
            tuple(named),
            {} if list(shares) == ["ptm_abm.agent:TaxAgent"] else shares,
            setup.given,
            code=code_of([type(model), *setup.shares, *filter(None, offices)]),
            office_class=class_name(setup.office_class) if setup.office_class else None,
        )

    @classmethod
    def read(cls, path: Path, options: Mapping[str, Any] | None = None) -> "Recipe":
        """Read a run's manifest, and check that the files that it names are as they were.

        `options` may say how to read a file that is refused without them.
        """
        stored = manifest.read(path, FORMAT, FORMAT_VERSION)
        try:
            values = dict(stored["parameters"])
            for name, file in stored["files"].items():
                beside = path.parent / Path(file["path"]).name
                places = (Path(values[name]), path.parent / file["path"], beside)
                found = [place for place in places if place.is_file()]
                if len(found) > 1:  # another file may have the same name
                    found.sort(key=lambda p: sha256(p.read_bytes()).hexdigest() != file["sha256"])
                values[name] = str(found[0]) if found else str(places[1])
            try:
                params = Params(**values)
            except InputError:
                if not (told := {k: v for k, v in (options or {}).items() if k in READER_FIELDS}):
                    raise
                size = {"n_agents": None} if "network" in stored["files"] else {}
                params = Params(**values | told | size)
            if params.n_agents == params.supplied.size:  # so that other data can bring their own
                params = params.replace(n_agents=None)
            recipe = cls(
                params,
                stored["steps"],
                sorted(
                    ((float(c["t"]), dict(c["values"])) for c in stored["policy_changes"]),
                    key=lambda c: c[0],
                ),
                dict(stored["agent_classes"]),
                dict(stored["agent_parameters"]) | law_settings(stored.get("law", {})),
                stored.get("model_class"),
                stored.get("measures", ()),
                {name: code["sha256"] for name, code in stored.get("code", {}).items()},
                stored.get("office_class"),
                stored.get("panel"),
            )
            hashes = {name: file["sha256"] for name, file in stored["files"].items()}
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except (KeyError, TypeError, AttributeError, ValueError) as error:
            raise InputError(f"{path} is damaged: {type(error).__name__}: {error}.") from None
        for name, digest in hashes.items():
            if recipe.params.supplied.sha256.get(name) != digest:
                raise InputError(f"{values[name]} has changed since the run in {path}.")
        return recipe

    def manifest_bytes(self, notes: Sequence[str] = (), folder: Path = Path()) -> bytes:
        values, hashes = self.params.to_dict(), self.params.supplied.sha256
        ways = {name: manifest.seen_from(folder, values[name]) for name in hashes}
        settings = self.agent_parameters
        content = {
            "seed": self.params.seed,
            "steps": self.steps,
            "parameters": values | {k: ways[k] for k in ways if Path(values[k]).is_absolute()},
            "files": {name: {"path": ways[name], "sha256": hashes[name]} for name in hashes},
            "policy_changes": [{"t": t, "values": new} for t, new in self.policy_changes],
            "agent_classes": dict(self.agent_shares),
            "agent_parameters": {k: v for k, v in settings.items() if not is_of_law(k)},
            "model_class": self.model_class,
            "measures": list(self.measures),
            "code": {name: {"sha256": digest} for name, digest in self.code.items()},
            "notes": list(notes),
        }
        if self.office_class:
            content["office_class"] = self.office_class
        if self.panel:
            content["panel"] = self.panel
        version = 1
        if self.model_class or values.keys() & READER_FIELDS:
            version = 2
        if hashes or self.office_class or "network_directed" in values:
            version = 3
        if law := {plain(key): value for key, value in settings.items() if is_of_law(key)}:
            content["law"], version = law, 4
        return manifest.encode(manifest.header(FORMAT, version) | content)

    def parameters_under(self, office_class: str | None) -> dict[str, Any]:
        """Return the classes' parameters, less its office's that this other one lacks."""
        settings = dict(self.agent_parameters)
        if office_class or self.office_class:  # which wins over one that came by --set
            settings.pop("office_class", None)
        if not (office_class and self.office_class):
            return settings
        from ptm_abm.runs.building import loaded, setup_for

        setup = setup_for(
            *loaded(self.model_class, self.agent_shares or {"Filer": 1}, self.office_class)
        )
        return setup.under(_office(office_class), settings)

    def with_code(self) -> "Recipe":
        """Return it with the hashes of its classes' code, which must be those that it has."""
        if not (self.agent_shares or self.model_class or self.office_class):
            return self
        from ptm_abm.runs.building import loaded

        model_class, classes = loaded(self.model_class, self.agent_shares, None)
        names = [self.office_class, *(new.get("office_class") for _, new in self.policy_changes)]
        offices = [_office(name) for name in names if name]
        code = code_of([model_class, *classes.get("agent_class", ()), *offices])
        for name, digest in self.code.items():
            if code.get(name) != digest:
                raise InputError(
                    f"The code of {name} has changed since the run; to use it as it is now, "
                    "name your classes again with --agent-class, --office-class or --model-class."
                )
        return replace(self, code=code)

    def run(
        self,
        engine: str = "auto",
        progress: Callable[[], object] = lambda: None,
        watch: Callable[["TaxModel"], None] | None = None,
    ) -> Outcome:
        """Do the run, calling `progress` after each time unit. `watch` sees each row's model."""
        classes = self.agent_shares or self.model_class or self.office_class or watch
        if engine != "python" and not (self.policy_changes or self.agent_parameters or classes):
            run = simulate(self.params, self.steps, progress=progress, measures=self.measures)
            return Outcome(run.history, run.agents, run.absorbed_at, "compiled", True, self.params)

        from ptm_abm.assembly.assembly import assembly_of  # not before: Mesa is slow to import
        from ptm_abm.runs.recorder import Recorder
        from ptm_abm.runs.schedule import Driver
        from ptm_abm.runtime.notes import notes_in_place_of_warnings

        changes = [
            (t, {k: _office(v) if k == "office_class" else v for k, v in values.items()})
            for t, values in self.policy_changes
        ]
        with notes_in_place_of_warnings():
            model = self._model(engine)
            assembly, driver = assembly_of(model), Driver(model, changes)
            recorder = Recorder(model, self.measures, self.steps)
            if watch:
                watch(model)
            for _ in range(self.steps):
                if model.running:
                    driver.step()
                    recorder.note()
                    if watch:
                        watch(model)
                progress()
            return Outcome(
                pd.DataFrame(recorder.columns),
                model.agents_table(),
                model.absorbed_at,
                model.engine,
                assembly.is_the_papers,
                model.initial_params,
                model.policy_changes,
                assembly.notes(),
                assembly.why_python,
                assembly.remarks,
                law_settings(law) if (law := assembly.first_setup.law) else {},
            )

    def _model(self, engine: str) -> "TaxModel":
        from ptm_abm.model import KEYWORDS
        from ptm_abm.runs.building import build, loaded

        for name in self.agent_parameters:
            if name in KEYWORDS and name not in ("measures", "office_class"):
                raise InputError(f"{name} is the model's own keyword, not a parameter of an agent.")
        model_class, classes = loaded(self.model_class, self.agent_shares, self.office_class)
        keywords = dict(self.agent_parameters) | classes
        if engine != "auto":
            keywords["engine"] = engine
        seed_shared_generators(self.params.seed)
        return build(model_class, self.params, **keywords)


def code_of(classes: Sequence[type]) -> dict[str, str]:
    """Return the hashes of the user's code, or none if a notebook's class cannot be pickled."""
    try:
        return UserCode(classes, {}).sha256
    except InputError:
        return {}


def _office(name: str) -> type:
    from ptm_abm.office import TaxOffice

    return load_class("office_class", name, TaxOffice)
