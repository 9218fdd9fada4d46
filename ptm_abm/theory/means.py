"""The distribution of the mean net income of n rivals, by repeated convolution.

The mean of n is made from the means of its two halves. Each half is put on a few hundred nodes,
every pair of nodes is averaged, and the results are gathered into some thousands of points. While
there are few distinct values nothing is merged, so small lists of incomes and their ties are exact.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ptm_abm.theory.grids import Indices, group, group_means, membership, nodes, split
from ptm_abm.theory.incomes import Incomes
from ptm_abm.theory.results import Floats

_POINTS_PER_NODE = 16


@dataclass(frozen=True, eq=False)
class Mean:
    """The points that the mean of `count` rivals can take, and how to find their weights."""

    count: int
    values: Floats
    coarsen: sparse.csr_array
    """Takes weights on `values` to weights on the nodes."""
    bins: Indices | None
    """The point that each pair of the halves' nodes falls on; None for one rival."""

    def weights(self, coarse: dict[int, Floats]) -> Floats:
        """Return the weights on `values`, given those on the nodes of smaller counts."""
        assert self.bins is not None
        pairs = np.outer(*(coarse[half] for half in _halves(self.count)))
        return np.asarray(np.bincount(self.bins, pairs.ravel(), len(self.values)), dtype=float)

    def slopes(self, coarse: dict[int, Floats]) -> Iterator[tuple[int, sparse.csc_array]]:
        """Yield each half's count, with the derivative of `weights` by the weights on its nodes."""
        assert self.bins is not None
        a, b = _halves(self.count)
        bins = self.bins.reshape(len(coarse[a]), -1)
        sides = (
            [(a, 2 * coarse[a], bins)] if a == b else [(a, coarse[b], bins), (b, coarse[a], bins.T)]
        )
        for half, other, points in sides:
            columns = (
                np.tile(other, len(points)),
                points.ravel(),
                np.arange(0, bins.size + 1, len(other)),
            )
            yield half, sparse.csc_array(columns, shape=(len(self.values), len(points)))


def rival_counts(n_peers: int, size: int, incomes: Incomes) -> list[int]:
    """Return the counts to convolve: all small ones, then several to each doubling.

    The chance of switching is smooth in a large count, unless heavy atoms make it jump.
    """
    per_doubling = 2 ** (size - 1).bit_length() // 64  # a power of 2, so halves are in the list
    dense = 256 if incomes.weights.max() > 0.05 else 4 * per_doubling
    counts = [1]
    while (n := counts[-1]) < n_peers:
        counts.append(n + (1 if n < dense else 2 ** (n.bit_length() - 1) // per_doubling))
    return counts


def for_every_count(counts: list[int], table: Floats, n_peers: int) -> Floats:
    """Fill in a table with a row for each of `counts` to one with the rows 1 to `n_peers`."""
    if len(counts) == n_peers == counts[-1]:
        return table
    from scipy.interpolate import CubicSpline

    return CubicSpline(np.log(counts), table)(np.log(np.arange(1, n_peers + 1)))


def net_incomes(incomes: Incomes, *kept: float) -> tuple[Floats, Indices]:
    """Return the incomes times each share kept, in rising order, and where each came from."""
    values = np.outer(kept, incomes.values).ravel()
    order = np.argsort(values, kind="stable")
    return values[order], order


def convolve(
    values: Floats, cases: Floats, counts: list[int], size: int
) -> Iterator[tuple[Mean, Floats]]:
    """Yield the mean of each count of rivals, with its weights in every case.

    `cases` has a row of weights on the rising `values` for each case that the grids must serve.
    """
    grids: dict[int, Floats] = {}
    coarse: list[dict[int, Floats]] = [{} for _ in cases]
    bins: Indices | None = None
    importance = cases.sum(axis=0)
    for count in counts:
        if count > 1:
            a, b = _halves(count)
            pairs = np.add.outer(grids[a] * (a / count), grids[b] * (b / count))
            left, right = (np.array([case[half] for case in coarse]) for half in (a, b))
            importance, bins = left.T @ right, np.zeros(pairs.shape, np.intp)
            order = np.arange(pairs.size)
            if a == b:  # the halves are alike, so a pair stands for its mirror image too
                order = np.flatnonzero(np.tri(len(pairs), dtype=bool))
                importance *= 2 - np.eye(len(pairs))
            order = order[np.argsort(pairs.take(order))]
            pairs, importance = pairs.take(order), importance.take(order)
            starts = group(pairs, importance, _POINTS_PER_NODE * size)
            values = group_means(pairs, importance, starts)
            importance = np.add.reduceat(importance, starts)
            bins.ravel()[order] = membership(starts, len(order))
            bins = (np.maximum(bins, bins.T) if a == b else bins).ravel()
        grids[count] = nodes(values, importance, size)
        mean = Mean(count, values, split(values, grids[count]), bins)
        weights = cases if count == 1 else np.array([mean.weights(case) for case in coarse])
        for case, row in zip(coarse, weights, strict=True):
            case[count] = mean.coarsen @ row
        yield mean, weights


def _halves(count: int) -> tuple[int, int]:
    return count // 2, count - count // 2
