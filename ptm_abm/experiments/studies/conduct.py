"""Conducts a study from its spec to its report, going on from whatever its folder holds."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ptm_abm.assembly.trial import untried
from ptm_abm.core.accounts import MEASURES
from ptm_abm.core.state import COLUMNS
from ptm_abm.errors import InputError, brief, did_you_mean
from ptm_abm.experiments.studies.calibrate import Calibrate
from ptm_abm.experiments.studies.compare import Compare
from ptm_abm.experiments.studies.folder import REGION, REPORT, RESULT, WORLDS, Folder
from ptm_abm.experiments.studies.kind import Study
from ptm_abm.experiments.studies.lab import Lab
from ptm_abm.experiments.studies.marginal import Marginal
from ptm_abm.experiments.studies.optimize import Optimize
from ptm_abm.experiments.studies.question import read_question
from ptm_abm.experiments.studies.report import report_html
from ptm_abm.experiments.studies.result import Result
from ptm_abm.experiments.studies.seeds import given_seeds
from ptm_abm.experiments.studies.sensitivity import Sensitivity
from ptm_abm.experiments.studies.threshold import Threshold
from ptm_abm.experiments.sweep.folder import RUNS, SERIES
from ptm_abm.experiments.sweep.jobs import Failure, Job, Pool, Scheduler, do_all
from ptm_abm.experiments.sweep.one_run import run_once
from ptm_abm.experiments.sweep.paths import spec_record
from ptm_abm.experiments.sweep.reform import try_out
from ptm_abm.experiments.sweep.runner import open_pool, refuse_in_a_run
from ptm_abm.experiments.sweep.spec import SETTINGS, Source
from ptm_abm.files.writing import rescuing, write_together
from ptm_abm.params import FIELDS
from ptm_abm.runs.progress import progress_bar

_KINDS: dict[str, Any] = {
    cls.__name__.lower(): cls
    for cls in (Compare, Marginal, Threshold, Optimize, Sensitivity, Calibrate)
}
_BUILT_IN = (*COLUMNS[1:], *MEASURES, "net_revenue")


def conduct(
    kind: str,
    source: Source,
    out: str | os.PathLike[str] | None,
    workers: int | None,
    scheduler: Scheduler,
    progress: bool,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """`options` have the form of a spec, and win over it."""
    refuse_in_a_run("study")
    question = read_question(kind, source, options or {})
    study: Study = _KINDS[kind](replace(question, spec=question.spec.for_folder(out)))
    plan, seeds = study.plan, given_seeds(question)
    if seeds:
        study.settings["seeds_from"] = hashlib.sha256(repr(seeds).encode()).hexdigest()
    with ExitStack() as stack:
        stock = all(point.stock for point in plan.points.values())
        pool = stack.enter_context(open_pool(workers, scheduler, stock, progress))
        _check_measures(study, pool)
        kept = _check_reforms(study, pool)
        place = stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out
        asked = _asked(kind, study)
        folder = stack.enter_context(Folder(Path(place).expanduser(), plan, asked).opened())
        with progress_bar(
            desc=kind, unit="run", total=study.most_runs, mininterval=0.5, disable=not progress
        ) as bar:
            lab = Lab(plan, folder, pool, bar, study.for_runs, study.words, seeds)
            result = study.answer(lab)
            bar.total = bar.n  # the answer may be clear early
        result.runs, spec = lab.runs, study.spec
        result.measures = result.measures or study.measures
        horizon = "1 step" if spec.steps == 1 else f"{spec.steps} steps"
        if study.has_window:
            horizon += f"; measures are means over steps {spec.burn_in + 1} to {spec.steps}"
        result.answer += [
            *study.about_money(result.runs),
            *study.notes,
            *(note.replace(" is swept,", " is varied,") for note in plan.notes),
            f"The horizon is {horizon}. Intervals are 95%, from {len(result.runs):,} runs, and "
            "hold for this number of citizens.",
        ]
        result.warnings += [*kept, *plan.warnings, *lab.notes]
        if out is not None:
            _write(result, lab, folder, asked, spec_record(folder.path, plan))
    return result


def _check_measures(study: Study, pool: Pool | None) -> None:
    """Refuse a measure or a profile that no run would have. A run of one step shows the user's."""
    unknown = [name for name in study.measures if name not in _BUILT_IN]
    profiles = study.for_runs.get("profiles", {})
    known, point = list(_BUILT_IN), next(iter(study.plan.points.values()))
    if profiles or (unknown and not point.stock):
        job = Job(run_once, (replace(point, profiles=profiles), 0, 1, 0, 0, ()), study.plan.code)
        ((_, outcome),) = do_all([(None, job)], pool)
        if isinstance(outcome, Failure):
            if profiles and outcome.message.startswith("InputError: "):
                raise InputError(outcome.message.removeprefix("InputError: "))
            return  # the study's own runs will tell of it in full
        known += [name[:-5] for name in outcome["results"] if name.endswith("_mean")]
    for name in unknown:
        if name not in known:
            hint = did_you_mean(name, known) or f" They are {', '.join(dict.fromkeys(known))}."
            raise InputError(f"{brief(name)} is not a measure.{hint}")


