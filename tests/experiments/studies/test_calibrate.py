"""The values that fit, against the closed form for ρ*."""

import pytest

from ptm_abm import Params, analytic, simulate, study

RHO = {"rho": {"value": 0.4, "error": 0.01}}
FINES = {"n": 500, "steps": 30, "vary": {"fine_rate": [0.2, 1]}, "samples": 64, "replicates": 10}


def test_the_share_of_evaders_tells_the_audit_probability(ask):
    spec = {"vary": {"audit_prob": [0, 1]}, "observed": RHO, "samples": 64, "replicates": 10}
    _, value, low, high = ask("calibrate", n=5000, steps=100, **spec).table.iloc[0]
    # ρ* falls by 2.4 for each unit of audit_prob, and one run has a noise of about 0.005.
    assert value == pytest.approx(0.5, abs=0.003)
    assert (high - low) / 2 == pytest.approx(1.96 * (0.01**2 + 0.005**2) ** 0.5 / 2.4, rel=0.2)


def test_it_says_nothing_of_a_fine_above_twice_the_tax(ask):
    result = ask("calibrate", observed=RHO, **FINES)
    _, _, low, high = result.table.iloc[0]
    assert (low, high) == pytest.approx((0.3, 1), abs=0.02)
    assert "do not determine fine_rate" in str(result)


@pytest.mark.parametrize("rho", [0.53, 0.1], ids=["inside a jump", "out of reach"])
def test_it_says_when_nothing_fits(ask, rho):
    result = ask("calibrate", observed={"rho": {"value": rho, "error": 0.01}}, **FINES)
    assert result.table["value"].isna().all()
    assert "Nothing within the bounds fits" in str(result)


def test_two_parameters_trade_off_until_a_second_measure_parts_them(ask):
    """With all evading, revenue is the product of the fine and the audit probability."""
    vary = {"audit_prob": [0.2, 1], "fine_rate": [0.2, 1]}
    spec = {"vary": vary, "fixed": {"initial_evaders": 1}, "steps": 1, "samples": 64}
    observed = {"revenue": {"value": 0.3, "error": 0.005}}
    result = ask("calibrate", observed=observed, **spec)
    assert "audit_prob and fine_rate trade off" in str(result)
    assert (abs(result.region.prod(axis=1) - 0.3) < 0.01).all()
    assert list(result.table["low"]) == pytest.approx([0.29, 0.29], abs=0.02)

    observed["p_a"] = {"value": 0.5, "error": 0.005}
    table = ask("calibrate", observed=observed, **spec).table
    half = [1.96 * 0.005, 1.96 * 0.6 * ((0.005 / 0.3) ** 2 + (0.005 / 0.5) ** 2) ** 0.5]
    assert list(table["value"]) == pytest.approx([0.5, 0.6], abs=0.003)
    assert list((table["high"] - table["low"]) / 2) == pytest.approx(half, rel=0.1)


def test_two_separate_ranges_are_both_reported(ask):
    """Revenue is 0.15 − 0.15ρ + 0.4·p·ρ, which rises to a peak and falls again."""
    spec = {"vary": {"audit_prob": [0, 1]}, "samples": 96, "replicates": 10}
    observed = {"revenue": {"value": 0.162, "error": 0.0005}}
    result = ask("calibrate", n=2000, steps=50, observed=observed, **spec)
    fits = result.region["audit_prob"]
    assert fits.min() < 0.45 < 0.6 < fits.max()
    assert not fits.between(0.46, 0.58).any()
    assert "except those between" in str(result)


def test_a_thin_ridge_is_followed_to_both_its_ends(ask):
    """With all evading, revenue is the fine times the audit probability, whatever the tax."""
    vary = {"audit_prob": [0, 1], "fine_rate": [0.2, 1], "tax_rate": [0.05, 0.15]}
    spec = {"vary": vary, "fixed": {"initial_evaders": 1}, "steps": 1, "samples": 96}
    result = ask("calibrate", n=4, observed={"revenue": {"value": 0.3, "error": 1e-4}}, **spec)
    assert list(result.table["low"]) == pytest.approx([0.3, 0.3, 0.05], abs=0.01)
    assert list(result.table["high"]) == pytest.approx([1, 1, 0.15], abs=0.01)
    assert any("outnumber the observations, 3 to 1" in line for line in result.warnings)


def test_a_mean_that_no_run_is_like_does_not_fit(ask):
    fixed = {"n_peers": 1, "audit_feedback": 1, "feedback_exponent": 3, "audit_prob": 0}
    spec = {"fixed": fixed | {"tax_rate": 0.95, "fine_rate": 1}, "samples": 64, "observed": RHO}
    result = ask("calibrate", n=50, steps=40, burn_in=39, vary={"initial_evaders": [0, 1]}, **spec)
    assert result.table["value"].isna().all()
    assert "No single run looks like the data" in str(result)


def test_a_path_tells_its_start_and_its_audits():
    truth, times = {"audit_prob": 0.6, "initial_evaders": 0.8}, [1, 2, 5, 9]
    path = analytic.trajectory(Params(**truth), times)["rho"]
    observed = {"rho": {"t": times, "value": list(path), "error": 0.005}}
    spec = {"vary": dict.fromkeys(truth, (0, 1)), "observed": observed, "samples": 128}
    result = study.calibrate(spec, workers=1, progress=False)
    for name, _, low, high in result.table.to_numpy():
        assert low < truth[name] < high < low + 0.08
    run = result.runs.iloc[-1]
    again = simulate(Params(**run[[*truth, "seed"]].to_dict()), 9).history["rho"]
    assert [run[f"rho_at_{t}"] for t in times] == list(again[times])
    assert run["steps"] == 9
    assert result.plot().axes[0].get_xlabel() == "t"
