"""The MMCA on graphs of every awkward kind."""

import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from ptm_abm import Params, analytic, simulate, strictly_above
from ptm_abm.core.networks import build_graph
from ptm_abm.theory.lanczos import top_eigenvalue
from ptm_abm.theory.mmca import Mmca

KARATE = nx.karate_club_graph()
RATES = st.sampled_from([0, 0.1, 0.15, 0.2, 0.3, 0.6, 1])


def test_karate_club_reference_values():
    params = Params(network=KARATE)
    assert analytic.thresholds(params) == pytest.approx((0.137747, 0.870562), abs=5e-7)
    found = analytic.trajectory(params, [1, 5, 200, 1e7])["rho"].tolist()
    assert found == pytest.approx([0.45534, 0.39727, 0.39230, 0.39230], abs=5e-6)
    assert analytic.equilibria(params)[1] == (pytest.approx(0.39230, abs=5e-6), 0.5, True)
    assert analytic.evaders_by_node(params)["rho"].mean() == pytest.approx(0.39230, abs=5e-6)


@settings(max_examples=25)
@given(st.integers(0, 99), RATES, RATES, RATES)
def test_each_nodes_flow_is_the_rule_enumerated(seed, tax, fine, p):
    graph = nx.gnp_random_graph(6, 0.5, seed=seed)
    r = np.random.default_rng(seed).random(6)
    nets = (1 - tax, 1 - fine, 1)
    chances = np.column_stack([1 - r, p * r, (1 - p) * r])
    expected = np.zeros(6)
    for node in graph:
        people = [node, *graph[node]]
        for own, *roles in itertools.product(range(3), repeat=len(people)):
            rivals = [nets[role] for role in roles if (role > 0) != (own > 0)]
            if rivals and strictly_above(sum(rivals) / len(rivals), nets[own]):
                expected[node] += (-1 if own else 1) * chances[people, [own, *roles]].prod()
    params = Params(network=graph, tax_rate=tax, fine_rate=fine, audit_prob=p)
    found = Mmca(params, build_graph(params)).flow(np.array([r, 1 - r]))
    np.testing.assert_allclose(found, expected, atol=1e-13)


@pytest.mark.parametrize("feedback", [0, 1])
def test_a_regular_graph_is_the_well_mixed_population(feedback):
    mixed = Params(n_agents=500, n_peers=4, audit_feedback=feedback, seed=1)
    regular = mixed.replace(network="random_regular")
    assert analytic.thresholds(regular) == pytest.approx(analytic.thresholds(mixed))
    np.testing.assert_allclose(analytic.equilibria(regular), analytic.equilibria(mixed), atol=1e-6)


def test_bistability_on_a_network_of_pairs():
    mixed = Params(n_peers=1, fine_rate=0.2, audit_prob=0.43, audit_feedback=1, n_agents=4)
    pairs = mixed.replace(network=nx.Graph([(0, 1), (2, 3)]))
    np.testing.assert_allclose(analytic.equilibria(pairs), analytic.equilibria(mixed), atol=1e-5)


def test_the_hardiest_component_sets_each_threshold_and_isolated_nodes_none():
    graph = nx.disjoint_union_all([nx.cycle_graph(3000), KARATE, nx.empty_graph(5)])
    assert analytic.thresholds(Params(network=graph)) == pytest.approx(
        (0.137747, 0.870562), abs=5e-7
    )


def test_isolated_nodes_keep_their_start():
    graph = nx.Graph([("a", "b"), ("b", "c")])
    graph.add_node("alone")
    params = Params(network=graph, audit_prob=0.9)
    nodes = analytic.evaders_by_node(params).set_index("node")["rho"]
    assert nodes.to_dict() == pytest.approx({"a": 0, "b": 0, "c": 0, "alone": 0.5}, abs=1e-9)
    assert [e.rho for e in analytic.equilibria(params) if e.stable] == pytest.approx([0.125])


def test_without_edges_nothing_moves():
    params = Params(network=nx.empty_graph(10), initial_evaders=0.3)
    assert analytic.thresholds(params) == (None, None)
    assert analytic.is_neutral(params)
    assert analytic.long_run(params) == (pytest.approx(0.3), 0.5, False)


def test_a_hub_whose_binomial_terms_underflow():
    k = 5000
    params = Params(network=nx.star_graph(k))

    def tempted(n, p):
        return stats.binom.cdf((3 * n - 1) // 8, n, p)

    assert tempted(k, 0.9) == 0
    payers = optimize.brentq(lambda p: p * p * k - tempted(k, p) * (1 - p), 0, 1)
    assert analytic.thresholds(params) == pytest.approx((payers, k**0.5 / (k**0.5 + 1)))
    system, n = Mmca(params, build_graph(params)), np.arange(1, k + 1)
    up, _ = system.rates(system.uniform(0.4), 0.38)
    assert up[0] == pytest.approx(stats.binom.pmf(n, k, 0.4) @ tempted(n, 0.38))


@pytest.mark.parametrize(
    "graph", [nx.path_graph(900), nx.watts_strogatz_graph(900, 4, 0.01, seed=1), nx.star_graph(9)]
)
def test_the_top_eigenvalue_of_a_crowded_spectrum(graph):
    matrix = nx.to_scipy_sparse_array(graph, dtype=float)
    expected = np.linalg.eigvalsh(matrix.toarray())[-1]
    assert top_eigenvalue(matrix) == pytest.approx(expected, abs=1e-6)


def test_the_branches_of_the_curve_meet_at_the_thresholds():
    params = Params(network=nx.complete_graph(4))
    curve = analytic.curve(params)
    tips = curve[curve["stable"]].groupby("branch")["audit_prob"].agg(["first", "last"])
    low, high = analytic.thresholds(params)
    assert tips.to_numpy().tolist() == [[0, low], [low, high], [high, 1]]


def test_the_simulation_on_a_scale_free_network_is_near():
    params = Params(network="barabasi_albert", seed=1)
    simulated = simulate(params, 200).history["rho"][50:].mean()
    assert analytic.long_run(params).rho == pytest.approx(simulated, abs=0.03)  # an approximation
