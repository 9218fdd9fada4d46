"""Filers and offices in the commands, Mesa's batch_run, sweeps, studies, manifests and the page."""

import json
import sys
from pathlib import Path

import mesa
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from ptm_abm import Filer, InputError, TaxAgent, TaxModel, TaxOffice, offices, run_sweep, study
from ptm_abm.behaviours import Calculating
from ptm_abm.cli import main
from ptm_abm.errors import AccountsWarning
from ptm_abm.runs.recipe import Recipe
from ptm_abm.viz.page.session import Session
from ptm_abm.viz.page.theory import Theory

SMALL = {"n_agents": 40, "audit_prob": 0.1, "income": "lognormal"}
QUIETLY = {"workers": 1, "progress": False}
MODULE = """
from ptm_abm import Filer, TaxOffice

class Top(TaxOffice):
    extra = 0

    def choose(self, returns):
        return returns.nlargest(self.budget + self.extra, "declared")

class Growing(Filer):
    def earn(self):
        return 1 + self.node if self.model.t < 2 else 100 - self.node

    def declare(self):
        return 0 if self.node < 4 else self.income
"""


@pytest.fixture(autouse=True)
def with_a_module(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("ours.py").write_text(MODULE)


def test_a_run_by_command_repeats_and_knows_its_office(capsys):
    line = "run --n-agents 40 --audit-prob 0.1 --steps 4 --seed 1 --agent-class Filer --out a"
    own = "--office-class ours:Top --agent-param extra=2 --agent-param look_back=3"
    assert main(f"{line} {own}".split()) == main(["run", "--repeat", "a", "--out", "b"]) == 0
    assert pd.read_csv("a/history.csv")["audit_rate"].tolist() == [0, *[0.15] * 4]
    for name in ("history.csv", "manifest.json"):
        assert Path("a", name).read_bytes() == Path("b", name).read_bytes()
    assert json.loads(Path("a/manifest.json").read_text())["office_class"] == "ours:Top"
    assert main(["check", "ours:Top", "--n-agents", "20"]) == 0
    Path("ours.py").write_text(MODULE + "# changed")
    assert main(["run", "--repeat", "a"]) == main(["run", "--office-class", "Learning"]) == 2
    assert "code of ours has changed" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:Calculating ignores")
def test_a_new_office_inherits_the_findings_and_the_values_and_the_run_repeats():
    model = TaxModel(agent_class=Calculating, look_back=2, seed=1, **SMALL).run(3)
    findings = model.office.findings.copy()
    for bad in ({"recall": 0}, {"tax_rate": 7}, {"recal": 2}):
        with pytest.raises(InputError):
            model.set_policy(office_class="Learning", **bad)
    assert (type(model.office), model.policy_changes) == (TaxOffice, [])
    model.set_policy(office_class=offices.Learning, recall=2, fine_rate=0.5)
    assert (model.office.look_back, model.office.recall) == (2, 2)
    assert model.office.findings.equals(findings)
    model.run(2).set_policy(detection=0.5)
    Path("saved.json").write_bytes(Recipe.of(model.run(2)).manifest_bytes())
    assert_frame_equal(Recipe.read(Path("saved.json")).run().history, model.history)


def test_an_office_or_its_parameter_is_not_assigned_to_the_model():
    model = TaxModel(agent_class=Filer, n_agents=10)
    model.look_back = 3
    with pytest.warns(AccountsWarning, match=r"set_policy\(look_back"):
        model.step()
    model.office = offices.Offenders
    with pytest.raises(InputError, match=r"set_policy\(office_class"):
        model.step()


@pytest.mark.filterwarnings("ignore:Calculating ignores")
def test_batch_run_and_a_sweep_compare_offices():
    grid = {"office_class": [TaxOffice, offices.Offenders], "agent_class": Calculating, "seed": 1}
    rows = mesa.batch_run(TaxModel, grid | SMALL, max_steps=4, display_progress=False)
    assert rows[0]["hit_rate"] != rows[1]["hit_rate"]
    spec = {"steps": 4, "replicates": 2, "agent_class": "Calculating", "fixed": SMALL}
    spec["grid"] = {"office_class": ["TaxOffice", "Offenders", "ours:Top"], "look_back": [0, 2]}
    runs = run_sweep(spec, "out", **QUIETLY)
    for run in runs[runs["office_class"] != "ours:Top"].itertuples():
        values = {"office_class": run.office_class, "look_back": run.look_back, "seed": run.seed}
        assert (
            run.fines_final
            == TaxModel(agent_class=Calculating, **values, **SMALL).run(4).history["fines"][4]
        )
    assert pd.read_csv("out/summary.csv")["hit_rate_mean"].notna().sum() == 6
    with pytest.raises(InputError, match="extra=1 is not a parameter"):
        run_sweep(spec | {"fixed": {"extra": 1}})


def test_a_reform_changes_the_office_and_the_deciles_follow_the_books():
    cases = [{"name": "today"}, {"name": "top", "office_class": "ours:Top", "extra": 36}]
    spec = {"steps": 4, "reform_at": 2, "replicates": 2, "agent_class": "ours:Growing"}
    spec |= {"fixed": {"n_agents": 40, "audit_prob": 0}, "cases": cases, "time_series": True}
    runs = study.compare(spec, "out", **QUIETLY).runs
    series = pd.read_csv("out/time_series.csv").query("case == 'top' and replicate == 0")
    assert series["audit_rate"].tolist() == [0, 0, 0, 0.9, 0.9]
    assert runs["net_income_decile_10_mean"].tolist() == [98.5] * 4
    assert runs["net_income_decile_1_mean"].tolist() == pytest.approx([0.85 * 62.5] * 4)


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("threshold", {"vary": {"fine_rate": [0.1, 1]}, "ended": 0.5}),
        ("optimize", {"vary": {"detection": [0, 1]}, "maximize": "fines", "samples": 32}),
        ("sensitivity", {"vary": {"detection": [0, 1], "look_back": [0, 3]}, "measure": "fines"}),
        (
            "calibrate",
            {"vary": {"detection": [0, 1]}, "observed": {"fines": {"value": 0.01, "error": 0.001}}},
        ),
    ],
)
@pytest.mark.long
def test_the_other_studies_take_a_year(kind, keys):
    """One audit in ten, of filers who hide half: fines are 0.02 times the detection."""
    spec = {"steps": 1, "burn_in": 0, "replicates": 4, "agent_class": "Calculating"}
    spec |= {"office_class": "Offenders", "fixed": {"n_agents": 10, "audit_prob": 0.1}}
    spec |= {} if kind == "threshold" else {"samples": 32}
    table = getattr(study, kind)(spec | keys, **QUIETLY).table
    if kind == "sensitivity":
        assert table.set_index("name")["total"].idxmax() == "detection"
    elif kind == "threshold":
        assert table["value"].isna().all()  # a fine of 1.5 would be needed
    else:
        assert table["value"][0] == pytest.approx(1 if kind == "optimize" else 0.5, abs=0.05)


