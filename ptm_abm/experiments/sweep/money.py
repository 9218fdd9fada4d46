"""What a study's run brings and costs, and who paid it.

A user's reporter may have had one of these names first. So the run keeps them apart from its
history, under marked names such as `<cash>`, and the study names them once it has seen all runs.
"""

from typing import Any

import numpy as np
import pandas as pd

from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.core.accounts import GAP_MEASURES, MONEY_MEASURES, Floats
from ptm_abm.errors import InputError
from ptm_abm.experiments.sweep.points import Point
from ptm_abm.model import TaxModel

APART = (*MONEY_MEASURES, *GAP_MEASURES)
NEEDS_THE_YEAR = "marginal needs the tax year: give a Filer as agent_class, such as Planner."


def marked(name: str) -> str:
    return f"<{name}>"


def unmarked(key: str) -> tuple[str, str] | None:
    """Return the name and what follows it, as "cash" and "_mean"; None if it has no mark."""
    name, mark, ending = key.partition(">")
    return (name[1:], ending) if mark and name.startswith("<") else None


def worths(point: Point, steps: int) -> Floats:
    """Return what a unit of money counts for at each step: 0 up to the reform, 1 in its year."""
    assert point.reform
    at = point.reform[0]
    return np.r_[np.zeros(at + 1), (1 + point.discount) ** -np.arange(steps - at, dtype=float)]


class Money:
    """Takes the point's `measures` at each step, and on the year the money in any case."""

    def __init__(self, point: Point, steps: int) -> None:
        self._point, self._steps = point, steps
        self._rows: list[dict[str, float]] = []

    def note(self, model: TaxModel) -> None:
        assembly, names = assembly_of(model), self._point.measures
        names += tuple(name for name in assembly.measures if name in APART)  # a model class's
        if assembly.yearly or any(name in MONEY_MEASURES for name in names):
            names = (*MONEY_MEASURES, *names)
        row = {name: assembly.clock.measure(name) for name in dict.fromkeys(names)}
        if "net_cash" in row:
            row["cost"] = row["spending"]
            if self._point.audit_cost:  # which is in mean incomes
                each = self._point.audit_cost * assembly.accounts().income.mean()
                row["cost"] += each * assembly.clock.measure("audit_rate")
            row["net_cash"] = row["cash"] - row["cost"]
        self._rows.append(row)

    def _column(self, name: str) -> Floats:
        """A model that stopped early stays as it was."""
        values = np.array([row[name] for row in self._rows], float)
        return np.pad(values, (0, self._steps + 1 - len(values)), mode="edge")

    def history(self) -> dict[str, Floats]:
        return {marked(name): self._column(name) for name in self._rows[0] if name != "cost"}

    def results(self) -> dict[str, float]:
        """Return the discounted sums from the reform on."""
        if not (self._point.reform and "cost" in self._rows[0]):
            return {}
        worth = worths(self._point, self._steps)
        return {
            marked(f"{name}_total"): float((worth * self._column(name)).sum())
            for name in ("cash", "cost", "net_cash")
        }


class Payments:
    """What each citizen paid in the reform's years and after, and how the office treated her."""

    def __init__(self, point: Point, steps: int) -> None:
        assert point.reform and point.reform_years
        self._first, self._last = point.reform[0] + 1, point.reform[0] + point.reform_years
        self._worths, self._steps = worths(point, steps), steps
        self.during: Any = 0.0
        self.after: Any = 0.0
        self.dealings: list[pd.DataFrame] = []
        self._year = np.inf

    def note(self, model: TaxModel) -> None:
        if not (assembly := assembly_of(model)).yearly:
            raise InputError(NEEDS_THE_YEAR)
        if model.t > self._year + 1:
            raise InputError("marginal needs a model whose step is one tax year, not several.")
        self._year = model.t
        until = model.steps if model.running else self._steps  # it stays as it was
        for step in range(max(model.steps, self._first), until + 1):
            paid = self._worths[step] * assembly.year.accounts().cash
            if step <= self._last:
                self.during = self.during + paid
                # A label is the office's name for an audit, and does nothing to her.
                self.dealings.append(assembly.year.dealings().drop(columns="label"))
            else:
                self.after = self.after + paid

    def against(self, baseline: "Payments") -> dict[str, float]:
        """Split the change in cash per citizen, by who paid it and when."""
        touched = np.zeros(len(self.during), bool)
        for ours, theirs in zip(self.dealings, baseline.dealings, strict=True):
            ours, theirs = ours.align(theirs)
            alike = (ours == theirs) | (ours.isna() & theirs.isna())
            touched[ours.index[~alike.all(axis=1)]] = True
        during, after = self.during - baseline.during, self.after - baseline.after
        parts = {
            "direct": during * touched,
            "later": after * touched,
            "others": (during + after) * ~touched,
            "touched": touched,
        }
        return {marked(name): float(values.mean()) for name, values in parts.items()}
