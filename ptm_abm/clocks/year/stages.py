"""Stages: gives filers their turns, compiled or in Python, each with her luck and her peers."""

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
        self.compiled = False
        """Whether the year that is under way is to run compiled."""

    def choose_engine(self) -> None:
        self.compiled = self._engine.compiles(self._size)

    def has_own(self, name: str) -> bool:
        """Whether any filer has her own method for a stage that a law or a verb has brought in."""
        return self._own.wake(name, len(STAGES[name].calls[0]))

    def run(self, name: str, order: draws.Numbers | None = None, most: Any = None) -> list[Floats]:
        """Give these filers, or all, their turns. Return the answers, checked and by position."""
        stage, rule = STAGES[name], self._engine.rule
        order = self.shuffled(name) if order is None else order
        width = len(stage.calls) if stage.answers else 0
        answers: list[Floats] = []

        def check(given: Any) -> None:
            agents = self._turns.agents
            answers.extend(checked_answers(agents, name, each, most, False) for each in given)

        def in_python() -> None:
            self._in_python(name, order, given := [[0.0] * self._size for _ in range(width)])
            check(given)

        if self.compiled:  # the law or the office may have changed since the last stage
            self.choose_engine()
        if self.compiled:
            cells = np.zeros((width, self._size))
            rows = np.array([self._address(row) for row in ROWS], np.int64)
            figures = self._figures(name) | {"accounts": cells.ctypes.data}
            dealt: Any = order, order, order
            if rule.run(dealt, figures | {"books": rows.ctypes.data}, in_python):
                check(cells)
        else:
            in_python()
        self._engine.check_asked()
        not_stuck()
        return answers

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

    def _address(self, row: str) -> int:
        """A row that no rule reads need not be worked out."""
        return self._ledger[row].ctypes.data if self._engine.rule.uses(f"book {row}") else 0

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
        self.dice.setstate(
            (draws.turn_words(self._turns.luck(name), np.zeros(1, np.uint32))[0], None)
        )

    def shuffled(self, name: str, who: Positions | None = None) -> draws.Numbers:
        """Return everybody, or these, in this year's order for a stage."""
        order = np.empty(self._size if who is None else len(who), np.uint32)
        draws.shuffle(~self._turns.luck(name), 0, order)
        return order if who is None else np.sort(who).astype(np.uint32)[order]
