"""A program written against release 0.2.0, and what it stored. Add to it; never change a value.

It uses public names only, so it runs unchanged on that release.
"""

import importlib
import json
import pickle
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from ptm_abm import Params, TaxAgent, TaxModel, behaviours, parameter, simulate, study
from ptm_abm.cli import main

HERE = Path(__file__).parent
NAMES = {
    "ptm_abm": "behaviours parameter study",
    "ptm_abm.errors": "AccountsWarning",
    "ptm_abm.study": "Result calibrate compare optimize sensitivity threshold",
    "ptm_abm.behaviours": "BackAudit BombCrater ExpectedUtility Fermi Honest Ising Progressive "
    "PublicGood Saver Targeted Traced",
}
READING = """network_columns network_relation network_missing network_tie_column income_missing
    income_weight_column income_negative trait_columns"""
FLAGS = {
    "run": f"measure model_class {READING}",
    "serve": f"model_class {READING}",
    "study": "out steps burn_in replicates vary measure engine workers scheduler agent_class",
    "inspect": READING,
    "behaviours": "",
    "init": "",
}
MEASURES = ["audit_rate", "fines", "hidden_income", "gini"]
SOCIETY = {
    "n_agents": 120,
    "network": "watts_strogatz",
    "income": "lognormal",
    "audit_prob": 0.25,
    "audit_feedback": 0.9,
    "seed": 5,
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def course(model, steps=8):
    """A checksum of everybody's strategy after every step."""
    checksum = 0
    for _ in range(steps):
        checksum = zlib.crc32(model.run(1).evades.tobytes(), checksum)
    return checksum


@pytest.mark.parametrize("path", NAMES)
def test_imports(path):
    module = importlib.import_module(path)
    assert [name for name in NAMES[path].split() if not hasattr(module, name)] == []


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command, capsys):
    assert main([command, "--help"]) == 0
    printed = capsys.readouterr().out
    assert [f for f in FLAGS[command].split() if f"--{f.replace('_', '-')} " not in printed] == []


class Allowance(TaxAgent):
    """Reads the revenue that her own tax goes into."""

    free = parameter(0.3, 0, 5, "Income that is not taxed.")

    def tax_on(self, amount):
        return self.model.tax_rate * max(0, amount - self.free)

    def perceived_income(self):
        return self.net_income() + self.model.revenue * (not self.evades)


class Regretful(TaxAgent):
    """Relies on a payer's net income being just this product, to the last bit."""

    def should_switch(self, rivals):
        regrets = self.net_income() < self.income * (1 - self.model.tax_rate)
        return regrets or super().should_switch(rivals)


class Choosy(TaxAgent):
    def peers(self):
        return self.random.sample(super().peers(), self.degree - 1)

    def should_switch(self, rivals):
        return 2 * len(rivals) >= self.degree and super().should_switch(rivals)


class OwnRate(TaxAgent):
    """Her rate is only a belief; the tax is the model's."""

    def __init__(self, model):
        super().__init__(model)
        self.tax_rate = self.random.uniform(0, 0.4)

    def tax_on(self, amount):
        return super().tax_on(0.9 * amount)

    def should_switch(self, rivals):
        return self.tax_rate > 0.1 and super().should_switch(rivals)


class Staged(Allowance):
    def act(self):
        self.evades = self.random.random() > 5 * self.model.revenue


class Stages(TaxModel):
    def step(self):
        self.agents.shuffle_do("act")
        self.cash = self.revenue
        self.agents.shuffle_do("act")
        self.set_policy(fine_rate=min(1, 0.3 + self.cash))
        self.pass_time()
        self.datacollector.collect(self)


TRAJECTORIES = [
    ("BackAudit", 2610460821, 0.16068297),
    ("BombCrater", 3286603085, 0.14165110),
    ("ExpectedUtility", 657425939, 0.10664087),
    ("Fermi", 953902083, 0.14308867),
    ("Honest", 1257672310, 0.14888547),
    ("Ising", 3318790140, 0.14873986),
    ("Progressive", 4256955172, 0.15374018),
    ("PublicGood", 1311610757, 0.14486263),
    ("Saver", 1410054692, 0.14323946),
    ("Targeted", 1266740321, 0.16366716),
    ("Traced", 362798688, 0.21722990),
    ("Allowance", 3738753999, 0.12900810),
    ("Regretful", 1702474209, 0.14905275),
    ("Choosy", 3665004993, 0.14460861),
    ("OwnRate", 702805275, 0.13803610),
    ("Staged", 3298465259, 0.12920774),
]


