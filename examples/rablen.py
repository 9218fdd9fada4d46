"""What is the network worth to an office? After Gamannossi degl'Innocenti and Rablen, JEBO (2020).

A filer cares for what she consumes beyond her peers, and evades more tax the further she lags. The
office knows that rule, and works back from the declarations to the incomes. docs/replications.md
has the authors' numbers beside ours.
"""

from math import ceil

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq

from ptm_abm import Filer, TaxModel, TaxOffice

N, TAX, MULTIPLE = 200, 0.3, 1.75  # an audit takes this multiple of the evaded tax
AMBITION = 40.0  # the lead over her peers at which she would want no more
INCOMES = 5 / np.sqrt(np.linspace((5 / 40) ** 2, 1, N))  # quantiles of a Pareto law, from 40 to 5
YEARS = 6  # by when evasion has settled to the last digit


def odds(p, multiple):
    """The mean and the mean square of what a unit of evaded tax brings."""
    return 1 - p * multiple, 1 - p + p * (1 - multiple) ** 2


class Comparer(Filer):
    ambition = AMBITION

    def declare(self):
        tax = self.model.tax_rate
        gain, square = odds(self.model.p_a, self.model.fine_rate / tax)
        reference = 0.0
        for peer, weight in zip(self.peers(), self.tie_weights(), strict=True):
            evaded = tax * (peer.income - peer.declared)
            reference += weight * ((1 - tax) * peer.income + gain * evaded)
        lag = self.ambition + reference - (1 - tax) * self.income
        return self.income - min(max(gain * lag / square / tax, 0), self.income)


class AtRandom(TaxOffice):
    @property
    def budget(self):
        """Rounded up, so that `audit_revenue` can count the last audit in part."""
        return ceil(self.model.p_a * self.model.n_agents)


class Predictor(AtRandom):
    """Audits those who evade most, if all follow Comparer's rule on the network that it knows."""

    ambition = AMBITION
    knows_network = True

    def predicted_evasion(self, declared):
        tax, one = self.model.tax_rate, np.eye(len(declared))
        gain, square = odds(self.model.p_a, self.model.fine_rate / tax)
        looks = self.ties.toarray() if self.knows_network else np.zeros_like(one)
        # Her rule is linear in the incomes, since she evades tax * (income - declared).
        of_hidden = tax * (square / gain * one - gain * looks)
        of_income = (1 - tax) * (one - looks)
        incomes = np.linalg.solve(of_hidden + of_income, self.ambition + of_hidden @ declared)
        return tax * (incomes - declared)

    def choose(self, returns):
        predicted = self.predicted_evasion(returns["declared"].sort_index().to_numpy())
        return self.highest(returns, predicted[returns.index])


def network(phi, seed):
    """Row i has the shares of i's five draws among the richer, by income and by fame ** phi."""
    rng = np.random.default_rng(seed)
    looks, fame = np.zeros((N, N)), np.zeros(N)
    looks[0, 1] = looks[1, 0] = fame[0] = 1  # only the second's look at the first counts as a draw
    for i in range(2, N):
        pull = INCOMES[:i] * np.clip(fame[:i], 1, N - 1) ** phi  # their table of powers ends there
        draws = rng.multinomial(5, pull / pull.sum())
        looks[i, :i] = draws / 5
        fame[:i] += draws
    return looks


def centrality(looks, p):
    """The tax that each evades in the end: a weighted Bonacich centrality."""
    gain, square = odds(p, MULTIPLE)
    net = (1 - TAX) * INCOMES
    own = gain / square * (AMBITION + looks @ net - net)
    return np.linalg.solve(np.eye(N) - gain**2 / square * looks, own)


def world(looks):
    """The model's keywords, with the chance of an audit at which a tenth of all tax is evaded."""
    tenth = TAX * INCOMES.sum() / 10
    p = brentq(lambda p: centrality(looks, p).sum() - tenth, 0.5, 1 / MULTIPLE)
    policy = {"tax_rate": TAX, "fine_rate": MULTIPLE * TAX, "audit_prob": p}
    ties = {"network": looks, "network_directed": True, "network_tie_column": "weight"}
    return policy | ties | {"income": INCOMES, "initial_evaders": 0}


def audit_revenue(model):
    """Theirs for the last year: 1 + MULTIPLE times the evaded tax found by p * N audits.

    Where that is no whole number, the last audit counts in part.
    """
    findings = model.office.findings
    found = findings.loc[findings["year"] == model.t, "found"].to_numpy()
    counts = np.clip(model.p_a * N - np.arange(len(found)), 0, 1)
    return (1 + MULTIPLE) * TAX * (counts @ found)


OFFICES = {
    "network known": {"office_class": Predictor},
    "network unknown": {"office_class": Predictor, "knows_network": False},
    "random audits": {"office_class": AtRandom},
}
LOOKS = network(phi=0.43, seed=1)
WORLD = world(LOOKS)

if __name__ == "__main__":
    for words, office in OFFICES.items():
        model = TaxModel(agent_class=Comparer, seed=1, **WORLD, **office).run(YEARS)
        print(f"{words}: audits bring {audit_revenue(model):.1f}")
        if isinstance(model.office, Predictor):
            books = model.accounts()
            predicted = model.office.predicted_evasion(books["declared"].to_numpy())
            plt.plot(books["tax_due"] - books["tax_paid"], predicted, ".", label=words)
    plt.gca().set(xlabel="tax that she evades", ylabel="what the office predicts")
    plt.legend()
    plt.savefig("rablen.png")
    plt.show()
