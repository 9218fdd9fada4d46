"""Playback: one run, advanced a frame at a time, with its history."""

from numbers import Real
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.core.accounts import MONEY_MEASURES
from ptm_abm.errors import InputError
from ptm_abm.limits import MAX_STEPS
from ptm_abm.model import TaxModel
from ptm_abm.runs.recorder import Recorder
from ptm_abm.runs.schedule import Driver
from ptm_abm.runtime.watch import Update
from ptm_abm.settings.owner import is_of_law
from ptm_abm.viz.page.line import Line

FRAME_SECONDS = 0.04
_CATCH_UP_SECONDS = 0.2
_ROWS_PER_BLOCK = 10_000


class Playback:
    """However the frames fall, the history has a row for each whole time unit, like `ptm run`."""

    def __init__(self, model: TaxModel) -> None:
        self.model = model
        self._blocks: list[pd.DataFrame] = []
        self._batch = 1
        self.driver = Driver(model)
        """It has made the visitor's changes. Those ahead of it are an address's, whose last is
        empty, and at the time to stop."""
        money = MONEY_MEASURES if assembly_of(model).yearly else ()
        self._money = [name for name in money if name not in model.datacollector.model_vars]
        """Those that are recorded for the chart, without having been asked for."""
        self._recorder = Recorder(model, self._money) if self.driver.whole_steps else None
        self._columns = self._recorder.columns if self._recorder else model.datacollector.model_vars
        self._lines = {"rho": Line(), "p_a": Line()}
        """These two have a point wherever the model has paused, even within a time unit."""
        self._charted = {
            name: Line()
            for name, column in self._columns.items()
            if name not in ("t", *self._lines) and isinstance(column[-1], Real | None)
        }
        """These have one for each row of the history."""
        self._charted_until = -1.0
        self._note()
        self._prepared_for: object = None

    @property
    def ready(self) -> bool:
        """Whether the next frame needs nothing compiled."""
        return self._prepared_for == self._rule()

    def prepare(self) -> None:
        try:
            assembly_of(self.model).get_ready()
        finally:  # or the browser would ask for ever
            self._prepared_for = self._rule()

    def _rule(self) -> object:
        """Return what new code may be needed for: a policy, or an office's first use of a verb."""
        overrides = assembly_of(self.model).overrides
        return len(self.driver.made), overrides("on_notice"), overrides("disclose")

    def lines(self) -> dict[str, Any]:
        """Return rows of t and the value for each number of the history, for the charts."""
        return {name: line.points() for name, line in (self._lines | self._charted).items()}

    def advance(self, stride: int) -> bool:
        """Run to the next multiple of `stride` updates for one frame's time; say if it is there."""
        return self._run_to((self.model.updates // stride + 1) * stride)

    def catch_up(self) -> None:
        """Do some of what lies `ahead`, at full speed."""
        driver, deadline = self.driver, perf_counter() + _CATCH_UP_SECONDS
        while driver.ahead and perf_counter() < deadline:
            if not driver.is_due:
                self._run_to(round(driver.ahead[0][0] * self.model.params.n_agents))
            elif changes := driver.ahead.popleft()[1]:
                self.set_policy(changes)

    def _run_to(self, target: int) -> bool:
        model, now = self.model, perf_counter()
        deadline = now + FRAME_SECONDS
        while model.running and model.updates < target and now < deadline:
            self._check_length()
            before = model.updates
            if self.driver.advance(min(self._batch, target - before)) and self._recorder:
                self._recorder.note()
            self._note()
            count, took = model.updates - before, perf_counter() - now
            now += took
            if took > FRAME_SECONDS / 2:
                self._batch = max(1, count // 2)
            elif took < FRAME_SECONDS / 8 and count == self._batch:
                self._batch *= 2
        return model.updates >= target or not model.running

    def watch(self) -> Update:
        """Do one single update, and tell what happened in it."""
        self._check_length()
        model = self.model
        update = model.watch_update()
        if model.updates % model.params.n_agents == 0:
            model.datacollector.collect(model)
        self._note()
        return update

    def set_policy(self, changes: dict[str, Any]) -> None:
        """Change the policy, with a second point at this time so that the chart shows a step."""
        self.driver.change(changes)
        self._note()

    def measures(self) -> tuple[str, ...]:
        """Return the history's further columns. Money is among them once the run is about money."""
        asked = assembly_of(self.model).measures
        return (*asked, *self._money) if self.is_about_money() else asked

    def is_about_money(self) -> bool:
        """Whether there has been a law, or the office has spent anything."""
        assembly = assembly_of(self.model)
        if not (assembly.yearly and self._recorder and self._recorder.is_ours("spending")):
            return False
        changed = (key for _, changes in self.model.policy_changes for key in changes)
        had_law = assembly.first_setup.law or any(map(is_of_law, changed))
        return bool(had_law) or any(self._columns["spending"])

    def history(self) -> pd.DataFrame:
        """Return the DataCollector's table of the whole run."""
        if self._recorder is not None:
            unused = [name for name in self._money if name not in self.measures()]
            return pd.DataFrame(self._recorder.columns).drop(columns=unused)
        latest = self.model.datacollector.get_model_vars_dataframe()
        return pd.concat([*self._blocks, latest], ignore_index=True)

    def _check_length(self) -> None:
        if self.model.t >= MAX_STEPS:
            raise InputError(f"A run ends at t = {MAX_STEPS:,}.")

    def _note(self) -> None:
        """Add to the lines, and keep the history compact, so that no frame slows with age."""
        self._lines["rho"].add(self.model.t, self.model.rho)
        self._lines["p_a"].add(self.model.t, self.model.p_a)
        if (t := self._columns["t"][-1]) > self._charted_until:
            self._charted_until = t
            for name, line in self._charted.items():
                value = self._columns[name][-1]
                line.add(t, float(value) if isinstance(value, Real) else np.nan)
        collector = self.model.datacollector
        # A rule of the user's own may read the collector, and is too slow to fill it anyway.
        if (
            len(collector.model_vars["t"]) > _ROWS_PER_BLOCK
            and assembly_of(self.model).is_the_papers
        ):
            self._blocks.append(collector.get_model_vars_dataframe().iloc[:-1])
            for column in collector.model_vars.values():
                del column[:-1]
