"""The value that is written is the value that runs, and the one that is reported."""

import json
import pickle
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptm_abm import Filer, InputError, TaxModel, TaxOffice, parameter
from ptm_abm.cli import main
from ptm_abm.cli.options import agent_settings
from ptm_abm.errors import AccountsWarning
from ptm_abm.experiments.studies.compare import Compare
from ptm_abm.experiments.studies.question import read_question
from ptm_abm.experiments.sweep.one_run import run_once
from ptm_abm.experiments.sweep.plan import Plan
from ptm_abm.experiments.sweep.spec import read_spec

NAMES = ("detection", "penalty", "zeal")
VALUES = st.sampled_from([0.25, 0.5, 1.0])  # so few that a value is often some owner's default
DEFAULTS = st.dictionaries(st.sampled_from(NAMES), VALUES)


def holder_of(model, label):
    if label in ("model", "office", "law"):
        return model if label == "model" else getattr(model, label)
    return next(agent for agent in model.agents if type(agent).__name__ == label)


def world_of(defaults, has_law):
    """Return classes with these defaults. The model reports what each owner really holds."""
    held = {label: dict(own) for label, own in defaults.items()}
    held["office"].setdefault("detection", 1.0)
    if has_law:
        held["law"] = {"penalty": 0.5}
    reporters = {
        f"{label} {name}": lambda m, label=label, name=name: getattr(holder_of(m, label), name)
        for label, own in held.items()
        for name in own
    }
    declared = {name: parameter(value, 0, 1, "") for name, value in defaults["model"].items()}
    classes = {
        "model_class": type("Mine", (TaxModel,), declared | {"model_reporters": reporters}),
        "office_class": type("Theirs", (TaxOffice,), defaults["office"]),
        "agent_class": {type(k, (Filer,), defaults[k]): 0.5 for k in ("Ann", "Bob")},
    }
    return classes | ({"law": {"penalty": 0.5}} if has_law else {}), held


def writings(held):
    keys = sorted({key for k, own in held.items() for name in own for key in (name, f"{k}.{name}")})
    return st.dictionaries(st.sampled_from(keys), VALUES, max_size=4)


def after(held, written):
    """The rule, told apart from the package: a qualified name wins over a plain one."""
    return {
        label: {k: written.get(f"{label}.{k}", written.get(k, v)) for k, v in own.items()}
        for label, own in held.items()
    }


def flat(held):
    return {(label, name): value for label, own in held.items() for name, value in own.items()}


owners = st.fixed_dictionaries(dict.fromkeys(("model", "office", "Ann", "Bob"), DEFAULTS))


@settings(max_examples=40)
@given(defaults=owners, has_law=st.booleans(), data=st.data())
def test_in_a_call(defaults, has_law, data):
    world, held = world_of(defaults, has_law)
    start, reform = data.draw(writings(held)), data.draw(writings(held))
    model = world.pop("model_class")(n_agents=4, **world, **start).run(1)
    model.set_policy(**reform)
    history = model.run(1).history
    for t, expected in ((1, after(held, start)), (2, after(after(held, start), reform))):
        assert {key: history[" ".join(key)][t] for key in flat(held)} == flat(expected)


@settings(max_examples=40)
@given(defaults=owners, has_law=st.booleans(), reform_at=st.booleans(), data=st.data())
def test_in_a_study(defaults, has_law, reform_at, data):
    world, held = world_of(defaults, has_law)
    fixed, *cases = (data.draw(writings(held)) for _ in range(3))
    fixed = {key: value for key, value in fixed.items() if key != "penalty"}  # the law names it
    spec = {
        "steps": 2,
        "fixed": {"n_agents": 4, **world, **fixed},
        "cases": [{"name": str(k), **case} for k, case in enumerate(cases)],
    }
    plan = Compare(read_question("compare", spec, {"reform_at": 1} if reform_at else {})).plan
    for point, case in zip(plan.points.values(), cases, strict=True):
        record = run_once(point, 1, 2, 1, 0, ())
        shown, expected = record["parameters"], flat(after(after(held, fixed), case))
        assert {key: record["results"][f"{' '.join(key)}_final"] for key in expected} == expected
        for (label, name), value in expected.items():
            assert shown.get(f"{label}.{name}", shown.get(name)) == value
        for name in NAMES:
            values = {value for (_, its), value in expected.items() if its == name}
            if len(values) == 1:
                assert shown[name] == values.pop()
            else:
                assert name not in shown


class Believer(Filer):
    detection = 0.5


def test_a_plain_name_says_once_whom_it_sets(caplog):
    model = TaxModel(agent_class=Believer, n_agents=9, detection=0.8)
    model.set_policy(detection=0.2)
    assert (model.office.detection, model.agents[0].detection) == (0.2, 0.2)
    assert caplog.text.count("detection is set for the office and Believer") == 1


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ({"office.fading": 0.5}, "office.fading=0.5 is not a parameter"),
        ({"Calculting.fading": 0.5}, "Did you mean 'Calculating.fading'"),
        ({"Calculating.fading": 2}, "Calculating.fading=2 is not allowed"),
    ],
)
def test_a_wrong_qualified_name_is_refused(written, words):
    with pytest.raises(InputError, match=words):
        TaxModel(agent_class="Calculating", n_agents=9, **written)


def test_a_command_takes_qualified_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = ["--set", "Follower.honest_years=3", "--agent-param", "office.detection=0"]
    run = ["run", "--agent-class", "Follower", "--n-agents", "20", "--steps", "2", "--out", "a"]
    assert main([*run, *options, "--set", "audit_prob=1"]) == 0
    stored = json.loads(Path("a/manifest.json").read_text())
    assert stored["agent_parameters"] == {"Follower.honest_years": 3, "office.detection": 0}
    assert pd.read_csv("a/history.csv").loc[2, ["audit_rate", "fines"]].tolist() == [1, 0]


