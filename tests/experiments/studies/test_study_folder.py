"""What all studies share: checking the spec, the folder, resuming, workers and the command."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

from ptm_abm import InputError, cli, study
from ptm_abm.experiments.studies import conduct
from ptm_abm.experiments.studies.question import KEYS, read_question
from ptm_abm.experiments.sweep import runner
from ptm_abm.runs import manifest

AUDITS = {"vary": {"audit_prob": [0, 1]}}
TWO = [{"name": "<a>"}, {"name": "$b$", "audit_prob": 0.3}]
SMALL = {"n": 30, "steps": 5, "replicates": 2}
SPECS = {
    "compare": {"cases": TWO, "reform_at": 2, "time_series": True},
    "marginal": {"cases": TWO, "reform_at": 2, "audit_cost": 0.1, "agent_class": "Filer"},
    "threshold": {},
    "optimize": AUDITS | {"maximize": "revenue", "samples": 32},
    "sensitivity": AUDITS | {"samples": 16},
    "calibrate": AUDITS | {"observed": {"rho": {"value": 0.4, "error": 0.1}}, "samples": 32},
}
SERIES = {"value": [0.4, 0.3], "error": 0.1}
BEST = SMALL | SPECS["optimize"]


@pytest.fixture
def no_files(monkeypatch):
    monkeypatch.setattr(conduct, "_write", lambda *_: None)


@pytest.mark.parametrize("kind", KEYS)
def test_a_folder_has_the_answer_its_runs_and_a_report(ask, kind, in_this_process):
    result = ask(kind, out="out", **SMALL, **SPECS[kind])
    pd.testing.assert_frame_equal(pd.read_csv("out/result.csv"), result.table, check_dtype=False)
    assert len(pd.read_csv("out/runs.csv")) == len(result.runs)
    stored = json.loads(Path("out/manifest.json").read_text())
    assert (stored["format"], stored["format_version"]) == ("ptm-study", 1)
    assert (stored["status"], stored["answer"]) == ("complete", result.answer)
    report = Path("out/report.html").read_text("utf-8")
    assert "The horizon is 5 steps" in report
    assert re.findall(r'src="(.{15})', report) == ["data:image/png;"]
    assert "<a>" not in report
    assert Path("out/time_series.csv").exists() == (kind == "compare")


def test_a_stopped_study_does_only_the_missing_runs(ask, monkeypatch, no_files):
    whole, real, calls = ask("optimize", **BEST), runner.run_once, []

    def counted(*arguments):
        calls.append(arguments)
        if len(calls) == 40:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(runner, "run_once", counted)
    with pytest.raises(KeyboardInterrupt):
        ask("optimize", out="out", **BEST)
    resumed = ask("optimize", out="out", **BEST)
    assert len(calls) == len(whole.runs) + 1
    assert resumed.runs.equals(whole.runs)
    assert str(resumed) == str(whole)

    with pytest.raises(InputError, match="holds another study: it has seed=0, not 1"):
        ask("optimize", out="out", **BEST, seed=1)


def test_other_packages_must_repeat_the_stored_runs(ask, monkeypatch, no_files):
    ask("optimize", out="out", **BEST)
    journal, real = Path("out/journal.txt"), runner.run_once
    journal.write_bytes(journal.read_bytes()[:-5])
    monkeypatch.setattr(manifest, "__version__", "99")
    monkeypatch.setattr(runner, "run_once", lambda point, seed, *a: real(point, seed + 1, *a))
    with pytest.raises(InputError, match="other versions of the packages"):
        ask("optimize", out="out", **BEST)


def test_the_answer_is_the_same_on_dask(ask):
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "n_workers": 2}
    options |= {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    spec = {"steps": 5, "replicates": 2, "fixed": {"n_agents": 30}} | SPECS["optimize"]
    with distributed.LocalCluster(threads_per_worker=1, **options) as cluster:
        there = study.optimize(spec, scheduler=cluster.scheduler_address, progress=False)
    here = ask("optimize", **BEST)
    assert there.runs.equals(here.runs)
    assert there.table.equals(here.table)


def test_no_answer_is_given_from_the_runs_that_happened_to_finish(ask, monkeypatch):
    real = runner.run_once
    monkeypatch.setattr(runner, "run_once", lambda p, *a: real(p, *a) if p.reform[1] else 1 / 0)
    with pytest.raises(RuntimeError, match="2 of 4 runs failed"):
        ask("compare", out="out", **SMALL, **SPECS["compare"])
    assert len(pd.read_csv("out/failures.csv")) == len(pd.read_csv("out/runs.csv")) == 2
    assert not Path("out/result.csv").exists()


@pytest.mark.parametrize(
    ("kind", "spec", "words"),
    [
        ("compare", {"cases": TWO[:1]}, "two or more"),
        ("compare", {"cases": TWO[:1] * 2}, "have the name"),
        ("compare", {"cases": TWO, "replicates": 1}, "at least 2"),
        ("compare", {"cases": TWO, "reform_at": 20}, "from 0 to 19"),
        ("compare", {"cases": [*TWO, {"name": "c", "n_peers": 3}], "reform_at": 1}, "in n_peers"),
        ("compare", {"cases": TWO, "grid": {}}, "not a key of compare"),
        ("compare", {"cases": TWO, "samples": 9}, "number of worlds"),
        ("compare", {"cases": TWO, "uncertain": {"audit_prob": [0, 1]}}, "a case sets it too"),
        ("compare", {"cases": TWO, "uncertain": {"n_agents": [9, 99]}}, "fixed. sets it too"),
        ("compare", {"cases": TWO, "uncertain": {"tax_rate": 0.1}}, "must be a range"),
        ("compare", {"cases": TWO, "uncertain": {"tax_rate": {"low": 0}}}, "both ends"),
        ("compare", {"cases": TWO, "uncertain": {"tax_rate": [0.1, 2]}}, "tax_rate=2"),
        ("compare", {"cases": TWO, "uncertain_from": "nowhere"}, "holds no study"),
        ("threshold", {"ended": 95}, "below 1"),
        ("threshold", {"maximize": "rho"}, "a key of optimize"),
        ("threshold", {"fixed": {"audit_prob": 0.3}}, "name another"),
        ("threshold", {"vary": {"tax_rate": [0, 1], "fine_rate": [0, 1]}}, "one parameter"),
        ("threshold", {"vary": {"audit_prob": [0, 2]}}, "audit_prob=2 is not allowed"),
        ("threshold", {"vary": {"audit_prob": [1, 0]}}, "lower bound first"),
        ("threshold", {"vary": {"audit_prob": [0, 0.5, 1]}}, "two bounds"),
        ("threshold", {"vary": {"audit_prb": [0, 1]}}, "Did you mean 'audit_prob'"),
        ("threshold", {"vary": {"network": [0, 1]}}, "no number"),
        ("threshold", {"vary": {"n_agents": [9, 99]}}, "both varied and fixed"),
        ("optimize", AUDITS, "one of maximize and minimize"),
        ("optimize", {"maximize": "rho"}, r"needs \[vary\]"),
        ("optimize", AUDITS | {"maximize": "revenu"}, "Did you mean 'revenue'"),
        ("optimize", AUDITS | {"maximize": "rho", "limits": {"rho": 0.3}}, "the form"),
        ("optimize", AUDITS | {"maximize": "rho", "audit_cost": -1}, "from 0"),
        ("sensitivity", {"vary": {"income_min": [1, 9], "income_max": [5, 99]}}, "income_min=9"),
        ("calibrate", AUDITS, r"needs \[observed\]"),
        ("calibrate", AUDITS | {"observed": {"rho": {"value": 0.4}}}, "standard error"),
        ("calibrate", AUDITS | {"observed": {"rho": SERIES | {"t": [1]}}}, "a t for each value"),
        ("calibrate", AUDITS | {"observed": {"rho": SERIES | {"t": [1, 21]}}}, "past the horizon"),
        ("calibrate", AUDITS | {"observed": {"rho": SERIES | {"t": [1, 1.5]}}}, "whole number"),
    ],
)
def test_a_bad_spec_is_refused_before_anything_is_written(ask, kind, spec, words):
    with pytest.raises(InputError, match=words):
        ask(kind, out="out", **{"fixed": {"income": "power_law"}} | spec)
    assert not Path("out").exists()


@pytest.mark.parametrize("name", [*KEYS, "robust", "letters"])
def test_the_ready_specs_are_sound(name):
    path, kind = Path(__file__).parents[3] / f"batch/studies/{name}.toml", name
    kind = kind if kind in KEYS else "compare"
    ready = conduct._KINDS[kind](read_question(kind, path, {}))
    assert not ready.notes + ready.plan.notes


def test_the_command_needs_no_spec_and_its_options_win_over_one(write, capsys):
    small = ["--steps", "5", "--replicates", "2", "--workers", "1"]
    assert cli.main(["study", "threshold", "--n-agents", "30", "--seed", "3", *small]) == 0
    assert "no evader left by t = 5" in capsys.readouterr().out
    assert len(list(Path("results").glob("threshold-*/report.html"))) == 1

    write("pay.csv", "income\n1\n2\n3\n4\n")
    spec = write("specs/s.toml", "steps = 9\nsamples = 16\n[fixed]\ntax_rate = 0.1\nn_peers = 1")
    more = ["--income", "pay.csv", "--tax-rate", "0.2", "--vary", "fine_rate", "0.3", "1"]
    assert cli.main(["study", "sensitivity", str(spec), "--out", "o", *more, *small]) == 0
    first = pd.read_csv("o/runs.csv").iloc[0]
    assert list(first[["steps", "n_agents", "tax_rate", "n_peers"]]) == [5, 4, 0.2, 1]
