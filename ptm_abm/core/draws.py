"""Counter-based randomness: a draw is a hash of (key, position), whatever came before it.

Update number u owns the positions from u * stride on. Slot 0 is the agent who is picked, and the
slots after it are her peers. So both engines meet the same draws however the updates are cut into
steps, and two policies under one seed share their luck.

An agent's `luck` is 32 random bits: she is audited if it is below int(p_a * LUCK_RANGE).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64 as u64
from numpy.typing import NDArray

from ptm_abm.core.jit import compiled, inlined

LUCK_RANGE = 2.0**32
TURN_WORDS = 5  # three of luck, a counter, and the spare half of a draw
_GOLDEN = u64(0x9E3779B97F4A7C15)
_HALF = u64(32)
_LOW_HALF = u64(0xFFFFFFFF)
_FEW_PEERS = 4  # up to here, comparing every pair is quicker than marking who is taken

Numbers = NDArray[np.uint32]
Dealt = tuple[Numbers, Numbers, NDArray[np.int64]]


@inlined
def draw(key: Any, position: Any) -> Any:
    """Return the 64 bits at a position of the SplitMix64 sequence that starts from `key`."""
    return _mix(u64(key) + u64(position) * _GOLDEN)


@inlined
def _mix(x: Any) -> Any:
    x = (x ^ (x >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> u64(27))) * u64(0x94D049BB133111EB)
    return x ^ (x >> u64(31))


@inlined
def split(bits: Any, n: Any) -> Any:
    """Return (an index below n, luck): the whole and the fractional part of n * bits / 2**64."""
    n = u64(n) & _LOW_HALF
    product = (bits >> _HALF) * n + (((bits & _LOW_HALF) * n) >> _HALF)
    return product >> _HALF, product & _LOW_HALF


@inlined
def two_lucks(key: Any, position: Any) -> Any:
    """Return the luck of two neighbours, who share a slot since they need no index drawn."""
    bits = draw(key, position)
    return np.int64(bits >> _HALF), np.int64(bits & _LOW_HALF)


@inlined
def deal(key: Any, start: Any, step: Any, count: Any, n: Any, who: Numbers, luck: Numbers) -> None:
    """Fill `count` slots with an agent and her luck, from every `step`-th position."""
    x = u64(key) + u64(start) * _GOLDEN
    for k in range(u64(count)):
        who[k], luck[k] = split(_mix(x), n)  # as `draw` does, but adding where it multiplies
        x += u64(step) * _GOLDEN


@inlined
def separate(
    key: Any, start: Any, rows: Any, width: Any, who: Numbers, taken: NDArray[np.uint8]
) -> None:
    """In each row of `width` slots, draw again for any agent who already has an earlier slot.

    Redraws run along a sequence that visits every 64-bit number, so they end. `taken` has a zero
    for each agent, before and after.
    """
    width = u64(width)
    if width <= _FEW_PEERS + 1:  # most blocks have no repeat so close, in one row or across two
        repeats = np.uint32(0)
        for gap in range(u64(1), width):
            for k in range(u64(rows) * width - u64(gap)):
                repeats |= np.uint32(who[k] == who[u64(k) + u64(gap)])
        if not repeats:
            return
    for row in range(u64(rows)):
        first = u64(row) * width
        if width <= _FEW_PEERS + 1:
            clash = False
            for a in range(width):
                for b in range(u64(a)):
                    clash |= who[first + u64(a)] == who[first + u64(b)]
            if not clash:
                continue
        for k in range(first, first + width):
            attempt = 0
            while taken[who[k]]:
                attempt += 1
                who[k] = split(draw(draw(key, u64(start) + u64(k)), attempt), len(taken))[0]
            taken[who[k]] = 1
        for k in range(first, first + width):
            taken[who[k]] = 0


@compiled
def shuffle(key: Any, time_unit: int, order: Numbers) -> None:
    """Fill `order` with the order in which the agents take their turns in this time unit."""
    start = u64(time_unit) * u64(len(order))
    for i in range(len(order)):
        j = split(draw(key, start + u64(i)), i + 1)[0]
        order[i] = order[j]
        order[j] = i


@compiled
def shuffle_on(key: Any, head: Numbers, size: int) -> None:
    """Make a shuffle of time unit 0 the head of what `shuffle` gives for `size` agents."""
    for i in range(len(head), size):
        j = split(draw(key, i), i + 1)[0]
        if j < u64(len(head)):
            head[j] = i


class Space(NamedTuple):
    """Who meets whom, as the compiled code takes it. Arrays that do not apply are empty."""

    key: np.uint64
    stride: int
    """Slots an update owns: one more than the most peers that anybody has."""
    indptr: Numbers
    indices: Numbers
    order: Numbers
    """This time unit's turns, under shuffled activation."""
    taken: NDArray[np.uint8]
    """Scratch space, with a zero for each agent."""


