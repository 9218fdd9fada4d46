"""Spec: a sweep as its author wrote it, read from TOML or a dict, with its layout checked."""

import itertools
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ptm_abm import files
from ptm_abm.core.accounts import check_measures
from ptm_abm.errors import InputError, brief, did_you_mean, whole_number
from ptm_abm.experiments.sweep.written import to_keep
from ptm_abm.limits import MAX_STEPS
from ptm_abm.params import FIELDS
from ptm_abm.runs.manifest import first_release
from ptm_abm.settings import toml
from ptm_abm.settings.owner import LAW, dotted, plain
from ptm_abm.settings.setup import without_model

MAX_POINTS = 100_000
MAX_RUNS = 1_000_000
SETTINGS = ("steps", "burn_in", "replicates", "seed", "time_series", "theory")
CLASS_KEYS = ("agent_class", "model_class", "office_class")
COMMON_KEYS = (*SETTINGS, *CLASS_KEYS, "measures", "fixed")
_TOP_KEYS = (*COMMON_KEYS, "grid", "cases")
_RANGE_KEYS = ("start", "stop", "num", "step")

Source = str | os.PathLike[str] | Mapping[str, Any]
Checked = TypeVar("Checked")


@dataclass(frozen=True)
class Spec:
    steps: int
    burn_in: int
    """Means are over the steps after this one."""
    replicates: int
    seed: int
    time_series: int
    """Keep every so many steps of each run, or none at 0."""
    theory: bool
    measures: tuple[str, ...]
    fixed: dict[str, Any]
    grid: dict[str, list[Any]]
    cases: list[dict[str, Any]]
    home: Path
    """The folder in which the spec's files and modules are looked for."""
    tie_weights_named: bool = True
    """Whether the name of a network object covers its weights. Before 0.3.0 it did not."""
    written: dict[str, Any] | None = None
    """Its content as it was given, if a manifest may keep that."""

    def for_folder(self, out: str | os.PathLike[str] | None) -> "Spec":
        """Return the spec, naming networks as the release did that made the folder's first runs."""
        if out is None:
            return self
        release = first_release(Path(out).expanduser())
        return replace(self, tie_weights_named=not release.startswith(("0.1.", "0.2.")))

    def combinations(self) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
        """Yield each case, alone and with each point of the grid; the last key changes fastest."""
        for case, *values in itertools.product(self.cases or [{}], *self.grid.values()):
            yield case, case | dict(zip(self.grid, values, strict=True))


def read_spec(source: Source) -> Spec:
    """Read a TOML file, or take a dict of the same form."""

    def check(content: Mapping[str, Any], home: Path) -> Spec:
        return replace(check_spec(content, home), written=to_keep(content, source))

    return read(source, check)


