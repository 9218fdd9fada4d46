"""Doubts: says once where the accounts, or the run, may not be what a subclass means."""

import inspect
import math
from typing import Any

import numpy as np

from ptm_abm.compiler.overrides import RATES, TAX_METHODS
from ptm_abm.core.accounts import Accounts
from ptm_abm.runtime.checks.probes import check_is_read, what_if
from ptm_abm.runtime.citizens import Citizens


class Doubts:
    """It asks everybody at first, and then ever fewer in turn, so that it costs next to nothing."""

    def __init__(self, citizens: Citizens) -> None:
        self._citizens, self._notes = citizens, citizens.notes
        for cls in citizens.own.classes:
            citizens.suspects |= {(cls, name): False for name in RATES if hasattr(cls, name)}
            if inspect.isfunction(inspect.getattr_static(cls, "audited")):
                citizens.suspects[cls, "audited"] = False
        self._checks, self._next, self._checked_at = 0, 0, -1

    def check(self, everybody: bool = False) -> None:
        citizens, own = self._citizens, self._citizens.own
        for name, where in own.taken.items():
            lost = [own.found[k] for k in TAX_METHODS if k in own.found and name in TAX_METHODS]
            more = f" They then pass by {' and '.join(lost)} too; rename the first." if lost else ""
            self._notes.say("taken", where, more, about=name)
        if citizens.turns.active is not None or not citizens.turns.complete:
            return
        for suspect in [each for each, probed in citizens.suspects.items() if not probed]:
            citizens.suspects[suspect] = True
            check_is_read(citizens, *suspect)
        if self._checked_at != citizens.state.updates or everybody:
            self._checked_at = citizens.state.updates
            self._check_sample(everybody)

    def check_declared(self, accounts: Accounts) -> None:
        citizens = self._citizens
        if "amount_declared" in citizens.own.found and "evades" not in self._notes.said:
            hides = accounts.declared < accounts.income * (1 - 1e-12)
            odd = (hides != citizens.state.population.evades) & (accounts.income > 0)
            for i in np.flatnonzero(odd).tolist():
                cls = type(agent := citizens.turns.agents[i])
                if cls._amount_booked is cls._stock["_amount_booked"]:
                    what = "pays and hides income" if hides[i] else "evades and declares all"
                    return self._notes.say("evades", cls.__name__, f"citizen {agent.node!r} {what}")

    def _check_sample(self, everybody: bool) -> None:
        agents, checks = self._citizens.turns.agents, self._checks
        self._checks += 1
        names = [
            name for name in _IS_ODD if name in self._citizens.own.found.keys() - self._notes.said
        ]
        if names and (everybody or checks < 32 or checks % 16 == 0):
            n = len(agents)
            count = n if everybody or not checks else min(n, max(4, n // (8 * checks)))
            sample = [agents[(self._next + k) % n] for k in range(count)]
            self._next += count
            for name in names:
                if (agent := what_if(self._citizens, sample, _IS_ODD[name])) is not None:
                    self._notes.say(name, type(agent).__name__)


def _odd_net_income(agent: Any, luck: float) -> bool:
    told, counted = agent.net_income(), agent._stock["net_income"](agent)
    return abs(told - counted) > 1e-9 * agent.income and not math.isclose(told, counted)


def _odd_audit(agent: Any, luck: float) -> bool:
    told = agent.audited() if callable(agent.audited) else agent.audited
    return bool(told) != (luck <= agent.audit_probability())


_IS_ODD = {"net_income": _odd_net_income, "audited": _odd_audit}
