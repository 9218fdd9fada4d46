"""Writer: the text of one function as it is written, a statement for each operation."""

import ast
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from types import FunctionType
from typing import Any, NoReturn

from ptm_abm.compiler.effects import Effects
from ptm_abm.compiler.program import Place, Program, Static
from ptm_abm.compiler.source import Unsupported
from ptm_abm.compiler.values import BOOL, FLOAT, INT, MOST_EXACT, NONE

Term = str | Static
"""A variable that holds a value, or something that is known already."""
NOTHING = f"value(0, {NONE})"


class Writer:
    def __init__(self, program: Program, function: FunctionType, place: Place | None) -> None:
        self.program, self.function, self.place = program, function, place
        self.users = not program.setting.ours(function)
        self.lines: list[str] = []
        self.scope: dict[str, Term] = {}
        self.assigned: set[str] = set()
        """The variables that are sure to have a value here."""
        self.numbers: set[str] = set()
        """The temporaries that are sure to be numbers, whose truth takes less code."""
        self.effects = Effects()
        self._depth = 1
        self._counter = itertools.count()

    def write(self, line: str) -> None:
        self.lines.append("    " * self._depth + line)

    def fresh(self) -> str:
        return f"t{next(self._counter)}"

    def let(self, text: str) -> str:
        self.write(f"{(name := self.fresh())} = {text}")
        if text.startswith(("result(", "evades(", "value(not ")):
            self.numbers.add(name)
        return name

    def truth(self, term: str) -> str:
        return f"{term}[0] != 0" if term in self.numbers else f"truth(c, {term})"

    @contextmanager
    def block(self, head: str) -> Iterator[None]:
        self.write(f"{head}:")
        self._depth, assigned, size = self._depth + 1, set(self.assigned), len(self.lines)
        yield
        if len(self.lines) == size:
            self.write("pass")
        self._depth, self.assigned = self._depth - 1, assigned

    def turn(self) -> None:
        """Count one turn of a loop, if it is the user's."""
        if self.users:
            self.write("tick(c)")

    def arrive(self, node: Any) -> None:
        """Note the user's line, for a message now or when compiled code gives up."""
        place = self.function.__code__.co_filename, node.lineno
        if self.users:
            self.place = place
            self.program.places.append(place)
            self.write(f"c.line = {len(self.program.places) - 1}")

    def refuse(self, what: ast.AST | str) -> NoReturn:
        if isinstance(what, ast.AST):
            if self.users and hasattr(what, "lineno"):
                self.place = self.function.__code__.co_filename, what.lineno
            text = ast.unparse(what).partition("\n")[0]
            what = f"`{text if len(text) <= 60 else text[:57] + '...'}`"
        raise Unsupported(what, self.place)

    def literal(self, thing: Any) -> str | None:
        if thing is None:
            return NOTHING
        tag = {bool: BOOL, int: INT, float: FLOAT}.get(type(thing))
        if tag is None or not abs(thing) < (MOST_EXACT if tag == INT else float("inf")):
            return None
        return f"value({float(thing)!r}, {tag})"

    def new_list(self, items: list[str], frozen: bool) -> str:
        made = self.let(f"new_list(c, {len(items)}, {'FROZEN' if frozen else len(items) + 8})")
        for k, each in enumerate(items):
            self.write(f"store(c.heap, word_of(c, {made}, {k}), {each})")
        return made
