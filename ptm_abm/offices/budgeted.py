import math

import numpy as np
import pandas as pd

from ptm_abm import TaxOffice, parameter
from ptm_abm.offices.learning import predicted


class Budgeted(TaxOffice):
    """Shares a budget in money among random audits, targeted audits and letters.

    Source: it aims its audits as Learning does.
    Departure: the budget is our own rule, and takes the place of audit_prob. What cannot buy one
    more audit or letter is not spent. Letters go at random to those not audited that year.
    """

    funds = parameter(
        0.01, 0, 1e12, "What it may spend a year, per citizen, in the incomes' money."
    )
    cost_of_audit = parameter(0.1, 1e-9, 1e12, "What one audit costs, in the same money.")
    cost_of_letter = parameter(0.005, 1e-9, 1e12, "What one letter costs.")
    letter_share = parameter(0.0, 0, 1, "The share of the funds that goes to letters.")
    random_share = parameter(0.2, 0, 1, "The share of audits that are random; the rest are aimed.")
    recall = parameter(5, 1, 1000, "Years of findings that it aims by.")
    amnesty_year = parameter(
        0, 0, 10**7, "The year in which all are offered an amnesty; 0 is none."
    )
    amnesty_penalty = parameter(0.1, 0, 20, "The penalty on the tax that is then disclosed.")

    @property
    def budget(self) -> int:  # type: ignore[override]
        """The number of audits that its funds pay for."""
        return self._bought(1 - self.letter_share, self.cost_of_audit)

    def _bought(self, share: float, cost: float) -> int:
        everybody = self.model.n_agents
        return min(everybody, math.floor(share * self.funds * everybody / cost + 1e-9))

    def choose(self, returns: pd.DataFrame) -> None:  # type: ignore[override]
        if self.model.t + 1 == self.amnesty_year:
            self.offer(returns, self.amnesty_penalty)

        yields, at_random = predicted(self, returns, self.recall), self.budget
        if yields is None:
            yields = np.zeros(len(returns))
        else:
            at_random = round(self.random_share * self.budget)
        yields[:at_random] = np.inf  # the returns come shuffled
        audited = self.highest(returns, yields)
        self.audit(audited.iloc[:at_random], "random", self.cost_of_audit)
        self.audit(audited.iloc[at_random:], "targeted", self.cost_of_audit)

        letters = self._bought(self.letter_share, self.cost_of_letter)
        self.notify(returns.drop(audited.index).tail(letters), "letter", self.cost_of_letter)
