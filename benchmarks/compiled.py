"""Users' rules, compiled against the Python engine: `python benchmarks/compiled.py [section]`.

Both go through `TaxModel.step` with N = 5000, lognormal incomes, reporters and accounts. They take
turns, and a ratio is the median over the rounds.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from ptm_abm import Filer, TaxAgent, TaxModel, behaviours, run_sweep

ROUNDS = 7
MIX = ["Fermi", "ExpectedUtility", "Ising", "Saver", "Targeted"]
FIRST = """
import sys, time
from ptm_abm import TaxModel, behaviours
TaxModel(n_agents=9, engine="python").step()
shares = {getattr(behaviours, name): 1 / len(sys.argv[1:]) for name in sys.argv[1:]}
model = TaxModel(agent_class=shares, engine="compiled")
start = time.perf_counter()
model.step()
print(time.perf_counter() - start)
"""


def seconds_a_step(model, steps):
    start = time.perf_counter()
    for _ in range(steps):
        model.step()
    return (time.perf_counter() - start) / steps


def ratios():
    print("\nCompiled over Python, and million updates a second (to reach: 40, toward 100)")
    for name in behaviours.__all__:
        if issubclass(cls := getattr(behaviours, name), Filer):  # those are in year.py
            continue
        shares = {TaxAgent: 0.8, cls: 0.2} if name == "Honest" else cls  # else nobody would evade
        print(f"  {name:16}", end="")
        for network in ("well_mixed", "barabasi_albert"):
            values = {"network": network, "income": "lognormal", "audit_prob": 0.4, "seed": 1}
            pair = [
                TaxModel(agent_class=shares, engine=e, **values) for e in ("python", "compiled")
            ]
            rounds = [
                (seconds_a_step(pair[0], 2), seconds_a_step(pair[1], 50)) for _ in range(1 + ROUNDS)
            ][1:]
            ratio = statistics.median(slow / fast for slow, fast in rounds)
            rate = 5000 / statistics.median(fast for _, fast in rounds) / 1e6
            print(f"{network:>18}{ratio:5.0f}x{rate:5.0f}", end="", flush=True)
        print()


def first_compile():
    print("\nThe first step with an empty cache, and in the next process (to reach: 8 s for five)")
    alone = None
    for names in (MIX[:1], ["Honest"], ["ExpectedUtility"], MIX[:3], MIX):
        with tempfile.TemporaryDirectory() as cache:
            command, env = [sys.executable, "-c", FIRST, *names], {"NUMBA_CACHE_DIR": cache}
            first, again = (
                float(subprocess.check_output(command, env=os.environ | env)) for _ in range(2)
            )
        alone = alone or first
        print(f"{first:6.1f} s{again:5.1f} s{first / alone:5.1f}x {MIX[0]}'s: {', '.join(names)}")


def sweep():
    print("\n21 x 10 runs of Fermi, 1000 steps, two workers, empty cache (to reach: about 60 s)")
    spec = {"agent_class": "Fermi", "grid": {"audit_prob": {"start": 0, "stop": 1, "num": 21}}}
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"], start = cache, time.perf_counter()
        run_sweep(spec, workers=2, progress=False)
        print(f"  {time.perf_counter() - start:.0f} s")


SECTIONS = {"ratios": ratios, "first": first_compile, "sweep": sweep}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
