"""The tax year's books: what each citizen earned, declared and paid, and what is still open."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptm_abm.core.accounts import GAP_MEASURES, Floats, gini
from ptm_abm.core.gap import estimate_gap
from ptm_abm.core.jit import compiled
from ptm_abm.limits import MAX_LOOK_BACK
from ptm_abm.snapshots import Snapshot
from ptm_abm.ties import TIE_TOLERANCE

Positions = NDArray[Any]
_EVENTS = ("found", "fine", "back_tax", "owed", "price", "disclosed", "notice")
"""The rows that are 0 for all at each filing. A notice is its place in `Ledger.notices`."""
_ENTERED = (
    *("income", "declared", "tax_due", "tax_paid", "years_since_audit", "last_declared"),
    *("last_found", "third_party_share", "third_party", *_EVENTS),
)
_WORKED_OUT = ("audited", "net", "cash", "hidden_share", "open_hidden", "open_tax")
ROWS = (*_ENTERED, *_WORKED_OUT)


class Books(NamedTuple):
    """Those of one year. They are the ledger's own rows, and only to be read."""

    income: Floats
    declared: Floats
    tax_due: Floats
    tax_paid: Floats
    audited: Floats
    found: Floats
    disclosed: Floats
    notice: Floats
    net: Floats
    cash: Floats

    @property
    def expected_net(self) -> Floats:
        """For what reads either clock's accounts."""
        return self.net


class OpenYear(NamedTuple):
    """What each hid in a year, and the tax that she evaded by it, until an audit closes it."""

    number: int
    hidden: Floats
    evaded: Floats | float
    """Under a flat tax this is its rate, which spares the memory."""

    def tax(self, who: Positions | slice) -> Floats:
        if isinstance(self.evaded, float):
            return self.evaded * self.hidden[who]
        return self.evaded[who]


class _Views(dict[str, Any]):
    """The rows as memory views, which give single entries as plain floats, and quickly."""

    def __init__(self, ledger: "Ledger") -> None:
        self._ledger = ledger

    def __missing__(self, name: str) -> Any:
        return self.setdefault(name, self._ledger[name].data)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Views, (self._ledger,)


