"""Opens the tables that are not text: workbooks, Stata, SPSS, SAS, R, Parquet and DataFrames."""

import io
import re
import struct
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from ptm_abm.errors import InputError
from ptm_abm.files.frames import Frame, Unreadable, index_name
from ptm_abm.files.source import check_size
from ptm_abm.files.table import Table
from ptm_abm.files.wording import shown, some
from ptm_abm.files.workbook import read_sheets

_READSTAT = {  # how the file starts: its program, and pyreadstat's function
    rb"<stata_dta>|[\x66-\x73][\1\2]\x01": ("Stata", "read_dta"),
    rb"\$FL[23]@": ("SPSS", "read_sav"),
    rb"(?s).{40}ASCII SPSS PORT FILE": ("SPSS", "read_por"),
    rb"\0{12}\xc2\xea\x81\x60": ("SAS", "read_sas7bdat"),
    rb"HEADER RECORD\*{7}LIB": ("SAS", "read_xport"),
}
_NO_COLUMNS = rb"(?s).{320}HEADER RECORD\*{7}NAM.{5}HEADER RECORD!{7}0{6}[0 ]{4}"  # in SAS XPORT
_R = rb"RD[ABX][23]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n"


def binary_tables(data: Any) -> Sequence[Table]:
    """Return the tables in a file's bytes or a DataFrame, or none if it may be text."""
    if not isinstance(data, bytes):
        return [Frame.of(data)]
    if data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data:
        with _reading("Excel"):
            if sheets := list(read_sheets(data)):
                return sheets
        raise InputError("the workbook's visible sheets are empty.")
    if re.match(rb"PAR1[\0-\x1f]", data):
        return [_parquet(data)]
    if re.match(_R, data):
        with _reading("R"):
            from ptm_abm.files.r import r_tables

            return r_tables(data)
    for start, (program, function) in _READSTAT.items():
        if re.match(start, data):
            parts = _members(data) if function == "read_xport" else [data]
            return [_readstat(part, program, function, len(parts) > 1) for part in parts]
    return []


@contextmanager
def _reading(program: str, columns: Sequence[str] = ()) -> Iterator[None]:
    """Name the `columns` that are being converted: what fails in them is no damage to the file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except ImportError as error:
        raise InputError(
            f"it is a file of {program}, which needs the package {error.name}; install that, "
            "or export the data as CSV."
        ) from None
    except Exception as error:  # the libraries raise errors of every kind
        found = shown(text := str(error))
        if columns and (type(error).__name__ != "ReadstatError" or _is_of_encoding(error)):
            raise Unreadable(
                f"its column {some(columns)} has values that cannot be read ({found}); leave it "
                "out, or export the data as CSV."
            ) from None
        is_sound = isinstance(error, NotImplementedError | RecursionError) or "upported" in text
        is_sound &= not text.startswith("Invalid file, or")  # ReadStat cannot tell which
        file = "workbook" if program == "Excel" else f"{program} file"
        raise InputError(
            f"the {file} {'has' if is_sound else 'is damaged, or has'} something that is not read "
            f"({found}); save the table by itself or as CSV, or get a new copy."
        ) from None


def _is_of_encoding(error: Exception) -> bool:
    return isinstance(error, UnicodeError) or bool(re.search("encoding|character set", str(error)))


def _members(data: bytes) -> list[bytes]:
    """Return each data set of a transport file as a file; pyreadstat takes the rest for rows."""
    found = re.finditer(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}", data)
    starts = [match.start() for match in found if match.start() % 80 == 0]
    members = [data[a:b] for a, b in zip(starts, [*starts[1:], len(data)], strict=False)]
    filled = [data[: starts[0]] + each for each in members if not re.match(_NO_COLUMNS, each)]
    if members and not filled:
        raise InputError("it has no columns.")
    return filled or [data]


def _readstat(data: bytes, program: str, function: str, is_one_of_many: bool) -> Frame:
    """The program's own missing values, SPSS's declared ones too, come as NaN."""
    remarks: list[str] = []

    def read(**options: Any) -> Any:
        with _reading(program, options.get("usecols", ())):
            import pyreadstat

            if function == "read_xport" and len(data) % 80:  # it states no number of rows
                raise ValueError("cut short")
            try:
                return getattr(pyreadstat, function)(io.BytesIO(data), **options)
            except Exception as error:
                if function == "read_por" or not _is_of_encoding(error):
                    raise
            remarks[:] = ["read text that is not in the file's encoding as Latin-1"]
            return getattr(pyreadstat, function)(io.BytesIO(data), encoding="latin1", **options)

    def fetch(positions: Sequence[int], most: int) -> list[Any]:
        wanted = [names[j] for j in positions]
        widths = (max(8, meta.variable_storage_width.get(name, 8)) for name in wanted)
        check_size(min(most, length or 0) * sum(widths), "the columns that are needed unpack to")
        found = read(usecols=wanted, row_limit=most if most < (length or len(data)) else 0)[0]
        short = (name for name in wanted if types[name] == "float" and found[name].dtype == float)
        found = found.astype(dict.fromkeys(short, "float32"))
        return [found[name] for name in wanted]

    meta = read(metadataonly=True)[1]
    names, length = list(filter(None, meta.column_names)), meta.number_rows
    types = meta.readstat_variable_types
    frame = Frame(names, length, fetch, value_labels=meta.variable_value_labels, remarks=remarks)
    frame.sheet = (meta.table_name or "") if is_one_of_many else ""
    if function == "read_sav":
        with _reading(program):
            frame.weight = _declared_weight(data, [x for x in names if types[x] == "double"])
    return frame


def _declared_weight(data: bytes, numeric: list[str]) -> str:
    """Return SPSS's WEIGHT BY, which pyreadstat leaves out: the header numbers its record."""
    order, at, numbers = "<" if data[64] else ">", 176, 0
    for _ in range(struct.unpack_from(f"{order}i", data, 76)[0]):
        record, width, labelled, codes = struct.unpack_from(f"{order}4i", data, at)
        if record != 2:
            return ""
        label = struct.unpack_from(f"{order}I", data, at + 32)[0] + 7 if labelled else 0
        at, numbers = at + 32 + label // 4 * 4 + 8 * abs(codes), numbers + (width == 0)
    return "".join(numeric[numbers - 1 : numbers])


