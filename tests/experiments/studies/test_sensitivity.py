"""Sobol indices against those of the closed form, and of a function with a known noise."""

import numpy as np
import pytest

from ptm_abm import TaxAgent, parameter
from ptm_abm.experiments.studies.sensitivity import design, shares


def test_the_indices_of_revenue_are_those_of_the_closed_form(ask):
    vary = {"audit_prob": [0.35, 0.6], "tax_rate": [0.1, 0.2], "fine_rate": [0.4, 0.8]}
    result = ask("sensitivity", n=2000, steps=100, vary=vary, measure="revenue", samples=64)
    table = result.table
    for kind, known in (("first_order", [0.060, 0.259, 0.615]), ("total", [0.126, 0.287, 0.653])):
        width = table[f"{kind}_high"] - table[f"{kind}_low"]
        assert (abs(table[kind] - known) < width).all()
        assert (width < 0.15).all()
    assert 0 < result.details["chance"] < 0.01


@pytest.mark.parametrize("replicates", [1, 4])
def test_chance_is_not_put_down_to_a_parameter(replicates):
    rng = np.random.default_rng(0)
    places = design(2, 2048, rng)
    values = (places[..., :1] > 0.5) + rng.normal(0, 0.5, (5, 2048, replicates))
    first, total = shares(places, values, rng)
    for (value, low, high), known in zip([*first[:2], *total], [0.5, 0, 0.5, 0, 0.5], strict=True):
        assert abs(value - known) <= high - low < 0.15


def test_whole_numbers_and_a_users_own_parameters_and_reporter(ask):
    class Own(TaxAgent):
        count = parameter(1, 1, 9, "Whole.")
        years = 2
        share = 0
        reports = ("score",)

        @property
        def score(self):
            return len(range(self.count)) + len(range(self.years))

    vary = {"count": [1, 4], "years": [1, 2], "share": [0, 1], "mean_degree": [2, 6]}
    spec = {"agent_class": Own, "fixed": {"network": "watts_strogatz"}, "measure": "mean_score"}
    result = ask("sensitivity", n=10, steps=1, vary=vary, samples=32, **spec)
    runs, table = result.runs, result.table
    assert set(runs["count"]) == {1, 2, 3, 4}
    assert set(runs["mean_degree"]) == {2, 4, 6}
    assert runs["share"].nunique() > 30
    width = table["total_high"] - table["total_low"]
    assert (abs(table["total"] - [5 / 6, 1 / 6, 0, 0]) <= width + 1e-9).all()
    assert "years takes whole numbers only" in str(result)


def test_a_measure_that_never_moves_has_no_indices(ask):
    result = ask("sensitivity", steps=1, vary={"tax_rate": [0, 1]}, measure="p_a", samples=16)
    assert result.table["total"].isna().all()
    assert "0.5 in every run" in str(result)


def test_no_share_alone_is_above_its_total():
    rng = np.random.default_rng(0)
    places = design(6, 64, rng)
    first, total = shares(places, places[..., :1] + rng.normal(0, 0.2, (9, 64, 1)), rng)
    assert (first[:-1, 0] <= total[:-1, 0]).all()
    assert (first[:-1] == total[:-1]).all(axis=1).any()  # so some had crossed
