"""Dice: `random` and `rng` on the tax year's clock. Each turn has luck of its own.

So what one citizen draws never depends on how much the others drew, or on whom the office chose.
"""

import ctypes
import random
from typing import Any

import numpy as np

from ptm_abm.core.draws import TURN_WORDS, turn_words


class Dice(random.Random):
    """Python's functions on a generator of NumPy's, whose few words of state are quick to set."""

    def __init__(self, generator: np.random.Generator) -> None:
        self.generator, self._native = generator, generator.bit_generator.ctypes
        memory = (ctypes.c_uint64 * TURN_WORDS).from_address(self._native.state_address)
        self.words, self.gauss_next = np.ctypeslib.as_array(memory), None

    def random(self) -> float:
        return self.generator.random()

    def getrandbits(self, k: int) -> int:
        bits = 0
        for _ in range(words := -(-k // 32)):
            bits = bits << 32 | self._native.next_uint32(self._native.state)
        return bits >> (32 * words - k)

    def seed(self, a: Any = None, version: int = 2) -> None:
        key = np.uint64(random.Random(a).getrandbits(64))
        self.setstate((turn_words(key, np.zeros(1, np.uint32))[0], None))

    def getstate(self) -> tuple[Any, ...]:
        return self.words.tolist(), self.gauss_next

    def setstate(self, state: tuple[Any, ...]) -> None:
        self.words[:], self.gauss_next = state

    def __reduce__(self) -> tuple[Any, ...]:
        return Dice, (self.generator,), self.getstate()
