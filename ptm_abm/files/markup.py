"""Walks through XML without expanding entities or building a tree."""

from collections.abc import Callable
from xml.parsers import expat

from ptm_abm.errors import InputError

MAX_DEPTH = 200


def walk(
    xml: str | bytes,
    on_element: Callable[[list[str], dict[str, str], int], None],
    on_text: Callable[[list[str], str], None] | None = None,
) -> None:
    """Call `on_element(path, attributes, line)` at each start tag, `on_text(path, text)` between.

    The path is the names of the open elements, without prefixes, the outermost first.
    """
    parser = expat.ParserCreate()
    path: list[str] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        path.append(name.rpartition(":")[2])
        check_depth(len(path), parser.CurrentLineNumber)
        on_element(path, attributes, parser.CurrentLineNumber)

    def refuse(*_: object) -> None:
        raise InputError(
            f"line {parser.CurrentLineNumber} has an XML entity or attribute declaration, and "
            "these are never expanded; write the values out and delete the DOCTYPE."
        )

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: path.pop()
    parser.EntityDeclHandler = parser.AttlistDeclHandler = parser.SkippedEntityHandler = refuse
    if on_text:
        parser.CharacterDataHandler = lambda text: on_text(path, text)
    try:
        parser.Parse(xml, True)
    except expat.ExpatError as error:
        raise InputError(f"its XML is damaged or cut short ({error}); export it again.") from None


def check_depth(depth: int, line: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(
            f"line {line} is nested deeper than the limit of {MAX_DEPTH} levels; "
            "export the data again, without groups."
        )
