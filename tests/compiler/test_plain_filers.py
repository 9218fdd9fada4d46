"""What a user writes without a thought of the compiler: draws, a dict of rates, and the budget."""

from functools import partial

import pandas as pd
import pytest
from helpers import on_both_engines

from ptm_abm import Filer, TaxAgent, TaxModel, TaxOffice

RATES = {"farm": 0.5, "shop": 0.25, 3: 0.125, None: {"inner": (1, 2)}}
PEOPLE = pd.DataFrame({"income": range(1, 61), "sector": ["farm", "shop", "mill"] * 20})


class Draws:
    def draw(self):
        rng, dice, total = self.rng, self.random, 0.0
        for _ in range(100):  # enough to reach the tails, where the methods differ
            total += rng.lognormal(0.1, sigma=0.5) + rng.lognormal() + rng.exponential(2)
            total += rng.uniform(-1, 2.5) + rng.uniform() + rng.integers(-3, 4) + rng.integers(1)
            total += rng.integers(1_500_000_000) % 7 + dice.randrange(5) + dice.randrange(-2, 9)
            total += dice.lognormvariate(0, 0.3) + dice.expovariate(4) + dice.normalvariate(1, 2)
        self.total, self.whole, self.other = total, rng.integers(9), dice.randrange(9)


class DrawingAgent(Draws, TaxAgent):
    def step(self):
        self.draw()


class DrawingFiler(Draws, Filer):
    def step(self):
        self.draw()


@pytest.mark.parametrize("cls", [DrawingAgent, DrawingFiler])
def test_draws_are_the_same_on_both_engines(cls):
    make = partial(TaxModel, agent_class=cls, n_agents=60, seed=3)
    drawn = []
    for engine in ("python", "compiled"):
        model = make(engine=engine).run(6)
        drawn.append(repr(model.agents.get(["total", "whole", "other"], "default")))
    assert drawn[0] == drawn[1] and "np.int64" in drawn[0]


class BySector(Filer):
    shares = {"farm": 0.1, "mill": 0.2}  # noqa: RUF012
    key = 3.0

    def declare(self):
        sector = self.traits["sector"]
        hidden = RATES[sector] if sector in RATES else RATES[self.key] * RATES[None]["inner"][1]
        hidden += self.shares.get(sector, 0) + {"farm": 0, "shop": 0.01, "mill": hidden / 9}[sector]
        if self.shares.get(sector) is None and self.shares != []:
            hidden += 0.001 * len(RATES)
        self.budget = self.model.office.budget
        return self.income * (1 - hidden) / (1 + self.budget)


def by_sector(**more):
    values = {"income": PEOPLE, "income_column": "income", "trait_columns": "sector"}
    return TaxModel(agent_class=BySector, audit_prob=0.1, seed=1, **values | more)


class Growing(TaxOffice):
    def choose(self, returns):
        if self.model.t > 0:
            self.budget += 1
        return super().choose(returns)


@pytest.mark.parametrize(
    ("office", "budget"),
    [({}, 6), ({"office_class": Growing}, 8), ({"office_class": "Budgeted", "funds": 0.02}, 12)],
)
def test_a_filer_reads_dicts_and_the_budget(office, budget):
    model = on_both_engines(partial(by_sector, **office), 4)
    assert set(model.agents.get("budget")) == {budget}


def test_a_dict_is_read_as_it_now_stands_and_a_missing_key_is_pythons_error(monkeypatch):
    model = by_sector(engine="compiled").run(1)
    monkeypatch.setitem(RATES, "farm", 0.9)
    assert model.run(1).accounts()["declared"][0] == 0
    next(iter(model.agents.select(lambda a: a.traits["sector"] == "mill"))).key = 4
    with pytest.raises(KeyError, match="4"):
        model.step()
