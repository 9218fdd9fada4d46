"""The compiled inner loop of the MMCA for equal incomes."""

import numba
import numpy as np
from numpy.typing import NDArray

from ptm_abm.numba_cache import kept_on_disk
from ptm_abm.theory.results import Floats

_NEGLIGIBLE = 1e-30


@kept_on_disk
@numba.njit(nogil=True)
def tally(
    indptr: NDArray[np.uint32],
    indices: NDArray[np.uint32],
    evades: Floats,
    pays: Floats,
    chances: Floats,
) -> tuple[Floats, Floats]:
    """Return each node's mean of `chances[evading neighbours]`, and its chance of a paying one.

    The law of the number of evading neighbours is built one neighbour at a time. Dropping its
    negligible tails brings the cost at a hub from k² down to k^1.5.
    """
    means, any_payer = np.zeros(len(evades)), np.zeros(len(evades))
    law = np.empty((2, len(chances) + 2))  # before and after a neighbour; count n is at n + 1
    for node in range(len(evades)):
        now, low, high, law[0, 1] = 0, 1, 1, 1.0
        for edge in range(indptr[node], indptr[node + 1]):
            yes, no = evades[indices[edge]], pays[indices[edge]]
            any_payer[node] = no + yes * any_payer[node]
            law[now, low - 1] = law[now, high + 1] = 0
            for i in range(np.uint64(low), np.uint64(high + 2)):  # unsigned, so that it vectorises
                law[1 - now, i] = law[now, i] * no + law[now, i - np.uint64(1)] * yes
            now = 1 - now
            high += law[now, high + 1] > _NEGLIGIBLE
            while low < high and law[now, low] < _NEGLIGIBLE:
                low += 1
        for n in range(low - 1, high):
            means[node] += law[now, n + 1] * chances[n]
    return means, any_payer
