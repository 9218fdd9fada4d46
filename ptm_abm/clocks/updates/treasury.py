"""Treasury: counts revenue by the methods that the citizens pay by, and funds audits from it."""

from collections.abc import Callable
from functools import partial
from numbers import Real

import numpy as np

from ptm_abm.clocks.clock import revenue_for_audits
from ptm_abm.compiler.rule import CompiledRule
from ptm_abm.core.accounts import FIGURES, Accounts, checked_answers, paper_measure
from ptm_abm.errors import bad_answer
from ptm_abm.interrupts import held
from ptm_abm.runtime import callers
from ptm_abm.runtime.checks.doubts import Doubts
from ptm_abm.runtime.citizens import Citizens
from ptm_abm.runtime.looking import Answer, look


class Treasury:
    """Under the paper's tax and audits it reads running totals; else it must ask every agent.

    So a rule, and the feedback, get figures that were counted at the start of the time unit.
    Those depend on the clock alone, and not on how the updates are cut into steps.
    """

    def __init__(self, citizens: Citizens, rule: CompiledRule, doubts: Doubts) -> None:
        self._citizens, self._rule, self._doubts = citizens, rule, doubts
        self._state, self._own, self._turns = citizens.state, citizens.own, citizens.turns
        self.kept: dict[str, float] = {}
        """The figures for the updates of this time unit."""
        self._unit = -1
        self._counting = False
        self._held: list[Accounts] | None = None

    @property
    def sets_audits(self) -> bool:
        """Whether the feedback goes by the accounts, in place of the paper's formula."""
        own = self._own.taxes or "revenue" in self._citizens.own_columns
        return own and self._state.params.audit_feedback > 0

    @property
    def asks(self) -> bool:
        """Whether the accounts take a pass over the agents."""
        return self._own.amounts or self._own.audits

    def measure(self, name: str) -> float:
        own, turns = self._own, self._turns
        if not turns.complete or not (own.amounts or (own.audits and name != "tax_gap")):
            return paper_measure(self._state, name)
        if self._counting:  # a method that is being asked reads the figure that it is part of
            return self.kept[name] if name in self.kept else paper_measure(self._state, name)
        if turns.active is not None:
            if not self.kept:
                self._keep()
            staked = self._state.population.staked_of[0] if name == "revenue" else 0.0
            return self.kept[name] + staked
        if self._held is None and name in FIGURES and callers.an_agent_of(self._citizens.model):
            moment = self._state.updates, self._state.policy
            if turns.pinned is None or turns.pinned[0] != moment:
                accounts = self.accounts()
                turns.pinned = moment, {k: accounts.measure(k) for k in FIGURES}
            return turns.pinned[1][name]
        return self.accounts().measure(name)

    def accounts(self) -> Accounts:
        if self._held:
            return self._held[0]
        if not self.asks:
            accounts = Accounts.of(self._state)
        else:
            accounts = self._count_compiled() or look(self._citizens, self._count)
            if self._state.updates:  # before that, a model class may yet set the start
                self._doubts.check_declared(accounts)
        if self._held is not None:
            self._held.append(accounts)
        return accounts

    def holding(self, act: Callable[[], Answer]) -> Answer:
        """Call `act`, which only measures, with one pass over the agents for all that it reads."""
        earlier, self._held = self._held, self._held or []
        try:
            return act()
        finally:
            self._held = earlier

    def keep_up(self, may_be_read: bool = True) -> None:
        """Call this before updates: it counts afresh if a new time unit has begun."""
        if (unit := self._state.updates // self._state.population.size) != self._unit:
            self.recount(may_be_read)
            self._unit = unit

    def recount(self, may_be_read: bool = True) -> None:
        """Take the figures for the rule and the feedback."""

        def take() -> None:
            if self.asks and may_be_read:
                self._keep()
            elif self.kept:
                self.kept = {}
            if self.sets_audits:
                self._state.fund_audits(revenue_for_audits(self._citizens))

        active, self._turns.active = self._turns.active, None
        try:
            self.holding(take)
        finally:
            self._turns.active = active

    def figures(self) -> dict[str, float]:
        """Return what compiled code must be told."""
        if not self.asks:
            return {}
        figures: dict[str, float] = {"own_taxes": self._own.amounts, "own_audits": self._own.audits}
        return figures | {name: self.kept.get(name, np.nan) for name in FIGURES}

    def _keep(self) -> None:
        accounts, policy = self.accounts(), self._state.policy
        self.kept = {name: accounts.measure(name) for name in FIGURES}
        stakes = np.empty(0)
        if not self._own.amounts:  # what a switch does to the revenue is known, so it stays current
            shares = accounts.income / (accounts.income.sum() or 1)
            stakes = shares * (policy.fine * accounts.audit_chance - policy.tax)
        self._state.population.stake(stakes)

    @held
    def _count_compiled(self) -> Accounts | None:
        """Return the accounts if compiled code is running, and can count them."""
        if self._turns.active is not None or (cells := self._rule.count(self.figures())) is None:
            return None
        declared, due, paid, fine, chance = cells
        if not self._own.audits:
            chance[:] = self._state.p_a
        if not self._own.amounts:
            return Accounts.of(self._state, chance)
        income = self._state.population.income.copy()
        return Accounts(income, declared, due, paid, chance, chance * fine)

    def _count(self) -> Accounts:
        agents, income = self._turns.agents, self._state.population.income.copy()
        own, rows, p_a = self._own, [], self._state.p_a
        check, self._counting = partial(checked_answers, agents), True
        try:
            if not own.amounts:
                chances = [agent.audit_probability() for agent in agents]
                return Accounts.of(self._state, check("audit_probability", chances, 1.0))
            booked = next((k for k in ("_amount_booked", "amount_declared") if k in own.found), "")
            usual = income * ~self._state.population.evades  # which spares her a call
            for agent, whole, part in zip(agents, income.tolist(), usual.tolist(), strict=True):
                chance = agent.audit_probability() if own.audits else p_a  # compiled code's order
                if booked and not isinstance(part := getattr(agent, booked)(), (float, Real)):
                    raise bad_answer(agent, "amount_declared", part, "a number")
                due, paid = agent.tax_on(whole), agent.tax_on(part)
                fine = agent.fine_on(whole - part) if part < whole else 0
                rows.append((chance, part, due, paid, fine))
        finally:
            self._counting = False
        risks, parts, dues, payments, fines = zip(*rows, strict=True)
        risk = check("audit_probability", risks, 1.0)
        declared = check("amount_declared", parts, income)
        taxes = check("tax_on", dues), check("tax_on", payments)
        return Accounts(income, declared, *taxes, risk, risk * check("fine_on", fines))
