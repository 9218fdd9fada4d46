"""YearClock: the tax year's stages in their order, and the law under which they run."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ptm_abm import interrupts
from ptm_abm.clocks.clock import revenue_for_audits
from ptm_abm.clocks.year.blind_spots import say_blind_spots
from ptm_abm.clocks.year.enforcement import Enforcement
from ptm_abm.clocks.year.filing import Filing, third_party_shares
from ptm_abm.clocks.year.stages import Stages
from ptm_abm.clocks.year.turns import YearTurns, refuse_updates
from ptm_abm.compiler.entry import translate_year
from ptm_abm.compiler.program import Program
from ptm_abm.compiler.setting import Year, setting_of
from ptm_abm.core.accounts import FIGURES
from ptm_abm.core.books import Books, Ledger
from ptm_abm.core.state import State
from ptm_abm.errors import InputError, brief
from ptm_abm.filer import Filer
from ptm_abm.law import TaxLaw
from ptm_abm.office import TaxOffice, terms_of
from ptm_abm.runtime.checks.doubts import Doubts
from ptm_abm.runtime.citizens import Citizens
from ptm_abm.runtime.engine import Engine
from ptm_abm.runtime.looking import Answer, look
from ptm_abm.runtime.refusals import INSTEAD, settled_by_the_books
from ptm_abm.snapshots import Snapshot

_ACCOUNTS = ("income", "declared", "tax_due", "tax_paid", "audited", "found", "fine", "net")


class YearClock:
    always_measured: tuple[str, ...] = ("audit_rate", "fines", "hit_rate")

    def __init__(self, model: Any, state: State, shares: Mapping[type, float]) -> None:
        if model.updates_per_step != state.population.size:
            raise InputError("updates_per_step cannot be given with filers: a step is a year.")
        self.model, self.state = model, state
        self.ledger = Ledger(state.population.size, self._look_back)
        self.turns = YearTurns(state, self.ledger, self._entry_at_the_start)
        self.citizens = Citizens(model, state, self.turns, Filer, shares)
        self.own = self.citizens.own
        self.own.note("declare", f"{self.own.classes[0].__name__}.declare")  # no kernel does a year
        self.engine = Engine(self.citizens, self._translate)
        self.doubts = Doubts(self.citizens)
        self.stages = Stages(self.engine, self.turns)
        self.filing = Filing(self.citizens, self.ledger, self.stages)
        self.enforcement = Enforcement(self.citizens, self.ledger, self.stages)
        model.random = model.agents.random = self.stages.dice
        model.rng = self.stages.dice.generator
        self._opened: object = None

    def start(self, appoint: Callable[[], None], settings: Mapping[type, Any]) -> None:
        """Have the office made, and then make the filers."""
        self.stages.throw("choose")
        self.citizens.populated = True  # an office that asks for the agents finds none yet
        appoint()
        self.citizens.populated = False
        self.stages.throw("between")  # whatever the office drew, the filers are the same
        self.citizens.populate(settings)
        self.doubts.check()

    @property
    def office(self) -> TaxOffice:
        if not isinstance(office := getattr(self.model, "office", None), TaxOffice):
            raise InputError(
                f"model.office is {brief(office)}, but must be the TaxOffice; to change that, use "
                "model.set_policy(office_class=...)."
            )
        return office

    def _look_back(self) -> int:
        seen = self.ledger.look_back
        return terms_of(self.office)["look_back"] if seen is None else seen

    def _translate(self) -> tuple[Program, str]:
        year = Year(self.stages.dice, self.ledger, (TaxOffice, TaxLaw, Ledger))
        setting = setting_of(self.model, Filer, self.own, self.state.population, year)
        return translate_year(setting, self.own.found)

    # Changing

    def change(self, fields: dict[str, Any]) -> dict[str, Any]:
        state, p_a = self.state, self.state.p_a
        changed = state.set_policy(fields)
        if changed and self.ledger.year and state.params.audit_feedback > 0:
            state.audit_of[0] = p_a  # a model's own revenue may go by it
            state.fund_audits(revenue_for_audits(self.citizens))
        self.ledger.enter()  # what is open may follow another look_back
        return changed

    def enact(self, law: TaxLaw | None) -> None:
        """Put a law in force, or refuse it and change nothing."""
        self._check_overrides(law)
        self._book_third_parties(law)
        self.own.enact(law)
        files = self.enforcement.files
        files.unseen = law.unseen if law else ()
        if law:
            files.later |= {"third_party", "label", "cost"}
            self.stages.has_own("reported_by_others")  # which refuses one that is no such method
        if self.own.has_penalty:
            files.later.add("back_tax")
        if self.own.has_brackets and "tax_on" in self.own.found:
            self.citizens.notes.remark(
                f"The tax is that of {self.own.found['tax_on']}, so the law's brackets count only "
                "where that calls super().tax_on()."
            )

    def _check_overrides(self, law: TaxLaw | None) -> None:
        self.own.refresh()
        found = self.own.found
        if patched := sorted(found.keys() & INSTEAD.keys()):  # since the start
            raise settled_by_the_books(found[patched[0]].partition(".")[0], patched[0])
        if law and law.penalty is not None and "fine_on" in found:
            raise InputError(
                f"Under law.penalty the law says what an audit takes, so {found['fine_on']} would "
                "be ignored; leave out one of the two."
            )

    # A year

    def check_may_step(self) -> None:
        if self.ledger.year * self.state.population.size != self.state.updates:
            raise InputError("The model cannot be stepped from inside a year.")

    @interrupts.held
    def step(self) -> None:
        state, ledger, people = self.state, self.opened(anew=True), self.state.population
        self.check_may_step()
        if self.model.updates_per_step != people.size:
            refuse_updates()
        self.engine.by_hand = False
        self._check_overrides(self.own.law)
        self.doubts.check()
        self.stages.choose_engine()

        interrupts.wait_for_the_end()
        before, rho = Snapshot(), people.rho
        before.later(self._reenact)
        before.later(people.recount)
        before.later(np.copyto, people.income, ledger["income"])
        before.keep(people.evades, state.audit, vars(ledger))
        try:
            self._do_year(before)
        except BaseException:  # the books keep whole years, but filers may have changed themselves
            before.put_back()
            self.turns.torn = True
            raise
        finally:
            compiled, self.stages.compiled = self.stages.compiled, False
        self.stages.throw("between")
        self._publish()
        state.clock_of[0] += people.size
        state.unanimous_since = state.unanimous_since if people.rho == rho else None
        state.note_unanimity()
        self.engine.rule.note_python(0 if compiled else people.size)
        say_blind_spots(self.citizens, self.enforcement.orders)

    def _do_year(self, before: Snapshot) -> None:
        if self.state.params.audit_feedback > 0:
            self.state.fund_audits(revenue_for_audits(self.citizens))
        self.ledger.begin()
        self.filing.file()
        self.enforcement.enforce(self.office, before)
        if "step" in self.own.found:
            self.stages.run("step")

    def _publish(self) -> None:
        """Tell the filers what the office has really done this year."""
        ledger, orders = self.ledger, self.enforcement.orders
        ledger.share_audited = ledger.figures["audit_rate"]
        ledger.detection = orders.mean_of_own("detection")
        look_back = orders.mean_of_own("look_back")
        ledger.look_back = None if look_back is None else round(look_back)

    def _reenact(self) -> None:
        """A law that was changed within a year that is undone stays, as all policy does."""
        self._book_third_parties(self.own.law)

    def _book_third_parties(self, law: TaxLaw | None) -> None:
        self.ledger.enter(third_party_share=third_party_shares(law, self.state.population))
        if law is None:
            self.ledger.enter(third_party=self.ledger["third_party_share"])  # which is 0

    # The books

    def measure(self, name: str) -> float:
        return self.opened(anew=name in FIGURES).measure(name)

    def measuring(self, act: Callable[[], Answer]) -> Answer:
        """The books have been summed up already."""
        return act()

    def accounts(self) -> Books:
        return self.opened(anew=True).books

    def table(self) -> pd.DataFrame:
        ledger, later = self.opened(anew=True), self.enforcement.files.later
        columns: dict[str, Any] = {name: ledger[name] for name in _ACCOUNTS}
        if "third_party" in later or self.enforcement.used_verbs:
            columns |= {name: ledger[name] for name in ("third_party", "disclosed")}
            columns["notice"] = np.array(ledger.notices, object)[ledger["notice"].astype(int)]
        if "back_tax" in later:
            columns["back_tax"] = ledger["back_tax"]
        table = pd.DataFrame({"node": self.state.population.nodes(), **columns}, copy=True)
        return table.astype({"audited": bool})

    def dealings(self) -> pd.DataFrame:
        """Return how the office treated each citizen that it dealt with in the last year."""
        return self.enforcement.orders.table()

    def opened(self, anew: bool = False) -> Ledger:
        """Return the ledger. Before the first year it shows the start, as that now stands.

        What a `tax_on` goes by may have changed unseen, so for a total it is asked `anew`.
        """
        ledger, turns = self.ledger, self.turns
        start = (turns.edits, turns.complete, self.state.params.tax_rate, self.own.law)
        anew = anew and "tax_on" in self.own.found and turns.active is None
        if not ledger.year and (anew or self._opened != start):
            self._opened = start
            self.filing.book_the_start(ledger, slice(None))
            ledger.sum_up()
            if turns.complete and "tax_on" in self.own.found:
                active = turns.active
                look(self.citizens, self.filing.tax)
                turns.active = active
                ledger.sum_up()
        return ledger

    def _entry_at_the_start(self, row: str, index: int) -> float:
        if self.turns.complete:
            return self.opened().views[row][index]
        hers = Ledger(1, self._look_back)  # so that making N filers does not take N² steps
        self.filing.book_the_start(hers, slice(index, index + 1))
        return hers.views[row][0]
