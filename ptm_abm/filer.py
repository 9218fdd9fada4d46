"""Filer: a citizen on the tax year's clock, where audits happen and are remembered."""

from typing import Any

from ptm_abm.agent import TaxAgent
from ptm_abm.core import books
from ptm_abm.errors import InputError, bad_answer
from ptm_abm.runtime.agent_base import whole_update


def _from_books(name: str, kind: type, doc: str) -> Any:
    row = books.ROWS.index(name)

    def get(self: "Filer") -> Any:
        return kind(self._scheduler.book(row, self))

    def refuse(self: "Filer", value: object) -> None:
        raise InputError(
            f"{type(self).__name__}.{name} is in the books, and cannot be assigned; "
            "return an amount from declare(), or give your own attribute another name."
        )

    return property(get, refuse, doc=doc)


def _set_at_the_start(usual: Any, method: str) -> Any:
    def assign(self: "Filer", value: object) -> None:
        if self._scheduler.ledger.year:
            raise InputError(
                f"{type(self).__name__}.{usual.fget.__name__} can be assigned only before the "
                f"first year; from then on it follows what {method}() returns."
            )
        usual.fset(self, value)

    return usual.setter(assign)


class Filer(TaxAgent, _stages=("earn", "declare", "on_audit")):
    """Files once a year, and imitates those who did better last year, as the paper's citizen does.

    Each year all earn, all declare, the office audits, those audited hear of it, and all step.
    """

    # Her year

    def earn(self) -> float:
        """This year's income."""
        return self.income

    def declare(self) -> float:
        """What she tells the office: from 0 to her income. The books are still last year's."""
        evades, rivals = self.evades, []
        if self.model.t > 0:
            for peer in self.peers():
                if peer.evades != evades:
                    rivals.append(peer)
            switch = self.should_switch(rivals)
            if switch not in (False, True):
                raise bad_answer(self, "should_switch", switch, "True or False")
            evades = evades != switch
        return 0.0 if evades else self.income

    def on_audit(self, found: float, fine: float) -> None:
        """She was audited: so much hidden income was found, perhaps none, and she paid so much."""

    @whole_update
    def step(self) -> None:
        """The end of her year, when the books are closed."""

    # Her books

    income = _set_at_the_start(TaxAgent.income, "earn")
    evades = _set_at_the_start(TaxAgent.evades, "declare")
    declared = _from_books("declared", float, "What she declared.")
    hidden_share = _from_books("hidden_share", float, "The share of her income that she hid.")
    tax_paid = _from_books("tax_paid", float, "The tax on what she declared.")
    audited = _from_books("audited", bool, "Whether that return was audited.")
    fine_paid = _from_books("fine_paid", float, "What the audit took from her.")
    years_since_audit = _from_books(
        "years_since_audit", float, "0 from her audit until the next filing; infinite if never."
    )
    _net = _from_books("net", float, "")

    def net_income(self) -> float:
        """What she kept of the income that she last filed."""
        return self._net

    def amount_declared(self) -> float:
        """The same as `declared`. To change what she declares, override `declare`."""
        return self.declared
