"""The plot of each kind of study."""

import itertools
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ptm_abm.viz.comparison import draw_comparison, draw_marginal
from ptm_abm.viz.export import ShownFigure, in_a_column
from ptm_abm.viz.style import EVADER, GREY, PAYER, SERIES, THEORY, journal_style, plain
from ptm_abm.viz.sweep import RHO, axis_label

_COLUMNS = 4
_RUNS_A_POINT = 40


def study_figure(
    kind: str, table: pd.DataFrame, drawn: dict[str, Any], only: list[str] | None = None
) -> Figure:
    """With `only` some measures, the figure is for print."""
    draw: Any = {
        "compare": draw_comparison,
        "marginal": draw_marginal,
        "threshold": _threshold,
        "sensitivity": _sensitivity,
    }
    with journal_style():
        figure = ShownFigure()
        draw.get(kind, _region)(figure, table, only, **drawn)
        keys: dict[str, Any] = {}
        for axes in figure.axes:
            handles, labels = axes.get_legend_handles_labels()
            keys |= dict(zip(labels, handles, strict=True))
        if keys:
            figure.legend(keys.values(), keys, loc="outside lower center", ncols=1 if only else 3)
        if only:
            figure.set_figheight(figure.get_figheight() + 0.19 * len(keys))
    return figure


def _bars(rows: pd.DataFrame, value: str, low: str = "low", high: str = "high") -> Any:
    return np.array([rows[value] - rows[low], rows[high] - rows[value]]).clip(0).tolist()


def _threshold(
    figure: Figure,
    table: pd.DataFrame,
    only: list[str] | None,
    values: pd.Series,
    rho: pd.Series,
    share: float,
    paper: float | None,
) -> None:
    if only:
        whole, near = in_a_column(figure, [2.6, 2.6])
    else:
        figure.set_size_inches(9, 3.9)
        whole, near = figure.subplots(1, 2)
    name, value, low, high = table.iloc[0]
    whole.plot(values, rho, ".", color=SERIES[0], alpha=0.4, label="a run")
    whole.set(ylabel=f"{RHO}, at the horizon", title="The whole range")
    runs = pd.DataFrame({"value": values.to_numpy(), "ended": rho.to_numpy() == 0})
    around = runs["value"].between(low - (high - low), high + (high - low)) & (high > low)
    runs = runs[around] if around.any() else runs
    crowded = runs["value"].nunique() > 20
    groups = runs["value"].rank(method="min") // _RUNS_A_POINT if crowded else runs["value"]
    means = runs.groupby(groups.to_numpy()).mean()
    near.plot(means["value"], means["ended"], "s", color=SERIES[2], label="a group of runs")
    near.axhline(share, color=GREY, linewidth=0.8, label="the share asked for")
    near.set(ylabel="share of runs with no evader left", title="Runs that ended")
    for axes in (whole, near):
        axes.set_xlabel(axis_label(name))
        _mark(axes, value, low, min(high, values.max()), "threshold", "95% interval")
    if paper is not None:
        whole.axvline(paper, color=THEORY, linestyle="--", linewidth=1, label="paper's threshold")


def _mark(axes: Axes, value: float, low: float, high: float, line: str, band: str) -> None:
    if np.isfinite(low):
        axes.axvspan(low, high, color=SERIES[1], alpha=0.2, linewidth=0, label=band)
    if np.isfinite(value):
        axes.axvline(value, color=SERIES[1], linewidth=1, label=line)


