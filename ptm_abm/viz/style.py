"""The look that every figure shares: Okabe-Ito colours, which colour-blind readers tell apart."""

from collections.abc import Iterator
from contextlib import contextmanager

PAYER = "#0072B2"
EVADER = "#E69F00"
THEORY = "#000000"
SERIES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
"""A series takes a marker with its colour, so that it can be told apart in grey."""
GREY = "#777777"
COLUMN_WIDTH = 3.35
"""In inches: 85 mm, one of a journal's two columns."""
THEORY_NAMES = {
    "mean_field": "mean-field theory",
    "income_resolved": "income-resolved theory",
    "mmca": "MMCA theory",
    "master_equation": "master equation",
    "ring": "ring theory",
}


def plain(text: str) -> str:
    """Return a user's text so that Matplotlib does not read it as a formula."""
    return text.replace("$", r"\$")


@contextmanager
def journal_style() -> Iterator[None]:
    """Draw and save a `matplotlib.figure.Figure` inside this; it needs no screen and no pyplot."""
    import matplotlib

    with matplotlib.rc_context(
        {
            "font.size": 9,
            "axes.titlesize": 10,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "legend.frameon": False,
            "lines.linewidth": 1.4,
            "lines.markersize": 4,
            "figure.constrained_layout.use": True,
            "savefig.dpi": 200,
            "pdf.fonttype": 42,  # journals refuse Type 3 fonts
        }
    ):
        yield
