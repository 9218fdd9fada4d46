"""The least value that ends evasion, against long simulations and an exact jump."""

import math

import numpy as np
import pytest
from scipy.stats import chi2

from ptm_abm.experiments.studies.threshold import Evidence, _rise


@pytest.mark.long
def test_the_threshold_is_that_of_long_simulations(ask):
    """A hundred runs a point give 0.660 ± 0.003."""
    result = ask("threshold", n=5000, steps=1000, vary={"audit_prob": [0.64, 0.7]}, replicates=10)
    name, value, low, high = result.table.iloc[0]
    assert name == "audit_prob"
    assert low - 0.006 < 0.660 < high + 0.006
    assert low <= value <= high < low + 0.03
    assert "The paper's threshold is 0.667" in str(result)


def test_a_small_world_needs_far_less_than_the_papers_threshold(ask):
    result = ask("threshold", steps=200, fixed={"network": "watts_strogatz"}, replicates=10)
    assert result.details["paper"] == pytest.approx(0.80, abs=0.01)
    assert result.table["high"][0] < 0.7


def test_a_jump_is_found_where_the_fine_passes_the_tax(ask):
    result = ask("threshold", n=50, fixed={"audit_prob": 1}, vary={"fine_rate": [0, 1]})
    _, _, low, high = result.table.iloc[0]
    assert low <= 0.15 < high < 0.151
    assert "paper" not in str(result)


def test_at_one_value_the_test_is_the_binomial_likelihood_ratio():
    evidence = Evidence.of(np.zeros(100), np.arange(100) < 90, 0.95)
    ratio = 2 * (90 * np.log(0.9 / 0.95) + 10 * np.log(0.1 / 0.05))
    assert list(evidence.ratio) == pytest.approx([ratio, 0])
    assert ratio > chi2.ppf(0.95, 1)
    assert evidence.interval() == (0, np.inf)


def test_it_says_when_no_value_is_enough(ask):
    result = ask("threshold", vary={"audit_prob": [0, 0.4]})
    assert result.table[["value", "low", "high"]].isna().all(axis=None)
    assert "No value of audit_prob from 0 to 0.4 is enough" in str(result)


def test_it_says_when_more_is_not_better(ask):
    result = ask("threshold", n=50, fixed={"audit_prob": 1}, vary={"tax_rate": [0, 1]})
    assert result.table["value"][0] == 0
    assert "already enough" in str(result)
    assert "More is not better" in str(result)


def test_too_few_runs_leave_the_interval_open(ask):
    result = ask("threshold", n=20, steps=10, replicates=2, ended=0.999)
    assert result.table["high"][0] == np.inf


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.long
def test_a_value_whose_runs_all_end_is_not_overruled_by_worse_ones_above(ask, seed):
    spec = {"fixed": {"audit_prob": 0.66}, "vary": {"n_peers": [1, 8]}, "replicates": 20}
    result = ask("threshold", n=100, steps=40, seed=seed, **spec)
    assert list(result.table.iloc[0][["value", "low"]]) == [1, 1]
    assert "More is not better" in str(result)


def test_the_estimate_is_where_the_runs_begin_to_end_and_not_the_middle_of_the_interval():
    values = np.r_[np.repeat([0.7, 0.74], 8), np.linspace(0.746, 0.8, 50)]
    evidence = Evidence.of(values, values > 0.745, 0.95)
    assert 0.746 <= evidence.likeliest() < 0.75
    assert evidence.interval()[1] > 0.78


def test_the_test_for_a_fall_takes_ties():
    first, second = np.zeros(8), np.r_[0, np.ones(7)]
    assert _rise(first, second) == pytest.approx(9 / math.comb(16, 8))
