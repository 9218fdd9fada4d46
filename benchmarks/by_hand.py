"""One model of the tax year twice: as a filer, and as a researcher would write it in NumPy.

Each income moves by a random factor a year. A filer hides 40% unless she was audited in the last
five years, or on a network unless she or a neighbour was. Both keep the same books, and give the
yearly rho, revenue and hit rate. They draw differently, so they agree only in distribution.
"""

from collections import deque

import numpy as np

from ptm_abm import Filer

SETTINGS = {"income": "lognormal", "audit_prob": 0.02, "look_back": 3, "seed": 1}
LAW = {"brackets": {0.3: 0.2, 1.5: 0.4}, "penalty": 0.75, "third_party": 0.7}


class Wary(Filer):
    def earn(self):
        return self.income * self.rng.lognormal(0, 0.1)

    def declare(self):
        return self.income if self.years_since_audit < 5 else 0.6 * self.income


class Watchful(Wary):
    def declare(self):
        if any(peer.years_since_audit < 5 for peer in self.peers()):
            return self.income
        return super().declare()


class ByHand:
    """It takes its incomes, rates and ties from a model that has not yet run."""

    def __init__(self, model, lowest=False, law=None):
        self.income, self.ties = model.incomes.copy(), model.office.ties
        self.tax_rate, self.fine_rate = model.tax_rate, model.fine_rate
        self.budget, self.lowest, self.law = model.office.budget, lowest, law
        self.rng = np.random.default_rng(1)
        self.years_since_audit = np.full(len(self.income), np.inf)
        self.last_found = np.zeros(len(self.income))
        self.open_hidden = deque(maxlen=SETTINGS["look_back"] + 1)
        self.open_tax = deque(maxlen=SETTINGS["look_back"] + 1)
        self.history = []

    def tax_on(self, amounts):
        if not self.law:
            return self.tax_rate * amounts
        tax, below = 0.0, 0.0
        for threshold, rate in self.law["brackets"].items():
            tax, below = tax + (rate - below) * np.maximum(amounts - threshold, 0), rate
        return tax

    def step(self):
        n = len(self.income)
        self.income = income = self.income * np.exp(0.1 * self.rng.standard_normal(n))
        afraid = self.years_since_audit < 5
        if self.ties is not None:
            afraid |= self.ties @ afraid > 0
        self.declared = np.where(afraid, income, 0.6 * income)
        if self.law:
            self.declared = np.maximum(self.declared, self.law["third_party"] * income)
        self.tax_due, self.tax_paid = self.tax_on(income), self.tax_on(self.declared)
        self.open_hidden.append(hidden := income - self.declared)
        if self.law:
            self.open_tax.append(self.tax_due - self.tax_paid)
        rho = np.count_nonzero(hidden > 0) / n

        if self.lowest:
            who = np.argpartition(self.declared, self.budget)[: self.budget]
        else:
            who = self.rng.choice(n, self.budget, replace=False)
        found = close(self.open_hidden, who)
        if self.law:
            fines = (1 + self.law["penalty"]) * close(self.open_tax, who)
        else:
            fines = self.fine_rate * found
        self.found, self.fine = np.zeros(n), np.zeros(n)
        self.found[who], self.fine[who], self.last_found[who] = found, fines, found
        self.years_since_audit += 1
        self.years_since_audit[who] = 0
        revenue = (self.tax_paid.sum() + fines.sum()) / income.sum()
        self.history.append({"rho": rho, "revenue": revenue, "hit_rate": np.mean(found > 0)})


def close(years, who):
    """Return what these citizens have in the open years, and close those."""
    total = sum(year[who] for year in years)
    for year in years:
        year[who] = 0
    return total
