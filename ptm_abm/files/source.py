"""Gets a user's file into memory within limits, and remembers what it was read as."""

import bz2
import gzip
import hashlib
import io
import logging
import lzma
import os
import re
import threading
import zlib
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ptm_abm.errors import InputError

MAX_BYTES = 500_000_000
"""The limit on a file, both as it is on disk and unpacked."""

_PACKINGS: dict[str, tuple[bytes, Any]] = {
    "gzip": (rb"\x1f\x8b", gzip),
    "bzip2": (rb"BZh\d1AY", bz2),
    "xz": (rb"\xfd7zXZ", lzma),
}
_REMEMBERED = 16
_cache: dict[object, Any] = {}  # the one used last comes last
_lock = threading.Lock()


@dataclass(frozen=True, eq=False)
class File:
    sha256: str
    """The hash of the file's bytes as they are on disk; "" for a DataFrame."""
    note: str
    """One line: what was read, merged and dropped."""


def read_once(source: Any, parse: Callable[..., Any], *arguments: Hashable) -> Any:
    """Parse the file and log its note, unless these very bytes were parsed in this way before.

    `parse` takes the unpacked bytes, or the DataFrame that stands in for a file, and the
    arguments. It returns a `File` with no hash, and with the clauses of its note.
    """

    def parsed(content: Any, sha256: str, name: str) -> Any:
        file = parse(content, *arguments)
        note = _one_line(f"{name}: {file.note}.")
        logging.getLogger("ptm_abm").warning(note)
        return replace(file, sha256=sha256, note=note)

    if not isinstance(source, str | os.PathLike):
        with naming(source):
            return parsed(source, "", "the DataFrame")
    with naming(source), _lock:
        data, name = read_bytes(source), Path(source).name
        sha256 = hashlib.sha256(data).hexdigest()
        key = (sha256, name, parse, arguments)
        file = _cache[key] = _cache.pop(key, None) or parsed(unpacked(data), sha256, name)
        if len(_cache) > _REMEMBERED:
            del _cache[next(iter(_cache))]
        return file


@contextmanager
def naming(source: Any) -> Iterator[None]:
    """Put the file's path before any refusal."""
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "the DataFrame"
    try:
        yield
    except InputError as error:
        raise InputError(_one_line(f"{name}: {error}")) from None


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Return the file as it is on disk."""
    try:
        size = Path(path).stat().st_size
        if Path(path).is_file() and size <= MAX_BYTES:
            return Path(path).read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"it cannot be read: {getattr(error, 'strerror', error)}.") from None
    check_size(size, "it has")
    raise InputError("it is not a file; give the path of one file.")


def check_size(size: int, subject: str = "it unpacks to") -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{subject} more than the limit of {MAX_BYTES // 10**6:,} MB; "
            "keep only the rows and columns that you need."
        )


def unpacked(data: bytes) -> bytes:
    for name, (start, module) in _PACKINGS.items():
        if re.match(start, data):
            try:
                with module.open(io.BytesIO(data)) as file:
                    check_size(file.seek(MAX_BYTES + 1))  # measures it without keeping any of it
                    file.seek(0)
                    return file.read()
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"the {name} file is damaged ({error}); get a new copy.") from None
    return data


def _one_line(text: str) -> str:
    return " ".join(text.splitlines())
