"""Writes files whole or not at all, and tables that are safe to open in a spreadsheet."""

import io
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(frame: "pd.DataFrame", path: str | os.PathLike[str]) -> None:
    """Write the table, without its index, as `csv_bytes` gives it."""
    with _replacing(Path(path)) as file:
        _dump(frame, file)


def csv_bytes(frame: "pd.DataFrame") -> bytes:
    """Return the table as UTF-8 CSV, with an apostrophe before text that would be a formula.

    A table with text outside ASCII gets a byte-order mark, without which Excel garbles it.
    """
    buffer = io.BytesIO()
    _dump(frame, buffer)
    return buffer.getvalue()


def write_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    """Write the file so that a reader, or a crash, never leaves or sees half of it."""
    with _replacing(Path(path)) as file:
        file.write(data)


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    draft = path.parent / f".{secrets.token_hex(8)}.tmp"
    try:
        with draft.open("xb") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        raise OSError(f"{path} cannot be written: {error.strerror or error}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _dump(frame: "pd.DataFrame", file: BinaryIO) -> None:
    import pandas as pd

    safe = frame.copy(deep=False)
    header = [_defused(name) for name in frame.columns]
    texts = list(map(str, header))
    for i, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufcmM":
            cells = [_defused(cell) for cell in frame.iloc[:, i].tolist()]
            safe.isetitem(i, pd.Series(cells, index=frame.index, dtype=object))
            texts.append("".join(map(str, cells)))
    safe.columns = pd.Index(header, dtype=object, tupleize_cols=False)
    encoding = "utf-8" if all(text.isascii() for text in texts) else "utf-8-sig"
    safe.to_csv(
        file, index=False, lineterminator="\n", encoding=encoding, errors="backslashreplace"
    )


def _defused(cell: Any) -> Any:
    """Return a number as it is, and text in a form that no spreadsheet calculates."""
    if not isinstance(cell, str):
        return cell
    if cell.startswith(_FORMULA_STARTS):
        cell = "'" + cell
    # Some Pythons leave a lone CR unquoted, and what follows it would then start a new row.
    return cell.replace("\r\n", "\n").replace("\r", "\n")
