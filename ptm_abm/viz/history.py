"""The plot of one run."""

import io
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ptm_abm import analytic
from ptm_abm.params import Params
from ptm_abm.viz.export import ShownFigure
from ptm_abm.viz.run_theory import Changes, RunTheory, finished_theory
from ptm_abm.viz.style import SERIES, THEORY, journal_style


def plot_run(
    params: Params, history: pd.DataFrame, changes: Changes, end: Any, title: str
) -> Figure:
    """Draw a run. `end` is its time of absorption and its strategies, or None to draw no theory."""
    theory = None
    if end is not None:
        try:
            theory = finished_theory(params, history, changes, *end)
        except (analytic.NoTheoryError, analytic.ConvergenceError) as error:
            title += f"\nThe theory is left out: {error}"
    return history_figure(history, title, theory, [t for t, _ in changes])


def history_png(*arguments: Any) -> bytes:
    history_figure(*arguments).savefig(image := io.BytesIO(), format="png", dpi=150)
    return image.getvalue()


def history_figure(
    history: pd.DataFrame,
    title: str,
    theory: RunTheory | None = None,
    change_times: Sequence[float] = (),
) -> Figure:
    """Draw ρ and p_a above, and the treasury below."""
    with journal_style():
        figure = ShownFigure(figsize=(7.2, 5))
        top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1))
        yearly = "hit_rate" in history and "fines" in history
        t, dot = history["t"], "o" if len(history) == 1 else ""
        top.plot(t, history["rho"], marker=dot, color=SERIES[1], label="evaders, ρ")
        top.plot(t, history["p_a"], dot + ":", color=SERIES[0], label="audit probability, $p_a$")
        if "audit_rate" in history and history["audit_rate"].dtype.kind == "f":
            label = "audited" if yearly else "mean chance of an audit"
            top.plot(t, history["audit_rate"], marker=dot, color=SERIES[5], zorder=1, label=label)
        if yearly and history["hit_rate"].dtype.kind == "f":
            top.plot(t, history["hit_rate"], color=SERIES[4], linewidth=0.9, label="hit rate")
        if theory is not None:
            curve, label = theory.course, f"ρ, {theory.name}"
            top.plot(curve["t"], curve["rho"], "--", color=THEORY, linewidth=1.1, label=label)
            if theory.caveat:
                figure.supxlabel(theory.caveat, fontsize=7, color="0.35", wrap=True)
        top.set(ylim=(-0.02, 1.02), ylabel="share of citizens")
        bottom.plot(t, history["revenue"], marker=dot, color=SERIES[2], label="revenue")
        bottom.plot(t, history["tax_gap"], dot + "-.", color=SERIES[3], label="tax gap")
        shown = ["revenue", "tax_gap"]
        if {"tax_gap_estimate", "tax_gap_low", "tax_gap_high"} <= set(history):
            band = history["tax_gap_low"], history["tax_gap_high"]
            bottom.fill_between(t, *band, color=SERIES[3], alpha=0.2, linewidth=0)
            label = "its estimate from random audits, 95%"
            bottom.plot(t, history["tax_gap_estimate"], ".", color=SERIES[3], label=label)
            shown.append("tax_gap_high")
        bottom.set(
            xlabel="year" if yearly else "time, t (one unit is N updates)",
            ylabel="share of all income",
        )
        treasury = history[shown].fillna(0).to_numpy()
        bottom.set_ylim(1.1 * min(0, treasury.min()), 1.1 * max(0, treasury.max()) or 1)
        for axes in (top, bottom):
            for k, when in enumerate(change_times):
                label = "change of policy" if axes is top and k == 0 else ""
                axes.axvline(when, color="0.6", linewidth=0.8, zorder=0, label=label)
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0.1)
        figure.suptitle(title, fontsize=9, parse_math=False, wrap=True)
    return figure
