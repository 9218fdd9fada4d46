"""The values that fit, against the closed form for ρ*."""

import pytest

from ptm_abm import Filer, InputError, Params, TaxModel, analytic, panel, simulate, study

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


class Shaken(Filer):
    """Hides a share, and less for three years after an audit."""

    hidden, shock = 0.5, 0.5
    model_reporters = {"misreported": lambda m: m.tax_gap / m.tax_rate}  # noqa: RUF012

    def declare(self):
        return 1 - self.hidden * (1 - self.shock if self.years_since_audit < 3 else 1)


def test_a_profile_after_audits_and_her_own_reporter_fit_together(ask, in_this_process):
    """With hidden 0.4, shock 0.6 and 20% audits. An audit adds 0.8² to the share who are shaken."""
    gain, shaken = 0.4 * 0.6, 1 - 0.8**3
    share = 0.8**2 * gain / (0.6 + gain * (1 - 0.8**2))
    observed = {
        "declared": {"since_audit": [1, 4], "value": [share, 0], "error": 0.01, "label": "random"},
        "misreported": {"value": 0.4 - gain * shaken, "error": 0.005},
    }
    spec = {"steps": 9, "burn_in": 3, "agent_class": Shaken, "fixed": {"audit_prob": 0.2}}
    spec |= {"vary": {"hidden": [0.2, 0.6], "shock": [0.3, 0.9]}, "samples": 64, "replicates": 8}
    result = ask("calibrate", n=100, observed=observed, **spec)
    for (_, row), known in zip(result.table.iterrows(), (0.4, 0.6), strict=True):
        assert row["low"] < known < row["high"] < row["low"] + 0.6 * known
    assert "the relative change in declared in year 4 after an audit" in str(result)
    assert result.plot("declared").axes[0].get_xlabel() == "years since the audit"

    run = result.runs.iloc[-1]
    values = {name: run[name] for name in ("hidden", "shock", "audit_prob", "seed")}
    model = TaxModel(agent_class=Shaken, n_agents=100, **values).run(3)
    shares = panel.event_study(panel.record(model, 6), "declared", 0, 4).table["share"]
    assert list(run[["declared_since_audit_1", "declared_since_audit_4"]]) == list(shares[[1, 4]])


@pytest.mark.parametrize(
    ("name", "keys", "spec", "words"),
    [
        ("declard", {}, {}, "'declard' is not in the panel"),
        ("agent_class", {}, {}, "must be numbers"),
        ("declared", {"since_audit": 10}, {}, "the window has only 10 years"),
        ("declared", {"t": 1}, {}, "must have the form"),
        ("declared", {}, {"agent_class": "TaxAgent"}, "needs the tax year"),
    ],
)
def test_a_bad_profile_is_refused_before_any_search(ask, in_this_process, name, keys, spec, words):
    observed = {name: {"since_audit": 1, "value": 0.1, "error": 0.1} | keys}
    spec = {"agent_class": "Filer", "vary": {"audit_prob": [0.1, 0.5]}} | spec
    with pytest.raises(InputError, match=words):
        ask("calibrate", observed=observed, **spec)
