"""The policy as plain numbers, and the audit feedback that both engines follow."""

from typing import Any, NamedTuple

from ptm_abm.params import Params


class Policy(NamedTuple):
    tax: float
    fine: float
    baseline: float
    gain: float
    """(1 - baseline) * β"""
    exponent: float
    by_income: bool

    @classmethod
    def of(cls, params: Params) -> "Policy":
        return cls(
            params.tax_rate,
            params.fine_rate,
            params.audit_prob,
            (1 - params.audit_prob) * params.audit_feedback,
            params.feedback_exponent,
            params.feedback_base == "income",
        )


def next_audit_prob(policy: Any, p_a: float, evading: float, base: float, curved: bool) -> float:
    """Return p_a after one more update, when `evading` out of `base` (heads or income) evades.

    `curved` says that the exponent is not 1. The terms are so grouped that the kernel has no
    division to do at each update, and little that waits for the last p_a.
    """
    tax, fine = policy.tax / base, policy.fine / base
    if curved:
        revenue = tax * (base - evading) + fine * evading * p_a
        return min(policy.baseline + policy.gain * revenue**policy.exponent, 1.0)
    from_taxes = policy.baseline + policy.gain * tax * (base - evading)
    return min(from_taxes + policy.gain * fine * evading * p_a, 1.0)
