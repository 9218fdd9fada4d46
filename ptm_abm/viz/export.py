"""A figure as the files that a journal takes."""

import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ptm_abm.viz.style import COLUMN_WIDTH, journal_style


class ShownFigure(Figure):
    """For handing to users: it shows in a notebook with no pyplot, and saves in our style."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with journal_style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(png := io.BytesIO(), format="png", dpi=110)
        return png.getvalue()


def in_a_column(figure: Figure, heights: list[float]) -> list[Axes]:
    """Return panels of these heights in inches, one above the other at a journal's column width."""
    figure.set_size_inches(COLUMN_WIDTH, sum(heights))
    return list(figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0])


def images(figure: Figure) -> dict[str, bytes]:
    """Return the figure under "png" and "pdf". Call it inside `journal_style`."""
    figure.savefig(png := io.BytesIO(), format="png")
    figure.set_layout_engine("none")  # it is laid out now, and doing so again takes as long
    figure.savefig(pdf := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}