@inlined
def deal_mixed(space: Any, first: Any, rows: Any, width: Any, who: Numbers, luck: Numbers) -> None:
    """Deal well-mixed updates from number `first` on: a row of `width` slots for each."""
    start = u64(first) * u64(width)
    deal(space.key, start, 1, u64(rows) * u64(width), len(space.taken), who, luck)
    take_turns(space.order, first, rows, width, who)
    separate(space.key, start, rows, width, who, space.taken)


@inlined
def deal_picks(space: Any, first: Any, rows: Any, who: Numbers, luck: Numbers) -> None:
    """Deal slot 0 of updates on a network; the other slots go to the neighbours in order."""
    deal(space.key, u64(first) * u64(space.stride), space.stride, rows, len(space.taken), who, luck)
    take_turns(space.order, first, rows, 1, who)


@inlined
def take_turns(order: Numbers, first: Any, rows: Any, width: Any, who: Numbers) -> None:
    """Under shuffled activation, give slot 0 of each row to the agent whose turn it is."""
    if len(order):
        turn = u64(first) % u64(len(order))
        for row in range(u64(rows)):
            who[u64(row) * u64(width)] = order[turn + u64(row)]


@compiled
def deal_updates(space: Any, first: int, rows: int) -> Dealt:
    """Return (who, luck, ends) for the Python engine: update r has the slots up to ends[r]."""
    width = 1 if len(space.indptr) else space.stride
    who, luck = np.empty(rows * width, np.uint32), np.empty(rows * width, np.uint32)
    ends = np.empty(rows, np.int64)
    if not len(space.indptr):
        deal_mixed(space, first, rows, width, who, luck)
        for row in range(rows):
            ends[row] = (row + 1) * width
        return who, luck, ends
    deal_picks(space, first, rows, who, luck)
    size = np.int64(0)
    for row in range(rows):
        size += 1 + np.int64(space.indptr[who[row] + 1] - space.indptr[who[row]])
        ends[row] = size
    all_who, all_luck = np.empty(size + 3, np.uint32), np.empty(size + 3, np.uint32)
    k, last_edge = u64(0), u64(len(space.indices) - 1)
    for row in range(rows):
        all_who[k], all_luck[k] = who[row], luck[row]
        position, edge = u64(first + row) * u64(space.stride), u64(space.indptr[who[row]])
        k, end = k + u64(1), u64(ends[row])
        while k < end:  # four at a time, since most have no more; the next row overwrites the rest
            for _ in range(2):
                position += u64(1)
                for chance in two_lucks(space.key, position):
                    all_who[k], all_luck[k] = space.indices[min(edge, last_edge)], chance
                    k, edge = k + u64(1), edge + u64(1)
        k = end
    return all_who[:size], all_luck[:size], ends


@compiled
def bystander_draw(key: Any, moment: int, agent: int) -> Any:
    """Return 64 bits for an agent who has no slot at this moment, yet is asked about."""
    return draw(draw(key, moment), agent)


@inlined
def turn_word(key: Any, agent: Any, k: Any) -> Any:
    """Return word k of the state in which an SFC64 generator begins an agent's turn in a year."""
    return draw(key, u64(3) * u64(agent) + u64(k)) if k < 3 else u64(k == 3)


@compiled
def turn_words(key: Any, agents: Numbers) -> NDArray[np.uint64]:
    words = np.empty((len(agents), TURN_WORDS), np.uint64)
    for row in range(len(agents)):
        for k in range(TURN_WORDS):
            words[row, k] = turn_word(key, agents[row], k)
    return words


@compiled
def deal_peers(space: Any) -> Numbers:
    """Return each agent's peers for a well-mixed year, in a row each. `order` counts them all."""
    n, width = len(space.order), space.stride
    who, luck = np.empty(n * width, np.uint32), np.empty(n * width, np.uint32)
    deal_mixed(space, 0, n, width, who, luck)
    for row in range(n):
        for k in range(1, width):
            who[row * (width - 1) + k - 1] = who[row * width + k]
    return who[: n * (width - 1)]
