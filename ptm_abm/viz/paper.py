"""The paper's Figures 2 to 6, each drawn from the tables that are written beside it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ptm_abm.viz.export import images
from ptm_abm.viz.rows import where
from ptm_abm.viz.style import EVADER, MARKERS, PAYER, SERIES, THEORY, THEORY_NAMES, journal_style
from ptm_abm.viz.sweep import RHO, axis_label, draw_points, key, mostly_settled

Tables = Mapping[str, pd.DataFrame]

_WIDTH = 7.2  # inches: two columns of a journal
_WORDS = {
    "equal": "equal incomes",
    "power_law": "power-law incomes",
    "watts_strogatz": "WS4",
    "barabasi_albert": "BA",
}
_DOTTED: dict[str, Any] = {"linestyle": (0, (1, 1.2)), "linewidth": 1.3}
_UPRIGHT: dict[str, Any] = {"linestyle": "-.", "linewidth": 0.6}
_APART = 0.014
_BOX = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
_LOOKS: dict[str, dict[str, Any]] = {
    "evade": {"color": EVADER, "marker": "s"},
    "pay": {"color": PAYER, "marker": "o"},
}


def paper_images(
    evidence: Mapping[int, Tables], printed_rho: Mapping[float, float]
) -> dict[int, dict[str, bytes]]:
    with journal_style():
        figures = {
            2: equilibria_figure(evidence[2], "audit_prob", "fine_rate", "n_peers"),
            3: tails_figure(evidence[3], printed_rho),
            4: equilibria_figure(evidence[4], "fine_rate", "audit_prob", "n_peers"),
            5: networks_figure(evidence[5]),
            6: equilibria_figure(evidence[6], "audit_prob", "fine_rate", "network"),
        }
        return {number: images(figure) for number, figure in figures.items()}


def equilibria_figure(tables: Tables, x: str, series: str, across: str) -> Figure:
    """Draw ρ against `x`, in a row of panels for each distribution of incomes."""
    figure, points = Figure(figsize=(_WIDTH, 6.8)), tables["points"]
    values = sorted(points[series].unique())
    panels = points.groupby(["income", across], sort=False)
    grid = figure.subplots(2, 2, sharex=True, sharey=True)
    for axes, letter, ((income, column), panel) in zip(grid.flat, "abcd", panels, strict=True):
        taken = list(panel[x] + 1j * panel["rho_mean"])
        for place, (value, curve) in enumerate(panel.groupby(series)):
            k, wanted = values.index(value), {"income": income, across: column, series: value}
            draw_points(
                axes, curve[x], curve["rho_mean"], curve["rho_mean_sd"], mostly_settled(curve), k
            )
            axes.plot(curve[x], curve["theory_rho_mean"], color=SERIES[k], **_DOTTED)
            theory = curve.assign(rho=curve["theory_rho_mean"])
            if "lines" in tables:
                lines = where(tables["lines"], **wanted)
                _mean_field(axes, lines, x, k, place)
                theory = lines[lines["stable"]]
            _name_line(axes, theory, curve, x, f"{value:g}", taken)
            _thresholds(axes, tables["thresholds"], wanted, x, k)
        name = _WORDS.get(column, f"z = {column}")
        if "lines" not in tables:
            name += "".join(f"; {THEORY_NAMES[each]}" for each in panel["theory"].dropna().unique())
        axes.set_title(f"({letter}) {_WORDS[income]}, {name}", loc="left", pad=10)
        axes.set(xlabel=axis_label(x), ylabel=RHO, ylim=(-0.08, 1.08))
        axes.label_outer()

    symbol = "$P$" if series == "fine_rate" else r"$\tilde{p}_a$"
    curves = [key(f"{symbol} = {value:g}", k) for k, value in enumerate(values)]
    figure.legend(handles=curves, loc="outside upper center", ncols=len(curves))
    keys = [key("not settled", marker="o", mfc="white"), key("paper's threshold", **_UPRIGHT)]
    if "lines" in tables:
        keys += [
            key("paper's theory, stable", linestyle="-", linewidth=1),
            key("paper's theory, unstable", linestyle="--", linewidth=1),
        ]
    dotted = "income-resolved theory" if "lines" in tables else "theory named in the title"
    _legend(figure, [*keys, key(dotted, **_DOTTED)])
    return figure


def _legend(figure: Figure, keys: list[Line2D]) -> None:
    figure.legend(handles=keys, loc="outside lower center", ncols=3, handlelength=2.6)


def _mean_field(axes: Axes, lines: pd.DataFrame, x: str, k: int, place: int) -> None:
    for _, line in lines.groupby("branch"):
        if line[x].nunique() == 1:  # where every ρ is at rest; the threshold's line shows it
            continue
        rho = line["rho"]
        if rho.nunique() == 1 and rho.iloc[0] in (0, 1):  # where all curves would hide each other
            rho = rho + (2 * rho - 1) * _APART * place
        style = "-" if line["stable"].iloc[0] else "--"
        axes.plot(line[x], rho, style, color=SERIES[k], linewidth=1)


def _name_line(
    axes: Axes, line: pd.DataFrame, own: pd.DataFrame, x: str, text: str, taken: list[complex]
) -> None:
    """Name a line that strays from its points, for readers in grey, where there is most room."""
    line = line[line["rho"].between(0.1, 0.9)]
    if len(line) and (line["rho"] - np.interp(line[x], own[x], own["rho_mean"])).abs().max() > 0.1:
        line = line[line[x].between(own[x].min() + 0.05, own[x].max() - 0.05)]
        places = (line[x] + 1j * line["rho"]).to_numpy()
        if len(places):
            taken.append(best := places[np.abs(places[:, None] - taken).min(axis=1).argmax()])
            axes.text(
                best.real, best.imag, text, size=7, ha="center", va="center", bbox=_BOX, zorder=2.5
            )


def _thresholds(axes: Axes, table: pd.DataFrame, wanted: dict[str, Any], x: str, k: int) -> None:
    """A threshold has its curve's marker on top; one that several curves share is black."""
    *others, series = wanted
    panel = where(table, **{name: wanted[name] for name in others})
    for at in where(table, **wanted)[x].round(6).unique():
        shared = panel.loc[panel[x].round(6) == at, series].nunique() > 1
        axes.axvline(at, color=THEORY if shared else SERIES[k], zorder=1, **_UPRIGHT)
        if not shared:
            top = axes.get_xaxis_transform()
            axes.plot(at, 1.015, MARKERS[k], color=SERIES[k], transform=top, clip_on=False, ms=3.5)


