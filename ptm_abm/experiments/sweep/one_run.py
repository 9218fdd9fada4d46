"""One run of a sweep, through Mesa's batch runner, to its row of the table."""

from collections.abc import Callable
from functools import partial
from typing import Any

import mesa
import numpy as np
from numpy.typing import NDArray

from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.errors import InputError
from ptm_abm.experiments.sweep.deciles import Deciles
from ptm_abm.experiments.sweep.measures import as_column, drift, is_settled, measure
from ptm_abm.experiments.sweep.points import Point, cell, mix_name, short_name
from ptm_abm.experiments.sweep.reform import changes_for, check_in_force
from ptm_abm.model import TaxModel
from ptm_abm.params import FIELDS
from ptm_abm.runs.building import check_passed_on
from ptm_abm.runs.recorder import Recorder
from ptm_abm.runs.schedule import Driver
from ptm_abm.runtime.notes import notes_in_place_of_warnings
from ptm_abm.settings.owner import plain

_DRAWN = 200  # times, of the course of ρ


def run_once(
    point: Point,
    seed: int,
    steps: int,
    burn_in: int,
    every: int,
    measures: tuple[str, ...],
    repeats: int = 1,
) -> dict[str, Any]:
    """Return the run's record for the journal. With `every`, it keeps a time series.

    `repeats` is the number of such runs that a worker is to do, over which compiling may pay.
    """
    deciles = Deciles(burn_in, steps) if point.deciles else None
    since = 0 if every or point.moments else burn_in
    with notes_in_place_of_warnings():
        model, history = _through_mesa(
            point,
            seed,
            steps,
            deciles,
            partial(Recorder, measures=measures, steps=steps * repeats, since=since),
        )
        notes = assembly_of(model).notes()
    if point.reform and model.steps <= point.reform[0]:
        notes.append("Some runs stopped before the reform, so it never happened in them.")
    window = history["rho"][burn_in + 1 :]
    if model.absorbed_at is not None:
        settled = bool((window == window[-1]).all())
    else:
        settled = model.steps >= steps and is_settled(window, model.params.n_agents)
    record = {
        "parameters": _parameters(point, model, seed),
        "results": measure(history, burn_in)
        | (deciles.means() if deciles else {})
        | {f"{name}_at_{t}": _at(history, name, t) for name, t in point.moments}
        | {"rho_drift": drift(window), "absorbed_at": model.absorbed_at, "settled": settled},
        "follows_paper": assembly_of(model).is_the_papers,
        "every": every,
        "by_owner": True,
    }
    if notes:
        record["notes"] = notes
    if why := assembly_of(model).why_python:
        record["why_python"] = why
    if every or deciles:
        kept = np.union1d(np.arange(0, model.steps, every or max(1, steps // _DRAWN)), model.steps)
        record["series"] = {"step": kept.tolist()} | {
            k: v[kept].tolist() for k, v in history.items() if every or k == "rho"
        }
    model.__dict__.clear()  # it refers to itself, so its arrays would linger for many runs
    return record


def _at(history: dict[str, NDArray[Any]], name: str, t: int) -> Any:
    """A model that stopped early counts with its last state."""
    times = history["t"]
    rows = np.flatnonzero(times == t)
    if not len(rows) and not (t > times[-1] == times[-2]):
        raise InputError(f"No step of this model ends at t = {t}; its last ends at {times[-1]:g}.")
    return cell(history[name][rows[0] if len(rows) else -1])


def _through_mesa(
    point: Point, seed: int, steps: int, deciles: Deciles | None, record: Callable[..., Recorder]
) -> tuple[TaxModel, dict[str, NDArray[Any]]]:
    """Return the finished model, and each reporter's value at steps 0 to `steps`.

    Mesa's releases disagree on how many steps `max_steps` means, on which rows they return and on
    who sets the seed. So the model stops itself, and a `Recorder` keeps its rows.
    """
    recorders: list[Recorder] = []

    def build(rng: None = None, **keywords: Any) -> TaxModel:
        model = point.model_class(**keywords)
        model.datacollector.agent_reporters.clear()  # N rows a step, which no table has a place for
        recorders.append(recorder := record(model))
        reform = [(point.reform[0], changes_for(model, point.reform[1]))] if point.reform else []
        driver = Driver(model, reform, in_steps=True)
        if deciles:
            deciles.note(model)

        def recorded_step() -> None:
            driver.step()
            for _, changes in driver.made:
                check_in_force(model, changes)
            recorder.note()
            if deciles:
                deciles.note(model)
            if model.steps >= steps or not model.running:
                model.running = False
                model.datacollector = mesa.DataCollector()  # batch_run trips over missing rows

        model.step = recorded_step  # type: ignore[method-assign]
        return model

    wrapped = {name: [value] for name, value in point.call(seed=seed).items()}
    mesa.batch_run(build, wrapped, max_steps=steps, display_progress=False)  # type: ignore[arg-type]
    # A model that set `running = False` stays as it was, and so still counts in every mean.
    return recorders[0].model, {
        name: np.pad(as_column(values), (0, steps + 1 - len(values)), mode="edge")
        for name, values in recorders[0].columns.items()
    }


def _parameters(point: Point, model: TaxModel, seed: int) -> dict[str, Any]:
    """Return the values that the model really started with."""
    values = model.initial_params.to_dict()
    if point.model_class is not TaxModel:
        later = point.reform[1] if point.reform else ()
        given = [k for k in point.shown if k in values and k not in later]
        check_passed_on(model, point.params(seed), [*given, "seed"])
    del values["seed"]
    shares = model.agent_shares
    values |= {"agent_class": mix_name(shares), "model_class": short_name(point.model_class)}
    if len(shares) > 1:
        values |= {f"share_{cls.__name__}": float(share) for cls, share in shares.items()}
    setup = assembly_of(model).first_setup
    if point.reform:
        setup = setup.changed({k: v for k, v in point.reform[1].items() if k not in FIELDS})
    if setup.office_class:
        values["office_class"] = short_name(setup.office_class)
    apart = {plain(key) for key in point.expected if "." in key}
    written = [key for key in point.shown if setup.owners_of(key)]
    held = setup.shown([*setup.names, *written], apart)  # which need not be what a name was given
    values |= {key: cell(value) for key, value in held.items()}
    return values | {key: value for key, value in point.shown.items() if key not in written}
