"""Machine: runs a program on a state, and undoes a stretch in which it gave up."""

import ctypes
import math
import struct
from collections.abc import Callable, Container, Sequence
from typing import Any

import numpy as np

from ptm_abm.compiler.effects import SHARED
from ptm_abm.compiler.entry import FUEL
from ptm_abm.compiler.memory import ARGUMENTS, CONTEXT, FROZEN
from ptm_abm.compiler.program import MISSING, Place, Program
from ptm_abm.compiler.source import Unsupported
from ptm_abm.compiler.ufuncs import UfuncLoops
from ptm_abm.compiler.values import (
    AGENT,
    DICT,
    FLOAT,
    INHERITED,
    INT,
    LIST,
    MOST_EXACT,
    NONE,
    TEXT,
    TYPES,
    UNSET,
    GiveUp,
    Value,
)
from ptm_abm.compiler.world import SET_INCOME
from ptm_abm.core.state import State
from ptm_abm.core.streams import Stream
from ptm_abm.interrupts import hold, is_due

CELL = np.dtype([("x", np.float64), ("tag", np.int64)])
_TAGS = {kind: tag for tag, kind in TYPES.items()}
_MOST_KEYS = 1000  # of a dict; compiled code goes through them one by one
_TWISTER = struct.Struct("625I")  # Python's state, and NumPy's: 624 words and a position


