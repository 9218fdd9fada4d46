"""The mean field against reference values, the paper's closed forms and the rule itself."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

from ptm_abm import Params, analytic, strictly_above

ROUND_RATES = st.sampled_from([0, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 1])


def enumerated_drift(params, incomes, rho):
    """Apply the rule to every citizen, set of peers and outcome of the audits."""
    tax, fine, p = params.tax_rate, params.fine_rate, params.audit_prob
    roles = [(False, 1 - tax, 1 - rho), (True, 1 - fine, rho * p), (True, 1, rho * (1 - p))]
    people = [(e, c * kept, w / len(incomes)) for c in incomes for e, kept, w in roles]
    total = 0
    for peers in itertools.product(people, repeat=params.n_peers):
        chance = math.prod(w for _, _, w in peers)
        for evades, mine, weight in people:
            rivals = [net for e, net, _ in peers if e != evades]
            if rivals and strictly_above(sum(rivals) / len(rivals), mine):
                total += (-1 if evades else 1) * chance * weight
    return total


@settings(max_examples=60)
@given(
    st.lists(st.sampled_from([0, 1, 1, 2, 3, 4, 17]), min_size=1, max_size=3).filter(any),
    st.integers(1, 3),
    ROUND_RATES,
    ROUND_RATES,
    ROUND_RATES,
)
@example([1], 4, 0.15, 0.2, 0.6)
@example([1], 3, 0.1, 0.3, 0.5)
def test_drift_is_the_rule_enumerated(incomes, z, tax, fine, p):
    params = Params(
        income=incomes, n_agents=99, n_peers=z, tax_rate=tax, fine_rate=fine, audit_prob=p
    )
    expected = enumerated_drift(params, incomes, 0.3)
    assert analytic.drift(params, 0.3) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("z", "tax", "fine", "payers_extinct", "rho"),
    [
        (2, 0.15, 0.25, 0.41421, 0.66667),
        (2, 0.15, 0.3, 0.26795, 0.4),
        (3, 0.15, 0.4, 0.27255, 0.40933),
        (3, 0.1, 0.3, None, 0.38371),
        (4, 0.15, 0.4, 0.20346, 0.41799),
        (4, 0.15, 0.6, 0.13802, 0.36641),
        (10, 0.15, 0.4, 0.09877, 0.39438),
    ],
)
def test_equal_incomes(z, tax, fine, payers_extinct, rho):
    params = Params(n_peers=z, tax_rate=tax, fine_rate=fine)
    assert analytic.equilibria(params) == [
        (0, 0.5, False),
        (pytest.approx(rho, abs=5e-6), 0.5, True),
        (1, 0.5, False),
    ]
    found = analytic.thresholds(params)
    assert found.evaders_extinct == pytest.approx(z / (z + 1))
    assert payers_extinct is None or found.payers_extinct == pytest.approx(payers_extinct, abs=5e-6)


@pytest.mark.parametrize(("fine", "sign"), [(0.25, -1), (0.3, 1), (0.9, 1)])
def test_curve_is_the_closed_form_for_two_peers(fine, sign):
    curve = analytic.curve(Params(fine_rate=fine))
    stable = curve[curve["stable"]]
    p = stable["audit_prob"]
    assert len(stable) == 105
    expected = ((2 - 3 * p) / (1 + sign * p * (1 - p))).clip(0, 1)
    np.testing.assert_allclose(stable["rho"], expected, atol=1e-10)
    assert curve["branch"].nunique() == 5
    assert (curve.groupby("branch")["stable"].nunique() == 1).all()


def test_one_peer_jumps_through_a_drift_that_vanishes():
    params = Params(n_peers=1, initial_evaders=0.3)
    assert analytic.thresholds(params) == pytest.approx((0.5, 0.5))
    assert analytic.is_neutral(params)
    assert analytic.equilibria(params) == [(0, 0.5, False), (1, 0.5, False)]
    assert analytic.long_run(params) == (0.3, 0.5, False)
    assert analytic.long_run(params.replace(audit_prob=0.499999)).rho == 1
    assert analytic.long_run(params.replace(audit_prob=0.500001)).rho == 0
    upright = analytic.curve(params).query("audit_prob == 0.5")
    assert (upright["rho"].tolist(), upright["branch"].nunique()) == ([0, 1], 1)


@pytest.mark.parametrize(
    ("tax", "fine", "expected", "outcome"),
    [(0.3, 0.1, (None, None), 1), (0.3, 0.3, (1, None), 1), (0, 0.4, (None, 0), 0)],
)
def test_fines_that_do_not_hurt_and_taxes_that_do_not_tempt(tax, fine, expected, outcome):
    params = Params(tax_rate=tax, fine_rate=fine)
    assert analytic.thresholds(params) == expected
    assert analytic.long_run(params) == (outcome, 0.5, True)


@pytest.mark.parametrize(("z", "p", "rho"), [(2, 2 / 3, 0), (4, 0.8, 0), (2, 2 - 3**0.5, 1)])
def test_at_a_threshold_there_is_no_second_copy_of_the_end(z, p, rho):
    found = analytic.equilibria(Params(n_peers=z, audit_prob=p))
    assert [(e.rho, e.stable) for e in found] == [(0, rho == 0), (1, rho == 1)]


def test_many_peers_balance_the_papers_sums():
    z, p = 3000, 0.38
    rho = analytic.long_run(Params(n_peers=z, audit_prob=p)).rho
    n = np.arange(1, z + 1)
    tempted = stats.binom.pmf(n, z, rho) @ stats.binom.cdf((3 * n - 1) // 8, n, p)
    assert 0 < rho < 1
    assert (1 - rho) * tempted == pytest.approx(rho * p * (1 - rho**z), rel=1e-9)


def appendix_transition(tax, fine, kappa=1.6, low=1, high=100):
    a = 1 - kappa
    lo, hi = low**a, high**a

    def piece(ratio):
        r = ratio**a
        first = (r**2 * hi**2 - lo**2) / (2 * r) + hi**2 * (1 - r) - hi * (hi - lo)
        second = r * (hi**2 - lo**2 / r**2) / 2 + lo**2 * (1 / r - 1) - lo * (hi - lo)
        return first - second + (hi - lo) ** 2

    return 1 / (1 + piece((1 - fine) / (1 - tax)) / piece(1 - tax))


@pytest.mark.parametrize(
    ("tax", "fine", "reference"),
    [
        (0.15, 0.2, 0.72224),
        (0.15, 0.2775, 0.5),
        (0.15, 0.4, 0.33016),
        (0.15, 0.8, 0.13862),
        (0.001, 0.003, 0.33311),
    ],
)
def test_one_peer_on_a_power_law_is_the_appendix_formula(tax, fine, reference):
    expected = appendix_transition(tax, fine)
    assert expected == pytest.approx(reference, abs=5e-4)
    params = Params(income="power_law", n_peers=1, tax_rate=tax, fine_rate=fine)
    assert analytic.thresholds(params) == pytest.approx((expected, expected), abs=1e-5)


def nine_integrals(law, tax, fine, p):
    """The paper's ρ* for two peers, with p² in the ninth, by the midpoint rule on quantiles."""
    c = law.ppf((np.arange(700) + 0.5) / 700)
    t, f, q = 1 - tax, 1 - fine, 1 - p

    def one(factor):
        return law.sf(factor * c).mean()

    def two(factor, scale=1):
        return law.sf((2 * factor * c[:, None] - c) / scale).mean()

    first = p * two(f / t) + q * two(1 / t) - 2 * q * one(t) - 2 * p * one(t / f)
    rest = -2 * p * one(f / t) - 2 * q * one(1 / t) + q**2 * two(t) + 2 * p * q * two(t, f)
    return first / (first + rest + p**2 * two(t / f))


