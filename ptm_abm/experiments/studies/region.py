"""Region: the values that fit, or that cannot be told from the best, and each one's range."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ptm_abm.core.accounts import Floats
from ptm_abm.experiments.studies.space import Space

_ROWS = 256


class Region:
    """`sure` are its places, and `perhaps` those that a far more lenient test leaves.

    `edge` are the places that were tried beside a jump.
    """

    def __init__(self, space: Space, sure: Floats, perhaps: Floats, edge: Floats) -> None:
        self._space, self._sure, self._edge = space, np.unique(sure, axis=0), edge
        self._perhaps = space.values(np.r_[sure, perhaps])
        scaled = self._sure / (np.ptp(self._sure, axis=0) + 1e-12)
        rows = space.cases(self._sure[evenly(scaled, min(_ROWS, len(scaled)), scaled[:0])])
        self.table = pd.DataFrame(rows).sort_values(space.names, ignore_index=True)
        """A sample of it, spread evenly."""

    def extent(self, k: int) -> tuple[float, float]:
        """Return the ends for parameter k, which lie a little beyond those of a sample."""
        r, sure = self._space.ranges[k], self._sure
        ends = []
        for side in (-1, 1):
            last = sure[(side * sure[:, k]).argmax()]
            spare = 0 if r.step else np.ptp(sure[:, k]) / min(len(sure), _ROWS)
            beyond = self._edge[side * self._edge[:, k] > side * last[k]]
            if not r.step and len(beyond) and (self._edge == last).all(axis=1).any():
                # The jump may lie anywhere before the next place that was tried.
                spare = abs(beyond[np.linalg.norm(beyond - last, axis=1).argmin(), k] - last[k])
            ends.append(r.plain(r.at(last[k] + side * spare)))
        return ends[0], ends[1]

    def hole(self, k: int) -> str:
        """Return the words for the widest stretch of parameter k that is ruled out firmly."""
        r, (low, high) = self._space.ranges[k], self.extent(k)
        inside = np.unique(self._perhaps[:, k].clip(low, high))
        holes = np.diff(inside, prepend=inside[0])
        by_chance = (high - low) * max(0.1, 20 / len(inside))
        if holes[widest := holes.argmax()] <= max(r.step or by_chance, (r.high - r.low) * 0.03):
            return ""
        start, end = inside[widest - 1] + r.step, inside[widest] - r.step
        if r.step:
            return f", except {start:g} to {end:g}" if end > start else f", except {start:g}"
        return f", except those between {start:.4g} and {end:.4g}"


def evenly(places: Floats, count: int, taken: Floats) -> list[Any]:
    """Pick places one by one, each the farthest from all that are taken; then all over again."""
    away = KDTree(taken).query(places)[0] if len(taken) else np.full(len(places), np.inf)
    picked: list[Any] = []
    for _ in range(count):
        if away.max() <= 0:
            away = np.full(len(places), np.inf)
        picked.append(k := away.argmax())
        away = np.minimum(away, np.linalg.norm(places - places[k], axis=1))
    return picked
