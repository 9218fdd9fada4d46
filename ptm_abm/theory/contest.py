"""Contest: each node's chance that the leads of its rivals over it add up to more than 0."""

import math
from typing import Any

import numba
import numpy as np
from numpy import uint64 as u64
from scipy import sparse, special

from ptm_abm.graph import SimpleGraph
from ptm_abm.numba_cache import kept_on_disk
from ptm_abm.theory.results import Floats
from ptm_abm.ties import TIE_TOLERANCE

_MOST_SUMS = 48
_LOST, _WON = 0, 1
_REACH, _FINE = 39, 128  # the table is right to 2e-6, and its ends are exactly 0 and 1
_NORMAL = special.ndtr(np.arange(-_REACH * _FINE, _REACH * _FINE + 2) / _FINE)
_loop: Any = numba.njit(nogil=True, error_model="numpy")


class Contest:
    """A node keeps the share `mine` of its income, and a rival, by her luck, one of `theirs`.

    The possible sums are listed one neighbour at a time, the weightiest first, and each branches
    by what the next neighbour is. A sum ends once the others cannot change its sign. Where too
    many stay open, they are cut off, and the others' total is taken as normal, given that there is
    one. The sum of no rivals is never cut off, so rare rivals are exact. The tree rests on the
    incomes alone, so it is grown once.
    """

    def __init__(self, graph: SimpleGraph, incomes: Floats, mine: float, *theirs: float) -> None:
        self._nodes = np.repeat(np.arange(graph.n_nodes), graph.degrees)
        incomes = incomes / incomes.max()
        leads = np.outer(incomes[graph.indices], theirs)
        leads -= mine * (1 + TIE_TOLERANCE) * incomes[self._nodes, None]
        order = np.lexsort((-np.abs(leads).max(axis=1), self._nodes))
        self._others, self._leads = graph.indices[order], leads[order]

        self._roots, sums, cuts, self._totals = _grow(graph.indptr.astype(np.int64), self._leads)
        sums = sums.reshape(-1, len(theirs) + 2)
        sums[:, 0] = self._others[sums[:, 0]]
        sums[:, 1:] %= len(sums) + len(self._totals)
        self._sums, self._cuts = sums.astype(np.uint32), cuts.reshape(-1, 3)

    def beaten(self, rival: Floats, ally: Floats, *luck: float) -> Floats:
        """Each node is a `rival` or an `ally` by those chances, and has each `luck` by these."""
        chances = np.empty(len(self._sums) + len(self._totals))
        chances[_LOST], chances[_WON] = 0, 1
        _as_normal(self._cuts, self._totals, self._others, self._leads, rival, luck, chances)
        _from_the_ends(self._sums, rival, ally, luck, chances)
        return chances[self._roots]

    def alone(self, *luck: float) -> sparse.csr_array:
        """Return the chance that each neighbour beats each node, if she is the only rival."""
        wins = (self._leads > 0) @ np.array(luck), (self._nodes, self._others)
        return sparse.csr_array(wins, (len(self._roots),) * 2)


@kept_on_disk
@_loop
def _grow(starts: Any, leads: Floats) -> Any:
    """Return each node's root, the open sums, the cuts, and the totals that are cut off.

    Totals are numbered from 0, with `_LOST` and `_WON` first, and open sums from -1 down. An open
    sum is its next neighbour's edge, then what it becomes if she is an ally, or a rival with each
    luck. A cut is its edge, the end of that node's edges, and the end of its totals.
    """
    cases = leads.shape[1]
    width = cases + 2
    roots, rest = np.zeros(len(starts) - 1, np.int64), np.zeros((len(leads), 2))
    sums, cuts, totals = [0 for _ in range(0)], [0 for _ in range(0)], [-math.inf, math.inf]
    listed = np.zeros((2, _MOST_SUMS))
    for node in range(len(roots)):
        least = most = 0.0
        for edge in range(starts[node + 1] - 1, starts[node] - 1, -1):
            rest[edge, 0], rest[edge, 1] = least, most
            low = high = 0.0
            for case in range(cases):
                low, high = min(low, leads[edge, case]), max(high, leads[edge, case])
            least, most = least + low, most + high
        if most <= 0:
            continue
        now, count, room = 0, 1, _MOST_SUMS
        roots[node], listed[0, 0] = -1 - len(sums) // width, 0.0
        for edge in range(starts[node], starts[node + 1]):
            first, kept, cut = len(sums), 0, len(totals)
            for _ in range(count * width):
                sums.append(edge)
            for case in range(cases + 1):
                for i in range(count):
                    total = listed[now, i] + (leads[edge, case - 1] if case else 0.0)
                    if total + rest[edge, 0] > 0:
                        becomes = _WON
                    elif total + rest[edge, 1] <= 0:
                        becomes = _LOST
                    elif kept < room:
                        becomes, listed[1 - now, kept] = -1 - len(sums) // width - kept, total
                        kept += 1
                    else:
                        becomes = len(totals)
                        totals.append(total)
                    sums[first + i * width + 1 + case] = becomes
            if len(totals) > cut:
                room = 1
                for each in (edge, starts[node + 1], len(totals)):
                    cuts.append(each)
            now, count = 1 - now, kept
    return roots, np.array(sums), np.array(cuts), np.array(totals)


@kept_on_disk
@_loop
def _as_normal(
    cuts: Any, totals: Floats, others: Any, leads: Floats, rival: Floats, luck: Any, chances: Floats
) -> None:
    """Fill in the chance of each total that is cut off, from the neighbours after the cut."""
    edge = end = -1
    mean = variance = some = 0.0
    for k in range(len(cuts) - 1, -1, -1):
        if cuts[k, 1] != end:
            edge = end = cuts[k, 1]
            mean = variance = some = 0.0
        while edge > cuts[k, 0] + 1:
            edge -= 1
            yes, lead, square = rival[others[edge]], 0.0, 0.0
            for case in range(len(luck)):
                x = leads[edge, case]
                lead, square = lead + yes * luck[case] * x, square + yes * luck[case] * x * x
            mean, variance = mean + lead, variance + square - lead * lead
            some += yes * (1 - some)
        centre = scale = 0.0
        if some > 0:
            centre = mean / some
            scale = _FINE / math.sqrt(max((variance + mean**2) / some - centre**2, 1e-300))
        for i in range(u64(cuts[k - 1, 2] if k else _WON + 1), u64(cuts[k, 2])):
            place = (totals[i] + centre) * scale + _REACH * _FINE
            place = min(place, 2.0 * _REACH * _FINE) if place > 0 else 0.0
            row = np.uint32(place)
            beyond = _NORMAL[row] + (place - row) * (_NORMAL[row + u64(1)] - _NORMAL[row])
            chances[i] = some * beyond + (1 - some if totals[i] > 0 else 0.0)


@kept_on_disk
@_loop
def _from_the_ends(sums: Any, rival: Floats, ally: Floats, luck: Any, chances: Floats) -> None:
    """Fill in the chance of each open sum, from those of what it becomes."""
    for back in range(len(sums)):
        k, as_rival = u64(len(sums) - 1 - back), 0.0  # unsigned indices need no test
        for case in range(len(luck)):
            as_rival += luck[case] * chances[sums[k, 2 + case]]
        other = sums[k, 0]
        chance = ally[other] * chances[sums[k, 1]] + rival[other] * as_rival
        chances[u64(len(chances) - len(sums) + back)] = chance
