"""Line: the points of one line in a chart, kept few so that no frame slows with age."""

import math
from array import array

import numpy as np
from numpy.typing import NDArray

MOST_POINTS = 1200
_MOST_SPANS = MOST_POINTS // 4


class Line:
    """Thinning keeps the two ends, and the lowest and the highest point in each span of time."""

    def __init__(self) -> None:
        self._numbers = array("d")

    def add(self, t: float, value: float) -> None:
        """A value of NaN is a gap. One lasts through thinning if it fills a span."""
        self._numbers.extend((t, value))
        if len(self._numbers) > 2 * MOST_POINTS:
            self._numbers = array("d", _thinned(self.points()).tobytes())

    def points(self) -> NDArray[np.float64]:
        """Return rows of t and the value."""
        return np.array(self._numbers).reshape(-1, 2)


def _thinned(points: NDArray[np.float64]) -> NDArray[np.float64]:
    t, values = points.T
    # A power of two, so that each span is made of whole spans of the thinnings before.
    spans = t // 2.0 ** math.frexp(t[-1] / _MOST_SPANS)[1]
    _, starts = np.unique(spans, return_index=True)
    lows, highs = (np.lexsort((order, spans))[starts] for order in (values, -values))
    return points[np.unique([0, *lows, *highs, len(t) - 1])]
