"""Question: a study's spec, which is a sweep's with a few keys of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

from ptm_abm.errors import InputError, brief, did_you_mean, whole_number
from ptm_abm.experiments.studies.wording import listed
from ptm_abm.experiments.sweep.spec import (
    COMMON_KEYS,
    Source,
    Spec,
    check_spec,
    check_stays_fixed,
    ranges_of,
    read,
    table_of,
    values_of,
)
from ptm_abm.experiments.sweep.written import to_keep
from ptm_abm.params import FIELDS
from ptm_abm.settings.owner import layered

_OF_CASES = (
    *("cases", "reform_at", "reform_years", "audit_cost", "discount"),
    *("uncertain", "uncertain_from", "samples"),
)
KEYS = {
    "compare": _OF_CASES,
    "marginal": _OF_CASES,
    "threshold": ("vary", "ended", "seeds_from"),
    "optimize": ("vary", "maximize", "minimize", "limits", "audit_cost", "samples", "seeds_from"),
    "sensitivity": ("vary", "measure", "audit_cost", "samples", "seeds_from"),
    "calibrate": ("vary", "observed", "audit_cost", "samples", "seeds_from"),
}
_OWN_KEYS = {key for keys in KEYS.values() for key in keys}
_REPLICATES = {"optimize": 30, "sensitivity": 1, "calibrate": 30}  # the others have 40
_IN_A_WORLD = 4


@dataclass(frozen=True)
class Question:
    kind: str
    spec: Spec
    own: dict[str, Any]
    """The keys that a sweep does not have, as they were written."""
    has_horizon: bool
    """Whether `steps` was given."""
    has_worlds: bool

    def table(self, key: str, example: str) -> dict[str, Any]:
        """Return a table that the study cannot do without."""
        read_table = ranges_of if key in ("vary", "uncertain") else table_of
        if not (found := read_table(f"[{key}]", self.own.get(key, {}))):
            raise InputError(f"{self.kind} needs [{key}], with a line such as {example}.")
        if key in ("vary", "uncertain"):
            check_stays_fixed(self.spec.fixed, f"[{key}]", found)
        return found


def read_question(kind: str, source: Source, options: Mapping[str, Any]) -> Question:
    """`options` have the form of a spec, and win over it."""

    def check(written: Mapping[str, Any], home: Path) -> Question:
        content = {**written, **options}
        for key in {"fixed", "vary"} & options.keys():
            read_table = ranges_of if key == "vary" else values_of
            content[key] = layered(read_table(f"[{key}]", written.get(key, {})), options[key])
        for key in content:
            _check_key(kind, key)
        kept = to_keep(content, source)
        own = {key: content.pop(key) for key in KEYS[kind] if key in content and key != "cases"}
        has_worlds = "uncertain" in own or "uncertain_from" in own
        if "cases" in KEYS[kind] and "samples" in own and not has_worlds:
            raise InputError("samples is the number of worlds; add [uncertain], or use replicates.")
        content.setdefault("replicates", _IN_A_WORLD if has_worlds else _REPLICATES.get(kind, 40))
        spec = check_spec(content, home)
        own |= _reform(kind, own, spec.steps)
        if "reform_at" in own:
            spec = check_spec({"burn_in": (own["reform_at"] + spec.steps) // 2} | content, home)
        if spec.replicates < 2 and kind != "sensitivity":
            raise InputError("replicates=1 is too few: an interval takes at least 2.")
        return Question(kind, replace(spec, written=kept), own, "steps" in content, has_worlds)

    return read(source, check)


def _reform(kind: str, own: dict[str, Any], steps: int) -> dict[str, int]:
    """Return `reform_at` and `reform_years` as far as the question has them, checked."""
    if "reform_at" not in own:
        if kind == "marginal" or "reform_years" in own:
            who = "marginal" if kind == "marginal" else "reform_years"
            raise InputError(
                f"{who} needs reform_at, the steps for which every case follows the first, as in "
                "reform_at = 10, above the first [section]."
            )
        return {}
    at = whole_number("reform_at", own["reform_at"], 0, steps - 1)
    if kind == "compare" and "reform_years" not in own:
        return {"reform_at": at}
    years = whole_number("reform_years", own.get("reform_years", 1), 1, steps - at)
    return {"reform_at": at, "reform_years": years}


def _check_key(kind: str, key: Any) -> None:
    allowed = (*KEYS[kind], *COMMON_KEYS)
    if key in allowed:
        return
    if key in FIELDS:
        raise InputError(f"{key} is a parameter of the model; put it under [fixed].")
    if key in _OWN_KEYS:
        others = listed(other for other, keys in KEYS.items() if key in keys)
        raise InputError(f"{key} is a key of {others}, not of {kind}.")
    hint = did_you_mean(key, allowed) or f" The keys are {', '.join(allowed)}."
    raise InputError(f"{brief(key)} is not a key of {kind}.{hint}")


def number(name: str, value: Any) -> float:
    """Return the value as a float, or refuse it."""
    real = isinstance(value, Real) and not isinstance(value, bool)
    if not (real and abs(value) < 1e300):
        raise InputError(f"{name}={brief(value)} is not allowed: it must be a number.")
    return float(value)


def numbers(place: str, given: Any, keys: tuple[str, ...], example: str) -> dict[str, float]:
    """Return a table of numbers that has some of these keys, and no other."""
    if not (isinstance(given, Mapping) and given and given.keys() <= set(keys)):
        raise InputError(f"{place}={brief(given)} must have the form {example}.")
    return {key: number(f"{place}: {key}", value) for key, value in given.items()}
