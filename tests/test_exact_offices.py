"""Two offices from the literature, against their closed forms."""

import numpy as np
import pytest

from ptm_abm import Filer, TaxModel, TaxOffice

TAX, FINE, CUTOFF = 0.15, 0.4, 12
INCOMES = np.tile(np.arange(1.0, 31), 50)


class Cutoff(TaxOffice):
    """Reinganum and Wilde's: audits only declarations under the cutoff."""

    chance = 0.5

    def choose(self, returns):
        low = returns[returns["declared"] < CUTOFF]
        return low[self.rng.random(len(low)) < self.chance]


class RiskNeutral(Filer):
    def expected_payment(self, declared):
        chance = self.model.office.chance if declared < CUTOFF else 0
        return self.tax_on(declared) + chance * self.fine_on(self.income - declared)

    def declare(self):
        return min(range(int(self.income) + 1), key=self.expected_payment)


def books_under_a_cutoff(chance):
    world = {"tax_rate": TAX, "fine_rate": FINE, "income": INCOMES, "seed": 1}
    model = TaxModel(agent_class=RiskNeutral, office_class=Cutoff, chance=chance, **world)
    return model.run(1), model.accounts()


def test_just_above_the_critical_chance_each_declares_her_income_or_the_cutoff():
    chance = 1.001 * TAX / FINE
    model, books = books_under_a_cutoff(chance)
    declared = np.minimum(INCOMES, CUTOFF)
    assert books["declared"].tolist() == declared.tolist()
    assert model.revenue == pytest.approx(TAX * declared.mean() / INCOMES.mean())
    assert not books["found"].any() and not books["audited"][INCOMES >= CUTOFF].any()
    low = books["audited"][INCOMES < CUTOFF]
    assert low.mean() == pytest.approx(chance, abs=4 * np.sqrt(chance * (1 - chance) / len(low)))


def test_just_below_it_those_up_to_the_cutoff_declare_nothing():
    _, books = books_under_a_cutoff(0.999 * TAX / FINE)
    assert books["declared"].tolist() == np.where(INCOMES <= CUTOFF, 0, CUTOFF).tolist()
    assert books["fine"].tolist() == pytest.approx(FINE * INCOMES * books["audited"])


class TwoGroups(TaxOffice):
    """Harrington's: who is caught is watched, until a clean audit happens to release her."""

    usual, close, release = 0.1, 0.5, 0.4

    def __init__(self, model):
        super().__init__(model)
        self.watched = np.zeros(model.n_agents, bool)

    def choose(self, returns):
        chances = np.where(self.watched[returns.index], self.close, self.usual)
        return returns[self.rng.random(len(returns)) < chances]

    def regroup(self, citizen, found):
        self.watched[citizen] = found > 0 or self.random.random() >= self.release


class CheatsUnlessWatched(Filer):
    def declare(self):
        return self.income if self.model.office.watched[self.node] else 0.0

    def on_audit(self, found, fine):
        self.model.office.regroup(self.node, found)


@pytest.mark.parametrize(("u", "w", "m"), [(0.1, 0.5, 0.4), (0.3, 0.8, 0.1)])
def test_harringtons_share_of_evaders(u, w, m):
    classes = {"agent_class": CheatsUnlessWatched, "office_class": TwoGroups}
    model = TaxModel(**classes, usual=u, close=w, release=m, n_agents=3000, seed=1).run(25)
    settled = m * w / (u + m * w)
    exact = settled + (1 - settled) * (1 - u - m * w) ** np.arange(25)
    errors = np.sqrt(exact * (1 - exact) / 3000)  # citizens move independently
    assert np.all(abs(model.history["rho"].iloc[1:] - exact) <= 4 * errors)
    assert exact[-1] == pytest.approx(settled, abs=1e-4)
