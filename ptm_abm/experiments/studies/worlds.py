"""Worlds: draws of what is uncertain. All the cases of a comparison are run in each."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy

from ptm_abm import files
from ptm_abm.errors import InputError, brief, whole_number
from ptm_abm.experiments.studies.cases import sets
from ptm_abm.experiments.studies.folder import FORMAT, FORMAT_VERSION, REGION
from ptm_abm.experiments.studies.question import Question, numbers
from ptm_abm.experiments.studies.space import Space
from ptm_abm.experiments.studies.stage import Stage
from ptm_abm.experiments.studies.wording import listed
from ptm_abm.experiments.sweep.spec import MAX_POINTS, MAX_RUNS, Spec, table_of
from ptm_abm.params import FIELDS
from ptm_abm.runs import manifest
from ptm_abm.settings.owner import LAW, layered

_RANGE = "{ low = 0.3, high = 0.5 }"


class Worlds:
    """They are a Latin hypercube: each range and each list is covered evenly, and independently."""

    def __init__(self, question: Question, cases: list[dict[str, Any]]) -> None:
        own, spec = question.own, question.spec
        most = min(MAX_POINTS, MAX_RUNS // spec.replicates) // len(cases)
        count = whole_number("samples", own.get("samples", 100), 2, most)
        given = question.table("uncertain", f"fine_rate = {_RANGE}") if "uncertain" in own else {}
        self._fits: list[dict[str, Any]] = [{}]
        self._calibration: dict[str, Any] | None = None
        self.settings: dict[str, Any] = {"samples": count}
        if "uncertain_from" in own:
            self._read(own["uncertain_from"], spec.home)
        self.names = [*given, *self._fits[0]]
        # A calibration tells what holds today, so a later case may change that.
        self._cases = [(c, {k for k in self.names if sets(c, k, spec.home)}) for c in cases]
        changed = [name for name in self.names if any(name in own for _, own in self._cases)]
        setters = [("[fixed]", spec.fixed), ("the first case", self._cases[0][1])]
        _refuse(self._fits[0], "in the calibration", [*setters, ("[uncertain]", given)])
        _refuse(given, "uncertain", [setters[0], ("a case", changed)])

        ends = {k: _ends(k, v) for k, v in given.items() if isinstance(v, Mapping)}
        lists = {k: _choices(k, v) for k, v in given.items() if k not in ends}
        fixed = spec.fixed | self._fits[0] | {k: v[0] for k, v in lists.items()} | cases[0]
        choices = [{name: each} for name in lists for each in lists[name]] or [{}]
        spaces = [_space(replace(spec, fixed=fixed | c), ends, c) for c in choices if ends]
        for k, same in enumerate(zip(*(each.ranges for each in spaces), strict=True)):
            spaces[0].ranges[k] = max(same, key=lambda r: r.step)  # one choice may need whole ones
        ranges = spaces[0] if spaces else None
        self.notes = ranges.notes if ranges else []
        if changed:
            self.notes.append(f"A world's {listed(changed)} is the one before any change.")

        unit = scipy.stats.qmc.LatinHypercube(len(given) + 1, rng=spec.seed).random(count)
        for name in lists:
            if len(lists[name]) > count:
                raise InputError(f"[uncertain] {name} has more choices than samples={count}.")
        self.values = ranges.cases(unit[:, : len(ends)]) if ranges else [{} for _ in unit]
        for world, (*rest, last) in zip(self.values, unit[:, len(ends) :], strict=True):
            world |= {k: v[int(u * len(v))] for (k, v), u in zip(lists.items(), rest, strict=True)}
            world |= self._fits[int(last * len(self._fits))]
        self._ends = ends

    def with_cases(self) -> list[dict[str, Any]]:
        """Return each case in each world. What a case sets wins, however it is written."""
        return [
            layered({k: v for k, v in world.items() if not (k in own and LAW in case)}, case)
            for world in self.values
            for case, own in self._cases
        ]

    def described(self, shown: pd.DataFrame) -> dict[str, str]:
        """Say what each may be. `shown` has the worlds as tables show them."""
        words = {name: listed(sorted(set(map(str, shown[name]))), "or") for name in self.names}
        words |= {name: "from {} to {}".format(*ends) for name, ends in self._ends.items()}
        return words | dict.fromkeys(self._fits[0], "as calibrated")

    def doubts(self, plan: Stage) -> list[str]:
        """Warn if the baseline is not the model that was calibrated."""
        if self._calibration is None:
            return []
        theirs, ours = self._calibration["fixed"], next(iter(plan.points.values())).shown
        shared = set(self._calibration["files"].values()) & set(plan.files.values())

        def value(values: dict[str, Any], hashes: dict[str, str], name: str) -> Any:
            found = values.get(name, FIELDS[name].default if name in FIELDS else "its default")
            return "the same file" if hashes.get(found) in shared else found

        return [
            f"The calibration had {name}={was}, but here it is "
            f"{'uncertain' if name in self.names else now}, so these worlds may not fit its data."
            for name in theirs | ours
            if name not in (*self._fits[0], "engine")
            and (
                (was := value(theirs, self._calibration["files"], name))
                != (now := value(ours, plan.files, name))
                or name in self.names
            )
        ]

    def _read(self, given: Any, home: Path) -> None:
        if not isinstance(given, str | os.PathLike):
            raise InputError(f"uncertain_from={brief(given)} must be the folder of a calibration.")
        folder, start = home / Path(given).expanduser(), f"uncertain_from={brief(os.fspath(given))}"
        if not (folder / manifest.MANIFEST).is_file():
            raise InputError(f"{start}: {folder} holds no study. Run calibrate with it as --out.")
        stored = manifest.read(folder / manifest.MANIFEST, FORMAT, FORMAT_VERSION)
        try:
            question = stored["question"]
            if question["study"] != "calibrate":
                raise InputError(f"{start} holds a study of {question['study']}, not calibrate.")
            if not (folder / REGION).is_file():
                why = "nothing fitted" if stored["status"] == "complete" else "it is unfinished"
                raise InputError(f"{start} has no {REGION}, as when {why}.")
            self._calibration = {key: dict(question[key]) for key in ("fixed", "files")}
            names = [each["name"] for each in question["vary"]]
        except (KeyError, TypeError) as error:
            raise InputError(f"{folder / manifest.MANIFEST} is damaged: {error!r}.") from None
        text = files.read_text(folder / REGION)
        try:
            region = pd.read_csv(StringIO(text))
            whole = list(region) == names and isinstance(region.index, pd.RangeIndex)
            whole = whole and len(region) > 0 and bool(np.isfinite(region.to_numpy(float)).all())
        except ValueError:
            whole = False
        if not whole:
            raise InputError(
                f"{folder / REGION} must have numbers under {', '.join(names)}, as calibrate wrote "
                "it; the same calibrate command writes it again."
            )
        self._fits = region.to_dict("records")
        self.settings["uncertain_from"] = {"parameters": names, "sha256": region_digest(region)}


def region_digest(region: pd.DataFrame) -> str:
    return hashlib.sha256(repr(region.to_dict("records")).encode()).hexdigest()


def _space(spec: Spec, ends: dict[str, Any], choice: dict[str, Any]) -> Space:
    try:
        return Space(spec, ends)
    except InputError as error:
        words = str(error).replace("[vary]", "[uncertain]")
        words = words.replace("use compare for it", "list its choices")
        for name, value in choice.items():
            words = f"All values must suit every choice, but with {name}={brief(value)}: {words}"
        raise InputError(words) from None


def _refuse(names: Mapping[str, Any], what: str, others: list[tuple[str, Any]]) -> None:
    for place, values in others:
        if both := [name for name in names if name in values]:
            raise InputError(
                f"{both[0]} is {what}, and {place} sets it too; keep one. All cases share a world."
            )


def _ends(name: str, given: Mapping[str, Any]) -> list[Any]:
    place = f"[uncertain] {name}"
    if len(numbers(place, table_of(place, given), ("low", "high"), _RANGE)) < 2:
        raise InputError(f"{place} needs both ends, as in {_RANGE}.")
    return [given["low"], given["high"]]


def _choices(name: str, given: Any) -> list[Any]:
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if isinstance(given, str) or not isinstance(given, Sequence) or len(given) < 2:
        raise InputError(
            f"[uncertain] {name}={brief(given)} must be a range such as {_RANGE}, or a list of two "
            "or more choices. What is known goes under [fixed]."
        )
    return list(given)
