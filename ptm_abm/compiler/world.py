"""The population and the clock in compiled code, each as the Python engine has it."""

import math
from typing import Any

import numpy as np
from numba import float64, int64, uint8, uint32, uint64

from ptm_abm.compiler.memory import at, load, native, new_list, python, store, word_of
from ptm_abm.compiler.parts import op
from ptm_abm.compiler.ufuncs import ADDRESSES, COUNT, INPUTS, LOOP, OUTPUT, SPARE, STRIDES, WORDS
from ptm_abm.compiler.values import (
    AGENT,
    BOOL,
    FLOAT,
    INHERITED,
    INT,
    NONE,
    NUMPY,
    Value,
    known,
    number,
    require,
    result,
    value,
)
from ptm_abm.core.draws import LUCK_RANGE, TURN_WORDS, draw, turn_word
from ptm_abm.core.kernel import next_audit_prob
from ptm_abm.core.population import EVADERS, EVADING_WEIGHT, TOTAL_WEIGHT
from ptm_abm.limits import MAX_INCOME

SET_INCOME = 0
"""The first of every program's Python functions."""


@op
def row(a: Value) -> int:
    require(a[1] & AGENT != 0)
    return a[1] >> 8


@op
def agent(i: int) -> Value:
    return value(0, AGENT | np.int64(i) << 8)


@op
def place(c: Any, a: Value) -> int:
    """Return her class, by its place in the program."""
    return at(c.places, int64)[row(a)]


@op
def cell(c: Any, column: int, a: Value) -> int:
    return 2 * (column * c.n + row(a))


@op
def attribute(c: Any, column: int, a: Value) -> Value:
    x, tag = load(c.cells, cell(c, column, a))
    return known((x, tag & ~INHERITED))


@op
def income(c: Any, a: Value) -> Value:
    return value(at(c.income, float64)[row(a)], FLOAT)


@op
def evades(c: Any, a: Value) -> Value:
    return value(at(c.evades, uint8)[row(a)] != 0, BOOL)


@op
def node(c: Any, a: Value) -> Value:
    return value(row(a), INT)


@op
def degree(c: Any, a: Value) -> Value:
    i, starts = row(a), at(c.indptr, uint32)
    return value(np.int64(starts[i + 1]) - np.int64(starts[i]) if c.indptr else c.n_peers, INT)


@op
def set_evades(c: Any, a: Value, new: Value) -> None:
    require((new[1] < NONE) & ((new[0] == 0) | (new[0] == 1)))
    i, totals = row(a), at(c.totals, int64)
    change = np.int64(new[0] != 0) - np.int64(at(c.evades, uint8)[i])
    at(c.evades, uint8)[i] = new[0] != 0
    totals[EVADERS] += change
    totals[EVADING_WEIGHT] += change * np.int64(at(c.income, float64)[i] * c.scale)
    if c.stakes:
        at(c.staked, float64)[0] += change * at(c.stakes, float64)[i]


@op
def set_income(c: Any, a: Value, new: Value) -> None:
    require(0 <= number(new) <= MAX_INCOME)
    i, incomes, totals = row(a), at(c.income, float64), at(c.totals, int64)
    change = np.int64(min(new[0] * c.scale, 2.0**61)) - np.int64(incomes[i] * c.scale)
    if new[0] * c.scale < 2.0**61 and 2**56 <= totals[TOTAL_WEIGHT] + change <= 2**62:
        incomes[i] = new[0]
        totals[TOTAL_WEIGHT] += change
        totals[EVADING_WEIGHT] += change * np.int64(at(c.evades, uint8)[i])
    else:  # the weights need another scale
        python(c, SET_INCOME, node(c, a), new)


@op
def peers_of(c: Any, a: Value) -> Value:
    i = row(a)
    if i == c.active:
        rows, first, last = at(c.who, uint32), c.first + 1, c.last
    else:
        require(c.indptr != 0)  # when well mixed, Python draws the peers of a bystander
        starts = at(c.indptr, uint32)
        rows, first, last = at(c.indices, uint32), np.int64(starts[i]), np.int64(starts[i + 1])
    peers = new_list(c, last - first, 0)
    start, heap, slots = word_of(c, peers, 0), c.heap, at(c.slots, int64)
    while first < last:
        store(heap, start, agent(rows[first]))
        if i == c.active:
            slots[rows[first]] = first
        first, start = first + 1, start + 2
    return peers


@op
def weights_of(c: Any, a: Value) -> Value:
    size = np.int64(degree(c, a)[0])
    weights = new_list(c, size, 0)
    start, first = (
        word_of(c, weights, 0),
        np.int64(at(c.indptr, uint32)[row(a)]) if c.weights else 0,
    )
    for k in range(size):
        weight = at(c.weights, float64)[first + k] if c.weights else 1.0
        store(c.heap, start + 2 * k, value(weight, FLOAT))
    return weights


@op
def luck_of(c: Any, a: Value) -> Value:
    """`slots` is a hint of where she was dealt. It is noted as she is met, and checked here."""
    i, who = row(a), at(c.who, uint32)
    slot = at(c.slots, int64)[i]
    if not (c.first <= slot < c.last and who[slot] == i):
        slot = c.first
        while slot < c.last and who[slot] != i:
            slot += 1
    if slot < c.last:
        return value((at(c.luck, uint32)[slot] + 1.0) / LUCK_RANGE, FLOAT)
    bits = draw(draw(c.bystander_key, 2 * at(c.clock, int64)[0] + (c.active >= 0)), i)
    return value((np.int64(bits & np.uint64(0xFFFFFFFF)) + 1.0) / LUCK_RANGE, FLOAT)


