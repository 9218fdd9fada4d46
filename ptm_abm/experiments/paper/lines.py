"""The paper's own theory for Figures 2, 4 and 6: lines of equilibria, and thresholds."""

from itertools import pairwise
from typing import Any

import numpy as np

from ptm_abm import analytic
from ptm_abm.params import Params
from ptm_abm.theory.branches import branches

_ENDS = {"payers_extinct": -1, "evaders_extinct": 0}  # their places among the equilibria
_HALVINGS = 8
_TINY = 1e-6


def against_audits(params: Params) -> dict[str, Any]:
    """Return the thresholds and, when well mixed, the mean field's equilibria."""
    found = analytic.thresholds(params)._asdict().items()
    marks = [{"threshold": name, "audit_prob": at} for name, at in found if at is not None]
    return {"lines": analytic.curve(params) if params.well_mixed else None, "thresholds": marks}


def against_fines(params: Params, count: int) -> dict[str, Any]:
    """Return the equilibria for fines above the tax, and where an end changes its stability."""
    found: dict[float, list[analytic.Equilibrium]] = {}

    def at(fine: float) -> list[analytic.Equilibrium]:
        if fine not in found:
            found[fine] = analytic.equilibria(params.replace(fine_rate=fine))
        return found[fine]

    # With equal incomes and two peers the rule changes abruptly at P = 2T.
    jump = 2 * params.tax_rate
    fines = np.union1d(np.linspace(0.2, 1, count).round(9), [jump - _TINY, jump]).tolist()
    marks = []
    for name, end in _ENDS.items():
        for low, high in pairwise(fines):
            if at(low)[end].stable != at(high)[end].stable:
                for _ in range(_HALVINGS):
                    middle = (low + high) / 2
                    same = at(middle)[end].stable == at(low)[end].stable
                    low, high = (middle, high) if same else (low, middle)
                marks.append({"threshold": name, "fine_rate": round((low + high) / 2, 4)})

    lines = branches((fine, found[fine], False) for fine in sorted(found))
    lines = lines.rename(columns={"audit_prob": "fine_rate"})
    if params.income_kind == "equal" and params.n_peers == 2:
        beyond = (lines["fine_rate"] >= jump) & ~lines["rho"].isin([0, 1])
        lines.loc[beyond, "branch"] += lines["branch"].max() + 1
    return {"lines": lines, "thresholds": marks}
