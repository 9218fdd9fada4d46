"""Stored: what a results folder says of how it was made."""

import ast
import csv
import io
import itertools
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ptm_abm import files
from ptm_abm.errors import InputError
from ptm_abm.experiments.studies import folder as study
from ptm_abm.experiments.sweep import folder as sweep
from ptm_abm.experiments.sweep.spec import SETTINGS
from ptm_abm.experiments.sweep.written import entries, law_as_in_toml
from ptm_abm.runs import manifest, recipe

_NEWEST = {each.FORMAT: each.FORMAT_VERSION for each in (recipe, sweep, study)}


@dataclass(frozen=True)
class Stored:
    folder: Path
    manifest: dict[str, Any]
    command: str
    """The words after `ptm`, such as "study compare"."""
    spec: dict[str, Any] | None
    """A run has none, since its manifest repeats it."""
    data: dict[str, str]
    """The SHA-256 of each data file, under the name that the manifest has for it."""
    modules: dict[str, str]
    """That of each of the user's modules."""


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / manifest.MANIFEST
    if not path.is_file():
        raise InputError(
            f"{folder} has no {manifest.MANIFEST}; give the folder of a run, a sweep or a study."
        )
    try:
        kind = json.loads(files.read_text(path))["format"]
        newest = _NEWEST[kind]
    except (json.JSONDecodeError, RecursionError, KeyError, TypeError):
        raise InputError(f"{path} is not the manifest of a run, a sweep or a study.") from None
    return manifest.read(path, kind, newest)


def read_stored(folder: Path) -> Stored:
    stored = read_manifest(folder)
    if stored.get("status", "complete") != "complete":
        raise InputError(f"{folder} is not complete ({stored['status']}); give its command again.")
    made = stored.get("question", stored)
    code = {name: _digest(value) for name, value in made.get("code", {}).items()}
    for name in code:
        if ":" in name.partition("=")[0]:
            raise InputError(
                f"The class {name} was written in a script or a notebook, so no file holds it. "
                "Put it in a module of its own, and run again."
            )
    modules = {name: digest for name, digest in code.items() if "=" not in name}
    if stored["format"] == recipe.FORMAT:
        _refuse_objects(stored["parameters"])
        _refuse_unknown_code(stored, modules)
        data = {file["path"]: file["sha256"] for file in stored["files"].values()}
        return Stored(folder, stored, "run", None, data, modules)

    if "spec" in stored:
        spec = stored["spec"]["content"]
    else:
        spec = _study_spec(made) if "question" in stored else _sweep_spec(made, folder)
        _refuse_objects(spec)
        lost = [name.partition("=")[0] for name in code if "=" in name]
        lost += [key for key in ("uncertain_from", "uncertain", "seeds_from") if key in made]
        if lost:
            raise InputError(
                f"{folder} does not hold its spec, and shows {lost[0]} only as words. Give its "
                "command again with a TOML spec, which records that and does no run twice."
            )
    command = f"study {made['study']}" if "question" in stored else "sweep"
    data = {name: _digest(value) for name, value in made["files"].items()}
    return Stored(folder, stored, command, spec, data, modules)


def _digest(value: Any) -> str:
    return value if isinstance(value, str) else value["sha256"]


def _refuse_objects(values: dict[str, Any]) -> None:
    for key, value in entries(values):
        if key in ("network", "income") and str(value).startswith("<"):
            raise InputError(
                f"{key} was {value}, which no file holds. Save it as a file, and run with that."
            )


def _refuse_unknown_code(run: dict[str, Any], modules: dict[str, str]) -> None:
    for name in (*run["agent_classes"], run.get("model_class"), run.get("office_class")):
        module = (name or "").rpartition(":")[0].removesuffix(".py")
        if module and not (module.startswith("ptm_abm.") or modules):
            raise InputError(
                f"The manifest has no fingerprint of {name}, so its code may have changed. "
                "Pack the folder that `ptm run --repeat` makes of this one."
            )


# A manifest has no spec if a release before 0.4.0 wrote it, or if Python gave objects. Then the
# spec is made from the values that the manifest shows.


def _sweep_spec(made: dict[str, Any], folder: Path) -> dict[str, Any]:
    swept, points = made["swept"], made["points"]
    summary = list(csv.DictReader(io.StringIO(files.read_text(folder / sweep.SUMMARY))))
    cases = [_values(dict(zip(swept, point, strict=True))) for point in points]
    if "name" in summary[0] and "name" not in (*swept, *made["fixed"]):
        labels = [{"name": row["name"] or None} for row in summary]
        cases = [_values(label) | case for label, case in zip(labels, cases, strict=True)]
    axes = [list(dict.fromkeys(values)) for values in zip(*points, strict=True)]
    first = itertools.islice(itertools.product(*axes), len(points) + 1)
    if list(map(list, first)) == points and all(list(case) == swept for case in cases):
        grid = {k: [_value(k, v) for v in axis] for k, axis in zip(swept, axes, strict=True)}
        return _common(made) | {"grid": grid}
    return _common(made) | {"cases": cases}


def _study_spec(made: dict[str, Any]) -> dict[str, Any]:
    others = ("study", "files", "code", "cases", "vary", "fixed", "measures", *SETTINGS)
    spec = _common(made) | {k: v for k, v in made.items() if k not in others and v is not None}
    for case in made.get("cases", ()):
        own = {name: value for name, value in case["values"].items() if name not in made["fixed"]}
        spec.setdefault("cases", []).append({"name": case["name"]} | _values(own))
    for each in made.get("vary", ()):
        kind = int if each["step"] else float
        spec.setdefault("vary", {})[each["name"]] = [kind(each["low"]), kind(each["high"])]
    return spec


def _common(made: dict[str, Any]) -> dict[str, Any]:
    spec = {name: made[name] for name in SETTINGS} | {"time_series": made["time_series"] or False}
    if made.get("measures"):  # a key that 0.1.0 would refuse
        spec["measures"] = made["measures"]
    return spec | {"fixed": _values(made["fixed"])}


def _values(shown: dict[str, Any]) -> dict[str, Any]:
    return {name: _value(name, value) for name, value in shown.items() if value is not None}


def _value(name: str, shown: Any) -> Any:
    """Undo `mix_name`, and `cell` for a law."""
    if name in ("law.brackets", "law.private") and str(shown).startswith(("{", "(", "[")):
        return law_as_in_toml(ast.literal_eval(shown), name)
    if name != "agent_class" or "=" not in shown:
        return shown
    return {cls: float(share) for cls, share in (part.split("=") for part in shown.split())}
