"""The best values, against the closed form for ρ*."""

import numpy as np
import pytest

from ptm_abm.experiments.studies.optimize import Optimize

AUDITS = {"vary": {"audit_prob": [0, 1]}, "samples": 64, "replicates": 10}


@pytest.mark.parametrize(
    ("spec", "best", "most"),
    [
        ({"maximize": "revenue"}, 0.5212, 0.17042),
        ({"maximize": "net_revenue", "audit_cost": 0.1}, 0.4683, 0.12095),
    ],
)
def test_revenue_peaks_where_the_closed_form_says(ask, spec, best, most):
    result = ask("optimize", n=5000, steps=80, **AUDITS, **spec)
    (_, value, low, high), (name, found, least, greatest) = result.table.to_numpy()
    assert name == spec["maximize"]
    assert low < best < high < low + 0.06
    # The peak's curvature is about 1, so a winner that is off by d loses about d².
    assert abs(found - most) < greatest - least + 1.5 * (value - best) ** 2
    runs = result.runs
    assert runs["seed"].is_unique
    assert found == pytest.approx(runs[runs["stage"] == "confirm"][f"{name}_mean"].mean())


def test_a_limit_binds(ask):
    spec = {"minimize": "audit_rate", "limits": {"rho": {"max": 0.4}}}
    result = ask("optimize", n=2000, steps=60, **AUDITS, **spec)
    _, value, low, high = result.table.iloc[0]
    assert low < 0.5 < high < 0.52
    assert low <= value <= high


def test_it_says_when_nothing_meets_the_limits(ask):
    spec = {"vary": {"audit_prob": [0, 0.4]}, "limits": {"rho": {"max": 0.3}}}
    result = ask("optimize", **AUDITS | spec, maximize="revenue")
    assert result.table["value"].isna().all()
    assert "Nothing within the bounds" in str(result)


def test_it_says_when_the_best_is_on_a_bound(ask):
    spec = {"vary": {"tax_rate": [0.1, 0.2]}, "fixed": {"initial_evaders": 0}}
    result = ask("optimize", steps=1, **AUDITS | spec, maximize="revenue")
    assert list(result.table["value"]) == pytest.approx([0.2, 0.2])
    assert "sits on its upper bound" in str(result)


def test_it_finds_the_edge_of_a_jump_and_the_whole_of_a_plateau(ask):
    """Above a fine of twice the tax ρ drops from 2/3 to 0.4, and stays there."""
    spec = AUDITS | {"vary": {"fine_rate": [0.2, 0.4]}, "n": 500, "steps": 30}
    _, value, low, high = ask("optimize", **spec, maximize="fines").table.iloc[0]
    assert low < value < 0.3
    assert low > 0.27
    assert high > 0.299
    _, value, low, high = ask("optimize", **spec, minimize="rho").table.iloc[0]
    assert value >= 0.3
    assert 0.28 < low < 0.32
    assert high > 0.38


def test_the_winner_is_on_a_plateau_that_its_own_runs_show(ask):
    vary = {"audit_prob": [0, 1], "fine_rate": [0.2, 0.6]}
    result = ask("optimize", n=100, steps=40, minimize="rho", vary=vary, samples=128)
    (_, _, low, high), _, (_, rho, _, _) = result.table.to_numpy()
    assert (rho, high) == (0, 1)
    assert 0.55 < low < 0.8
    assert any("no certainty" in line for line in result.warnings)


def test_a_jump_does_not_let_bad_policies_into_the_region(ask):
    """With a fine no higher than the tax nobody stops evading, and revenue is under 0.15."""
    vary = {"audit_prob": [0, 1], "fine_rate": [0.1, 0.32]}
    result = ask("optimize", n=400, steps=40, maximize="revenue", vary=vary, samples=256)
    assert result.region["fine_rate"].min() > 0.15


def test_fresh_runs_that_refute_the_winner_bring_a_rival(ask, monkeypatch):
    monkeypatch.setattr(Optimize, "_heat", lambda *_: np.array([[0.3]]))
    result = ask("optimize", n=100, steps=40, minimize="rho", **AUDITS)
    assert result.table["value"][1] == 0
    stages = result.runs.groupby("stage")["audit_prob"].unique()
    assert (list(stages["heat"]), list(stages["confirm"])) == ([0.3], [result.table["value"][0]])


def test_a_winner_whose_fresh_runs_break_a_limit_is_not_said_to_meet_it(ask):
    spec = {"minimize": "audit_rate", "limits": {"rho": {"max": 0}}, "replicates": 30, "seed": 1}
    result = ask("optimize", n=100, steps=30, **AUDITS | spec)
    assert (result.details["rho"]["value"] > 0) == ("past a limit" in str(result))
