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
from numpy import int64 as i64
from numpy import uint64 as u64

from ptm_abm.core.draws import LUCK_RANGE, Space, deal_mixed, deal_picks, two_lucks
from ptm_abm.core.jit import compiled, inlined, prefetch
from ptm_abm.core.policy import Policy, next_audit_prob
from ptm_abm.ties import strictly_above

for _shared in (strictly_above, next_audit_prob):
    register_jitable(forceinline=True)(_shared)

_NETWORK, _MANY_PEERS = -1, 0
_SLOTS_PER_BLOCK = 762  # with 3 spare for each update: 128 updates when z = 2
_IN_CACHE = 40_000  # agents; with more, it pays to fetch their rows before they are needed
_ONE, _TWO, _FOUR = u64(1), u64(2), u64(4)


def kernel_for(n_peers: int | None, policy: Policy) -> Any:
    """Return the loop for this case; `n_peers` is None on a network."""
    peers = _NETWORK if n_peers is None else n_peers if n_peers <= 4 else _MANY_PEERS
    feedback = policy.gain > 0
    return _build(peers, feedback, feedback and policy.by_income, feedback and policy.exponent != 1)


@cache
def _build(peers: int, feedback: bool, by_income: bool, curved: bool) -> Any:
    """The arguments are constants to the compiler, which unrolls and drops code by them."""

    def run(
        income: Any,
        strategies: Any,
        totals: Any,
        clock: Any,
        audit: Any,
        scale: float,
        space_fields: Any,
        policy_fields: Any,
        stop: int,
    ) -> None:
        """Do the updates until the clock shows `stop`, or all play one strategy."""
        space, policy = Space(*space_fields), Policy(*policy_fields)
        evades, indptr, indices = strategies.view(np.uint8), space.indptr, space.indices
        evaders, weight, total_weight = totals
        n, update, p_a = len(income), clock[0], audit[0]
        base = float(max(total_weight, 1) if by_income else n)
        limit = i64(p_a * LUCK_RANGE)  # the least luck that escapes an audit
        width = u64(1 if peers == _NETWORK else space.stride if peers == _MANY_PEERS else peers + 1)
        block: Any = 1 + _SLOTS_PER_BLOCK // (i64(width) + 3)
        who = np.empty(block * i64(width), np.uint32)
        luck = np.empty_like(who)

        # The share of income that a peer keeps, at [4 * I evade + 2 * she evades + she is audited].
        # It is 0 for a peer who is no rival.
        kept = np.zeros(8)
        kept[2], kept[3] = 1.0, 1 - policy.fine
        kept[4] = kept[5] = 1 - policy.tax

        def net(j: Any, chance: Any, mine: Any, theirs: Any, guess: Any) -> Any:
            return income[j] * kept[_FOUR * mine + _TWO * theirs + u64(chance < guess)]

        def differs(chance: Any, guess: Any, limit: Any) -> Any:
            return (chance - guess) ^ (chance - limit)  # negative if they are on different sides

        while update < stop and 0 < evaders < n:
            rows = min(block, stop - update)
            if peers == _NETWORK:
                deal_picks(space, update, rows, who, luck)
                if n > _IN_CACHE:
                    _fetch_neighbours(income, evades, space, who, rows)
            else:
                deal_mixed(space, update, rows, width, who, luck)
                if n > _IN_CACHE:
                    _fetch_rows(income, evades, who, u64(rows) * width)

            # With feedback each update would have to wait for the p_a of the one before. So audits
            # go by an older `guess`, and an update starts again if the true limit disagrees.
            row = 0
            while row < rows:
                guess = limit
                while row < rows:
                    slot = u64(row) * width
                    i, chance = u64(who[slot]), i64(luck[slot])
                    mine = u64(evades[i])
                    own = net(i, chance, mine ^ _ONE, mine, guess)
                    total, rivals, doubt = 0.0, u64(0), differs(chance, guess, limit)
                    if peers == _NETWORK:
                        position = u64(update + row) * u64(space.stride)
                        edge, end = u64(indptr[i]), u64(indptr[i + _ONE])
                        while edge < end:  # two neighbours a draw; an odd one's twin is no rival
                            position += _ONE
                            first, second = two_lucks(space.key, position)
                            is_pair = u64(edge + _ONE < end)
                            j, k = u64(indices[edge]), u64(indices[edge + is_pair])
                            j_rival = u64(evades[j]) ^ mine
                            k_rival = (u64(evades[k]) ^ mine) & is_pair
                            total += net(j, first, mine, j_rival ^ mine, guess)
                            total += net(k, second, mine, k_rival ^ mine, guess)
                            rivals += j_rival + k_rival
                            doubt |= differs(first, guess, limit) | differs(second, guess, limit)
                            edge += _TWO
                    else:
                        for peer in range(_ONE, width):
                            j, chance = u64(who[slot + peer]), i64(luck[slot + peer])
                            total += net(j, chance, mine, u64(evades[j]), guess)
                            rivals += u64(evades[j]) ^ mine
                            doubt |= differs(chance, guess, limit)
                    if feedback and doubt < 0:
                        break

                    # With no rival the mean is 0/0, which is above nothing.
                    now = mine ^ u64(strictly_above(total / i64(rivals), own))
                    change = i64(now) - i64(mine)
                    evaders += change
                    weight += change * i64(income[i] * scale)
                    evades[i] = now
                    row += 1
                    if feedback:
                        evading = float(weight if by_income else evaders)
                        p_a = next_audit_prob(policy, p_a, evading, base, curved)
                        limit = i64(p_a * LUCK_RANGE)
                    if u64(evaders - 1) >= u64(n - 1):
                        rows = row
            update += rows
        totals[0], totals[1], clock[0], audit[0] = evaders, weight, update, p_a

    return compiled(run)


@compiled
def settle(
    clock: Any, audit: Any, policy_fields: Any, evading: float, base: float, stop: int
) -> None:
    """Let p_a follow its feedback until the clock shows `stop`, while nobody switches."""
    policy = Policy(*policy_fields)
    for _ in range(stop - clock[0]):
        before = audit[0]
        audit[0] = next_audit_prob(policy, before, evading, base, policy.exponent != 1)
        if audit[0] == before:
            break
    clock[0] = stop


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
