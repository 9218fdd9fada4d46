"""The theory that is set beside a point's runs: the same start, averaged over the same window."""

import math
from typing import Any

import numpy as np

from ptm_abm import analytic
from ptm_abm.core.networks import build_graph
from ptm_abm.params import GENERATED_NETWORKS, Params

_MOST_EDGES = 100_000  # past this, the MMCA takes far longer than the runs
_ENOUGH_NODES = 5000
_MOST_TIMES = 101


def networks_needed(params: Params, replicates: int) -> int:
    """Return for how many replicates the theory is solved: each has its own generated network.

    Large networks are all but alike, so the first few stand for the rest.
    """
    if params.network_kind not in GENERATED_NETWORKS or analytic.best_method(params) is None:
        return 1
    return min(replicates, math.ceil(_ENOUGH_NODES / params.n_agents))


def solve(params: Params, steps: int, burn_in: int) -> dict[str, Any]:
    """Return the theory's record for the journal: its values, or a note on why there are none."""
    method = analytic.best_method(params)
    if method is None:
        return {"note": "no theory covers unequal incomes on a network"}
    if (graph := build_graph(params)) is not None and graph.n_edges > _MOST_EDGES:
        return {"note": f"the network has over {_MOST_EDGES:,} edges"}
    window = np.arange(burn_in + 1, steps + 1)
    # Early on the curve bends fast, so the times are dense there.
    times = np.union1d(
        np.geomspace(burn_in + 1, steps, _MOST_TIMES).round(),
        np.linspace(burn_in + 1, steps, _MOST_TIMES).round(),
    )
    try:
        rho = analytic.trajectory(params, times, method)["rho"].to_numpy()
        values = {"rho_final": rho[-1], "rho_mean": np.interp(window, times, rho).mean()}
        if params.well_mixed:
            values["rho_paper"] = analytic.long_run(params, "mean_field").rho
    except (analytic.NoTheoryError, analytic.ConvergenceError) as error:
        return {"note": str(error)}
    return {"method": method, "values": {k: float(v) for k, v in values.items()}}
