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


def revenue(policy: Any, p_a: Any, evading: Any) -> Any:
    """Expected taxes and fines as a share of the base, of which `evading` is evaded on."""
    return policy.tax * (1 - evading) + policy.fine * evading * p_a


def next_audit_prob(policy: Any, p_a: float, evading: float, curved: bool) -> float:
    """Return p_a after one more update. `curved` says that the exponent is not 1."""
    funds = revenue(policy, p_a, evading)
    if curved:
        funds = funds**policy.exponent
    return policy.baseline + policy.gain * funds
