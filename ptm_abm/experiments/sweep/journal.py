"""The journal: a line for each finished job, only ever added to. All tables are made from it."""

import json
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

RUN, THEORY = "run", "theory"
_WITH_TEXT = {"parameters", "notes", "note"}


class Entry(NamedTuple):
    """Names a job."""

    kind: str
    point: str
    replicate: int


class Journal:
    """A line is a CRC-32 and a JSON record. A torn or damaged line is a job still to do.

    Only where each record starts is kept in memory. A later record replaces an earlier one.
    """

    def __init__(self, path: Path, shortened: Callable[[Any], Any]) -> None:
        """`shortened` takes the full paths out of a record."""
        self._shortened = shortened
        self._file = path.open("a+b", buffering=0)
        self._reader = path.open("rb")
        self._starts: dict[Entry, int] = {}
        self._end = 0
        for line in self._reader:
            if not line.endswith(b"\n"):
                self._file.truncate(self._end)
                self._reader.close()  # its buffer still holds the torn line
                self._reader = path.open("rb")
                break
            if (record := _decode(line)) is not None:
                self._starts[Entry(*record["job"])] = self._end
            self._end += len(line)

    def __contains__(self, entry: Entry) -> bool:
        return entry in self._starts

    def __getitem__(self, entry: Entry) -> dict[str, Any]:
        self._reader.seek(self._starts[entry])
        return json.loads(self._reader.readline()[9:])

    def runs(self) -> Iterator[Entry]:
        return (entry for entry in self._starts if entry.kind == RUN)

    def add(self, entry: Entry, record: dict[str, Any]) -> None:
        named = {key: self._shortened(record[key]) for key in record.keys() & _WITH_TEXT}
        text = json.dumps({"job": entry} | record | named, separators=(",", ":")).encode()
        line = rest = b"%08x %s\n" % (zlib.crc32(text), text)
        while rest:  # a full disk takes a part, and refuses only the next write
            try:
                rest = rest[self._file.write(rest) :]
            except OSError as error:
                raise OSError(f"{self._file.name} cannot be written: {error.strerror}") from None
        self._starts[entry] = self._end
        self._end += len(line)

    def close(self) -> None:
        self._file.close()
        self._reader.close()


def _decode(line: bytes) -> dict[str, Any] | None:
    checksum, _, text = line.rstrip(b"\r\n").partition(b" ")
    return json.loads(text) if checksum == b"%08x" % zlib.crc32(text) and text else None
