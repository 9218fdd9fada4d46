"""A results folder is made to be published, so none of its files holds a full path.

Only what is written has the short names. A table that Python returns has the spec's own.
"""

import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

from ptm_abm.experiments.sweep.plan import Plan
from ptm_abm.runs import manifest

_ROOT = r"(?:/|[A-Za-z]:[\\/]|\\\\)"
_FOLDERS = re.compile(rf"""(?<=['"]){_ROOT}[^'"\n]*[\\/]|(?<![^\s(=]){_ROOT}\S+[\\/]""")


def full_paths(values: dict[str, Any]) -> dict[str, str]:
    """Return those of a point's values that are full paths."""
    return {
        name: value
        for name, value in values.items()
        if isinstance(value, str) and Path(value).is_absolute() and Path(value).name
    }


def short_names(folder: Path, plan: Plan) -> dict[str, str]:
    """A data file goes by the way from the folder. Any other goes by the end of its path."""
    given = {path for point in plan.points.values() for path in full_paths(point.shown).values()}
    paths = {path for path in given if os.path.exists(path)}  # noqa: PTH110 - it never raises
    paths |= {name for name in plan.files if Path(name).is_absolute()}
    names = {path: _end_of(path, paths) for path in paths}
    for path in paths & plan.files.keys():
        if _are_near(Path(path), folder):
            names[path] = manifest.seen_from(folder, path)
    return names


def spec_record(folder: Path, plan: Plan) -> dict[str, Any]:
    """Return a manifest's key "spec", from which `ptm pack` gives the spec back."""
    spec = plan.spec
    if spec.written is None:
        return {}
    content = manifest.renamed(spec.written, short_names(folder, plan))
    content = manifest.with_texts(content, _without_folders)
    record = {"content": content}
    has_files = plan.files or plan.code.sources or "uncertain_from" in content
    if has_files and _are_near(spec.home, folder):
        record["folder"] = manifest.seen_from(folder, str(spec.home))
    return {"spec": record}


def _without_folders(text: str) -> str:
    return Path(text).name if Path(text).is_absolute() and os.path.exists(text) else text  # noqa: PTH110


def _are_near(path: Path, folder: Path) -> bool:
    """A way that leads through the root would spell the whole path out."""
    return path.resolve().parts[:2] == folder.resolve().parts[:2]


def failures_table(failures: list[dict[str, Any]]) -> pd.DataFrame:
    """An error may name any file, and its traceback names those of the code: keep just names."""
    rows = [
        failure | {key: _FOLDERS.sub("", failure[key]) for key in ("error", "traceback")}
        for failure in failures
    ]
    return pd.DataFrame(rows, dtype=object)


def _end_of(path: str, paths: set[str]) -> str:
    """Return the file's name, with as many folders as tell it from the others."""
    parts, others = Path(path).parts, {Path(other).parts for other in paths}
    others.remove(parts)
    kept = 1
    while any(other[-kept:] == parts[-kept:] for other in others):
        kept += 1
    return Path(*parts[-kept:]).as_posix()
