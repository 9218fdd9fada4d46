"""The compiled engine: TaxAgent's rule, done to the arrays.

It does the same floating-point operations in the same order as agent.py, so the two agree to the
last bit. It is quick because it has almost no branch that depends on luck or strategy: such a
branch is a coin toss to the processor, and a wrong guess costs more than a whole update.
Indices are unsigned, which spares Numba's test for negative ones.
"""

from functools import cache
from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy import uint64 as u64

from ptm_abm.core.draws import LUCK_RANGE, deal_mixed, deal_picks, luck_at
from ptm_abm.core.jit import compiled, inlined, prefetch
from ptm_abm.core.policy import next_audit_prob, revenue
from ptm_abm.ties import strictly_above

for _shared in (strictly_above, revenue, next_audit_prob):
    register_jitable(forceinline=True)(_shared)

NETWORK, ANY_PEERS = -1, 0
_BLOCK = 128  # updates dealt at a time
_IN_CACHE = 40_000  # agents; with more, it pays to fetch their rows before they are needed
_ONE, _TWO = u64(1), u64(2)


@inlined
def _audit_limit(p_a: float) -> Any:
    """The least luck that escapes an audit."""
    return np.int64(np.ceil(p_a * LUCK_RANGE))


@inlined
def _fetch_rows(income: Any, evades: Any, who: Any, count: Any) -> None:
    for k in range(u64(count)):
        prefetch(income, u64(who[k]))
        prefetch(evades, u64(who[k]))


@inlined
def _fetch_neighbours(income: Any, evades: Any, space: Any, who: Any, rows: Any) -> None:
    """Follow the three links from an agent to her neighbours' rows, each for the whole block."""
    for row in range(rows):
        prefetch(space.indptr, u64(who[row]))
    _fetch_rows(income, evades, who, rows)
    for row in range(rows):
        prefetch(space.indices, u64(space.indptr[who[row]]))
    for row in range(rows):
        i = u64(who[row])
        for edge in range(u64(space.indptr[i]), u64(space.indptr[i + _ONE])):
            prefetch(income, u64(space.indices[edge]))
            prefetch(evades, u64(space.indices[edge]))


@compiled
def settle(clock: Any, audit: Any, policy: Any, evading: float, stop: int) -> None:
    """Let p_a follow its feedback until the clock shows `stop`, while nobody switches."""
    for _ in range(stop - clock[0]):
        before = audit[0]
        audit[0] = next_audit_prob(policy, before, evading)
        if audit[0] == before:
            break
    clock[0] = stop


def peers_code(n_peers: int | None) -> int:
    """Say which loop serves a well-mixed population, or a network if `n_peers` is None."""
    return NETWORK if n_peers is None else n_peers if n_peers <= 4 else ANY_PEERS


@cache
def kernel_for(peers: int, feedback: bool) -> Any:
    """Return the loop for NETWORK, ANY_PEERS or a fixed number of peers, which it then unrolls."""

    def run(
        income: Any,
        strategies: Any,
        totals: Any,
        clock: Any,
        audit: Any,
        scale: float,
        space: Any,
        policy: Any,
        stop: int,
    ) -> None:
        """Do the updates until the clock shows `stop`, or all play one strategy."""
        evades = strategies.view(np.uint8)
        evaders, weight, total_weight = totals
        update, p_a = clock[0], audit[0]
        n = len(income)
        width = u64(1 if peers == NETWORK else space.stride if peers == ANY_PEERS else peers + 1)
        block = max(1, 4 * _BLOCK // max(4, np.int64(width)))
        who = np.empty(block * np.int64(width), np.uint32)
        luck = np.empty_like(who)
        indptr, indices = space.indptr, space.indices

        # The share of income kept, by [she plays the other strategy than ...]
        kept = np.zeros(8)
        kept[2], kept[3] = 1.0, 1 - policy.fine
        kept[4] = kept[5] = 1 - policy.tax
        limit = _audit_limit(p_a)

        while update < stop and 0 < evaders < n:
            rows = min(block, stop - update)
            if peers == NETWORK:
                deal_picks(space, update, rows, who, luck)
                if n > _IN_CACHE:
                    _fetch_neighbours(income, evades, space, who, rows)
            else:
                deal_mixed(space, update, rows, width, who, luck)
                if n > _IN_CACHE:
                    _fetch_rows(income, evades, who, u64(rows) * width)

            for row in range(rows):
                slot = u64(row) * width
                i = u64(who[slot])
                mine = u64(evades[i])
                own = income[i] * kept[u64(4) - _TWO * mine + u64(luck[slot] < limit)]
                table = u64(4) * mine
                total, rivals = 0.0, u64(0)
                if peers == NETWORK:
                    position = u64(update + row) * u64(space.stride)
                    for edge in range(u64(indptr[i]), u64(indptr[i + _ONE])):
                        position += _ONE
                        j = u64(indices[edge])
                        theirs = u64(evades[j])
                        audited = np.int64(luck_at(space.key, position)) < limit
                        total += income[j] * kept[table + _TWO * theirs + u64(audited)]
                        rivals += theirs ^ mine
                else:
                    for k in range(_ONE, width):
                        j = u64(who[slot + k])
                        theirs = u64(evades[j])
                        audited = luck[slot + k] < limit
                        total += income[j] * kept[table + _TWO * theirs + u64(audited)]
                        rivals += theirs ^ mine
                # With no rival the mean is 0/0, which is above nothing.
                now = mine ^ u64(strictly_above(total / np.int64(rivals), own))
                evades[i] = now
                change = np.int64(now) - np.int64(mine)
                evaders += change
                weight += change * np.int64(income[i] * scale)
                if feedback:
                    evading = weight / total_weight if policy.by_income else evaders / n
                    p_a = next_audit_prob(policy, p_a, evading)
                    limit = _audit_limit(p_a)
                if u64(evaders - 1) >= u64(n - 1):
                    rows = row + 1
                    break
            update += rows
        totals[0], totals[1], clock[0], audit[0] = evaders, weight, update, p_a

    return compiled(run)
