"""`ptm init`, and what the commands print for somebody who has only pip."""

import sys
from pathlib import Path

import pandas as pd
import pytest

from ptm_abm.cli import main, ptm

BATCH = Path(__file__).parents[2] / "batch"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.mark.long
def test_the_starter_sweep_runs_and_logs_a_few_plain_lines(capsys):
    assert main(["init", "mine"]) == 0
    for spec in [*BATCH.glob("*.toml"), *BATCH.glob("studies/*.toml")]:
        assert Path("mine", spec.relative_to(BATCH.parent)).read_bytes() == spec.read_bytes()
    assert main(["sweep", "mine/sweep.toml", "--workers", "1"]) == 0
    log = capsys.readouterr().err
    assert "runs: 36 of 36" in log and "\r" not in log and len(log.splitlines()) <= 5
    by_guilt = pd.read_csv("results/sweep/runs.csv").groupby("guilt")["rho_mean"].mean()
    assert by_guilt[0.2] < by_guilt[0]


def test_nothing_is_overwritten(capsys):
    Path("my_agent.py").write_text("mine")
    assert main(["init", "."]) == 0
    assert (Path("my_agent.py").read_text(), Path("sweep.toml").exists()) == ("mine", True)
    assert "left 1 that" in capsys.readouterr().out
    assert main(["init", "my_agent.py"]) == 2


def test_each_command_has_a_whole_summary_on_one_line(capsys):
    assert main(["--help"]) == 0
    lines = capsys.readouterr().out.partition("Commands:\n")[2].splitlines()
    assert len(lines) == len(ptm.commands)
    assert all(line.endswith(".") and not line.endswith("...") for line in lines)
