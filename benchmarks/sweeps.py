"""What a sweep costs beyond its runs: `python benchmarks/sweeps.py [PART ...]`.

The parts are overhead, workers, memory and quick, and with none named all four run. The part
"full" times the full reproduction. Each sweep but those of "overhead" is a whole `ptm` command.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import loky

from ptm_abm import Params, run_sweep
from ptm_abm.core.state import State
from ptm_abm.experiments.paper.scale import FULL, QUICK
from ptm_abm.experiments.sweep.plan import Plan
from ptm_abm.experiments.sweep.spec import read_spec

AUDITS = [round(0.41 + k / 100, 2) for k in range(10)]  # no run is absorbed here
PEAK = """
import sys
from ptm_abm import run_sweep
runs = run_sweep(sys.argv[1], sys.argv[2], workers=2, progress=False)
# Not getrusage, whose peak starts from that of the process that started this one.
peak = 1024 * int(next(x for x in open("/proc/self/status") if "VmHWM" in x).split()[1])
print(peak / 1e6, runs.memory_usage(deep=True).sum() / 1e6)
"""


def seconds(job, *arguments, **keywords):
    start = time.perf_counter()
    job(*arguments, **keywords)
    return time.perf_counter() - start


def python(*arguments):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def ptm(*arguments):
    with tempfile.TemporaryDirectory() as out:
        return seconds(python, "-m", "ptm_abm.cli", *arguments, "--out", out)


def overhead():
    print("One worker over the kernel alone, 100 runs of N = 5000, 1000 steps (to reach: under 2x)")
    for network in ("well_mixed", "barabasi_albert"):
        for income in ("equal", "power_law"):
            fixed = {"network": network, "income": income}
            spec = {"replicates": 10, "fixed": fixed, "grid": {"audit_prob": AUDITS}}
            seeds = run_sweep(spec | {"steps": 1}, workers=1, progress=False)["seed"][:10]

            def kernel(fixed=fixed, seeds=seeds):
                states = [
                    State(Params(**fixed, audit_prob=p, seed=s)) for s in seeds for p in AUDITS
                ]
                return sum(seconds(state.advance, 5000 * 1000) for state in states)

            def sweep(spec):
                with tempfile.TemporaryDirectory() as out:
                    return seconds(run_sweep, spec, out, workers=1, progress=False)

            before, bare, whole = kernel(), sweep(spec | {"theory": False}), sweep(spec)
            alone = statistics.mean([before, kernel()])
            print(
                f"  {network:16}{income:10}{bare / alone:5.2f}x, and {whole / alone:.2f}x with the "
                f"theory; the kernel takes {alone * 10:.0f} ms a run",
                flush=True,
            )


def workers():
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "spec.toml")
        spec.write_text(f"replicates = 100\n[grid]\naudit_prob = {AUDITS}\n")
        one, two = (ptm("sweep", spec, "--workers", count) for count in (1, 2))
    print(f"Two workers over one, 1000 runs (to reach: 1.7x): {one / two:.2f}x, {two:.0f} s")


def memory():
    print("The parent's peak memory (to reach: flat apart from the table)")
    for replicates in (100, 1000):
        with tempfile.TemporaryDirectory() as folder:
            spec = Path(folder, "spec.toml")
            spec.write_text(
                f"steps = 50\nreplicates = {replicates}\ntime_series = true\n"
                f"[fixed]\nn_agents = 100\n[grid]\naudit_prob = {AUDITS}\n"
            )
            peak, table = map(float, python("-c", PEAK, spec, Path(folder, "out")).split())
        print(f"  {10 * replicates:6,} runs: {peak:.0f} MB, with a table of {table:.1f} MB")


def reproduction(scale, target, *options):
    """The kernel's time is that of the first replicate, times their number, over the cores."""
    whole, kernel = ptm("reproduce", *options), 0
    for spec in (spec for figure in (2, 4, 6) for spec in scale.specs(figure).values()):
        plan = Plan(read_spec(spec))
        for point in plan.points.values():
            (state := State(point.params(plan.seeds[0]))).advance(1)  # loads the kernel
            kernel += seconds(state.advance, scale.n_agents * scale.steps)
    kernel *= scale.replicates / loky.cpu_count()
    print(
        f"The {scale.name} reproduction (to reach: {target} on two cores): {whole:.0f} s, "
        f"{whole / kernel:.1f}x the kernel's time for its runs"
    )


def quick():
    reproduction(QUICK, "about 35 s", "--quick")


def full():
    reproduction(FULL, "300 s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (overhead, workers, memory, quick, full)}
    for name in sys.argv[1:] or list(parts)[:-1]:
        parts[name]()
