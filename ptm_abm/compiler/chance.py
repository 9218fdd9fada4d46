"""`self.random` and `self.rng` in compiled code: each gives the draws that Python would."""

import math
from typing import Any

import numpy as np
from numba import float64, uint32
from numba.np.random.generator_core import next_uint32

from ptm_abm.compiler.memory import native
from ptm_abm.compiler.parts import op
from ptm_abm.compiler.values import (
    FLOAT,
    INT,
    NONE,
    NUMPY,
    Value,
    divide,
    number,
    require,
    result,
    value,
    whole,
)

_RATIO_BOUND = 4 * math.exp(-0.5) / math.sqrt(2.0)


@op
def span(low: Value, high: Value) -> tuple[int, int]:
    """Return the first and the count of a range, as in `range(low, high)` or `range(low)`."""
    if high[1] == NONE:
        return 0, whole(low)
    return whole(low), whole(high) - whole(low)


# Python's `random`, on NumPy's Mersenne Twister in the same state


@op
def random(c: Any) -> Value:
    return value(native(float64, c.next_double, (c.dice,)), FLOAT)


@op
def uniform(c: Any, a: Value, b: Value) -> Value:
    span = result(b[0] - a[0], a[1] | b[1])
    return result(a[0] + span[0] * random(c)[0], span[1] | FLOAT)


@op
def below(c: Any, n: int) -> int:
    require(0 < n < 2**32)
    spare = 32
    while n >> (32 - spare):
        spare -= 1
    drawn: Any = n
    while drawn >= n:
        drawn = np.int64(native(uint32, c.next_uint32, (c.dice,))) >> spare
    return drawn


@op
def gauss(c: Any, mu: Value, sigma: Value) -> Value:
    """The second of a pair is worked out only when it is drawn, which in a short turn is never."""
    if c.has_gauss:
        z = math.sin(c.angle) * c.radius
    else:
        c.angle = random(c)[0] * (2.0 * math.pi)
        c.radius = math.sqrt(-2.0 * math.log(1.0 - random(c)[0]))
        z = math.cos(c.angle) * c.radius
    c.has_gauss = 1 - c.has_gauss
    return result(mu[0] + z * sigma[0], mu[1] | sigma[1] | FLOAT)


@op
def randrange(c: Any, start: Value, stop: Value) -> Value:
    first, count = span(start, stop)
    return value(first + below(c, count), INT)


@op
def normalvariate(c: Any, mu: Value, sigma: Value) -> Value:
    """Kinderman and Monahan's ratio of uniforms."""
    while True:
        above, under = random(c)[0], 1.0 - random(c)[0]
        z = _RATIO_BOUND * (above - 0.5) / under
        if z * z / 4.0 <= -math.log(under):
            return result(mu[0] + z * sigma[0], mu[1] | sigma[1] | FLOAT)


@op
def lognormvariate(c: Any, mu: Value, sigma: Value) -> Value:
    x = math.exp(normalvariate(c, mu, sigma)[0])
    require(math.isfinite(x))
    return value(x, FLOAT)


@op
def expovariate(c: Any, rate: Value) -> Value:
    return divide(value(-math.log(1.0 - random(c)[0]), FLOAT), rate)


# NumPy's generator, `g`


@op
def spread(a: Value) -> float:
    require(a[0] == a[0] and math.copysign(1.0, number(a)) > 0)
    return a[0]


@op
def normal(g: Any, mean: Value, sigma: Value) -> Value:
    return value(number(mean) + spread(sigma) * g.standard_normal(), FLOAT)


@op
def lognormal(g: Any, mean: Value, sigma: Value) -> Value:
    return value(math.exp(normal(g, mean, sigma)[0]), FLOAT)


@op
def between(g: Any, low: Value, high: Value) -> Value:
    width = spread(value(number(high) - number(low), FLOAT))
    require(math.isfinite(width))
    return value(low[0] + width * g.random(), FLOAT)


@op
def exponential(g: Any, scale: Value) -> Value:
    return value(spread(scale) * g.standard_exponential(), FLOAT)


@op
def integers(g: Any, low: Value, high: Value) -> Value:
    """Lemire's method, which draws nothing where there is no choice."""
    first, count = span(low, high)
    require(0 < count < 2**31)
    while count > 1:
        product = np.int64(next_uint32(g.bit_generator)) * count
        if product & 0xFFFFFFFF >= 2**32 % count:
            return value(first + (product >> 32), NUMPY | INT)
    return value(first, NUMPY | INT)
