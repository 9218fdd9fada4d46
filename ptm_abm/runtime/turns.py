"""Turns: the agents in their seats, and whose turn it is. Each clock has its own kind."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from ptm_abm.core.state import State
from ptm_abm.errors import InputError

FIXED_POPULATION = (
    "Agents cannot be added, removed or moved: a model has n_agents citizens throughout. "
    "To take one out of the game, override peers() to leave her out."
)


class Turns(ABC):
    """An agent knows it as her `_scheduler`."""

    def __init__(self, state: State) -> None:
        self.agents: list[Any] = []
        self.open_seats = 0
        self.complete = False
        """Whether all agents are there, each with her `__init__` done."""
        self.active: Any = None
        """The agent whose turn it is, or None."""
        self.edits = 0
        """How often an income or a strategy was changed outside a turn."""
        self.passed = 0
        """The updates of this step in which nobody took a turn."""
        self.torn = False
        """Whether a user's code was stopped in the middle of a step."""
        self.forced_luck: float | None = None
        """What stands for everybody's luck between turns, for a question of "what if"."""
        self.pinned: tuple[object, dict[str, float]] | None = None
        """A moment, and the figures that agents on a schedule of the user's own see in it."""
        self._state = state

    def seat(self, agent: Any) -> int:
        """Give a new agent the next row."""
        if not self.open_seats:
            raise InputError(FIXED_POPULATION)
        self.open_seats -= 1
        self.agents.append(agent)
        return len(self.agents) - 1

    def note_change(self) -> None:
        """Take note that an income or a strategy was changed."""
        if self.active is None:
            self.edits += 1
            self._state.note_unanimity()

    def _check_seated(self) -> None:
        if self.open_seats:
            raise InputError("peers() cannot be called in __init__, before all the agents exist.")

    @abstractmethod
    def peers_of(self, agent: Any) -> list[Any]:
        """Return those whom the paper's rule gives her now."""

    @abstractmethod
    def take_turn(self, agent: Any, step: Callable[[Any], None]) -> None:
        """Call `step` as her turn, with no time passing."""

    @abstractmethod
    def update_by_hand(self, agent: Any, step: Callable[[Any], None]) -> None:
        """Answer a `step` that the user called outside any turn."""
