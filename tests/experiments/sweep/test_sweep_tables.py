"""The tables hold what the model and the theory give, and the plot shows the tables."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from ptm_abm import Params, analytic, run_sweep, simulate
from ptm_abm.cli import main
from ptm_abm.experiments.sweep import tables, theory_beside
from ptm_abm.experiments.sweep.measures import drift, is_settled
from ptm_abm.viz.sweep import sweep_figure

SPEC = {
    "steps": 30,
    "burn_in": 10,
    "replicates": 3,
    "seed": 5,
    "fixed": {"n_agents": 100, "income": "power_law", "audit_feedback": 0.5},
    "grid": {"fine_rate": [0.4, 1], "audit_prob": [0.2, 1]},
}


def sweep(spec, out="out"):
    runs = run_sweep(spec, out, workers=1, progress=False)
    return runs, pd.read_csv(Path(out, "summary.csv"))


def test_each_row_and_series_is_the_run_that_its_parameters_give(no_plots, monkeypatch):
    monkeypatch.setattr(tables, "_ROWS_AT_ONCE", 20)
    runs, summary = sweep(SPEC | {"time_series": 7, "theory": False})
    series = pd.read_csv("out/time_series.csv")
    assert len(runs) == 12
    assert runs["absorbed_at"].isna().nunique() == 2
    assert runs.groupby("replicate")["seed"].nunique().eq(1).all()
    for k, row in runs.iterrows():
        run = simulate(Params(**row.reindex(list(Params.model_fields)).dropna()), 30)
        for name in ("rho", "p_a", "revenue", "tax_gap"):
            assert row[f"{name}_final"] == run.history[name][30]
            assert row[f"{name}_mean"] == pytest.approx(run.history[name][11:].mean(), abs=1e-14)
        assert row["absorbed_at"] == pytest.approx(run.absorbed_at or np.nan, nan_ok=True)
        own = series.iloc[6 * k : 6 * k + 6]
        assert (
            own[["fine_rate", "audit_prob", "seed"]] == row[["fine_rate", "audit_prob", "seed"]]
        ).all(axis=None)
        assert np.allclose(
            own[list(run.history)], run.history.iloc[[0, 7, 14, 21, 28, 30]], 0, 1e-14
        )
    written = pd.read_csv("out/runs.csv")
    pd.testing.assert_frame_equal(written, runs, rtol=0, atol=1e-14)

    values = runs["rho_mean"][:3]
    interval = stats.t.interval(0.95, 2, values.mean(), stats.sem(values))
    got = summary.loc[0, ["rho_mean", "rho_mean_sd", "rho_mean_low", "rho_mean_high"]]
    assert list(got) == pytest.approx([values.mean(), values.std(), *interval])
    assert summary["n_absorbed"].sum() == runs["absorbed_at"].count()


def test_the_command_writes_every_file_and_one_replicate_has_no_spread(write, capsys):
    write(
        "tiny.toml", "steps = 20\nreplicates = 1\n[fixed]\nn_agents = 99\n[grid]\nn_peers = [2, 3]"
    )
    assert main(["sweep", "tiny.toml", "--workers", "1"]) == 0
    assert "runs: 2 of 2" in capsys.readouterr().err
    out = Path("results/tiny")
    assert (out / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert (out / "plot.pdf").read_bytes().startswith(b"%PDF")
    manifest = json.loads((out / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["status"]) == (1, "complete")
    assert manifest["window"] == {"first_step": 11, "last_step": 20}
    summary = pd.read_csv(out / "summary.csv")
    assert summary[["rho_mean_sd", "rho_mean_low", "rho_mean_high"]].isna().all(axis=None)
    assert list(summary["theory_rho_paper"]) == pytest.approx([0.4, 0.40933], abs=1e-5)


def test_the_theory_is_of_the_window_and_not_of_the_long_run(no_plots):
    fixed = {"n_agents": 50, "income": "power_law", "audit_prob": 0.7}
    _, summary = sweep({"steps": 100, "burn_in": 0, "replicates": 1, "fixed": fixed})
    row, course = (
        summary.iloc[0],
        analytic.trajectory(Params(**fixed), range(1, 101), "income_resolved"),
    )
    assert row["theory"] == "income_resolved"
    assert row["theory_rho_mean"] == pytest.approx(course["rho"].mean(), abs=1e-5)
    assert row["theory_rho_final"] == pytest.approx(0.268, abs=2e-3)
    assert row["theory_rho_paper"] == pytest.approx(0.2929, abs=5e-4)


def test_on_generated_networks_the_theory_is_over_the_replicates_own(no_plots):
    fixed = {"n_agents": 20, "network": "erdos_renyi"}
    grid = {"income": ["equal", "lognormal"]}
    runs, summary = sweep({"steps": 6, "replicates": 3, "fixed": fixed, "grid": grid})
    assert list(summary["theory"]) == ["master_equation", "mmca"]
    for row in summary.itertuples():
        cases = (Params(**fixed, income=row.income, seed=s) for s in runs["seed"][:3])
        each = [analytic.trajectory(case, [6], row.theory)["rho"][0] for case in cases]
        assert np.ptp(each) > 1e-4
        assert row.theory_rho_final == pytest.approx(np.mean(each), abs=1e-6)
        assert "3 of the 3" in row.theory_note


def test_a_row_never_mixes_the_stored_method_with_a_newer_one(no_plots, monkeypatch):
    def released(params, steps, burn_in):
        if params.income == "equal":
            return {"method": "mmca", "values": {"rho_final": 9.0, "rho_mean": 9.0}}
        return {"note": "no theory covers unequal incomes on a network"}

    fixed = {"n_agents": 20, "network": "erdos_renyi"}
    spec = {"steps": 6, "replicates": 1, "fixed": fixed, "grid": {"income": ["equal", "lognormal"]}}
    with monkeypatch.context() as patch:
        patch.setattr(theory_beside, "solve", released)
        _, summary = sweep(spec)
    assert (summary["theory"][0], summary["theory_rho_final"][0]) == ("mmca", 9)
    assert "new folder" in summary["theory_note"][1]
    _, summary = sweep(spec | {"replicates": 3})
    assert list(summary["theory"]) == ["master_equation", "mmca"]
    assert summary["theory_rho_final"].max() < 1
    assert summary["theory_note"].str.contains("2 of the 3").all()


def noise(phi, count=300, n=500):
    """Stationary AR(1) series around 0.4 with the SD 0.01."""
    shocks = np.random.default_rng(0).normal(size=(count, n + 200)) * np.sqrt(1 - phi**2)
    return 0.4 + 0.01 * signal.lfilter([1], [1, -phi], shocks)[:, 200:]


def share_settled(series):
    return np.mean([is_settled(rho, 5000) for rho in series])


@pytest.mark.parametrize("phi", [0, 0.5, 0.9])
def test_steady_noise_is_settled_however_correlated(phi):
    assert share_settled(noise(phi)) > 0.95


def test_trends_decays_and_random_walks_are_not_settled():
    time = np.linspace(0, 1, 500)
    assert share_settled(noise(0.8) + 0.04 * time) < 0.05
    assert share_settled(noise(0.8) + 0.2 * np.exp(-8 * time)) < 0.05
    assert share_settled(0.4 + 0.5 * (noise(0) - 0.4).cumsum(axis=1)) < 0.05
    assert not is_settled(0.3 + 0.1 * time, 5000)
    assert not is_settled(np.array([0.4, 0.41, 0.4]), 5000)
    assert drift(0.3 + 0.1 * time) == pytest.approx(0.1)


def test_an_absorbed_run_is_settled_only_if_its_whole_window_is():
    spec = {"steps": 40, "replicates": 2, "fixed": {"n_agents": 200, "audit_prob": 1}}
    assert run_sweep(spec, workers=1, progress=False)["settled"].all()
    assert not run_sweep(spec | {"burn_in": 0}, workers=1, progress=False)["settled"].any()


def drawn(rows):
    given = pd.DataFrame(rows, dtype=object)
    rho = np.linspace(0.1, 0.9, len(given))
    summary = given.infer_objects().assign(rho_mean=rho, rho_mean_high=rho, n_runs=2, n_settled=2)
    return sweep_figure(summary, given, "title").axes, rho


def test_one_parameter_gives_a_curve():
    (axes,), rho = drawn([{"audit_prob": p} for p in (0.9, 0.5, 0.1)])
    (points,) = [line for line in axes.lines if line.get_marker() == "o" and len(line.get_xdata())]
    assert points.get_xydata().tolist() == [[0.1, rho[2]], [0.5, rho[1]], [0.9, rho[0]]]


def test_two_parameters_give_a_phase_diagram_with_each_value_in_its_cell():
    axes, rho = drawn([{"n_peers": z, "audit_prob": p} for z in (1, 2) for p in (0.9, 0.5, 0.1)])
    assert np.array_equal(axes[0].collections[0].get_array(), rho.reshape(2, 3)[:, ::-1])
    assert axes[0].get_xlabel().startswith("audit probability")


def test_unrelated_cases_are_drawn_one_by_one():
    (axes,), _ = drawn([{"network": "a$b"}, {"network": "c", "n_peers": 4}])
    labels = [label.get_text() for label in axes.get_xticklabels()]
    assert labels == [r"network = a\$b", "network = c, n_peers = 4"]


@pytest.mark.long
def test_the_script_on_plain_mesa_runs(start):
    process = start(Path(__file__).parents[3] / "batch/plain_mesa.py")
    assert process.wait() == 0, process.log.read_text()
    steps = pd.read_csv("plain_mesa.csv").query("t > 100 and audit_prob == 0.5")
    assert steps["rho"].mean() == pytest.approx(0.4, abs=0.01)
