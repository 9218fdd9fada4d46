"""Population: every agent's income and strategy in arrays, with running totals."""

import gc
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import MappingProxyType
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ptm_abm.core.incomes import build_citizens
from ptm_abm.core.networks import build_graph
from ptm_abm.core.streams import Stream
from ptm_abm.errors import InputError, brief
from ptm_abm.limits import MAX_INCOME
from ptm_abm.params import Params

EVADERS, EVADING_WEIGHT, TOTAL_WEIGHT = range(3)
CROWD = 50_000  # objects; fewer are made before the collector has done much


@contextmanager
def collector_paused(count: int) -> Iterator[None]:
    """Python would search a crowd of new objects for garbage again and again as it grows."""
    pauses = count >= CROWD and gc.isenabled()
    if pauses:
        gc.disable()
    try:
        yield
    finally:
        if pauses:
            gc.enable()


class Viewed:
    """Gives each array `x` in `VIEWED` a memory view `x_of`.

    A view reads and writes single elements as plain Python values, faster than the array does.
    """

    VIEWED: tuple[str, ...]

    def make_views(self) -> None:
        for name in self.VIEWED:
            setattr(self, f"{name}_of", getattr(self, name).data)

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if not isinstance(v, memoryview)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.make_views()


class Population(Viewed):
    """Row i of each array is agent i, who sits on the graph's i-th node.

    The totals weigh an agent by her income as a large whole number, int(income * scale). Whole
    numbers add up exactly in any order, so the evaders' share of income never drifts, is the same
    on both engines, and is exactly 0 or 1 at the ends.
    """

    VIEWED = ("income", "evades", "totals", "stakes", "staked")
    income_of: Any
    evades_of: Any
    totals_of: Any
    stakes_of: Any
    staked_of: Any

    def __init__(self, params: Params) -> None:
        self.size = n = params.n_agents
        self.graph = build_graph(params)
        self.labels: Sequence[Hashable] = range(n) if self.graph is None else self.graph.labels
        self.income, traits = build_citizens(params, self.graph)
        self.traits: dict[str, Any] = traits
        """Further columns from the user's files, each an array in node order."""
        self.evades = np.zeros(n, dtype=np.bool_)
        self.evades[: round(params.initial_evaders * n)] = True
        Stream.START.generator(params.seed).shuffle(self.evades)
        self.totals = np.zeros(3, dtype=np.int64)
        self._n_peers = params.n_peers
        self.stake(np.empty(0))
        self.recount()

    def stake(self, stakes: Any) -> None:
        """From now on, `staked` gains an agent's stake as she evades, and loses it as she pays."""
        self.stakes, self.staked = stakes, np.zeros(1)
        self.make_views()

    def recount(self) -> None:
        """Work the totals out afresh from the arrays."""
        self.scale = math.ldexp(1, min(60 - math.frexp(self.income.sum())[1], 1023))
        evading = total = 0
        for start in range(0, self.size, part := 2**16):  # in parts, to spare memory
            weights = (self.income[start : start + part] * self.scale).astype(np.int64)
            evading += int(weights @ self.evades[start : start + part])
            total += int(weights.sum())
        self.totals[:] = np.count_nonzero(self.evades), evading, total

    def set_evades(self, i: int, evades: Any) -> bool:
        """Set a strategy, and say whether that changed it."""
        if evades not in (True, False):
            raise InputError(
                f"evades={brief(evades)} is not allowed: it must be True or False. "
                "For partial evasion, override amount_declared()."
            )
        if evades == self.evades_of[i]:
            return False
        self.evades_of[i], change, totals = evades, 1 if evades else -1, self.totals_of
        totals[EVADERS] += change
        totals[EVADING_WEIGHT] += change * int(self.income_of[i] * self.scale)
        if self.stakes_of:
            self.staked_of[0] += change * self.stakes_of[i]
        return True

    def set_income(self, i: int, income: float) -> bool:
        """Set an income, and say whether that changed it."""
        if not 0 <= income <= MAX_INCOME:
            raise InputError(
                f"income={brief(income)} is not allowed: it must be from 0 to {MAX_INCOME:g}."
            )
        if income == self.income_of[i]:
            return False
        change = int(min(income * self.scale, 2.0**63)) - int(self.income_of[i] * self.scale)
        self.income_of[i] = float(income)
        if 2**56 <= self.totals_of[TOTAL_WEIGHT] + change <= 2**62:
            self.totals_of[TOTAL_WEIGHT] += change
            self.totals_of[EVADING_WEIGHT] += change * self.evades_of[i]
        else:
            self.recount()
        return True

    @property
    def rho(self) -> float:
        return self.totals_of[EVADERS] / self.size

    @property
    def evading_income(self) -> float:
        """The evaders' share of all income."""
        return float(self.totals_of[EVADING_WEIGHT]) / float(self.totals_of[TOTAL_WEIGHT] or 1)

    @property
    def unanimous(self) -> bool:
        return not 0 < self.totals_of[EVADERS] < self.size

    def degree(self, i: int) -> int:
        """The number of peers that agent i has."""
        if self.graph is None:
            return self._n_peers
        return int(self.graph.indptr[i + 1] - self.graph.indptr[i])

    def degrees(self) -> Any:
        return np.full(self.size, self._n_peers) if self.graph is None else self.graph.degrees

    def traits_of(self, i: int) -> Mapping[str, Any]:
        """Return agent i's traits as plain values; read-only, since a change would be lost."""
        values = {name: column[i : i + 1].tolist()[0] for name, column in self.traits.items()}
        return MappingProxyType(_Traits(values))

    def nodes(self) -> Any:
        """Return the labels as a table's column."""
        labels = self.labels
        return np.arange(self.size) if labels == range(self.size) else pd.Series(list(labels))

    def table(self) -> pd.DataFrame:
        """Return a copy of the state: node, income, degree, evades, and the traits."""
        columns = {
            "node": self.nodes(),
            "income": self.income.copy(),
            "degree": self.degrees(),
            "evades": self.evades.copy(),
        }
        for name, values in self.traits.items():  # a survey's "degree" is not the network's
            is_taken = name in columns or name == "agent_class"
            columns[f"trait_{name}" if is_taken else name] = values.copy()
        return pd.DataFrame(columns, copy=False)


class _Traits(dict[str, Any]):
    def __missing__(self, name: str) -> NoReturn:
        raise KeyError(f"{name!r} is not among the trait_columns: {', '.join(self) or 'none'}")
