"""What may be written as `law`: a TaxLaw, a table of some of its keys, or a file of such."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ptm_abm import files
from ptm_abm.errors import InputError, brief, did_you_mean
from ptm_abm.law import KEYS, TaxLaw
from ptm_abm.settings import toml
from ptm_abm.settings.owner import LAW


def law_settings(given: Any) -> dict[str, Any]:
    """Return it as settings such as `law.penalty`. A table has only the keys that it names."""
    return {f"{LAW}.{key}": value for key, value in law_table(given).items()}


def law_table(given: Any) -> dict[str, Any]:
    """Return it as the keywords of a TaxLaw, or refuse what is none of its keys."""
    if isinstance(given, str | os.PathLike):
        return _read(Path(given).expanduser())
    table = given.to_dict() if isinstance(given, TaxLaw) else given
    if not isinstance(table, Mapping):
        raise InputError(
            f"law={brief(given)} must be a TaxLaw, a dict of its keys, or a TOML file."
        )
    for key in table:
        if key not in KEYS:
            hint = did_you_mean(key, KEYS) or f" They are {', '.join(KEYS)}."
            raise InputError(f"law.{key} is not a key of a law.{hint}")
    return dict(table)


def looks_like_a_law(given: Any) -> bool:
    if isinstance(given, Mapping):
        return bool(given) and given.keys() <= set(KEYS)
    return isinstance(given, TaxLaw)


def _read(path: Path) -> dict[str, Any]:
    if path.name in KEYS and not path.exists():  # Mesa's batch_run has gone through a dict
        raise InputError(f"law={path.name!r} is a key of a law; put the whole law in a list.")
    text = files.read_text(path)
    try:
        table = toml.parse(text)
        if list(table) == [LAW]:  # the keys stand under a heading
            table = table[LAW]
        if not table:
            raise InputError("it is empty; a law has keys such as penalty = 0.75.")
        checked = TaxLaw(**law_table(table)).to_dict()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return {key: checked[key] for key in table}
