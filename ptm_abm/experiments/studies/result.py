"""Result: a study's answer, as a table, as words and as a plot."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from ptm_abm.errors import InputError, brief, did_you_mean

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class Result:
    """A study's answer. It prints as sentences; `table` has its numbers, and `runs` each run."""

    kind: str
    table: pd.DataFrame
    answer: list[str]
    """The sentences, without the warnings."""
    warnings: list[str]
    drawn: dict[str, Any]
    """What the plot shows."""
    details: dict[str, Any] = field(default_factory=dict)
    """The figures of the answer that the table has no place for."""
    region: pd.DataFrame | None = None
    """A sample of the values that fit, or that cannot be told from the best."""
    runs: pd.DataFrame = field(default_factory=pd.DataFrame)
    worlds: pd.DataFrame | None = None
    """For a comparison under uncertainty: each world's values, differences and intervals."""
    measures: list[str] = field(default_factory=list)
    """Those that `plot` can draw alone."""

    def __repr__(self) -> str:
        return "\n".join([*self.answer, *(f"Warning: {line}" for line in self.warnings)])

    def plot(self, measures: str | Iterable[str] | None = None) -> "Figure":
        """Return the answer as a Matplotlib figure.

        With `measures` it draws only those, for print: at a journal's column width, and so that
        it reads in grey.
        """
        from ptm_abm.viz.studies import study_figure

        if measures is None:
            return study_figure(self.kind, self.table, self.drawn)
        known = f"This study can draw {', '.join(self.measures)}."
        several = isinstance(measures, Iterable) and not isinstance(measures, str)
        names = list(measures) if several else [measures]
        if not names:
            raise InputError(f"measures is empty. {known}")
        for name in names:
            if name not in self.measures:
                hint = did_you_mean(name, self.measures) or f" {known}"
                raise InputError(f"measures has {brief(name)}, which the answer has not.{hint}")
        return study_figure(self.kind, self.table, self.drawn, list(dict.fromkeys(map(str, names))))
