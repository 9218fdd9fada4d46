"""Finds the tables in R's files, converting a column only when it is asked for.

rdata parses them. Its own conversion takes all or nothing, and loses dates, labels and names.
"""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from rdata import parser
from rdata.parser import CharFlags, RObject, RObjectInfo
from rdata.parser import RObjectType as Type
from rdata.parser._xdr import ParserXDR

from ptm_abm.errors import InputError
from ptm_abm.files import source
from ptm_abm.files.frames import Frame, Unreadable, names_above
from ptm_abm.files.source import check_size
from ptm_abm.files.table import Table
from ptm_abm.files.wording import shown, some

_EXPORTS = {
    "igraph": "write_graph(g, 'g.graphml', 'graphml')",
    "network": "saveRDS(as.matrix(g), 'g.rds')",
    "dgCMatrix": "Matrix::writeMM(g, 'g.mtx')",
}
_NUMBERS = (Type.LGL, Type.INT, Type.REAL)
_PLAIN = (*_NUMBERS, Type.STR)
_PACKAGE, _BASE, _UNBOUND, _HAS_ATTRIBUTES, _HAS_TAG = 248, 250, 252, 0x200, 0x400
_NOTHING = RObject(RObjectInfo(Type.NILVALUE, False, False, False, 0, 0), None, None, None)


def r_tables(data: bytes) -> Sequence[Table]:
    """Return the data frames and matrices, and then the vectors of numbers, under their names."""
    reader = _Reader(data)
    objects = list(reader.objects("", reader.top))
    tables = [replace(t, sheet=name) for name, thing in objects if (t := reader.table(name, thing))]
    arrays = [
        f"the {len(shape)}-way array {shown(name) + ' ' if name else ''}of {shape}"
        for name, thing in objects
        if len(shape := reader.shape(thing)) > 2
    ]
    if frames := [table for table in tables if not table.is_vector]:
        tables = frames + [table for table in tables if table.is_vector and table.length != 1]
    if tables:
        depth = min(table.sheet.count("$") for table in frames or tables)
        for table in tables:
            table.is_aside = table.sheet.count("$") > depth
            table.remarks = [f"passed over {array}" for array in arrays]
        return sorted(tables, key=lambda table: table.is_aside)
    check_size(reader.passed_by)
    if arrays:
        raise InputError(
            f"it holds {arrays[0]}; save one layer in R, as saveRDS(x[, , 1], 'layer.rds') does if "
            "the layers come last, or a list of them to choose from with network_relation."
        )
    kinds = {kind for _, thing in objects for kind in reader.said(thing, "class")}
    only = f", only objects of the class {some(sorted(kinds), 30)}" if kinds else ""
    how = next((f"export it with {v}" for k, v in _EXPORTS.items() if k in kinds), "")
    raise InputError(
        f"it holds no data frame, matrix or numbers{only}; {how or 'save the data as one'} in R."
    )


