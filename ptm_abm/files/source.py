"""Gets a user's file into memory, within limits."""

import os
from pathlib import Path

from ptm_abm.errors import InputError

MAX_BYTES = 1_000_000_000


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Return the file as it is on disk."""
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size > MAX_BYTES:
                raise InputError(f"{path} has {size:,} bytes; the limit is {MAX_BYTES:,}.")
            return file.read(size)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
