"""Comparisons under uncertainty, against the closed form for ρ* and against pure luck."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ptm_abm import InputError
from ptm_abm.experiments.studies.finding import Finding
from ptm_abm.experiments.studies.names import measure_name

CASES = [{"name": "today", "audit_prob": 0.5}, {"name": "more", "audit_prob": 0.6}]


def test_revenue_rises_only_with_a_low_fine_as_the_closed_form_says(ask):
    """It changes by 0.035806 − 0.103226 P, which is above 0 for P < 0.347."""
    spec = {"uncertain": {"fine_rate": {"low": 0.3, "high": 0.5}}, "samples": 40, "replicates": 2}
    result = ask("compare", out="out", n=5000, steps=80, cases=CASES, **spec)
    row = result.table.set_index("measure").loc["revenue"]
    assert row["low"] < -0.00548 < row["high"]
    unclear = 1 - row["share_higher"] - row["share_lower"]
    assert row["share_higher"] - 1 / 40 <= 0.234 <= row["share_higher"] + unclear + 1 / 40
    assert unclear < 0.2
    cut = re.search(r"Revenue rises only where the fine is below ([\d.]+)", str(result))[1]
    assert float(cut) == pytest.approx(0.347, abs=0.2 * unclear / 2 + 0.2 / 40)

    runs = result.runs.set_index(["case", "world", "replicate"]).sort_index()
    shared = ["fine_rate", "seed"]
    assert runs.loc["today", shared].equals(runs.loc["more", shared])
    assert runs.loc["today", "seed"].is_unique
    each = (runs.loc["more", "revenue_mean"] - runs.loc["today", "revenue_mean"]).groupby("world")
    known = stats.ttest_1samp(each.mean(), 0).confidence_interval()
    assert (row["low"], row["high"]) == pytest.approx(known)
    written = pd.read_csv("out/worlds.csv").query("measure == 'revenue'")
    assert list(written["difference"]) == pytest.approx(list(each.mean()))
    assert "uncertain: from 0.3 to 0.5" in Path("out/report.html").read_text("utf-8")


@pytest.mark.parametrize("uneven", [0, 1])
def test_luck_is_not_counted_as_a_worlds_sign(uneven):
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(2000, 4)) * rng.lognormal(0, uneven, (2000, 1))
    finding = Finding(measure_name("rho"), 0 * noise, noise)
    row = finding.row()
    assert row["share_higher"] + row["share_lower"] == pytest.approx(0.05, abs=0.015)  # 3 SE
    assert "only where" not in finding.across(pd.DataFrame({"x": rng.random(2000)}))


def test_pairs_that_happen_to_stay_in_step_do_not_make_a_world_sure(ask):
    """Most pairs then show only the direct gain in fines, and a few a far larger loss."""
    cases = [CASES[0], {"name": "more", "audit_prob": 0.501}]
    spec = {"uncertain": {"fine_rate": {"low": 0.4, "high": 0.5}}, "samples": 30}
    table = ask("compare", n=40, steps=40, cases=cases, **spec).table.set_index("measure")
    assert table.loc["revenue", "share_higher"] <= 0.1  # in truth it rises in none


def test_a_range_suits_every_choice(ask):
    uncertain = {"network": ["well_mixed", "watts_strogatz"], "mean_degree": {"low": 2, "high": 6}}
    runs = ask("compare", n=20, steps=1, cases=CASES, uncertain=uncertain, samples=6).runs
    assert set(runs["mean_degree"]) == {2, 4, 6}
    uncertain = {"agent_class": ["Fermi", "TaxAgent"], "noise": {"low": 0.1, "high": 1}}
    with pytest.raises(InputError, match="with agent_class='TaxAgent': noise"):
        ask("compare", cases=CASES, uncertain=uncertain)


def test_a_turn_may_take_a_number_and_a_choice():
    rng = np.random.default_rng(0)
    worlds = pd.DataFrame({"tax_rate": rng.random(200), "idle": rng.random(200)})
    worlds["network"] = rng.choice(["a", "b", "c"], 200)
    change = np.where((worlds["tax_rate"] > 0.6) & (worlds["network"] != "b"), 1.0, -1.0)
    after = change[:, None] + rng.normal(0, 0.01, (200, 2))
    words = Finding(measure_name("revenue"), 0 * after, after).across(worlds)
    assert "rises only where the tax rate is above 0.6 and the network is a or c:" in words


def test_worlds_differ_in_behaviour_office_and_network(ask):
    uncertain = {
        "agent_class": ["Follower", "Calculating"],
        "office_class": ["TaxOffice", "Offenders"],
    }
    uncertain |= {"network": ["well_mixed", "watts_strogatz"], "look_back": {"low": 0, "high": 3}}
    spec = {"uncertain": uncertain, "samples": 4, "replicates": 2, "reform_at": 1}
    result = ask("compare", n=20, steps=3, cases=CASES, **spec)
    by_world = result.runs.groupby("world")[list(uncertain)]
    assert (by_world.nunique() == 1).all(axis=None)
    assert list(by_world.first().nunique()) == [2, 2, 2, 4]
    assert len(result.plot().axes) > 8


def test_worlds_come_from_a_calibration_whose_values_a_reform_may_change(ask):
    observed = {"revenue": {"value": 0.3, "error": 0.005}}
    vary, fixed = {"audit_prob": [0.2, 1], "fine_rate": [0.2, 1]}, {"initial_evaders": 1}
    fit = ask(
        "calibrate", out="fit", steps=1, vary=vary, fixed=fixed, observed=observed, samples=64
    )
    cases = [{"name": "today"}, {"name": "all", "audit_prob": 1}]
    spec = {"steps": 1, "uncertain_from": "fit", "samples": 12, "replicates": 2}
    result = ask("compare", cases=cases, fixed=fixed, **spec)
    today = result.runs.query("case == 'today'")[list(vary)]
    assert len(today.merge(fit.region)) == len(today)
    assert today["fine_rate"].nunique() == 12
    assert "calibration had" not in str(result)
    assert "had initial_evaders=1.0, but here it is 0.5" in str(ask("compare", cases=cases, **spec))
    with pytest.raises(InputError, match="the first case sets it too"):
        ask("compare", cases=CASES, **spec)
