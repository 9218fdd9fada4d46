"""The Python engine: picks one agent at a time, deals her peers and the audits, and calls her."""

import random
from collections.abc import Callable
from typing import Any

import numpy as np

from ptm_abm.agent import TaxAgent
from ptm_abm.core import draws
from ptm_abm.core.population import EVADERS
from ptm_abm.core.state import State
from ptm_abm.core.streams import Stream
from ptm_abm.interrupts import held, hold, is_due, not_stuck
from ptm_abm.runtime.turns import Turns

_SLOTS_PER_BLOCK = 16_384


class Scheduler(Turns):
    """Holds the draws of the update in progress, which are those that the kernel would use."""

    def __init__(self, state: State, before_update: Callable[[], None]) -> None:
        super().__init__(state)
        self._before_update = before_update
        self._who: list[int] = []
        """She and her peers are those from `_first` up to `_last`; so are their `_lucks`."""
        self._lucks: list[float] = []
        self._cast: list[TaxAgent] = []
        self._first = self._last = 0
        self._slots: dict[int, int] | None = None
        self._bystander_key = np.uint64(Stream.BYSTANDERS.key(state.params.seed))

    def advance(
        self, count: int, *, absorbs: bool, look: Callable[[TaxAgent], None] | None = None
    ) -> None:
        """Do `count` updates. If the rule `absorbs`, skip those after all play one strategy.

        `look` is called with each picked agent, once the draws are made and before she acts.
        """
        state, stop = self._state, self._state.updates + count
        everybody, clock, totals = self.agents, state.clock_of, state.population.totals_of
        n = len(everybody)
        try:
            for end in state.stretches(count, _SLOTS_PER_BLOCK):
                if absorbs and state.population.unanimous:
                    state.idle_until(stop)
                    break
                who, luck, ends = state.deal(end)
                self._who, self._lucks = who.tolist(), _as_share(luck).tolist()
                self._cast = cast = [everybody[i] for i in self._who]
                first, ctrl_c = 0, vars(hold)
                for last in ends.tolist():
                    self._first, self._last, self._slots = first, last, None
                    self.active = agent = cast[first]
                    first = last
                    if look is not None:
                        look(agent)
                    agent.step()
                    if (
                        state.policy.gain
                        or state.unanimous_since is not None
                        or not 0 < totals[EVADERS] < n
                    ):
                        state.finish_update()
                    else:  # all that it would do, without the cost of the call
                        clock[0] += 1
                    if ctrl_c.get("since") and is_due():
                        break
                self.active = None
        except KeyboardInterrupt:
            if self.active is not None:  # perhaps between a switch and its counting
                state.population.recount()
                self.torn = True
            raise
        finally:
            self._clear()

    @held
    def update_by_hand(self, agent: Any, step: Callable[[Any], None]) -> None:
        """Make a whole update of a `step` that the user called: fresh draws, time and feedback."""
        self._before_update()
        self.take_turn(agent, step)
        self._state.finish_update()
        not_stuck()

    def take_turn(self, agent: TaxAgent, step: Callable[[Any], None]) -> None:
        try:
            self._cast = [agent, *self.peers_of(agent)]
            self._who, self._last = [each._index for each in self._cast], len(self._cast)
            self.active = agent
            self._lucks = [self._bystander_luck(each) for each in self._cast]
            step(agent)
        finally:
            self._clear()

    def peers_of(self, agent: TaxAgent) -> list[TaxAgent]:
        if agent is self.active:
            return self._cast[self._first + 1 : self._last]
        self._check_seated()
        i, people = agent._index, self._state.population
        if people.graph is not None:
            row = people.graph.indices[people.graph.indptr[i] : people.graph.indptr[i + 1]]
            return [self.agents[j] for j in row.tolist()]
        dice = random.Random(self._bystander_draw(i))
        others = dice.sample(range(people.size - 1), people.degree(i))
        return [self.agents[j + (j >= i)] for j in others]

    def luck_of(self, agent: TaxAgent) -> float:
        """Return a uniform number above 0 and up to 1, which holds for the present update."""
        first, last = self._first, self._last
        try:
            if last - first < 32:
                return self._lucks[self._who.index(agent._index, first, last)]
            # Searching a hub's neighbours for each of them would take quadratic time.
            self._slots = self._slots or {self._who[k]: k for k in range(first, last)}
            return self._lucks[self._slots[agent._index]]
        except (ValueError, KeyError):
            return self._bystander_luck(agent)

    def _bystander_luck(self, agent: TaxAgent) -> float:
        return self.forced_luck or _as_share(self._bystander_draw(agent._index) & 0xFFFFFFFF)

    def _bystander_draw(self, index: int) -> int:
        moment = 2 * self._state.updates + (self.active is not None)  # before or during an update
        return draws.bystander_draw(self._bystander_key, moment, index)

    def _clear(self) -> None:
        self.active, self._cast, self._first, self._last, self._slots = None, [], 0, 0, None


def _as_share(luck: Any) -> Any:
    """`_as_share(luck) <= p` is the kernel's `luck < int(p * LUCK_RANGE)`, exactly."""
    return (luck + 1.0) / draws.LUCK_RANGE
