"""A figure as the files that a journal takes."""

import io

from matplotlib.figure import Figure


def images(figure: Figure) -> dict[str, bytes]:
    """Return the figure under "png" and "pdf". Call it inside `journal_style`."""
    figure.savefig(png := io.BytesIO(), format="png")
    figure.set_layout_engine("none")  # it is laid out now, and doing so again takes as long
    figure.savefig(pdf := io.BytesIO(), format="pdf", metadata={"CreationDate": None})
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}
