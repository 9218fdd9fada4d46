"""Learns what a class does by asking it "what if", and watching what it reads."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any

from ptm_abm.errors import InputError
from ptm_abm.runtime.citizens import Citizens
from ptm_abm.runtime.looking import look
from ptm_abm.runtime.refusals import ignored, readers_of
from ptm_abm.snapshots import CONTAINERS

Question = Callable[[Any, float], object]
_IN_PLACE_OF = {"audit_prob": "p_a", "n_peers": "peers_of"}  # what the paper's rule reads instead
_SAMPLE = 50


def what_if(citizens: Citizens, agents: list[Any], question: Question) -> Any:
    """Ask each, audited if that can be and spared if that can be. Return the first to say yes."""

    def first() -> Any:
        for luck in (1e-300, 1.0):
            citizens.turns.forced_luck = luck
            for agent in agents:
                with suppress(Exception):  # if it matters, the run itself will meet it
                    if question(agent, luck):
                        return agent
        return None

    # The run never asks this, so not even a record in her module may show that it was asked.
    names = (getattr(cls.net_income, "__globals__", {}).items() for cls in citizens.own.classes)
    records = [v for each in names for k, v in each if isinstance(v, CONTAINERS) and k[0] != "_"]
    try:
        return look(citizens, first, agents if len(agents) < _SAMPLE else None, also=records)
    finally:
        citizens.turns.forced_luck = None


def check_is_read(citizens: Citizens, cls: Any, name: str) -> None:
    """Refuse a rate of her own that the rule passes by, or an `audited()` that it does not call."""
    everybody = citizens.turns.agents
    agents = [agent for agent in everybody if type(agent) is cls]
    agents = agents[:: len(agents) // _SAMPLE + 1]

    def ask(method: str) -> None:
        for evades in (False, True):
            what_if(citizens, agents, partial(_call, citizens, method, evades))

    with _reads([citizens.model, citizens.turns, *everybody], citizens.base) as (hers, others):
        if name == "audited":
            ask("net_income")
            ask("step")
            if hers["audited"] > hers["audited()"]:
                raise InputError(
                    f"{cls.__name__}.audited is a method, so everybody would count as audited; "
                    "override audit_probability() instead, and return her chance of an audit."
                )
            return
        for method in (readers := readers_of(cls, name)):
            ask(method)
        passed_by = others[_IN_PLACE_OF.get(name, name)] or "declare" in readers
        if passed_by and not hers[name] and name not in cls.reports:
            for method in cls._stock.keys() & {"step", "earn", "declare"}:
                ask(method)
            if not hers[name]:
                raise ignored(cls, name, "declare" in readers)


def _call(citizens: Citizens, method: str, evades: bool, agent: Any, luck: float) -> None:
    agent.evades = evades
    if method == "step":
        citizens.turns.take_turn(agent, type(agent).step)
    elif method in ("tax_on", "fine_on"):
        getattr(agent, method)(agent.income)
    else:
        getattr(agent, method)()


@contextmanager
def _reads(things: Iterable[object], base: type) -> Iterator[tuple[Counter[str], Counter[str]]]:
    """Count the attributes that are read meanwhile: the agents', and those of the other things."""
    hers, others = Counter[str](), Counter[str]()

    def calling(method: Callable[[], bool]) -> bool:
        hers["audited()"] += 1
        return method()

    @cache
    def watching(cls: type) -> type:
        def __getattribute__(self: object, name: str) -> Any:
            (hers if issubclass(cls, base) else others)[name] += 1
            found = cls.__getattribute__(self, name)  # type: ignore[call-arg, arg-type]
            return partial(calling, found) if name == "audited" and callable(found) else found

        return type(cls)(cls.__name__, (cls,), {"__getattribute__": __getattribute__})

    classes: list[tuple[object, Any]] = [(thing, type(thing)) for thing in things]
    try:
        for thing, cls in classes:
            object.__setattr__(thing, "__class__", watching(cls))
        yield hers, others
    finally:
        for thing, cls in classes:
            object.__setattr__(thing, "__class__", cls)
