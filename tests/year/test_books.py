"""The tax year's books: closed forms, money that adds up, and bad answers."""

import math

import pandas as pd
import pytest
from helpers import assert_mean
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from ptm_abm import Filer, InputError, TaxAgent, TaxModel, TaxOffice, behaviours, offices
from ptm_abm.errors import AccountsWarning

ALL = ["hidden_income", "gini"]


def runs(years, **values):
    values = {"n_agents": 1000} | values
    return [TaxModel(seed=seed, **values).run(years).history for seed in range(6)]


def test_the_stock_filer_moves_by_the_papers_drift():
    found = runs(40, agent_class=Filer, initial_evaders=0.8, n_agents=5000, engine="compiled")
    assert all(each["rho"][:2].tolist() == [0.8, 0.8] for each in found)
    for year, rho in enumerate([0.72, 0.63936, 0.57037], 2):
        assert_mean([each["rho"][year] for each in found], rho)
    for name, value in (("rho", 0.4), ("revenue", 0.17)):
        assert_mean([each[name][25:].mean() for each in found], value)


class Gambler(Filer):
    def declare(self):
        return 0 if self.random.random() < 0.2 else self.income


class Chastened(Filer):
    def declare(self):
        return self.income if self.years_since_audit < 5 else 0


class Shaver(Filer):
    def declare(self):
        return 0.7 * self.income


def test_an_audit_goes_through_the_open_years():
    found = runs(30, agent_class=Gambler, audit_prob=0.05, look_back=10)
    assert_mean([each["fines"][11:].mean() for each in found], 0.034496)


def test_a_rota_catches_more_than_chance_does():
    found = runs(20, agent_class=Chastened, audit_prob=0.1)
    for name in ("rho", "hit_rate"):
        assert_mean([each[name][6:].mean() for each in found], 0.59049)
    model = TaxModel(
        agent_class=Chastened, office_class="LongestUnaudited", audit_prob=0.1, n_agents=100
    )
    for row in model.run(25).history[6:][["rho", "hit_rate", "revenue"]].to_numpy():
        assert row == pytest.approx([0.5, 1, 0.115])


def test_the_lowest_declarations_bring_the_least():
    values = {"office_class": offices.LowestDeclared, "income": "lognormal", "audit_prob": 0.1}
    expected = 0.3 * 0.4 * norm.cdf(norm.ppf(0.1) - 0.8)
    assert expected == pytest.approx(0.002243, abs=5e-7)
    assert_mean([each["fines"][1] for each in runs(1, agent_class=Shaver, **values)], expected)


class Scribe(Filer):
    """Keeps her own record of all that she is asked and told."""

    swing, chance, allowance, flat = 0.0, 0.5, 0.0, 0.0

    def __init__(self, model):
        super().__init__(model)
        self.calls, self.open, self.audit = [], [], None

    def earn(self):
        self.calls, self.audit = ["earn"], None
        self.earned = self.income * self.random.choice([1 - self.swing, 1 + self.swing])
        return self.earned

    def declare(self):
        self.calls.append("declare")
        self.seen = self.income, self.declared, self.net_income(), self.audited
        self.told = self.income * (self.rng.random() if self.rng.random() < self.chance else 1)
        self.open.append(self.income - self.told)
        return self.told

    def tax_on(self, amount):
        return self.model.tax_rate * (amount - self.allowance)

    def fine_on(self, hidden):
        return self.flat + super().fine_on(hidden)

    def on_audit(self, found, fine):
        self.calls.append("on_audit")
        self.audit, office = (found, fine), self.model.office
        years = slice(-1 - office.look_back, None)
        assert found == pytest.approx(office.detection * sum(self.open[years]), abs=1e-9)
        self.open[years] = [0] * len(self.open[years])

    def step(self):
        self.calls.append("step")


class Moody(TaxOffice):
    def choose(self, returns):
        self.chosen = returns.sample(self.rng.integers(len(returns) + 1), random_state=self.rng)
        return self.chosen


policies = st.fixed_dictionaries(
    {
        "office_class": st.sampled_from([TaxOffice, Moody, offices.Offenders, offices.Learning]),
        "look_back": st.sampled_from([0, 1, 4, 30]),
        "detection": st.sampled_from([0, 0.6, 1]),
        "audit_prob": st.sampled_from([0, 0.3, 1]),
        "audit_feedback": st.sampled_from([0, 1]),
        "tax_rate": st.floats(0, 1),
    }
)
societies = st.fixed_dictionaries(
    {
        "swing": st.sampled_from([0, 0.3, 1]),
        "chance": st.sampled_from([0, 0.5, 1]),
        "allowance": st.sampled_from([0, 2]),
        "flat": st.sampled_from([0, 1, -1]),
        "network": st.sampled_from(["well_mixed", "erdos_renyi"]),
        "seed": st.integers(0, 2**64 - 1),
    }
)


