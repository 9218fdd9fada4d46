"""The reproduction, at a toy size, and the rules for its verdicts."""

import base64
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from ptm_abm import InputError, Params
from ptm_abm.cli import main
from ptm_abm.experiments.paper import lines, scale, verdicts
from ptm_abm.experiments.paper.claims import extinction_bracket
from ptm_abm.experiments.paper.report import verdict_on
from ptm_abm.experiments.paper.reproduce import reproduce
from ptm_abm.experiments.sweep import runner
from ptm_abm.experiments.sweep.plan import Plan
from ptm_abm.experiments.sweep.spec import read_spec

TOY = replace(
    scale.QUICK,
    n_agents=200,
    steps=6,
    replicates=2,
    fine_step=0.4,
    network_fines=(0.4,),
    equal_baselines=(0.5,),
    power_law_baselines=(0.1,),
    line_points=3,
)
IMAGES = {figure: {"png": b""} for figure in range(2, 7)}


@pytest.mark.long
def test_the_command_makes_figures_tables_and_a_report_that_stands_alone(monkeypatch, capsys):
    monkeypatch.setattr(scale, "QUICK", TOY)
    assert main(["reproduce", "--quick", "--workers", "1"]) == 0
    out = Path("results/quick")
    report = (out / "report.html").read_text("utf-8")
    embedded = re.findall(r'(?:src|href)="([^"]*)"', report)
    assert [base64.b64decode(source.split(",")[1]) for source in embedded] == [
        (out / f"figure{k}.png").read_bytes() for k in range(2, 7)
    ]
    for k in range(2, 7):
        assert (out / f"figure{k}.pdf").read_bytes().startswith(b"%PDF")
        assert list(out.glob(f"figure{k}_*.csv"))

    claims = pd.read_csv(out / "claims.csv", dtype=str)
    assert report.count("<tr class=") == len(claims)
    assert not claims["ours"].str.contains("nan").any()
    theory = claims[claims["horizon"] == "theory"].set_index("paper")
    differing = theory.loc[theory["verdict"] != "agrees", "ours"].to_dict()
    assert (len(theory), differing) == (10, {"0.62": "0.630", "0.31": "0.293"})
    assert "paper 0.62, ours 0.630" in capsys.readouterr().out
    assert set(claims.loc[claims["horizon"] != "theory", "verdict"]) == {"not judged"}
    top = re.findall(r"<li>Figure (\d), .*?<b>(.*?)</b>", report.partition("<h2>")[0])
    assert top == [(k, "differs in part" if k == "3" else "no verdict") for k in "23456"]

    points = pd.read_csv(out / "figure2_points.csv").query("income == 'power_law' and n_peers == 2")
    point = points.query("fine_rate == 0.4 and audit_prob == 0.1").iloc[0]
    assert claims.set_index("paper")["ours"]["0.66"].startswith(f"{point['rho_mean']:.3f} ±")
    last = pd.read_csv(out / "figure3_course.csv").query("audit_prob == 0.1").iloc[-1]
    assert last["rho"] == pytest.approx(point["rho_final"])  # Figure 3 is of the same runs

    with pytest.raises(InputError, match="holds the quick reproduction"):
        reproduce(out, scale.FULL, workers=1)


@pytest.mark.parametrize("size", [scale.QUICK, scale.FULL], ids=lambda size: size.name)
def test_each_size_has_the_points_that_the_claims_need(size):
    plan = Plan(read_spec(size.specs(2)["power_law"]))
    points = {(p.shown["fine_rate"], p.shown["audit_prob"]) for p in plan.points.values()}
    assert {(0.4, 0.1), (0.4, 0.7), (0.8, 1)} <= points
    assert 0.4 in size.network_fines
    assert 0.5 in size.equal_baselines


def test_the_threshold_in_the_fine_is_the_papers_closed_form():
    found = lines.against_fines(Params(n_peers=1, audit_prob=0.3, audit_feedback=1), 9)
    fine = pytest.approx((0.5 - 0.3) / 0.7 / 0.5, abs=5e-4)
    assert found["thresholds"] == [{"threshold": "payers_extinct", "fine_rate": fine}]


def test_no_line_is_drawn_across_the_jump_at_twice_the_tax():
    table = lines.against_fines(Params(audit_feedback=1), 9)["lines"].query("stable")
    ends = table.groupby("branch")["fine_rate"].agg(["min", "max"]).round(5)
    assert ends.to_numpy().tolist() == [[0.2, 0.3], [0.3, 1]]


@pytest.mark.parametrize(
    ("comparison", "agrees"),
    [
        (verdicts.printed("0.62", 0.624), True),
        (verdicts.printed("0.62", 0.626), False),
        (verdicts.printed("0.66", 0.68, 0.02), True),
        (verdicts.printed("0.66", 0.69, 0.02), False),
        (verdicts.printed("0.66", float("nan")), False),
        (verdicts.exact("1/2", 0.5, 0.50001), False),
        (verdicts.gap(0.03, 0.02), False),
        (verdicts.between(0.2, 0.35, 0.4, 0.05), False),
        (verdicts.between(0.32, 0.35, 0.4, 0.05), True),
        (verdicts.side("below", 1, 1.0), False),
        (verdicts.side("above", 1, 1.1, 0.05), True),
        (verdicts.side("above", 1, 1.1, 0.2), None),
        (verdicts.count(0, 1, 10), False),
    ],
)
def test_verdicts(comparison, agrees):
    assert comparison.agrees is agrees


@pytest.mark.parametrize(
    ("found", "verdict"),
    [
        (["agrees", "agrees"], "reproduced"),
        (["agrees", "unclear"], "no verdict"),
        (["agrees", "differs"], "differs in part"),
        (["differs"], "differs"),
    ],
)
def test_a_figure_is_reproduced_only_if_all_its_claims_agree(found, verdict):
    assert f"<b>{verdict}</b>" in verdict_on(2, pd.DataFrame({"figure": 2, "verdict": found}))
    assert scale.FULL.can_judge_runs


def test_extinction_is_bracketed_by_what_most_runs_do():
    curve = pd.DataFrame(
        {
            "audit_prob": [0, 0.2, 0.4, 0.6, 0.8, 1],
            "rho_final": [1, 0.99, 0.9, 0.01, 0, 0],
            "n_absorbed": [10, 8, 2, 4, 10, 10],
            "n_runs": 10,
        }
    )
    assert extinction_bracket(curve, "payers_extinct") == (0.2, 0.4)
    assert extinction_bracket(curve, "evaders_extinct") == (0.6, 0.8)


def test_a_reproduction_of_format_1_goes_on_with_no_run_done_again(monkeypatch):
    stored = Path(__file__).with_name("stored_reproduction_v1")
    shutil.copytree(stored, "out")
    monkeypatch.setattr(runner, "run_once", None)
    monkeypatch.setattr("ptm_abm.experiments.paper.reproduce.paper_images", lambda *_: IMAGES)
    monkeypatch.setattr(scale.Scale, "can_judge_runs", True)  # as the stored verdicts did
    reproduce(Path("out"), TOY, workers=1, progress=False)
    old = pd.read_csv(stored / "claims.csv")
    pd.testing.assert_frame_equal(pd.read_csv("out/claims.csv")[list(old)], old)
