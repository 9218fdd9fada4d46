import io
from itertools import count

import openpyxl
import pytest

from ptm_abm import InputError


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """Write text or bytes to a new file with no extension, and return its path."""
    folder, numbers = tmp_path_factory.mktemp("saved"), count()

    def save(content):
        path = folder / f"data{next(numbers)}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def refusal(saved):
    """Return the message with which a reader refuses the content: one line that names the file."""

    def refuse(read, content, *args, **options):
        path = saved(content)
        with pytest.raises(InputError) as caught:
            read(path, *args, **options)
        message = str(caught.value)
        assert message.startswith(f"{path}: ")
        assert "\n" not in message
        return message

    return refuse


@pytest.fixture
def workbook():
    """Return the bytes of an xlsx file with a sheet for each keyword."""

    def build(hidden=(), **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name in hidden else "visible"
            for row in rows:
                sheet.append(row)
        buffer = io.BytesIO()
        book.save(buffer)
        return buffer.getvalue()

    return build