@pytest.mark.parametrize(
    ("values", "law"),
    [
        ({"income": "power_law"}, stats.truncpareto(0.6, 100)),
        ({"income": "power_law", "income_exponent": 1}, stats.loguniform(1, 100)),
        ({"income": "lognormal"}, stats.lognorm(0.8)),
        ({"income": stats.pareto(0.7)}, stats.pareto(0.7)),
    ],
)
def test_two_peers_are_the_nine_integrals(values, law):
    rho = analytic.long_run(Params(audit_prob=0.7, **values)).rho
    assert rho == pytest.approx(nine_integrals(law, 0.15, 0.4, 0.7), abs=1e-4)


def test_power_law_reference_values():
    params = Params(income="power_law")
    for z, expected in {2: (0.6297, 0.4056, 0.2929), 3: (0.5691, 0.4504, 0.3892)}.items():
        curve = analytic.curve(params.replace(n_peers=z), [0.1, 0.5, 0.7])
        assert curve["rho"][curve["stable"]].tolist() == pytest.approx(expected, abs=5e-4)
    assert analytic.thresholds(params) == (None, None)
    for fine, expected in {0.6: 0.7594, 0.7: 0.6233, 0.8: 0.5177}.items():
        found = analytic.thresholds(params.replace(fine_rate=fine))
        assert found.evaders_extinct == pytest.approx(expected, abs=5e-4)


