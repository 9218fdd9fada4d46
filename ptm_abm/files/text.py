"""The one place where users' bytes become text."""

import codecs
import os
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

from ptm_abm.errors import InputError
from ptm_abm.files.source import naming, read_bytes

_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8",
}
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, *range(1253, 1258), 874, 932, 936, 949, 950)]
_OTHER_KINDS = {
    rb"PK\x03\x04": "a zip archive",
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    rb"%PDF-": "a PDF file",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar[\0 ]": "an archive",
    rb"(?i:\s*<(!doctype html|html))": "a web page",
    rb"\{\\rtf": "a rich-text file",
    rb"version https://git-lfs": "a Git LFS pointer",
}
_POLISH = re.compile(rb"[a-z][\xb3\xb9\xbe\xbf]|[\x8c\xa3\xaf][a-z]")  # else symbols in words
_NOT_LATIN = re.compile(rb"[\x80-\xff]{4}|(?<![A-Za-z])[\xc0-\xff]{2}(?![A-Za-z])")
_CONTROL = re.compile(r"[\0-\x08\x0e-\x1f]")


def read_text(path: str | os.PathLike[str]) -> str:
    """Return the file's text with "\\n" line ends, whichever way it was saved."""
    with naming(path):
        return _decode(read_bytes(path), ())[0]


def decode(data: bytes, expected: Sequence[str] = ()) -> tuple[str, list[str]]:
    """Return the text of a data file, and a remark if its code page had to be guessed.

    `expected` are names that the text should hold; they tell one code page from another.
    """
    text, page = _decode(data, expected)
    if not text.strip():
        raise InputError("it is empty.")
    remark = f"not UTF-8, so read in code page {page[2:]} (if names look wrong, save as UTF-8)"
    return tidy(text), [remark] if page else []


def tidy(text: str) -> str:
    """Return one spelling for text that looks the same: composed accents and ordinary spaces."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\u200b", "")


def _decode(data: bytes, expected: Sequence[str]) -> tuple[str, str]:
    for start, kind in _OTHER_KINDS.items():
        if re.match(start, data[:300]):
            raise InputError(f"it is {kind}; unpack or export the data as plain text, such as CSV.")
    stated, page = _stated_encoding(data), ""
    try:
        text = data.decode(stated or "utf-8")
    except UnicodeError as error:
        if stated:
            raise InputError(f"it is damaged {stated.upper()} text; save it as UTF-8.") from None
        page = _code_page(data, expected, getattr(error, "start", 0))
        text = data.decode(page)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Joined files have marks in the middle, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"line {line} has the control character {control[0]!r}, so it is binary or damaged; "
            "export the data as plain text, such as CSV."
        )
    return text, page


def _stated_encoding(data: bytes) -> str | None:
    """Return the encoding that a mark, the pattern of zero bytes or an XML declaration gives."""
    for marks, encoding in _MARKS.items():
        if data.startswith(marks):
            return encoding
    start = data[:4000]
    if b"\0" in start:
        for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
            text = start.decode(encoding, "replace")
            if not _CONTROL.search(text) and sum(map(str.isascii, text)) > len(text) / 4:
                return encoding
    if declared := re.match(rb"""<\?xml[^>]*encoding=["'](?![\w-]*(?i:utf))([\w-]+)""", start):
        with suppress(LookupError, UnicodeError):
            if declared[0].decode(encoding := declared[1].decode()) == declared[0].decode():
                return encoding
    return None


def _code_page(data: bytes, expected: Sequence[str], first_bad: int) -> str:
    lines = [line for line in data.splitlines() if not line.isascii()]
    foreign = b"\n".join(lines)
    pages = [page for page in _CODE_PAGES if _fits(foreign, page)]
    in_utf8 = [line for line in lines if _fits(line, "utf-8")]
    # A few short lines of an East Asian code page are valid UTF-8 by chance.
    if len(in_utf8) > len(lines) / 4 or any(re.search(rb"[A-Za-z]\xc3", x) for x in in_utf8):
        line = data.count(b"\n", 0, first_bad) + 1
        raise InputError(
            f"line {line} is not UTF-8 though other lines are, so one name could be read as two; "
            "retype its accented letters and save the file as UTF-8."
        )
    if not pages:
        raise InputError("it is not text in a known encoding; save it as UTF-8 text, such as CSV.")
    if names := [name.casefold() for name in expected if not name.isascii()][:50]:
        texts = {page: foreign.decode(page).casefold() for page in pages}
        found = {page: sum(name in text for name in names) for page, text in texts.items()}
        if any(found.values()):
            return max(found, key=found.__getitem__)
    if _NOT_LATIN.search(foreign):
        from charset_normalizer import from_bytes

        match = from_bytes(b"\n".join(lines[:1000]), cp_isolation=pages).best()
        if match is not None:
            likely = {codecs.lookup(name).name for name in match.could_be_from_charset}
            return next((page for page in pages if codecs.lookup(page).name in likely), pages[0])
    return "cp1250" if "cp1250" in pages and _POLISH.search(foreign) else pages[0]


def _fits(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
