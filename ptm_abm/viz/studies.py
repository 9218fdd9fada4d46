"""The plot of each kind of study."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ptm_abm.viz.comparison import GREY, draw_comparison, plain
from ptm_abm.viz.export import ShownFigure
from ptm_abm.viz.style import SERIES, THEORY, journal_style
from ptm_abm.viz.sweep import RHO, axis_label

_COLUMNS = 4
_RUNS_A_POINT = 40


def study_figure(kind: str, table: pd.DataFrame, drawn: dict[str, Any]) -> Figure:
    draw: Any = {"compare": draw_comparison, "threshold": _threshold, "sensitivity": _sensitivity}
    with journal_style():
        figure = ShownFigure()
        draw.get(kind, _region)(figure, table, **drawn)
        keys: dict[str, Any] = {}
        for axes in figure.axes:
            handles, labels = axes.get_legend_handles_labels()
            keys |= dict(zip(labels, handles, strict=True))
        if keys:
            figure.legend(keys.values(), keys, loc="outside lower center", ncols=3)
    return figure


def _bars(rows: pd.DataFrame, value: str, low: str = "low", high: str = "high") -> Any:
    return np.array([rows[value] - rows[low], rows[high] - rows[value]]).clip(0).tolist()


def _threshold(
    figure: Figure,
    table: pd.DataFrame,
    values: pd.Series,
    rho: pd.Series,
    share: float,
    paper: float | None,
) -> None:
    figure.set_size_inches(9, 3.9)
    (whole, near), (name, value, low, high) = figure.subplots(1, 2), table.iloc[0]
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


def _sensitivity(figure: Figure, table: pd.DataFrame, measure: str, chance: Any = None) -> None:
    figure.set_size_inches(6.5, 1.8 + 0.5 * len(table))
    axes, rows = figure.subplots(), table.sort_values("total", ascending=False)
    kinds = {"first_order": "alone (first order)", "total": "with interactions (total)"}
    for k, (kind, label) in enumerate(kinds.items()):
        bars, places = _bars(rows, kind, f"{kind}_low", f"{kind}_high"), np.arange(len(rows))
        axes.barh(
            places + 0.36 * k - 0.18, rows[kind], 0.34, xerr=bars, color=SERIES[k], label=label
        )
    if chance is not None:
        bars = abs(chance[1:, None] - chance[0]).tolist()
        axes.barh(len(rows), chance[0], 0.34, xerr=bars, color=GREY)
    axes.set_yticks(range(len(rows) + 1), [*map(axis_label, rows["name"]), "only chance"])
    axes.invert_yaxis()
    axes.set(xlim=(0, 1), xlabel=f"share of the variance of {plain(measure)}, with 95% intervals")


def _region(
    figure: Figure,
    table: pd.DataFrame,
    tried: pd.DataFrame,
    measured: pd.DataFrame,
    region: pd.DataFrame | None,
    levels: dict[str, list[float]],
    path: pd.DataFrame | None = None,
) -> None:
    """Draw each measure against each parameter, and the region for each pair of parameters.

    Of a series in `path` it draws the course over time, and against the parameters only its end.
    """
    series = [] if path is None else list(path.dropna(subset="t").groupby("name", sort=False))
    for _, data in series:
        measured = measured.drop(columns=data.sort_values("t")["words"][:-1])
    found = {name: three for name, *three in table.iloc[: tried.shape[1]].to_numpy()}
    curves = list(itertools.product(measured, tried))
    pairs = [] if region is None else list(itertools.combinations(tried, 2))
    count = len(series) + len(curves) + len(pairs)
    columns = min(count, _COLUMNS if count > 6 else 3)
    rows = -(-count // columns)
    figure.set_size_inches(max(6.5, 3.4 * columns), 0.9 + 3 * rows)
    panels = (figure.add_subplot(rows, columns, k + 1) for k in range(count))
    for (name, data), axes in zip(series, panels, strict=False):
        t, mean, sd = data.sort_values("t")[["t", "mean", "sd"]].to_numpy(float).T
        axes.fill_between(t, mean - 2 * sd, mean + 2 * sd, color=SERIES[2], alpha=0.2, lw=0)
        axes.plot(t, mean, color=SERIES[2], label="fresh runs, ± 2 SD")
        bars = 2 * data["error"]
        axes.errorbar("t", "value", bars, data=data, fmt="o", c=THEORY, label="data, ± 2 errors")
        axes.set(xlabel="t", ylabel=plain(str(name)))
    for (measure, name), axes in zip(curves, panels, strict=False):
        axes.plot(tried[name], measured[measure], ".", ms=3, color=SERIES[0], label="values tried")
        for level in levels.get(measure, ()):
            label = "limit" if len(table) > len(found) else "observed"
            axes.axhline(level, color=THEORY, linestyle="--", linewidth=1, label=label)
        value, low, high = found[name]
        _mark(axes, value, low, high, "answer", "range of the answer")
        axes.set(xlabel=axis_label(name), ylabel=plain(measure))
    for (x, y), axes in zip(pairs, panels, strict=True):
        assert region is not None
        axes.plot(region[x], region[y], ".", ms=3, color=SERIES[4], label="values in the region")
        axes.plot(found[x][0], found[y][0], "X", ms=8, color=SERIES[1])
        axes.set(xlabel=axis_label(x), ylabel=axis_label(y))
