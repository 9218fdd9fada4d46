"""Grids that follow a distribution: fine where its mass is, at any scale, and exact on atoms."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ptm_abm.theory.results import Floats

Indices = NDArray[np.intp]
_ROUNDING = 1e-13  # sums that differ by less are one value, added up in two orders


def group(values: Floats, weights: Floats, size: int) -> Indices:
    """Cut rising values into about `size` runs, and return where each starts.

    If there are no more distinct values than that, each is a run. Zero and every heavy atom always
    are.
    """
    return _cells(values, weights, size)[0]


def group_means(values: Floats, weights: Floats, starts: Indices) -> Floats:
    """Return the mean value of each run."""
    weights = weights + 1e-150  # a run may have no weight at all
    means = np.add.reduceat(values * weights, starts) / np.add.reduceat(weights, starts)
    return means.clip(values[starts], values[np.append(starts[1:], len(values)) - 1])


def membership(starts: Indices, length: int) -> Indices:
    """Return the number of the run that each value is in."""
    return np.repeat(np.arange(len(starts)), np.diff(starts, append=length))


def nodes(values: Floats, weights: Floats, size: int) -> Floats:
    """Choose about `size` of the values, so that none is split across a gap or on to an atom."""
    starts, jumps = _cells(values, weights, size)
    chosen = np.unique(np.concatenate([values[starts], values[starts[jumps] - 1], values[-1:]]))
    return chosen[_distinct(chosen)]


def split(values: Floats, onto: Floats) -> sparse.csr_array:
    """Return the matrix that shares each value's weight between two nodes and keeps its mean."""
    position = np.interp(values, onto, np.arange(len(onto)))
    below = position.astype(np.intp)
    rows = np.append(below, np.minimum(below + 1, len(onto) - 1))
    shares = np.append(1 - (position - below), position - below)
    columns = np.tile(np.arange(len(values)), 2)
    return sparse.csr_array((shares, (rows, columns)), shape=(len(onto), len(values)))


def _distinct(values: Floats) -> Indices:
    return np.flatnonzero(np.diff(values, prepend=-1) > _ROUNDING * values)


def _cells(values: Floats, weights: Floats, size: int) -> tuple[Indices, NDArray[np.bool_]]:
    """Return the start of each run, and whether a gap or a heavy atom lies just before it."""
    firsts = _distinct(values)
    if len(firsts) <= size:
        return firsts, np.zeros(len(firsts), dtype=bool)
    points, mass = values[firsts], np.add.reduceat(weights, firsts)
    gaps = np.diff(np.log(np.maximum(points, points[points > 0][0])))
    mass = (mass[:-1] + mass[1:]) / 2
    # Mass serves the bulk, log distance the thin tails, and their geometric mean what is between.
    parts = ((0.4, mass), (0.4, np.sqrt(mass * gaps)), (0.2, gaps))
    steps = size * np.sum([share * part / (part.sum() or 1) for share, part in parts], axis=0)
    steps = np.where(points[:-1] == 0, 2, steps)
    cuts = np.diff(np.floor(steps.cumsum()), prepend=0) > 0
    return np.append(0, firsts[1:][cuts]), np.append(False, steps[cuts] >= 1)
