"""Columns: the agents' own attributes while compiled code has them, kept current for Python too.

Copying them to and fro would cost more than a step. So an attribute that the rule assigns leaves
the agent, and her `__getattr__` shows its column. What Python assigns lands on the agent as ever,
hides the column, and is taken into the column before the next stretch.
"""

from collections.abc import Container
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ptm_abm.compiler.machine import Machine
from ptm_abm.compiler.program import MISSING, Program
from ptm_abm.compiler.source import Unsupported
from ptm_abm.compiler.values import FLOAT, INHERITED, LIST, NONE, UNSET, Value
from ptm_abm.core.population import collector_paused
from ptm_abm.core.state import State


class Columns:
    def __init__(
        self, program: Program, state: State, agents: list[Any], places: NDArray[np.intp]
    ) -> None:
        self.machine = Machine(program, state, agents, places)
        self._program, self._agents = program, agents
        self._cells = dict(zip(program.columns, self.machine.cells, strict=True))
        self._assigned: set[tuple[int, str]] = set()
        self._viewed: list[str] = []
        self._copied: dict[str, NDArray[Any]] = {}
        """Columns that a class's default would hide, as they were last copied back."""
        self._computed = {
            name: [
                c for c in program.setting.classes if hasattr(program.member(c, name), "__get__")
            ]
            for name in self._cells
        }
        traits = {f"traits[{k!r}]": v for k, v in state.population.traits.items()}
        with collector_paused(len(agents)):
            self._owns = [agent._attributes() for agent in agents]
        for name in self._cells:
            if name in traits:
                self._fill(name, traits[name].tolist())
            elif name.isidentifier():
                self._fill(name, self._held(name))
            else:
                raise Unsupported(f"{name}, which is not in trait_columns", program.columns[name])
        for name in sorted(program.methods.keys() & set().union(*self._owns)):
            self._refuse_method(next(a for a in agents if name in a._attributes()), name)
        self.machine.fetch()

    def _held(self, name: str) -> list[Any]:
        """Return each agent's attribute."""
        computed, program = self._computed[name], self._program
        usual = {cls: program.member(cls, name) for cls in set(map(type, self._agents))}
        return [
            MISSING if cls in computed else own.get(name, usual[cls])
            for cls, own in zip(map(type, self._agents), self._owns, strict=True)
        ]

    def _fill(self, name: str, things: list[Any]) -> None:
        cells = self._cells[name]
        if set(map(type, things)) == {float}:
            cells["x"], cells["tag"] = things, FLOAT
            return
        distinct = {id(thing): thing for thing in things}  # most are a class's default
        encoded = {key: self._encode(thing, name) for key, thing in distinct.items()}
        cells[:] = [encoded[id(thing)] for thing in things]

    def lend(self) -> None:
        """Take the attributes that the rule assigns away from the agents."""
        for name in filter(self._program.written.__contains__, self._cells):
            if any(hasattr(cls, name) for cls in self._program.setting.classes):
                inherited = [name not in own for own in self._owns]
                self._cells[name]["tag"][inherited] |= INHERITED
                self._copied[name] = self._cells[name].copy()
                continue
            self._viewed.append(name)
            for own in self._owns:
                own.pop(name, None)
        if not self._copied:
            self._owns = []  # to spare the memory

    def give_back(self) -> None:
        for name in self._viewed:
            for agent, cell in zip(self._agents, self._cells[name].tolist(), strict=True):
                if cell[1] != UNSET:
                    agent._attributes().setdefault(name, self.machine.decode(*cell))

    def has(self, name: str, i: int) -> bool:
        return name in self._viewed and self._cells[name]["tag"][i] != UNSET

    def read(self, name: str, i: int) -> object:
        return self.machine.decode(*self._cells[name][i].item())

    def numbers(self, name: str, chosen: slice | NDArray[np.bool_]) -> NDArray[np.float64] | None:
        """Return the chosen agents' attribute as floats, if all is here and numeric; else None."""
        if name not in self._cells or self._assigned:
            return None
        cells = self._cells[name][chosen]
        return cells["x"].copy() if np.bitwise_or.reduce(cells["tag"]) & ~INHERITED < NONE else None

    def spy(self, agent: Any, name: str) -> None:
        if name in self._cells or name in self._program.methods:
            self._assigned.add((agent._index, name))

    def take_in(self) -> None:
        """Before a stretch: fetch all that Python has assigned."""
        for i, name in self._assigned:
            agent = self._agents[i]
            if name not in self._cells:
                self._refuse_method(agent, name)
            cell = self._encode(self._stored(agent, name), name)
            self._cells[name][i] = cell
            if name in self._viewed:
                agent._attributes().pop(name, None)
            elif name in self._copied:
                self._copied[name][i] = cell
        self._assigned.clear()
        self.machine.fetch()

    def hand_out(self, assigned: Container[str] | None) -> None:
        """After a stretch: copy back the changes that `__getattr__` does not show."""
        for name, old in self._copied.items():
            if assigned is not None and name not in assigned:
                continue
            new = self._cells[name]
            bits = new["x"].view(np.int64) != old["x"].view(np.int64)  # NaN differs from itself
            changed = np.flatnonzero(bits | (new["tag"] != old["tag"]))
            owns, things = self._owns, self.machine.decode_all(fresh := new.take(changed))
            for i, thing in zip(changed.tolist(), things, strict=True):
                owns[i][name] = thing
            old.put(changed, fresh)

    def _stored(self, agent: Any, name: str) -> object:
        """Another class may have a property by that name, which a column would hold stale."""
        return MISSING if type(agent) in self._computed[name] else getattr(agent, name, MISSING)

    def _encode(self, thing: Any, name: str) -> Value:
        cell = self.machine.encode(thing, name, self._program.columns[name])
        if cell[1] & LIST and name in self._program.written:
            self.machine.encode(list(thing), name, self._program.columns[name])  # which refuses
        return cell

    def _refuse_method(self, agent: Any, name: str) -> None:
        code = getattr(agent._attributes().get(name), "__code__", None)
        place = (code.co_filename, code.co_firstlineno) if code else self._program.methods.get(name)
        raise Unsupported(f"the {name} that agent {agent.node!r} was given", place)