class Machine:
    def __init__(self, program: Program, state: State, agents: Sequence[Any], places: Any) -> None:
        self._program, self._state, self._agents = program, state, agents
        people, space = state.population, state.space
        self.cells = np.zeros((len(program.columns), people.size), CELL)
        self.accounts = np.zeros((5, people.size))
        """Declared, tax due, tax paid, fine, and audit chance."""
        self._constants = np.zeros(len(program.slots), CELL)
        self._fetched = [object()] * len(program.slots)
        self._heap = np.empty(2**20 + 256 * space.stride, np.int64)
        self._tuples: dict[tuple[Value, ...], Value] = {}
        self._twister = np.random.MT19937()
        self._texts: dict[str, int] = {}
        self._words: list[str] = []
        own = getattr(program.setting.model.random, "generator", None)  # a tax year's `Dice`
        self._copies_dice = own is None and "random" in program.dice
        dice = (self._twister if own is None else own.bit_generator).ctypes
        self._dice = (ctypes.c_char * _TWISTER.size).from_address(
            self._twister.ctypes.state_address
        )
        self._callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(self._call_python)
        self._loops = UfuncLoops(program.ufuncs)
        self._context = np.zeros(1, CONTEXT)
        self._c = c = self._context[0]
        weights = people.graph and people.graph.weights
        self._arrays: dict[str, Any] = {}
        """Those at which the context points."""
        arrays = {
            "income": people.income,
            "evades": people.evades,
            "totals": people.totals,
            "clock": state.clock,
            "audit": state.audit,
            "indptr": space.indptr,
            "indices": space.indices,
            "weights": np.empty(0) if weights is None else weights,
            "places": places.astype(np.int64, copy=False),
            "slots": np.zeros(people.size, np.int64),
            "cells": self.cells,
            "constants": self._constants,
            "heap": self._heap,
            "loops": self._loops.table,
            "accounts": self.accounts,
        }
        self._point(**arrays)
        c["dice"] = dice.state_address
        for name in ("next_double", "next_uint32"):
            c[name] = ctypes.cast(getattr(dice, name), ctypes.c_void_p).value
        c["python"] = ctypes.cast(self._callback, ctypes.c_void_p).value
        c["n"], c["n_peers"], c["one"] = people.size, state.params.n_peers, 1
        c["bottom"], c["heap_size"] = ARGUMENTS + 2, len(self._heap)
        c["bystander_key"] = np.uint64(Stream.BYSTANDERS.key(state.params.seed)).view(np.int64)
        self._policy = None

    def encode(self, thing: Any, name: str, place: Place | None, lists: bool = False) -> Value:
        """Return an object as a value. Allow `lists` only if they are fetched anew: they change."""
        tag = _TAGS.get(type(thing))
        if tag is not None and (isinstance(thing, float) or abs(int(thing)) < MOST_EXACT):
            return float(thing), tag
        if thing is None or thing is MISSING:
            return 0.0, NONE if thing is None else UNSET
        if type(thing) in (str, np.str_):
            if (number := self._texts.setdefault(thing, len(self._texts))) == len(self._words):
                self._words.append(str(thing))
            return float(len(thing)), TEXT | number << 8
        if type(thing) in self._program.setting.classes and self._is_ours(thing):
            return 0.0, AGENT | thing._index << 8
        if type(thing) is dict and lists and len(thing) <= _MOST_KEYS:
            keys = self.encode(tuple(thing), name, place)
            values = self.encode(tuple(thing.values()), name, place, lists)
            return float(values[1]), keys[1] | DICT
        if type(thing) is tuple or (type(thing) is list and lists):
            items = tuple(self.encode(each, name, place, lists) for each in thing)
            head, end = int(self._c["bottom"]), int(self._c["bottom"]) + 3 + 2 * len(items)
            if items not in self._tuples and end < len(self._heap) // 2:
                self._heap[head : head + 3] = head + 3, len(items), FROZEN
                self._heap[head + 3 : end].view(CELL)[:] = list(items)
                self._c["bottom"], self._tuples[items] = end, (0.0, LIST | head << 8)
            if items in self._tuples:
                return self._tuples[items]
        kind = "past 2⁵³" if tag is not None else f"a {type(thing).__name__}"
        raise Unsupported(f"{name}, which is {kind}", place)

    def _is_ours(self, agent: Any) -> bool:
        """She may be a copy, or of another model."""
        return agent._index < len(self._agents) and self._agents[agent._index] is agent

    def decode(self, x: float, tag: int) -> Any:
        if tag < NONE:
            return TYPES[tag](x)
        if tag & 0xFF == TEXT:
            return self._words[tag >> 8]
        if tag & AGENT:
            return self._agents[tag >> 8]
        if tag & 0xFF == DICT:
            keys, values = self.decode(0, tag & ~DICT | LIST), self.decode(0, int(x))
            return dict(zip(keys, values, strict=True))
        if tag & LIST:
            start, size, _ = self._heap[tag >> 8 :][:3]
            return [self.decode(*a) for a in self._heap[start:][: 2 * size].view(CELL).tolist()]
        return None if tag == NONE else MISSING

    def decode_all(self, cells: Any) -> list[Any]:
        if (cells["tag"] == FLOAT).all():
            return cells["x"].tolist()
        if (cells["tag"] == INT).all():
            return cells["x"].astype(np.int64).tolist()
        return [self.decode(*cell) for cell in cells.tolist()]

    def run(
        self,
        rule: Callable[..., None],
        dealt: Any,
        figures: dict[str, Any],
        assigned: Container[str] | None = None,
    ) -> Place | bool:
        """Do the updates that were dealt, or with None the accounts, which change nothing.

        Return True when done. Else all is as it was, and the answer is where the rule gave up.
        Call it with Ctrl-C held.
        """
        c, state, model = self._c, self._state, self._program.setting.model
        people, dice = state.population, self._program.dice
        self._prepare(dealt, figures)
        arrays = self._changed_by(assigned)
        before, scale = [array.tobytes() for array in arrays], people.scale
        generator = model.rng if "rng" in dice else None
        drawn = generator and generator.bit_generator.state
        if self._copies_dice:
            version, words, gauss = model.random.getstate()
            _TWISTER.pack_into(self._dice, 0, *words)
            c["has_gauss"], c["angle"], c["radius"] = gauss is not None, math.pi / 2, gauss or 0
        done = hold.in_machine_code = True
        try:
            rule(self._context, generator)
        except GiveUp:
            done = False
        finally:
            if done and dealt is not None:
                state.unanimous_since = None if c["since"] < 0 else int(c["since"])
                if self._copies_dice:
                    gauss = math.sin(c["angle"]) * float(c["radius"]) if c["has_gauss"] else None
                    model.random.setstate((version, _TWISTER.unpack(self._dice), gauss))
                self._put_back()
            else:
                people.scale = scale
                for array, content in zip(arrays, before, strict=True):
                    array.view(np.uint8).data[:] = content
                if generator:
                    generator.bit_generator.state = drawn
            hold.in_machine_code = False
        return done or self._program.places[c["line"]] or False

    def _changed_by(self, assigned: Container[str] | None) -> list[Any]:
        """Return the arrays in which these names lie; with None, all that a rule can change."""
        program, state, people = self._program, self._state, self._state.population
        names = program.written if assigned is None else assigned
        arrays = [self.cells[k] for k, name in enumerate(program.columns) if name in names]
        if assigned is None or SHARED in assigned:
            arrays += (people.evades, people.income, people.totals, people.staked)
            arrays += (state.clock, state.audit, self._constants)
        return arrays

    def fetch(self) -> None:
        """Bring the numbers from outside the agents up to date."""
        for k, slot in enumerate(self._program.slots.values()):
            if (thing := slot.get()) is not self._fetched[k] or type(thing) not in (*_TAGS, str):
                x, tag = self.encode(thing, slot.name, slot.place, lists=True)
                self._constants[k] = x, tag | INHERITED
                self._fetched[k] = thing

    def _put_back(self) -> None:
        for k, slot in enumerate(self._program.slots.values()):
            if slot.put and not (new := self._constants[k].item())[1] & (LIST | UNSET | INHERITED):
                self._fetched[k] = thing = self.decode(*new)
                slot.put(thing)

    def _prepare(self, dealt: Any, figures: dict[str, Any]) -> None:
        c, state = self._c, self._state
        if state.policy is not self._policy:
            self._policy = state.policy  # type: ignore[assignment]
            figures = figures | state.policy._asdict()
        self._point(stakes=state.population.stakes, staked=state.population.staked)
        for name, figure in figures.items():
            c[name] = figure
        since = state.unanimous_since
        c["since"], c["scale"] = -1 if since is None else since, state.population.scale
        c["fuel"], c["active"] = FUEL, -1
        c["line"] = c["first"] = c["last"] = c["rows"] = 0
        if dealt is not None:
            self._point(who=dealt[0], luck=dealt[1], ends=dealt[2])
            c["rows"] = len(dealt[2])

    def _point(self, **arrays: Any) -> None:
        for name, array in arrays.items():
            if array is not self._arrays.get(name):
                self._c[name] = array.ctypes.data if array.size else 0
                self._arrays[name] = array

    def _call_python(self, which: int) -> int:
        """The answer stays unset if the function raises, and compiled code then gives up."""
        if is_due():
            return 0
        try:
            words = self._heap[: ARGUMENTS + 2].view(CELL)
            a, b = (self.decode(*each) for each in words[:2].tolist())
            if which == SET_INCOME:
                answer = self._state.population.set_income(a, b)
                self._c["scale"] = self._state.population.scale
            else:
                answer = self._program.python[which](a, b)  # type: ignore[misc]
            if type(answer) in _TAGS:
                words[2] = self.encode(answer, "", None)
        except Exception:  # Python will meet it again, at the user's line
            pass
        return 0