@pytest.mark.filterwarnings("ignore:.* net income below 0")
@given(societies, st.lists(policies, min_size=1, max_size=3))
@settings(max_examples=25)
def test_money_adds_up(society, changes):
    model = TaxModel(agent_class=Scribe, n_agents=12, income="lognormal", measures=ALL, **society)
    for policy in (policy for policy in changes for _ in range(3)):
        model.set_policy(**policy)
        last, revenue = model.accounts(), model.revenue
        books, row = model.run(1).accounts(), model.history.iloc[-1]
        for agent, hers, then in zip(
            model.agents, books.itertuples(), last.itertuples(), strict=True
        ):
            assert agent.calls == ["earn", "declare", *["on_audit"] * hers.audited, "step"]
            assert agent.seen == (agent.earned, then.declared, then.net, then.audited)
            assert (hers.income, hers.declared) == (agent.earned, agent.told)
            assert (hers.found, hers.fine) == (agent.audit or (0, 0))
            assert hers.fine == (max(0, agent.fine_on(hers.found)) if hers.found else 0)
            assert (hers.tax_due, hers.tax_paid) == tuple(
                map(agent.tax_on, (hers.income, hers.declared))
            )
            assert hers.net == agent.net_income() == hers.income - hers.tax_paid - hers.fine
            assert (agent.evades, agent.years_since_audit == 0) == (
                agent.told < agent.earned,
                hers.audited,
            )
        total = books.drop(columns="node").sum()
        shares = total / (total["income"] or 1)
        assert row["revenue"] == pytest.approx(shares["tax_paid"] + shares["fine"], abs=1e-12)
        assert row["tax_gap"] == pytest.approx(shares["tax_due"] - shares["tax_paid"], abs=1e-12)
        assert row["hidden_income"] == pytest.approx(
            shares["income"] - shares["declared"], abs=1e-12
        )
        assert (row["fines"], row["rho"]) == pytest.approx((shares["fine"], model.evades.mean()))
        hits = books["found"][books["audited"]] > 0
        assert row[["audit_rate", "hit_rate"]].tolist() == pytest.approx(
            [len(hits) / 12, hits.mean()], nan_ok=True
        )
        funded = (1 - policy["audit_prob"]) * policy["audit_feedback"] * max(0, revenue)
        assert row["p_a"] == pytest.approx(min(1, policy["audit_prob"] + funded))
        assert isinstance(model.office, Moody) or len(hits) == round(12 * row["p_a"])
        latest = model.office.findings.query("year == @model.t").sort_index()
        columns = ["declared", "found", "fine"]
        assert latest[columns].equals(books[books["audited"]][columns])
    assert len(model.office.findings) == round(12 * model.history["audit_rate"].sum())


def test_row_0_shows_the_start_as_it_was_left():
    class Rich(Filer):
        def __init__(self, model):
            super().__init__(model)
            self.income, self.evades = 10, self.node == 0
            self.at_birth = self.declared

        def tax_on(self, amount):
            return amount / 2

    model = TaxModel(agent_class=Rich, n_agents=4)
    assert model.agents.get("at_birth") == [0, 10, 10, 10]
    model.agents[1].evades = True
    assert model.agents.get("tax_paid") == [0, 0, 5, 5]
    first, second = model.run(1).history[["rho", "tax_gap", "audit_rate", "fines"]].to_numpy()
    assert (first.tolist(), second[0]) == ([0.5, 0.25, 0, 0], 0.5)
    assert (
        " ".join(model.accounts()) == "node income declared tax_due tax_paid audited found fine net"
    )


def test_rounding_hides_nothing():
    almost = type(
        "Almost", (Filer,), {"declare": lambda self: self.income * sum([0.1] * 10) * (1 - 1e-15)}
    )
    row = TaxModel(agent_class=almost, n_agents=10).run(1).history.iloc[-1]
    assert (row["rho"], row["tax_gap"], row["hit_rate"]) == (0, 0, 0)


def assert_stays_whole(model, words):
    books = model.run(2).accounts()
    with pytest.raises(InputError, match=words):
        model.step()
    assert (model.history["t"].tolist(), model.rho) == ([0, 1, 2], model.history["rho"][2])
    assert model.accounts().equals(books) and model.office.findings["year"].max() == 2


class Wrong(Filer):
    method, answer = "", 0

    def earn(self):
        return self.answer if self.method == "earn" and self.model.t == 2 else 2 + self.model.t

    def declare(self):
        return self.answer if self.method == "declare" and self.model.t == 2 else self.model.t

    def fine_on(self, hidden):
        return self.answer if self.method == "fine_on" and self.model.t == 2 else hidden


