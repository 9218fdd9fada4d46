"""A program written against release 0.3.0, and what it stored. Add to it; never change a value.

It uses public names only, so it runs unchanged on that release.
"""

import importlib
import json
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from ptm_abm import Filer, TaxModel, behaviours, study
from ptm_abm.cli import main

STORED = Path(__file__).parent / "stored_by_0_3.tar.xz"
NAMES = {
    "ptm_abm": "Filer TaxOffice offices",
    "ptm_abm.filer": "Filer",
    "ptm_abm.office": "TaxOffice",
    "ptm_abm.behaviours": "Calculating Follower Truthful",
    "ptm_abm.offices": "Learning LongestUnaudited LowestDeclared Neighbours Offenders",
}
ADDED = "office_class income_table network_directed"
FLAGS = {"run": ADDED, "serve": ADDED, "study": ADDED, "check": f"agent_param steps {ADDED}"}
SOCIETY = {
    "n_agents": 150,
    "network": "watts_strogatz",
    "income": "lognormal",
    "audit_prob": 0.1,
    "detection": 0.8,
    "look_back": 2,
    "seed": 5,
}
YEARS = [
    ("Filer", "TaxOffice", 3456830878, 0.11544530),
    ("Filer", "LowestDeclared", 251929280, 0.12387559),
    ("Filer", "LongestUnaudited", 767795096, 0.12222202),
    ("Filer", "Offenders", 33133645, 0.09770788),
    ("Filer", "Neighbours", 2156692629, 0.12136272),
    ("Filer", "Learning", 3433876375, 0.10760616),
    ("Truthful", "TaxOffice", 3213511799, 0.13869088),
    ("Truthful", "LowestDeclared", 3118923907, 0.12651182),
    ("Truthful", "LongestUnaudited", 3339363725, 0.14424960),
    ("Truthful", "Offenders", 686960604, 0.13517860),
    ("Truthful", "Neighbours", 4043179894, 0.14446098),
    ("Truthful", "Learning", 443729735, 0.14113843),
    ("Calculating", "TaxOffice", 976042374, 0.12417714),
    ("Calculating", "LowestDeclared", 1990161245, 0.11764960),
    ("Calculating", "LongestUnaudited", 1575981166, 0.13614214),
    ("Calculating", "Offenders", 3711479973, 0.11074968),
    ("Calculating", "Neighbours", 1295862061, 0.11964808),
    ("Calculating", "Learning", 2413077191, 0.13341755),
    ("Follower", "TaxOffice", 3570045947, 0.12667552),
    ("Follower", "LowestDeclared", 498723506, 0.09579346),
    ("Follower", "LongestUnaudited", 1601803284, 0.13701849),
    ("Follower", "Offenders", 1860489395, 0.11155681),
    ("Follower", "Neighbours", 338213371, 0.11302844),
    ("Follower", "Learning", 3916878095, 0.13765927),
]
FINGERPRINTS = {
    (3, 11): {"Counting": "99662ca39f92", "Tired": "9a4908f9b784", "Thorough": "3dd7a52b568c"},
    (3, 13): {"Counting": "1a8b22b352c1", "Tired": "9b7944a2f0fa", "Thorough": "3dd7a52b568c"},
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture
def stored():
    shutil.unpack_archive(STORED, filter="data")


@pytest.mark.parametrize("path", NAMES)
def test_imports(path):
    module = importlib.import_module(path)
    assert [name for name in NAMES[path].split() if not hasattr(module, name)] == []


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command, capsys):
    assert main([command, "--help"]) == 0
    printed = capsys.readouterr().out
    assert [f for f in FLAGS[command].split() if f"--{f.replace('_', '-')} " not in printed] == []


@pytest.mark.filterwarnings("ignore:Calculating ignores")
@pytest.mark.parametrize("engine", ["python", "compiled"])
@pytest.mark.parametrize(("filer", "office", "checksum", "revenue"), YEARS)
def test_the_year_keeps_its_trajectories(filer, office, checksum, revenue, engine):
    most = getattr(behaviours, filer, Filer)
    rest = Filer if filer == "Calculating" else behaviours.Calculating
    model = TaxModel(
        agent_class={most: 0.7, rest: 0.3}, office_class=office, engine=engine, **SOCIETY
    )
    course = 0
    for _ in range(8):
        audited = model.run(1).accounts()["audited"].to_numpy()
        course = zlib.crc32(audited.tobytes() + model.evades.tobytes(), course)
    assert course == checksum
    assert model.history["revenue"].mean() == pytest.approx(revenue)
    assert " ".join(model.accounts()) == (
        "node income declared tax_due tax_paid audited found fine net"
    )


def test_a_stored_run_with_an_office_and_reforms_repeats(stored, monkeypatch):
    monkeypatch.chdir("run")
    assert main(["run", "--repeat", "manifest.json", "--no-theory", "--out", "again"]) == 0
    assert_frame_equal(pd.read_csv("again/history.csv"), pd.read_csv("history.csv"))


@pytest.mark.parametrize("folder", ["study", "afresh"])
def test_a_stored_study_opens_and_its_spec_gives_the_same_numbers(stored, folder):
    journal = Path("study/journal.txt").read_bytes()
    tables = {name: pd.read_csv(f"study/{name}.csv") for name in ("result", "runs")}
    result = study.compare("study/spec.toml", folder, workers=1, progress=False)
    assert Path("study/journal.txt").read_bytes() == journal
    released = result.table[result.table["measure"].isin(tables["result"]["measure"])]
    for table, name in ((released.reset_index(drop=True), "result"), (result.runs, "runs")):
        numbers = tables[name].select_dtypes("number").dropna(axis=1)
        assert_frame_equal(table[list(numbers)], numbers, check_dtype=False)


@pytest.mark.skipif(sys.version_info[:2] not in FINGERPRINTS, reason="it differs by Python")
def test_a_scripts_classes_keep_their_fingerprints_and_their_numbers(stored):
    subprocess.run([sys.executable, "script/script.py"], check=True)
    code = json.loads(Path("sweep/manifest.json").read_text())["code"]
    found = {name.removeprefix("__main__:"): each["sha256"][:12] for name, each in code.items()}
    assert found == FINGERPRINTS[sys.version_info[:2]]
    assert_frame_equal(pd.read_csv("sweep/runs.csv"), pd.read_csv("script/sweep/runs.csv"))


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="Python 3.11 stored it")
def test_a_scripts_stored_sweep_resumes_with_no_run_done_again(stored):
    journal = Path("script/sweep/journal.txt").read_bytes()
    subprocess.run([sys.executable, "script.py"], check=True, cwd="script")
    assert Path("script/sweep/journal.txt").read_bytes() == journal
