"""A manifest is made to be published, so it names files from its own folder."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from ptm_abm import InputError, run_sweep, study
from ptm_abm.cli import main
from ptm_abm.experiments.sweep import jobs, runner
from ptm_abm.experiments.sweep.paths import short_names


@pytest.fixture
def pay(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    Path("pay.csv").write_text("wage\n10\n20\n30\n45\n")
    return Path("pay.csv").resolve()


def holding(text):
    return [path.name for path in Path("out").iterdir() if text.encode() in path.read_bytes()]


def test_a_run_repeats_wherever_its_project_is_moved(pay, tmp_path, monkeypatch):
    assert main(["run", f"--income={pay}", "--steps=3", "--no-theory", "--out=results/a"]) == 0
    text = Path("results/a/manifest.json").read_text()
    assert tmp_path.name not in text
    assert json.loads(text)["files"]["income"]["path"] == "../../pay.csv"
    monkeypatch.chdir(tmp_path)
    Path("project").rename("moved")
    assert main(["run", "--repeat=moved/results/a", "--no-theory", "--out=b"]) == 0
    assert Path("b/history.csv").read_bytes() == Path("moved/results/a/history.csv").read_bytes()


@pytest.mark.parametrize("conduct", [run_sweep, study.compare])
def test_a_sweep_or_a_study_goes_on_and_knows_its_file(conduct, pay, tmp_path):
    cases = [{"name": "equal", "n_agents": 4}, {"name": "real", "income": str(pay)}]
    spec = {"steps": 2, "replicates": 2, "theory": False, "cases": cases, "time_series": True}
    result = conduct(spec, "out", workers=1, progress=False)
    assert set(getattr(result, "runs", result)["income"]) == {"equal", str(pay)}
    assert set(pd.read_csv("out/runs.csv")["income"]) == {"equal", "../pay.csv"}
    assert "../pay.csv" in Path("out/manifest.json").read_text()
    assert not holding(tmp_path.name)
    shutil.copytree("out", "deeper/out")
    conduct(spec, "deeper/out", workers=1, progress=False)
    assert Path("deeper/out/journal.txt").read_bytes() == Path("out/journal.txt").read_bytes()
    pay.write_text("wage\n1\n2\n3\n4\n")
    shutil.copytree("out", "deeper/still/out")
    for folder in ("out", "deeper/still/out"):
        with pytest.raises(InputError, match=r"has changed|other files"):
            conduct(spec, folder, workers=1, progress=False)


@pytest.mark.parametrize("conduct", [run_sweep, study.compare])
def test_failures_name_no_folder(conduct, pay, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "run_once", lambda *_: (tmp_path / "my data/gone.csv").read_text())
    cases = [{"name": "a"}, {"name": "b", "audit_prob": 0.1}]
    spec = {"steps": 2, "replicates": 2, "fixed": {"income": pay}, "cases": cases}
    with pytest.raises(RuntimeError, match="my data"):
        conduct(spec, "out", workers=1, progress=False)
    assert (
        holding("No such file or directory: 'gone.csv'") == holding('"jobs.py"') == ["failures.csv"]
    )
    assert not holding(tmp_path.name) + holding(str(Path(jobs.__file__).parent))


def test_files_far_from_the_folder_keep_as_much_path_as_tells_them_apart(tmp_path):
    far = [Path(tmp_path.anchor, "far", "jane", year, "pay.csv") for year in ("2019", "2020")]
    plan = SimpleNamespace(points={}, files=dict.fromkeys(map(str, far)))
    assert [short_names(tmp_path, plan)[name] for name in plan.files] == [
        "2019/pay.csv",
        "2020/pay.csv",
    ]
