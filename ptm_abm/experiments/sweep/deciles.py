"""Expected net income by income decile, as a mean over a run's window."""

from typing import Any

import numpy as np

from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.experiments.sweep.measures import Floats
from ptm_abm.model import TaxModel

DECILES = tuple(f"net_income_decile_{k}" for k in range(1, 11))


class Deciles:
    """Citizens with equal incomes are shared evenly among the deciles that they reach into.

    While incomes stay the same, so do the deciles, and it only adds up what each citizen keeps.
    """

    def __init__(self, burn_in: int, steps: int) -> None:
        self._burn_in, self._steps = burn_in, steps
        self._earlier = np.zeros(len(DECILES))
        self._income: Any = None
        self._kept: Any = None

    def note(self, model: TaxModel) -> None:
        """Call this for each row. A model that stops early counts with its last state."""
        last = model.steps if model.running else self._steps
        if (count := last - max(self._burn_in, model.steps - 1)) > 0:
            accounts = assembly_of(model).accounts()
            if not np.array_equal(accounts.income, self._income):
                self._earlier, self._income, self._kept = self._sums(), accounts.income, 0
            self._kept += count * accounts.expected_net

    def means(self) -> dict[str, float]:
        means = self._sums() / (self._steps - self._burn_in)
        return dict(zip((f"{name}_mean" for name in DECILES), means.tolist(), strict=True))

    def _sums(self) -> Floats:
        if self._income is None:
            return self._earlier
        _, group, counts = np.unique(self._income, return_inverse=True, return_counts=True)
        n, below = len(group), np.r_[0, np.bincount(group, self._kept).cumsum()]
        tenths = np.interp(np.linspace(0, n, 11), np.r_[0, counts.cumsum()], below)
        return self._earlier + np.diff(tenths) * 10 / n