class Ledger:
    """Has an entry for each citizen in each of `ROWS`.

    A row is replaced and never written to, so its attributes as they were undo a year.
    """

    def __init__(self, n: int, look_back: Callable[[], int]) -> None:
        self.year = 0
        """The year that is under way, or else the last."""
        self._look_back = look_back
        """Gives the one by which the rows of what is open go."""
        self.share_audited = 0.0
        """In the last year that is over."""
        self.detection: float | None = None
        self.look_back: int | None = None
        """That year's means, where its programmes had their own in place of the office's."""
        self.notices: tuple[str, ...] = ("",)
        self.spent = 0.0
        self.sample: Positions = np.empty(0, np.intp)
        """Those who were audited at random."""
        self.figures: dict[str, float] = {}
        """Those of the last year whose fines are in."""
        self._zeros = np.zeros(n)
        self._open: tuple[OpenYear, ...] = ()
        self._rows = dict.fromkeys(_ENTERED, self._zeros)
        self.enter(years_since_audit=np.full(n, np.inf))

    def __getitem__(self, name: str) -> Floats:
        if name in self._rows:
            return self._rows[name]
        if name not in self._worked_out:
            self._worked_out[name] = self._work_out(name)
        return self._worked_out[name]

    def _work_out(self, name: str) -> Floats:
        match name:
            case "audited":
                return (self["years_since_audit"] == 0).astype(float)
            case "net":
                return self["income"] - self["tax_paid"] - self["fine"] - self["disclosed"]
            case "cash":
                return self["tax_paid"] + self["fine"] + self["disclosed"]
            case "hidden_share":
                return (self["income"] - self["declared"]) / np.maximum(self["income"], 1e-300)
            case "open_hidden":
                return self.open_hidden(slice(None), self._look_back())
            case "open_tax":
                return self.open_tax(slice(None), self._look_back())
        raise KeyError(name)

    def of(self, who: Positions, name: str) -> Floats:
        """Return these citizens' entries in a row. Their positions must be checked already."""
        _gather(self[name], who, entries := np.empty(len(who)))
        return entries

    def enter(self, **rows: Floats) -> None:
        """Replace these rows. Nobody may write to them afterwards."""
        self._rows = self._rows | rows
        self._worked_out: dict[str, Floats] = {}
        self.views = _Views(self)

    def enter_for(self, who: Positions, **entries: Any) -> None:
        """Replace some citizens' entries in these rows."""
        rows = {}
        for name, amounts in entries.items():
            old = self[name]
            rows[name] = np.zeros(len(old)) if old is self._zeros else old.copy()
            rows[name][who] = amounts
        self.enter(**rows)

    # A year

    def begin(self) -> None:
        self.year += 1
        self.enter()

    def file(self, income: Floats, declared: Floats) -> None:
        """Book the returns, as yet with no tax."""
        self.enter(
            income=income,
            declared=declared,
            last_declared=self["declared"],
            years_since_audit=self["years_since_audit"] + 1,
            **dict.fromkeys(_EVENTS, self._zeros),
        )

    def tax(self, due: Floats, paid: Floats, flat_rate: float | None = None) -> None:
        """Book the taxes. From now on an audit can find what was hidden."""
        self.enter(tax_due=due, tax_paid=paid)
        if self.year:
            evaded = due - paid if flat_rate is None else float(flat_rate)
            year = OpenYear(self.year, self["income"] - self["declared"], evaded)
            self._open = (year, *self._open[:MAX_LOOK_BACK])  # an office may yet want them all

    def sum_up(self) -> None:
        """Work out the measures that take no more than a sum."""
        names = ("income", "declared", "tax_due", "tax_paid", "fine", "disclosed")
        income, declared, due, paid, fines, disclosed = map(self._total, names)
        n, audits = len(self._zeros), np.count_nonzero(self["years_since_audit"] == 0)
        whole, cash = income or 1, paid + fines + disclosed
        self.figures = {
            "revenue": cash / whole,
            "tax_gap": (due - paid) / whole,
            "fines": fines / whole,
            "hidden_income": (income - declared) / whole,
            "audit_rate": audits / n,
            "hit_rate": np.count_nonzero(self["found"] > 0) / audits if audits else math.nan,
            "cash": cash / n,
            "spending": self.spent / n,
            "net_cash": (cash - self.spent) / n,
        }

    def _total(self, name: str) -> float:
        row = self._rows[name]
        return 0.0 if row is self._zeros else float(np.add.reduce(row))

    # The open years

    def open_hidden(self, who: Positions | slice, look_back: int) -> Floats:
        """Return what they hid in the open years, from this one to so many before it."""
        return sum((year.hidden[who] for year in self._within(look_back)), self._zeros[who])

    def open_tax(self, who: Positions | slice, look_back: int) -> Floats:
        """Return the tax that they evaded in those years, as it was booked then."""
        total = sum((year.tax(who) for year in self._within(look_back)), self._zeros[who])
        return np.maximum(total, 0)  # a tax of her own may fall as income rises

    def close(self, who: Positions, look_back: int, before: Snapshot) -> None:
        """Close their years, so that no later audit finds anything in them."""
        for year in self._within(look_back):
            for amounts in (year.hidden, year.evaded):
                if isinstance(amounts, np.ndarray):
                    before.later(np.put, amounts, who, amounts[who])
                    amounts[who] = 0
        self.enter()

    def _within(self, look_back: int) -> list[OpenYear]:
        latest = self._open[: int(look_back) + 1]
        return [year for year in latest if year.number >= self.year - look_back]

    # Reading

    @property
    def books(self) -> Books:
        return Books(*(self[name] for name in Books._fields))

    def measure(self, name: str) -> float:
        if name == "gini":
            return gini(self["net"])
        if name in GAP_MEASURES:
            who = self.sample
            hidden = self["income"][who] - self["declared"][who]
            evaded = self["tax_due"][who] - self["tax_paid"][who]
            return estimate_gap(hidden, evaded, self["declared"])[GAP_MEASURES.index(name)]
        return self.figures[name]


@compiled
def _gather(row: Floats, who: Positions, entries: Floats) -> None:
    """Three times as quick as NumPy's `take`."""
    for k in range(len(who)):
        entries[k] = row[np.uint64(who[k])]


@compiled
def settle(income: Floats, declared: Floats, reported: Floats, evades: NDArray[np.bool_]) -> None:
    """Raise each declaration to what others report, and note who evades. Rounding hides nothing."""
    for i in range(len(income)):
        amount = declared[i] if declared[i] > reported[i] else reported[i]
        evades[i] = hides = amount < income[i] * (1 - TIE_TOLERANCE)
        declared[i] = amount if hides else income[i]


@compiled
def bracket_taxes(amounts: Floats, bands: Floats) -> Floats:
    """Return what `TaxLaw.tax_on` gives for each amount."""
    taxes = np.zeros(len(amounts))
    for k in range(len(bands)):
        low, high, rate = bands[k, 0], bands[k, 1], bands[k, 2]
        for i in range(len(amounts)):
            taxes[i] += rate * max(min(amounts[i], high) - low, 0.0)
    return taxes
