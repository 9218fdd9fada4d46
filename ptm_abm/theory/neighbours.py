"""The compiled inner loop of the MMCA."""

from contextlib import suppress

import numba
import numpy as np
from numpy.typing import NDArray

from ptm_abm.theory.results import Floats

_NEGLIGIBLE = 1e-30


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
    law = np.empty(len(chances))
    for node in range(len(evades)):
        low, high, law[0] = 0, 0, 1.0
        for edge in range(indptr[node], indptr[node + 1]):
            yes, no = evades[indices[edge]], pays[indices[edge]]
            any_payer[node] = no + yes * any_payer[node]
            carried = 0.0
            for count in range(low, high + 1):
                law[count], carried = law[count] * no + carried, law[count] * yes
            if carried > _NEGLIGIBLE:
                high += 1
                law[high] = carried
            while low < high and law[low] < _NEGLIGIBLE:
                low += 1
        for count in range(low, high + 1):
            means[node] += law[count] * chances[count]
    return means, any_payer


# `cache=True`, except that with no writable folder at all it compiles anew instead of failing.
with suppress(RuntimeError, AttributeError):  # the latter when Numba is switched off
    tally.enable_caching()