def read(source: Source, check: Callable[[Mapping[str, Any], Path], Checked]) -> Checked:
    """Return what `check` makes of the content and of the folder that it is in."""
    if isinstance(source, Mapping):
        return check(source, Path.cwd())
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"spec={brief(source)} must be the path of a TOML file, or a dict.")
    path = Path(source).expanduser()
    text = files.read_text(path)
    try:
        if not (content := toml.parse(text)):
            raise InputError("it is empty; a spec has settings such as steps = 1000, and a [grid].")
        return check(content, path.resolve().parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _check_keys(content: Mapping[str, Any]) -> None:
    for key, value in content.items():
        if key in (*FIELDS, LAW) and key not in SETTINGS:
            raise InputError(f"{key} is a parameter of the model; put it under [fixed] or [grid].")
        if key not in _TOP_KEYS:
            hint = did_you_mean(key, [*_TOP_KEYS, *FIELDS])
            hint = hint or f" The keys are {', '.join(_TOP_KEYS)}."
            raise InputError(f"{brief(key)} is not a key of a spec.{hint}")
        if key in SETTINGS and isinstance(value, str):
            raise InputError(f"{key}={brief(value)} is text; write its value without quotes.")


def check_spec(content: Mapping[str, Any], home: Path) -> Spec:
    _check_keys(content)
    classes = {key: content[key] for key in CLASS_KEYS if key in content}
    fixed = values_of("[fixed]", content.get("fixed", {}))
    grid = {k: _axis(k, v) for k, v in ranges_of("[grid]", content.get("grid", {})).items()}
    listed = content.get("cases", [])
    if not isinstance(listed, list | tuple) or ("cases" in content and not listed):
        raise InputError("cases must be a list of tables; start each with the line [[cases]].")
    cases = [values_of("[[cases]]", case) for case in listed]
    if both := sorted(classes.keys() & fixed.keys()):
        raise InputError(f"{both[0]} is both at the top and under [fixed]; keep one.")
    for place, table in (("[fixed]", classes | fixed), *(("[[cases]]", case) for case in cases)):
        if both := sorted(table.keys() & grid.keys()):
            raise InputError(f"{both[0]} is under both [grid] and {place}; keep one.")
    check_stays_fixed(fixed, "[grid]", grid)

    steps = whole_number("steps", content.get("steps", 1000), 1, MAX_STEPS)
    replicates = whole_number("replicates", content.get("replicates", 10), 1, MAX_RUNS)
    points = max(1, len(cases)) * math.prod(map(len, grid.values()))
    if points > MAX_POINTS or points * replicates > MAX_RUNS:
        raise InputError(
            f"the sweep has {points:,} points and {points * replicates:,} runs; "
            f"the limits are {MAX_POINTS:,} and {MAX_RUNS:,}."
        )
    series, theory = content.get("time_series", False), content.get("theory", True)
    if not isinstance(theory, bool):
        raise InputError(f"theory={brief(theory)} is not allowed: it must be true or false.")
    if not isinstance(series, bool):
        series = whole_number("time_series", series, 1, MAX_STEPS)
    return Spec(
        steps=steps,
        burn_in=whole_number("burn_in", content.get("burn_in", steps // 2), 0, steps - 1),
        replicates=replicates,
        seed=whole_number("seed", content.get("seed", 0), 0, 2**64 - 1),
        time_series=int(series),
        theory=theory,
        measures=check_measures(content.get("measures", ())),
        fixed=classes | fixed,
        grid=grid,
        cases=cases,
        home=home,
    )


def check_stays_fixed(fixed: Mapping[str, Any], place: str, varied: Mapping[str, Any]) -> None:
    """Refuse to fix a setting for one owner, while its plain name varies it for all."""
    for key in fixed:
        if "." in key and plain(key) in varied:
            raise InputError(
                f"{key} under [fixed] would never run, since {plain(key)} under {place} sets "
                "every owner; keep one, or name the owner there too."
            )


def table_of(place: str, table: Any) -> dict[str, Any]:
    if not (isinstance(table, Mapping) and all(isinstance(key, str) for key in table)):
        raise InputError(f"{place} must be a table of names and values, not {brief(table)}.")
    for key in table:
        if key in SETTINGS:
            raise InputError(
                f"{key} is under {place}, but is one setting for the whole sweep; "
                "move it to the top, above the first [section]."
            )
    return dict(table)


def values_of(place: str, table: Any) -> dict[str, Any]:
    """Return a table of settings, each with a value."""
    return without_model(dotted(table_of(place, table), lambda value: True))


def ranges_of(place: str, table: Any) -> dict[str, Any]:
    """Return a table of settings, each with a list of values or a table that gives their range."""
    return without_model(dotted(table_of(place, table), lambda value: not np.isscalar(value)))


def _axis(name: str, given: Any) -> list[Any]:
    if isinstance(given, Mapping) and name not in CLASS_KEYS:
        return _range(name, given)
    if isinstance(given, str) or not (isinstance(given, Sequence) or np.ndim(given) > 0):
        raise InputError(
            f"[grid] {name}={brief(given)} must be a list, or a range such as "
            "{ start = 0, stop = 1, num = 11 }; a single value goes under [fixed]."
        )
    if not 1 <= len(given) <= MAX_POINTS:
        raise InputError(f"[grid] {name} has {len(given):,} values; it needs 1 to {MAX_POINTS:,}.")
    return [_clean(value) for value in given]


def _range(name: str, given: Mapping[str, Any]) -> list[Any]:
    """Return evenly spaced values with both ends, worked out in exact fractions."""
    for key, value in given.items():
        if key not in _RANGE_KEYS:
            hint = did_you_mean(key, _RANGE_KEYS) or " It has start, stop, and num or step."
            raise InputError(f"[grid] {name}: {brief(key)} is not a key of a range.{hint}")
        number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
        if not (number and abs(value) < 1e300):
            raise InputError(f"[grid] {name}: {key}={brief(value)} must be a number.")
    if given.keys() not in ({"start", "stop", "num"}, {"start", "stop", "step"}):
        raise InputError(f"[grid] {name}: a range needs start, stop, and one of num and step.")
    exact = {key: Fraction(str(_clean(value))) for key, value in given.items()}
    span = exact["stop"] - exact["start"]
    if "num" in given:
        gaps = whole_number(f"[grid] {name}: num", given["num"], 2 if span else 1, MAX_POINTS) - 1
    else:
        ratio = span / exact["step"] if exact["step"] else Fraction(-1)
        if ratio.denominator != 1 or not 0 <= ratio < MAX_POINTS:
            raise InputError(
                f"[grid] {name}: step={given['step']} must lead from start to stop in a whole "
                f"number of steps, fewer than {MAX_POINTS:,}."
            )
        gaps = int(ratio)
    values = [exact["start"] + span * Fraction(k, gaps or 1) for k in range(gaps + 1)]
    whole = not any(isinstance(v, float) for v in given.values())
    whole = whole and all(value.denominator == 1 for value in values)
    return [int(value) if whole else float(value) for value in values]


def _clean(value: Any) -> Any:
    """Return 0.3 for the 0.30000000000000004 that `numpy.linspace` makes."""
    if isinstance(value, np.generic):
        value = float(str(value)) if isinstance(value, np.floating) else value.item()
    if isinstance(value, float) and math.isclose(
        short := float(f"{value:.12g}"), value, rel_tol=1e-14
    ):
        return short
    return value
