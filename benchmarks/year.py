"""The tax year, against NumPy by hand and the Python engine: `python benchmarks/year.py [section]`.

All go through `TaxModel.step`. The two sides take turns, and a ratio is the median over the rounds.
"""

import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from by_hand import LAW, SETTINGS, ByHand, Wary, Watchful
from compiled import ROUNDS, seconds_a_step

from ptm_abm import Filer, TaxModel, TaxOffice, behaviours, offices

FILERS = {
    "Filer": Filer,
    "Calculating": behaviours.Calculating,
    "Follower": behaviours.Follower,
    "Truthful": behaviours.Truthful,
    "Planner": behaviours.Planner,
    "the three mixed": {
        behaviours.Calculating: 0.4,
        behaviours.Follower: 0.4,
        behaviours.Truthful: 0.2,
    },
}
VALUES = {"income": "lognormal", "audit_prob": 0.1, "seed": 1}


class Lowest(TaxOffice):
    """A user's own office gets the whole table of returns, which the ready one is spared."""

    def choose(self, returns):
        return self.highest(returns, -returns["declared"])


CASES = {
    "random audits": (2, {}),
    "LowestDeclared": (3, {"office_class": "LowestDeclared"}),
    "the same, own": (None, {"office_class": Lowest}),
    "peers on BA": (None, {"agent_class": Watchful, "network": "barabasi_albert"}),
    "under a law": (None, {"law": LAW}),
}
"""Each with the ratio to reach, and its settings."""
SIZES = (100_000, 1_000_000)
MAKING = """
import gc, sys, time, mesa, psutil
from by_hand import LAW, SETTINGS, Wary
from ptm_abm import TaxModel

def bare(n):
    model = mesa.Model()
    for _ in range(n):
        mesa.Agent(model)
    return model

def filers(n, law=None):
    return TaxModel(agent_class=Wary, n_agents=n, engine="compiled", law=law, **SETTINGS).run(1)

def under_law(n):
    return filers(n, LAW)

def held():
    return psutil.Process().memory_info().rss

make, n = globals()[sys.argv[1]], int(sys.argv[2])
make(100), gc.collect()
before, start = held(), time.process_time()
model = make(n)
seconds, first = time.process_time() - start, held()
if make is not bare:
    model.run(40)
print(seconds / n * 1e6, (first - before) / n, (held() - before) / n)
"""


def ratio(**values):
    pair = [TaxModel(engine=engine, **VALUES, **values) for engine in ("python", "compiled")]
    rounds = [(seconds_a_step(pair[0], 2), seconds_a_step(pair[1], 50)) for _ in range(1 + ROUNDS)]
    times = statistics.median(slow / fast for slow, fast in rounds[1:])
    return f"{times:5.0f}x{statistics.median(fast for _, fast in rounds[1:]) * 1e3:6.2f} ms"


def filers():
    print("\nN = 5000, the random office, mixed and BA: compiled over Python (to reach: 30)")
    for name, cls in FILERS.items():
        found = [ratio(agent_class=cls, network=each) for each in ("well_mixed", "barabasi_albert")]
        print(f"  {name:18}", *found, flush=True)


def ready_offices():
    print("\nN = 5000, the three filers mixed, BA: compiled over Python (to reach: 10)")
    for name in offices.__all__:
        found = ratio(
            agent_class=FILERS["the three mixed"], network="barabasi_albert", office_class=name
        )
        print(f"  {name:18}", found, flush=True)


def cpu_seconds(model, years):
    start = time.process_time()
    for _ in range(years):
        model.step()
    return (time.process_time() - start) / years


def in_turns(first, second, n):
    """Return the median ratio of their times, and the nanoseconds of each for a filer and year."""
    years = max(2, 1_000_000 // n)
    cpu_seconds(first, 35), cpu_seconds(second, 35)  # by then the books have stopped growing
    rounds = [(cpu_seconds(first, years), cpu_seconds(second, years)) for _ in range(2 * ROUNDS)]
    each = [statistics.median(times) / n * 1e9 for times in zip(*rounds, strict=True)]
    return statistics.median(a / b for a, b in rounds), *each


def wary(n, **values):
    return TaxModel(
        **{"agent_class": Wary, "n_agents": n, "engine": "compiled"} | SETTINGS | values
    )


def against_numpy(sizes=SIZES):
    print("\nA year's time over NumPy's; ns a filer; then mean rho and revenue, ours and hers")
    for n in sizes:
        for name, (target, values) in CASES.items():
            ours = wary(n, **values)
            hers = ByHand(ours, lowest="office_class" in values, law=values.get("law"))
            times, our_time, her_time = in_turns(ours, hers, n)
            print(f"  {n:9,} {name:15}{times:5.2f}x{our_time:6.1f}{her_time:6.1f}", end=" ")
            for column in ("rho", "revenue"):
                her_mean = statistics.mean(year[column] for year in hers.history)
                print(f"{ours.history[column][1:].mean():7.3f}{her_mean:6.3f}", end="")
            print(f"  (to reach: {target})" if target else "", flush=True)


def under_a_law(sizes=(5000, *SIZES)):
    print("\nA year under a law over one without, for the same filer (to reach: at most 1.5)")
    for n in sizes:
        print(f"  {n:9,}{in_turns(wary(n, law=LAW), wary(n), n)[0]:6.2f}x", flush=True)


def making(sizes=SIZES):
    print("\nMaking each and her first year, in µs; her bytes then, and after 40 more years")
    print("(to reach: 1.3 times a bare Mesa agent's time, and 300 bytes more)")
    for n in sizes:
        rounds = [{kind: made(kind, n) for kind in ("bare", "filers", "under_law")} for _ in "123"]
        for kind in rounds[0]:
            times = statistics.median(each[kind][0] / each["bare"][0] for each in rounds)
            micro, first, later = np.median([each[kind] for each in rounds], axis=0)
            print(f"  {n:9,} {kind:10}{times:5.2f}x{micro:6.1f}{first:6.0f}{later:6.0f}")


def made(kind, n):
    command = [sys.executable, "-c", MAKING, kind, str(n)]
    return [*map(float, subprocess.check_output(command, cwd=Path(__file__).parent).split())]


SECTIONS = {
    "numpy": against_numpy,
    "law": under_a_law,
    "making": making,
    "filers": filers,
    "offices": ready_offices,
}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
