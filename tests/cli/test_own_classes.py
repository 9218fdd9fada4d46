"""Shipped behaviours and users' classes, through the commands, a sweep and the page."""

import json
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import history

from ptm_abm import TaxAgent, TaxModel, behaviours, run_sweep
from ptm_abm.cli import main
from ptm_abm.errors import AccountsWarning
from ptm_abm.runs.classes import load_class
from ptm_abm.viz.page.session import Session
from ptm_abm.viz.page.theory import Theory

RUN = "run --n-agents 60 --steps 6 --seed 1 --no-theory"
MODULE = """
from ptm_abm import TaxAgent, TaxModel
from ptm_abm.behaviours import Targeted

class Guilty(TaxAgent):
    def net_income(self):
        return super().net_income() - 0.1 * self.evades

class Creeping(TaxModel):
    def __init__(self, pace=0.01, fine_rate=0.6, **kwargs):
        super().__init__(agent_class=Targeted, fine_rate=fine_rate, **kwargs)
        self.pace = pace

    def step(self):
        self.datacollector.collect(self)
        self.set_policy(audit_prob=self.audit_prob + self.pace)
        self.run_updates(self.updates_per_step)

class Deaf(TaxModel):
    def __init__(self, tax_rate=0.15, **kwargs):
        super().__init__(**kwargs | {"tax_rate": 0.15})
"""


@pytest.fixture(autouse=True)
def with_a_module(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(Theory, "report", lambda self, model: {})
    Path("ours.py").write_text(MODULE)


def ptm(line):
    return main(line.split())


def test_behaviours_go_by_bare_name_and_measures_are_repeated(capsys):
    mix = "--agent-class Targeted=0.5 --agent-class Honest=0.5 --agent-param aim=0.5"
    assert ptm(f"{RUN} {mix} --income lognormal --measure gini --out a") == 0
    assert "audit_rate" in capsys.readouterr().out
    shares = {behaviours.Targeted: 0.5, behaviours.Honest: 0.5}
    values = {"n_agents": 60, "seed": 1, "aim": 0.5, "income": "lognormal", "measures": ["gini"]}
    expected = history(TaxModel(agent_class=shares, **values), 6)
    pd.testing.assert_frame_equal(pd.read_csv("a/history.csv"), expected, check_like=True)
    assert ptm("run --repeat a --out b") == 0
    assert Path("a/history.csv").read_bytes() == Path("b/history.csv").read_bytes()
    assert ptm(f"{RUN} --agent-class Fermy") == ptm(f"{RUN} {mix} --agent-param aim=2") == 2
    assert "Did you mean 'Fermi'" in capsys.readouterr().err


def test_a_model_class_runs_repeats_and_is_hashed(capsys):
    assert ptm(f"{RUN} --model-class ours:Creeping --agent-param pace=0.05 --out a") == 0
    table, manifest = pd.read_csv("a/history.csv"), json.loads(Path("a/manifest.json").read_text())
    assert table["p_a"].tolist() == pytest.approx([0.5 + 0.05 * t for t in range(7)])
    assert (manifest["parameters"]["fine_rate"], list(manifest["code"])) == (0.6, ["ours"])
    assert ptm("run --repeat a --out b") == ptm("run --repeat a --fine-rate 0.9 --out c") == 0
    assert Path("a/history.csv").read_bytes() == Path("b/history.csv").read_bytes()
    assert pd.read_csv("c/history.csv")["revenue"][0] == pytest.approx(0.075 + 0.25 * 0.9)

    Path("ours.py").write_text(MODULE + "# changed")
    assert ptm("run --repeat a --out d") == 2
    assert "code of ours has changed" in capsys.readouterr().err
    assert ptm("run --repeat a --model-class ours:Creeping --out d") == 0
    assert ptm(f"{RUN} --model-class ours:Deaf --tax-rate 0.3") == 2
    assert "must pass tax_rate on" in capsys.readouterr().err


def test_a_model_class_on_the_page_takes_whole_steps_and_repeats():
    session = Session(model_class=load_class("", "ours:Creeping", TaxModel), n_agents=60, pace=0.02)
    for speed in (0, 0.1, 1):
        frame = session.answer({"do": "advance", "speed": speed})["frame"]
        session.answer({"do": "set", "name": "tax_rate", "value": str(0.1 + speed / 5)})
    assert (frame["t"], frame["audit_rate"]) == (3, pytest.approx(0.56))
    Path("saved.json").write_bytes(session.answer({"do": "manifest"})["download"]["data"])
    assert ptm("run --repeat saved.json --out a") == 0
    pd.testing.assert_frame_equal(pd.read_csv("a/history.csv"), session.playback.history())


@pytest.mark.long
def test_a_net_income_that_the_accounts_miss_is_said_once_everywhere(capsys):
    words = "Guilty.net_income() differs"
    assert ptm(f"{RUN} --agent-class ours:Guilty --out a") == 0
    assert "".join(capsys.readouterr()).count(words) == 1
    assert words in Path("a/manifest.json").read_text()

    session = Session(agent_class=load_class("", "ours:Guilty", TaxAgent), n_agents=20)
    (warning,) = session.answer({"do": "look"})["frame"]["warnings"]
    assert words in warning

    spec = {"steps": 2, "replicates": 2, "theory": False, "fixed": {"n_agents": 20}}
    spec["grid"] = {"agent_class": ["ours:Guilty", "Targeted"]}
    run_sweep(spec, "s", workers=1)
    assert capsys.readouterr().err.count(words) == 1
    with pytest.warns(AccountsWarning, match="Guilty"):
        run_sweep(spec | {"measures": ["gini"]}, "s", workers=1, progress=False)
    summary = pd.read_csv("s/summary.csv")
    assert summary["accounts_note"].notna().tolist() == [True, False]
    assert summary["audit_rate_mean"].notna().tolist() == [False, True]
    assert summary["gini_mean"].notna().all()


FAULTY = """
import random
from ptm_abm import TaxAgent

class Unseeded(TaxAgent):
    def step(self):
        self.evades = random.random() < 0.5

class Sharing(TaxAgent):
    seen = {}
    def step(self):
        self.seen[len(self.seen)] = self.node

class Noting(TaxAgent):
    def __init__(self, model):
        super().__init__(model)
        self.notes = [[]]
    def tax_on(self, amount):
        self.notes[0].append(amount)
        return 0.1 * amount
"""


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("Fermi --agent-param noise=0.3", 0, "compiles: yes"),
        ("ours:Creeping", 0, "agrees on both engines: yes"),
        ("faulty:Unseeded", 1, "repeats under one seed: no"),
        ("faulty:Sharing", 1, "Sharing.seen changed"),
        ("faulty:Noting", 1, "is not moved by a look: no. self.notes differs"),
    ],
)
@pytest.mark.long
def test_check_says_what_holds(line, status, words, capsys):
    Path("faulty.py").write_text(FAULTY)
    assert ptm(f"check {line} --n-agents 50") == status
    assert words in capsys.readouterr().out


def test_a_run_shows_the_one_office_that_ran(capsys):
    first = f"{RUN} --agent-class Filer --engine python --set office_class=Offenders"
    assert ptm(f"{first} --office-class LowestDeclared") == 2
    assert "gives the office twice" in capsys.readouterr().err
    assert ptm(f"{first} --out a") == 0
    assert ptm("run --repeat a --engine python --office-class LowestDeclared --out b") == 0
    assert "Offenders" not in Path("b/manifest.json").read_text()
    assert ptm("run --repeat b --set office_class=Offenders") == 2
