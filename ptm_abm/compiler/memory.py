"""What compiled code has in hand: one record, `c`, with the addresses of all else; and lists.

Nothing here counts references, which would cost more than an update. The indices are safe since
an agent or a list can only come from this package, and a user's own index is checked.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import float64, int64
from numba.extending import intrinsic

from ptm_abm.compiler.parts import op
from ptm_abm.compiler.values import (
    DICT,
    LIST,
    NONE,
    TEXT,
    UNSET,
    Value,
    equal,
    known,
    require,
    value,
    whole,
)

_ADDRESSES = """income evades totals clock audit stakes staked indptr indices places slots who luck
    weights ends cells constants heap loops accounts books dice next_double next_uint32 python"""
_COUNTS = """n n_peers rows active first last top bottom heap_size fuel line since by_income
    own_taxes own_audits bystander_key has_gauss stage key"""
_AMOUNTS = "tax fine baseline gain exponent scale revenue tax_gap angle radius one"
CONTEXT = np.dtype(
    [(name, np.int64) for name in f"{_ADDRESSES} {_COUNTS}".split()]
    + [(name, np.float64) for name in _AMOUNTS.split()],
    align=True,
)
ARGUMENTS = 4
"""The heap's first words hold what goes to a Python function, and what comes back."""
FROZEN = -1
"""A list on the heap is its start, its length and its room. A tuple has this for its room."""


def _at(typing_context: Any, address: Any, kind: Any) -> Any:
    """Return the address as a pointer to elements of this kind."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(signature.return_type))

    return numba.types.CPointer(kind.instance_type)(int64, kind), generate


def _native(typing_context: Any, kind: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at an address, with a tuple of addresses. It returns this kind."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words = [builder.extract_value(args[2], k) for k in range(len(arguments))]
        answer = context.get_value_type(signature.return_type)
        shape = ir.FunctionType(answer, [word.type for word in words])
        return builder.call(builder.inttoptr(args[1], shape.as_pointer()), words)

    return kind.instance_type(kind, int64, arguments), generate


at: Any = intrinsic(_at)
native: Any = intrinsic(_native)


@op
def load(address: int, word: int) -> Value:
    return at(address, float64)[word], at(address, int64)[word + 1]


@op
def store(address: int, word: int, a: Value) -> None:
    at(address, float64)[word], at(address, int64)[word + 1] = a


@op
def keep(address: int, word: int, a: Value) -> None:
    """Store what must outlast the update, which a list does not."""
    require(not a[1] & LIST)
    store(address, word, a)


@op
def python(c: Any, function: int, a: Value, b: Value) -> Value:
    """Have Python call one of the program's functions: slow, and right by definition."""
    store(c.heap, 0, a)
    store(c.heap, 2, b)
    at(c.heap, int64)[ARGUMENTS + 1] = UNSET
    native(int64, c.python, (np.int64(function),))
    answer = load(c.heap, ARGUMENTS)
    require(answer[1] != UNSET)
    return answer


@op
def tick(c: Any) -> None:
    """Count a turn of a loop. None may be endless, since only Python hears Ctrl-C."""
    c.fuel -= 1
    require(c.fuel > 0)


@op
def truth(c: Any, a: Value) -> bool:
    if a[1] & 0xFF <= TEXT:
        return a[0] != 0
    return not a[1] & LIST or length(c, a) > 0


@op
def reserve(c: Any, words: int) -> int:
    """Return the start of so much of the heap, which is free again after the update."""
    start = c.top
    c.top = start + words
    require(c.top <= c.heap_size)
    return start


@op
def new_list(c: Any, size: int, room: int) -> Value:
    head, heap = reserve(c, 3 + 2 * max(size, room)), at(c.heap, int64)
    heap[head], heap[head + 1], heap[head + 2] = head + 3, size, room
    return value(0, LIST | head << 8)


@op
def length(c: Any, items: Value) -> int:
    require(items[1] & LIST != 0)
    return at(c.heap, int64)[(items[1] >> 8) + 1]


@op
def list_length(c: Any, items: Value) -> int:
    """Give up on an empty tuple or dict, which is not equal to an empty list."""
    size = length(c, items)
    require(size > 0 or at(c.heap, int64)[(items[1] >> 8) + 2] != FROZEN)
    return size


@op
def word_of(c: Any, items: Value, k: int) -> int:
    return at(c.heap, int64)[items[1] >> 8] + 2 * k


@op
def item(c: Any, items: Value, index: Value) -> Value:
    size, k = length(c, items), whole(index)
    require(-size <= k < size)
    return load(c.heap, word_of(c, items, k + size * (k < 0)))


@op
def append(c: Any, items: Value, a: Value, wanted: bool) -> None:
    """It takes `wanted`, since a branch on a peer's strategy is a coin toss to the processor."""
    size, head, heap = length(c, items), items[1] >> 8, at(c.heap, int64)
    if size >= heap[head + 2]:
        require(heap[head + 2] != FROZEN)
        old, heap[head + 2] = heap[head], 4 * size + 4
        heap[head] = start = reserve(c, 8 * size + 8)
        for word in range(2 * size):
            heap[start + word] = heap[old + word]
    store(c.heap, word_of(c, items, size), a)
    heap[head + 1] = size + wanted


@op
def part(c: Any, items: Value, low: Value, high: Value) -> Value:
    require(items[1] & 0xFF != DICT)
    size = length(c, items)
    first, last = 0 if low[1] == NONE else whole(low), size if high[1] == NONE else whole(high)
    first, last = max(0, first + size * (first < 0)), min(size, last + size * (last < 0))
    frozen = at(c.heap, int64)[(items[1] >> 8) + 2] == FROZEN
    copy = new_list(c, max(0, last - first), FROZEN if frozen else 0)
    for k in range(first, last):
        store(c.heap, word_of(c, copy, k - first), load(c.heap, word_of(c, items, k)))
    return copy


@op
def contains(c: Any, items: Value, a: Value) -> bool:
    require(a[0] == a[0])  # NaN is in a list if it is the very same object
    found = False
    for k in range(length(c, items)):
        found |= equal(load(c.heap, word_of(c, items, k)), a)[0] != 0
    return found


@op
def new_dict(keys: Value, values: Value) -> Value:
    return value(values[1], keys[1] | DICT)


@op
def look_up(c: Any, items: Value, key: Value, default: Value) -> Value:
    require(items[1] & 0xFF == DICT and key[0] == key[0] and not key[1] & LIST)
    values = value(0, np.int64(items[0]))
    for k in range(length(c, items)):
        if equal(load(c.heap, word_of(c, items, k)), key)[0]:
            return load(c.heap, word_of(c, values, k))
    return default


@op
def subscript(c: Any, items: Value, key: Value) -> Value:
    if items[1] & 0xFF == DICT:
        return known(look_up(c, items, key, value(0, UNSET)))
    return item(c, items, key)
