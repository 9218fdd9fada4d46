"""A spec as it was written, which a manifest keeps so that a pack can give it back."""

import json
from collections.abc import Callable, Iterator, Mapping
from typing import Any


def entries(content: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each single value within tables and lists, with the key that it stands under."""
    if type(content) is dict:
        for name, value in content.items():
            yield from entries(value, name)
    elif type(content) is list:
        for value in content:
            yield from entries(value, key)
    else:
        yield key, content


def with_texts(content: Any, change: Callable[[str], str]) -> Any:
    """Return tables and lists with each text changed, keys too."""
    if isinstance(content, dict):
        return {change(key): with_texts(value, change) for key, value in content.items()}
    if isinstance(content, list):
        return [with_texts(value, change) for value in content]
    return change(content) if isinstance(content, str) else content


def to_keep(content: Mapping[str, Any], source: object) -> dict[str, Any] | None:
    """Return the content if a TOML file could hold it.

    Not if Python gave the incomes as numbers: a manifest is published, and they may be secret.
    """
    for key, value in entries(dict(content)):
        if not isinstance(value, str | int | float):
            return None
        if key == "income" and not isinstance(value, str) and isinstance(source, Mapping):
            return None
    return json.loads(json.dumps(dict(content)))
