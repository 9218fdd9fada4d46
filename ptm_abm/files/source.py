"""Gets a user's file into memory within limits, and remembers what it was read as."""

import gzip
import hashlib
import io
import logging
import os
import threading
import zlib
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from ptm_abm.errors import InputError

MAX_BYTES = 500_000_000
"""The limit on a file, both as it is on disk and unpacked."""

_REMEMBERED = 16
_cache: dict[object, Any] = {}  # the one used last comes last
_lock = threading.Lock()


@dataclass(frozen=True, eq=False)
class File:
    sha256: str
    """The hash of the file's bytes as they are on disk."""
    note: str
    """One line: what was read, merged and dropped."""


F = TypeVar("F", bound=File)


def read_once(
    path: str | os.PathLike[str],
    kind: type[F],
    parse: Callable[..., tuple[Any, list[str]]],
    *arguments: Hashable,
) -> F:
    """Parse the file and log its note, unless these very bytes were parsed in this way before.

    `parse` takes the unpacked bytes and the arguments, and returns the fields that `kind` adds
    to `File` and the clauses of the note.
    """
    with naming(path), _lock:
        data, name = read_bytes(path), _one_line(Path(path).name)
        sha256 = hashlib.sha256(data).hexdigest()
        key = (sha256, name, kind, arguments)
        file = _cache.pop(key, None)
        if file is None:
            fields, clauses = parse(_unpacked(data), *arguments)
            file = kind(sha256, f"{name}: {'; '.join(clauses)}.", *fields)
            logging.getLogger("ptm_abm").warning(file.note)
        _cache[key] = file
        if len(_cache) > _REMEMBERED:
            del _cache[next(iter(_cache))]
        return file


@contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Put the file's path before any refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(_one_line(f"{os.fspath(path)}: {error}")) from None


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


def _unpacked(data: bytes) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            check_size(file.seek(MAX_BYTES + 1))  # measures it without keeping any of it
            file.seek(0)
            return file.read()
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged ({error}); get a new copy.") from None


def _one_line(text: str) -> str:
    return " ".join(text.splitlines())
