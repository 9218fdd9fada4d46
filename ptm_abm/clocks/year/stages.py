"""Stages: gives filers their turns, compiled or in Python, each with her luck and her peers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ptm_abm.clocks.year.dice import Dice
from ptm_abm.clocks.year.turns import YearTurns
from ptm_abm.compiler.entry import STAGES
from ptm_abm.core import draws
from ptm_abm.core.accounts import FIGURES, Floats, checked_answers
from ptm_abm.core.books import ROWS, Positions
from ptm_abm.interrupts import not_stuck
from ptm_abm.runtime.engine import Engine


class Stages:
    def __init__(self, engine: Engine, turns: YearTurns) -> None:
        self._engine, self._turns, self._ledger = engine, turns, turns.ledger
        self._own, self._size = engine.citizens.own, engine.citizens.state.population.size
        self.dice = Dice(np.random.Generator(np.random.SFC64(turns.key)))
        self._everybody = np.arange(self._size, dtype=np.uint32)
        self.compiled = False
        """Whether the year that is under way is to run compiled."""

    def choose_engine(self) -> None:
        self.compiled = self._engine.compiles(self._size)

    def has_own(self, name: str) -> bool:
        """Whether any filer has her own method for a stage that a law or a verb has brought in."""
        return self._own.wake(name, len(STAGES[name].calls[0]))

    def run(self, name: str, who: Positions | None = None, most: Any = None) -> list[Floats]:
        """Give these filers, or all, their turns. Return the answers, checked and by position."""
        stage = STAGES[name]
        width = len(stage.calls) if stage.answers else 0
        answers: list[Floats] = []

        def check(given: Any) -> None:
            agents = self._turns.agents
            answers.extend(checked_answers(agents, name, each, most, False) for each in given)

        def in_python() -> None:
            given = [[0.0] * self._size for _ in range(width)]
            self._in_python(name, self._order(name, who), given)
            check(given)

        if self.compiled:  # the law or the office may have changed since the last stage
            self.choose_engine()
        if self.compiled:
            cells = (np.empty if who is None else np.zeros)((width, self._size))
            if self._in_machine_code(name, who, cells, in_python):
                check(cells)
        else:
            in_python()
        self._engine.check_asked()
        not_stuck()
        return answers

    def _in_machine_code(
        self, name: str, who: Positions | None, answers: Floats, instead: Callable[[], None]
    ) -> bool:
        """Where the order cannot matter it is that of memory, which is several times as quick."""
        rule, ledger = self._engine.rule, self._ledger
        effects = rule.stage(name)
        order = self._sorted(who) if effects.in_any_order else self._order(name, who)
        books = np.zeros(len(ROWS), np.int64)
        for row in effects.books:  # the others need not be worked out
            books[ROWS.index(row)] = ledger[row].ctypes.data
        figures = self._figures(name) | {
            "accounts": answers.ctypes.data,
            "books": books.ctypes.data,
        }
        dealt: Any = order, order, order
        return rule.run(dealt, figures, instead, effects.assigned)

    def _in_python(self, name: str, order: draws.Numbers, answers: list[list[Any]]) -> None:
        turns, dice, stage = self._turns, self.dice, STAGES[name]
        calls = [[self._ledger.views[row] for row in rows] for rows in stage.calls]
        lucks = draws.turn_words(self._turns.luck(name), order)
        try:
            for i, words in zip(order.tolist(), lucks, strict=True):
                turns.active = agent = turns.agents[i]
                dice.words[:], dice.gauss_next = words, None
                for k, rows in enumerate(calls):
                    answer = getattr(agent, stage.method)(*[row[i] for row in rows])
                    if answers:
                        answers[k][i] = answer
                not_stuck()
        finally:
            turns.active = None

    def _figures(self, name: str) -> dict[str, Any]:
        """Return what compiled code must be told."""
        figures = {"stage": list(STAGES).index(name), "key": self._turns.luck(name).view(np.int64)}
        figures["own_taxes"] = True
        if self._engine.rule.uses("peers_of"):
            figures["indptr"], figures["indices"] = (
                array.ctypes.data for array in self._turns.peers()
            )
        return figures | {figure: self._ledger.figures[figure] for figure in FIGURES}

    def throw(self, name: str) -> None:
        """Set the dice for a part of the year that is no filer's turn."""
        words = draws.turn_words(self._turns.luck(name), self._everybody[:1])
        self.dice.setstate((words[0], None))

    def _order(self, name: str, who: Positions | None) -> draws.Numbers:
        """Return everybody, or these, in this year's order for a stage."""
        if name == "tax_on":
            return self._sorted(who)
        if who is None:
            return self.shuffled(name, self._size, self._size)
        return self._sorted(who)[self.shuffled(name, len(who), len(who))]

    def _sorted(self, who: Positions | None) -> draws.Numbers:
        return self._everybody if who is None else np.sort(who).astype(np.uint32)

    def shuffled(self, name: str, size: int, count: int) -> draws.Numbers:
        """Return the first `count` of `size` places, in this year's order for a part of it."""
        key, order = ~self._turns.luck(name), np.empty(min(count, size), np.uint32)
        draws.shuffle(key, 0, order)
        draws.shuffle_on(key, order, size)
        return order
