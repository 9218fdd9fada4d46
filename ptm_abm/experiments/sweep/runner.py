"""Runs a sweep from its spec to its tables, going on from whatever its folder already holds."""

import math
import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import loky
import pandas as pd
from tqdm import tqdm

from ptm_abm.errors import AccountsWarning, InputError, whole_number
from ptm_abm.experiments.sweep import outputs, theory_beside
from ptm_abm.experiments.sweep.folder import Folder, ResultsFolder
from ptm_abm.experiments.sweep.jobs import Failure, Job, Pool, Scheduler, do_all
from ptm_abm.experiments.sweep.journal import RUN, THEORY, Entry, Journal
from ptm_abm.experiments.sweep.local_pool import LocalPool
from ptm_abm.experiments.sweep.measures import lost_its_hit_rate
from ptm_abm.experiments.sweep.one_run import run_once
from ptm_abm.experiments.sweep.plan import Plan
from ptm_abm.experiments.sweep.points import describe
from ptm_abm.experiments.sweep.spec import Source, read_spec
from ptm_abm.files.writing import Contents, write_together
from ptm_abm.runs.progress import progress_bar
from ptm_abm.runs.user_code import in_a_run

MAX_WORKERS = 256
_FAILURES_TOLD = 5


class Results(NamedTuple):
    runs: pd.DataFrame
    summary: pd.DataFrame


class SweepError(RuntimeError):
    """Some runs failed. The others finished, and are in `runs`."""

    def __init__(self, runs: pd.DataFrame, failures: list[dict[str, Any]]) -> None:
        self.runs, self.failures = runs, pd.DataFrame(failures)
        total = len(runs) + len(failures)
        super().__init__(
            f"{len(failures):,} of {total:,} runs failed, the first with {_tell(failures[0])}"
        )


