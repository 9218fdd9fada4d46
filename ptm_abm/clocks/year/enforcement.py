"""Enforcement: the office chooses, and then its offers, audits and notices take effect."""

from typing import Any

import numpy as np
import pandas as pd

from ptm_abm.clocks.year.files import Files
from ptm_abm.clocks.year.orders import Orders
from ptm_abm.clocks.year.stages import Stages
from ptm_abm.core.books import Ledger, Positions
from ptm_abm.errors import InputError, bad_answer
from ptm_abm.office import TaxOffice, budget_of, lowest, terms_of
from ptm_abm.offices import LongestUnaudited, LowestDeclared, Offenders
from ptm_abm.runtime.citizens import Citizens
from ptm_abm.snapshots import Snapshot

_AT_RANDOM, _HIGHEST = TaxOffice.choose, TaxOffice.highest
_BY_ONE_ROW: dict[Any, tuple[str, int]] = {
    LowestDeclared.choose: ("declared", 1),
    LongestUnaudited.choose: ("years_since_audit", -1),
    Offenders.choose: ("last_found", -1),
}
"""These take the lowest of a row times a sign. Like the random office, they need no table."""


class Enforcement:
    def __init__(self, citizens: Citizens, ledger: Ledger, stages: Stages) -> None:
        self._state, self._own, self._notes = citizens.state, citizens.own, citizens.notes
        self._ledger, self._stages = ledger, stages
        self.files = Files(citizens.state.population, ledger)
        self.orders = Orders(None, self.files)
        """Those of the year that is under way, or else of the last."""
        self.orders.close()
        self.used_verbs = False
        """Whether any office has used one so far."""

    def take(self, office: TaxOffice, verb: str, rows: Any, cost: Any, **terms: Any) -> None:
        """Note the office's call of a verb."""
        call = f"{type(office).__name__}.{verb}()"
        if not self.orders.is_open:
            raise InputError(f"{call} can be called only within choose(), in the course of a year.")
        try:
            if verb == "offer" and not self._own.has_penalty:
                raise InputError(
                    f"an amnesty at penalty={terms['penalty']!r} needs a law with a penalty on "
                    "evaded tax; give one, as in law={'penalty': 0.75}."
                )
            self.orders.take(verb, rows, cost, terms)
        except InputError as error:
            raise InputError(f"{call}: {error}") from None
        self.used_verbs = True
        self.files.later |= {"label", "cost"}

    def enforce(self, office: TaxOffice, before: Snapshot) -> None:
        """`before` is told how to open again the years that are closed."""
        before.attribute(self, "orders")
        before.attribute(self.files, "count")
        self.orders = Orders(office, self.files)
        self._choose(office)
        self._ledger.spent = self.orders.spent
        self._offer(office, before)
        audited = self._audit(before)
        self._ledger.sum_up()
        if "on_audit" in self._own.found:
            self._stages.run("on_audit", audited)
        self._notify()

    def _choose(self, office: TaxOffice) -> None:
        stages, orders = self._stages, self.orders
        size = self._state.population.size
        stages.throw("choose")
        choose = getattr(office.choose, "__func__", None)
        if choose is _AT_RANDOM:
            who = stages.shuffled("choose", size, budget_of(office))
            orders.take_answer(who, at_random=who)
        elif choose in _BY_ONE_ROW and getattr(office.highest, "__func__", None) is _HIGHEST:
            row, sign = _BY_ONE_ROW[choose]
            order = stages.shuffled("choose", size, size)
            keys = self._ledger.of(order, row)
            keys *= sign
            orders.take_answer(order[lowest(keys, budget_of(office))], at_random=order[:0])
        else:
            order = stages.shuffled("choose", size, size)
            answer = office.choose(self.files.returns(order))
            if answer is not None or not self.used_verbs:
                self._take_answer(office, answer, order)
        orders.close()

    def _take_answer(self, office: TaxOffice, answer: Any, order: Positions) -> None:
        if not isinstance(answer, pd.DataFrame):
            allowed = "rows of returns as a DataFrame, such as returns.head(self.budget)"
            if answer is None:
                allowed += ", or returns.head(0) for no audit until it has used a verb"
            raise bad_answer(office, "choose", answer, allowed)
        name = type(office).__name__
        who = self.files.positions(answer, f"{name}.choose() returned")
        if not self.files.can_check(answer):
            self._notes.say("unchecked rows", name)
        if (count := vars(office).pop("_first_at_random", None)) is not None:
            self.files.later |= {"label", "cost"}
        self.orders.take_answer(who, at_random=order[: count or 0])

    def _offer(self, office: TaxOffice, before: Snapshot) -> None:
        ledger, stages, who = self._ledger, self._stages, self.orders.whom("offer")
        if not (len(who) and self._is_answered("disclose", "offers an amnesty")):
            return
        look_back = terms_of(office)["look_back"]
        owed = ledger.open_tax(who, look_back)
        ledger.enter_for(who, owed=owed, price=(1 + self.orders.terms("offer", "penalty")) * owed)
        (paid,) = stages.run("disclose", who[owed > 0])
        ledger.enter(disclosed=paid)
        ledger.close(np.flatnonzero(paid), look_back, before)

    def _audit(self, before: Snapshot) -> Positions:
        ledger, orders, who = self._ledger, self.orders, self.orders.whom("audit")
        detection, reach = orders.terms("audit", "detection"), orders.terms("audit", "look_back")
        returns, found, back_tax = self.files.filed(who), np.zeros(len(who)), np.zeros(len(who))
        for look_back in sorted({each.terms["look_back"] for each in orders.by_verb["audit"]}):
            these = reach == look_back
            they = who[these]
            found[these] = detection[these] * ledger.open_hidden(they, look_back)
            if self._own.has_penalty:
                back_tax[these] = detection[these] * ledger.open_tax(they, look_back)
            ledger.close(they, look_back, before)
        ledger.enter_for(who, years_since_audit=0, found=found, last_found=found)

        if self._own.has_penalty:
            fines = (1 + self._own.law.penalty) * back_tax
            ledger.enter_for(who, back_tax=back_tax)
        else:
            fines, back_tax = self._fines_on(who, found), np.full(1, np.nan)
        ledger.enter_for(who, fine=fines)
        ledger.sample = orders.at_random()
        labels, cost = orders.terms("audit", "label", object), orders.costs("audit")
        self.files.add(returns, found, fine=fines, label=labels, cost=cost, back_tax=back_tax)
        return who

    def _fines_on(self, who: Positions, found: Any) -> Any:
        if "fine_on" not in self._own.found:
            return self._state.params.fine_rate * found
        (fines,) = self._stages.run("fine_on", who[found > 0])
        return np.maximum(fines[who], 0)

    def _notify(self) -> None:
        ledger, who = self._ledger, self.orders.whom("notify")
        if not len(who):
            return
        places, kinds = pd.factorize(self.orders.terms("notify", "kind", object))
        ledger.notices = ("", *kinds)
        ledger.enter_for(who, notice=places + 1)
        if self._is_answered("on_notice", "sends notices"):
            self._stages.run("on_notice", who)

    def _is_answered(self, method: str, deed: str) -> bool:
        if not (has_own := self._stages.has_own(method)):
            self._notes.remark(
                f"The office {deed}, but no filer has her own {method}(), so that changes nothing. "
                "Planner has one."
            )
        return has_own
