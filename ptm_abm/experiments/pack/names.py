"""The names that a pack gives to files. It keeps a spec's own, since the tables show them."""

import csv
import io
import os
import re
from pathlib import PureWindowsPath
from typing import Any

from ptm_abm import files
from ptm_abm.experiments.pack.stored import Stored
from ptm_abm.experiments.sweep.folder import RUNS
from ptm_abm.experiments.sweep.written import entries

_PORTABLE = re.compile(r"(\./|\.\./)*(?!~)((?!\.\./)[^/\\:]+/)*[^/\\:]+")


def last_name(path: str) -> str:
    return PureWindowsPath(path).name  # which splits at either kind of slash


def is_full(text: Any) -> bool:
    return (
        isinstance(text, str) and re.match(r"(~?/|[A-Za-z]:[\\/]|\\\\).*[^\\/]", text) is not None
    )


def steps_up(name: str) -> int:
    return name.split("/").count("..")


def new_names(stored: Stored) -> dict[str, str]:
    """Return a name for each path that would lead out of the pack, or tell of her machine."""
    names: dict[str, str] = {}
    for _, value in entries(stored.manifest):
        if is_full(value) and os.path.exists(value):  # noqa: PTH110 - it never raises
            names[value] = last_name(value)

    in_tables, taken = _full_paths_in_runs(stored), set(stored.data)
    for name in stored.data:
        # A manifest of 0.3.0 has the way from the folder, and its tables have the full path.
        ending = "/" + name.replace("../", "")
        aliases = [path for path in in_tables if path.replace("\\", "/").endswith(ending)]
        if stored.spec is None or aliases or not _PORTABLE.fullmatch(name):
            new, count = f"data/{last_name(name)}", 1
            while new in taken - {name}:
                count += 1
                new = f"data/{count}/{last_name(name)}"
            taken.add(new)
            names |= dict.fromkeys([name, *aliases], new)
    return names


def _full_paths_in_runs(stored: Stored) -> set[str]:
    if stored.spec is None:
        return set()
    rows = csv.DictReader(io.StringIO(files.read_text(stored.folder / RUNS)))
    return {row[key] for row in rows for key in ("network", "income") if is_full(row.get(key))}