def run_sweep(
    spec: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: Scheduler = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run a sweep and return its table of runs.

    Args:
        spec: The path of a TOML file, or a dict of the same form, in which classes, graphs and
            lists of incomes may also be given as they are.
        out: The folder for the tables, the plot and the manifest. Runs that it already holds are
            not done again. With none, nothing is kept.
        workers: The number of processes; one for each core unless given.
        scheduler: A Dask `Client` or a scheduler's address, to use in place of this machine.
        progress: Whether to show progress bars and notes.

    Raises:
        InputError: The spec is wrong, or the folder holds another experiment.
        SweepError: Some runs raised an error; the others have finished.
    """
    refuse_in_a_run("sweep")
    plan = Plan(read_spec(spec).for_folder(out))
    stock = all(point.stock for point in plan.points.values())
    with ExitStack() as stack:
        pool = stack.enter_context(open_pool(workers, scheduler, stock, progress))
        folder = stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out
        sweep = Sweep(plan, pool, progress)
        return sweep.run(
            Path(folder).expanduser(), theory=out is not None, plot=out is not None
        ).runs


def refuse_in_a_run(what: str) -> None:
    if in_a_run():
        raise InputError(
            f"The module with your class starts a {what} when it is imported; "
            'put that call under `if __name__ == "__main__":`.'
        )


@contextmanager
def open_pool(
    workers: int | None, scheduler: Scheduler, stock: bool, progress: bool
) -> Iterator[Pool | None]:
    """A user's class might crash Python, so only stock runs are done in this process."""
    pool: Pool
    if scheduler is not None:
        if workers is not None:
            raise InputError(
                "Give workers or scheduler, not both: a scheduler has its own workers."
            )
        from ptm_abm.experiments.sweep.dask_pool import DaskPool

        pool = DaskPool(scheduler)
    else:
        count = min(loky.cpu_count(), MAX_WORKERS) if workers is None else workers
        count = whole_number("workers", count, 1, MAX_WORKERS)
        if count == 1 and stock:
            yield None
            return
        pool = LocalPool(count)
    with closing(pool):
        if progress and not pool.capacity():
            print("The scheduler has no workers yet; waiting for them.", file=sys.stderr)
        yield pool


class Sweep:
    def __init__(self, plan: Plan, pool: Pool | None, progress: bool, name: str = "") -> None:
        self._plan, self._pool, self._progress = plan, pool, progress
        self._prefix = f"{name}: " if name else ""

    def run(self, path: Path, *, theory: bool = True, plot: bool = True) -> Results:
        plan = self._plan
        with Folder(path, plan).opened() as folder:
            for note in plan.notes:
                self._say(note)
            try:
                failures = self._fill(folder)
                if theory and plan.spec.theory:
                    self._do_theory(folder)
                contents: Contents = {}
                runs, summary = outputs.write_tables(plan, folder, failures, contents)
                try:
                    if plot and len(summary):
                        outputs.write_plot(plan, folder, summary, contents)
                except Exception as error:  # it would fail again, and hold the tables back for good
                    self._say(f"The plot could not be drawn: {type(error).__name__}: {error}")
                status = "some runs failed" if failures else "complete"
                write_together(contents | folder.manifest(status))
            except OSError as error:
                raise OSError(
                    f"{str(error).rstrip('.')}. The finished runs are kept in {path}, "
                    "and the same command goes on from there."
                ) from error
        for note in (*plan.warnings, *summary.get("accounts_note", pd.Series()).dropna().unique()):
            if self._progress:
                self._say(f"Warning: {note}")
            else:
                warnings.warn(note, AccountsWarning, stacklevel=3)
        if failures:
            raise SweepError(runs, failures)
        if plot and (unsettled := len(runs) - runs["settled"].sum()):
            self._say(f"{unsettled:,} of {len(runs):,} runs had not settled in the window.")
        return Results(runs, summary)

    def _fill(self, folder: Folder) -> list[dict[str, Any]]:
        plan, journal = self._plan, folder.journal
        missing = self.missing(journal)
        if missing:
            self.begin(folder)

        total = len(plan.points) * len(plan.seeds)
        if len(missing) < total:
            self._say(f"{self._prefix}{total - len(missing):,} of {total:,} runs were done before.")
        with self._bar("runs", "run", total, len(missing)) as bar:
            return self.do_runs(missing, journal, bar, set())

    def missing(self, journal: Journal) -> list[Entry]:
        """Go replicate by replicate, so that a worker generates each network once."""
        plan = self._plan
        entries = (Entry(RUN, key, r) for r in range(len(plan.seeds)) for key in plan.points)
        return [e for e in entries if e not in journal or self._lacks(journal, e)]

    def do_runs(
        self, missing: list[Entry], journal: Journal, bar: tqdm, told: set[str]
    ) -> list[dict[str, Any]]:
        """Add the runs to the journal, and return the failures. `told` has what was said before."""
        plan, failed = self._plan, {}
        each = math.ceil(len(missing) / max(1, self._pool.capacity() if self._pool else 1))
        for entry, outcome in do_all(((e, self._job(e, each)) for e in missing), self._pool):
            if isinstance(outcome, Failure):
                failed[entry] = plan.points[entry.point].shown | {
                    "replicate": entry.replicate,
                    "seed": plan.seed_of(entry.point, entry.replicate),
                    "error": outcome.message,
                    "traceback": outcome.details,
                }
                if len(failed) <= _FAILURES_TOLD:
                    self._say(f"A run failed with {_tell(failed[entry])}")
            else:
                if (why := outcome.pop("why_python", None)) and why not in told:
                    told.add(why)
                    self._say(why)
                journal.add(entry, outcome)
            bar.update()
        place = {key: k for k, key in enumerate(plan.points)}
        return [failed[e] for e in sorted(failed, key=lambda e: (place[e.point], e.replicate))]

    def _lacks(self, journal: Journal, entry: Entry) -> bool:
        """Whether a finished run did not keep all that the spec now asks for."""
        spec = self._plan.spec
        if self._is_misreported(journal, entry):
            return True
        if self._plan.points[entry.point].stock and not (spec.time_series or spec.measures):
            return False
        record = journal[entry]
        if lost_its_hit_rate(record):
            return True
        lacking = any(f"{name}_final" not in record["results"] for name in spec.measures)
        return lacking or spec.time_series not in (0, record["every"])

    def _is_misreported(self, journal: Journal, entry: Entry) -> bool:
        """Whether a release before 0.4.0 ran or reported other settings than the spec's."""
        point = self._plan.points[entry.point]
        if not (point.reform or any("." in key for key in point.expected)):
            return False
        record = journal[entry]
        return "by_owner" not in record and any(
            record["parameters"].get(key) != value for key, value in point.expected.items()
        )

    def _job(self, entry: Entry, repeats: int = 1) -> Job:
        plan, spec = self._plan, self._plan.spec
        point, seed = plan.points[entry.point], plan.seed_of(entry.point, entry.replicate)
        arguments = (point, seed, spec.steps, spec.burn_in, spec.time_series, spec.measures)
        return Job(run_once, (*arguments, repeats), None if point.stock else plan.code, seed)

    def begin(self, folder: ResultsFolder) -> None:
        """Call this before runs are added. Other releases must first repeat a few stored ones."""
        journal = folder.journal
        stored = [e for e in journal.runs() if folder.upgraded and e.point in self._plan.points]
        stored = [entry for entry in stored if not self._is_misreported(journal, entry)]
        sample = stored[:: math.ceil(len(stored) / 5) or 1]
        for entry, outcome in do_all(((e, self._job(e)) for e in sample), self._pool):
            old = journal[entry]["results"]
            if isinstance(outcome, Failure) or not all(
                math.isclose(old[name] or 0, outcome["results"][name] or 0)
                for name in ("rho_mean", "revenue_mean", "absorbed_at")
            ):
                raise InputError(
                    f"{folder.path} was made with other versions of the packages, whose runs these "
                    "do not repeat. Choose another folder, or install the versions in its manifest."
                )
        folder.begin()

    def _do_theory(self, folder: Folder) -> None:
        plan, journal = self._plan, folder.journal
        missing = []
        for key, point in plan.points.items():
            runs = (e for r in range(len(plan.seeds)) if (e := Entry(RUN, key, r)) in journal)
            if (first := next(runs, None)) and journal[first]["follows_paper"]:
                count = theory_beside.networks_needed(point.params(0), len(plan.seeds))
                missing += [e for r in range(count) if (e := Entry(THEORY, key, r)) not in journal]
        missing.sort(key=lambda entry: entry.replicate)

        def job(entry: Entry) -> Job:
            params = plan.points[entry.point].params(plan.seeds[entry.replicate])
            arguments = (params, plan.spec.steps, plan.spec.burn_in)
            return Job(theory_beside.solve, arguments)

        with self._bar("theory", "point", len(missing), len(missing)) as bar:
            for entry, outcome in do_all(((e, job(e)) for e in missing), self._pool):
                if isinstance(outcome, Failure):
                    at = describe(plan.points[entry.point].shown)
                    self._say(f"The theory failed with {at}: {outcome.message}")
                else:
                    journal.add(entry, outcome)
                bar.update()

    def _bar(self, what: str, unit: str, total: int, left: int) -> tqdm:
        return progress_bar(
            desc=self._prefix + what,
            unit=unit,
            total=total,
            initial=total - left,
            smoothing=0,
            mininterval=0.5,
            disable=not (self._progress and left),
        )

    def _say(self, line: str) -> None:
        if self._progress:
            tqdm.write(line, file=sys.stderr)


def _tell(failure: dict[str, Any]) -> str:
    values = {name: value for name, value in failure.items() if name not in ("error", "traceback")}
    return f"{describe(values)}: {failure['error']}"
