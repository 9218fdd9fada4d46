"""Expected net income by income decile, and on the year the share audited, over a run's window."""

from typing import Any

import numpy as np

from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.core.accounts import Floats
from ptm_abm.experiments.sweep.money import marked
from ptm_abm.model import TaxModel

DECILES = tuple(f"net_income_decile_{k}" for k in range(1, 11))
AUDITED = tuple(f"audit_rate_decile_{k}" for k in range(1, 11))


class Deciles:
    """Citizens with equal incomes are shared evenly among the deciles that they reach into.

    While incomes stay the same, so do the deciles, and it only adds up each citizen's amounts.
    """

    def __init__(self, burn_in: int, steps: int) -> None:
        self._burn_in, self._steps = burn_in, steps
        self._earlier: Any = 0.0
        self._income: Any = None
        self._amounts: Any = None
        """A row for what they keep, and on the year one for their audits."""

    def note(self, model: TaxModel) -> None:
        """Call this for each row. A model that stops early counts with its last state."""
        last = model.steps if model.running else self._steps
        if (count := last - max(self._burn_in, model.steps - 1)) > 0:
            assembly = assembly_of(model)
            accounts: Any = assembly.accounts()
            if not np.array_equal(accounts.income, self._income):
                self._earlier, self._income, self._amounts = self._sums(), accounts.income, 0
            rows = [accounts.net, accounts.audited] if assembly.yearly else [accounts.expected_net]
            self._amounts += count * np.array(rows)

    def results(self) -> dict[str, float]:
        means = (self._sums() / (self._steps - self._burn_in)).ravel().tolist()
        names = (*DECILES, *map(marked, AUDITED))
        return {f"{name}_mean": mean for name, mean in zip(names, means, strict=False)}

    def _sums(self) -> Floats:
        if self._income is None:
            return self._earlier
        _, group, counts = np.unique(self._income, return_inverse=True, return_counts=True)
        n, tenths = len(group), []
        for row in self._amounts:
            below = np.r_[0, np.bincount(group, row).cumsum()]
            tenths.append(np.interp(np.linspace(0, n, 11), np.r_[0, counts.cumsum()], below))
        return self._earlier + np.diff(tenths) * 10 / n
