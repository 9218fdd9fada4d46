"""Checks the times, shares and changes of policy that a user gives."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ptm_abm.errors import InputError, brief, did_you_mean
from ptm_abm.params import POLICY_FIELDS, Params
from ptm_abm.theory.results import Floats

MAX_TIME = 1e12


def policies_from(
    params: Params, changes: Iterable[tuple[float, Mapping[str, Any]]]
) -> list[tuple[float, Params]]:
    """Check the changes, and return the parameters from each time on."""
    try:
        pairs = [(float(when), dict(values)) for when, values in changes]
    except (TypeError, ValueError):
        raise InputError(
            f"changes={brief(changes)} must be pairs such as [(50, {{'audit_prob': 0.7}})]."
        ) from None
    numbers("the times of changes", [when for when, _ in pairs], MAX_TIME)
    policies = {}
    for when, values in sorted(pairs, key=lambda pair: pair[0]):
        if fixed := [name for name in values if name not in POLICY_FIELDS]:
            raise InputError(
                f"{fixed[0]} cannot change in mid-run; only {', '.join(POLICY_FIELDS)} can."
                + did_you_mean(fixed[0], POLICY_FIELDS)
            )
        policies[when] = params = params.replace(**values)
    return list(policies.items())


def numbers(name: str, given: Any, highest: float) -> Floats:
    try:
        values = np.atleast_1d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if values.ndim != 1 or not ((values >= 0) & (values <= highest)).all():
        raise InputError(f"{name} must be numbers from 0 to {highest:g}, not {brief(given)}.")
    return values