@op
def begin(c: Any, k: int) -> Value:
    """Set up update k of those that were dealt, and return the agent who is picked."""
    c.first = first = c.last
    c.last, c.top = at(c.ends, int64)[k], c.bottom
    c.active = i = np.int64(at(c.who, uint32)[first])
    at(c.slots, int64)[i] = first
    return agent(i)


@op
def finish(c: Any) -> None:
    clock, totals, audit = at(c.clock, int64), at(c.totals, int64), at(c.audit, float64)
    clock[0] += 1
    if c.gain:
        evading = float(totals[EVADING_WEIGHT if c.by_income else EVADERS])
        base = float(max(totals[TOTAL_WEIGHT], 1) if c.by_income else c.n)
        audit[0] = next_audit_prob(c, audit[0], evading, base, c.exponent != 1)
    if 0 < totals[EVADERS] < c.n:
        c.since = -1
    elif c.since < 0:
        c.since = clock[0]


@op
def enter(c: Any, column: int, a: Value, amount: Value, most: float) -> None:
    """Put a checked amount into the accounts. With `most` at infinity, it may be negative too."""
    x = number(amount)
    require(math.isfinite(x) and (most == math.inf or 0 <= x <= most + 1e-9 * most))
    at(c.accounts, float64)[column * c.n + row(a)] = x


# The tax year


@op
def turn(c: Any, k: int, draws: bool) -> Value:
    """Set up turn k of a stage, and return the filer whose turn it is."""
    i, c.top, c.has_gauss = at(c.who, uint32)[k], c.bottom, 0
    for word in range(TURN_WORDS * draws):
        at(c.dice, uint64)[word] = turn_word(c.key, i, word)
    return agent(i)


@op
def book(c: Any, line: int, a: Value) -> Value:
    """`c.books` has the address of each of the books' rows."""
    return value(at(at(c.books, int64)[line], float64)[row(a)], FLOAT)


@op
def answer(c: Any, column: int, a: Value, amount: Value) -> None:
    require(amount[1] & (INT | FLOAT) != 0)  # True and False are no amounts
    enter(c, column, a, amount, math.inf)


# The model


@op
def updates(c: Any) -> Value:
    return value(at(c.clock, int64)[0], INT)


@op
def t(c: Any) -> Value:
    return value(at(c.clock, int64)[0] / c.n, FLOAT)


@op
def rho(c: Any) -> Value:
    return value(at(c.totals, int64)[EVADERS] / c.n, FLOAT)


@op
def p_a(c: Any) -> Value:
    return value(at(c.audit, float64)[0], FLOAT)


@op
def hidden(c: Any) -> float:
    totals = at(c.totals, int64)
    return float(totals[EVADING_WEIGHT]) / float(max(totals[TOTAL_WEIGHT], 1))


@op
def revenue(c: Any) -> Value:
    if c.own_taxes or c.own_audits:
        require(c.revenue == c.revenue)  # the treasury has not counted yet
        return value(c.revenue + at(c.staked, float64)[0] * (c.active >= 0), FLOAT)
    return value(c.tax * (1 - hidden(c)) + c.fine * hidden(c) * p_a(c)[0], FLOAT)


@op
def tax_gap(c: Any) -> Value:
    require(not c.own_taxes or c.tax_gap == c.tax_gap)
    return value(c.tax_gap if c.own_taxes else c.tax * hidden(c), FLOAT)


# Functions of numbers. Whatever is out of the ordinary is left to the Python function itself.


@op
def real(c: Any, function: int, x: float, a: Value, b: Value) -> Value:
    return value(x, FLOAT) if math.isfinite(x) else python(c, function, a, b)


@op
def power(c: Any, function: int, a: Value, b: Value) -> Value:
    x, tags = (number(a) * c.one) ** (number(b) * c.one), a[1] | b[1]  # lest LLVM simplify it
    # A whole number of NumPy's sends the power to a ufunc, with its own last digit.
    plain = not tags & NUMPY or a[1] == NUMPY | FLOAT or b[1] == NUMPY | FLOAT
    if plain and math.isfinite(x) and (tags & FLOAT or b[0] >= 0):
        return result(x, tags)
    return python(c, function, a, b)


@op
def ufunc(c: Any, function: int, loop: int, a: Value, b: Value) -> Value:
    """Run NumPy's own loop for floats, whose last digit is not always that of `math`."""
    tags, start = a[1] | b[1], c.loops + 8 * WORDS * loop
    words = at(start, int64)
    if tags < NONE and tags & FLOAT and words[LOOP]:
        at(start, float64)[INPUTS] = a[0]
        at(start, float64)[INPUTS + 1] = b[0]
        for k in range(3):  # a loop may move the addresses that it is given
            words[SPARE + k] = words[ADDRESSES + k]
        addresses, count, strides = start + 8 * SPARE, start + 8 * COUNT, start + 8 * STRIDES
        native(int64, words[LOOP], (words[LOOP + 1], addresses, count, strides, words[LOOP + 2]))
        x = at(start, float64)[OUTPUT]
        if math.isfinite(x):
            return value(x, NUMPY | FLOAT)
    return python(c, function, a, b)


@op
def constant(c: Any, slot: int) -> Value:
    x, tag = load(c.constants, 2 * slot)
    return known((x, tag & ~INHERITED))


# Two of TaxAgent's methods, for when all that they call is the paper's. They have no branch on
# luck or strategy, which is a coin toss to the processor.


@op
def audited(c: Any, a: Value) -> Value:
    return value(luck_of(c, a)[0] <= p_a(c)[0], BOOL)


@op
def net_income(c: Any, a: Value) -> Value:
    evading = evades(c, a)[0]
    rate = evading * (audited(c, a)[0] * c.fine) + (1 - evading) * c.tax
    return value(income(c, a)[0] * (1 - rate), FLOAT)