def tails_figure(tables: Tables, printed_rho: Mapping[float, float]) -> Figure:
    figure = Figure(figsize=(_WIDTH, 7.8))
    grid = figure.subplots(3, 2, sharey="row", height_ratios=(1.3, 1, 1))
    for k, (audit_prob, printed) in enumerate(printed_rho.items()):
        own = {name: where(table, audit_prob=audit_prob) for name, table in tables.items()}
        _tails(grid[0, k], own["tails"])
        _by_income(grid[1, k], own["bands"], own["theory"])
        _course(grid[2, k], own["course"], printed)
        for axes, letter in zip(grid[:, k], "abcdef"[k::2], strict=True):
            axes.set_title(f"({letter}) $p_a$ = {audit_prob}", loc="left")
    for axes, label in zip(grid[:, 0], ("share with at least $c$", RHO, RHO), strict=True):
        axes.set_ylabel(label)
    keys = [
        key("evaders", linestyle="-", **_LOOKS["evade"]),
        key("payers", linestyle="-", **_LOOKS["pay"]),
        key("mean income", **_UPRIGHT),
        key("simulated ρ", linestyle="-", color="0.5"),
        key("paper's theory", linestyle="-", linewidth=1),
        key("income-resolved theory", **_DOTTED),
    ]
    _legend(figure, keys)
    return figure


def _tails(axes: Axes, tails: pd.DataFrame) -> None:
    for k, (strategy, tail) in enumerate(tails.groupby("strategy")):
        look, mean = _LOOKS[strategy], tail["income"].mean()
        axes.loglog(tail["income"], tail["tail"], markevery=(0.05 * k, 0.1), linewidth=1, **look)
        axes.axvline(mean, color=look["color"], **_UPRIGHT)
        axes.plot(mean, 0.05 + 0.06 * k, transform=axes.get_xaxis_transform(), **look)
    axes.set(xlabel="income, $c$", ylim=(1e-3, 1.3))


def _by_income(axes: Axes, bands: pd.DataFrame, theory: pd.DataFrame) -> None:
    axes.errorbar(bands["income"], bands["rho"], bands["rho_sd"], fmt="o-", color="0.5", lw=0.8)
    axes.semilogx(theory["income"], theory["rho"], color=THEORY, zorder=3, **_DOTTED)
    axes.set(xlabel="income, $c$", ylim=(0, 1))


def _course(axes: Axes, course: pd.DataFrame, printed: float) -> None:
    t, rho, sd = course["t"], course["rho"], course["rho_sd"]
    axes.fill_between(t, rho - sd, rho + sd, color="0.85", linewidth=0)
    axes.semilogx(t, rho, color="0.5")
    axes.plot(t, course["income_resolved"], color=THEORY, **_DOTTED)
    axes.plot(t, course["mean_field"], color=THEORY, linewidth=1)
    axes.axhline(printed, color=THEORY, linestyle=(0, (8, 4)), linewidth=0.6)
    beside = printed + (0.025 if printed > 0.5 else -0.07)
    axes.annotate(f"paper's simulation, {printed}", (1, beside), fontsize=8)
    axes.set(xlabel="time, $t$", ylim=(0, 1))


def networks_figure(tables: Tables) -> Figure:
    figure = Figure(figsize=(_WIDTH, 4))
    networks = tables["nodes"].groupby("network", sort=False)
    for axes, letter, (name, nodes) in zip(figure.subplots(1, 2), "ab", networks, strict=True):
        places = nodes[["x", "y"]].to_numpy()
        ends = places[where(tables["edges"], network=name)[["source", "target"]].to_numpy()]
        axes.add_collection(LineCollection(_arcs(ends), colors="0.45", linewidths=0.6, zorder=1))
        axes.scatter(*places.T, s=7 * nodes["degree"], color=PAYER, edgecolors="white", zorder=2)
        axes.set_title(f"({letter}) {_WORDS[name]}", loc="left")
        axes.set_aspect("equal")
        axes.set_axis_off()
    return figure


def _arcs(ends: Any) -> Any:
    """Bend each edge towards the centre, so that those along the ring do not lie on each other."""
    start, stop = ends[:, :1], ends[:, 1:]
    length = np.linalg.norm(stop - start, axis=2, keepdims=True)
    control = (start + stop) / 2 * np.clip(1.15 - 1.3 * length, 0.6, 1)
    t = np.linspace(0, 1, 20)[:, None]
    return (1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * stop