@pytest.mark.parametrize(("name", "checksum", "revenue"), TRAJECTORIES)
def test_classes_keep_their_trajectories(name, checksum, revenue):
    cls = globals().get(name) or getattr(behaviours, name)
    mix = {cls: 0.7, TaxAgent: 0.3}
    model = (
        Stages(agent_class=cls, **SOCIETY)
        if cls is Staged
        else TaxModel(agent_class=mix, **SOCIETY)
    )
    assert course(model) == checksum
    assert name == "Ising" or model.revenue == pytest.approx(revenue)  # it lost the fines


def test_a_notebook_from_start_to_end():
    model = TaxModel(agent_class=behaviours.Saver, spending=0.2, measures=MEASURES, **SOCIETY)
    model.engine = "compiled"
    twins = [model.run(3).copy(), pickle.loads(pickle.dumps(model))]
    assert [course(each) for each in (model, *twins)] == [2152642895] * 3
    assert (model.engine, model.why_python) == ("compiled", None)
    assert list(model.history)[5:] == [*MEASURES, "mean_capital"]
    assert model.history.iloc[-1, 5:].tolist() == pytest.approx(
        [0.34674471, 0.08437875, 0.60836364, 0.38369087, 5.68710224]
    )
    assert " ".join(model.accounts()) == (
        "node income declared tax_due tax_paid audit_chance expected_fine expected_net"
    )
    run = simulate(Params(**SOCIETY), 3, measures=["gini"])
    assert run.accounts()["expected_net"].sum() == pytest.approx(137.269304)
    assert model.plot().axes and run.plot().axes


def test_a_model_class_reads_its_history_and_a_reporter_keeps_notes():
    def change(model):
        before, model.before = getattr(model, "before", model.rho), model.rho
        return model.rho - before

    class Reading(TaxModel):
        model_reporters = {"change": change}  # noqa: RUF012

        def step(self):
            self.set_policy(audit_prob=self.history["rho"].mean())
            super().step()

    history = Reading(**SOCIETY).run(4).history
    assert history["rho"].iloc[-1] == pytest.approx(0.475)
    assert history["change"].tolist() == pytest.approx(history["rho"].diff().fillna(0).tolist())


def test_a_stored_run_repeats():
    shutil.copytree(HERE / "stored_run_v2", ".", dirs_exist_ok=True)
    assert main(["run", "--repeat", "manifest.json", "--no-theory", "--out", "again"]) == 0
    assert_frame_equal(pd.read_csv("again/history.csv"), pd.read_csv("history.csv"))


def test_a_stored_study_opens_with_no_run_done_again():
    stored = HERE / "stored_study_v1"
    shutil.copytree(stored, "study")
    result = study.compare("study/spec.toml", "study", workers=1, progress=False)
    assert Path("study/journal.txt").read_bytes() == (stored / "journal.txt").read_bytes()
    for table, name in ((result.table, "result.csv"), (result.runs, "runs.csv")):
        numbers = pd.read_csv(stored / name).select_dtypes("number").dropna(axis=1)
        assert_frame_equal(table[list(numbers)], numbers, check_dtype=False)


@pytest.mark.parametrize("kind", ["threshold", "optimize", "calibrate"])
def test_a_stored_search_keeps_all_its_runs_though_it_would_now_choose_others(kind):
    shutil.unpack_archive(HERE / "stored_searches_v1.tar.xz", filter="data")
    stored = pd.read_csv(f"{kind}/runs.csv")[["audit_prob", "seed", "rho_mean"]]
    runs = getattr(study, kind)(f"{kind}/spec.toml", kind, workers=1, progress=False).runs
    assert_frame_equal(runs[list(stored)][: len(stored)], stored)


SCRIPT = """
from ptm_abm import TaxAgent, parameter, run_sweep
class Lazy:
    def step(self):
        if self.random.random() < self.zeal:
            super().step()
class Mine(Lazy, TaxAgent):
    zeal = parameter(0.5, 0, 1, "How often she bothers.")
    def peers(self):
        return super().peers()[:1]
spec = {"agent_class": Mine, "steps": 1, "replicates": 1, "fixed": {"n_agents": 9}}
run_sweep(spec, "sweep", workers=1, progress=False)
"""
FINGERPRINTS = {(3, 11): "02777c2813c0870f", (3, 13): "2f56341a053b483a"}


@pytest.mark.skipif(sys.version_info[:2] not in FINGERPRINTS, reason="it differs by Python")
def test_a_scripts_class_keeps_the_fingerprint_by_which_its_sweep_resumes():
    subprocess.run([sys.executable, "-c", SCRIPT], check=True)
    code = json.loads(Path("sweep/manifest.json").read_text())["code"]
    assert code["__main__:Mine"]["sha256"][:16] == FINGERPRINTS[sys.version_info[:2]]
