"""The plot of an event study."""

import textwrap

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ptm_abm.viz.export import ShownFigure, in_a_column
from ptm_abm.viz.style import GREY, THEORY, journal_style, plain


def event_figure(table: pd.DataFrame, column: str) -> Figure:
    with journal_style():
        (axes,) = in_a_column(figure := ShownFigure(), [2.7])
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.axvline(0, color=GREY, linewidth=0.8, linestyle=":")
        bars = table["high"] - table["effect"]
        axes.errorbar(table["lag"], table["effect"], bars, fmt="o-", color=THEORY, lw=1, capsize=2)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        words = f"{plain(column)}: audited less the others, with 95% intervals"
        axes.set(xlabel="years since the audit", ylabel=textwrap.fill(words, 36))
    return figure
