"""The finite chain, against a chain of enumerated rates solved in exact fractions."""

import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptm_abm import Params, analytic


def exact(n, z, tax, fine, p, start):
    """Eliminate the states one by one, from 1 upwards; the rates are in percent."""
    p = Fraction(p, 100)

    def met(others, count):
        ways = math.comb(others, count) * math.comb(n - 1 - others, z - count)
        return Fraction(ways, math.comb(n - 1, z))

    def tempted(r):
        few = (m for m in range(r + 1) if m * fine < r * tax)
        return sum(math.comb(r, m) * p**m * (1 - p) ** (r - m) for m in few)

    onward, waits = [Fraction(0)], [Fraction(0)]  # from k: to reach k + 1 before 0, and how long
    for k in range(1, n):
        up = (n - k) * sum(met(k, r) * tempted(r) for r in range(1, z + 1))
        down = k * p * (fine > tax) * (1 - met(n - k, 0))
        leave = up + down * (1 - onward[-1])
        onward.append(up / leave)
        waits.append((1 + down * waits[-1]) / leave)
    probability, time = 1, 0
    for k in range(n - 1, start - 1, -1):
        probability, time = onward[k] * probability, waits[k] + onward[k] * time
    return probability, time


def test_reference_values():
    found = analytic.fixation(Params(n_agents=20))
    assert found.probability == pytest.approx(0.0186277, abs=5e-8)
    assert found.mean_time == pytest.approx(95.3666, abs=5e-5)


@settings(max_examples=60)
@given(
    st.integers(6, 25),
    st.integers(1, 5),
    st.sampled_from([(15, 40), (15, 20), (10, 30), (30, 10), (0, 40), (15, 100)]),
    st.sampled_from([5, 50, 100]),
    st.integers(1, 5),
)
def test_small_chains(n, z, rates, p, start):
    tax, fine = rates
    shares = {"tax_rate": tax / 100, "fine_rate": fine / 100, "audit_prob": p / 100}
    found = analytic.fixation(Params(n_agents=n, n_peers=z, initial_evaders=start / n, **shares))
    expected = tuple(map(float, exact(n, z, tax, fine, p, start)))
    assert (found.probability, found.mean_time) == pytest.approx(expected, rel=1e-9, abs=0)


def test_long_times_keep_their_digits():
    expected = tuple(map(float, exact(300, 2, 15, 40, 50, 150)))
    found = analytic.fixation(Params(n_agents=300))
    assert expected[1] > 1e18
    assert (found.probability, found.mean_time) == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_time_past_the_largest_float_keeps_its_logarithm():
    """The logarithm grows in proportion to N, but for a term in log N."""
    small, middle, large = (
        analytic.fixation(Params(n_agents=n, n_peers=4)) for n in (5000, 10_000, 20_000)
    )
    assert small.mean_time == math.inf
    logs = [found.log10_mean_time for found in (small, middle, large)]
    assert logs[2] - logs[1] == pytest.approx(2 * (logs[1] - logs[0]), abs=0.3)


def test_a_fair_walk_of_5000():
    found = analytic.fixation(Params(n_peers=1, initial_evaders=0.2))
    assert found.probability == pytest.approx(0.2, rel=1e-9)
    assert found.mean_time == pytest.approx(
        -1e4 * (0.2 * math.log(0.2) + 0.8 * math.log(0.8)), rel=1e-3
    )


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"initial_evaders": 1}, (1, 0)),
        ({"initial_evaders": 1e-5}, (0, 0)),
        ({"tax_rate": 0, "audit_prob": 0}, (0, math.inf)),
    ],
)
def test_chains_that_never_move(values, expected):
    found = analytic.fixation(Params(**values))
    assert (found.probability, found.mean_time) == expected
