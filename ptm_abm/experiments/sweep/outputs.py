"""Writes a finished sweep's tables and plot."""

import codecs
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from ptm_abm import files
from ptm_abm.experiments.sweep.folder import FAILURES, PLOTS, RUNS, SERIES, SUMMARY, Folder
from ptm_abm.experiments.sweep.plan import Plan
from ptm_abm.experiments.sweep.points import describe
from ptm_abm.experiments.sweep.tables import runs_table, series_tables, summary_table


def write_tables(
    plan: Plan, folder: Folder, failures: list[dict[str, Any]]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the runs and their summary. No file is left over from an earlier spec."""
    runs, summary = runs_table(plan, folder.journal), summary_table(plan, folder.journal)
    tables = {RUNS: runs, SUMMARY: summary, FAILURES: pd.DataFrame(failures, dtype=object)}
    for name, table in tables.items():
        if len(table):
            files.write_csv(table, folder.path / name)
        else:
            (folder.path / name).unlink(missing_ok=True)
    for name in (SERIES, *PLOTS):
        (folder.path / name).unlink(missing_ok=True)
    if plan.spec.time_series and len(runs):
        with (folder.path / RUNS).open("rb") as file:
            mark = codecs.BOM_UTF8 if file.read(3) == codecs.BOM_UTF8 else b""
        _write_in_parts(series_tables(plan, folder.journal, runs), folder.path / SERIES, mark)
    return runs.infer_objects(), summary.infer_objects()


def _write_in_parts(parts: Iterable[pd.DataFrame], path: Path, mark: bytes) -> None:
    draft = path.with_name(f".{path.name}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(mark)
            for k, part in enumerate(parts):
                text = files.csv_bytes(part).removeprefix(codecs.BOM_UTF8)
                header = files.csv_bytes(part.iloc[:0]).removeprefix(codecs.BOM_UTF8)
                file.write(text.removeprefix(header) if k else text)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_plot(plan: Plan, folder: Folder, summary: pd.DataFrame) -> None:
    from ptm_abm.viz.sweep import sweep_images

    spec, first = plan.spec, next(iter(plan.points.values()))
    fixed = {name: value for name, value in first.shown.items() if name not in plan.swept}
    title = (
        f"{describe(fixed)}\nmean over steps {spec.burn_in + 1} to {spec.steps}, "
        f"{spec.replicates} replicate{'s' * (spec.replicates > 1)}"
    )
    given = pd.DataFrame([plan.points[key].shown for key in summary.index], dtype=object)
    images = sweep_images(summary, given.reindex(columns=plan.swept), title)
    for name in PLOTS:
        files.write_bytes(folder.path / name, images[name.rpartition(".")[2]])
