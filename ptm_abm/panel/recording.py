"""The panel of a run: a row for each citizen and year."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.errors import InputError, brief, whole_number
from ptm_abm.filer import Filer
from ptm_abm.limits import MAX_STEPS
from ptm_abm.model import TaxModel

MAX_ROWS = 10_000_000  # at some 150 bytes each
MEANINGS = {
    "year": "Tax year, from 1",
    "node": "Citizen",
    "income": "True income",
    "declared": "Declared income",
    "tax_due": "Tax on the true income",
    "tax_paid": "Tax on the declared income",
    "audited": "Audited this year",
    "found": "Hidden income that the audit found",
    "fine": "All that the audit took",
    "net": "Income less tax, fine and disclosure",
    "third_party": "Income that others reported",
    "disclosed": "Paid under an amnesty",
    "notice": "Kind of notice that she got",
    "back_tax": "The part of the fine that is no penalty",
    "label": "Label of the audit",
    "years_since_audit": "Years since her last audit",
    "degree": "Number of ties",
    "evades": "Hid any income",
    "agent_class": "Behaviour",
}
"""The columns that are the package's own."""
_OF_THE_BOOKS = ("income", "declared", "tax_due", "tax_paid", "audited")
_OF_THE_AGENTS = ("degree", "evades", "agent_class")


def record(model: TaxModel, years: int) -> pd.DataFrame:
    """Run the model for so many more years, and return a row for each citizen and year.

    The columns are `year`, those of `model.accounts()`, the audit's `label`, `years_since_audit`,
    and those of `model.agents_table()`: her class, her traits and what her class `reports`.
    Recording does not change the run.
    """
    if not isinstance(model, TaxModel):
        raise InputError(f"record takes a TaxModel, not {brief(model)}.")
    years = whole_number("years", years, 1, MAX_STEPS)
    panel = Panel(model.steps, model.steps + years)
    panel.note(model)
    if not model.running:
        raise InputError("The model has stopped running, so there is no year to record.")
    assembly_of(model).expect(years)
    for _ in range(years):
        if model.running:
            model.step()
            panel.note(model)
    assembly_of(model).notes()  # which warns where the books are in doubt
    return panel.table()


def check_size(citizens: int, years: int) -> None:
    if citizens * years > MAX_ROWS:
        raise InputError(
            f"A panel of {citizens:,} citizens for {years:,} years has {citizens * years:,} rows, "
            f"and the limit is {MAX_ROWS:,}. Take at most {MAX_ROWS // citizens:,} years at a "
            "time, or fewer citizens."
        )


class Panel:
    """Gathers the years after step `start`, up to `end`: all the columns, or those `wanted`."""

    def __init__(self, start: int, end: int, wanted: tuple[str, ...] = ()) -> None:
        self._start, self._end, self._wanted, self._count = start, end, wanted, 0
        self._columns: dict[str, NDArray[Any]] = {}
        """Each has a row for every year. It takes memory only as that is filled."""

    def note(self, model: TaxModel) -> None:
        """Call this before the run, and after each step."""
        if not assembly_of(model).yearly:
            raise InputError(
                "A panel needs the tax year: give a Filer as agent_class, such as Planner."
            )
        check_size(model.params.n_agents, self._end - self._start)
        if model.steps > self._start:
            self._add(self._this_year(model))

    def _this_year(self, model: TaxModel) -> dict[str, NDArray[Any]]:
        assembly, count = assembly_of(model), model.params.n_agents
        books = assembly.accounts()
        columns = {"year": np.full(count, model.t, np.int32), "node": np.arange(count)}
        columns |= {name: getattr(books, name) for name in _OF_THE_BOOKS} | assembly.audit_record()
        if not (self._wanted and columns.keys() >= set(self._wanted)):  # tables take far longer
            columns |= dict(assembly.clock.table()) | _agents(model)
        if missing := [name for name in self._wanted if name not in columns]:
            raise InputError(f"{missing[0]!r} is not in the panel. It has {', '.join(columns)}.")
        return {name: as_array(columns[name]) for name in self._wanted or columns}

    def _add(self, columns: dict[str, NDArray[Any]]) -> None:
        for name in self._columns.keys() - columns.keys():
            self._put(name, self._count, _blank(name, self._columns[name]))
        for name, values in columns.items():
            if name not in self._columns:
                self._columns[name] = np.zeros((self._end - self._start, len(values)), values.dtype)
                if self._count:  # as when a law comes in mid-run
                    self._put(name, slice(self._count), _blank(name, values))
            self._put(name, self._count, values)
        self._count += 1

    def _put(self, name: str, years: int | slice, values: NDArray[Any]) -> None:
        kind = np.result_type(self._columns[name], values)
        self._columns[name] = self._columns[name].astype(kind, copy=False)
        self._columns[name][years] = values

    def table(self) -> pd.DataFrame:
        """Hand the years over, with no copy."""
        names = [name for name in MEANINGS if name in self._columns]
        names += [name for name in self._columns if name not in MEANINGS]
        columns = {
            name: pd.Series(self._columns.pop(name)[: self._count].ravel(), copy=False)
            for name in names
        }
        return pd.DataFrame(columns, copy=False)


def _agents(model: TaxModel) -> dict[str, Any]:
    """Where she has used one of our names, hers is `trait_label` or `report_label`."""
    table = model.agents_table().drop(columns=["node", "income"])
    reports = {name for cls in assembly_of(model).agent_classes for name in cls.reports}
    if "agent_class" not in table:
        table["agent_class"] = Filer.__name__
    columns = {}
    for name in table:
        if name not in MEANINGS or name in _OF_THE_AGENTS:
            columns[name] = table[name]
        elif name not in reports:
            columns[f"trait_{name}"] = table[name]
        elif not isinstance(getattr(Filer, name, None), property):  # else it is the books' own
            columns[f"report_{name}"] = table[name]
    return columns


def as_array(column: Any) -> NDArray[Any]:
    """Equal texts become one object, where pandas would make one for each row."""
    if isinstance(column.dtype, pd.StringDtype):
        codes, texts = pd.factorize(column, use_na_sentinel=False)
        return np.asarray(texts, object)[codes]
    return np.asarray(column)


def _blank(name: str, like: NDArray[Any]) -> NDArray[Any]:
    """Return what a column has in a year that lacks it. In the books there was then none."""
    if name not in MEANINGS:
        return np.array([np.nan])
    return np.array(["" if like.dtype == object else 0], like.dtype)
