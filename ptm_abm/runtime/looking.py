"""`look`: the one way in which the package asks users' code anything without moving the run."""

import random
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from ptm_abm.interrupts import held
from ptm_abm.runtime.citizens import Citizens
from ptm_abm.snapshots import DICE, Snapshot, is_users

Answer = TypeVar("Answer")


@held
def look(
    citizens: Citizens,
    question: Callable[[], Answer],
    agents: Iterable[Any] | None = None,
    *,
    notes: bool = False,
    of_row: bool = False,
    also: Iterable[object] = (),
) -> Answer:
    """Return the answer, and put back what was drawn, assigned or changed to get it.

    Name the `agents` if only a few are asked. With `notes`, what is written on the model stays.
    For a row of the history, `of_row`, the draws go on from those of the last.
    """
    model, turns, people = citizens.model, citizens.turns, citizens.state.population
    before, touched = Snapshot(), set[int]()

    def spy(agent: Any, name: str) -> None:
        if notes and name[:1].isalpha() and turns.complete and citizens.spies[-1] is spy:
            citizens.notes.say("put back", name, about=name)
        if turns.complete and id(agent) not in touched:  # the paper's are made when first read
            touched.add(id(agent))
            if len(touched) == 1:
                before.keep(people.totals, people.staked)
                before.attribute(people, "scale")
                before.attribute(citizens.state, "unanimous_since")
                before.attribute(turns, "edits")
            row = slice(agent._index, agent._index + 1)
            before.keep(vars(agent), people.income[row], people.evades[row])
            before.later(_be, agent, type(agent))

    before.keep(*(v for v in vars(model).values() if isinstance(v, DICE)), *also)
    before.attribute(turns, "pinned")
    if not notes:
        before.keep(*(v for k, v in vars(model).items() if not k.startswith("_agents")))
        before.later(_reset, vars(model), dict(vars(model)))
    if agents is None or turns.active is None:  # not for `degree` in a rule: it takes too long
        before.keep(*_shared(citizens, notes))
    unseen = "__setattr__" in citizens.own.found  # her own may pass ours by
    if citizens.keeps_things or unseen:
        for agent in turns.agents if agents is None else agents:
            before.keep(*agent._attributes().values())
            if unseen:
                spy(agent, "")
    citizens.spies.append(spy)
    try:
        return citizens.side_stream.ask(question, before) if of_row else question()
    finally:
        citizens.spies.remove(spy)
        before.put_back()


def _shared(citizens: Citizens, notes: bool) -> Iterator[object]:
    """Yield what the classes hold, and the generators of their modules, of Python and of NumPy."""
    yield from (random.random.__self__, np.random.random.__self__)  # type: ignore[attr-defined]
    of_model = type(citizens.model).__mro__
    for cls in filter(is_users, {*of_model, *(b for c in citizens.own.classes for b in c.__mro__)}):
        names = getattr(sys.modules.get(cls.__module__), "__dict__", {})
        yield from (thing for thing in tuple(names.values()) if type(thing) in DICE)
        if not (notes and cls in of_model):
            yield from (thing for name, thing in vars(cls).items() if not name.startswith("__"))


def _be(agent: Any, cls: type) -> None:
    if type(agent) is not cls:
        agent.__class__ = cls


def _reset(attributes: dict[str, Any], before: dict[str, Any]) -> None:
    for name in attributes.keys() - before.keys() - {"grid"}:  # which is made when first read
        del attributes[name]
    attributes.update(before)
