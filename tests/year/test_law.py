"""The law: its reference values, its refusals, and the books against a separate tally."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import on_both_engines
from hypothesis import given, settings
from hypothesis import strategies as st

from ptm_abm import Filer, InputError, TaxLaw, TaxModel, TaxOffice, run_sweep, study
from ptm_abm.cli import main
from ptm_abm.errors import AccountsWarning
from ptm_abm.experiments.studies.compare import Compare
from ptm_abm.experiments.studies.question import read_question
from ptm_abm.experiments.sweep.one_run import run_once

LAW = TaxLaw(brackets={12_000: 0.2, 50_000: 0.4}, penalty=0.75)
PEOPLE = pd.DataFrame(
    {"income": [20e3, 45e3, 60e3, 90e3], "wage": [1, 0.5, 0.75, 0], "age": [30, 40, 50, 60]}
)
SURVEY = {"income": PEOPLE, "income_column": "income", "trait_columns": "wage,age"}
QUIET = {"workers": 1, "progress": False}


class Hider(Filer):
    hides = 10_000

    def declare(self):
        return max(0, self.income - self.hides)


class Once(TaxOffice):
    when = 6

    def choose(self, returns):
        return returns if self.model.t + 1 == self.when else returns.head(0)


@pytest.mark.parametrize(
    ("income", "detection", "reform", "back_tax"),
    [
        (45_000, 1, {}, 12_000),
        (55_000, 1, {}, 18_000),
        (55_000, 0.5, {}, 9_000),
        (55_000, 1, {"law.brackets": {0: 0.1}}, 12_000),
        (55_000, 1, {"brackets": {0: 0.1}}, 12_000),
        (55_000, 1, {"law": {"brackets": {0: 0.1}}}, 12_000),
        (55_000, 1, {"law": TaxLaw({0: 0.1}, 0.75)}, 12_000),
    ],
)
def test_an_audit_takes_the_evaded_tax_as_it_was_booked(income, detection, reform, back_tax):
    world = {"income": [income] * 3, "look_back": 5, "detection": detection, "law": LAW}
    model = TaxModel(agent_class=Hider, office_class=Once, **world).run(3)
    model.set_policy(**reform)
    for table in (model.run(3).accounts(), model.office.findings):
        assert table["back_tax"].tolist() == pytest.approx([back_tax] * 3)
        assert table["fine"].tolist() == pytest.approx([1.75 * back_tax] * 3)


def test_a_declaration_is_raised_to_what_others_report():
    law = LAW.to_dict() | {"third_party": 0.75}
    model = TaxModel(agent_class=Hider, hides=1e9, income=[60_000] * 3, law=law).run(1)
    row = model.accounts().loc[0, ["declared", "third_party", "tax_paid", "tax_due"]]
    assert row.tolist() == pytest.approx([45_000, 45_000, 6_600, 11_600])


class Matched(Hider):
    def reported_by_others(self):
        return 0.5 * super().reported_by_others() + 1000


def test_her_own_report_by_others_counts_only_under_a_law():
    def make(engine, law=None):
        return TaxModel(agent_class=Matched, hides=1e9, law=law, engine=engine, seed=1, **SURVEY)

    model = on_both_engines(lambda engine: make(engine, {"third_party": "wage"}))
    expected = 0.5 * PEOPLE["wage"] * PEOPLE["income"] + 1000
    assert model.accounts()["declared"].tolist() == expected.tolist()
    assert not make("python").run(1).accounts()["declared"].any()
    assert (make("python", TaxLaw()).run(1).accounts()["declared"] == 1000).all()


def test_fine_on_is_what_an_audit_of_this_year_would_take():
    world = {"income": [55_000] * 3, "audit_prob": 1, "detection": 0.5}
    model = TaxModel(agent_class=Hider, law=LAW, **world).run(1)
    agent = model.agents[0]
    assert agent.fine_on(10_000) == pytest.approx(0.5 * 1.75 * 3000)
    assert agent.fine_paid == pytest.approx(agent.fine_on(10_000))


class Watching(TaxOffice):
    def choose(self, returns):
        self.seen = list(returns)
        return returns.head(2)


def test_a_private_trait_reaches_neither_returns_nor_findings():
    model = TaxModel(
        agent_class=Hider, office_class=Watching, law={"third_party": "wage"}, **SURVEY
    )
    office = model.run(1).office
    for columns in (office.seen, list(office.findings)):
        assert {"age", "third_party"} <= set(columns)
        assert "wage" not in columns
    model.set_policy(private=["age"])
    assert not {"age", "wage"} & {*model.run(1).office.seen, *office.findings}


class OwnFine(Hider):
    def fine_on(self, hidden):
        return hidden


@pytest.mark.parametrize(
    ("law", "more", "words"),
    [
        ({"brackets": {0: 20}}, {}, "law.brackets: the rate from 0=20"),
        ({"brackets": [(100, 0.1), (100.0, 0.2)]}, {}, "law.brackets has the threshold 100 twice"),
        ({"brackets": {"1_000": 0.1, "1000": 0.2}}, {}, "threshold 1000 twice"),
        ({"brackets": {-1: 0.1}}, {}, "law.brackets: a threshold=-1"),
        ({"brackets": {"12,000": 0.1}}, {}, "law.brackets has the threshold '12,000'"),
        ({"brackets": {}}, {}, "law.brackets={} must give"),
        ({"brackets": [0.2, 0.4]}, {}, "law.brackets=.* must give"),
        ({"penalty": 75}, {}, "law.penalty=75"),
        ({"penalty": float("nan")}, {}, "law.penalty=nan"),
        ({"penalty": True}, {}, "law.penalty=True"),
        ({"third_party": 1.5}, {}, "law.third_party=1.5"),
        ({"third_party": "wages"}, {}, "law.third_party names 'wages'.*Did you mean 'wage'"),
        ({"third_party": "age"}, {}, "law.third_party='age' must be a share.* 30 for citizen 0"),
        ({"private": ["height"]}, {}, "law.private names 'height'"),
        ({"penality": 1}, {}, "law.penality is not a key.*Did you mean 'penalty'"),
        (0.75, {}, "law=0.75 must be a TaxLaw"),
        ({"penalty": 1}, {"agent_class": "TaxAgent"}, "law.penalty is for the tax year"),
        ({"penalty": 1}, {"agent_class": OwnFine}, "law.penalty.*OwnFine.fine_on"),
        (None, {"penalty": 1}, "Did you mean 'law.penalty'"),
    ],
)
def test_a_bad_law_is_refused_by_its_key_and_changes_nothing(law, more, words):
    with pytest.raises(InputError, match=words):
        TaxModel(law=law, **{"agent_class": Hider, **SURVEY, **more})
    classes = {"agent_class": more.get("agent_class", Hider)}
    model = TaxModel(**classes, **SURVEY).run(1)
    with pytest.raises(InputError, match=words):
        model.set_policy(law=law, audit_prob=0.9, **{k: more[k] for k in more.keys() - classes})
    assert (model.audit_prob, model.policy_changes, hasattr(model, "law")) == (0.5, [], False)


@pytest.mark.parametrize(("name", "key"), [("tax_rate", "brackets"), ("fine_rate", "penalty")])
def test_a_setting_that_the_law_makes_idle_gets_a_word(name, key):
    world, words = {"agent_class": Hider, "n_agents": 9, "law": LAW}, f"{name} has no.*law.{key}"
    with pytest.warns(AccountsWarning, match=words):
        TaxModel(**world, **{name: 0.3})
    with pytest.warns(AccountsWarning, match=words):
        TaxModel(**world).set_policy(**{name: 0.3})
    with pytest.warns(AccountsWarning, match=words):
        run_sweep({"steps": 1, "replicates": 1, "fixed": world, "grid": {name: [0.1]}}, **QUIET)


def test_a_class_with_a_parameter_called_law_keeps_the_keyword(caplog):
    class Old(Filer):
        law = {"penalty": 1, "strict": True}  # noqa: RUF012
        penalty = 2

        def declare(self):
            return self.income / self.law["penalty"]

    model = TaxModel(agent_class=Old, n_agents=9, law={"penalty": 4}, penalty=3).run(1)
    assert (model.accounts()["declared"] == 0.25).all()
    assert "back_tax" not in model.accounts()
    assert "law is a parameter of Old" in caplog.text
    fixed = {"n_agents": 9, "law": {"penalty": 4, "strict": False}}
    spec = {"steps": 1, "replicates": 1, "agent_class": Old, "fixed": fixed}
    runs = run_sweep(spec | {"cases": [{"law": {"penalty": 2}}]}, **QUIET)
    assert runs.loc[0, ["law", "tax_gap_final"]].tolist() == [
        "{'penalty': 2}",
        pytest.approx(0.075),
    ]


def test_a_model_class_may_hand_a_law_on(caplog):
    class Mine(TaxModel):
        def __init__(self, law=None, **keywords):
            super().__init__(agent_class="Truthful", n_agents=9, law=law, **keywords)

    model = Mine(law={"brackets": {0: 0.3}}).run(1)
    model.set_policy(law={"brackets": {0: 0.4}})
    assert model.run(1).history["revenue"][1:].tolist() == pytest.approx([0.3, 0.4])
    assert (Mine(law=LAW).law, Mine().revenue) == (LAW, pytest.approx(0.15))
    assert not caplog.text


def test_a_spec_has_a_law_as_a_table_a_file_or_keys(tmp_path):
    (tmp_path / "flat.toml").write_text("brackets = { 0 = 0.1 }\n")
    (tmp_path / "spec.toml").write_text(
        'steps = 3\nreform_at = 1\nreplicates = 2\nagent_class = "Truthful"\n'
        "[fixed]\nincome = [60000, 60000, 60000]\n"
        "[fixed.law]\nbrackets = { 12_000 = 0.2, 50_000 = 0.4 }\npenalty = 0.75\n"
        '[[cases]]\nname = "today"\n[[cases]]\nname = "file"\nlaw = "flat.toml"\n'
        '[[cases]]\nname = "key"\nlaw.penalty = 2\n[[cases]]\nname = "plain"\npenalty = 3\n'
    )
    runs = study.compare(tmp_path / "spec.toml", **QUIET).runs[::2]
    assert runs["revenue_final"].tolist() == pytest.approx([11.6 / 60, 0.1, 11.6 / 60, 11.6 / 60])
    assert runs["penalty"].tolist() == [0.75, 0.75, 2, 3]


@pytest.mark.parametrize("laws", [[None, LAW], [LAW, None]])
@pytest.mark.parametrize("reform", [{}, {"reform_at": 1}])
def test_a_case_brings_in_a_law_or_has_none(laws, reform):
    cases = [{"name": str(k), "law": law} for k, law in enumerate(laws)]
    spec = {"steps": 3, "agent_class": "Truthful", "fixed": {"income": [6e4] * 3}, "cases": cases}
    points = Compare(read_question("compare", spec, reform)).plan.points.values()
    for point, law in zip(points, laws, strict=True):
        record = run_once(point, 1, 3, 2, 0, ())
        assert record["results"]["revenue_final"] == pytest.approx(11.6 / 60 if law else 0.15)
        assert (record["parameters"].get("penalty"), "notes" in record) == (law and 0.75, False)


def test_a_run_keeps_its_law_in_the_manifest_and_repeats(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "law.toml").write_text("penalty = 0.75\n[brackets]\n0.5 = 0.2\n")
    run = ["run", "--agent-class", "Planner", "--n-agents", "50", "--steps", "3", "--law"]
    assert main([*run, "law.toml"]) == 2
    (tmp_path / "law.toml").write_text('penalty = 0.75\n[brackets]\n"0.5" = 0.2\n')
    assert main([*run, "law.toml", "--set", "penalty=0.5", "--out", "a"]) == 0
    (tmp_path / "law.toml").unlink()
    stored = json.loads((tmp_path / "a/manifest.json").read_text())
    law = {"brackets": {"0.5": 0.2}, "penalty": 0.5, "third_party": None, "private": []}
    assert (stored["law"], stored["format_version"]) == (law, 4)
    assert main(["run", "--repeat", "a", "--out", "b"]) == 0
    assert (tmp_path / "a/history.csv").read_text() == (tmp_path / "b/history.csv").read_text()


def test_a_copy_and_a_pickle_go_on_under_the_law():
    model = TaxModel(agent_class=Hider, law=LAW, look_back=3, audit_prob=0.25, **SURVEY).run(3)
    model.office.findings  # noqa: B018
    twins = model.copy(), pickle.loads(pickle.dumps(model))
    for twin in twins:
        assert twin.law == LAW
        twin.run(3)
    assert all(twin.history.equals(twins[0].history) for twin in (model.run(3), *twins))


# The books against a tally that shares no code with them


class Drifter(Filer):
    def __init__(self, model):
        super().__init__(model)
        self.answer, self.letters, self.willing = 0.0, 0, False

    def earn(self):
        return self.income * self.random.uniform(0.7, 1.4)

    def declare(self):
        self.answer = self.income * min(1.0, 1.3 * self.random.random())
        self.willing = self.random.random() < 0.5
        return self.answer

    def disclose(self, owed, price):
        return self.willing

    def on_notice(self, kind):
        self.letters += 1 if kind == "letter" else 10


class Busy(TaxOffice):
    amnesty = False

    def choose(self, returns):
        order = returns.index.tolist()
        self.plan = {"desk": order[:2], "own": order[2:4], "offer": order[1:6]}
        self.audit(returns.head(2), "desk", cost=[1, 2], detection=0.25, look_back=1)
        self.notify(returns.head(1), "letter", cost=0.5)
        if self.amnesty:
            self.offer(returns.iloc[1:6], 0.1, cost=1)
        return returns.iloc[2:4]


def tally_tax(amount, law, rate):
    if not law.get("brackets"):
        return rate * amount
    tax = 0.0
    for threshold, marginal in sorted(law["brackets"].items(), reverse=True):
        if amount > threshold:
            tax, amount = tax + marginal * (amount - threshold), threshold
    return tax


def tally_year(model, law, years):
    """Return the books of the year just run, and close what it closed in `years`."""
    office, rows = model.office, []
    for i, agent in enumerate(model.agents):
        share = law.get("third_party") or 0
        share = agent.traits[share] if isinstance(share, str) else share
        declared = max(agent.answer, share * agent.income)
        due, paid = (tally_tax(x, law, model.tax_rate) for x in (agent.income, declared))
        years[i].insert(0, (agent.income - declared, due - paid))

        def close(depth, hers=years[i]):
            sums = np.sum(hers[: depth + 1], axis=0)
            hers[: depth + 1] = [(0, 0)] * len(hers[: depth + 1])
            return sums

        disclosed = found = fine = 0
        owes = sum(tax for _, tax in years[i][: office.look_back + 1]) > 0
        if office.amnesty and i in office.plan["offer"] and agent.willing and owes:
            disclosed = 1.1 * close(office.look_back)[1]
        for name, terms in (("desk", (0.25, 1)), ("own", (office.detection, office.look_back))):
            if i in office.plan[name]:
                found, tax = terms[0] * close(terms[1])
                has_penalty = law.get("penalty") is not None
                fine = (1 + law["penalty"]) * tax if has_penalty else model.fine_rate * found
        net = agent.income - paid - fine - disclosed
        rows.append([agent.income, declared, due, paid, found, fine, disclosed, net])
    return np.array(rows)


shares = st.floats(0, 1).map(lambda x: round(x, 3))
laws = st.fixed_dictionaries(
    {},
    optional={
        "brackets": st.dictionaries(st.integers(0, 200), shares, min_size=1, max_size=4),
        "penalty": st.floats(0, 20),
        "third_party": shares | st.just("wage"),
    },
)
policies = st.fixed_dictionaries(
    {
        "law": st.none() | laws,
        "look_back": st.integers(0, 5),
        "detection": shares,
        "tax_rate": shares,
        "amnesty": st.booleans(),
    }
)


@pytest.mark.filterwarnings("ignore:tax_rate has no effect")
@pytest.mark.parametrize("engine", ["python", "compiled"])
@settings(max_examples=25)
@given(
    people=st.lists(st.tuples(st.floats(0, 200), shares), min_size=8, max_size=8),
    eras=st.lists(st.tuples(policies, st.integers(1, 3)), min_size=1, max_size=4),
)
def test_the_books_agree_with_a_separate_tally(engine, people, eras):
    survey = pd.DataFrame([(1 + y, w) for y, w in people], columns=["income", "wage"])
    world = {"income": survey, "income_column": "income", "trait_columns": "wage", "seed": 3}
    measures = ["cash", "spending", "net_cash"]
    model = TaxModel(
        agent_class=Drifter, office_class=Busy, engine=engine, measures=measures, **world
    )
    model._ptm.made_with = None  # which spares the trial of each change
    years = [[] for _ in people]
    for policy, length in eras:
        law = policy["law"] or {}
        whole = None if policy["law"] is None else TaxLaw(**law)
        model.set_policy(
            **policy | {"law": whole, "amnesty": policy["amnesty"] and "penalty" in law}
        )
        for _ in range(length):
            books, rows = model.run(1).accounts(), tally_year(model, law, years)
            columns = "income declared tax_due tax_paid found fine disclosed net"
            assert books[columns.split()].to_numpy() == pytest.approx(rows, abs=1e-6)
            cash, spent = rows[:, [3, 5, 6]].sum(), 3.5 + 5 * model.office.amnesty
            expected = [cash / 8, spent / 8, (cash - spent) / 8, cash / rows[:, 0].sum()]
            last = model.history.iloc[-1]
            assert last[[*measures, "revenue"]].tolist() == pytest.approx(expected, abs=1e-6)
    assert sum(agent.letters for agent in model.agents) == model.t
    assert model.engine == engine


def test_a_law_that_is_repealed_in_a_failed_year_leaves_nothing_reported():
    class Repealing(TaxOffice):
        def choose(self, returns):
            if self.model.t == 1 and self.model.law:
                self.model.set_policy(law=None)
                raise ValueError("repealed")
            return returns.head(0)

    model = TaxModel(
        agent_class=Filer, office_class=Repealing, law={"third_party": 0.5}, n_agents=20
    ).run(1)
    with pytest.raises(ValueError, match="repealed"):
        model.step()
    assert not model.accounts()["third_party"].any()


def test_an_office_with_a_parameter_called_law_keeps_the_keyword():
    class Old(TaxOffice):
        law = "lenient"

    model = TaxModel(agent_class=Filer, office_class=Old, n_agents=9, law="strict").run(1)
    assert (model.office.law, hasattr(model, "law")) == ("strict", False)
    model = TaxModel(agent_class=Filer, n_agents=9)
    model.set_policy(office_class=Old, law="strict")
    assert (model.office.law, hasattr(model, "law")) == ("strict", False)
