"""The theory's speed, and its distance from large simulations: `python benchmarks/theory.py`.

Add `speed` or `accuracy` for one part alone. Times are after a warm-up, with cold tables.
"""

import sys
import time
import tracemalloc

import networkx as nx
import numpy as np

from ptm_abm import Params, analytic, simulate
from ptm_abm.core.networks import build_graph

STEPS = 1000
RUNS = 64
POWER_LAW = {"income": "power_law"}
COMPARISONS = [
    {"audit_prob": 0.1, **POWER_LAW},
    {"audit_prob": 0.7, **POWER_LAW},
    {"audit_prob": 0.3, "n_peers": 1, **POWER_LAW},
    {"audit_prob": 0.6, "n_peers": 4, "income": "lognormal"},
    {"audit_prob": 0.2, "audit_feedback": 1, "feedback_base": "income", **POWER_LAW},
    {},
    {"network": "barabasi_albert", "n_agents": 5000},
    {"network": "watts_strogatz", "n_agents": 5000},
    {"network": "watts_strogatz", "n_agents": 5000, "audit_prob": 0.35},
    {
        "network": nx.Graph((2 * i, 2 * i + 1) for i in range(2500)),
        "n_agents": 5000,
        "audit_prob": 0.9,
    },
]


def timed(label, function, *args):
    wall, processor = time.perf_counter(), time.process_time()
    function(*args)
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    print(f"{label:58}{wall:7.2f} s  ({processor:.2f} s of processor)", flush=True)


def speed():
    analytic.curve(Params(income="lognormal"), [0.5])
    analytic.trajectory(Params(network="barabasi_albert", n_agents=50), [1])
    for z in (1, 2, 3, 4):
        timed(f"power-law curve, z = {z}", analytic.curve, Params(n_peers=z, **POWER_LAW))
    times = np.arange(STEPS + 1)
    for z in (2, 4):
        params = Params(n_peers=z, fine_rate=0.41, audit_prob=0.7, **POWER_LAW)
        label = f"income-resolved trajectory to t = {STEPS}, z = {z}"
        timed(label, analytic.trajectory, params, times, "income_resolved")
    params = Params(network="barabasi_albert", seed=1)
    build_graph(params)
    timed("MMCA to t = 200, Barabási-Albert, 5000 nodes", analytic.trajectory, params, times[:201])
    timed("fixation, N = 5000", analytic.fixation, Params())
    for network in ("barabasi_albert", "watts_strogatz"):
        for n in (25_000, 100_000):
            params = Params(network=build_graph(Params(network=network, n_agents=n, seed=1)))
            tracemalloc.start()
            timed(f"both thresholds, {network}, {n:,} nodes", analytic.thresholds, params)
            peak = tracemalloc.get_traced_memory()[1] / params.supplied.graph.n_edges
            tracemalloc.stop()
            print(f"  peak memory: {peak:.0f} bytes an edge")


def accuracy():
    print(f"Largest distance in ρ from the mean of {RUNS} runs, over t = 0 to {STEPS}:")
    for values in COMPARISONS:
        cases = [Params(**{"n_agents": 100_000, **values}, seed=seed) for seed in range(RUNS)]
        runs = np.array([simulate(case, STEPS).history["rho"] for case in cases])
        error = runs.std(axis=0, ddof=1).max() / RUNS**0.5
        print(f"{values}: the mean's standard error is up to {error:.4f}")
        methods = {analytic.best_method(cases[0]), "mean_field" if cases[0].well_mixed else "mmca"}
        for method in sorted(methods):
            theory = analytic.trajectory(cases[0], np.arange(STEPS + 1), method)["rho"]
            print(f"  {method:16}{(theory - runs.mean(axis=0)).abs().max():.4f}", flush=True)


if __name__ == "__main__":
    for part in (speed, accuracy):
        if sys.argv[1:] in ([], [part.__name__]):
            part()
