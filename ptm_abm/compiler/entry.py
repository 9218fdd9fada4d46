"""A program's one entry point: its text, and its machine code, kept on disk by that text."""

import ast
import hashlib
import re
from collections.abc import Callable, Container
from contextlib import ExitStack, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from filelock import FileLock

from ptm_abm.compiler import chance, memory, parts, ufuncs, values, world
from ptm_abm.compiler.body import Body
from ptm_abm.compiler.effects import DICE, Effects
from ptm_abm.compiler.program import Program, Setting, StageEffects
from ptm_abm.compiler.source import Unsupported
from ptm_abm.core.books import ROWS
from ptm_abm.core.jit import compiled
from ptm_abm.numba_cache import is_on_disk

FUEL = 2**28
"""Turns of loops in one call. After an eighth of it, no further update is begun."""

_MOST_INLINED = 500  # lines; a longer function is called, since its copies are slow to compile
_CALL = re.compile(r"\b(f\d+)\(")
_MODULES = (chance, memory, parts, ufuncs, values, world)
_SOURCES = b"".join(Path(str(module.__file__)).read_bytes() for module in _MODULES)
_AMOUNTS = (
    "a.tax_on(a.income)",
    "a.tax_on(declared)",
    "a.fine_on(a.income - declared) if declared < a.income else 0",
)


class Stage(NamedTuple):
    """A part of the tax year in which filers take turns."""

    method: str
    calls: tuple[tuple[str, ...], ...] = ((),)
    """For each call of the method in a turn, its arguments among the books' rows."""
    answers: bool = True


STAGES = {
    "earn": Stage("earn"),
    "reported_by_others": Stage("reported_by_others"),
    "declare": Stage("declare"),
    "tax_on": Stage("tax_on", (("income",), ("declared",))),
    "disclose": Stage("_answer_offer", (("owed", "price"),)),
    "fine_on": Stage("fine_on", (("found",),)),
    "on_audit": Stage("on_audit", (("found", "fine"),), answers=False),
    "on_notice": Stage("_take_notice", (("notice",),), answers=False),
    "step": Stage("step", answers=False),
}


class _Main(Body):
    """The entry point's own text, in which `a` is an agent."""

    def __init__(self, setting: Setting, *names: str) -> None:
        super().__init__(Program(setting), translate, None)  # type: ignore[arg-type]
        self.scope = {name: name for name in ("a", *names)}
        self.assigned = set(self.scope)
        self.write("c = context[0]")

    def of(self, text: str) -> str:
        return self.value(ast.parse(text, mode="eval").body)

    def done(self) -> tuple[Program, str]:
        return self.program, "\n".join([*self.program.texts, "def rule(context, g):", *self.lines])


def translate(setting: Setting, taxes: bool, audits: bool) -> tuple[Program, str]:
    """Return the program that does the dealt updates or, if there are none, the accounts."""
    body = _Main(setting, "declared")
    value = body.of
    with body.block("for k in range(c.rows)"):
        body.write("a = begin(c, k)")
        value("a.step()")
        body.write("finish(c)")
        with body.block(f"if c.fuel < {FUEL * 7 // 8}"):
            body.write("break")
    with body.block(f"for i in range(0 if c.rows else c.n * {taxes or audits})"):
        body.write("a, c.top = agent(i), c.bottom")
        if audits:
            body.write(f"enter(c, 4, a, {value('a.audit_probability()')}, 1.0)")
        if taxes:
            body.write(f"declared = {value('a._amount_booked()')}")
            body.write("enter(c, 0, a, declared, income(c, a)[0])")
            for k, amount in enumerate(_AMOUNTS, 1):
                body.write(f"enter(c, {k}, a, {value(amount)}, math.inf)")
    return body.done()


def translate_year(setting: Setting, wanted: Container[str]) -> tuple[Program, str]:
    """Return the program that gives the dealt filers their turns in one of the `STAGES`."""
    body = _Main(setting, *(f"{row}_" for row in ROWS))
    for number, (name, stage) in enumerate(STAGES.items()):
        if name not in wanted:
            continue
        body.effects = effects = Effects()
        with body.block(f"for k in range(c.rows * (c.stage == {number}))"):
            first = len(body.lines)
            body.write(f"a, c.fuel = turn(c, k, DRAWS), {FUEL}")
            for column, rows in enumerate(stage.calls):
                for row in rows:
                    body.write(f"{row}_ = {body.book(row, 'a')}")
                answer = body.of(f"a.{stage.method}({', '.join(f'{row}_' for row in rows)})")
                if stage.answers:
                    body.write(f"answer(c, {column}, a, {answer})")
        body.lines[first] = body.lines[first].replace("DRAWS", str(DICE in effects.names()))
        body.program.stages[name] = _summed_up(effects)
    return body.done()


def _summed_up(effects: Effects) -> StageEffects:
    names = effects.names()
    books = [row for row in ROWS if f"book {row}" in names]
    return StageEffects(books, effects.assigned, effects.keeps_to("a"))


class Entry:
    """Nothing is compiled until `load` is called."""

    def __init__(self, text: str, draws_from_rng: bool) -> None:
        digest = hashlib.sha256(text.encode() + _SOURCES).hexdigest()[:16]
        names: dict[str, Any] = vars(values) | vars(memory) | vars(world) | vars(chance)
        names["__name__"] = __name__
        exec(compile(text, __file__, "exec"), names)
        lines: dict[str, int] = {}  # of each function, with those of all that it calls
        for name, body in re.findall(r"^def (\w+)(.*(?:\n .*)*)", text, re.MULTILINE):
            lines[name] = body.count("\n") + sum(map(lines.__getitem__, _CALL.findall(body)))
            names[name].__qualname__ = f"{name}_{digest}"
            if name != "rule":
                names[name] = parts.op(names[name], inline=lines[name] <= _MOST_INLINED)
        self._rule = compiled(names["rule"], _nrt=False)
        generator = numba.typeof(np.random.default_rng(0) if draws_from_rng else None)
        self._signature = (numba.from_dtype(memory.CONTEXT)[::1], generator)
        self._lock = f"rule-{digest}.lock"
        self.work = 0
        """The updates that Python has done with this rule in this process, for want of it."""

    @property
    def loaded(self) -> bool:
        return bool(self._rule.overloads)

    def is_on_disk(self) -> bool:
        return is_on_disk(self._rule, self._signature)

    def load(self) -> Callable[..., None]:
        """Compile it, or wait for the process that is doing so."""
        with ExitStack() as stack:
            if not self.loaded and (folder := self._rule.stats.cache_path):
                with suppress(OSError, NotImplementedError):  # then two may do the same work
                    stack.enter_context(FileLock(Path(folder, self._lock), timeout=120))
            try:
                return self._rule.compile(self._signature)
            except numba.core.errors.NumbaError as error:
                raise Unsupported("something that Numba cannot compile") from error


entry_for = lru_cache(maxsize=64)(Entry)
