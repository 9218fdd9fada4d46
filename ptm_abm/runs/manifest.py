"""What every manifest.json has in common: its format, its version, and the packages used."""

import json
import os
import platform
import re
from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from ptm_abm import __version__, files
from ptm_abm.errors import InputError, brief

MANIFEST = "manifest.json"
_PACKAGES = ("mesa", "numba", "numpy", "scipy", "networkx", "pandas")


def header(kind: str, format_version: int) -> dict[str, Any]:
    """Return the keys that start a manifest of this kind."""
    versions = {"ptm_abm": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in _PACKAGES}
    return {"format": kind, "format_version": format_version, "versions": versions}


def encode(manifest: dict[str, Any]) -> bytes:
    return (json.dumps(manifest, indent=2, default=repr) + "\n").encode()


def seen_from(folder: Path, file: str) -> str:
    """Return the way from the results to a file, since a full path would be published."""
    path = Path(file).expanduser().resolve()
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # it is on another drive
        return path.name


def with_texts(content: Any, change: Callable[[str], str]) -> Any:
    """Return text, a table, or a dict or list of such, with each text changed; keys too."""
    within = partial(with_texts, change=change)
    if isinstance(content, str):
        return change(content)
    if isinstance(content, dict):
        return {within(key): within(value) for key, value in content.items()}
    if type(content) in (list, tuple):
        return type(content)(map(within, content))
    if isinstance(content, pd.DataFrame):
        content = content.copy()
        for name in content.select_dtypes(exclude="number"):
            content[name] = pd.Series(map(within, content[name]), content.index, dtype=object)
    return content


def renamed(content: Any, names: Mapping[str, str]) -> Any:
    """Return it with these files' new names, wherever a text has an old one."""
    if not names:
        return content
    pattern = re.compile("|".join(map(re.escape, sorted(names, key=len, reverse=True))))
    return with_texts(content, partial(pattern.sub, lambda old: names[old[0]]))


def read(path: Path, kind: str, newest_version: int) -> dict[str, Any]:
    """Return the manifest at `path`, if it is of this kind and this release can read it."""
    try:
        manifest = json.loads(files.read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not a readable manifest: {error}.") from None
    found = manifest.get("format") if isinstance(manifest, dict) else None
    if found != kind:
        raise InputError(f"{path} has the format {brief(found)}, not {kind!r}.")
    if manifest.get("format_version") not in range(1, newest_version + 1):
        raise InputError(
            f"{path} has format_version {brief(manifest.get('format_version'))}; this release "
            f"reads up to {newest_version}, so upgrade ptm_abm."
        )
    return manifest


def first_release(folder: Path) -> str:
    """Return the release that made the first runs in a sweep's or a study's folder."""
    try:
        stored = json.loads(files.read_text(folder / MANIFEST))
        if stored["status"] == "unfinished" and not (folder / "journal.txt").stat().st_size:
            return __version__
        return str([*stored["earlier_versions"], stored["versions"]][0]["ptm_abm"])
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return __version__  # a new folder, or one that says what is wrong when it is opened
