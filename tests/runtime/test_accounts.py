"""Revenue is what citizens really pay."""

import ideas
import numpy as np
import pandas as pd
import pytest
from helpers import history

from ptm_abm import InputError, Params, TaxAgent, TaxModel, behaviours, simulate
from ptm_abm.core.accounts import gini
from ptm_abm.errors import AccountsWarning

ALL = ["audit_rate", "fines", "hidden_income", "gini"]
FED = {"n_agents": 60, "income": "lognormal", "audit_prob": 0.3, "audit_feedback": 1, "seed": 1}


class Partial(ideas.Partial):
    net_income = TaxAgent.net_income

    def amount_declared(self):
        return self.income * (1 - self.hidden)


class Progressive(ideas.Progressive):
    net_income = TaxAgent.net_income

    def tax_on(self, amount):
        return self.rate() * amount

    def fine_on(self, hidden):
        return 2 * self.rate() * hidden


class BackAudit(ideas.BackAudit):
    net_income = TaxAgent.net_income

    def fine_on(self, hidden):
        return super().fine_on(hidden) * (1 + sum(self.record))


class Aimed(TaxAgent):
    def audit_probability(self):
        return 0.9 if self.income > 1 else 0.1


def given_up(model):
    """What the citizens lose by their own net_income, as a share of all income."""
    lost = 0.0
    for agent in model.agents:
        chance = agent.audit_probability()
        for forced, weight in ((1.0, chance), (0.0, 1 - chance)):
            vars(agent)["audit_probability"] = lambda forced=forced: forced
            lost += weight * (agent.income - agent.net_income())
        del vars(agent)["audit_probability"]
    return lost / model.incomes.sum()


@pytest.mark.filterwarnings("ignore:.*contradicts evades")  # until her first turn she hides nothing
@pytest.mark.parametrize(
    ("cls", "values", "name", "reported", "paid"),
    [
        (Partial, {"audit_prob": 0.3}, "tax_gap", 0.150, 0.021),
        (Progressive, {"income": "lognormal"}, "revenue", 0.158, 0.273),
        (BackAudit, {"audit_prob": 0.1}, "revenue", 0.040, 0.189),
        (BackAudit, {"audit_prob": 0.3}, "revenue", 0.123, 0.325),
        (BackAudit, {"audit_prob": 0.7}, "revenue", 0.153, 0.158),
    ],
)
def test_the_new_methods_count_what_is_paid_and_the_old_way_warns(
    cls, values, name, reported, paid
):
    values = values | {"n_agents": 2000, "seed": 1}
    new = TaxModel(agent_class=cls, **values)
    assert history(new, 15)[name].iloc[-1] == pytest.approx(paid, abs=5e-4)
    with pytest.warns(AccountsWarning, match=f"{cls.__name__}.net_income.*fine_on") as said:
        old = TaxModel(agent_class=cls.__base__, **values)
        assert history(old, 15)[name].iloc[-1] == pytest.approx(reported, abs=5e-4)
    assert len(said) == 1
    assert new.revenue == pytest.approx(given_up(old))


def test_accounts_and_measures_worked_out_on_paper():
    class Half(Aimed):
        def amount_declared(self):
            return self.income / 2 if self.evades else self.income

        def tax_on(self, amount):
            return 0.5 * max(0, amount - 1)

    model = TaxModel(agent_class=Half, income=[1, 4, 5], initial_evaders=1, measures=ALL)
    list(model.agents)[2].evades = False
    expected = {
        "node": [0, 1, 2],
        "income": [1, 4, 5],
        "declared": [0.5, 2, 5],
        "tax_due": [0, 1.5, 2],
        "tax_paid": [0, 0.5, 2],
        "audit_chance": [0.1, 0.9, 0.9],
        "expected_fine": [0.02, 0.72, 0],
        "expected_net": [0.98, 2.78, 3],
    }
    pd.testing.assert_frame_equal(model.accounts(), pd.DataFrame(expected), check_dtype=False)
    first = history(model, 1).iloc[0]
    unequal = 2 * (1.8 + 2.02 + 0.22) / (2 * 3 * 6.76)
    assert first[3:].tolist() == pytest.approx([0.324, 0.1, 1.9 / 3, 0.074, 0.25, unequal])


