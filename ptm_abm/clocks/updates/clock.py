"""UpdatesClock: gives each stretch of updates to the kernel, to a compiled rule or to Python."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from ptm_abm.agent import TaxAgent
from ptm_abm.clocks.updates.scheduler import Scheduler
from ptm_abm.clocks.updates.treasury import Treasury
from ptm_abm.compiler.entry import translate
from ptm_abm.compiler.program import Program
from ptm_abm.compiler.setting import setting_of
from ptm_abm.core.accounts import FIGURES, Accounts
from ptm_abm.core.state import State
from ptm_abm.errors import InputError
from ptm_abm.interrupts import held
from ptm_abm.runtime.checks.doubts import Doubts
from ptm_abm.runtime.citizens import Citizens
from ptm_abm.runtime.engine import Engine
from ptm_abm.runtime.looking import Answer, look
from ptm_abm.runtime.watch import Player, Update

_SLOTS_PER_STRETCH = 200_000


class UpdatesClock:
    always_measured: tuple[str, ...] = ()

    def __init__(self, model: Any, state: State, shares: Mapping[type, float]) -> None:
        self._state, self._scheduler = state, Scheduler(state, self._keep_up)
        self.citizens = Citizens(model, state, self._scheduler, TaxAgent, shares)
        self._own = self.citizens.own
        self.engine = Engine(self.citizens, self._translate)
        self.doubts = Doubts(self.citizens)
        self._treasury = Treasury(self.citizens, self.engine.rule, self.doubts)
        self._stopped: dict[tuple[int, int], int] = {}

    @property
    def follows_paper(self) -> bool:
        self._own.refresh()
        return not (self._own.found or self._scheduler.edits or self._treasury.sets_audits)

    # Running

    def check_may_step(self) -> None:
        """On this clock a step may begin at any time."""

    def step(self) -> None:
        """Do a step's updates, or the rest of a long step that Ctrl-C has stopped."""
        model, state = self.citizens.model, self._state
        size, now = model.updates_per_step, state.updates
        left = self._stopped.pop((now, size), size)
        try:
            model.run_updates(left)
        except KeyboardInterrupt:
            self._stopped = {(state.updates, size): now + left - state.updates}
            raise

    @held
    def advance(self, count: int) -> None:
        """Do `count` single updates."""
        if self._scheduler.active is not None:
            raise InputError("The model cannot be stepped from inside an agent's step.")
        state, engine = self._state, self.engine
        if count:
            engine.by_hand = False
            if self._scheduler.torn:
                self.citizens.notes.say("torn", state.t)
        self._own.refresh()
        if not (self._own.found or self._treasury.sets_audits or engine.asked == "python"):
            return state.advance(count)
        stop = state.updates + count
        while state.updates < stop:
            self._advance_some(stop - state.updates)

    def _advance_some(self, count: int) -> None:
        """Do `count` updates, or those up to where the treasury must count again."""
        state, engine, treasury = self._state, self.engine, self._treasury
        on_kernel = not self._own.found and engine.asked != "python"
        if not on_kernel:
            self.citizens.populate()
        compiled = bool(self._own.found) and engine.compiles(count)
        if counts := treasury.asks or treasury.sets_audits:
            rest = state.population.size - state.updates % state.population.size
            count = min(count, rest)
            treasury.keep_up(not compiled or count < rest or engine.rule.uses(*FIGURES))
        if on_kernel:
            state.advance(count)
        elif not compiled:
            self._scheduler.advance(count, absorbs=not self._own.found)
            engine.rule.note_python(count)
        elif not counts or engine.rule.prepare():  # again, since the treasury may have asked Python
            self._advance_compiled(count)
            engine.check_asked()

    def _advance_compiled(self, count: int) -> None:
        """Do `count` updates, or fewer if the rule has to go back to Python."""
        state = self._state
        for end in state.stretches(count, max(_SLOTS_PER_STRETCH, 4 * state.population.size)):
            instead = partial(self._scheduler.advance, end - state.updates, absorbs=False)
            if not self.engine.rule.run(state.deal(end), self._treasury.figures(), instead):
                break

    @held
    def pass_time(self, count: int) -> None:
        self._keep_up()
        self._scheduler.passed += count
        self._state.idle_until(self._state.updates + count)

    @held
    def watch(self) -> Update:
        """Do the next update in Python, asking the agents what they see on the way."""
        citizens, players = self.citizens, list[Player]()

        def ask(picked: Any) -> None:
            for agent in (picked, *picked.peers()):
                seen = (agent.income, agent.evades, agent.audited, agent.net_income())
                felt = agent.perceived_income() if self._own.perception else None
                players.append(Player(agent._index, *seen, felt))

        citizens.populate()
        self._own.refresh()
        self._keep_up()
        self._scheduler.advance(1, absorbs=False, look=lambda her: look(citizens, lambda: ask(her)))
        picked, *peers = players
        switched = self._state.population.evades_of[picked.index] != picked.evades
        return Update(picked, tuple(peers), switched)

    def change(self, fields: dict[str, Any]) -> dict[str, Any]:
        state, p_a = self._state, self._state.p_a
        if (changed := state.set_policy(fields)) and state.updates:
            if self._treasury.sets_audits:  # feedback takes its next step from where it was
                state.audit_of[0] = p_a
            self._treasury.recount()
        return changed

    def _keep_up(self) -> None:
        self._treasury.keep_up()

    def _translate(self) -> tuple[Program, str]:
        citizens, own = self.citizens, self._own
        citizens.populate()
        setting = setting_of(citizens.model, TaxAgent, own, self._state.population)
        return translate(setting, own.amounts, own.audits)

    # Asking

    def measure(self, name: str) -> float:
        if self._own.found or self._own.taken:
            self.citizens.populate()
            self.doubts.check()
        return self._treasury.measure(name)

    def measuring(self, act: Callable[[], Answer]) -> Answer:
        return self._treasury.holding(act)

    def accounts(self) -> Accounts:
        return self._treasury.accounts()

    def table(self) -> pd.DataFrame:
        self.doubts.check_declared(accounts := self.accounts())
        return accounts.table(self._state.population.nodes())
