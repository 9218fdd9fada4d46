"""Figure 3: who evades, by income, and how slowly that comes about."""

from typing import Any

import numpy as np
import pandas as pd

from ptm_abm import analytic
from ptm_abm.core.simulation import simulate
from ptm_abm.params import Params

_MOST_TIMES = 200
_BANDS = 12


def tails(params: Params, seeds: list[int], steps: int) -> dict[str, Any]:
    """Return the first run's tails, and over all runs who evades and the course of ρ."""
    runs = [simulate(params.replace(seed=seed), steps) for seed in seeds]
    agents = pd.concat([run.agents.assign(seed=run.params.seed) for run in runs])
    agents["strategy"] = np.where(agents["evades"], "evade", "pay")
    first = agents[agents["seed"] == seeds[0]].sort_values(["strategy", "income"])
    first["tail"] = first.groupby("strategy")["income"].rank(ascending=False, pct=True)
    incomes = agents.pivot_table("income", "seed", "strategy").add_prefix("mean_income_")

    edges = np.geomspace(params.income_min, params.income_max, _BANDS + 1)
    middles = np.sqrt(edges[1:] * edges[:-1])
    agents["income"] = middles[np.digitize(agents["income"], edges[1:-1])]
    shares = agents.groupby(["income", "seed"])["evades"].mean().groupby("income")

    times = np.unique(np.geomspace(1, steps, _MOST_TIMES).round().astype(int))
    rho = np.array([run.history["rho"].to_numpy()[times] for run in runs])
    course = {
        "t": times,
        "rho": rho.mean(axis=0),
        "rho_sd": rho.std(axis=0, ddof=1),
        "income_resolved": analytic.trajectory(params, times, "income_resolved")["rho"],
        "mean_field": analytic.trajectory(params, times, "mean_field")["rho"],
    }
    return {
        "tails": first[["strategy", "income", "tail"]],
        "incomes": incomes.reset_index(),
        "bands": shares.agg(rho="mean", rho_sd="std").reset_index(),
        "theory": analytic.evaders_by_income(params, steps),
        "course": course,
    }
