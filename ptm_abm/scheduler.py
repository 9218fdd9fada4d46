"""The Python engine: picks one agent at a time, deals her peers and the audits, and calls her."""

import random
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any

import numpy as np

from ptm_abm.core import draws
from ptm_abm.core.state import State
from ptm_abm.core.streams import Stream
from ptm_abm.errors import InputError, brief

if TYPE_CHECKING:
    from ptm_abm.agent import TaxAgent

_SLOTS_PER_BLOCK = 16_384
FIXED_POPULATION = (
    "Agents cannot be added, removed or moved: a model has n_agents citizens throughout. "
    "To take one out of the game, override peers() to leave her out."
)


class Scheduler:
    """Holds the draws of the update in progress, which are those that the kernel would use."""

    def __init__(self, state: State) -> None:
        self.agents: list[TaxAgent] = []
        self.open_seats = 0
        self.active: TaxAgent | None = None
        """The agent whose turn it is, during an update."""
        self._state = state
        self._peers: list[TaxAgent] = []
        self._luck: dict[TaxAgent, int] = {}
        self._bystander_key = np.uint64(Stream.BYSTANDERS.key(state.params.seed))

    def seat(self, agent: "TaxAgent") -> int:
        """Give a new agent the next row."""
        if not self.open_seats:
            raise InputError(FIXED_POPULATION)
        self.open_seats -= 1
        self.agents.append(agent)
        return len(self.agents) - 1

    def advance(
        self, count: int, *, absorbs: bool, look: Callable[["TaxAgent"], None] | None = None
    ) -> None:
        """Do `count` updates. If the rule `absorbs`, skip those after all play one strategy.

        `look` is called with each picked agent, once the draws are made and before she acts.
        """
        state, stop = self._state, self._state.updates + count
        try:
            for end in state.stretches(count, _SLOTS_PER_BLOCK):
                if absorbs and state.population.unanimous:
                    state.idle_until(stop)
                    break
                cast, luck, ends = self._deal(end - state.updates)
                start = 0
                for last in ends:
                    self.active = agent = cast[start]
                    self._peers = cast[start + 1 : last]
                    self._luck = dict(zip(cast[start:last], luck[start:last]))  # noqa: B905 - speed
                    if look is not None:
                        look(agent)
                    agent.step()
                    state.finish_update()
                    start = last
        except KeyboardInterrupt:  # perhaps between a switch and its counting
            state.population.recount()
            raise
        finally:
            self._clear()

    def update_by_hand(self, agent: "TaxAgent", step: Callable[[Any], None]) -> None:
        """Make a whole update of a `step` that the user called: fresh draws, time and feedback."""
        try:
            self._peers = self.peers_of(agent)
            self.active = agent
            step(agent)
            self._state.finish_update()
        finally:
            self._clear()

    def peers_of(self, agent: "TaxAgent") -> list["TaxAgent"]:
        if agent is self.active:
            return self._peers.copy()
        i, people = agent._index, self._state.population
        if people.graph is not None:
            row = people.graph.indices[people.graph.indptr[i] : people.graph.indptr[i + 1]]
            return [self.agents[j] for j in row.tolist()]
        others = random.Random(self._bystander_draw(i)).sample(range(people.size - 1), agent.degree)
        return [self.agents[j + (j >= i)] for j in others]

    def is_audited(self, agent: "TaxAgent") -> bool:
        luck = self._luck.get(agent)
        if luck is None:
            luck = self._bystander_draw(agent._index) >> 32
        return luck < int(audit_chance(agent) * draws.LUCK_RANGE)

    def _deal(self, count: int) -> tuple[list["TaxAgent"], list[int], list[int]]:
        who, luck, ends = draws.deal_updates(self._state.space, self._state.updates, count)
        agents = self.agents
        return [agents[i] for i in who.tolist()], luck.tolist(), ends.tolist()

    def _bystander_draw(self, index: int) -> int:
        moment = 2 * self._state.updates + (self.active is not None)  # before or during an update
        return draws.bystander_draw(self._bystander_key, moment, index)

    def _clear(self) -> None:
        self.active, self._peers, self._luck = None, [], {}


def audit_chance(agent: "TaxAgent") -> float:
    """Return the agent's `audit_probability()`, if it is a probability."""
    chance = agent.audit_probability()
    if chance is None or not 0 <= chance <= 1:
        raise bad_answer(agent, "audit_probability", chance, "a number from 0 to 1")
    return chance


def bad_answer(agent: "TaxAgent", method: str, answer: Any, allowed: str) -> InputError:
    name = f"{type(agent).__name__}.{method}()"
    return InputError(f"{name} returned {brief(answer)}; it must return {allowed}.")


def one_update(step: Callable[[Any], None]) -> Callable[[Any], None]:
    """Let an agent's `step` be called by hand too, as in `model.agents.shuffle_do("step")`."""

    @wraps(step)
    def scheduled(agent: "TaxAgent") -> None:
        if agent._scheduler.active is None:
            agent._scheduler.update_by_hand(agent, step)
        else:
            step(agent)

    return scheduled