class _Parser(ParserXDR):
    """Passes over a workspace's code, and reads text fast. R's serialize.c has the codes."""

    def parse_R_object(self, references: Any = None, *_: Any, **__: Any) -> Any:  # type: ignore[override]
        known = [] if references is None else references
        kind, found = (flags := self.parse_int()) & 0xFF, replace(_NOTHING)
        if kind == Type.LIST.value:
            return self._chain(flags, known)
        if kind == Type.STR.value:
            found.info, found.value = replace(found.info, type=Type.STR), self._text()
        elif kind == Type.RAW.value:
            self.parse_string(self.parse_int())
        elif kind == Type.BCODE.value:
            self.parse_int()
            self._skip_code(kind, known)
        elif kind in (Type.WEAKREF.value, _PACKAGE):
            if kind == _PACKAGE:
                self.parse_int(), self._text()
            known.append(found)
        elif kind not in (_BASE, _UNBOUND):
            self.file.seek(-4, 1)
            return super().parse_R_object(known)
        found.attributes = self.parse_R_object(known) if flags & _HAS_ATTRIBUTES else None
        return found

    def _chain(self, flags: int, known: list[RObject]) -> RObject:
        """Read a list of pairs in a loop, since a workspace may have thousands."""
        pairs, info = [], replace(_NOTHING.info, type=Type.LIST)
        while flags & 0xFF == Type.LIST.value:
            if flags & _HAS_ATTRIBUTES:
                self.parse_R_object(known)
            tag = self.parse_R_object(known) if flags & _HAS_TAG else None
            pairs.append((self.parse_R_object(known), tag))
            flags = self.parse_int()
        self.file.seek(-4, 1)
        rest = self.parse_R_object(known)
        for first, tag in reversed(pairs):
            rest = RObject(info, (first, rest), None, tag)
        return rest  # type: ignore[no-any-return]

    def _skip_code(self, kind: int, known: list[RObject]) -> None:
        if kind == Type.BCREPREF.value:
            self.parse_int()
            return
        if kind == Type.BCREPDEF.value:
            _, kind = self.parse_int(), self.parse_int()
        if kind in (Type.ATTRLIST.value, Type.ATTRLANG.value):
            self.parse_R_object(known)
        self.parse_R_object(known)
        is_pair = Type(kind) in (Type.LIST, Type.LANG, Type.ATTRLIST, Type.ATTRLANG)
        parts = 2 if is_pair else 0
        for _ in range(self.parse_int() if kind == Type.BCODE.value else parts):
            self._skip_code(self.parse_int(), known)

    def _text(self) -> list[RObject]:
        read, cells, known = self.file.read, [], dict[bytes, RObjectInfo]()
        for _ in range(self.parse_int()):
            flags, size = struct.unpack(">4si", read(8))
            if not (info := known.get(flags)):
                info = known[flags] = replace(_NOTHING.info, gp=int.from_bytes(flags) >> 12)
            cells.append(RObject(info, read(size) if size >= 0 else None, None, None))
        return cells


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.passed_by = 0
        short = {
            name: partial(self._sequence, usual) if name.startswith(b"compact") else usual
            for name, usual in parser.DEFAULT_ALTREP_MAP.items()
        }
        short[b"wrap_list"] = short[b"wrap_real"]
        options: Any = {"expand_altrep": True, "altrep_constructor_dict": short}
        if data.startswith(b"X\n", start := 5 if data.startswith(b"RDX") else 0):
            parsed = (whole := _Parser(memoryview(data)[start + 2 :], **options)).parse_all()
            whole.check_complete()
        else:
            parsed = parser.parse_data(data, **options)
        self.top, self._native = parsed.object, parsed.extra.encoding or "utf-8"

    def _sequence(self, usual: Any, state: Any) -> Any:
        """R stores 1:n in a few bytes. One that would be too large is left out."""
        if (size := 8 * int(state.value[0])) <= source.MAX_BYTES:
            return usual(state)
        self.passed_by = size
        return replace(_NOTHING.info), None

    def objects(self, name: str, thing: RObject) -> Iterator[tuple[str, RObject]]:
        """Yield what a workspace holds, and what the plain lists in it do."""
        if thing.info.type == Type.LIST:
            items = list(self._pairs(thing).items())
        elif thing.info.type == Type.VEC and self.said(thing, "class") in ([], ["list"]):
            names = self.said(thing, "names") or [None] * len(thing.value)
            items = [(names[k] or str(k + 1), each) for k, each in enumerate(thing.value)]
        else:
            yield name, thing
            return
        for key, each in items:
            yield from self.objects(f"{name}${key}" if name else key, each)

    def table(self, name: str, thing: RObject) -> Frame | None:
        if thing.info.type == Type.VEC and "data.frame" in self.said(thing, "class"):
            return self._frame(thing)
        if thing.info.type not in _PLAIN or len(shape := self.shape(thing)) > 2:
            return None
        if len(shape) == 2:
            sides = self._pairs(thing.attributes).get("dimnames")
            rows, above = map(self._texts, sides.value) if sides else ([], [])
            above = names_above(above, rows) if shape[0] == shape[1] and rows else above
            cells = self._series(thing).to_numpy().reshape(shape, order="F")
            numbers = [pd.RangeIndex(1, n + 1) for n in shape]
            return Frame.of(pd.DataFrame(cells, rows or numbers[0], above or numbers[1]))
        if thing.info.type == Type.STR or (values := self._series(thing)).dtype.kind not in "if":
            return None
        values.index = self.said(thing, "names") or values.index
        vector = Frame.of(values.to_frame(name or "values"))
        return replace(vector, value_labels={name or "values": self._labels(thing)}, is_vector=True)

    def _frame(self, thing: RObject) -> Frame:
        columns, rows = list(thing.value), self._pairs(thing.attributes)["row.names"]
        names = [x or "" for x in self.said(thing, "names")]
        names = names or [str(j + 1) for j in range(len(columns))]
        counted = len(rows.value) == 2 and np.ma.is_masked(rows.value)  # R's way to write 1:n
        length = abs(int(rows.value[1])) if counted else len(rows.value)
        labels = {key: self._labels(column) for key, column in zip(names, columns, strict=True)}

        def fetch(positions: Sequence[int], most: int) -> list[Any]:
            for j in positions:
                if columns[j].info.type not in _PLAIN or len(columns[j].value) != length:
                    raise Unreadable(
                        f"its column {shown(names[j])} holds a list or a table; give the values "
                        "that you need a column of their own in R."
                    )
            wanted = (columns[j] for j in positions)
            return [self._series(replace(each, value=each.value[:most])) for each in wanted]

        if length == len(names) > 1 and all(each.info.type in _NUMBERS for each in columns):
            index = pd.RangeIndex(1, length + 1) if counted else self._series(rows)
            square = pd.concat(fetch(range(length), length), axis=1, keys=names)  # perhaps a matrix
            return replace(Frame.of(square.set_axis(index)), value_labels=labels)
        if counted or "index" in names:
            return Frame(names, length, fetch, value_labels=labels)
        names, columns = [*names, "index"], [*columns, rows]
        return Frame(names, length, fetch, value_labels=labels, index=[len(names) - 1])

    def _series(self, thing: RObject) -> Any:
        kinds, said, values = self.said(thing, "class"), self._pairs(thing.attributes), thing.value
        if thing.info.type == Type.STR:
            return pd.Series(self._texts(thing), dtype=object)
        if "factor" in kinds:
            levels = np.array([None, *self.said(thing, "levels")], dtype=object)
            return pd.Series(levels[np.ma.filled(values, 0).clip(0)], dtype=object)
        if "integer64" in kinds:  # the package bit64 keeps whole numbers in the bits of doubles
            whole = np.asarray(values).view(np.int64)
            return pd.Series(pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min))
        if thing.info.type == Type.LGL:
            return pd.Series(np.ma.asarray(values).tolist(), dtype="boolean")
        numbers = np.ma.filled(values.astype(np.float64), np.nan)
        if {"Date", "POSIXct"} & {*kinds}:
            unit = "datetime64[D]" if "Date" in kinds else "datetime64[s]"
            return pd.Series(numbers.astype(unit).astype(str), dtype=object).mask(np.isnan(numbers))
        low, high = said["na_range"].value if "na_range" in said else (np.nan, np.nan)
        codes = said["na_values"].value if "na_values" in said else ()  # SPSS's, as haven has them
        numbers[np.isin(numbers, codes) | ((low <= numbers) & (numbers <= high))] = np.nan
        return pd.Series(numbers if np.isnan(numbers).any() else np.asarray(values))

    def _labels(self, thing: RObject) -> dict[Any, str]:
        """Return what the codes stand for, as the packages haven and foreign keep that."""
        said = self._pairs(thing.attributes)
        codes = said.get("labels", said.get("value.labels", _NOTHING))
        if codes.info.type not in (Type.INT, Type.REAL):
            return {}
        return dict(zip(codes.value.tolist(), self.said(codes, "names"), strict=False))

    def shape(self, thing: RObject) -> tuple[int, ...]:
        found = self._pairs(thing.attributes).get("dim")
        return tuple(map(int, found.value)) if found else ()

    def said(self, thing: RObject, attribute: str) -> list[Any]:
        return self._texts(self._pairs(thing.attributes).get(attribute, _NOTHING))

    def _pairs(self, chain: RObject | None) -> dict[str, RObject]:
        found = {}
        while chain and chain.info.type == Type.LIST:
            tag = chain.tag and (chain.tag.referenced_object or chain.tag)
            found[self._decoded(tag.value) if tag else ""], chain = chain.value
        return found

    def _texts(self, thing: RObject) -> list[Any]:
        return list(map(self._decoded, thing.value)) if thing.info.type == Type.STR else []

    def _decoded(self, cell: RObject) -> Any:
        marked = "latin1" if cell.info.gp & CharFlags.LATIN1 else "utf-8"
        encoding = marked if cell.info.gp & (CharFlags.LATIN1 | CharFlags.UTF8) else self._native
        try:
            return None if cell.value is None else cell.value.decode(encoding)
        except (UnicodeError, LookupError):  # older files do not say what their computer used
            return cell.value.decode("cp1252", "replace")
