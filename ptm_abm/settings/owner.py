"""Owner: a class that has settings of its own, and the names by which they are written."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

MODEL, OFFICE, LAW = "model", "office", "law"


@dataclass(frozen=True, eq=False)
class Owner:
    label: str
    """What stands before the dot: "model", "office", "law", or the name of an agent class."""
    cls: Any
    defaults: Mapping[str, Any]

    def takes(self, key: str) -> bool:
        """Whether a name, plain or qualified, means one of its settings."""
        who, _, name = key.rpartition(".")
        return name in self.defaults and who in ("", self.label, self.cls.__name__)

    def given(self, written: Mapping[str, Any]) -> dict[str, Any]:
        """Return its part of what is written, by plain names. The last word counts."""
        return {plain(key): value for key, value in written.items() if self.takes(key)}

    def qualified(self, name: str) -> str:
        return f"{self.label}.{name}"

    def __str__(self) -> str:
        return f"the {self.label}" if self.label in (MODEL, OFFICE, LAW) else self.label


def plain(key: str) -> str:
    """Return a setting's name without its owner."""
    return key.rpartition(".")[2]


def is_of_law(key: str) -> bool:
    return key.startswith(f"{LAW}.")


def layered(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Merge settings so that a later layer wins: its plain names replace qualified ones too."""
    merged: dict[str, Any] = {}
    for layer in layers:
        for key in [key for key in merged if "." in key and key not in layer]:
            if not is_of_law(key):
                if plain(key) in layer:
                    del merged[key]
            elif layer.get(LAW, {}) is None:
                del merged[key]
            elif plain(key) in layer:  # the key stays, since it is what says that there is a law
                merged[key] = layer[plain(key)]
        merged.update(layer)
    return merged


def same(one: Any, other: Any) -> bool:
    """Whether two values of a setting are equal, be they numbers, arrays or anything else."""
    if one is other:
        return True
    try:
        return bool(one == other) and np.ndim(one) == np.ndim(other)
    except (TypeError, ValueError):  # they compare part by part
        return np.array_equal(one, other)


def dotted(table: Mapping[str, Any], is_value: Callable[[Any], bool]) -> dict[str, Any]:
    """Return a TOML table with `office.detection` as one name; TOML makes a table of `office`."""
    flat: dict[str, Any] = {}
    for key, given in table.items():
        is_owner = key in (MODEL, OFFICE, LAW) or key[:1].isupper()
        inner = given if is_owner and isinstance(given, Mapping) else {}
        if inner and all(isinstance(k, str) and is_value(v) for k, v in inner.items()):
            flat |= {f"{key}.{name}": value for name, value in inner.items()}
        else:
            flat[key] = given
    return flat
