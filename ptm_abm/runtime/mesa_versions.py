"""Every private name and version quirk of Mesa that the package relies on."""

import math
from collections.abc import Callable
from typing import Any

import mesa
import numpy as np

from ptm_abm.errors import InputError, brief
from ptm_abm.interrupts import held_as_a_step

MODELS_OWN = ("_event_list", "_event_generators", "_default_schedule", "_scenario")
"""What Mesa 3.5 keeps on a model. It differs between two that were made alike."""
AGENTS_LATER_NAMES = ("scenario",)
"""What Mesa 3.5 has added to its Agent, and a subclass may have as a parameter."""


class MesaModel(mesa.Model):
    """Its two hooks see every step, whether from `step`, `run_for`, `run_until` or a simulator."""

    _user_step: Any

    def __init__(self, seed: int) -> None:
        super().__init__(rng=seed)
        self._plain_step, self._user_step = self._user_step, self._hooked_step

    def _before_updates(self) -> None:
        """Called before Mesa's clock moves."""

    def _hooked_step(self, *args: Any, **kwargs: Any) -> None:
        self._plain_step(*args, **kwargs)

    def reset_rng(self, rng: Any = None, seed: Any = None) -> None:
        raise InputError(
            "A new seed would not reach the engines, which draw from the seed that the model was "
            "made with; make a new model with seed=..."
        )

    reset_randomizer = reset_rng  # type: ignore[assignment]

    if hasattr(mesa.Model, "_advance_time"):  # from Mesa 3.5, a step is an event in a queue

        def _advance_time(self, until: float) -> None:
            while (end := math.floor(self.time) + 1.0) < until:  # Ctrl-C is heard between steps
                self._advance_one(end)
            self._advance_one(until)

        @held_as_a_step
        def _advance_one(self, until: float) -> None:
            self._before_updates()
            try:
                super()._advance_time(until)
            except BaseException:  # Mesa books no further step, so all later ones would do nothing
                steps: Any = self._default_schedule
                if steps.is_active:
                    steps._current_event.cancel()
                    steps._schedule_next(math.floor(self.time) + 1.0)
                raise

    else:

        @held_as_a_step
        def _wrapped_step(self, *args: Any, **kwargs: Any) -> None:
            self._before_updates()
            super()._wrapped_step(*args, **kwargs)


def with_scenario(keywords: dict[str, Any]) -> dict[str, Any]:
    """Return the keywords with the values of a Mesa 3.5 `Scenario` among them, in its place.

    TaxModel takes them as `**kwargs`, the only name by which Mesa 3.3's SolaraViz knows them. It
    must not name `seed`, which Mesa 3.5's batch_run would then set to None.
    """
    scenario = keywords.get("scenario")
    if not any(base.__module__.startswith("mesa.") for base in type(scenario).__mro__):
        return keywords
    merged = {name: value for name, value in keywords.items() if name != "scenario"}
    for name, value in vars(scenario).items():
        if merged.get(name) is None:
            merged[name] = value
        elif value is not None and not np.array_equal(value, merged[name]):
            raise InputError(
                f"{name}={brief(merged[name])} differs from the scenario's {brief(value)}; "
                "give just one."
            )
    return merged


def forget_numbering(model: mesa.Model) -> None:
    """Mesa 3.3 numbers agents in a global table, which would keep every model alive."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)


def keep_alive(model: mesa.Model, dice: Any) -> None:
    """Let every AgentSet hold the model, through the generator that all of them share.

    Mesa's sets hold agents weakly, so `TaxModel().run(9).agents.select(...)` would be emptied by
    the next collection of garbage. A copy of the generator does not take the model along.
    """
    dice._model = model


def cut(collector: mesa.DataCollector, rows: int) -> None:
    times = getattr(collector, "_collection_steps", [])  # from Mesa 3.5
    for column in (*collector.model_vars.values(), times):
        del column[rows:]


def whole_row(collector: mesa.DataCollector, collect: Callable[[], None]) -> None:
    """If a reporter fails, Mesa would leave some columns longer than the others for good."""
    rows = max(map(len, collector.model_vars.values()), default=0)
    try:
        collect()
    except BaseException as error:
        cut(collector, rows)
        if isinstance(error, RuntimeError) and isinstance(error.__cause__, InputError):
            raise error.__cause__ from None  # Mesa wraps what a reporter raises on its first call
        raise


def add_row(collector: mesa.DataCollector, model: Any, row: tuple[float, ...]) -> None:
    """Do what `collect` would with these values."""
    for column, value in zip(collector.model_vars.values(), row, strict=True):
        column.append(value)
    if hasattr(collector, "_collection_steps"):
        collector._collection_steps.append(model.time)
