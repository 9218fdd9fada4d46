"""Turns a column of cells into a trait: numbers, truth values or text."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ptm_abm.errors import InputError, did_you_mean
from ptm_abm.files.amounts import Amounts, is_amount, is_missing
from ptm_abm.files.wording import find, shown, some

Traits = dict[str, NDArray[Any]]
_TRUTH = {"true": "1", "false": "0"}


def trait_of(cells: Sequence[str], amounts: Amounts) -> Any:
    """Return int64, bool or float64 with NaN for missing; or else text, with None for missing."""
    present = {cell for cell in set(cells) if not is_missing(cell)}
    whole = present.issuperset(cells)
    if present and all(cell.lower() in _TRUTH for cell in present):
        values = np.array([_TRUTH.get(cell.lower(), "nan") for cell in cells], dtype=np.float64)
        return values.astype(np.bool_) if whole else values
    # A leading zero or a score of digits marks a code, such as a postcode.
    if not all(is_amount(cell) and not re.fullmatch(r"0\d+|\d{19,}", cell) for cell in present):
        # "None" may be an answer, and "NA" is what R writes.
        texts = [None if cell in ("", "NA") else str(cell) for cell in cells]
        return np.array(texts, dtype=object)
    if whole and all(re.fullmatch(r"-?\d+", cell) and len(cell) < 19 for cell in present):
        return np.array(list(map(int, cells)), dtype=np.int64)
    for i, cell in enumerate(cells):
        amounts.add(cell, i)
    return amounts.read([])


def trait_of_series(series: Any) -> Any:
    """The same for a pandas column, which knows its type."""
    series = series.astype(object) if series.dtype == "category" else series
    missing = series.isna().to_numpy()
    kind = series[~missing].infer_objects().dtype.kind
    if kind in "biu" and not missing.any():
        return series.to_numpy(dtype=np.bool_ if kind == "b" else np.int64, copy=True)
    values = series.to_numpy(dtype=object, copy=True)
    values[missing] = None
    if kind in "biuf" or all(type(x).__name__ == "Decimal" for x in values[~missing]):
        return values.astype(np.float64)
    values[~missing] = [str(value) or None for value in values[~missing]]
    return values


def node_traits(
    wanted: Sequence[str],
    attributes: Mapping[str, Mapping[Any, Any]],
    labels: Sequence[Any],
    columns: Sequence[str],
) -> Traits:
    """Return attributes in node order. `columns` are those of the income table, for a refusal."""
    names, traits = list(attributes), {}
    for name in wanted:
        if not (found := find(names, name)):
            known = [*columns, *names]
            have = f"choose among {some(known, 30)}" if known else "there are none"
            raise InputError(
                f"trait_columns={shown(name)} is neither a column of your incomes nor an attribute "
                f"of your network's nodes; {have}.{did_you_mean(name, known)}"
            )
        by_label = attributes[names[found[0]]]
        values = (by_label.get(label, by_label.get(None)) for label in labels)
        cells = ["" if value is None else str(value) for value in values]
        place = partial("trait_columns={!r}: node {}".format, name)
        traits[name] = trait_of(cells, Amounts(place, prefers_point=True))
        traits[name].flags.writeable = False
    return traits


def described(traits: Mapping[str, NDArray[Any]]) -> str:
    """Return a note's clause that tells what each trait came to be."""

    def kind(values: NDArray[Any]) -> str:
        is_text = values.dtype == object
        missing = values.tolist().count(None) if is_text else np.isnan(values).sum()
        return ("text" if is_text else "numbers") + (f", {missing:,} missing" if missing else "")

    return "took as traits " + ", ".join(f"{shown(k)} ({kind(v)})" for k, v in traits.items())
