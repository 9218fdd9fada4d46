"""CompiledRule: whether a user's rule is compiled, when that pays, and running it if so."""

import linecache
from collections.abc import Callable, Container
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ptm_abm.compiler.columns import Columns
from ptm_abm.compiler.entry import Entry, entry_for
from ptm_abm.compiler.overrides import Overrides
from ptm_abm.compiler.program import Place, Program, StageEffects
from ptm_abm.compiler.source import Unsupported
from ptm_abm.core.accounts import Floats
from ptm_abm.core.draws import Dealt
from ptm_abm.core.state import State
from ptm_abm.interrupts import hear, held

IN_PYTHON = "The rule runs in Python, which is slower,"
Made = TypeVar("Made")

# What Python does in about the time that it takes to compile, to load, and to fill the columns.
_UPDATES_TO_COMPILE, _UPDATES_TO_LOAD, _UPDATES_AN_AGENT = 1_000_000, 100_000, 1


class CompiledRule:
    """`translate` makes the program, and `spies` hear of each assignment to an agent."""

    def __init__(
        self,
        own: Overrides,
        state: State,
        agents: list[Any],
        places: NDArray[np.intp],
        spies: list[Callable[[Any, str], None]],
        translate: Callable[[], tuple[Program, str]],
    ) -> None:
        self._own, self._state, self._agents, self._places = own, state, agents, places
        self._spies, self._translate = spies, translate
        self.why: str | None = None
        """Why it stays in Python. Once there is a reason, it holds for the rest of the run."""
        self.columns: Columns | None = None
        self._translated: tuple[Program, Entry, tuple[Any, ...]] | None = None
        self._ready: Any = None

    def __getstate__(self) -> dict[str, Any]:
        self.release()
        return vars(self) | {"_translated": None}

    def pays(self, ahead: float) -> bool:
        """Whether the rule compiles, and the work done with it and known to lie ahead is enough."""
        if (entry := self._entry()) is None:
            return False
        if self.columns:
            return True
        work, n = entry.work + ahead, self._state.population.size
        if entry.loaded:
            return work >= _UPDATES_AN_AGENT * n + 1000
        return work >= _UPDATES_TO_COMPILE or (work >= _UPDATES_TO_LOAD and entry.is_on_disk())

    def uses(self, *ops: str) -> bool:
        """Whether the rule can reach any of these figures or functions of the package."""
        return not self._translated or not self._translated[0].ops.isdisjoint(ops)

    def stage(self, name: str) -> StageEffects:
        """Return what a stage of the tax year does, once the rule is ready."""
        assert self._translated
        return self._translated[0].stages[name]

    def note_python(self, count: int) -> None:
        if self._translated and not self.why:
            self._translated[1].work += count

    @held
    def check(self) -> None:
        """Find any reason for Python that shows before a step, and compile nothing."""
        if self._entry() is not None:
            self._trying(self.columns.take_in if self.columns else self._columns)

    def prepare(self) -> bool:
        """Compile if need be, and bring the columns up to date. Return whether that went well."""
        if self.columns is None and (columns := self._trying(self._columns)):
            assert self._translated
            if (ready := self._trying(self._translated[1].load)) is None:
                return False
            self._ready, self.columns = ready, columns
            columns.lend()
            self._spies.insert(0, columns.spy)
        if self.columns:
            self._trying(self.columns.take_in)
        return self.columns is not None

    def release(self) -> None:
        """Give the agents their attributes back."""
        if columns := self.columns:
            held(columns.give_back)()
            self._spies.remove(columns.spy)
            self.columns = self._ready = None

    def run(
        self,
        dealt: Dealt,
        figures: dict[str, Any],
        instead: Callable[[], None],
        assigned: Container[str] | None = None,
    ) -> bool:
        """Do the turns that were dealt. If only Python can, have it do them, and return False.

        If they are known to change only what is `assigned`, less is copied.
        """
        columns = self.columns
        assert columns
        try:
            outcome = columns.machine.run(self._ready, dealt, figures, assigned)
        finally:
            columns.hand_out(assigned)
        if outcome is not True:
            hear()  # which may be why it gave up
            self.release()
            instead()
            line = linecache.getline(*outcome).strip() if outcome else "the paper's rule"
            self._stay(f"a value that only Python can handle, in `{line}`", outcome or None)
        return outcome is True

    def count(self, figures: dict[str, Any]) -> Floats | None:
        """Return the rows of the accounts if compiled code is running, and can count them."""
        if not (self.columns and self._entry()):
            return None
        if not (self.columns and self.prepare()):  # `_entry` may have let the columns go
            return None
        if self.columns.machine.run(self._ready, None, figures) is not True:
            return None
        return self.columns.machine.accounts.copy()

    def _entry(self) -> Entry | None:
        """Return the rule's entry point, translated afresh if anything that it rests on changed."""
        own = self._own
        flags: tuple[Any, ...] = own.taxes, own.audits, own.perception, own.law
        flags += len(own.found), len(own.classes), len(own.later)
        if self.why is None and not (
            self._translated and self._translated[2] == flags and self._translated[0].holds()
        ):
            self.release()
            self._translated = None
            if made := self._trying(self._translate):
                program, text = made
                self._translated = program, entry_for(text, "rng" in program.dice), flags
        return None if self.why or not self._translated else self._translated[1]

    def _columns(self) -> Columns:
        assert self._translated
        return Columns(self._translated[0], self._state, self._agents, self._places)

    def _trying(self, act: Callable[[], Made]) -> Made | None:
        try:
            return act()
        except Unsupported as error:
            self._stay(str(error), error.place)
        return None

    def _stay(self, what: str, place: Place | None) -> None:
        self.release()
        where = f"{place[0]}, line {place[1]}" if place else next(iter(self._own.found.values()))
        self.why = f"{IN_PYTHON} because of {what} ({where})."
