"""Orders: what the office asks for in a year, by its verbs and by the rows that it returns."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ptm_abm.clocks.year.files import Files
from ptm_abm.core.accounts import Floats
from ptm_abm.core.books import Positions
from ptm_abm.errors import InputError, brief, real_number
from ptm_abm.limits import MAX_INCOME, MAX_PENALTY
from ptm_abm.office import RANDOM, TaxOffice, terms_of
from ptm_abm.runtime.parameter import described

_ONE_A_YEAR = {"audit": "audit", "notify": "notice", "offer": "offer"}


class Order(NamedTuple):
    who: Positions
    cost: Floats
    terms: dict[str, Any]
    """The verb's other arguments."""


class Orders:
    """A wrong call is refused at once. Nothing takes effect until `choose` is over."""

    def __init__(self, office: Any, files: Files) -> None:
        self._office, self._files = office, files
        self.by_verb: dict[str, list[Order]] = {verb: [] for verb in _ONE_A_YEAR}
        self.is_open = True
        self._own_terms: set[str] = set()

    def take(self, verb: str, rows: Any, cost: Any, terms: dict[str, Any]) -> None:
        """Note the call of a verb."""
        who = self._files.positions(rows, "rows has")
        if not self._files.can_check(rows):
            raise InputError("rows has no column of returns, so a lost index would not show.")
        checked = {name: _checked(name, value) for name, value in terms.items()}
        self._add(verb, Order(who, _costs(cost, rows), checked), "rows has")
        if len(who):
            self._own_terms.update(name for name, value in terms.items() if value is not None)

    def take_answer(self, who: Positions, at_random: Positions) -> None:
        """Note those whom `choose` returned. `at_random` are labelled so, if all are among them."""
        labels: Any = RANDOM if at_random is who else ""
        if at_random is not who and len(at_random):
            is_random = np.isin(who, at_random, kind="table")
            has_all = np.count_nonzero(is_random) == len(at_random)
            labels = np.array(["", RANDOM], object).take(is_random & has_all)
        terms = {"label": labels, "detection": None, "look_back": None}
        start = f"{type(self._office).__name__}.choose() returned"
        self._add("audit", Order(who, np.zeros(len(who)), terms), start)

    def close(self) -> None:
        """Give the audits that have no detection or look_back the office's own."""
        self.is_open = False
        for order in self.by_verb["audit"]:
            own = terms_of(self._office)
            order.terms.update({k: v for k, v in own.items() if order.terms[k] is None})

    def _add(self, verb: str, order: Order, start: str) -> None:
        if self.by_verb[verb]:
            again = order.who[np.isin(order.who, self.whom(verb), kind="table")]
            if len(again):
                what = _ONE_A_YEAR[verb]
                raise InputError(
                    f"{start} the row {again[0]}, who has her {what} already; she has one a year."
                )
        self.by_verb[verb].append(order)

    # What they come to, with an entry for each citizen that a verb was used on

    def whom(self, verb: str) -> Positions:
        return _joined([each.who for each in self.by_verb[verb]], np.intp)

    def costs(self, verb: str) -> Floats:
        return _joined([each.cost for each in self.by_verb[verb]], float)

    def terms(self, verb: str, name: str, kind: type = float) -> Any:
        orders, start = self.by_verb[verb], 0
        terms: Any = np.empty(sum(len(each.who) for each in orders), kind)
        for each in orders:
            terms[start : start + len(each.who)] = each.terms[name]
            start += len(each.who)
        return terms

    def mean_of_own(self, name: str) -> float | None:
        """Return the audits' mean detection or look_back, if any programme had its own."""
        return float(self.terms("audit", name).mean()) if name in self._own_terms else None

    def at_random(self) -> Positions:
        """Return those whose audits are labelled so, and can find something."""
        parts = []
        for who, _, terms in self.by_verb["audit"]:
            if terms["detection"] > 0:
                is_random = np.full(len(who), terms["label"] == RANDOM)
                parts.append(who[is_random])
        return _joined(parts, np.intp)

    @property
    def spent(self) -> float:
        return float(sum(self.costs(verb).sum() for verb, orders in self.by_verb.items() if orders))

    def table(self) -> pd.DataFrame:
        """Return a row for each citizen that the office dealt with, by her position."""
        audits = {
            "label": self.terms("audit", "label", object),
            "detection": self.terms("audit", "detection"),
            "look_back": self.terms("audit", "look_back"),
        }
        parts = [
            pd.DataFrame(audits, self.whom("audit")),
            pd.DataFrame({"notice": self.terms("notify", "kind", object)}, self.whom("notify")),
            pd.DataFrame({"offer": self.terms("offer", "penalty")}, self.whom("offer")),
        ]
        table = pd.concat(parts, axis=1, sort=False).sort_index()
        table.insert(0, "audited", table["detection"].notna())
        for name in ("label", "notice"):
            table[name] = table[name].where(table[name].notna(), "")
        return table


def _joined(parts: list[Any], kind: type) -> Any:
    return np.concatenate(parts, dtype=kind) if parts else np.empty(0, kind)


def _checked(name: str, value: Any) -> Any:
    if name == "penalty":
        return real_number(name, value, 0, MAX_PENALTY)
    if name in described(TaxOffice):
        return None if value is None else described(TaxOffice)[name].checked(name, value)
    if not isinstance(value, str) or (name == "kind" and not value):
        example = "letter" if name == "kind" else RANDOM
        raise InputError(f'{name}={brief(value)} must be text, such as "{example}".')
    return str(value)


def _costs(cost: Any, rows: pd.DataFrame) -> Floats:
    """A Series goes by its index, as in pandas."""
    if np.ndim(cost) == 0:
        return np.full(len(rows), real_number("cost", cost, 0, MAX_INCOME))
    if isinstance(cost, pd.Series):
        if not (cost.index.is_unique and rows.index.isin(cost.index).all()):
            raise InputError("cost is a Series whose index is not that of the rows.")
        cost = cost.loc[rows.index]
    costs = np.array(cost)
    if costs.shape != (len(rows),) or costs.dtype.kind not in "iuf":
        raise InputError(
            f"cost={brief(cost)} must be a number, or one for each of the {len(rows):,} rows."
        )
    for extreme in (costs.min(initial=0), costs.max(initial=0)):
        real_number("cost", extreme.item(), 0, MAX_INCOME)
    return costs.astype(float)
