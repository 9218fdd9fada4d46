"""Filer: a citizen on the tax year's clock, where audits happen and are remembered."""

from typing import Any

from ptm_abm.agent import TaxAgent
from ptm_abm.compiler.program import BookEntry
from ptm_abm.errors import InputError, bad_answer
from ptm_abm.runtime.agent_base import whole_update
from ptm_abm.runtime.yielding import yielding, yielding_method


def _refuse(name: str) -> Any:
    def refuse(self: "Filer", value: object) -> None:
        raise InputError(
            f"{type(self).__name__}.{name} is in the books, and cannot be assigned; "
            "return an amount from declare(), or give your own attribute another name."
        )

    return refuse


def _from_books(name: str, doc: str = "", row: str = "") -> Any:
    row = row or name
    entry = BookEntry(lambda self: self._scheduler.book(row, self), _refuse(name))
    entry.row, entry.__doc__ = row, doc
    return entry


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

    _later_names = (
        *("reported_by_others", "disclose", "on_notice"),
        *("open_hidden", "open_tax", "share_audited", "share_found", "tax_kinks", "law_penalty"),
    )

    # Her year

    def earn(self) -> float:
        """This year's income."""
        return self.income

    @yielding_method
    def reported_by_others(self) -> float:
        """Under a law, what third parties report of her income. She cannot declare less."""
        return self._third_party_share * self.income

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

    @yielding_method
    def disclose(self, owed: float, price: float) -> bool:
        """Whether she takes up an amnesty: to pay the price, and close the years that she owes."""
        return False

    def on_audit(self, found: float, fine: float) -> None:
        """She was audited: so much hidden income was found, perhaps none, and she paid so much."""

    @yielding_method
    def on_notice(self, kind: str) -> None:
        """The office has sent her a notice of this kind, such as "letter"."""

    @whole_update
    def step(self) -> None:
        """The end of her year, when the books are closed."""

    # Her books

    income = _set_at_the_start(TaxAgent.income, "earn")
    evades = _set_at_the_start(TaxAgent.evades, "declare")
    declared = _from_books("declared", "What she declared.")
    hidden_share = _from_books("hidden_share", "The share of her income that she hid.")
    tax_paid = _from_books("tax_paid", "The tax on what she declared.")
    fine_paid = _from_books("fine_paid", "What the audit took from her.", row="fine")
    years_since_audit = _from_books(
        "years_since_audit", "0 from her audit until the next filing; infinite if never."
    )
    _net = _from_books("net")
    _third_party_share = _from_books("third_party_share")
    _open_hidden = _from_books("open_hidden")
    _open_tax = _from_books("open_tax")

    def _was_audited(self) -> bool:
        """Whether that return was audited."""
        return self.years_since_audit == 0

    audited = property(_was_audited, _refuse("audited"))  # type: ignore[assignment]

    def net_income(self) -> float:
        """What she kept of the income that she last filed."""
        return self._net

    def amount_declared(self) -> float:
        """The same as `declared`. To change what she declares, override `declare`."""
        return self.declared

    @yielding
    def open_hidden(self) -> float:
        """What she hid in the open years that an audit goes through, as far as she has filed."""
        return self._open_hidden

    @yielding
    def open_tax(self) -> float:
        """The tax that she evaded in those years."""
        return self._open_tax

    @yielding
    def share_audited(self) -> float:
        """The share of all returns that the office audited last year; in the first, `p_a`."""
        return self._scheduler.ledger.share_audited if self.model.t > 0 else self.model.p_a

    @yielding
    def share_found(self) -> float:
        """The office's detection, or the mean of last year's programmes if they had their own."""
        seen = self._scheduler.ledger.detection
        return self.model.office.detection if seen is None else seen

    @yielding
    def tax_kinks(self) -> tuple[float, ...] | None:
        """The law's thresholds, the highest first. None if `tax_on` or `fine_on` is overridden."""
        if self._overrides.taxes:
            return None
        return self._overrides.law.kinks if self._overrides.has_brackets else ()

    @yielding
    def law_penalty(self) -> float | None:
        """The law's penalty, or None if there is no such law."""
        return self._overrides.law.penalty if self._overrides.has_penalty else None

    # The books hold only numbers, so the year calls two of her methods through these.

    def _answer_offer(self, owed: float, price: float) -> float:
        answer = self.disclose(owed, price)
        if answer not in (False, True):
            raise bad_answer(self, "disclose", answer, "True or False")
        return price if answer else 0.0

    def _take_notice(self, notice: float) -> None:
        self.on_notice(self._scheduler.ledger.notices[int(notice)])
