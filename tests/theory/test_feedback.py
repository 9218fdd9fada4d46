"""Audit feedback: equilibria, critical values and the fixed point of the rule."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptm_abm import Params, analytic
from ptm_abm.theory.audits import sustained


def funded(**values):
    return Params(audit_feedback=1, **values)


@pytest.mark.parametrize(
    ("z", "fine", "baseline", "power", "interior", "stable"),
    [
        (1, 0.8, 0.3, 1, (0.54286, 0.5), True),
        (1, 0.2, 0.43, 1, (0.54386, 0.5), False),
        (2, 0.4, 0.3, 1, (0.61685, 0.41126), True),
        (2, 0.4, 0.2, 0.5, (0.32779, 0.53019), True),
        (2, 0.4, 0.4, 2, (0.60672, 0.41532), True),
    ],
)
def test_reference_equilibria(z, fine, baseline, power, interior, stable):
    params = funded(n_peers=z, fine_rate=fine, audit_prob=baseline, feedback_exponent=power)
    found = analytic.equilibria(params)
    assert found[1][:2] == pytest.approx(interior, abs=5e-6)
    assert [e.stable for e in found] == [not stable, stable, not stable]


@pytest.mark.parametrize(("start", "outcome"), [(0.54, 0), (0.55, 1)])
def test_a_bistable_outcome_depends_on_the_start(start, outcome):
    params = funded(n_peers=1, fine_rate=0.2, audit_prob=0.43, initial_evaders=start)
    assert analytic.long_run(params).rho == outcome
    assert analytic.trajectory(params, [1e6])["rho"][0] == pytest.approx(outcome, abs=1e-9)


@pytest.mark.parametrize(("z", "printed"), [(1, 0.412), (2, 0.608)])
def test_the_papers_critical_baselines(z, printed):
    assert round(analytic.thresholds(funded(n_peers=z)).evaders_extinct, 3) == printed


@pytest.mark.parametrize("power", [0.8, 1, 3])
def test_the_ends_change_stability_at_the_thresholds(power):
    params = funded(feedback_exponent=power)
    for end, threshold, side in zip((-1, 0), analytic.thresholds(params), (-1, 1), strict=True):
        for step in (-1e-6, 1e-6):
            found = analytic.equilibria(params.replace(audit_prob=threshold + step))
            assert found[end].stable == (step * side > 0)


def test_the_ends_change_stability_at_the_critical_tax_and_fine():
    params = funded(n_peers=1, fine_rate=0.2, audit_prob=0.43, feedback_exponent=0.9)
    tax, fine = analytic.critical_rates(params)
    for step in (-1e-6, 1e-6):
        assert analytic.equilibria(params.replace(tax_rate=tax + step))[0].stable == (step > 0)
        assert analytic.equilibria(params.replace(fine_rate=fine + step))[-1].stable == (step < 0)
    assert analytic.critical_rates(Params()) == (None, None)


def test_a_missing_threshold_is_told_apart_by_the_invasion_rate():
    always, never = funded(tax_rate=0.7, fine_rate=0.9), Params(fine_rate=0.1)
    for params, dies in ((always, True), (never, False)):
        assert analytic.thresholds(params).evaders_extinct is None
        assert (analytic.invasion_rates(params).evaders < 0) == dies


@settings(max_examples=60)
@given(*[st.sampled_from([0, 0.15, 0.5, 0.9, 1])] * 5, st.sampled_from([0.1, 0.5, 1, 2, 100]))
def test_the_sustained_probability_is_where_the_rule_leads(tax, fine, base, beta, rho, power):
    params = Params(
        tax_rate=tax, fine_rate=fine, audit_prob=base, audit_feedback=beta, feedback_exponent=power
    )

    def rule(p):
        return base + (1 - base) * beta * (tax * (1 - rho) + fine * p * rho) ** power

    p = base
    for _ in range(20_000):
        p, before = rule(p), p
        if p == before:
            break
    assert sustained(params, 1 - rho) == pytest.approx(p, abs=2e-4)  # a double root is slow


def test_the_last_payers_fund_audits_that_none_could_start():
    params = funded(audit_prob=0, feedback_exponent=0.5)
    assert analytic.equilibria(params)[-1].p_a == pytest.approx(0.4)
    nobody_pays = params.replace(initial_evaders=1)
    assert analytic.trajectory(nobody_pays, [5]).to_numpy().tolist() == [[5, 1, 0]]


@settings(max_examples=40)
@given(
    st.integers(1, 6),
    st.floats(0.02, 0.6),
    st.floats(0.02, 1),
    st.floats(0, 0.9),
    st.sampled_from([0.3, 1, 4]),
)
def test_the_drift_changes_sign_at_the_equilibria_and_nowhere_else(z, tax, fine, base, power):
    params = funded(
        n_peers=z, tax_rate=tax, fine_rate=fine, audit_prob=base, feedback_exponent=power
    )
    found, rho = analytic.equilibria(params), np.linspace(0, 1, 2001)[1:-1]
    next_above = np.searchsorted([e.rho for e in found], rho)
    drift = analytic.drift(params, rho)
    rising = np.array([e.stable for e in found])[next_above]
    assert (rising == (drift > 0))[drift != 0].all()


def test_two_equilibria_about_to_merge_are_both_found():
    """With strong feedback the curve folds back; bisect for the fold, where they come close."""
    params = funded(tax_rate=0.6, fine_rate=0.78)
    four, two = 0.1, 0.0
    for _ in range(30):
        middle = (four + two) / 2
        if len(analytic.equilibria(params.replace(audit_prob=middle))) == 4:
            four = middle
        else:
            two = middle
    _, one, other, _ = analytic.equilibria(params.replace(audit_prob=four))
    assert 0 < other.rho - one.rho < 1e-3
