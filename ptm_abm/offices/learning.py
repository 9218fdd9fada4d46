from typing import Any

import numpy as np
import pandas as pd

from ptm_abm import TaxOffice, parameter

_KINDS = 20  # of a text trait, so many of the commonest count


class Learning(TaxOffice):
    """Predicts from its findings what each audit would find, and keeps some audits random.

    Source: Cleary, Electronic Journal of e-Government 9(2), abstract, on the models by which the
    Irish Revenue predicts the yield of an audit.
    Departure: the model is a straight-line fit to the columns of the returns, traits included.
    """

    random_share = parameter(0.2, 0, 1, "The share of audits that stay random, to learn from.")
    recall = parameter(5, 1, 1000, "Years of findings that it learns from.")

    def choose(self, returns: pd.DataFrame) -> pd.DataFrame:
        yields = predicted(self, returns, self.recall)
        if yields is None:
            rows = super().choose(returns)
            self._first_at_random = len(rows)
            return rows
        # The returns come shuffled. These get their label as rows that are returned, and not by
        # `audit`, so that a subclass may still choose among all of them.
        self._first_at_random = round(self.random_share * self.budget)
        yields[: self._first_at_random] = np.inf
        return self.highest(returns, yields)


def predicted(office: TaxOffice, returns: pd.DataFrame, recall: int) -> Any:
    """Return what an audit of each would find, by so many years of findings; None with none."""
    known = office.findings
    known = known.iloc[known["year"].searchsorted(office.model.t - recall, "right") :]
    if known.empty:
        return None
    before, now = _predictors(known, returns)
    return now @ np.linalg.lstsq(before.T @ before, before.T @ known["found"].to_numpy())[0]


def _predictors(known: pd.DataFrame, returns: pd.DataFrame) -> list[Any]:
    """Return a matrix for each table, with columns of like size, whatever the currency."""
    rows: list[Any] = []
    for name in returns.columns[1:]:  # all but the node
        values = np.concatenate([known[name].to_numpy(), returns[name].to_numpy()])
        if values.dtype == object:
            kinds = known[name].value_counts().index[:_KINDS]
            rows += [values == kind for kind in kinds]
        elif (finite := np.isfinite(values)).all():
            rows.append(values)
        else:  # never audited, or a trait that is missing
            rows += [np.where(finite, values, 0), finite]
    table = np.array([np.ones(len(known) + len(returns)), *rows], dtype=float)
    table /= np.abs(table).max(axis=1, keepdims=True).clip(1e-300)
    return np.split(table.T, [len(known)])
