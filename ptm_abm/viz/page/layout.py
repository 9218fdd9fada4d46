"""Where the dots go: each coordinate is from -1 to 1."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse

Floats = NDArray[np.float64]
Points = NDArray[np.complex128]

_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_GRID = 128
_STEPS = fft.fftfreq(2 * _GRID, 1 / (2 * _GRID))
_APART = _STEPS[:, None] + 1j * _STEPS
_SPECTRUM = fft.fft2(_APART / np.maximum(np.abs(_APART) ** 2, 1)).astype(np.complex64)
"""Of a push that falls off as one over the distance."""


def field(areas: Floats) -> Floats:
    """Lay dots of these areas out like a sunflower's seeds, the largest at the centre."""
    order = np.argsort(-areas, kind="stable")
    radius = np.sqrt((areas[order].cumsum() - areas[order] / 2) / areas.sum())
    angle = _GOLDEN_ANGLE * np.arange(len(areas))
    places = np.empty((len(areas), 2))
    places[order] = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    return places


def lattice(labels: Sequence[Any], edges: NDArray[Any]) -> NDArray[np.int64] | None:
    """Return each node's row and column, if its label or its number puts it in a grid."""
    n = len(labels)
    if not (n >= 9 and n <= len(edges) <= 4 * n):
        return None
    numbers = [re.findall(r"\d{1,9}", str(label)) for label in labels]
    ranks = [np.arange(n)]
    tries = []
    if {len(found) for found in numbers} in ({1}, {2}):
        named = np.array(numbers, dtype=np.int64)
        if named.shape[1] == 2:
            tries.append(named - named.min(axis=0))
        ranks.append(named[:, 0].argsort().argsort())
    for rank in ranks:  # numbered row by row, so that a common gap between neighbours is the width
        gaps = np.bincount(np.abs(np.subtract(*rank[edges.T])))
        tries += [np.column_stack(np.divmod(rank, w)) for w in gaps.argsort()[-4:] if w > 2]
    for cells in tries:
        shape, steps = cells.max(axis=0) + 1, np.abs(np.subtract(*cells[edges.T]))
        full = shape.prod() == n == len(np.unique(cells, axis=0))
        if (
            full
            and shape.max() <= 5 * shape.min()
            and (np.minimum(steps, shape - steps) <= 1).all()
        ):
            return cells
    return None


def network(adjacency: Any) -> Floats:
    """Lay a network out with neighbours close together, in a fraction of a second.

    NetworkX's springs take a minute at 5000 nodes, since every node pushes every other.
    """
    links = sparse.csr_array(adjacency)
    places = _relaxed(links, _untangled(links).view(np.complex128)[:, 0])
    xy = np.column_stack([places.real, places.imag])
    xy -= (xy.min(axis=0) + xy.max(axis=0)) / 2
    return xy / np.abs(xy).max()


def _untangled(links: Any) -> Floats:
    """Pull each node towards its neighbours, deal all out to a sunflower's seats, and repeat."""
    seats = field(np.ones(links.shape[0]))
    seats = seats[_halving_order(seats)]
    pull = links + sparse.diags_array(np.maximum(links.sum(axis=1), 1))
    pull = sparse.csr_array(sparse.diags_array(1 / pull.sum(axis=1)) @ pull)
    places = np.random.default_rng(0).permutation(seats)
    for pulls in np.geomspace(np.clip(1e7 / pull.nnz, 2, 400), 2, 10).astype(int):
        for _ in range(pulls):
            places = pull @ places
        places[_halving_order(places)] = seats
    return places


def _halving_order(points: Floats) -> NDArray[np.intp]:
    """Order points by halving them left from right, each half top from bottom, and so on."""
    n = len(points)
    order = np.arange(n)
    ranks = points.argsort(axis=0).argsort(axis=0)
    for level in range(n.bit_length()):
        part = np.arange(n) * 2**level // n
        order = order[np.argsort(part * n + ranks[order, level % 2])]
    return order


def _relaxed(links: Any, places: Points) -> Points:
    """Let the network find its shape: links pull, nodes push, hubs most, and the centre holds."""
    degrees = links.sum(axis=1)
    mass = (degrees + 1) / (degrees + 1).sum()
    for reach in np.geomspace(0.08, 0.004, 70):
        pull = links @ places - degrees * places
        # Links take a fixed part of the push, unless they are so short that it would crush them.
        strain = max(-np.vdot(places, pull).real, 1e-9)
        stiffness = min(0.17 / strain, np.sqrt(len(places)) / max(degrees.sum(), 1))
        force = mass * (_push(places, mass) - places) + stiffness * pull
        move = force / (3 * mass + 1.5 * stiffness * degrees)
        places = places + move / np.maximum(1, np.abs(move) / reach)
    return places


def _push(places: Points, mass: Floats) -> Points:
    """Return the push of all nodes on each, by spreading them on a grid and convolving."""
    cell = 2.001 * np.abs(places).max() / (_GRID - 1)
    at = np.array([places.real, places.imag]) / cell + (_GRID - 1) / 2
    (i, j), (u, v) = at.astype(np.intp), at % 1
    corners = i * _GRID + j + np.array([[0], [1], [_GRID], [_GRID + 1]])
    weights = np.array([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v])
    density = np.bincount(corners.ravel(), (weights * mass).ravel(), _GRID**2)
    spectrum = fft.fft2(density.reshape(_GRID, _GRID).astype(np.float32), _SPECTRUM.shape)
    push = fft.ifft2(spectrum * _SPECTRUM)[:_GRID, :_GRID].ravel()
    return (push[corners] * weights).sum(axis=0) / cell
