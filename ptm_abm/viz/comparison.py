"""The plot of a comparison: the course of ρ, the deciles, each measure, and each world."""

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ptm_abm.viz.export import in_a_column
from ptm_abm.viz.style import GREY, MARKERS, SERIES, THEORY, plain
from ptm_abm.viz.sweep import axis_label

_COLUMNS = 4
_LONGEST = 16  # letters under a tick
_BASELINE: dict[str, Any] = {"color": "#BBBBBB", "linewidth": 2.5}  # like no case, even in grey
_DASHES = ("-", "--", "-.", ":")
NET_INCOMES, AUDITED = "net_income_decile", "audit_rate_decile"
_PARTS = {"direct": "at once", "later": "later", "others": "from others", "total": "in all"}
Found = dict[str, dict[str, Any]]
"""A `Finding` for each case and measure."""


def draw_comparison(
    figure: Figure,
    table: pd.DataFrame,
    only: list[str] | None,
    course: pd.DataFrame,
    cash: pd.DataFrame | None,
    reform_at: int | None,
    found: Found,
    told: list[str],
    audited: list[str],
    worlds: pd.DataFrame,
) -> None:
    if only:
        return _for_print(figure, only, found, audited, course.columns[0])
    told = [m for m in told if any(its[m].known for its in found.values())]
    turns = [m for m in told if any(its[m].decided_by for its in found.values())]
    rows = [-(-len(names) // _COLUMNS) for names in (told, turns)]
    top = 2 if audited and cash is not None else 1
    heights = [*[3.0] * top, *[1.0 + 0.22 * len(found)] * rows[0], *[2.5] * rows[1]]
    figure.set_size_inches(10, sum(heights) + 0.7)
    grid = figure.add_gridspec(len(heights), _COLUMNS, height_ratios=np.subtract(heights, 0.7))
    if audited and cash is not None:
        _cash(figure.add_subplot(grid[0, :2]), cash, reform_at)
        _audited(figure.add_subplot(grid[0, 2:]), found, audited, course.columns[0])
    _evaders(figure.add_subplot(grid[top - 1, :2]), course, reform_at)
    _net_incomes(figure.add_subplot(grid[top - 1, 2:]), found)
    for k, measure in enumerate(told):
        axes = figure.add_subplot(grid[top + k // _COLUMNS, k % _COLUMNS])
        _levels(axes, [its[measure] for its in found.values()])
    for k, measure in enumerate(turns):
        axes = figure.add_subplot(grid[top + rows[0] + k // _COLUMNS, k % _COLUMNS])
        _by_world(axes, [its[measure] for its in found.values()], worlds)


def _for_print(
    figure: Figure, measures: list[str], found: Found, audited: list[str], baseline: str
) -> None:
    heights = [2.6 if m in (NET_INCOMES, AUDITED) else 1.0 + 0.3 * len(found) for m in measures]
    for measure, axes in zip(measures, in_a_column(figure, heights), strict=True):
        if measure == NET_INCOMES:
            _net_incomes(axes, found)
        elif measure == AUDITED:
            _audited(axes, found, audited, baseline)
        else:
            findings = [its[measure] for its in found.values()]
            scale, name = findings[0].scale, findings[0].name
            threes = scale * np.array([(f.difference, f.low, f.high) for f in findings])
            change = "change in points" if scale > 1 else "change"
            _rows(axes, list(found), threes, name.title, f'{change} from "{baseline}"')


def draw_marginal(
    figure: Figure,
    table: pd.DataFrame,
    only: list[str] | None,
    course: pd.DataFrame,
    reform_at: int,
) -> None:
    count = table["case"].nunique()
    if only:
        panels = in_a_column(figure, [2.6 if m == "cash" else 1.0 + 0.3 * count for m in only])
        for part, axes in zip(only, panels, strict=True):
            if part == "cash":
                _cash(axes, course, reform_at)
            else:
                rows = table[table["part"] == part]
                threes = rows[["value", "low", "high"]].to_numpy()
                _rows(axes, rows["case"], threes, f"Cash {_PARTS[part]}", "per unit of extra cost")
        return
    figure.set_size_inches(10, 3.9)
    returns, years = figure.subplots(1, 2)
    for k, (_, rows) in enumerate(table.groupby("case", sort=False)):
        places = np.arange(len(rows)) + _shift(k, count)
        returns.errorbar(places, rows["value"], rows["high"] - rows["value"], ls="none", **_look(k))
    returns.axhline(0, color=GREY, linewidth=0.8)
    returns.axhline(1, color=GREY, linewidth=0.8, linestyle="--", label="it pays for itself")
    returns.set_xticks(range(len(_PARTS)), _PARTS.values())
    returns.set(xlim=(-0.5, len(_PARTS) - 0.5), title="What one more dollar brings")
    returns.set_ylabel("cash per dollar, with 95% interval")
    _cash(years, course, reform_at)


def _rows(axes: Axes, cases: Iterable[str], threes: Any, title: str, what: str) -> None:
    """Each case has its name beside its value and interval, so that no colour is needed."""
    for k, (value, low, high) in enumerate(threes):
        axes.errorbar(value, k, xerr=(high - low) / 2, fmt="o", color=THEORY, capsize=2)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set_yticks(range(len(threes)), [textwrap.fill(plain(case), 18) for case in cases])
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.set(
        title=textwrap.fill(plain(title), 28),
        xlabel=textwrap.fill(f"{plain(what)}, with 95% interval", 32),
        ylim=(len(threes) - 0.5, -0.5),
    )


def _evaders(axes: Axes, course: pd.DataFrame, reform_at: int | None) -> None:
    _courses(axes, 100 * course, reform_at)
    axes.set(ylabel="evaders, % of citizens", title="Mean of the runs")


def _cash(axes: Axes, course: pd.DataFrame, reform_at: int | None) -> None:
    _courses(axes, course.sub(course.iloc[:, 0], axis=0).loc[reform_at or 0 :], reform_at)
    axes.set(ylabel="change per citizen", title="Cash, year by year")


def _courses(axes: Axes, course: pd.DataFrame, reform_at: int | None) -> None:
    baseline, *others = course
    axes.plot(course[baseline], **_BASELINE, label=plain(baseline))
    for k, case in enumerate(others):
        axes.plot(course[case], **_line(k), label=plain(case))
    if reform_at is not None:
        axes.axvline(reform_at, color=THEORY, linestyle=":", linewidth=1, label="reform")
    axes.set_xlabel("step")
    axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))


def _net_incomes(axes: Axes, found: Found) -> None:
    for k, (case, its) in enumerate(found.items()):
        tenths = [its[f"{NET_INCOMES}_{d}"] for d in range(1, 11)]
        sizes = np.array([100 / (abs(f.baseline) or np.nan) for f in tenths])
        change, bars = sizes * np.array([(f.difference, (f.high - f.low) / 2) for f in tenths]).T
        places = np.arange(1, 11) + _shift(k, len(found))
        axes.errorbar(places, change, bars, **_look(k) | _line(k), label=plain(case))
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set(xlabel="income decile, from poor to rich", xticks=range(1, 11))
    axes.set(ylabel="change, % of net income", title="Who gains and who loses")


def _audited(axes: Axes, found: Found, audited: list[str], baseline: str) -> None:
    places, first = range(1, 11), next(iter(found.values()))
    axes.plot(
        places, [100 * first[m].baseline for m in audited], **_BASELINE, label=plain(baseline)
    )
    for k, (case, its) in enumerate(found.items()):
        shares = [100 * its[m].value for m in audited]
        axes.plot(places, shares, **_look(k) | _line(k), label=plain(case))
    axes.set(xlabel="income decile, from poor to rich", xticks=places, ylim=(0, None))
    axes.set(ylabel="audited, % of citizens a year", title="Who is audited")


def _line(k: int) -> dict[str, Any]:
    return {"color": SERIES[k % len(SERIES)], "linestyle": _DASHES[k % len(_DASHES)]}


def _look(k: int) -> dict[str, Any]:
    return {"color": SERIES[k % len(SERIES)], "marker": MARKERS[k % len(MARKERS)]}


def _shift(k: int, count: int) -> float:
    return (k - (count - 1) / 2) * 0.5 / count


def _levels(axes: Axes, findings: list[Any]) -> None:
    name, scale = findings[0].name, findings[0].scale
    axes.axvline(scale * findings[0].baseline, color=GREY)
    for k, f in enumerate(findings):
        axes.errorbar(scale * f.value, k, xerr=scale * (f.high - f.low) / 2, **_look(k))
    axes.plot([], "o-", color=GREY, label="bars: 95% interval of the change")
    unit = "" if scale == 1 else f"% of {name.whole}" if name.whole else "%"
    axes.set(
        title=textwrap.fill(plain(name.title), 26),
        xlabel=unit,
        yticks=[],
        ylim=(len(findings) - 0.5, -0.5),
    )
    axes.spines["left"].set_visible(False)
    axes.margins(x=0.15)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.ticklabel_format(axis="x", useOffset=False)


def _by_world(axes: Axes, findings: list[Any], worlds: pd.DataFrame) -> None:
    name = max(findings, key=lambda f: (bool(f.cuts), bool(f.decided_by))).decided_by
    x = worlds[name].to_numpy()
    axes.set_xlabel(axis_label(name))
    if x.dtype.kind not in "fi":
        x, choices = pd.factorize(worlds[name].astype(str), sort=True)
        labels = [plain(each.rpartition(":")[2]) for each in choices]
        if max(map(len, labels)) > _LONGEST or len(set(labels)) < len(labels):
            axes.set_xlabel(f"{axis_label(name)}, as listed in the report")
            labels = [str(k + 1) for k in range(len(labels))]
        axes.set_xticks(range(len(labels)), labels, rotation=20 if len(labels[0]) > 2 else 0)
        x = x + np.linspace(-0.2, 0.2, len(x))
    for k, f in enumerate(findings):
        y, clear = f.scale * f.by_world, ~np.isnan(f.signs)
        axes.plot(x[clear], y[clear], ls="none", ms=3, **_look(k))
        axes.plot(x[~clear], y[~clear], ls="none", ms=3, mfc="white", mew=0.6, **_look(k))
        if f.known and not clear.all():
            axes.plot([], "o", color=GREY, mfc="white", label="a world whose change may be luck")
        if f.decided_by == name:
            for cut in f.cuts:
                axes.axvline(cut, color=_look(k)["color"], linestyle="--", linewidth=1)
                axes.plot([], color=GREY, linestyle="--", linewidth=1, label="where it turns")
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set_ylabel("change, points" if f.scale > 1 else "change")
    axes.set_title(textwrap.fill(f"{plain(f.name.title)}, by world", 26))