def test_the_stock_accounts_are_the_same_by_every_way():
    class Spelled(TaxAgent):
        def tax_on(self, amount):
            return super().tax_on(amount)

    params = Params(n_agents=80, income="power_law", network="erdos_renyi", seed=2)
    run = simulate(params, 5, measures=ALL)
    assert list(run.history)[5:] == ALL
    for cls in (TaxAgent, Spelled):
        model = TaxModel(params, agent_class=cls, measures=ALL)
        pd.testing.assert_frame_equal(history(model, 5), run.history, rtol=1e-12)
        pd.testing.assert_frame_equal(model.accounts(), run.accounts(), rtol=1e-12)


def test_an_unknown_measure_is_refused():
    with pytest.raises(InputError, match="Did you mean 'gini'"):
        TaxModel(measures=["giny"])


@pytest.mark.parametrize(
    ("method", "answer"),
    [("amount_declared", 2.0), ("amount_declared", -1), ("tax_on", None), ("fine_on", "much")],
)
def test_an_impossible_amount_is_refused(method, answer):
    odd = type("Odd", (TaxAgent,), {method: lambda self, *_: answer})
    with pytest.raises(InputError, match=rf"Odd.{method}\(\) returned"):
        TaxModel(n_agents=10, agent_class=odd)


def test_asking_never_moves_the_run():
    class Fidgety(TaxAgent):
        fined = 0

        def audit_probability(self):
            return self.random.random() * self.rng.random()

        def fine_on(self, hidden):
            self.fined += 1
            self.model.fines += 1
            return 0.1 * self.fined * hidden

    class Office(TaxModel):
        fines = 0

        def __init__(self, **kwargs):
            self.fines = 0
            super().__init__(agent_class=Fidgety, **kwargs)

    asked, quiet = Office(measures=ALL, **FED), Office(**FED)
    for _ in range(4):
        asked.step()
        asked.accounts()
    quiet.run_updates(240)
    assert asked.agents.get("fined") == quiet.agents.get("fined")
    assert (asked.fines, asked.p_a, asked.rng.random()) == (
        quiet.fines,
        quiet.p_a,
        quiet.rng.random(),
    )


class Skimming(TaxModel):
    @property
    def revenue(self):
        return super().revenue / 2


@pytest.mark.parametrize(("model", "cls"), [(TaxModel, Progressive), (Skimming, TaxAgent)])
def test_feedback_follows_the_accounts_however_the_run_is_cut(model, cls):
    whole, cut = (model(agent_class=cls, feedback_exponent=0.5, **FED) for _ in range(2))
    table = history(whole, 6)
    funded = 0.3 + 0.7 * table["revenue"] ** 0.5
    assert table["p_a"][1:].tolist() == pytest.approx(funded[:-1].tolist())
    assert not whole.follows_paper
    for count in (7, 53, 1, 130, 0, 169):
        cut.run_updates(count)
        assert cut.revenue > 0
    assert (cut.p_a, cut.evades.tolist()) == (whole.p_a, whole.evades.tolist())
    revenue = whole.revenue
    whole.set_policy(audit_prob=0.5)
    assert whole.p_a == pytest.approx(0.5 + 0.5 * revenue**0.5)
    whole.set_policy(audit_feedback=0)
    assert history(whole, 1)["p_a"].iloc[-1] == 0.5


def test_a_rule_reads_the_revenue_without_a_pass_and_up_to_date():
    asked, errors = [], []

    class Reading(Aimed):
        def audit_probability(self):
            asked.append(self)
            return super().audit_probability()

        def should_switch(self, rivals):
            incomes, evades = self.model.incomes, self.model.evades
            paid = np.where(evades, 0.4 * np.where(incomes > 1, 0.9, 0.1), 0.15) @ incomes
            errors.append(self.model.revenue - paid / incomes.sum())
            return super().should_switch(rivals)

    history(TaxModel(agent_class=Reading, n_agents=300, income="lognormal", seed=1), 3)
    assert np.abs(errors).max() < 1e-14
    assert len(asked) < 5 * 3 * 300


def test_audits_may_depend_on_the_revenue_that_they_are_part_of():
    class Funded(TaxAgent):
        def audit_probability(self):
            return 0.2 + self.model.revenue

    last = history(TaxModel(agent_class=Funded, n_agents=20, initial_evaders=1), 30).iloc[-1]
    assert last["revenue"] == pytest.approx(0.4 * 0.2 / (1 - 0.4))


def test_perceived_income_moves_the_run_and_not_the_accounts():
    class Guilty(TaxAgent):
        def perceived_income(self):
            return super().perceived_income() - 0.2 * self.evades

    model = TaxModel(agent_class=Guilty, n_agents=100, audit_prob=0.1, seed=1)
    table = history(model, 20)
    assert table["revenue"][0] == pytest.approx(0.5 * 0.15 + 0.5 * 0.04)
    assert table["rho"].iloc[-1] == 0


