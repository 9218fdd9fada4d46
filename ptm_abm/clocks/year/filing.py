"""Filing: from each citizen's income to her tax, under the law in force."""

import numpy as np

from ptm_abm.clocks.year.stages import Stages
from ptm_abm.core.accounts import Floats
from ptm_abm.core.books import Ledger, bracket_taxes, settle
from ptm_abm.core.population import EVADERS, Population
from ptm_abm.errors import InputError, brief, did_you_mean
from ptm_abm.law import TaxLaw
from ptm_abm.limits import MAX_INCOME
from ptm_abm.runtime.citizens import Citizens


class Filing:
    def __init__(self, citizens: Citizens, ledger: Ledger, stages: Stages) -> None:
        self._state, self._own = citizens.state, citizens.own
        self._people, self._ledger, self._stages = citizens.state.population, ledger, stages

    def file(self) -> None:
        """Have all earn and declare, and book their taxes."""
        ledger, stages, people = self._ledger, self._stages, self._people
        income = ledger["income"]
        if "earn" in self._own.found:
            (income,) = stages.run("earn", most=MAX_INCOME)
            people.income[:] = income
        reported = self._reported_by_others(income)
        (declared,) = stages.run("declare", most=income)
        settle(income, declared, reported, people.evades)
        people.totals[EVADERS] = np.count_nonzero(people.evades)  # the books have the other totals
        ledger.file(income, declared)
        self.tax()

    def _reported_by_others(self, income: Floats) -> Floats:
        law, ledger = self._own.law, self._ledger
        if law is None:
            return ledger["third_party_share"]  # which is 0
        if self._stages.has_own("reported_by_others"):
            reported = np.clip(self._stages.run("reported_by_others", most=income)[0], 0, income)
        else:
            reported = ledger["third_party_share"] * income
        ledger.enter(third_party=reported)
        return reported

    def tax(self) -> None:
        """Book the tax on each income, and on what was declared of it."""
        if "tax_on" in self._own.found:
            due, paid = self._stages.run("tax_on")
            self._ledger.tax(np.where(self._people.evades, due, paid), paid)
        else:
            self._tax_by_law(self._ledger)

    def _tax_by_law(self, ledger: Ledger) -> None:
        income, declared, law = ledger["income"], ledger["declared"], self._own.law
        if law and law.bands:
            bands = np.array(law.bands)
            ledger.tax(bracket_taxes(income, bands), bracket_taxes(declared, bands))
        else:
            rate = self._state.params.tax_rate
            ledger.tax(rate * income, rate * declared, flat_rate=rate)

    def book_the_start(self, ledger: Ledger, who: slice) -> None:
        """Fill a ledger with these citizens' starting strategies, before the first year."""
        income, shares = self._people.income[who].copy(), self._ledger["third_party_share"][who]
        if self._own.law:
            ledger.enter(third_party_share=shares, third_party=shares * income)
        ledger.file(income, np.where(self._people.evades[who], ledger["third_party"], income))
        self._tax_by_law(ledger)


def third_party_shares(law: TaxLaw | None, people: Population) -> Floats:
    """Return the share of each income that others report. Refuse a law that names a wrong trait."""
    for name in law.private if law else ():
        _trait("law.private", name, people)
    name = law.third_party if law else None
    if not isinstance(name, str):
        return np.full(people.size, name) if name else np.zeros(people.size)
    shares = _trait("law.third_party", name, people)
    wrong = np.ones(people.size, bool)
    if shares.dtype != object:
        wrong = ~((shares >= 0) & (shares <= 1))
    if wrong.any():
        i = int(wrong.argmax())
        raise InputError(
            f"law.third_party={name!r} must be a share from 0 to 1 for everybody, but it is "
            f"{brief(people.traits_of(i)[name])} for citizen {people.labels[i]!r}."
        )
    return shares.astype(float)


def _trait(key: str, name: str, people: Population) -> Floats:
    if name not in people.traits:
        hint = did_you_mean(name, people.traits) or " Add it to them."
        known = ", ".join(people.traits) or "none"
        raise InputError(f"{key} names {name!r}, which is not in trait_columns ({known}).{hint}")
    return people.traits[name]
