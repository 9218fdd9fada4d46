"""Reads the sheets of an xlsx workbook as tables."""

import io
import zipfile
from collections.abc import Iterator
from typing import Any

from ptm_abm.errors import InputError
from ptm_abm.files.frames import cell_of
from ptm_abm.files.markup import walk
from ptm_abm.files.source import check_size
from ptm_abm.files.table import Table

MAX_ROWS = 1_048_576  # Excel's own
MAX_CELLS = 50_000_000


def read_sheets(data: bytes) -> Iterator[Table]:
    """Yield the visible sheets that hold anything."""
    from openpyxl import load_workbook

    has_formulas, never_calculated = _inspect(data)
    books = [
        load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
        for values in ([True, False] if has_formulas else [True])
    ]
    cells_read = 0
    for views in zip(*(book.worksheets for book in books), strict=True):
        if views[0].sheet_state != "visible":
            continue
        for view in views:
            view.reset_dimensions()  # some programs state a wrong size
        rows = []
        for number, row in enumerate(zip(*(view.rows for view in views), strict=True), 1):
            cells_read += len(row[0])
            if number > MAX_ROWS or cells_read > MAX_CELLS:
                raise InputError(
                    f"the workbook is past the limits of {MAX_ROWS:,} rows and {MAX_CELLS:,} "
                    "cells; copy the columns that you need to a new one."
                )
            pairs = zip(row[0], row[-1], strict=True)
            cells = [_text(cell, source, never_calculated) for cell, source in pairs]
            if any(cells):
                rows.append((number, cells))
        if rows:
            yield Table(held=rows, sheet=views[0].title)


def _inspect(data: bytes) -> tuple[bool, bool]:
    """Check the limits. Return whether there are formulas, and whether they await calculation."""
    found = set()

    def on_element(path: list[str], attributes: dict[str, str], line: int) -> None:
        if path[-1] == "f" or attributes.get("fullCalcOnLoad") in ("1", "true"):
            found.add(path[-1])

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        check_size(sum(part.file_size for part in parts))
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("compression that Excel does not use")
            with archive.open(part) as file:
                content = file.read(part.file_size)  # all that is unpacked, whatever is there
            if part.filename.endswith((".xml", ".rels")):
                walk(content, on_element)
    return "f" in found, "calcPr" in found


def _text(cell: Any, source: Any, never_calculated: bool) -> str:
    """Return the cell as text; a formula with no result, or a 0 in place of one, as the formula."""
    value = cell.value
    no_result = value is None or (value == 0 and never_calculated)
    if source.data_type == "f" and cell.data_type == "n" and no_result:
        return str(getattr(source.value, "text", source.value))
    return "" if value is None else cell_of(value)
