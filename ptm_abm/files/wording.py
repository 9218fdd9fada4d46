"""How the readers compare names, and how their messages count and list things."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from ptm_abm.errors import brief


def shown(value: object) -> str:
    return brief(value, 60)


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def if_any(n: Any, noun: str, remark: str) -> list[str]:
    """Return the remark with the count in place of its {}, or nothing if that is 0."""
    return [remark.replace("{}", count(n, noun), 1)] if n else []


def some(values: Sequence[object], most: int = 5) -> str:
    """Return the first few values, and how many more there are."""
    rest = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(shown, values[:most])) + rest


def words(name: str) -> list[str]:
    """Return the words and numbers of a header in lower case: "netIncome_2" has three."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"\d+|[^\W\d_]+", spaced.casefold())


@lru_cache(4096)
def plain(name: str) -> str:
    """Return the name without letter case, spaces and punctuation."""
    return "".join(words(name))


def find(names: Sequence[str], name: str) -> list[int]:
    """Return the positions with this name, exactly if any has, else but for case and spaces."""
    for form in (str.strip, lambda x: "".join(x.casefold().split()), plain):
        wanted = form(name)
        if found := [i for i, cell in enumerate(names) if wanted and form(cell) == wanted]:
            return found
    return []


def likeness(label: str) -> str:
    """Return what is common to labels that a person might take for one: 007, 7 and 7.0."""
    if label.removesuffix(".0").isdecimal():
        return unicodedata.normalize("NFKC", label).removesuffix(".0").lstrip("0")
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
