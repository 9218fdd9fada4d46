"""Writes results whole or not at all, and tables that are safe to open in a spreadsheet."""

import io
import itertools
import os
import secrets
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from ptm_abm.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Contents = dict[Path, Any]
"""For each file: bytes, a table, an iterator of bytes, or None if it is not to exist."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(frame: "pd.DataFrame", path: str | os.PathLike[str]) -> None:
    """Write the table, without its index, as `csv_bytes` gives it."""
    write_together({Path(path): frame})


def csv_bytes(frame: "pd.DataFrame") -> bytes:
    """Return the table as UTF-8 CSV, with an apostrophe before text that would be a formula.

    A table with text outside ASCII gets a byte-order mark, without which Excel garbles it.
    """
    buffer = io.BytesIO()
    _dump(frame, buffer)
    return buffer.getvalue()


def write_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    """Write the file so that a reader, or a crash, never leaves or sees half of it."""
    write_together({Path(path): data})


def write_together(contents: Mapping[Path, Any]) -> None:
    """Replace all of these files, or on any failure none of them.

    All are drafted before any is touched. Then the old ones step aside, which Windows refuses for
    a file that is open, and come back if anything fails. The last file is the first to go and the
    last to come, so a manifest in that place never stands beside another run's tables.
    """
    drafts = {path: _hidden(path) for path, content in contents.items() if content is not None}
    # A lone file is replaced in one move, which not even a kill can part.
    lone = len(contents) == len(drafts) == 1
    old = {p: _hidden(p) for p in reversed(list(contents)) if os.path.lexists(p) and not lone}
    try:
        for path, draft in drafts.items():
            with draft.open("xb") as file:
                _fill(file, contents[path])
        with ExitStack() as undo:
            for path, aside in old.items():
                if path.is_dir():
                    raise IsADirectoryError("it is a folder")
                undo.callback(_quietly, aside.replace, path)
                path.replace(aside)
            for path, draft in drafts.items():
                if not lone:
                    undo.callback(_quietly, path.unlink)
                draft.replace(path)
            undo.pop_all()
        for aside in old.values():
            _quietly(aside.unlink)
    except OSError as error:
        is_denied = isinstance(error, PermissionError)
        hint = " If it is open in another program, close it." if is_denied else ""
        cause = str(error.strerror or error).rstrip(".")
        raise OSError(f"{path} cannot be written: {cause}.{hint}") from None
    finally:
        for draft in drafts.values():
            _quietly(draft.unlink)


@contextmanager
def rescuing(contents: Contents, place: Path) -> Iterator[None]:
    """Write the contents inside this. If that fails, they go to a new folder beside `place`."""
    try:
        yield
    except (OSError, InputError) as error:
        kind = OSError if isinstance(error, OSError) else InputError
        for parent in (place.resolve().parent, Path(tempfile.gettempdir())):
            names = (parent / f"{place.resolve().stem}-new-{k}" for k in itertools.count(1))
            spare = next(name for name in names if not os.path.lexists(name))
            try:
                spare.mkdir()
                write_together({spare / path.name: content for path, content in contents.items()})
            except OSError:
                _quietly(spare.rmdir)
            else:
                raise kind(f"{error} The new results are kept in {spare}.") from None
        raise


def _hidden(path: Path) -> Path:
    return path.parent / f".{secrets.token_hex(8)}.tmp"


def _quietly(act: Any, *arguments: Any) -> None:
    with suppress(OSError):
        act(*arguments)


def _fill(file: BinaryIO, content: Any) -> None:
    if hasattr(content, "to_csv"):
        _dump(content, file)
    else:
        file.writelines(content if isinstance(content, Iterator) else [content])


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
