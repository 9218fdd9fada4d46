"""The plot of a sweep: curves for one swept parameter, a phase diagram for two."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ptm_abm.params import FIELDS
from ptm_abm.viz.export import images
from ptm_abm.viz.style import MARKERS, SERIES, THEORY, THEORY_NAMES, journal_style, plain

RHO = "share of evaders, ρ"
_MOST_LABELS = 40


def sweep_images(summary: pd.DataFrame, given: pd.DataFrame, title: str) -> dict[str, bytes]:
    with journal_style():
        return images(sweep_figure(summary, given, title))


def sweep_figure(summary: pd.DataFrame, given: pd.DataFrame, title: str) -> Figure:
    """Draw `rho_mean` in a way that suits `given`, which has what the spec sweeps for each row."""
    names = _axes_of(summary, list(given))
    figure = Figure(figsize=(6.5, 4.6))
    lines = [textwrap.fill(line, 90, max_lines=3) for line in title.splitlines()]
    figure.suptitle("\n".join(lines), fontsize=9, parse_math=False)
    groups = summary.groupby(names[1:], dropna=False).ngroups if names[1:] else 1
    regular = bool(names) and len(summary) >= 2 * groups and summary[names[0]].notna().all()
    curves = regular and _is_number(summary[names[0]]) and groups <= len(SERIES)
    if regular and len(names) == 2 and len(summary) >= 0.7 * groups * summary[names[0]].nunique():
        figure.set_figwidth(10.5 if curves else 6.5)
        panels = figure.subplots(1, 1 + curves, squeeze=False)[0]
        _phase_diagram(panels[0], summary, *names)
        if curves:
            _curves(panels[1], summary, names[0], names[1:])
    elif curves:
        _curves(figure.subplots(), summary, names[0], names[1:])
    else:
        _point_by_point(figure, summary, given)
    return figure


def axis_label(name: str) -> str:
    if name not in FIELDS:
        return name
    symbol = FIELDS[name].symbol.replace("pₐ", "$p_a$")
    return FIELDS[name].label.lower() + (f", {symbol}" if symbol else "")


def draw_points(axes: Axes, x: Any, rho: Any, bars: Any, settled: Any, k: int) -> None:
    """Draw simulated values in the style of series k, hollow where most runs had not settled."""
    x, rho, color = np.asarray(x), np.asarray(rho), SERIES[k]
    axes.errorbar(x, rho, np.asarray(bars), fmt="none", ecolor=color, elinewidth=0.8, capsize=1.5)
    for chosen, face in ((np.asarray(settled), color), (~np.asarray(settled), "white")):
        axes.plot(x[chosen], rho[chosen], MARKERS[k], color=color, mfc=face, mew=0.8, zorder=3)


def key(label: str, k: int | None = None, **style: Any) -> Line2D:
    """Return a legend's entry: the marker of series k, or else something in black."""
    look = {"color": THEORY} if k is None else {"color": SERIES[k], "marker": MARKERS[k]}
    return Line2D([], [], **{"label": label, "linestyle": "none", "mew": 0.8, **look, **style})


def mostly_settled(summary: pd.DataFrame) -> pd.Series:
    return 2 * summary["n_settled"] > summary["n_runs"]


def _axes_of(summary: pd.DataFrame, swept: Sequence[str]) -> list[str]:
    """Return what varies, the best horizontal axis first. A mix of two classes is one share."""
    names = [name for name in swept if name in summary and summary[name].nunique(dropna=False) > 1]
    shares = [name for name in summary if name.startswith("share_") and name not in names]
    if "agent_class" in names and len(shares) == 2 and summary[shares].notna().all(axis=None):
        names[names.index("agent_class")] = shares[-1]
    names.reverse()  # of two alike, the later one
    return sorted(names, key=lambda n: (not _is_number(summary[n]), -summary[n].nunique()))


