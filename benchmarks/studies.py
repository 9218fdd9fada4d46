"""The coverage and the times of the studies: `python benchmarks/studies.py [PART ...]`.

The parts are the six studies, "events" and the hard cases, each over 100 seeds, "times", and
"ratios". With none named, all run.

The known values are exact for the population that is simulated, where the closed forms hold only
for an infinite one. They come from the birth-death chain of the number of evaders, for equal
incomes, two peers and a fine above twice the tax. Measures are taken at the last step. On the tax
year they are those of `Shaken`, whose closed forms hold for any number of citizens.
"""

import resource
import subprocess
import sys
import tempfile
import time
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq, minimize_scalar

from ptm_abm import Filer, Params, TaxModel, panel, simulate, study

SEEDS = range(100)
N, STEPS, TAX, FINE = 400, 20, 0.15, 0.4
SMALL = {"steps": STEPS, "burn_in": STEPS - 1, "fixed": {"n_agents": N}}
BOUNDS = {"audit_prob": [0.35, 0.6], "tax_rate": [0.1, 0.2], "fine_rate": [0.4, 0.8]}


def exact():
    """Return E[ρ], E[ρ²] and the chance that no evader is left, as functions of audit_prob."""
    grid = np.linspace(0.3, 1, 71)
    p, k, pairs = grid[:, None], np.arange(N + 1), (N - 1) * (N - 2)
    up = (1 - k / N) * (2 * k * (N - 1 - k) * (1 - p) + k * (k - 1) * (1 - p) ** 2) / pairs
    down = k / N * p * (1 - (k - 1) * (k - 2) / pairs)
    law = np.tile(k == N // 2, (len(grid), 1)).astype(float)
    for _ in range(N * STEPS):
        rising, falling = law * up, law * down
        law += np.roll(rising, 1, axis=1) + np.roll(falling, -1, axis=1) - rising - falling
    return [CubicSpline(grid, y) for y in (law @ (k / N), law @ (k / N) ** 2, law[:, 0])]


def revenue(p, tax=TAX, fine=FINE):
    return tax + (fine * p - tax) * RHO(p)


def answers(kind, spec):
    for seed in SEEDS:
        asked = SMALL | (spec(seed) if callable(spec) else spec) | {"seed": seed}
        yield getattr(study, kind)(asked, workers=1, progress=False)


def tell(what, rows, warned=None):
    """Each row is a known value and an interval."""
    known, low, high = np.array(rows, dtype=float).T
    covered, width = (low <= known) & (known <= high), np.nanmedian(high - low)
    more = "" if warned is None else f"; {(covered | warned).sum()} cover or warn"
    print(f"{what:48}{covered.sum():4} of {len(known)}, median width {width:.2g}{more}", flush=True)


def warns(results, *words):
    return [any(w in line for line in r.warnings for w in words) for r in results]


def compare():
    cases = [{"name": "a", "audit_prob": 0.4}, {"name": "b", "audit_prob": 0.5}]
    tables = [r.table.set_index("measure") for r in answers("compare", {"cases": cases})]
    for name, f in (("rho", RHO), ("revenue", revenue)):
        tell(f"compare: {name}", [(f(0.5) - f(0.4), *t.loc[name, "low":"high"]) for t in tables])


def threshold():
    known = brentq(lambda p: ENDED(p) - 0.95, 0.6, 1)
    tell("threshold", [(known, *r.table.loc[0, "low":]) for r in answers("threshold", {})])


def optimize():
    spec = {"vary": {"audit_prob": [0.3, 1]}, "maximize": "revenue", "samples": 64}
    free = minimize_scalar(lambda p: -revenue(p), bounds=(0.3, 0.7)).x
    limited = brentq(lambda p: RHO(p) - 0.2, 0.3, 1)
    for what, best, limits in (("", free, {}), (" with a limit", limited, {"rho": {"max": 0.2}})):
        tables = [r.table for r in answers("optimize", spec | {"limits": limits})]
        tell(f"optimize{what}: the best audit_prob", [(best, *t.loc[0, "low":]) for t in tables])
        rows = [(revenue(t.loc[0, "value"]), *t.loc[1, "low":]) for t in tables]
        tell(f"optimize{what}: the winner's revenue", rows)


def sensitivity():
    nodes, weights = np.polynomial.legendre.leggauss(12)
    p, tax, fine = np.meshgrid(
        *(np.interp(nodes, [-1, 1], b) for b in BOUNDS.values()), indexing="ij"
    )

    def mean(f, *axes):
        for axis in axes:
            f = np.broadcast_to(np.average(f, axis, weights, keepdims=True), p.shape)
        return f

    def variance(f):
        return mean((f - mean(f, 0, 1, 2)) ** 2, 0, 1, 2).item(0)

    f = revenue(p, tax, fine)
    chance = mean((fine * p - tax) ** 2 * (SQUARE(p) - RHO(p) ** 2), 0, 1, 2).item(0)
    whole = variance(f) + chance
    results = list(answers("sensitivity", {"vary": BOUNDS, "measure": "revenue", "samples": 64}))
    for k, name in enumerate(BOUNDS):
        first, total = variance(mean(f, *{0, 1, 2} - {k})), variance(f) - variance(mean(f, k))
        for kind, part in (("first_order", first), ("total", total)):
            rows = [
                (part / whole, *r.table.loc[k, f"{kind}_low" : f"{kind}_high"]) for r in results
            ]
            tell(f"sensitivity: {kind} of {name}", rows)
    rows = [(chance / whole, r.details["chance_low"], r.details["chance_high"]) for r in results]
    tell("sensitivity: chance", rows)


def calibrate():
    def spec(seed):
        """The data are one run at audit_prob 0.5, measured with an error."""
        rho = simulate(Params(n_agents=N, seed=seed), STEPS).history["rho"].iloc[-1]
        observed = {"value": np.random.default_rng(seed).normal(rho, 0.02), "error": 0.02}
        return {"vary": {"audit_prob": [0, 1]}, "observed": {"rho": observed}, "samples": 64}

    tell("calibrate", [(0.5, *r.table.loc[0, "low":]) for r in answers("calibrate", spec)])


def worlds():
    """Revenue is linear in the fine, so it changes by a + b * fine_rate."""
    cases = [{"name": "a", "audit_prob": 0.5}, {"name": "b", "audit_prob": 0.6}]
    spec = {"cases": cases, "uncertain": {"fine_rate": {"low": 0.3, "high": 0.5}}, "samples": 25}
    rows = [r.table.set_index("measure").loc["revenue"] for r in answers("compare", spec)]
    tell("worlds", [(revenue(0.6) - revenue(0.5), row.low, row.high) for row in rows])
    turn = brentq(lambda fine: revenue(0.6, fine=fine) - revenue(0.5, fine=fine), 0.3, 0.5)
    shares = np.mean([(row.share_higher, row.share_lower) for row in rows], axis=0).round(2)
    print(f"  revenue rises in {(turn - 0.3) / 0.2:.2f} of them; told from luck: {shares}")


def plateau():
    spec = {"vary": {"audit_prob": [0.3, 1]}, "minimize": "rho", "samples": 64}
    results = list(answers("optimize", spec))
    tell("plateau: the best audit_prob", [(1, *r.table.loc[0, "low":]) for r in results])
    rows = [(RHO(r.table.loc[0, "value"]), *r.table.loc[1, "low":]) for r in results]
    tell("plateau: the winner's rho", rows, warns(results, "no certainty", "Chance decides"))
    print(f"  the worst winner's true rho is {max(row[0] for row in rows):.1g}")


def ridge():
    """Two observations of one run, for three parameters, with a jump nearby."""
    truth = {"audit_prob": 0.45, "fine_rate": 0.6, "tax_rate": 0.2}
    vary = {"audit_prob": [0, 1], "fine_rate": [0.2, 1], "tax_rate": [0.05, 0.4]}

    def spec(seed):
        last = simulate(Params(n_agents=2000, seed=seed, **truth), STEPS).history.iloc[-1]
        draw = np.random.default_rng(seed).normal
        errors = {"rho": 0.01, "revenue": 0.002}
        observed = {k: {"value": draw(last[k], e), "error": e} for k, e in errors.items()}
        return {"vary": vary, "observed": observed, "samples": 256, "fixed": {"n_agents": 2000}}

    results = list(answers("calibrate", spec))
    for k, (name, known) in enumerate(truth.items()):
        rows = [(known, *r.table.loc[k, "low":]) for r in results]
        tell(f"ridge: {name}", rows, warns(results, "outnumber"))


def series():
    times = [1, 2, 4, 8, 16]

    def spec(seed):
        rho = simulate(Params(n_agents=N, seed=seed, audit_prob=0.6), STEPS).history["rho"][times]
        data = {"t": times, "value": np.random.default_rng(seed).normal(rho, 0.01), "error": 0.01}
        return {"vary": {"audit_prob": [0, 1]}, "observed": {"rho": data}, "samples": 64}

    tell("series", [(0.6, *r.table.loc[0, "low":]) for r in answers("calibrate", spec)])


def rare():
    """A tax cut tips a few runs into full evasion. The known value is from 4000 pairs."""
    fixed = {"n_agents": 100, "n_peers": 1, "audit_feedback": 1, "feedback_exponent": 3}
    fixed |= {"audit_prob": 0, "tax_rate": 0.95, "fine_rate": 1, "initial_evaders": 0.22}

    def end(seed, tax):
        model = TaxModel(**fixed, seed=seed).run(1)
        model.set_policy(tax_rate=tax)
        return model.run(STEPS - 1).rho

    known = np.mean([end(seed, 0.9) - end(seed, 0.95) for seed in range(4000)])
    spec = {
        "reform_at": 1,
        "fixed": fixed,
        "cases": [{"name": "a"}, {"name": "b", "tax_rate": 0.9}],
    }
    results = list(answers("compare", spec))
    rows = [(known, *r.table.loc[0, "low":"high"]) for r in results]
    tell(f"rare event, in {known:.1%} of runs", rows, warns(results, "no certainty", "too narrow"))


def falling():
    """With one peer evasion all but always ends, and with more it ends ever less often."""
    spec = {
        "steps": 40,
        "fixed": {"n_agents": 100, "audit_prob": 0.66},
        "vary": {"n_peers": [1, 8]},
    }
    tell("falling threshold", [(1, *r.table.loc[0, "low":]) for r in answers("threshold", spec)])


class Shaken(Filer):
    """Honest for five years after an audit, and else hides all."""

    def declare(self):
        return self.income if self.years_since_audit < 5 else 0.0


def events():
    """With unequal incomes a citizen's rows are much alike, which the interval must allow for."""
    rows = {}
    for seed in SEEDS:
        model = TaxModel(agent_class=Shaken, n_agents=N, audit_prob=0.1, seed=seed).run(5)
        table = panel.record(model, 12)
        incomes = np.random.default_rng(seed).lognormal(-(0.5**2) / 2, 0.5, N)  # with a mean of 1
        unequal = table.assign(declared=table["declared"] * incomes[table["node"]])
        for what, each in (("equal", table), ("lognormal", unequal)):
            found = panel.event_study(each, "declared", 1, 6, "random").table.set_index("lag")
            for lag, known in ((-1, 0), (1, 0.9**4), (5, 0.9**4), (6, 0)):
                row = (known, *found.loc[lag, ["low", "high"]])
                rows.setdefault(f"event study: {what} incomes, lag {lag}", []).append(row)
    for what, its in rows.items():
        tell(what, its)


def marginal():
    direct, later = FINE * 0.9**5 / 0.1, 5 * (TAX - FINE * 0.1) * 0.9**4 / 0.1
    spec = {"steps": 11, "burn_in": 5, "reform_at": 5, "replicates": 6, "audit_cost": 0.1}
    spec |= {"agent_class": Shaken, "cases": [{"name": "a"}, {"name": "b", "audit_prob": 0.3}]}
    spec["fixed"] = {"n_agents": 100, "audit_prob": 0.1, "engine": "python"}
    # A worker for each of the studies would take far longer than their runs.
    with patch("ptm_abm.experiments.studies.conduct.open_pool", lambda *_: nullcontext()):
        tables = [r.table.set_index("part") for r in answers("marginal", spec)]
    for part, known in (("direct", direct), ("later", later), ("total", direct + later)):
        tell(f"marginal: {part}", [(known, *t.loc[part, "low":]) for t in tables])


def cpu_seconds():
    whose = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    return sum(sum(resource.getrusage(who)[:2]) for who in whose)


def times():
    print("With default settings on two workers (to reach: about a minute or less)")
    audits, power_law = {"vary": {"audit_prob": [0, 1]}}, {"income": "power_law", "fine_rate": 0.7}
    for kind, spec in (
        ("compare", {"cases": [{"name": f"{p}", "audit_prob": p} for p in (0.4, 0.5)]}),
        ("threshold", {}),
        ("threshold", {"fixed": {"network": "watts_strogatz"}}),
        ("threshold", {"fixed": power_law, "steps": 5000}),
        ("optimize", audits | {"maximize": "revenue"}),
        ("optimize", audits | {"maximize": "net_revenue", "audit_cost": 0.1}),
        ("sensitivity", {"vary": BOUNDS, "measure": "revenue"}),
        ("calibrate", audits | {"observed": {"rho": {"value": 0.4, "error": 0.01}}}),
    ):
        start, used = time.perf_counter(), cpu_seconds()
        with tempfile.TemporaryDirectory() as out:
            result = getattr(study, kind)(spec, out, workers=2, progress=False)
        wall, used = time.perf_counter() - start, cpu_seconds() - used
        print(f"\n{kind} {spec}: {wall:.0f} s, with {used:.0f} s of CPU\n{result}", flush=True)


def seconds(act, *arguments, **keywords):
    start = time.perf_counter()
    answer = act(*arguments, **keywords)
    return time.perf_counter() - start, answer


def ratios():
    """Each is the median of three, once all is compiled."""
    ready = Path(__file__).parents[1] / "batch/studies"

    def over_simulate():
        ours, result = seconds(study.compare, ready / "compare.toml", workers=1, progress=False)
        runs = result.runs[["income", "audit_prob", "fine_rate", "seed"]].to_dict("records")
        return ours / seconds(lambda: [simulate(Params(**run), 1000) for run in runs])[0]

    ratio = np.median([over_simulate() for _ in range(3)])
    print(f"compare.toml over simulate (to reach: 2): {ratio:.2f}")
    with tempfile.TemporaryDirectory() as folder:

        def ptm(*words):
            command = [sys.executable, "-m", "ptm_abm.cli", *map(str, words)]
            return seconds(subprocess.run, command, cwd=folder, check=True, capture_output=True)[0]

        ptm("init", ".")
        for what, spec in (
            ("tutorial's study (to reach: 2)", "compare.toml"),
            ("study of offices", ready / "offices.toml"),
        ):
            pairs = [
                (
                    ptm("study", "compare", spec, "--out", f"{what[0]}{k}"),
                    ptm("run", "--steps", 100, "--out", f"run{what[0]}{k}"),
                )
                for k in range(4)
            ]
            ours, plain = np.median(pairs[1:], axis=0)
            print(f"the {what} over a plain run: {ours:.1f} s / {plain:.1f} s = {ours / plain:.2f}")


if __name__ == "__main__":
    RHO, SQUARE, ENDED = exact()
    usual = (compare, threshold, optimize, sensitivity, calibrate, worlds, series, marginal, events)
    parts = {f.__name__: f for f in (*usual, plateau, ridge, rare, falling, times, ratios)}
    for name in sys.argv[1:] or parts:
        parts[name]()
