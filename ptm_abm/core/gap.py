"""The tax gap as an office can know it: from the declarations, and a year's random audits."""

import math

from ptm_abm.core.accounts import Floats


def estimate_gap(hidden: Floats, evaded: Floats, declared: Floats) -> tuple[float, float, float]:
    """Return the evaded tax as a share of all income, and the ends of its 95% interval.

    `hidden` and `evaded` are of those audited, and `declared` of everybody. It is the ratio
    estimator of survey sampling, with Student's interval for its linearised error.
    """
    from scipy.special import stdtrit

    n, everybody = len(hidden), len(declared)
    if not n or not (mean_income := declared.mean() + hidden.mean()):
        return math.nan, math.nan, math.nan
    gap = float(evaded.mean() / mean_income)
    if n < everybody and (n < 2 or not evaded.any()):  # nothing shows how far off it may be
        return gap, math.nan, math.nan
    spread = (evaded - gap * hidden).std(ddof=1) / mean_income
    margin = float(stdtrit(n - 1, 0.975) * spread * math.sqrt(1 / n - 1 / everybody))
    return gap, max(gap - margin, 0.0), gap + margin
