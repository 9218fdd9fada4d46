"""YearClock: the tax year's five stages in their order."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ptm_abm import interrupts
from ptm_abm.clocks.clock import revenue_for_audits
from ptm_abm.clocks.year.files import Files
from ptm_abm.clocks.year.stages import Stages
from ptm_abm.clocks.year.turns import YearTurns, refuse_updates
from ptm_abm.compiler.entry import translate_year
from ptm_abm.compiler.program import Program
from ptm_abm.compiler.setting import setting_of
from ptm_abm.core.accounts import FIGURES
from ptm_abm.core.books import Books, Ledger
from ptm_abm.core.population import EVADERS
from ptm_abm.core.state import State
from ptm_abm.errors import InputError, brief
from ptm_abm.filer import Filer
from ptm_abm.limits import MAX_INCOME
from ptm_abm.office import TaxOffice, budget_of
from ptm_abm.runtime.checks.doubts import Doubts
from ptm_abm.runtime.citizens import Citizens
from ptm_abm.runtime.engine import Engine
from ptm_abm.runtime.looking import Answer, look
from ptm_abm.runtime.parameter import described
from ptm_abm.runtime.refusals import INSTEAD, settled_by_the_books
from ptm_abm.snapshots import Snapshot
from ptm_abm.ties import TIE_TOLERANCE

_OF_AUDITS, _AT_RANDOM = described(TaxOffice), TaxOffice.choose


class YearClock:
    always_measured: tuple[str, ...] = ("audit_rate", "fines", "hit_rate")

    def __init__(self, model: Any, state: State, shares: Mapping[type, float]) -> None:
        if model.updates_per_step != state.population.size:
            raise InputError("updates_per_step cannot be given with filers: a step is a year.")
        self.model, self.state, self.ledger = model, state, Ledger(state.population.size)
        self.turns = YearTurns(state, self.ledger, self._open_for)
        self.citizens = Citizens(model, state, self.turns, Filer, shares)
        self.own = self.citizens.own
        self.own.note("declare", f"{self.own.classes[0].__name__}.declare")  # no kernel does a year
        self.engine = Engine(self.citizens, self._translate)
        self.doubts = Doubts(self.citizens)
        self.stages = Stages(self.engine, self.turns)
        self.files = Files(state.population, self.ledger)
        model.random = model.agents.random = self.stages.dice
        model.rng = self.stages.dice.generator
        self._spare = self.ledger.cells.copy()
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

    def change(self, fields: dict[str, Any]) -> dict[str, Any]:
        state, p_a = self.state, self.state.p_a
        changed = state.set_policy(fields)
        if changed and self.ledger.year and state.params.audit_feedback > 0:
            state.audit_of[0] = p_a  # a model's own revenue may go by it
            state.fund_audits(revenue_for_audits(self.citizens))
        return changed

    def _translate(self) -> tuple[Program, str]:
        people, dice = self.state.population, self.stages.dice
        setting = setting_of(self.model, Filer, self.own, people, dice, TaxOffice)
        return translate_year(setting, self.own.found)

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
        self.own.refresh()
        self.doubts.check()
        if patched := sorted(self.own.found.keys() & INSTEAD.keys()):  # since the start
            raise settled_by_the_books(self.own.found[patched[0]].partition(".")[0], patched[0])
        quick = self.engine.compiles(people.size)

        interrupts.wait_for_the_end()
        before, rho = Snapshot(), people.rho
        before.later(people.recount)
        before.keep(people.income, people.evades, state.audit)
        np.copyto(self._spare, ledger.cells)
        before.later(np.copyto, ledger.cells, self._spare)
        for owner, name in ((ledger, "year"), (ledger, "figures"), (self.files, "count")):
            before.attribute(owner, name)
        try:
            if state.params.audit_feedback > 0:
                state.fund_audits(revenue_for_audits(self.citizens))
            ledger.year += 1
            self._file(quick)
            self._audit(quick)
        except BaseException:  # the books keep whole years, but filers may have changed themselves
            before.put_back()
            self.turns.torn = True
            raise
        self.stages.throw("between")
        state.clock_of[0] += people.size
        state.unanimous_since = state.unanimous_since if people.rho == rho else None
        state.note_unanimity()
        self.engine.rule.note_python(0 if quick else people.size)

    def _file(self, quick: bool) -> None:
        """Stages 1 and 2."""
        stages, people, income = self.stages, self.state.population, self.state.population.income
        if "earn" in self.own.found:
            (income[:],) = stages.run("earn", stages.shuffled("earn"), quick, MAX_INCOME)
        (declared,) = stages.run("declare", stages.shuffled("declare"), quick, income)
        people.evades[:] = declared < income * (1 - TIE_TOLERANCE)  # rounding hides nothing
        people.totals[EVADERS] = np.count_nonzero(people.evades)  # the books have the other totals
        self.ledger.file(income, np.where(people.evades, np.maximum(declared, 0), income))
        self._tax(quick)

    def _tax(self, quick: bool) -> None:
        ledger, rate = self.ledger, self.state.params.tax_rate
        if "tax_on" in self.own.found:
            due, paid = self.stages.run(
                "tax_on", np.arange(self.state.population.size, dtype=np.uint32), quick
            )
            ledger.tax(np.where(self.state.population.evades, due, paid), paid)
        else:
            ledger.tax(rate * ledger["income"], rate * ledger["declared"])

    def _audit(self, quick: bool) -> None:
        """Stages 3 to 5."""
        ledger, stages, office, own = self.ledger, self.stages, self.office, self.own.found
        order = stages.shuffled("choose")
        stages.throw("choose")
        if getattr(office.choose, "__func__", None) is _AT_RANDOM:
            who = order[: budget_of(office)]  # which spares the table
        else:
            who = self.files.chosen(office, office.choose(self.files.returns(order)))
        detection, look_back = (v.checked(k, getattr(office, k)) for k, v in _OF_AUDITS.items())
        returns, found = self.files.filed(who), detection * ledger.hidden_by(who, look_back)
        ledger.audit(who, found)
        fines = self.state.params.fine_rate * found
        if "fine_on" in own:
            caught = stages.shuffled("fine_on", who[found > 0])
            fines = np.maximum(stages.run("fine_on", caught, quick)[0][who], 0)
        ledger.fine(who, fines)
        self.files.add(returns, found, fines)

        if "on_audit" in own:
            stages.run("on_audit", stages.shuffled("on_audit", who), quick)
        if "step" in own:
            stages.run("step", stages.shuffled("step"), quick)
        ledger.close(who, look_back)

    # The books

    def measure(self, name: str) -> float:
        return self.opened(anew=name in FIGURES).measure(name)

    def measuring(self, act: Callable[[], Answer]) -> Answer:
        """The books have been summed up already."""
        return act()

    def accounts(self) -> Any:
        return Books(*np.array(self.opened(anew=True).books))

    def opened(self, anew: bool = False) -> Ledger:
        """Return the ledger. Before the first year it shows the start, as that now stands.

        What a `tax_on` goes by may have changed unseen, so for a total it is asked `anew`.
        """
        ledger, turns = self.ledger, self.turns
        start = (turns.edits, turns.complete, self.state.params.tax_rate)
        anew = anew and "tax_on" in self.own.found and turns.active is None
        if not ledger.year and (anew or self._opened != start):
            self._opened = start
            self._open(slice(None))
            ledger.sum_up()
            if turns.complete and "tax_on" in self.own.found:
                active = turns.active
                look(self.citizens, lambda: self._tax(quick=False))
                turns.active = active
                ledger.sum_up()
        return ledger

    def _open(self, who: slice) -> None:
        people, rate = self.state.population, self.state.params.tax_rate
        income, declared = people.income[who], people.income[who] * ~people.evades[who]
        self.ledger.file(income, declared, who)
        self.ledger.tax(rate * income, rate * declared, who)

    def _open_for(self, index: int) -> None:
        if self.turns.complete:
            self.opened()
        else:
            self._open(slice(index, index + 1))
