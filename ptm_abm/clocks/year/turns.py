"""YearTurns: what a filer sees in her turn: this year's peers, and her row in the books."""

from collections.abc import Callable
from hashlib import blake2b
from typing import Any, NoReturn

import numpy as np

from ptm_abm.core import draws
from ptm_abm.core.books import Ledger
from ptm_abm.core.state import State
from ptm_abm.core.streams import Stream
from ptm_abm.errors import InputError
from ptm_abm.runtime.turns import Turns


def refuse_updates() -> NoReturn:
    raise InputError(
        "A tax year has no single updates, and the model calls its stages: use model.step() for a "
        "whole year, and super().step() in a model class."
    )


class YearTurns(Turns):
    """`at_the_start` gives an entry of the books before the first year."""

    def __init__(
        self, state: State, ledger: Ledger, at_the_start: Callable[[str, int], float]
    ) -> None:
        super().__init__(state)
        self.ledger, self._at_the_start = ledger, at_the_start
        self.key = Stream.YEARS.key(state.params.seed)
        self._mixed: tuple[int, draws.Numbers, draws.Numbers] | None = None

    def book(self, row: str, agent: Any) -> float:
        """Return her entry in one of the books' rows."""
        if not self.ledger.year:
            return self._at_the_start(row, agent._index)
        return self.ledger.views[row][agent._index]

    def luck(self, name: str) -> np.uint64:
        """Return the key to a part of this year. The names are part of every published run."""
        text = f"{self.key} {self.ledger.year} {name}"
        return np.uint64(int.from_bytes(blake2b(text.encode(), digest_size=8).digest()))

    def peers(self) -> tuple[draws.Numbers, draws.Numbers]:
        """Return everybody's peers in compressed rows; when well mixed, this year's."""
        space, n, year = self._state.space, self._state.population.size, self.ledger.year
        if len(space.indptr):
            return space.indptr, space.indices
        if self._mixed is None or self._mixed[0] != year:
            places = np.arange(n + 1, dtype=np.uint32)
            others = draws.deal_peers(space._replace(key=self.luck("peers"), order=places[:n]))
            self._mixed = year, places * np.uint32(space.stride - 1), others
        return self._mixed[1:]

    def peers_of(self, agent: Any) -> list[Any]:
        self._check_seated()
        (starts, others), i = self.peers(), agent._index
        return [self.agents[j] for j in others[starts[i] : starts[i + 1]].tolist()]

    def take_turn(self, agent: Any, step: Callable[[Any], None]) -> None:
        self.active = agent
        try:
            step(agent)
        finally:
            self.active = None

    def update_by_hand(self, agent: Any, step: Callable[[Any], None]) -> None:
        refuse_updates()
