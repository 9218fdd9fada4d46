"""One run of a sweep, through Mesa's batch runner, to its row of the table."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import mesa
import numpy as np
from numpy.typing import NDArray

from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.errors import InputError
from ptm_abm.experiments.sweep.deciles import Deciles
from ptm_abm.experiments.sweep.measures import as_column, drift, is_settled, measure
from ptm_abm.experiments.sweep.money import APART, Money, Payments, marked
from ptm_abm.experiments.sweep.points import Point, cell, mix_name, short_name
from ptm_abm.experiments.sweep.profiles import Profiles
from ptm_abm.experiments.sweep.reform import Reform
from ptm_abm.model import TaxModel
from ptm_abm.params import FIELDS
from ptm_abm.runs.building import check_passed_on
from ptm_abm.runs.classes import seed_shared_generators
from ptm_abm.runs.recorder import Recorder
from ptm_abm.runtime.notes import notes_in_place_of_warnings
from ptm_abm.settings.owner import plain

History = dict[str, NDArray[Any]]
Watcher = Callable[[TaxModel], None]
"""It is called at the start, and after each step."""
_DRAWN = 200  # times, of a comparison's courses
_COURSES = ("rho", marked("cash"))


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
    since = 0 if every or point.moments else burn_in
    recorder = partial(Recorder, measures=measures, steps=steps * repeats, since=since)
    money = Money(point, steps) if point.in_study else None
    deciles = Deciles(burn_in, steps) if point.deciles else None
    profiles = Profiles(point.profiles, burn_in, steps) if point.profiles else None
    payments = Payments(point, steps) if point.against else None
    with notes_in_place_of_warnings():
        watchers: list[Watcher] = [w.note for w in (money, deciles, profiles, payments) if w]
        model, history = _through_mesa(point, seed, steps, watchers, recorder)
        notes = assembly_of(model).notes()
    if point.reform and model.steps <= point.reform[0]:
        notes.append("Some runs stopped before the reform, so it never happened in them.")
    if money:
        history |= money.history()

    results = measure(history, burn_in) | _moments(history, point.moments)
    for watcher in (deciles, money, profiles):
        if watcher:
            results |= watcher.results()
    if payments:
        results |= payments.against(_twin(point, seed, steps, recorder))
    if profiles:
        notes += profiles.notes
    record: dict[str, Any] = {
        "parameters": _parameters(point, model, seed),
        "results": results | _settling(model, history["rho"][burn_in + 1 :], steps),
        "follows_paper": assembly_of(model).is_the_papers,
        "every": every,
        "by_owner": True,
    }
    numbers = {k: v for k, v in point.shown.items() if isinstance(v, int | float)}
    if given := {k: v for k, v in numbers.items() if k not in record["parameters"]}:
        record["given"] = given  # for a search to go on from
    if notes:
        record["notes"] = notes
    if why := assembly_of(model).why_python:
        record["why_python"] = why
    if every or deciles:
        record["series"] = _series(history, model.steps, every, steps)
    model.__dict__.clear()  # it refers to itself, so its arrays would linger for many runs
    return record


def _twin(point: Point, seed: int, steps: int, recorder: Callable[..., Recorder]) -> Payments:
    """Run the point's baseline here too, since a journal has no room for each citizen."""
    assert point.against
    twin = replace(point.against, discount=point.discount)
    seed_shared_generators(seed)
    payments = Payments(twin, steps)
    with notes_in_place_of_warnings():
        model, _ = _through_mesa(twin, seed, steps, [payments.note], recorder)
    model.__dict__.clear()
    return payments


def _settling(model: TaxModel, window: NDArray[Any], steps: int) -> dict[str, Any]:
    if model.absorbed_at is not None:
        settled = bool((window == window[-1]).all())
    else:
        settled = model.steps >= steps and is_settled(window, model.params.n_agents)
    return {"rho_drift": drift(window), "absorbed_at": model.absorbed_at, "settled": settled}


def _series(history: History, last: int, every: int, steps: int) -> dict[str, list[Any]]:
    kept = np.union1d(np.arange(0, last, every or max(1, steps // _DRAWN)), last)
    return {"step": kept.tolist()} | {
        name: values[kept].tolist() for name, values in history.items() if every or name in _COURSES
    }


def _moments(history: History, moments: Iterable[tuple[str, int]]) -> dict[str, Any]:
    return {
        f"{column}_at_{t}": _at(history, column, t)
        for name, t in moments
        for column in (name, marked(name))
        if column in history
    }


def _at(history: History, name: str, t: int) -> Any:
    """A model that stopped early counts with its last state."""
    times = history["t"]
    rows = np.flatnonzero(times == t)
    if not len(rows) and not (t > times[-1] == times[-2]):
        raise InputError(f"No step of this model ends at t = {t}; its last ends at {times[-1]:g}.")
    return cell(history[name][rows[0] if len(rows) else -1])


def _through_mesa(
    point: Point, seed: int, steps: int, watchers: list[Watcher], record: Callable[..., Recorder]
) -> tuple[TaxModel, History]:
    """Return the finished model, and each reporter's value at steps 0 to `steps`.

    Mesa's releases disagree on how many steps `max_steps` means, on which rows they return and on
    who sets the seed. So the model stops itself, and a `Recorder` keeps its rows.
    """
    recorders: list[Recorder] = []

    def build(rng: None = None, **keywords: Any) -> TaxModel:
        model = point.model_class(**keywords)
        model.datacollector.agent_reporters.clear()  # N rows a step, which no table has a place for
        recorders.append(recorder := record(model))
        reform = Reform(model, point)
        for watcher in watchers:
            watcher(model)

        def recorded_step() -> None:
            reform.step()
            recorder.note()
            for watcher in watchers:
                watcher(model)
            if model.steps >= steps or not model.running:
                model.running = False
                model.datacollector = mesa.DataCollector()  # batch_run trips over missing rows

        model.step = recorded_step  # type: ignore[method-assign]
        return model

    wrapped = {name: [value] for name, value in point.call(seed=seed).items()}
    mesa.batch_run(build, wrapped, max_steps=steps, display_progress=False)  # type: ignore[arg-type]
    (recorder,) = recorders
    columns = recorder.columns
    if point.in_study:  # `Money` has these, so that one in the history can only be the user's
        columns = {k: v for k, v in columns.items() if not (k in APART and recorder.is_ours(k))}
    # A model that set `running = False` stays as it was, and so still counts in every mean.
    return recorder.model, {
        name: np.pad(as_column(values), (0, steps + 1 - len(values)), mode="edge")
        for name, values in columns.items()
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
    held = assembly_of(model).as_held(setup).shown([*setup.names, *written], apart)
    values |= {key: cell(value) for key, value in (held | setup.model_keywords()).items()}
    return values | {key: value for key, value in point.shown.items() if key not in written}
