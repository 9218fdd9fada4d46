"""Each shipped behaviour, against something that it did not compute."""

import inspect
import re
from math import comb

import numpy as np
import pytest
from helpers import assert_mean, history
from scipy.optimize import brentq, minimize_scalar
from scipy.special import expit

from ptm_abm import Filer, InputError, TaxAgent, TaxModel, behaviours
from ptm_abm import behaviours as b
from ptm_abm.cli import main
from ptm_abm.runtime.refusals import REPLACING

SOCIETY = {"n_agents": 150, "income": "lognormal", "network": "barabasi_albert", "seed": 3}


def settled(cls, column="rho", steps=24, **values):
    """The mean over the second half, of each of six runs."""
    values = {"n_agents": 400} | values
    runs = (history(TaxModel(agent_class=cls, seed=seed, **values), steps) for seed in range(6))
    return [run[column][steps // 2 :].mean() for run in runs]


@pytest.mark.parametrize(
    ("cls", "limit"),
    [
        (b.Fermi, {"noise": 0}),
        (b.Fermi, {"noise": 1e-12}),
        (b.Saver, {"spending": 1}),
        (b.Targeted, {"aim": 0}),
        (b.Progressive, {"top_rate": 0.15}),
        (b.BackAudit, {"back_years": 0}),
        (b.BombCrater, {"crater": 0}),
        (b.Traced, {"trace_time": 0}),
        (b.PublicGood, {"good_value": 0}),
    ],
)
def test_in_its_limit_it_is_the_papers_rule(cls, limit):
    papers = history(TaxModel(**SOCIETY), 8)
    ours = history(TaxModel(agent_class=cls, **limit, **SOCIETY), 8)
    np.testing.assert_allclose(ours[list(papers)], papers, rtol=1e-12)
    assert not np.allclose(history(TaxModel(agent_class=cls, **SOCIETY), 8)[list(papers)], papers)


def test_honest_citizens_hold_evasion_where_the_flows_balance():
    """With one peer, x(1 − h − x)(1 − p) = x(1 − x)p, for a share h of honest citizens."""
    found = settled({TaxAgent: 0.8, b.Honest: 0.2}, n_peers=1, audit_prob=0.2)
    assert_mean(found, 1 - 0.2 * 0.8 / 0.6, slack=2 / 400)


def test_fermi_settles_where_its_mean_field_does():
    def gain(rho):
        up = down = 0.0
        for n in (1, 2):
            for caught in range(n + 1):
                theirs = 1 - 0.4 * caught / n
                audits = comb(n, caught) * 0.5**n
                up += (
                    comb(2, n)
                    * rho**n
                    * (1 - rho) ** (2 - n)
                    * audits
                    * expit((theirs - 0.85) / 0.05)
                )
            down += comb(2, n) * (1 - rho) ** n * rho ** (2 - n) * expit([-3, 5]).mean()
        return (1 - rho) * up - rho * down

    expected = brentq(gain, 0.01, 0.99)
    found = settled(b.Fermi, noise=0.05, initial_evaders=expected, steps=10, n_agents=1000)
    assert_mean(found, expected)


def test_an_unpunished_evaders_capital_grows_geometrically():
    values = {"initial_evaders": 1, "audit_prob": 0, "activation": "shuffle", "n_agents": 5}
    saved = history(TaxModel(agent_class=b.Saver, **values), 3)["mean_capital"]
    assert saved.tolist() == pytest.approx([10 - 1.5 * 0.9**t for t in range(4)])


def test_targeted_audits_are_as_many_and_hit_more_income():
    values = {"income": [1, 2, 3, 10], "initial_evaders": 1, "audit_prob": 0.4, "aim": 0.5}
    first = history(TaxModel(agent_class=b.Targeted, **values)).iloc[0]
    assert first["audit_rate"] == pytest.approx(0.4)
    assert first["revenue"] == pytest.approx(0.4 * (0.2 * 3 + 0.6 * 13) / 16)


def test_the_top_rate_applies_above_the_bracket_alone():
    model = TaxModel(agent_class=b.Progressive, income=[10, 20, 100], initial_evaders=0)
    assert model.accounts()["tax_paid"].tolist() == pytest.approx([1.5, 3, 4.5 + 0.35 * 70])


@pytest.mark.parametrize(("audit_prob", "tax"), [(0, 0.15), (0.5, 0.15), (0.5, 0.4), (0.6, 0.15)])
def test_expected_utility_is_at_its_numerical_maximum(audit_prob, tax):
    def loss(share):
        spared, caught = 1 - tax + tax * share, 1 - tax - 0.75 * tax * share
        return (1 - audit_prob) * spared**-3 + audit_prob * caught**-3

    best = minimize_scalar(loss, bounds=(0, 1), options={"xatol": 1e-9}).x
    values = {
        "audit_prob": audit_prob,
        "tax_rate": tax,
        "activation": "shuffle",
        "income": [1, 2, 7],
    }
    last = history(TaxModel(agent_class=b.ExpectedUtility, **values), 1).iloc[-1]
    assert last["tax_gap"] == pytest.approx(tax * best, abs=1e-6)
    assert last["revenue"] == pytest.approx(tax * (1 - best + audit_prob * 1.75 * best), abs=1e-6)


def test_ising_without_audits_has_onsagers_magnetisation():
    values = {"network": "lattice", "audit_prob": 0, "initial_evaders": 0, "temperature": 2}
    magnetisation = (1 - np.sinh(1) ** -4) ** (1 / 8)
    assert (1 - magnetisation) / 2 == pytest.approx(0.04434, abs=5e-6)
    assert_mean(settled(b.Ising, steps=80, **values), (1 - magnetisation) / 2)


def test_enforced_honesty_takes_its_share_of_a_hot_citizens_turns():
    found = settled(b.Ising, temperature=1e6, audit_prob=0.2, honest_turns=4)
    assert_mean(found, 0.5 * 0.8 / (1 + 0.5 * 0.2 * 4))


def test_back_audits_of_lifelong_evaders_follow_the_geometric_law():
    values = {"initial_evaders": 1, "audit_prob": 0.3, "activation": "shuffle"}
    years = 1 + sum(0.7**k for k in range(1, 6))
    assert_mean(settled(b.BackAudit, "revenue", 12, **values), 0.3 * 0.4 * years)


def test_bomb_craters_keep_evasion_alive_under_certain_audits():
    """With one peer, (1 − ρ)c = ρ(1 − c)(1 − ρ)."""
    assert_mean(settled(b.BombCrater, audit_prob=1, n_peers=1), 0.3 / 0.7, slack=2 / 400)


def test_the_neighbours_of_one_who_is_caught_are_traced_for_a_while():
    model = TaxModel(
        agent_class=b.Traced, network="lattice", n_agents=9, audit_prob=0, initial_evaders=1
    )
    caught = list(model.agents)[4]
    caught.traced_audit_prob, caught.traced_until = 1, 0.1
    caught.step()
    assert model.accounts()["audit_chance"].tolist() == [0, 0.9, 0, 0.9, 0, 0.9, 0, 0.9, 0]
    model.pass_time()
    model.pass_time()
    assert not model.accounts()["audit_chance"].any()


def test_a_public_good_stops_evasion_where_it_makes_up_for_the_tax():
    """Unaudited evaders keep 1, and payers 0.85 + value × 0.15 (1 − ρ): level at ρ = 0.5."""
    values = {"n_agents": 100, "audit_prob": 0, "good_value": 2, "seed": 1}
    for start in (0.3, 0.7):
        model = TaxModel(agent_class=b.PublicGood, initial_evaders=start, **values)
        assert history(model, 15)["rho"].iloc[-1] == round(start)


@pytest.mark.parametrize("name", [k for k in b.__all__ if not issubclass(getattr(b, k), Filer)])
def test_fines_and_revenue_are_what_its_own_steps_take(name):
    class Tallied(getattr(b, name)):
        fined = taxed = 0.0
        reports = ("fined", "taxed")

        def step(self):
            """Only Ising is audited after her choice, and then undoes it at once."""
            self.fined = 0.0
            if name != "Ising":
                self.tally(self.amount_declared())
                return super().step()
            free = not self.turns_left
            super().step()
            self.tally(0.0 if self.evades or (free and self.turns_left) else self.income)

        def tally(self, declared):
            self.taxed = self.tax_on(declared)
            if declared < self.income and self.audited:
                self.fined = self.fine_on(self.income - declared)

    gaps = []
    for seed in range(6):
        values = {
            "income": [1, 2, 4] * 50,
            "audit_prob": 0.4,
            "activation": "shuffle",
            "seed": seed,
        }
        values |= {"temperature": 25} if name == "Ising" else {}
        table = history(TaxModel(agent_class=Tallied, measures="fines", **values), 20)
        counted = table[3:] if name == "Ising" else table[2:-1]  # a turn is taxed as it was begun
        fined, taxed = table[3:][["mean_fined", "mean_taxed"]].mean() / (7 / 3)
        gaps.append([counted["fines"].mean() - fined, counted["revenue"].mean() - fined - taxed])
    for gap in np.transpose(gaps):
        assert_mean(gap, 0, slack=1e-15)


def test_ising_fines_those_whom_certain_audits_catch():
    """Too hot to mind her peers, she has two free turns on average, and then ten honest ones."""
    found = settled(
        b.Ising, "fines", 96, temperature=1e6, audit_prob=1, n_agents=100, measures="fines"
    )
    assert_mean(found, 0.4 / 12)


def test_the_list_of_methods_that_hide_the_next_class_is_true():
    methods = {
        f"{name}.{key}": inspect.getsource(method)
        for name in behaviours.__all__
        for key, method in vars(getattr(b, name)).items()
        if key in (*vars(TaxAgent), "declare") and inspect.isfunction(method)
    }
    assert {name for name, text in methods.items() if "super()" not in text} == REPLACING


def test_they_combine_by_inheritance():
    class All(b.Fermi, b.Progressive, b.Targeted, b.BackAudit, b.PublicGood):
        pass

    limits = {"noise": 0, "top_rate": 0.15, "aim": 0, "back_years": 0, "good_value": 0}
    papers = history(TaxModel(**SOCIETY), 4)
    for name in (None, *limits):
        values = {k: v for k, v in limits.items() if k != name}
        ours = history(TaxModel(agent_class=All, **values, **SOCIETY), 4)
        assert np.allclose(ours[list(papers)], papers) == (name is None)


@pytest.mark.parametrize("first", [b.Ising, b.Targeted])
def test_one_may_not_hide_another(first):
    with pytest.raises(InputError, match=r"would hide Traced\..*the other way round"):
        TaxModel(agent_class=type("Both", (first, b.Traced), {}))
    model = TaxModel(agent_class=type("Both", (b.Traced, first), {}), n_agents=100, audit_prob=0.2)
    assert history(model, 3)["audit_rate"].max() > 0.25


@pytest.mark.parametrize("name", behaviours.__all__)
def test_each_is_listed_with_its_source_and_uses_public_names(name, capsys):
    assert main(["behaviours", name]) == 0
    assert re.search(rf"(?s)^{name}: .*Source: .*Departure: ", capsys.readouterr().out)
    source = inspect.getsource(inspect.getmodule(getattr(b, name)))
    assert not re.search(r"\._[a-z]|ptm_abm\.\w", source)