def _sensitivity(
    figure: Figure, table: pd.DataFrame, only: list[str] | None, measure: str, chance: Any = None
) -> None:
    (axes,) = in_a_column(figure, [1.2 + 0.5 * len(table)])
    if not only:
        figure.set_size_inches(6.5, 1.8 + 0.5 * len(table))
    rows = table.sort_values("total", ascending=False)
    kinds = {"first_order": "alone (first order)", "total": "with interactions (total)"}
    for k, (kind, label) in enumerate(kinds.items()):
        bars, places = _bars(rows, kind, f"{kind}_low", f"{kind}_high"), np.arange(len(rows))
        color = (PAYER, EVADER)[k]  # a dark and a light one
        axes.barh(places + 0.36 * k - 0.18, rows[kind], 0.34, xerr=bars, color=color, label=label)
    if chance is not None:
        bars = abs(chance[1:, None] - chance[0]).tolist()
        axes.barh(len(rows), chance[0], 0.34, xerr=bars, color=GREY)
    axes.set_yticks(range(len(rows) + 1), [*map(axis_label, rows["name"]), "only chance"])
    axes.invert_yaxis()
    words = f"share of the variance of {plain(measure)}, with 95% intervals"
    axes.set(xlim=(0, 1), xlabel=textwrap.fill(words, 30 if only else 90))


def _region(
    figure: Figure,
    table: pd.DataFrame,
    only: list[str] | None,
    tried: pd.DataFrame,
    curves: list[Any],
    region: pd.DataFrame | None,
    path: pd.DataFrame | None = None,
) -> None:
    """Draw each of the `Curve`s against each parameter, and the region for each pair of those.

    Of a series in `path` it draws the whole course, and against the parameters only its end.
    """
    series = [] if path is None else [data for _, data in path.groupby("measure", sort=False)]
    pairs = [] if region is None else list(itertools.combinations(tried, 2))
    if only:
        series = [data for data in series if data["measure"].iloc[0] in only]
        courses = [data["measure"].iloc[0] for data in series]
        curves = [c for c in curves if c.measure in only and c.measure not in courses]
        pairs = []
    panels = iter(_grid(figure, len(series) + len(curves) * tried.shape[1] + len(pairs), only))
    found = {name: three for name, *three in table.iloc[: tried.shape[1]].to_numpy()}
    for data in series:
        _course(next(panels), data.sort_values("at"))
    for curve, name in itertools.product(curves, tried):
        axes = next(panels)
        axes.plot(tried[name], curve.values, ".", ms=3, color=SERIES[0], label="values tried")
        for level in curve.levels:
            label = "limit" if len(table) > len(found) else "observed"
            axes.axhline(level, color=THEORY, linestyle="--", linewidth=1, label=label)
        value, low, high = found[name]
        _mark(axes, value, low, high, "answer", "range of the answer")
        axes.set(xlabel=axis_label(name), ylabel=textwrap.fill(plain(curve.words), 32))
    for (x, y), axes in zip(pairs, panels, strict=True):
        assert region is not None
        axes.plot(region[x], region[y], ".", ms=3, color=SERIES[4], label="values in the region")
        axes.plot(found[x][0], found[y][0], "X", ms=8, color=SERIES[1])
        axes.set(xlabel=axis_label(x), ylabel=axis_label(y))


def _grid(figure: Figure, count: int, only: list[str] | None) -> list[Axes]:
    if only:
        return in_a_column(figure, [2.3] * count)
    columns = min(count, _COLUMNS if count > 6 else 3)
    rows = -(-count // columns)
    figure.set_size_inches(max(6.5, 3.4 * columns), 0.9 + 3 * rows)
    return [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def _course(axes: Axes, data: pd.DataFrame) -> None:
    t, mean, sd = data[["at", "mean", "sd"]].to_numpy(float).T
    axes.fill_between(t, mean - 2 * sd, mean + 2 * sd, color=SERIES[2], alpha=0.2, lw=0)
    axes.plot(t, mean, color=SERIES[2], label="fresh runs, ± 2 SD")
    bars = 2 * data["error"]
    axes.errorbar(t, data["value"], bars, fmt="o", c=THEORY, label="data, ± 2 errors")
    axes.set(xlabel="t" if data["axis"].iloc[0] == "t" else "years since the audit")
    axes.set(ylabel=textwrap.fill(plain(data["name"].iloc[0]), 32))
