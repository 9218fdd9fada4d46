"""A finished sweep's tables and plot, as the contents of its files."""

import codecs
import copy
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from ptm_abm import files
from ptm_abm.experiments.sweep.folder import FAILURES, PLOTS, RUNS, SERIES, SUMMARY, Folder
from ptm_abm.experiments.sweep.journal import RUN, Entry, Journal
from ptm_abm.experiments.sweep.paths import failures_table, full_paths
from ptm_abm.experiments.sweep.plan import Plan
from ptm_abm.experiments.sweep.points import describe
from ptm_abm.experiments.sweep.tables import runs_table, series_tables, summary_table
from ptm_abm.files.wording import count
from ptm_abm.files.writing import Contents


class _AsNamed:
    """A journal whose runs have the spec's present names for their cases and their files."""

    def __init__(self, plan: Plan, journal: Journal) -> None:
        self._plan, self._journal = plan, journal
        self.labelled = any(point.label for point in plan.points.values())

    def __contains__(self, entry: Entry) -> bool:
        return entry in self._journal

    def __getitem__(self, entry: Entry) -> dict[str, Any]:
        record = self._journal[entry]
        if entry.kind == RUN:
            point = self._plan.points[entry.point]
            name = {"name": point.label} if self.labelled else {}
            record["parameters"] = name | record["parameters"] | full_paths(point.shown)
        return record


def write_tables(
    plan: Plan, folder: Folder, failures: list[dict[str, Any]], contents: Contents
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Add the tables, and return the runs and their summary. No earlier file is left over."""
    journal: Any = _AsNamed(plan, folder.journal)
    if journal.labelled:
        plan = copy.copy(plan)
        plan.swept = list(dict.fromkeys(["name", *plan.swept]))
    runs, summary = runs_table(plan, journal), summary_table(plan, journal)
    tables = folder.published({RUNS: runs, SUMMARY: summary, FAILURES: failures_table(failures)})
    contents |= {folder.path / name: t if len(t) else None for name, t in tables.items()}
    contents |= dict.fromkeys(folder.path / name for name in (SERIES, *PLOTS))
    if plan.spec.time_series and len(runs):
        marked = files.csv_bytes(tables[RUNS]).startswith(codecs.BOM_UTF8)
        parts = map(folder.published, series_tables(plan, journal, runs))
        contents[folder.path / SERIES] = _joined(parts, marked)
    return runs.infer_objects(), summary.infer_objects()


def _joined(parts: Iterable[pd.DataFrame], marked: bool) -> Iterator[bytes]:
    if marked:
        yield codecs.BOM_UTF8
    for k, part in enumerate(parts):
        text = files.csv_bytes(part).removeprefix(codecs.BOM_UTF8)
        header = files.csv_bytes(part.iloc[:0]).removeprefix(codecs.BOM_UTF8)
        yield text.removeprefix(header) if k else text


def write_plot(plan: Plan, folder: Folder, summary: pd.DataFrame, contents: Contents) -> None:
    """Add the plot."""
    from ptm_abm.viz.sweep import sweep_images

    spec, first = plan.spec, next(iter(plan.points.values()))
    fixed = {name: value for name, value in first.shown.items() if name not in plan.swept}
    title = (
        f"{describe(fixed)}\nmean over steps {spec.burn_in + 1} to {spec.steps}, "
        f"{count(spec.replicates, 'replicate')}"
    )
    given = pd.DataFrame([plan.points[key].shown for key in summary.index], dtype=object)
    given = given.reindex(columns=plan.swept)
    if all(point.label for point in plan.points.values()):  # the name stands for its case's values
        given = given[[name for name in plan.swept if name in spec.grid]]
        given.insert(0, "name", list(summary["name"]))
    images = sweep_images(summary, folder.published(given), folder.published(title))
    contents |= {folder.path / name: images[name.rpartition(".")[2]] for name in PLOTS}
