"""Python's numbers in compiled code. A value is a pair: a float, and a tag that says what it is.

So a variable or an attribute may change type as in Python, and no value of a parameter needs code
of its own. The compiler works most tags out beforehand, and drops their tests. Whole numbers are
exact up to 2⁵³; past that, compiled code gives up.
"""

import math
import sys
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from ptm_abm.compiler.parts import op

Value = tuple[float, int]
BOOL, INT, FLOAT, NUMPY = 0, 1, 2, 4
"""NUMPY is added to the others, for NumPy's scalars."""
NONE, AGENT, LIST, UNSET = 8, 16, 32, 64
"""The tag of an agent or a list has its place from bit 8 on."""
TEXT = NONE | INT
"""With the text's number from bit 8 on. The float is its length."""
DICT = LIST | INT
"""To all but a look-up it is the tuple of its keys. The float is the tag of its values' tuple."""
INHERITED = 128
"""Marks a class's value in an agent's column, or a number from outside, until it is assigned."""
TYPES: dict[int, Any] = {BOOL: bool, INT: int, FLOAT: float}
TYPES |= {NUMPY | BOOL: np.bool_, NUMPY | INT: np.int64, NUMPY | FLOAT: np.float64}
MOST_EXACT = 2.0**53

_COMPENSATES_FLOATS, _COMPENSATES_INTS = (sys.version_info >= (3, minor) for minor in (12, 14))


class GiveUp(Exception):
    """Python must do this update."""


@op
def require(condition: bool) -> None:
    if not condition:
        raise GiveUp


def _value(typing_context: Any, x: Any, tag: Any) -> Any:
    """Make a value of any number. As an `op` it would be compiled for each kind of number."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_tuple(builder, signature.return_type, args)

    return numba.types.Tuple((numba.float64, numba.int64))(numba.float64, numba.int64), generate


value: Any = intrinsic(_value)


@op
def known(a: Value) -> Value:
    require(a[1] != UNSET)
    return a


@op
def number(a: Value) -> float:
    require(a[1] < NONE)
    return a[0]


@op
def whole(a: Value) -> int:
    """Return what may serve as an index."""
    require(a[1] <= INT or a[1] == NUMPY | INT)
    return int(a[0])


@op
def result(x: float, tags: int) -> Value:
    """Return what arithmetic gives, from operands whose tags together are `tags`."""
    require(tags < NONE and tags != NUMPY)  # NumPy adds truth values by `or`
    if tags & FLOAT:
        return x, tags & ~INT
    require(abs(x) < MOST_EXACT)
    return x + 0.0, tags | INT


@op
def divide(a: Value, b: Value) -> Value:
    require(b[0] != 0)
    return result(a[0] / b[0], a[1] | b[1] | FLOAT)


@op
def floor_divide(a: Value, b: Value) -> Value:
    require(b[0] != 0)
    tags = a[1] | b[1]
    return result(a[0] // b[0] if tags & FLOAT else float(int(a[0]) // int(b[0])), tags)


@op
def modulo(a: Value, b: Value) -> Value:
    require(b[0] != 0)
    tags = a[1] | b[1]
    return result(a[0] % b[0] if tags & FLOAT else float(int(a[0]) % int(b[0])), tags)


@op
def rounded(x: float) -> Value:
    """Return a float with no fraction as a whole number."""
    return result(x, INT)


@op
def compared(answer: bool, tags: int) -> Value:
    require(tags < NONE)
    return value(answer, tags & NUMPY)


@op
def equal(a: Value, b: Value) -> Value:
    tags = a[1] | b[1]
    if tags < NONE:
        return value(a[0] == b[0], tags & NUMPY)
    require(not tags & (LIST | NUMPY))
    return value(a[1] == b[1], BOOL)


@op
def identical(a: Value, b: Value) -> Value:
    sure = a[1] == BOOL or (a[1] >= NONE and a[1] & 0xFF != TEXT)
    require(a[1] != b[1] or sure)  # two equal numbers or texts may or may not be
    return value(a[1] == b[1] and a[0] == b[0], BOOL)


@op
def accumulate(total: Value, lost: float, a: Value) -> tuple[Value, float]:
    """Add one item as `sum` does. From Python 3.12 on, it keeps what rounding has `lost`."""
    if _COMPENSATES_FLOATS and total[1] == FLOAT and a[1] <= FLOAT:
        x, y = total[0], a[0]
        if a[1] == FLOAT or _COMPENSATES_INTS:
            lost += (x - (x + y)) + y if abs(x) >= abs(y) else (y - (x + y)) + x
        return value(x + y, FLOAT), lost
    return result(summed(total, lost)[0] + a[0], total[1] | a[1]), 0.0


@op
def summed(total: Value, lost: float) -> Value:
    return (total[0] + lost if lost != 0 and math.isfinite(lost) else total[0]), total[1]