def test_the_page_plays_whole_years_and_its_manifest_repeats(monkeypatch):
    monkeypatch.setattr(Theory, "report", lambda self, model: {})
    session = Session(agent_class=Calculating, office_class=offices.Offenders, **SMALL)
    session.answer({"do": "set", "name": "own:look_back", "value": "2"})
    for speed in (0, 0.1, 1):
        frame = session.answer({"do": "advance", "speed": speed})["frame"]
    assert (frame["t"], frame["audit_rate"], frame["failure"]) == (3, 0.1, "")
    Path("saved.json").write_bytes(session.answer({"do": "manifest"})["download"]["data"])
    assert_frame_equal(Recipe.read(Path("saved.json")).run().history, session.playback.history())


def test_a_released_class_keeps_the_years_names():
    class Theirs(TaxAgent):
        office_class, declare, look_back = "strict", 1, 2

    class Mine(TaxModel):
        def __init__(self, **kwargs):
            self.office = "ours"
            super().__init__(**kwargs)

    model = Mine(agent_class=Theirs, office_class="lax", look_back=3, n_agents=10).run(1)
    assert (model.office, model.agents[0].office_class, model.engine) == ("ours", "lax", "compiled")
    spec = {"steps": 1, "replicates": 1, "agent_class": Theirs, "theory": False}
    runs = run_sweep(spec | {"fixed": {"n_agents": 9, "office_class": "lax"}}, **QUIETLY)
    assert runs["office_class"].tolist() == ["lax"]
