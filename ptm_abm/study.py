"""Six kinds of question, each answered by simulation and with a 95% interval.

Each function takes these arguments, and returns a `Result` with `.table`, `.runs` and `.plot()`:

- `spec`: A sweep's spec, as a path or a dict, with the keys that the function names.
- `out`: The folder for the runs, result.csv and report.html. A study that it holds goes on.
- `workers`: The number of processes; one for each core unless given.
- `scheduler`: A Dask `Client` or a scheduler's address, to use in place of this machine.
- `progress`: Whether to show a progress bar, and the answer's warnings.
"""

import os
import sys
from typing import Protocol

from ptm_abm.experiments.studies.conduct import conduct
from ptm_abm.experiments.studies.result import Result
from ptm_abm.experiments.sweep.jobs import Scheduler
from ptm_abm.experiments.sweep.spec import Source

__all__ = ["Result", "calibrate", "compare", "marginal", "optimize", "sensitivity", "threshold"]


class _Study(Protocol):
    def __call__(
        self,
        spec: Source | None = None,
        out: str | os.PathLike[str] | None = None,
        *,
        workers: int | None = None,
        scheduler: Scheduler = None,
        progress: bool = True,
    ) -> Result: ...


def _study(kind: str, doc: str) -> _Study:
    def ask(
        spec: Source | None = None,
        out: str | os.PathLike[str] | None = None,
        *,
        workers: int | None = None,
        scheduler: Scheduler = None,
        progress: bool = True,
    ) -> Result:
        result = conduct(kind, {} if spec is None else spec, out, workers, scheduler, progress)
        if progress:
            for line in result.warnings:  # for whoever reads only the table
                print(f"Warning: {line}", file=sys.stderr)
        return result

    ask.__name__ = ask.__qualname__ = kind
    ask.__doc__ = doc
    return ask


compare = _study(
    "compare",
    """Is B better than A? Each of the named `cases` is set against the first, under shared seeds.

    With `reform_at`, all follow the first up to that time, and then change policy: for good, or
    for `reform_years`. On the tax year the answer is in money too, and `net_cash_total` is its sum
    from the reform on, at the yearly rate `discount`.
    """,
)
marginal = _study(
    "marginal",
    """What does one more unit of spending bring: at once, later from the same people, from others?

    It has the keys of `compare`. `reform_at` is needed, and `reform_years` is 1 unless given. The
    cost is what the office books, and `audit_cost`.
    """,
)
threshold = _study(
    "threshold",
    """What is the least value at which the share `ended` of runs has no evader left?

    `vary` has one parameter and its bounds, by default `{"audit_prob": [0, 1]}`.
    """,
)
optimize = _study(
    "optimize",
    """Which values within the bounds in `vary` are best, and which cannot be told from them?

    `maximize` or `minimize` names a measure, and `limits` is like `{"rho": {"max": 0.3}}`.
    The measure `net_revenue` is revenue less `audit_cost` times the audit rate.
    """,
)
sensitivity = _study(
    "sensitivity",
    """What share of the variance of `measure` is due to each parameter in `vary`, and to chance?

    More `samples` give narrower intervals.
    """,
)
calibrate = _study(
    "calibrate",
    """Which values within the bounds in `vary` fit the data?

    `observed` is like `{"rho": {"value": 0.4, "error": 0.01}}`, with a standard error. A value
    may be a series with `t`, or an event study's `share` with `since_audit`.
    """,
)