def test_audit_rate_stands_beside_a_p_a_that_is_only_the_baseline():
    table = history(TaxModel(agent_class=Aimed, income=[1, 2, 3, 4], audit_prob=0.2), 1)
    assert table.iloc[-1][["p_a", "audit_rate"]].tolist() == pytest.approx([0.2, 0.7])
    model = TaxModel(n_agents=4, audit_prob=0.2)
    model.step()
    next(iter(model.agents)).audit_probability = lambda: 1
    assert history(model, 1)["audit_rate"].tolist() == pytest.approx([0.2, 0.2, 0.4])


def test_a_net_income_that_agrees_gives_no_warning_and_a_late_one_does():
    class Late(TaxAgent):
        def net_income(self):
            return super().net_income() - (self.model.t > 5)

    model = TaxModel(agent_class=Late, n_agents=50)
    history(model, 5)
    with pytest.warns(AccountsWarning):
        model.step()


def test_an_own_audited_that_the_accounts_miss_is_pointed_out():
    sly = type("Sly", (TaxAgent,), {"audited": property(lambda self: False)})
    with pytest.warns(AccountsWarning, match="Sly.audited differs"):
        TaxModel(agent_class=sly, n_agents=5)


@pytest.mark.parametrize("name", ["amount_declared", "tax_on", "fine_on", "perceived_income"])
@pytest.mark.parametrize("way", ["parameter", "state", "helper"])
def test_a_subclass_keeps_a_new_name_that_it_uses_for_something_else(name, way):
    def start(self, model):
        TaxAgent.__init__(self, model)
        setattr(self, name, 3.0)

    body = {"parameter": {name: 1}, "state": {"__init__": start}}.get(
        way, {name: lambda s, a, b: 0}
    )
    values = FED | ({name: 2} if way == "parameter" else {})
    with pytest.warns(AccountsWarning, match=f"Mine.{name} is not a method like"):
        table = history(TaxModel(agent_class=type("Mine", (TaxAgent,), body), **values), 3)
    assert table.equals(history(TaxModel(**FED), 3))


def test_the_warning_names_the_tax_that_another_class_switches_off():
    mix = {behaviours.Progressive: 0.5, type("Mine", (TaxAgent,), {"amount_declared": 0.0}): 0.5}
    with pytest.warns(AccountsWarning, match=r"pass by Progressive\.tax_on too"):
        TaxModel(agent_class=mix, n_agents=20)


def test_an_agents_parameter_is_not_changed_on_the_model():
    model = TaxModel(agent_class=behaviours.Progressive, n_agents=20)
    model.top_rate = 0.9
    with pytest.warns(AccountsWarning, match=r"set_policy\(top_rate="):
        model.step()
    model.set_policy(top_rate=0.8)
    assert set(model.agents.get("top_rate")) == {0.8}
    model = TaxModel(agent_class=behaviours.Progressive, n_agents=20)
    model.top_rate = 0.9
    model.agents.set("top_rate", model.top_rate)
    model.step()  # with no warning


def test_checking_a_net_income_leaves_no_mark_in_its_records():
    class Noting(TaxAgent):
        def __init__(self, model):
            super().__init__(model)
            self.seen = {}

        def net_income(self):
            self.model.log.append(self.node)
            self.model.pot += 1
            self.seen[len(self.seen)] = self.audited
            return super().net_income()

    class Office(TaxModel):
        pot = 0

        def __init__(self):
            self.log = []
            super().__init__(agent_class=Noting, n_agents=20)

    (model := Office()).accounts()
    assert (model.log, model.pot, model.agents.get("seen")) == ([], 0, [{}] * 20)


def test_agents_on_a_schedule_of_ones_own_read_the_revenue_without_a_pass_each():
    asked = []

    class Reading(TaxAgent):
        def audit_probability(self):
            return asked.append(self) or 0.5

        def decide(self):
            self.seen = self.model.revenue

    model = TaxModel(agent_class=Reading, n_agents=50)
    asked.clear()
    assert set(model.agents.do("decide").get("seen")) == {model.revenue}
    assert len(asked) == 2 * 50


@pytest.mark.parametrize("income", ["equal", "lognormal"])
def test_the_papers_gini_is_that_of_the_accounts_even_after_incomes_change(income):
    model = TaxModel(n_agents=50, income=income, measures="gini")
    for agent in model.agents.select(at_most=5):
        model.step()
        assert model.history["gini"].iloc[-1] == gini(model.accounts()["expected_net"].to_numpy())
        agent.income *= 3
