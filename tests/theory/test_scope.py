"""Which theory applies, and what is refused."""

import re

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from ptm_abm import InputError, Params, analytic, simulate
from ptm_abm.core.incomes import build_incomes
from ptm_abm.core.networks import build_graph
from ptm_abm.theory import mean_field

NETWORK = {"network": "barabasi_albert", "n_agents": 30, "seed": 1}


@pytest.mark.parametrize(
    "values",
    [
        {"income": [7] * 30},
        {"income": "lognormal", "income_sigma": 0},
        {"income": "power_law", "income_min": 3, "income_max": 3},
        {"income": stats.randint(3, 4)},
    ],
)
def test_equal_incomes_however_given(values):
    mixed = Params(n_agents=30, **values)
    assert analytic.best_method(mixed) == "mean_field"
    assert analytic.best_method(Params(**NETWORK, **values)) == "master_equation"
    assert analytic.long_run(mixed, "income_resolved").rho == pytest.approx(0.4)
    assert analytic.evaders_by_income(mixed)["rho"].tolist() == pytest.approx([0.4], abs=1e-4)
    assert analytic.fixation(mixed) == analytic.fixation(Params(n_agents=30))


@pytest.mark.parametrize(
    ("values", "method", "far_off"),
    [
        ({"network": "watts_strogatz"}, "ring", False),
        ({"network": "watts_strogatz", "rewire_prob": 0.5}, "master_equation", False),
        ({"network": "watts_strogatz", "mean_degree": 12}, "master_equation", True),
        ({"network": "lattice", "n_agents": 25}, "master_equation", True),
        ({"network": "erdos_renyi", "mean_degree": 1}, "mmca", True),
        ({"network": nx.star_graph(9)}, "mmca", True),
        (
            {"network": "erdos_renyi", "income": "lognormal", "income_sigma": 0.01},
            "master_equation",
            False,
        ),
        ({"network": "barabasi_albert", "income": "power_law"}, "mmca", True),
        ({"network": "watts_strogatz", "income": "lognormal", "income_sigma": 0.2}, "mmca", True),
    ],
)
def test_the_best_method_and_whether_it_is_good(values, method, far_off):
    params = Params(**values)
    assert analytic.best_method(params) == method
    assert ("ptm study" in analytic.caveat(params, method)) == far_off


@pytest.mark.parametrize(
    ("values", "start"),
    [
        ({"network": "watts_strogatz", "income": "lognormal", "audit_prob": 0.9}, 0.9),
        ({"network": "barabasi_albert", "income": "power_law", "audit_prob": 0.1}, 0.1),
        ({"network": "erdos_renyi", "mean_degree": 1, "audit_prob": 0.4}, 0.1),
    ],
)
def test_a_caveat_holds_from_a_start_at_which_the_theory_is_far_off(values, start):
    params = Params(initial_evaders=start, seed=1, **values)
    method = analytic.best_method(params)
    theory = analytic.trajectory(params, range(201), method)["rho"]
    graph = build_graph(params)
    same = params.replace(network=graph, income=build_incomes(params, graph))
    runs = [simulate(same.replace(seed=seed), 200).history["rho"] for seed in range(16)]
    distance = (theory - np.mean(runs, axis=0)).abs().max()
    said = float(re.search(r"up to ([\d.]+)", analytic.caveat(params, method))[1])
    assert 0.06 < distance < said


@pytest.mark.parametrize(
    ("values", "method", "advice"),
    [
        ({}, "mmca", "use mean_field"),
        (NETWORK, "mean_field", "use mmca or master_equation"),
        (NETWORK, "ring", "needs network=watts_strogatz"),
        ({**NETWORK, "income": "power_law"}, "master_equation", "needs equal incomes"),
        ({}, "mcma", "'mmca'"),
    ],
)
def test_a_method_for_another_case_is_refused(values, method, advice):
    with pytest.raises(InputError, match=advice):
        analytic.equilibria(Params(**values), method)


@pytest.mark.parametrize(
    "values",
    [
        NETWORK,
        {"income": "lognormal"},
        {"audit_feedback": 0.1},
        {"activation": "shuffle"},
        {"n_agents": 10**7},
    ],
)
def test_fixation_answers_its_own_case_only(values):
    with pytest.raises(analytic.NoTheoryError, match="trajectory"):
        analytic.fixation(Params(**values))


@pytest.mark.parametrize(
    ("times", "changes", "named"),
    [
        ([-1], (), "times"),
        ([np.nan], (), "times"),
        ([np.inf], (), "times"),
        ("soon", (), "times"),
        ([[1]], (), "times"),
        ([1], [(-1, {})], "times of changes"),
        ([1], {5: {"audit_prob": 1}}, "pairs"),
        ([1], [(5, {"n_peers": 3})], "n_peers"),
        ([1], [(5, {"audit_prob": 15})], "audit_prob"),
    ],
)
def test_bad_times_and_changes_are_named(times, changes, named):
    with pytest.raises(InputError, match=named):
        analytic.trajectory(Params(), times, changes=changes)


def test_grids_that_do_not_agree_give_no_number(monkeypatch):
    monkeypatch.setattr(mean_field, "_SIZES", (64, 128))
    with pytest.raises(analytic.ConvergenceError, match="did not converge"):
        analytic.equilibria(Params(income="lognormal", income_sigma=9))
