"""The theory's speed, and its distance from large simulations: `python benchmarks/theory.py`.

Add `speed`, `accuracy` or `networks` for one part alone; network files may follow `networks`, in
place of the built-in cases. Times are after a warm-up, with cold tables. Each distance is printed
beside its caveat, whose figure must be no smaller.
"""

import sys
import time
import tracemalloc
from collections import defaultdict
from contextlib import suppress
from itertools import product

import networkx as nx
import numpy as np

from ptm_abm import Params, analytic, simulate
from ptm_abm.core.incomes import build_incomes
from ptm_abm.core.networks import build_graph

STEPS = 1000
STARTS = (0.1, 0.5, 0.9)
RUNS = (16, 64, 16)
"""For each start, without a network."""
POWER_LAW = {"income": "power_law"}
COMPARISONS = [
    {"audit_prob": 0.1, **POWER_LAW},
    {"audit_prob": 0.7, **POWER_LAW},
    {"audit_prob": 0.3, "n_peers": 1, **POWER_LAW},
    {"audit_prob": 0.6, "n_peers": 4, "income": "lognormal"},
    {"audit_prob": 0.2, "audit_feedback": 1, "feedback_base": "income", **POWER_LAW},
    {},
]
WS, BA, ER = "watts_strogatz", "barabasi_albert", "erdos_renyi"
NETWORKS = [
    *({"network": "random_regular", "mean_degree": k} for k in (2, 3, 4)),
    *({"network": ER, "mean_degree": k} for k in (1, 2, 4, 20)),
    *({"network": BA, "mean_degree": k} for k in (2, 4)),
    *({"network": WS, "rewire_prob": q} for q in (0, 0.01, 0.03, 0.1, 0.2, 0.3, 0.5)),
    *({"network": WS, "mean_degree": k} for k in (2, 8, 12)),
    {"network": "lattice", "n_agents": 4900},
    {"network": nx.relaxed_caveman_graph(1000, 5, 0.1, seed=1)},
    {"network": nx.caveman_graph(1000, 5)},
    *({"network": name, "activation": "shuffle"} for name in (ER, WS)),
    *({"network": name, **POWER_LAW} for name in (ER, BA, WS)),
    {"network": "lattice", "n_agents": 4900, **POWER_LAW},
    *(
        {"network": name, "income": "lognormal", "income_sigma": sigma}
        for name in (ER, BA, WS)
        for sigma in (0.04, 0.1, 0.3, 0.8)
    ),
    *(
        {"network": name, "mean_degree": k, "income": "lognormal"}
        for name, k in ((ER, 1), (ER, 2), (BA, 2), (WS, 2), ("random_regular", 3))
    ),
    {"network": "lattice", "n_agents": 4900, "income": "lognormal", "income_sigma": 0.3},
    {"network": nx.caveman_graph(1000, 5), "income": "lognormal"},
]


def timed(label, function, *args):
    wall, processor = time.perf_counter(), time.process_time()
    function(*args)
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    print(f"{label:58}{wall:7.2f} s  ({processor:.2f} s of processor)", flush=True)


def speed():
    analytic.curve(Params(income="lognormal"), [0.5])
    analytic.trajectory(Params(network="barabasi_albert", n_agents=50), [1])
    analytic.trajectory(Params(network=BA, n_agents=50, **POWER_LAW), [1])
    for z in (1, 2, 3, 4):
        timed(f"power-law curve, z = {z}", analytic.curve, Params(n_peers=z, **POWER_LAW))
    times = np.arange(STEPS + 1)
    for z in (2, 4):
        params = Params(n_peers=z, fine_rate=0.41, audit_prob=0.7, **POWER_LAW)
        label = f"income-resolved trajectory to t = {STEPS}, z = {z}"
        timed(label, analytic.trajectory, params, times, "income_resolved")
    timed("income-resolved curve", analytic.curve, Params(**POWER_LAW), None, "income_resolved")
    for values in ({"network": BA}, {"network": WS}, {"network": BA, **POWER_LAW}):
        build_graph(params := Params(**values, seed=1))
        for method in dict.fromkeys(("mmca", analytic.best_method(params))):
            label = f"{method} to t = 200, {', '.join(values.values())}"
            timed(label, analytic.trajectory, params, times[:201], method)
    timed("fixation, N = 5000", analytic.fixation, Params())
    for network in ("barabasi_albert", "watts_strogatz"):
        for n in (25_000, 100_000):
            params = Params(network=build_graph(Params(network=network, n_agents=n, seed=1)))
            tracemalloc.start()
            timed(f"both thresholds, {network}, {n:,} nodes", analytic.thresholds, params)
            peak = tracemalloc.get_traced_memory()[1] / params.supplied.graph.n_edges
            tracemalloc.stop()
            print(f"  peak memory: {peak:.0f} bytes an edge")


def simulated(params, runs, steps):
    """Return the mean course of ρ, and its largest standard error."""
    rho = np.array([simulate(params.replace(seed=s), steps).history["rho"] for s in range(runs)])
    return rho.mean(axis=0), rho.std(axis=0, ddof=1).max() / runs**0.5


def distance(params, method, rho):
    return np.abs(analytic.trajectory(params, np.arange(len(rho)), method)["rho"] - rho).max()


def report(case, params, distances, error):
    """Print each method's largest distance from each start, beside what its caveat says."""
    print(f"{case}: standard error up to {error:.4f}")
    for method, by_start in distances.items():
        best = " (best)" if method == analytic.best_method(params) else ""
        figures = "  ".join(f"{max(by_start[start]):.3f}" for start in STARTS)
        print(f"  {method + best:24}{figures}   {analytic.caveat(params, method)}", flush=True)


def accuracy():
    print(f"Largest distance in ρ from the mean of {RUNS} runs, to t = {STEPS}, from {STARTS}:")
    for values in COMPARISONS:
        params = Params(n_agents=100_000, **values, seed=0)
        distances = {method: {} for method in (analytic.best_method(params), "mean_field")}
        errors = []
        for start, runs in zip(STARTS, RUNS, strict=True):
            case = params.replace(initial_evaders=start)
            rho, error = simulated(case, runs, STEPS)
            errors.append(error)
            for method, by_start in distances.items():
                by_start[start] = [distance(case, method, rho)]
        report(values, params, distances, max(errors))


def networks(cases=NETWORKS, runs=16, steps=200):
    print(f"Largest distance in ρ from the mean of {runs} runs, to t = {steps}, from {STARTS}:")
    for values in cases:
        params = Params(**values, seed=1)
        graph = build_graph(params)
        same = params.replace(network=graph, income=build_incomes(params, graph))
        audits = np.arange(2, 19, 2 if "income" in values else 1) / 20
        distances, errors = defaultdict(lambda: defaultdict(list)), []
        for start, audit_prob in product(STARTS, audits):
            point = {"initial_evaders": start, "audit_prob": audit_prob}
            rho, error = simulated(same.replace(**point), runs, steps)
            errors.append(error)
            for method in ("mmca", "master_equation", "ring"):
                with suppress(analytic.NoTheoryError):
                    found = distance(params.replace(**point), method, rho)
                    distances[method][start].append(found)
        case = f"{params.to_dict()['network']:.40} {dict(list(values.items())[1:])}"
        report(case, params, distances, max(errors))


if __name__ == "__main__":
    if sys.argv[2:]:
        incomes = ({}, {"income": "lognormal"})
        networks([{"network": path} | each for path in sys.argv[2:] for each in incomes])
    for part in (speed, accuracy, networks):
        if sys.argv[1:] in ([], [part.__name__]):
            part()
