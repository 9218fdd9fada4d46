"""The office's verbs, the filer's answers to them, and the names that they must not take."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_mean, on_both_engines

from ptm_abm import Filer, InputError, TaxModel, TaxOffice, offices
from ptm_abm.errors import AccountsWarning

LAW = {"penalty": 0.75}


class Ghost(Filer):
    def declare(self):
        return 0.0


class Penitent(Ghost):
    def disclose(self, owed, price):
        self.owed = owed
        return True


def office_that(act):
    return type("Mine", (TaxOffice,), {"choose": act})


def test_an_amnesty_closes_the_years_that_it_covers():
    def choose(self, returns):
        if self.model.t == 9:
            self.offer(returns, penalty=0.1)
        return returns if self.model.t == 10 else returns.head(0)

    def make(engine):
        world = {"n_agents": 5, "look_back": 4, "law": LAW, "seed": 1, "engine": engine}
        return TaxModel(agent_class=Penitent, office_class=office_that(choose), **world)

    model = on_both_engines(make, steps=10)
    assert (model.agents[0].owed, model.revenue) == pytest.approx((0.75, 0.825))
    assert model.accounts()[["disclosed", "net"]].iloc[0].tolist() == pytest.approx([0.825, 0.175])
    assert model.run(1).accounts()["fine"].tolist() == pytest.approx([0.2625] * 5)


class Diarist(Ghost):
    def __init__(self, model):
        super().__init__(model)
        self.heard = 0

    def disclose(self, owed, price):
        self.heard = 10 * self.heard + 1
        return self.random.random() < 0.5

    def on_audit(self, found, fine):
        self.heard = 10 * self.heard + 2

    def on_notice(self, kind):
        self.heard = 10 * self.heard + (3 if kind == "letter" else 4)


def test_the_verbs_take_effect_in_their_order_whatever_that_of_the_calls():
    def choose(self, returns):
        self.notify(returns.head(2), "letter", cost=1)
        self.notify(returns.tail(2), "call", cost=returns["degree"])
        self.audit(returns, label="field", cost=[1, 2, 3, 4])
        self.offer(returns, 0.1)

    def make(engine):
        world = {"n_agents": 4, "law": LAW, "seed": 2, "engine": engine, "measures": "spending"}
        return TaxModel(agent_class=Diarist, office_class=office_that(choose), **world)

    model = on_both_engines(make, steps=1)
    books, findings = model.accounts(), model.office.findings
    heard = {"letter": 123, "call": 124}
    assert [agent.heard for agent in model.agents] == books["notice"].map(heard).tolist()
    assert ((books["disclosed"] > 0) == (books["fine"] == 0)).all()
    assert findings[["label", "cost"]].to_numpy().tolist() == [["field", k] for k in (1, 2, 3, 4)]
    assert model.history["spending"].tolist() == [0, (2 + 4 + 10) / 4]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda o, r: o.audit(r, cost=-1), r"Mine.audit\(\): cost=-1"),
        (lambda o, r: o.audit(r, cost=[1, 2]), r"Mine.audit\(\): cost=\[1, 2\]"),
        (lambda o, r: o.audit(r, cost=[np.nan] * 6), r"Mine.audit\(\): cost=nan"),
        (lambda o, r: o.audit(r, detection=2), r"Mine.audit\(\): detection=2"),
        (lambda o, r: o.audit(r, look_back=1.5), r"Mine.audit\(\): look_back=1.5"),
        (lambda o, r: o.audit(r, label=3), r"Mine.audit\(\): label=3"),
        (lambda o, r: o.audit([0, 1]), r"Mine.audit\(\): rows=\[0, 1\]"),
        (lambda o, r: o.audit(r.reset_index()), r"Mine.audit\(\): rows has the row .* another"),
        (lambda o, r: o.audit(r[[]]), r"Mine.audit\(\): rows has no column"),
        (lambda o, r: [o.audit(r), o.audit(r.tail(1))], r"Mine.audit\(\): .* has her audit"),
        (lambda o, r: [o.audit(r), r][1], r"Mine.choose\(\) returned .* has her audit"),
        (lambda o, r: o.notify(r, ""), r"Mine.notify\(\): kind=''"),
        (lambda o, r: [o.notify(r, "a"), o.notify(r, "b")], r"Mine.notify\(\): .* her notice"),
        (lambda o, r: o.offer(r, "low"), r"Mine.offer\(\): penalty='low'"),
        (lambda o, r: [o.model.set_policy(law=None), o.offer(r, 0.1)], "offer.* needs a law"),
        (lambda o, r: None, r"Mine.choose\(\) returned None"),
    ],
)
def test_a_wrong_call_is_named_and_the_books_keep_their_whole_years(call, words):
    def choose(self, returns):
        return call(self, returns) if self.model.t == 2 else returns.head(1)

    world = {"n_agents": 6, "law": LAW, "look_back": 3, "seed": 1}
    model = TaxModel(agent_class=Ghost, office_class=office_that(choose), **world).run(2)
    books = model.accounts()
    with pytest.raises(InputError, match=words):
        model.step()
    assert model.accounts().equals(books)
    assert (model.t, len(model.history), len(model.office.findings)) == (2, 3, 2)
    with pytest.raises(InputError, match=r"Mine.audit\(\) can be called only within choose"):
        model.office.audit(model.office.findings)


def test_a_year_that_fails_late_opens_again_what_it_had_closed():
    class Fickle(Penitent):
        def step(self):
            if self.model.t == 2 and self.model.fails:
                raise RuntimeError

    def choose(self, returns):
        self.offer(returns.head(1), 0.1)
        self.audit(returns.tail(1))

    world = {"agent_class": Fickle, "office_class": office_that(choose), "law": LAW}
    models = [TaxModel(n_agents=9, look_back=5, seed=1, **world) for _ in range(2)]
    models[0].fails, models[1].fails = True, False
    with pytest.raises(RuntimeError):
        models[0].run(5)
    models[0].fails = False
    with pytest.warns(AccountsWarning, match="stopped halfway"):
        assert models[0].run(3).history.equals(models[1].run(5).history)


@pytest.mark.parametrize(
    ("answer", "words"), [(0.5, r"Mine.disclose\(\) returned 0.5"), (None, "returned None")]
)
@pytest.mark.parametrize("engine", ["python", "auto"])
def test_disclose_must_say_yes_or_no(answer, words, engine):
    cls = type("Mine", (Ghost,), {"disclose": lambda self, owed, price: answer})
    office = office_that(lambda self, returns: self.offer(returns, 0))
    with pytest.raises(InputError, match=words):
        TaxModel(agent_class=cls, office_class=office, law=LAW, n_agents=4, engine=engine).run(1)


class Helper:
    offer = 2

    def audit(self, returns):
        return returns.head(self.offer)


class OldOffice(TaxOffice, Helper):
    def choose(self, returns):
        if not hasattr(self, "notify"):
            self.notify = []
        self.notify.append(self.model.t)
        return self.audit(returns)


class OldFiler(Filer):
    on_notice = 0.5

    def reported_by_others(self, share):
        return share * self.income

    def earn(self):
        self.disclose = self.random.random() < self.on_notice
        self.open_tax = 0.25
        return self.income

    def declare(self):
        return self.reported_by_others(1 if self.disclose else self.open_tax)


def test_a_released_class_with_the_new_names_runs_as_before():
    def make(engine):
        classes = {"agent_class": OldFiler, "office_class": OldOffice}
        return TaxModel(**classes, n_agents=20, on_notice=0.3, offer=3, seed=1, engine=engine)

    model = on_both_engines(make)
    assert model.office.notify == [0, 1, 2]
    assert model.history["revenue"][1:].tolist() == pytest.approx(REVENUE_IN_0_3)
    assert list(model.office.findings)[-3:] == ["year", "found", "fine"]
    with pytest.raises(InputError, match=r"OldFiler.reported_by_others is not a method like"):
        model.set_policy(law=LAW)


REVENUE_IN_0_3 = [0.1125, 0.095625, 0.091875]


def test_learning_labels_just_the_audits_that_were_random():
    class Choosy(offices.Learning):
        def choose(self, returns):
            return super().choose(returns).iloc[1:]

    world = {"agent_class": "Filer", "n_agents": 200, "audit_prob": 0.1, "income": "lognormal"}
    findings = TaxModel(office_class="Learning", **world).run(3).office.findings
    assert (findings["label"] == "random").groupby(findings["year"]).sum().tolist() == [20, 4, 4]
    assert set(TaxModel(office_class=Choosy, **world).run(3).office.findings["label"]) == {""}


class Gambler(Filer):
    def declare(self):
        return self.income * (0.5 if self.random.random() < 0.4 else 1)


def test_random_audits_estimate_the_tax_gap_whatever_they_detect():
    world = {"n_agents": 1000, "audit_prob": 0.3, "detection": 0.5, "look_back": 3, "seed": 1}
    model = TaxModel(agent_class=Gambler, measures="tax_gap_estimate", **world)
    years = model.run(200).history[1:]
    assert_mean(years["tax_gap_estimate"] - years["tax_gap"], 0)
    assert_mean(years["tax_gap"].between(years["tax_gap_low"], years["tax_gap_high"]), 0.95)
    model.set_policy(office_class="LowestDeclared")
    assert model.run(1).history.iloc[-1].filter(like="tax_gap_").isna().all()


def test_budgeted_shares_its_funds_and_offers_its_amnesty():
    shares = {"funds": 0.02, "letter_share": 0.25, "random_share": 0.4, "amnesty_year": 2}
    world = {"n_agents": 100, "law": LAW, "measures": "spending", "cost_of_letter": 0.01}
    model = TaxModel(agent_class=Diarist, office_class="Budgeted", **shares, **world).run(2)
    books, findings = model.accounts(), model.office.findings
    assert findings["label"][15:].value_counts().to_dict() == {"targeted": 9, "random": 6}
    assert (books["notice"] == "letter").sum() == 50
    assert not books["audited"][books["notice"] == "letter"].any()
    assert books["disclosed"].any()
    assert model.history["spending"][1:].tolist() == pytest.approx([0.02, 0.02])
    assert not model.run(1).accounts()["disclosed"].any()


SECTORS = pd.DataFrame({"income": range(1, 61), "sector": ["cash", "wage", "wage"] * 20})
RISK = pd.DataFrame({"sector": ["cash", "wage"], "risk": [1, 0]})


@pytest.mark.parametrize(
    "rows",
    [
        lambda r: r[["sector", "last_found"]].merge(RISK, on="sector").nlargest(9, "risk"),
        lambda r: r[["sector", "declared"]].reset_index(drop=True).query("sector == 'cash'"),
        lambda r: pd.DataFrame({"sector": r["sector"].to_numpy()}).head(9),
    ],
)
def test_an_office_that_lost_the_index_is_refused(rows):
    office = office_that(lambda self, returns: rows(returns))
    with pytest.raises(InputError, match="with another sector than in returns"):
        TaxModel(
            agent_class=Ghost, office_class=office, income=SECTORS, trait_columns="sector"
        ).run(1)


def test_rows_that_were_worked_on_pass_and_bare_ones_get_a_word():
    def run(rows):
        office = office_that(lambda self, returns: rows(returns))
        return TaxModel(agent_class=Ghost, office_class=office, n_agents=30).run(3).history

    assert run(lambda r: (r[["last_found"]] + 0.5).head(3))["audit_rate"][3] == 0.1
    with pytest.warns(AccountsWarning, match="cannot be checked"):
        run(lambda r: pd.DataFrame({"risk": r["degree"].to_numpy()}).head(3))


def test_findings_can_be_edited_and_the_record_stays_whole():
    model = TaxModel(agent_class=Ghost, n_agents=50, audit_prob=0.2).run(3)
    early, part = model.office.findings, model.office.findings.head(5)
    total = model.run(9).office.findings["fine"].sum()
    for table in (early, part.copy(deep=False), model.office.findings):
        table.loc[table["found"] > 0, "fine"] = 0.0
        table.iloc[0, 1] = -1
        assert table["fine"].sum() == 0
    assert model.office.findings["fine"].sum() == total > 0
    assert (model.office.findings["declared"] == 0).all()


def test_a_gini_above_one_says_why():
    world = {"income": "lognormal", "audit_prob": 0.05, "fine_rate": 1, "look_back": 10}
    with pytest.warns(AccountsWarning, match="net income below 0"):
        model = TaxModel(agent_class=Ghost, n_agents=300, measures="gini", **world).run(30)
    assert model.history["gini"].max() > 1


class Belief:
    p = 0.1


class Believer(Filer):
    def __init__(self, model):
        super().__init__(model)
        self.belief = Belief()

    @property
    def p(self):
        return self.belief.p

    def declare(self):
        return self.income * self.p


def test_why_python_names_the_helper_object():
    assert "belief, which is a Belief" in TaxModel(agent_class=Believer, n_agents=9).why_python
