"""A panel as a file: CSV, Stata's own format, or Parquet."""

import os
import re
import tempfile
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ptm_abm.errors import InputError, brief
from ptm_abm.files.writing import write_together
from ptm_abm.panel.recording import MEANINGS, as_array

FORMATS = ("csv", "dta", "parquet")
_LONGEST_NAME, _LONGEST_LABEL = 32, 80
_RESERVED = re.compile(r"_.*|\d.*|str(\d+|L)|byte|int|long|float|double|if|in|using|with|")


def write(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a panel as .csv, .dta or .parquet, by the path's ending: whole, or not at all.

    For Stata, each name is made one that it takes, each variable has a label, and what is
    infinite, as `years_since_audit` is before the first audit, is a missing value.
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"write takes a panel and then a path, not {brief(table)}.")
    file = Path(path).expanduser()
    if (ending := file.suffix.lower().removeprefix(".")) not in FORMATS:
        raise InputError(f"{file} must end in .csv, .dta or .parquet.")
    write_together({file: content_of(table, ending)})


def content_of(table: pd.DataFrame, ending: str) -> Any:
    """Return what `write_together` takes, once."""
    if ending == "csv":
        shared = table.copy(deep=False)
        for k, (_, column) in enumerate(table.items()):
            if isinstance(column.dtype, pd.StringDtype):
                shared.isetitem(k, pd.Series(as_array(column), table.index, object))
        return shared
    return _through_a_file(table, ending)


def _through_a_file(table: pd.DataFrame, ending: str) -> Iterator[bytes]:
    """The writer for Stata takes only a path, and a large panel must not be in memory twice."""
    typed = pd.DataFrame({str(name): _of_one_type(table[name]) for name in table}, copy=False)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "panel")
        if ending == "dta":
            _to_stata(typed, path)
        else:
            typed.to_parquet(path, index=False)
        with path.open("rb") as file:
            while part := file.read(2**20):
                yield part


def _of_one_type(column: pd.Series) -> pd.Series:
    """A column of any objects becomes numbers if they all are, and else text."""
    if column.dtype != object:
        return column
    known = column.dropna()
    if all(isinstance(value, int | float | np.number | np.bool_) for value in known):
        return column.astype(float)
    return column.map(str, na_action="ignore")


def _to_stata(table: pd.DataFrame, path: Path) -> None:
    import pyreadstat

    columns = {}
    for name, (_, column) in zip(stata_names(table), table.items(), strict=True):
        if column.dtype.kind == "f" and np.isinf(column).any():
            column = column.mask(np.isinf(column))
        elif column.dtype.kind in "iub" and column.between(-(2**30), 2**30).all():
            column = column.astype(np.int32)
        elif column.dtype.kind in "iu" and not column.between(-(2**53), 2**53).all():
            column = column.astype(str)  # Stata's widest number would merge such identifiers
        columns[name] = column
    labels = [MEANINGS.get(name, name)[:_LONGEST_LABEL] for name in table]
    try:
        pyreadstat.write_dta(
            pd.DataFrame(columns, copy=False), path, column_labels=labels, version=14
        )
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        raise OSError(str(error)) from None


def stata_names(names: Iterable[str]) -> list[str]:
    """Return names that Stata takes, all different. One that it takes already stays as it is."""
    safe = {name: _stata_name(name) for name in names}
    taken = {name for name in safe if safe[name] == name}
    for name, first in safe.items():
        if first != name:
            count = 1
            while safe[name] in taken:
                count += 1
                safe[name] = f"{first[: _LONGEST_NAME - len(str(count)) - 1]}_{count}"
            taken.add(safe[name])
    return list(safe.values())


def _stata_name(name: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    name = re.sub(r"[^A-Za-z0-9_]", "_", "".join(letters))
    return (f"v_{name}" if _RESERVED.fullmatch(name) else name)[:_LONGEST_NAME]
