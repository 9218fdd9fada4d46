"""Result: a study's answer, as a table, as words and as a plot."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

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

    def __repr__(self) -> str:
        return "\n".join([*self.answer, *(f"Warning: {line}" for line in self.warnings)])

    def plot(self) -> "Figure":
        """Return the answer as a Matplotlib figure."""
        from ptm_abm.viz.studies import study_figure

        return study_figure(self.kind, self.table, self.drawn)
