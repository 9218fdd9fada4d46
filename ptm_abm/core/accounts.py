"""Accounts: what each citizen declares, pays and may expect to be fined, and the sums of that."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ptm_abm.core.state import State
from ptm_abm.errors import InputError, bad_answer, brief, did_you_mean
from ptm_abm.ties import TIE_TOLERANCE, strictly_above

Floats = NDArray[np.float64]
FIGURES = ("revenue", "tax_gap")
"""Those that a rule can read."""
MONEY_MEASURES = ("cash", "spending", "net_cash")
GAP_MEASURES = ("tax_gap_estimate", "tax_gap_low", "tax_gap_high")
MEASURES = (
    *("audit_rate", "fines", "hidden_income", "gini", "hit_rate"),
    *MONEY_MEASURES,
    *GAP_MEASURES,
)


class Accounts(NamedTuple):
    income: Floats
    declared: Floats
    tax_due: Floats
    tax_paid: Floats
    audit_chance: Floats
    expected_fine: Floats

    @classmethod
    def of(cls, state: State, chances: Floats | None = None) -> "Accounts":
        """Return the accounts under the paper's tax and fine."""
        income, policy = state.population.income.copy(), state.policy
        declared = income * ~state.population.evades
        chances = np.full(len(income), state.p_a) if chances is None else chances
        fines = chances * policy.fine * (income - declared)
        return cls(income, declared, policy.tax * income, policy.tax * declared, chances, fines)

    @property
    def expected_net(self) -> Floats:
        return self.income - self.tax_paid - self.expected_fine

    def table(self, nodes: Any) -> pd.DataFrame:
        return pd.DataFrame({"node": nodes, **self._asdict(), "expected_net": self.expected_net})

    def measure(self, name: str) -> float:
        """Return revenue, tax_gap or one of `MEASURES`."""
        match name:
            case "audit_rate":  # shifted, so that equal chances give exactly that chance
                first = self.audit_chance[0]
                return float(first + (self.audit_chance - first).mean())
            case "gini":
                return gini(self.expected_net)
            case _ if name in ("hit_rate", *GAP_MEASURES):
                raise InputError(f"{name} needs audits that happen: give a Filer as agent_class.")
            case "cash" | "net_cash":
                return float((self.tax_paid + self.expected_fine).mean())
            case "spending":
                return 0.0
            case "revenue":
                amount = self.tax_paid.sum() + self.expected_fine.sum()
            case "tax_gap":
                amount = (self.tax_due - self.tax_paid).sum()
            case "fines":
                amount = self.expected_fine.sum()
            case _:
                amount = (self.income - self.declared).sum()
        return float(amount / (self.income.sum() or 1))


def paper_measure(state: State, name: str) -> float:
    """Return `Accounts.of(state).measure(name)`, from the running totals where they serve."""
    match name:
        case "revenue":
            return state.revenue
        case "tax_gap":
            return state.tax_gap
        case "audit_rate":
            return state.p_a
        case "fines":
            return state.policy.fine * state.population.evading_income * state.p_a
        case "hidden_income":
            return state.population.evading_income
    return Accounts.of(state).measure(name)


def gini(amounts: Floats) -> float:
    """Return half the mean difference between two amounts, over their mean."""
    n, total, ordered = len(amounts), amounts.sum(), np.sort(amounts)
    ranks = np.arange(1.0 - n, n, 2)
    return float((ranks * (ordered - ordered[0])).sum() / (n * total)) if total > 0 else np.nan


def checked_answers(
    agents: Sequence[object], method: str, answers: Any, most: Any = None, truths: bool = True
) -> Floats:
    """Return the agents' answers as numbers, from 0 to any `most`, which may be their incomes.

    Without `truths`, True and False are no amounts.
    """
    if isinstance(answers, np.ndarray) or set(map(type, answers)) <= {float, np.float64}:
        values = np.asarray(answers, dtype=np.float64)
    else:
        values = np.array([_amount(answer, truths) for answer in answers])
    if most is not None and values.min() >= 0 and (values <= most).all():  # the quick way
        return values
    bad, allowed = ~np.isfinite(values), "a number"
    if most is not None:
        least = -TIE_TOLERANCE * most if np.ndim(most) else 0
        bad |= (values < least) | strictly_above(values, most)
        allowed = "from 0 to her income" if np.ndim(most) else f"a number from 0 to {most:g}"
    if bad.any():
        i = int(bad.argmax())
        answer = float(values[i]) if isinstance(answers, np.ndarray) else answers[i]
        raise bad_answer(agents[i], method, answer, allowed)
    return values


def _amount(answer: Any, truths: bool) -> float:
    if isinstance(answer, str | bytes) or (isinstance(answer, bool | np.bool_) and not truths):
        return np.nan
    try:
        return float(answer)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def check_measures(measures: Any) -> tuple[str, ...]:
    """Return the names, given as a list or as text with commas, each once."""
    listed = measures.replace(",", " ").split() if isinstance(measures, str) else measures
    names = list(listed) if isinstance(listed, Iterable) else [listed]
    for name in names:
        if not isinstance(name, str) or name not in MEASURES:
            raise InputError(
                f"measures has {brief(name)}, which is not one of {', '.join(MEASURES)}."
                + did_you_mean(name, MEASURES)
            )
    if GAP_MEASURES[0] in names:  # never without its interval
        names += GAP_MEASURES
    return tuple(dict.fromkeys(names))
