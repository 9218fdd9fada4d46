"""Every speed ratio of the simulation, from one run: `python benchmarks/speed.py`.

The two sides of a ratio take turns, so that a slow spell of the machine hits both. A ratio is the
median over the rounds, and the rates beside it are medians too, in millions of updates a second.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from functools import cache, partial
from pathlib import Path

from baselines import PlainModel, c_loop

from ptm_abm import Params, TaxModel, run_sweep, simulate
from ptm_abm.core.networks import build_graph
from ptm_abm.core.state import State

ROUNDS = 9
CASES = {
    f"{space}, {incomes}": Params(network=network, income=income, seed=1)
    for space, network in (("mixed", "well_mixed"), ("BA", "barabasi_albert"))
    for incomes, income in (("equal", "equal"), ("power law", "power_law"))
}


def timed(job):
    start = time.perf_counter()
    result = job()
    return time.perf_counter() - start, result


def rate(job):
    """A job returns its number of updates and its last rho."""
    seconds, (updates, rho) = timed(job)
    if not 0 < rho < 1:
        raise SystemExit("A run was absorbed, so its speed means nothing.")
    return updates / seconds / 1e6


def compare(what, target, jobs_for, rounds=ROUNDS):
    print(f"\n{what} (to reach: {target})")
    for name, params in CASES.items():
        ours, other = jobs_for(params)
        ours(), other()
        pairs = [(rate(ours), rate(other)) for _ in range(rounds)]
        ratio = statistics.median(a / b for a, b in pairs)
        a, b = map(statistics.median, zip(*pairs, strict=True))
        print(f"  {name:18}{ratio:8.2f}x {a:9.2f} against {b:.2f}", flush=True)


def simulating(params, steps):
    return lambda: (params.n_agents * steps, simulate(params, steps).history["rho"].iloc[-1])


def in_c(params, steps):
    return lambda: (params.n_agents * steps, c_loop(params, steps)[-1])


def stepping(model, steps):
    def job():
        for _ in range(steps):
            model.step()
        return 5000 * steps, model.rho

    return job


def kernel_alone(params):
    state = State(params)

    def job():
        state.advance(10 * 1000 * 5000)
        return 10 * 1000 * 5000, state.population.rho

    return job


def sweeping(params):
    """The whole sweep: spec, batch_run, storage, tables and plot. For theory, see sweeps.py."""
    spec = {
        "steps": 1000,
        "replicates": 4,
        "seed": 1,
        "theory": False,
        "fixed": {"network": params.network, "income": params.income},
        "grid": {"audit_prob": {"start": 0.41, "stop": 0.5, "num": 10}},
    }

    def job():
        with tempfile.TemporaryDirectory() as folder:
            runs = run_sweep(spec, Path(folder, "sweep"), workers=1, progress=False)
        rho = runs["rho_final"]
        return len(runs) * 1000 * 5000, rho.min() if rho.max() < 1 else 1

    return job


def a_million(params):
    params = params.replace(n_agents=1_000_000)
    if not params.well_mixed:  # built once, or NetworkX would be most of what is timed
        params = params.replace(network=million_node_graph())
    return simulating(params, 20), in_c(params, 20)


@cache
def million_node_graph():
    return build_graph(CASES["BA, equal"].replace(n_agents=1_000_000))


SCALING = """
import sys, time
from ptm_abm import Params, simulate
simulate(Params(), 1)
start = time.perf_counter()
simulate(Params(n_agents=int(sys.argv[1]), income="power_law", seed=1), 10).agents
seconds = time.perf_counter() - start
kilobytes = int(next(x for x in open("/proc/self/status") if "VmHWM" in x).split()[1])
each = seconds / int(sys.argv[1]) / 10
print(f"{seconds:6.2f} s {each * 1e9:6.1f} ns an update {kilobytes * 1024 / 1e6:5.0f} MB")
"""


def scaling():
    print("\nsimulate, well mixed, 10 steps and the agents table (to reach: under 1 GB, linear)")
    for n in (1_000_000, 2_500_000, 5_000_000, 10_000_000):
        print(f"  N = {n:<14,}", end="", flush=True)
        subprocess.run([sys.executable, "-c", SCALING, str(n)], check=True)


def commands():
    print("\nCommands (to reach: about 0.5 s for --help, about 2 s for a run)")
    print("  seconds, and over the time that Python takes to import a run's libraries and exit")
    libraries = [sys.executable, "-c", "import matplotlib.figure, numba, pandas, scipy.integrate"]
    small = "run --steps 100 --seed 1"
    for line in (
        "--help",
        small,
        f"{small} --income power_law",
        f"{small} --network barabasi_albert",
    ):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "ptm_abm.cli", *line.split()]
            job = partial(subprocess.run, command, cwd=folder, check=True, capture_output=True)
            job()
            pairs = [(timed(job)[0], timed(partial(subprocess.run, libraries))[0]) for _ in "abc"]
        seconds, ratio = map(statistics.median, zip(*((a, a / b) for a, b in pairs), strict=True))
        print(f"  {seconds:5.2f} s {ratio:5.2f}x  ptm {line}")


SECTIONS = {
    "simulate": lambda: compare(
        "simulate over the C loop, N = 5000",
        "1.5",
        lambda p: (simulating(p, 1000), in_c(p, 1000)),
    ),
    "step": lambda: compare(
        "TaxModel.step over plain Mesa, N = 5000",
        "250",
        lambda p: (stepping(TaxModel(p), 1000), stepping(PlainModel(p), 4)),
    ),
    "million": lambda: compare("simulate over the C loop, N = 1,000,000", "1.5", a_million, 3),
    "feedback": lambda: compare(
        "simulate with feedback over fixed audits, at about the same p_a",
        "0.7",
        lambda p: (
            simulating(p.replace(audit_feedback=1, audit_prob=0.4), 1000),
            simulating(p, 1000),
        ),
    ),
    "python": lambda: compare(
        "The Python engine over plain Mesa",
        "1",
        lambda p: (stepping(TaxModel(p, engine="python"), 4), stepping(PlainModel(p), 4)),
    ),
    "sweep": lambda: compare(
        "The kernel alone over a sweep of 40 runs on one worker",
        "under 2",
        lambda p: (kernel_alone(p), sweeping(p)),
        3,
    ),
    "scaling": scaling,
    "commands": commands,
}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