@pytest.mark.parametrize("engine", ["python", "compiled"])
@pytest.mark.parametrize(
    ("method", "answer"),
    [
        *(("declare", each) for each in (4.5, -0.1, math.nan, None, True, "1")),
        *(("earn", each) for each in (-1.0, math.inf)),
        ("fine_on", math.nan),
    ],
)
def test_a_bad_amount_is_named_and_the_books_keep_whole_years(method, answer, engine):
    model = TaxModel(agent_class=Wrong, n_agents=10, engine=engine)
    model.agents.set("method", method).set("answer", answer)
    assert_stays_whole(model, rf"Wrong.{method}\(\) returned {answer!r};")
    model.agents.set("method", "")
    with pytest.warns(AccountsWarning, match="stopped halfway"):
        assert model.run(1).history["t"].iloc[-1] == 3


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda returns: None, "None; it must return rows"),
        (lambda returns: returns["declared"] < 1, ".*it must return rows"),
        (lambda returns: returns.loc[[3, 4, 3]], "the row 3 twice"),
        (lambda returns: returns.loc[[3]].rename(index={3: 10}), "the row 10, which is not"),
        (lambda returns: returns.loc[[3]].rename(index={3: "a"}), "the row 'a', which is not"),
        (lambda returns: returns.loc[[3]].reset_index(drop=True), "the row 0 with another node"),
    ],
)
def test_a_bad_choice_is_named_and_the_books_keep_whole_years(answer, words):
    class Odd(TaxOffice):
        def choose(self, returns):
            return answer(returns) if self.model.t == 2 else returns.head(3)

    model = TaxModel(agent_class=Gambler, office_class=Odd, n_agents=10)
    assert_stays_whole(model, rf"Odd.choose\(\) returned {words}")


def own(**body):
    return type("Mine", (Filer,), body)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"agent_class": own(amount_declared=lambda self: 0)}, r"from declare\(\)"),
        ({"agent_class": own(net_income=lambda self: 0)}, "perceived_income"),
        ({"agent_class": own(audited=False)}, "TaxOffice"),
        ({"agent_class": type("Mine", (Filer, behaviours.Targeted), {})}, "Targeted.*TaxOffice"),
        ({"agent_class": type("Mine", (behaviours.Ising, Filer), {})}, "Ising undoes"),
        ({"agent_class": type("Mine", (Filer, behaviours.Saver), {})}, "list it last"),
        ({"agent_class": {Filer: 0.5, TaxAgent: 0.5}}, "mixes the two clocks"),
        ({"agent_class": TaxAgent, "office_class": TaxOffice}, "give a Filer"),
        ({"agent_class": TaxAgent, "measures": "hit_rate"}, "give a Filer"),
        ({"office_class": "Lerning"}, "Did you mean 'Learning'"),
        ({"office_class": "Neighbours"}, "needs a network"),
        ({"office_class": type("Deep", (TaxOffice,), {"look_back": 99})}, "look_back=99"),
        ({"look_back": 31}, "from 0 to 30"),
        ({"updates_per_step": 5}, "a step is a year"),
        ({"agent_class": own(step=lambda self: setattr(self, "evades", True))}, r"declare\(\)"),
        ({"agent_class": own(step=lambda self: setattr(self, "income", 2))}, r"earn\(\)"),
        ({"agent_class": own(step=lambda self: setattr(self, "declared", 2))}, "in the books"),
        ({"agent_class": own(step=lambda self: self.model.step())}, "inside a year"),
    ],
)
def test_what_belongs_to_the_other_clock_is_refused_with_the_way(values, words):
    with pytest.raises(InputError, match=words):
        TaxModel(**{"agent_class": Filer, "n_agents": 10} | values).run(1)


@pytest.mark.parametrize(
    "call",
    [
        lambda model: model.run_updates(1),
        lambda model: model.watch_update(),
        lambda model: model.pass_time(),
        lambda model: model.agents.do("step"),
    ],
)
def test_single_updates_are_refused(call):
    model = TaxModel(agent_class=Filer, n_agents=10)
    with pytest.raises(InputError, match=r"use model\.step\(\)"):
        call(model)
    assert model.run(1).t == 1


def test_the_office_knows_only_the_returns():
    class Reading(TaxOffice):
        def choose(self, returns):
            self.seen = returns.copy()
            returns["declared"] = -1.0  # which is no business of the books
            return returns[returns["node"] == "b"]

    people = pd.DataFrame(
        {"who": [*"abc"], "pay": [10, 20, 30], "year": [1, 2, 3], "job": [*"xyx"]}
    )
    ties = pd.DataFrame({"source": [*"ab"], "target": [*"bc"]})
    data = {"income": people, "income_column": "pay", "income_id_column": "who", "network": ties}
    model = TaxModel(agent_class=Shaver, office_class=Reading, trait_columns="year,job", **data)
    assert model.run(2).office.seen.sort_index().to_dict("list") == {
        "node": [*"abc"],
        "declared": [7, 14, 21],
        "last_declared": [7, 14, 21],
        "years_since_audit": [math.inf, 1, math.inf],
        "last_found": [0, 6, 0],
        "degree": [1, 2, 1],
        "trait_year": [1, 2, 3],
        "job": [*"xyx"],
    }
    findings = model.office.findings
    assert list(findings) == [*model.office.seen, "year", "found", "fine"]
    assert findings[["year", "last_found", "found"]].to_numpy().tolist() == [[1, 0, 6], [2, 6, 6]]
    assert model.office.ties.toarray().tolist() == [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
