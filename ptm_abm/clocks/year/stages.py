"""Stages: gives filers their turns, compiled or in Python, each with her luck and her peers."""

from typing import Any

import numpy as np

from ptm_abm.clocks.year.dice import Dice
from ptm_abm.clocks.year.turns import YearTurns
from ptm_abm.compiler.entry import STAGES, UNANSWERED
from ptm_abm.core import draws
from ptm_abm.core.accounts import FIGURES, Floats, checked_answers
from ptm_abm.core.books import ROWS, Positions
from ptm_abm.interrupts import not_stuck
from ptm_abm.runtime.engine import Engine


class Stages:
    def __init__(self, engine: Engine, turns: YearTurns) -> None:
        self._engine, self._turns, self._ledger = engine, turns, turns.ledger
        self._size = engine.citizens.state.population.size
        self.dice = Dice(np.random.Generator(np.random.SFC64(turns.key)))

    def run(self, name: str, order: draws.Numbers, quick: bool, most: Any = None) -> list[Floats]:
        """Call this method of these filers. Return all answers, checked and by position."""
        engine, rule = self._engine, self._engine.rule
        width = 0 if name in UNANSWERED else len(STAGES[name])
        answers: list[Floats] = []

        def check(given: Any) -> None:
            agents = self._turns.agents
            answers.extend(checked_answers(agents, name, each, most, False) for each in given)

        def in_python() -> None:
            self._in_python(name, order, given := [[0.0] * self._size for _ in range(width)])
            check(given)

        if quick and rule.why is None and rule.prepare() and rule.columns:
            (cells := rule.columns.machine.accounts[:width])[:] = 0
            dealt: Any = order, order, order
            if rule.run(dealt, self._figures(name), in_python):
                check(cells)
        else:
            in_python()
        engine.check_asked()
        not_stuck()
        return answers

    def _in_python(self, name: str, order: draws.Numbers, answers: list[list[Any]]) -> None:
        turns, dice, cells = self._turns, self.dice, self._ledger.cells_of
        calls = [[ROWS.index(row) for row in rows] for rows in STAGES[name]]
        lucks = draws.turn_words(self._turns.luck(name), order)
        try:
            for i, words in zip(order.tolist(), lucks, strict=True):
                turns.active = agent = turns.agents[i]
                dice.words[:], dice.gauss_next = words, None
                for k, rows in enumerate(calls):
                    answer = getattr(agent, name)(*[cells[row, i] for row in rows])
                    if answers:
                        answers[k][i] = answer
                not_stuck()
        finally:
            turns.active = None

    def _figures(self, name: str) -> dict[str, Any]:
        """Return what compiled code must be told."""
        ledger = self._ledger
        figures = {"stage": list(STAGES).index(name), "key": self._turns.luck(name).view(np.int64)}
        figures |= {"own_taxes": True, "books": ledger.cells.ctypes.data}
        if self._engine.rule.uses("peers_of"):
            figures["indptr"], figures["indices"] = (
                array.ctypes.data for array in self._turns.peers()
            )
        return figures | {figure: ledger.figures[figure] for figure in FIGURES}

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
