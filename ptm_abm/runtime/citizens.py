"""Citizens: the agents as objects, with their classes and what those override."""

import gc
from collections.abc import Callable, Mapping
from typing import Any
from weakref import WeakSet

import numpy as np
from numpy.typing import NDArray

from ptm_abm.compiler.overrides import RATES, YIELDING, Overrides
from ptm_abm.core.population import CROWD, collector_paused
from ptm_abm.core.state import COLUMNS, State
from ptm_abm.core.streams import Stream
from ptm_abm.errors import InputError
from ptm_abm.interrupts import held
from ptm_abm.runtime.mesa_versions import forget_numbering, keep_alive
from ptm_abm.runtime.notes import Notes
from ptm_abm.runtime.parameter import maker
from ptm_abm.runtime.refusals import check_class, check_may_assign, readers_of
from ptm_abm.runtime.turns import Turns
from ptm_abm.snapshots import SideStream

_CROWDS: WeakSet["Citizens"] = WeakSet()
"""The large ones that are still in memory."""


class Citizens:
    """`base` is the clock's own class of agent, and `shares` has the user's classes."""

    def __init__(
        self, model: Any, state: State, turns: Turns, base: Any, shares: Mapping[Any, float]
    ) -> None:
        self.model, self.state, self.turns, self.base = model, state, turns, base
        self.notes = Notes()
        self.own = Overrides(shares)
        cls = type(model)
        self.own_columns = [k for k in COLUMNS if getattr(cls, k) is not getattr(cls._stock, k)]
        """Those of the history's usual five that the model's class has made its own."""
        if "p_a" in self.own_columns:
            self.own.note("p_a", f"{cls.__name__}.p_a")
        self.places = _deal(shares, state.population.size, state.params.seed)
        """Each agent's place in `own.classes`."""
        self.spies: list[Callable[[Any, str], None]] = []
        """Each is called before an attribute of an agent is assigned."""
        self.suspects: dict[tuple[Any, str], bool] = {}
        """The names that a class may have in vain, and whether each has been probed."""
        self.side_stream = SideStream()
        self.keeps_things = False
        """Whether any agent was ever given a list or the like."""
        self.populated = False
        self.dice: Any = None
        """The generator that Mesa's set of agents had when they were made."""

    def populate(self, settings: Mapping[type, Mapping[str, Any]] | None = None) -> None:
        """Make the agents, with the `settings` of each class, unless they are there.

        The paper's own are made only when asked for: the kernel needs none.
        """
        if not self.populated:
            self._make(settings or {})

    @held
    def _make(self, settings: Mapping[type, Mapping[str, Any]]) -> None:
        self.populated, self.turns.open_seats = True, len(self.places)
        model = self.model
        makers = [
            maker(cls, self.base, settings.get(cls, {}), _engine=model._engine)
            for cls in self.own.classes
        ]
        if len(self.places) >= CROWD:
            if _CROWDS:  # it may be garbage, which the paused collector would leave to pile up
                gc.collect()
            _CROWDS.add(self)
        with collector_paused(len(self.places)):
            for place in self.places.tolist():
                if not hasattr(agent := makers[place](model), "_index"):
                    name = type(agent).__name__
                    raise InputError(f"{name}.__init__ must call super().__init__(model).")
        self.turns.complete = True
        forget_numbering(model)
        self.dice = model.agents.random
        keep_alive(model, self.dice)

    def note_assignment(self, agent: Any, name: str, value: Any) -> None:
        """Honour `agent.name = value` for a watched name, or refuse it."""
        check_may_assign(type(agent), name)
        if name in RATES:
            readers_of(type(agent), name)
            self.suspects.setdefault((type(agent), name), False)
        elif name in self.base._later_names:
            self.own.later.setdefault(name, (f"{type(agent).__name__}.{name}", value))
        elif name == "__class__":
            if value not in self.own.classes:
                check_class(value, self.base)
                self.own.classes.append(value)
                self.own.refresh()
            self.places[agent._index] = self.own.classes.index(value)
        else:
            who = type(agent).__name__
            where = f"{who}.{name}" if name in YIELDING else f"{name} of agent {agent.node!r}"
            self.own.note(name, where, value)


def _deal(shares: Mapping[Any, float], n: int, seed: int) -> NDArray[np.intp]:
    """Return each agent's place in `shares`: at random, and in the nearest whole numbers."""
    exact = np.array(list(shares.values())) * n
    counts = np.floor(exact).astype(np.intp)
    counts[np.argsort(counts - exact, kind="stable")[: n - counts.sum()]] += 1
    return Stream.CLASSES.generator(seed).permutation(np.repeat(np.arange(len(counts)), counts))