def _parquet(data: bytes) -> Frame:
    def fetch(positions: Sequence[int], most: int) -> list[Any]:
        wanted = [names[j] for j in positions]
        stored = [name for name in wanted if name not in ranges] or names[:1]
        with _reading("Parquet"):
            if most >= meta.num_rows:
                table = file.read(stored, use_threads=False)
            else:
                table = next(file.iter_batches(most, columns=stored, use_threads=False))
        with _reading("Parquet", stored):
            columns = {name: table[name].to_pandas(integer_object_nulls=True) for name in stored}
            columns |= {name: pd.Series(ids[: len(table)]) for name, ids in ranges.items()}
            return [columns[name] for name in wanted]

    with _reading("Parquet"):
        import pandas as pd
        from pyarrow import ArrowException, BufferReader, parquet

        meta = parquet.read_metadata(BufferReader(data))
        groups = [meta.row_group(i) for i in range(meta.num_row_groups)]
        check_size(sum(group.total_byte_size for group in groups))
        # As dictionaries, since a long text that is stored once may stand in every row.
        # pyarrow cannot read delta encodings so.
        encodings = ([g.column(j).encodings for g in groups] for j in range(meta.num_columns))
        repeated = [j for j, used in enumerate(encodings) if "DELTA" not in str(used)]
        file = parquet.ParquetFile(BufferReader(data), read_dictionary=repeated)
        names = file.schema_arrow.names
        index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        if len(index) == 1 and len(names) == meta.num_rows + isinstance(index[0], str):
            check_size(8 * len(names) ** 2)  # a square, whose index may label a matrix
            with suppress(ValueError, OverflowError, ArrowException):  # then column by column
                return Frame.of(file.read(use_threads=False).to_pandas(integer_object_nulls=True))
        ranges = {  # pandas keeps an index of consecutive ids as its bounds
            str(each["name"]): pd.RangeIndex(each["start"], each["stop"], each["step"])
            for each in index
            if isinstance(each, dict) and each["name"] not in (None, *names)
        }
        ranges = {name: ids for name, ids in ranges.items() if len(ids) == meta.num_rows}
        names = [*names, *ranges]
    unnamed = {f"__index_level_{level}__": index_name(level) for level in range(len(index))}
    levels = [j for j, name in enumerate(names) if name in index or name in ranges]
    return Frame([unnamed.get(name, name) for name in names], meta.num_rows, fetch, index=levels)