@pytest.mark.parametrize(("name", "value"), [("office_class", "Learning"), ("look_back", 3)])
def test_an_assignment_that_does_nothing_names_set_policy(name, value):
    model = TaxModel(agent_class="Filer", n_agents=9)
    setattr(model, name, value)
    with pytest.warns(AccountsWarning, match=rf"set_policy\({name}="):
        model.step()


def test_a_change_within_the_first_year_leaves_the_audits_funded():
    class Stern(TaxOffice):
        def choose(self, returns):
            budget = self.budget
            self.model.set_policy(fine_rate=self.model.fine_rate + 0.01)
            assert self.budget == budget > 100
            return returns.head(budget)

    world = {"n_agents": 1000, "audit_prob": 0.1, "audit_feedback": 1}
    assert TaxModel(agent_class=Filer, office_class=Stern, **world).run(2).fine_rate > 0.41


class Growing(Filer):
    def earn(self):
        return 1.5 * self.income


class Counting(TaxModel):
    model_reporters = {"audits": lambda m: len(m.office.findings)}  # noqa: RUF012


def test_kept_incomes_stay_and_a_lambda_reporter_is_pickled():
    model = Counting(agent_class=Growing, n_agents=10)
    before = model.incomes
    twin = pickle.loads(pickle.dumps(model.run(2)))
    assert (model.incomes / before).tolist() == [2.25] * 10
    assert twin.run(1).history["audits"].tolist() == [0, 5, 10, 15]


class Copying(Filer):
    def __init__(self, model):
        super().__init__(model)
        self.traits = dict(self.traits)

    def step(self):
        self.traits["age"] += 1


class Unused(Filer):
    def never_called(self):
        self.traits = {}


class Own(Filer):
    def __init__(self, model):
        super().__init__(model)
        if not hasattr(self, "traits"):
            self.traits = {"age": 7}


@pytest.mark.parametrize(("cls", "age"), [(Copying, 22), (Unused, 20), (Own, 7)])
def test_a_class_may_make_the_traits_its_own(cls, age):
    people = pd.DataFrame({"income": [1.0, 2, 3], "age": [20, 30, 40]})
    model = TaxModel(agent_class=cls, income=people, income_column="income", trait_columns="age")
    assert model.run(2).agents[0].traits["age"] == age


def rows_of(**spec):
    """Return the parameters and the notes of a sweep's runs."""
    plan = Plan(read_spec(spec | {"fixed": {"n_agents": 9, **spec.get("fixed", {})}}))
    records = [run_once(point, 1, 1, 0, 0, ()) for point in plan.points.values()]
    return [record["parameters"] | {"notes": record.get("notes", [])} for record in records]


class Deep(TaxOffice):
    def __init__(self, model):
        super().__init__(model)
        self.look_back = 7


class SetsAfter(TaxModel):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.office.look_back = 7


class HandsOnAnother(TaxModel):
    def __init__(self, **kwargs):
        super().__init__(**kwargs | {"look_back": 7})


@pytest.mark.parametrize(
    "classes", [{"office_class": Deep}, {"model_class": SetsAfter}, {"model_class": HandsOnAnother}]
)
def test_a_value_that_a_class_replaces_is_shown_or_warned_of(classes):
    left, written = rows_of(agent_class=Filer, cases=[{}, {"look_back": 2}], **classes)
    assert (left["look_back"], left["notes"]) == (7, [])
    (note,) = written["notes"]
    assert "look_back that was given does not run" in note
    assert "7 for the office" in note


class InPercent(TaxModel):
    def __init__(self, detection=50, **kwargs):
        super().__init__(agent_class=Filer, detection=detection / 100, **kwargs)


def test_a_keyword_of_the_model_class_keeps_its_column():
    (row,) = rows_of(model_class=InPercent, fixed={"detection": 0.5})
    assert (row["detection"], row["office.detection"], row["notes"]) == (0.5, 0.005, [])


def test_a_fixed_value_that_could_never_run_is_refused():
    spec = {"agent_class": Believer, "fixed": {"office": {"detection": 0.9}}}
    varied = {"detection": [0.1, 0.2]}
    with pytest.raises(InputError, match=r"office.detection under \[fixed\] would never run"):
        read_spec(spec | {"grid": varied})
    with pytest.raises(InputError, match=r"since detection under \[vary\] sets"):
        read_question("threshold", spec | {"vary": varied}, {}).table("vary", "")


def test_one_setting_written_twice_is_not_passed_over(caplog):
    with pytest.raises(InputError, match=r"model.tax_rate and tax_rate are one setting"):
        TaxModel(tax_rate=0.2, **{"model.tax_rate": 0.3})
    TaxModel(agent_class=Filer, n_agents=9, detection=0.1, **{"office.detection": 0.2})
    assert "detection sets nobody where office.detection is given" in caplog.text


def test_a_command_takes_a_table_as_a_spec_writes_it():
    _, own = agent_settings([], ["law.brackets={ 100 = 0.2 }", "zeal = 1", "a={1: '='}"], {})
    assert own == {"law.brackets": {"100": 0.2}, "zeal": 1, "a": {1: "="}}


def test_a_laws_lists_are_single_values():
    law = {"private": [], "brackets": [[0, 0.2]]}
    assert not Plan(read_spec({"agent_class": Filer, "fixed": {"law": law}})).notes


def test_a_rate_that_the_law_replaces_is_warned_of_even_at_its_default():
    with pytest.warns(AccountsWarning, match="tax_rate has no effect under law.brackets"):
        TaxModel(agent_class=Filer, n_agents=9, law={"brackets": {0: 0.2}}, tax_rate=0.15)