def _check_reforms(study: Study, pool: Pool | None) -> list[str]:
    """Refuse at once a reform that the classes cannot take, and warn where they may not."""
    trials: dict[int, Any] = {}
    for k, point in enumerate(study.plan.points.values()):
        values = point.reform[1] if point.reform else {}
        has_own_code = bool(study.plan.code.sha256)
        if values and (has_own_code or values.keys() - {*FIELDS, "office_class"}):
            trials.setdefault(k % len(study.spec.cases), point)  # each case, in the first world
    jobs = [(k, Job(try_out, (point,), study.plan.code)) for k, point in trials.items()]
    warnings = []
    for k, outcome in sorted(do_all(jobs, pool), key=lambda done: done[0]):
        if not isinstance(outcome, Failure):
            warnings += outcome.get("warnings", [])
        elif outcome.message.startswith("InputError: "):
            raise InputError(outcome.message.removeprefix("InputError: "))
        else:
            warnings.append(untried(trials[k].reform[1], outcome.message))
    warnings = list(dict.fromkeys(warnings))
    for words in warnings:  # before the runs, and to one who reads only the tables
        logging.getLogger("ptm_abm").warning(words)
    return warnings


def _asked(kind: str, study: Study) -> dict[str, Any]:
    """Return all that the answer depends on."""
    plan, spec = study.plan, study.spec
    shown = next(iter(plan.points.values())).shown
    return {
        "study": kind,
        **{name: getattr(spec, name) for name in SETTINGS},
        "fixed": {name: value for name, value in shown.items() if name not in plan.swept},
        **study.settings,
        "files": plan.files,
        "code": plan.code.sha256,
    }


def _write(
    result: Result, lab: Lab, folder: Folder, asked: dict[str, Any], spec: dict[str, Any]
) -> None:
    from ptm_abm.viz.export import images
    from ptm_abm.viz.style import journal_style

    named: dict[str, Any] = {RUNS: result.runs, RESULT: result.table, REGION: result.region}
    named[WORLDS] = result.worlds
    if asked["time_series"]:
        named[SERIES] = pd.concat(lab.series)
    public = replace(result, **folder.published(vars(result)))
    try:
        with journal_style():
            named |= {f"plot.{ending}": image for ending, image in images(public.plot()).items()}
    except Exception as error:  # it would fail again, and hold the tables back for good
        result.warnings.append(f"The plot could not be drawn: {type(error).__name__}: {error}")
    said: Any = {"answer": result.answer, "warnings": result.warnings, "details": result.details}
    shown = replace(public, **folder.published(said))
    named[REPORT] = report_html(
        shown, folder.published(asked), named.get("plot.png"), folder.versions[-1], lab.words
    )
    contents = folder.replacing(named) | folder.manifest("complete", **said, **spec)
    with rescuing(contents, folder.path):
        write_together(contents)
