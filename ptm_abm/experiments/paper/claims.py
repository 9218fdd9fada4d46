"""The paper's claims, each measured from the figures' tables or worked out from the theory."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ptm_abm import analytic
from ptm_abm.core.networks import build_graph
from ptm_abm.experiments.paper import verdicts as v
from ptm_abm.experiments.paper.evidence import Evidence
from ptm_abm.experiments.paper.scale import EQUAL_FINES, SEED, Scale
from ptm_abm.experiments.paper.verdicts import Claim
from ptm_abm.experiments.sweep.measures import spread
from ptm_abm.experiments.sweep.plan import replicate_seeds
from ptm_abm.params import Params
from ptm_abm.viz.rows import where

THEORY = "theory"
PRINTED_RHO = {0.1: ("0.62", "0.66"), 0.7: ("0.31", "0.24")}
"""For Figure 3's audit probabilities: the paper's theory, and its simulation."""


def claims_table(evidence: Evidence, scale: Scale) -> pd.DataFrame:
    makers = (_equal_incomes, _power_law, _tails, _feedback, _degrees, _networks)
    table = pd.DataFrame([claim.row() for make in makers for claim in make(evidence, scale)])
    if not scale.can_judge_runs:
        table.loc[table["horizon"] != THEORY, "verdict"] = v.NOT_JUDGED
    return table


def _threshold(name: str, **values: Any) -> float:
    value = getattr(analytic.thresholds(Params(**values, seed=SEED)), name)
    return math.nan if value is None else value


def extinction_bracket(curve: pd.DataFrame, name: str) -> tuple[float, float]:
    """Return the audit probabilities between which a strategy starts to die out in most runs."""
    absorbed = 2 * curve["n_absorbed"] > curve["n_runs"]
    audits, evade = curve["audit_prob"], curve["rho_final"] > 0.5
    if name == "payers_extinct":
        high = audits[~(absorbed & evade)].min()
        return audits[audits < high].max(), high
    low = audits[~(absorbed & ~evade)].max()
    return low, audits[audits > low].min()


def _equal_incomes(evidence: Evidence, scale: Scale) -> Iterator[Claim]:
    for text, formula, value, name, z, fine in (
        ("z = 1: the transition", "1/2", 1 / 2, "evaders_extinct", 1, 0.4),
        ("z = 2: evaders die out above", "2/3", 2 / 3, "evaders_extinct", 2, 0.4),
        ("z = 2, P < 2T: payers die out below", "√2 − 1", 2**0.5 - 1, "payers_extinct", 2, 0.25),
        ("z = 2, P ≥ 2T: payers die out below", "2 − √3", 2 - 3**0.5, "payers_extinct", 2, 0.4),
    ):
        ours = _threshold(name, n_peers=z, fine_rate=fine)
        yield Claim(2, f"Equal incomes, {text}", THEORY, v.exact(formula, value, ours))

    points = where(evidence[2]["points"], income="equal", n_peers=2)
    p, sign = points["audit_prob"], np.where(points["fine_rate"] < 2 * points["tax_rate"], -1, 1)
    closed_form = ((2 - 3 * p) / (1 + sign * (p - p**2))).clip(0, 1)
    yield Claim(
        2,
        "Equal incomes, z = 2: largest gap between the closed forms for ρ* and simulation",
        scale.window,
        v.gap((points["rho_mean"] - closed_form).abs().max(), v.CLOSE),
    )
    low, high = (where(points, fine_rate=fine)["rho_mean"].to_numpy() for fine in EQUAL_FINES)
    yield Claim(
        2,
        "Equal incomes, z = 2: one curve for any P > T (largest gap between P = 0.25 and 0.4)",
        scale.window,
        v.gap(np.abs(low - high).max(), v.CLOSE),
        "The caption says one curve; the paper's own formulas give two, split at P = 2T.",
    )


def _power_law(evidence: Evidence, scale: Scale) -> Iterator[Claim]:
    for z, digits, search in ((1, "0.2775", (0.2, 0.4)), (2, "0.7", (0.55, 0.9))):

        def excess(fine: float, z: int = z) -> float:
            at = _threshold("evaders_extinct", income="power_law", n_peers=z, fine_rate=fine)
            return at - z / (z + 1)

        yield Claim(
            2,
            f"Power law, z = {z}: the fine above which evaders die out with fewer audits than "
            "under equal incomes",
            THEORY,
            v.printed(digits, brentq(excess, *search, xtol=1e-6)),
        )
    points = where(evidence[2]["points"], income="power_law", n_peers=2)
    yield Claim(
        2,
        "Power law, z = 2: ρ stays below 1 at any audit probability (highest ρ)",
        scale.window,
        v.side("below", 1, points["rho_mean"].max()),
    )
    harshest = where(points, fine_rate=0.8, audit_prob=1)
    yield _eradication(2, "Power law, z = 2, P = 0.8, pₐ = 1", harshest, scale)


def _eradication(figure: int, setting: str, points: pd.DataFrame, scale: Scale) -> Claim:
    total = points["n_runs"].sum()
    ended = points.loc[points["rho_final"] < 0.5, "n_absorbed"].sum()
    return Claim(
        figure,
        f"{setting}: runs in which evasion ends",
        f"t = {scale.steps}",
        v.count(total, ended, total),
        f"The highest mean ρ at the end is {points['rho_final'].max():.4f}.",
    )


def _tails(evidence: Evidence, scale: Scale) -> Iterator[Claim]:
    for audit_prob, (theory, simulated) in PRINTED_RHO.items():
        setting = f"Power law, z = 2, P = 0.4, pₐ = {audit_prob}"
        params = Params(income="power_law", audit_prob=audit_prob, seed=SEED)
        ours = analytic.long_run(params, "mean_field").rho
        remark = "From the paper's own equation, with the misprint in I₉ corrected."
        yield Claim(3, f"{setting}: predicted ρ", THEORY, v.printed(theory, ours), remark)

        course = where(evidence[3]["course"], audit_prob=audit_prob)
        target, start = float(simulated), params.initial_evaders
        passed = course.loc[(course["income_resolved"] - target) / (target - start) > 0, "t"]
        course_words = f"passes {simulated} near t = {passed.min()} and " if len(passed) else ""
        at = {"income": "power_law", "n_peers": 2, "fine_rate": 0.4, "audit_prob": audit_prob}
        point = where(evidence[2]["points"], **at).iloc[0]
        yield Claim(
            3,
            f"{setting}: simulated ρ",
            scale.window,
            v.printed(simulated, point["rho_mean"], point["rho_mean_high"] - point["rho_mean"]),
            f"The paper states no horizon, and ρ settles slowly: the income-resolved theory "
            f"{course_words}gives {point['theory_rho_mean']:.3f} over our window.",
        )

        incomes = where(evidence[3]["incomes"], audit_prob=audit_prob)
        ratios = incomes["mean_income_evade"] / incomes["mean_income_pay"]
        classes = where(evidence[3]["theory"], audit_prob=audit_prob)
        evade, pay = (
            np.average(classes["income"], weights=classes["weight"] * share)
            for share in (classes["rho"], 1 - classes["rho"])
        )
        yield Claim(
            3,
            f"{setting}: evaders' mean income over payers'",
            f"t = {scale.steps}",
            v.side("above" if audit_prob == 0.1 else "below", 1, *_mean_and_error(ratios)),
            f"The paper shows one run. The income-resolved theory gives {evade / pay:.3f}.",
        )


def _mean_and_error(values: Any) -> tuple[float, float]:
    mean, _, _, high = spread(list(values))
    return mean, high - mean


def _feedback(evidence: Evidence, scale: Scale) -> Iterator[Claim]:
    points = evidence[4]["points"]
    for z, digits in ((1, "0.412"), (2, "0.608")):
        ours = _threshold("evaders_extinct", n_peers=z, audit_feedback=1)
        text = f"Feedback, equal incomes, z = {z}: evaders die out above the baseline"
        yield Claim(4, text, THEORY, v.printed(digits, ours))

    curve = where(points, income="equal", n_peers=2, audit_prob=0.5)
    k = np.abs(np.diff(curve["rho_mean"])).argmax()
    yield Claim(
        4,
        "Feedback, equal incomes, z = 2, baseline 0.5: the fine at which ρ jumps",
        scale.window,
        v.between(0.3, *curve["fine_rate"].iloc[k : k + 2]),
    )
    both = points.merge(evidence[2]["points"], on=["income", "n_peers", "fine_rate", "audit_prob"])
    yield Claim(
        4,
        f"Feedback does no worse than fixed audits (largest rise in ρ at {len(both)} points)",
        scale.window,
        v.gap((both["rho_mean_x"] - both["rho_mean_y"]).max(), v.CLOSE),
    )
    harshest = where(points, income="power_law", fine_rate=1)
    yield _eradication(4, "Feedback, power law, P = 1, every baseline and z", harshest, scale)


def _degrees(evidence: Evidence, scale: Scale) -> Iterator[Claim]:
    params = Params(network="barabasi_albert", n_agents=scale.n_agents)
    graphs = (build_graph(params.replace(seed=s)) for s in replicate_seeds(SEED, scale.replicates))
    spreads = np.array([graph.degrees.std() for graph in graphs if graph is not None])
    yield Claim(
        5,
        "BA: the spread of degrees, σₖ",
        f"{scale.replicates} networks",
        v.printed("6.2", *_mean_and_error(spreads)),
        "The paper calls it a variance; ours is the standard deviation.",
    )


def _networks(evidence: Evidence, scale: Scale) -> Iterator[Claim]:
    points, names = evidence[6]["points"], {"watts_strogatz": "WS4", "barabasi_albert": "BA"}
    for mark in where(evidence[6]["thresholds"], fine_rate=0.4).itertuples():
        curve = where(points, income="equal", network=mark.network, fine_rate=0.4)
        who = mark.threshold.removesuffix("_extinct")
        yield Claim(
            6,
            f"{names[mark.network]}, equal incomes, P = 0.4: {who} die out at the MMCA threshold",
            f"t = {scale.steps}",
            v.between(mark.audit_prob, *extinction_bracket(curve, mark.threshold), v.LOOSE),
            "The paper's value is from its formula, on the first replicate's network.",
        )
    for income, words in (("equal", "Equal incomes"), ("power_law", "Power law")):
        ws, ba = (where(points, income=income, network=n)["rho_mean"].to_numpy() for n in names)
        text = f"{words}: WS4 and BA give similar results (largest gap in ρ)"
        yield Claim(6, text, scale.window, v.gap(np.abs(ws - ba).max(), v.LOOSE))
    unequal = where(points, income="power_law")
    yield Claim(
        6,
        "Power law on either network: runs in which a strategy dies out",
        f"t = {scale.steps}",
        v.count(0, unequal["n_absorbed"].sum(), unequal["n_runs"].sum()),
    )