def _is_number(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf" and bool(np.isfinite(column).all())


def _text(value: Any) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return plain(text if len(text) <= 40 else f"…{text[-39:]}")


def _setting(names: Sequence[str], values: Sequence[Any]) -> str:
    pairs = zip(names, values, strict=True)
    return ", ".join(
        _text(v) if k == "name" else f"{k} = {_text(v)}" for k, v in pairs if pd.notna(v)
    )


def _curves(axes: Axes, summary: pd.DataFrame, x: str, others: list[str]) -> None:
    keys = []
    groups = summary.groupby(others, dropna=False, sort=False) if others else [((), summary)]
    for k, (values, rows) in enumerate(groups):
        rows = rows.sort_values(x)
        bars = rows["rho_mean_high"] - rows["rho_mean"]
        draw_points(axes, rows[x], rows["rho_mean"], bars, mostly_settled(rows), k)
        if "theory" in rows and rows["theory"].notna().any():
            axes.plot(rows[x], rows["theory_rho_mean"], color=SERIES[k], linewidth=1)
        else:
            axes.plot(rows[x], rows["rho_mean"], ":", color=SERIES[k], linewidth=0.8)
        keys.append(key(_setting(others, values) or ("others" if others else "simulation"), k))
    axes.set(xlabel=axis_label(x), ylabel=RHO)
    _legend(axes, summary, keys, linestyle="-", linewidth=1)


def _point_by_point(figure: Figure, summary: pd.DataFrame, given: pd.DataFrame) -> None:
    axes, places = figure.subplots(), np.arange(1, len(summary) + 1)
    bars = summary["rho_mean_high"] - summary["rho_mean"]
    draw_points(axes, places, summary["rho_mean"], bars, mostly_settled(summary), 0)
    if "theory" in summary:
        axes.plot(places, summary["theory_rho_mean"], "_", color=THEORY, markersize=14)
    axes.set(ylabel=RHO, xlim=(0.5, len(summary) + 0.5))
    if len(summary) <= _MOST_LABELS:
        rows = given.to_numpy(dtype=object)
        labels = [_setting(list(given), row)[:70] or "the defaults" for row in rows]
        longest = max(map(len, labels))
        if len(summary) * longest > 90:
            axes.set_xticks(places, labels, rotation=55, ha="right", rotation_mode="anchor", size=7)
            figure.set_size_inches(6.5 + 0.02 * longest, 4.6 + 0.05 * longest)
        else:
            axes.set_xticks(places, labels, size=8)
    else:
        axes.set_xlabel("row of summary.csv")
    _legend(axes, summary, [key("simulation", 0)], marker="_", markersize=14)


def _span(values: Any, margin: float) -> tuple[float, float]:
    """Return limits for ρ that are at least 0.1 apart, lest noise pass for an effect."""
    low, high = min(values), max(values)
    pad = max(0, 0.1 - (high - low)) / 2
    return max(low - pad, -margin), min(high + pad, 1 + margin)


def _legend(axes: Axes, summary: pd.DataFrame, keys: list[Line2D], **theory_style: Any) -> None:
    if summary["n_runs"].max() > 1:
        keys.append(key("95% interval", marker="|", markersize=9))
    if not mostly_settled(summary).all():
        keys.append(key("not settled", marker="o", mfc="white"))
    if "theory" in summary and (methods := summary["theory"].dropna().unique()).size:
        name = THEORY_NAMES[methods[0]] if len(methods) == 1 else "theory"
        keys.append(key(name, **theory_style))
    axes.set_ylim(_span(axes.get_ylim(), 0.03))
    longest = max(len(str(entry.get_label())) for entry in keys)
    columns = max(1, int(axes.figure.bbox.width / axes.figure.dpi * 14 / (longest + 7)))
    axes.figure.legend(handles=keys, loc="outside lower center", ncols=columns, fontsize=8)


def _phase_diagram(axes: Axes, summary: pd.DataFrame, x: str, y: str) -> None:
    centres, cells = [], []
    for name, axis in ((x, axes.xaxis), (y, axes.yaxis)):
        column = summary[name]
        number = _is_number(column)
        places, values = pd.factorize(column if number else column.map(_text), sort=number)
        even = number and np.allclose(np.diff(values), np.diff(values).mean())
        centres.append(np.asarray(values, float) if even else np.arange(len(values)))
        cells.append(places)
        if not even or len(values) <= 8:
            stride = 1 + len(values) // 13
            axis.set_ticks(centres[-1][::stride], [_text(value) for value in values[::stride]])
        axis.set_label_text(axis_label(name))
    grid = np.full((len(centres[1]), len(centres[0])), np.nan)
    grid[cells[1], cells[0]] = summary["rho_mean"]
    low, high = _span(summary["rho_mean"], 0)
    mesh = axes.pcolormesh(*centres, grid, cmap="viridis", vmin=low, vmax=high, shading="nearest")
    mesh.set_rasterized(True)
    axes.figure.colorbar(mesh, label=RHO)
    if (drifting := ~mostly_settled(summary).to_numpy()).any():
        at = (centre[place[drifting]] for centre, place in zip(centres, cells, strict=True))
        axes.plot(*at, "o", mfc="white", mec=THEORY, mew=0.5, markersize=3, label="not settled")
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), fontsize=8)