def test_many_peers_with_exponential_incomes_follow_their_laplace_transform():
    """A mean of n beats an exponential income unless that outlasts it, which has a product form."""
    z, p, rho, t, f = 37, 0.3, 0.45, 0.85, 0.6
    n = np.arange(1, z + 1)
    up = 1 - (p / (1 + f / (n * t)) + (1 - p) / (1 + 1 / (n * t))) ** n
    down = 1 - p * (1 + t / (n * f)) ** -n - (1 - p) * (1 + t / n) ** -n
    gain, loss = stats.binom.pmf(n, z, rho) @ up, stats.binom.pmf(n, z, 1 - rho) @ down
    found = analytic.drift(Params(income=stats.expon(), n_peers=z, audit_prob=p), rho)
    assert found == pytest.approx((1 - rho) * gain - rho * loss, abs=5e-5)


def test_a_long_list_with_zeros_and_a_heap_of_ties():
    """Every mean of two is counted, for more distinct incomes than the grids have nodes."""
    incomes = np.r_[np.zeros(100), np.full(400, 10.0), np.geomspace(1, 90, 600)]
    values, counts = np.unique(incomes, return_counts=True)
    w = counts / counts.sum()

    def beat(theirs, weights, mine):
        bars, upto = mine * (1 + 1e-9), np.append(0, w.cumsum())
        one = weights @ upto[np.searchsorted(bars, theirs)]
        two = weights @ upto[np.searchsorted(bars, np.add.outer(theirs, theirs) / 2)] @ weights
        return one / 2 + two / 4

    up = beat(np.r_[values, 0.7 * values], np.r_[w, w] / 2, 0.85 * values)
    down = (beat(0.85 * values, w, values) + beat(0.85 * values, w, 0.7 * values)) / 2
    found = analytic.drift(Params(income=incomes, fine_rate=0.3), 0.5)
    assert found == pytest.approx((up - down) / 2, abs=5e-5)


@pytest.mark.parametrize(
    ("law", "numbers"),
    [
        (stats.binom(3, 0.5), [0, 1, 1, 1, 2, 2, 2, 3]),
        (stats.rv_discrete(values=([0, 1.5], [0.25, 0.75]))(loc=2), [2, 3.5, 3.5, 3.5]),
    ],
)
def test_a_discrete_distribution_is_its_list(law, numbers):
    found, expected = (analytic.drift(Params(income=i, tax_rate=0), 0.4) for i in (law, numbers))
    assert found == pytest.approx(expected, abs=1e-12)


def test_a_heavy_discrete_tail_is_not_cut_off():
    law, k = stats.zipf(1.6), np.arange(1.0, 2e5)

    def beats(ratio):  # what is left out, both incomes above 1e5, is below 1e-6
        return law.pmf(k) @ (special.zeta(1.6, np.floor(k * ratio + 1e-9) + 1) / special.zeta(1.6))

    expected = (beats(0.85) + beats(0.85 / 0.6) - beats(1 / 0.85) - beats(0.6 / 0.85)) / 8
    assert analytic.drift(Params(income=law, n_peers=1), 0.5) == pytest.approx(expected, abs=1e-5)


def test_distributions_with_the_same_percentiles_are_kept_apart():
    one, other = (analytic.drift(Params(income=stats.bernoulli(p)), 0.3) for p in (0.502, 0.508))
    assert abs(one - other) > 1e-5


def test_trajectory_takes_the_time_that_the_drift_implies():
    params = Params(n_peers=3, initial_evaders=0.9)
    time, _ = integrate.quad(lambda rho: 1 / analytic.drift(params, rho), 0.9, 0.5)
    assert analytic.trajectory(params, [time])["rho"][0] == pytest.approx(0.5, abs=1e-7)


def test_incomes_down_to_the_end_of_floating_point():
    """For one peer the transition depends on the law of c / c′ alone, here a beta prime."""
    beats = stats.betaprime(0.02, 0.02).sf
    lucky, caught = beats(0.85) - beats(1 / 0.85), beats(0.6 / 0.85) - beats(0.85 / 0.6)
    found = analytic.thresholds(Params(income=stats.gamma(0.02), n_peers=1))
    assert found.evaders_extinct == pytest.approx(lucky / (lucky + caught), abs=5e-4)
