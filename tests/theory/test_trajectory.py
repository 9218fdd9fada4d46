"""Courses in time: changes of policy, both activations, and agreement with the simulation."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import special, stats
from scipy.integrate import BDF

from ptm_abm import Params, analytic, simulate
from ptm_abm.theory import course


def logistic(start, exponent):
    return special.expit(special.logit(start) + exponent)


def test_one_peer_is_logistic_at_any_times_in_any_order():
    times = np.r_[1e9, np.linspace(300, 0, 3001), 7, 7]
    found = analytic.trajectory(Params(n_peers=1, audit_prob=0.45, initial_evaders=0.01), times)
    assert found["t"].tolist() == times.tolist()
    np.testing.assert_allclose(found["rho"], logistic(0.01, 0.1 * times), atol=1e-7)


def test_a_slow_drift_is_not_taken_for_rest():
    found = analytic.trajectory(Params(n_peers=1, audit_prob=0.5 - 1e-8), [1e8])
    assert found["rho"][0] == pytest.approx(logistic(0.5, 2), abs=1e-5)


@pytest.mark.parametrize(("first", "then"), [(0.7, 0.3), (0.3, 0.7)])
def test_a_strategy_that_was_nearly_gone_returns_on_time(first, then):
    changes = [(45, {"audit_prob": then})]
    found = analytic.trajectory(Params(n_peers=1, audit_prob=first), [45, 90], changes=changes)
    assert found["p_a"].tolist() == [first, then]
    assert found["rho"][1] == pytest.approx(0.5, abs=1e-4)


def test_a_strategy_that_died_out_stays_so():
    found = analytic.trajectory(Params(audit_prob=1), [1e5], changes=[(60, {"audit_prob": 0})])
    assert found["rho"][0] == 0


@pytest.mark.parametrize("activation", ["uniform", "shuffle"])
@pytest.mark.parametrize(
    "values", [{}, {"income": [1, 1.1, 1.5, 3]}, {"network": "barabasi_albert"}]
)
def test_a_change_that_changes_nothing_keeps_the_whole_state(values, activation):
    params = Params(n_agents=50, seed=1, audit_feedback=0.5, activation=activation, **values)
    method, times = analytic.best_method(params), [0, 1, 2.5, 2.75, 9]
    changed = analytic.trajectory(params, times, method, [(2.5, {"tax_rate": 0.15})])
    np.testing.assert_allclose(changed, analytic.trajectory(params, times, method), atol=1e-5)


def test_changes_add_up_in_the_order_of_time():
    changes = [(300, {"fine_rate": 0.25}), (10, {"audit_prob": 0.6}), (999, {"audit_prob": 0})]
    found = analytic.trajectory(Params(), [900], changes=changes)
    expected = analytic.long_run(Params(audit_prob=0.6, fine_rate=0.25))
    assert found["rho"][0] == pytest.approx(expected.rho)


@pytest.mark.parametrize(
    "values",
    [
        {"audit_prob": 0.3, "audit_feedback": 1, "feedback_exponent": 0.5},
        {"n_peers": 6, "activation": "shuffle"},
        {"income": "lognormal", "n_peers": 3, "activation": "shuffle"},
        {"income": [0, 1, 1, 2, 9], "audit_feedback": 1, "feedback_base": "income"},
        {"income": "power_law", "audit_prob": 0.1},
    ],
)
def test_the_simulation_follows_the_best_theory(values):
    n = 200_000
    params = Params(n_agents=n, initial_evaders=0.9, seed=1, **values)
    history = simulate(params, 12).history
    theory = analytic.trajectory(params, history["t"], analytic.best_method(params))
    # ρ scatters by about 1/√N, as the restoring rate and the rate of switching are alike.
    np.testing.assert_allclose(theory, history[["t", "rho", "p_a"]], atol=4 / n**0.5)


def test_shuffling_changes_the_way_but_not_the_end():
    params = Params(n_peers=6, initial_evaders=0.9)
    uniform, shuffled = (
        analytic.trajectory(params.replace(activation=a), [1, 1e6])["rho"]
        for a in ("uniform", "shuffle")
    )
    assert abs(uniform[0] - shuffled[0]) > 0.02
    assert shuffled[1] == pytest.approx(uniform[1], abs=1e-7)


def test_the_start_is_a_whole_number_of_citizens():
    params = Params(n_agents=5)
    assert analytic.trajectory(params, [0])["rho"][0] == simulate(params, 0).history["rho"][0]


def test_a_course_that_has_not_settled_gives_no_number(monkeypatch):
    monkeypatch.setattr(course, "_EXPLICIT_HORIZON", 64)
    params = Params(n_peers=1, audit_prob=0.499, activation="shuffle")
    with pytest.raises(analytic.ConvergenceError, match="not settled"):
        analytic.trajectory(params, [1e6])


def test_threads_get_what_one_thread_gets():
    cases = [Params(income=stats.binom(4, 0.5), audit_prob=p) for p in (0.2, 0.6)]
    cases += [Params(network="barabasi_albert", n_agents=60, seed=seed) for seed in (1, 2)]

    def solve(params):
        return analytic.trajectory(params, [3, 20], analytic.best_method(params))["rho"].tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, cases)) == list(map(solve, cases))


def test_the_stiff_solver_does_not_mind_what_was_in_its_memory(monkeypatch):
    asked = Params(income="power_law", fine_rate=0.7), [10, 1000], "income_resolved"
    usual, start, soiled = analytic.trajectory(*asked), BDF.__init__, []

    def start_soiled(self, *args, **kwargs):
        start(self, *args, **kwargs)
        if hasattr(self, "D"):  # which is private
            self.D[2:].view(np.uint64)[:] = 0x7FF0_0000_0000_0001  # a NaN that signals
        soiled.append(self)

    monkeypatch.setattr(BDF, "__init__", start_soiled)
    assert analytic.trajectory(*asked).equals(usual)
    assert soiled
