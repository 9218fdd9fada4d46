"""A spec as it was written, which a manifest keeps so that a pack can give it back."""

from collections.abc import Iterator, Mapping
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


def to_keep(content: Mapping[str, Any], source: object) -> dict[str, Any] | None:
    """Return the content if a TOML file could hold it.

    Not if Python gave the incomes as numbers: a manifest is published, and they may be secret.
    """
    if not _is_plain(content := law_as_in_toml(dict(content))):
        return None
    has_incomes = any(key == "income" and not isinstance(v, str) for key, v in entries(content))
    return None if has_incomes and isinstance(source, Mapping) else content


def law_as_in_toml(content: Any, key: Any = "") -> Any:
    """Return a copy in which a law's thresholds are text, and its private traits too."""
    if type(content) is dict:
        if key == "law.brackets":
            return {str(threshold): rate for threshold, rate in content.items()}
        owner = "law." if key == "law" else ""
        return {name: law_as_in_toml(value, f"{owner}{name}") for name, value in content.items()}
    if key == "law.private" and type(content) is tuple:
        return ",".join(map(str, content))
    if type(content) is list:
        return [law_as_in_toml(value, key) for value in content]
    return content


def _is_plain(value: Any) -> bool:
    if type(value) is dict:
        return all(type(key) is str and _is_plain(each) for key, each in value.items())
    if type(value) is list:
        return all(map(_is_plain, value))
    return type(value) in (str, bool, int, float)
