"""Recorder: a row for each step of a model, whenever and however often the model collects."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.assembly.tables import Collector, Reporter, measure_columns, usual_columns
from ptm_abm.model import TaxModel


class Recorder:
    """Takes the model's own row where that is of the present moment, and else measures for itself.

    The model's DataCollector gets no row from this, since the model may read it. `measures` that
    it lacks are taken from the step `since` on, and earlier rows have no value.
    """

    def __init__(
        self, model: TaxModel, measures: Iterable[str] = (), steps: int = 0, since: int = 0
    ) -> None:
        self.model, self._since, assembly = model, since, assembly_of(model)
        assembly.expect(steps)
        model.run_updates(0)  # so that the first row shows a start that a subclass has set
        self._collector = collector = model.datacollector
        usual, always = usual_columns(), measure_columns(assembly.clock, ())
        self._add(usual | always)
        self._later = measure_columns(assembly.clock, measures)
        names = (*usual, *collector.model_vars, *self._later)
        self.columns: dict[str, list[Any]] = {name: [] for name in names}
        self.note()

    def _add(self, reporters: dict[str, Any]) -> None:
        collector = self._collector
        count = max(map(len, collector.model_vars.values()), default=0)
        for name, reporter in reporters.items():
            if name not in collector.model_reporters:  # which a subclass may have made
                collector.model_reporters[name] = reporter
                value = assembly_of(self.model).look(partial(reporter, self.model))
                collector.model_vars[name] = [value] * count

    def is_ours(self, name: str) -> bool:
        """Whether a column is the package's, and not that of a user's reporter."""
        return isinstance(self._collector.model_reporters.get(name), Reporter)

    def note(self) -> None:
        """Keep the present state as the next row."""
        if self._later and (len(self.columns["t"]) >= self._since or not self.model.running):
            self._add(self._later)
            self._later = {}
        own = latest = self._collector.model_vars
        if own["t"][-1:] != [self.model.t]:
            (spare := Collector(self._collector.model_reporters)).collect(self.model)
            latest = spare.model_vars
        # The first step may have set the start, and corrected the model's first row.
        corrected = len(self.columns["t"]) == 1 and own["t"][:1] == self.columns["t"]
        for name, column in self.columns.items():
            if corrected and name in own:
                column[0] = own[name][0]
            column.append(latest[name][-1] if name in latest else None)
