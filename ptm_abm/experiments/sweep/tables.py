"""The journal as tidy tables, in the spec's order whatever order the runs ended in."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ptm_abm import analytic
from ptm_abm.experiments.sweep.journal import RUN, THEORY, Entry, Journal
from ptm_abm.experiments.sweep.measures import mean, spread
from ptm_abm.experiments.sweep.plan import Plan
from ptm_abm.experiments.sweep.points import Point
from ptm_abm.experiments.sweep.theory_beside import networks_needed
from ptm_abm.theory.choice import is_drawn

_ROWS_AT_ONCE = 20_000
_RELEASED_NOTE = "no theory covers unequal incomes on a network"
_DECIMALS = 6  # past these the solvers' digits are noise, and differ between machines


class _Columns:
    """Gathers rows that need not all have the same keys."""

    def __init__(self) -> None:
        self.values: dict[str, list[Any]] = {}
        self.count = 0

    def add(self, row: dict[str, Any]) -> None:
        for name in row:
            if name not in self.values:
                self.values[name] = [None] * self.count
        for name, column in self.values.items():
            value, last = row.get(name), column[-1] if column else None
            column.append(last if type(value) is type(last) and value == last else value)
        self.count += 1

    def frame(self) -> pd.DataFrame:
        """A column of mixed kinds stays as it is, so that no row changes how another is written."""
        columns = {}
        for name in list(self.values):
            values = self.values.pop(name)
            kinds = set(map(type, values))
            floats = kinds <= {float, type(None)}
            columns[name] = pd.Series(
                values, dtype=float if floats else None if len(kinds) == 1 else object
            )
        return pd.DataFrame(columns, copy=False)


def _records(plan: Plan, journal: Journal, point: Point) -> Iterator[tuple[dict[str, int], Any]]:
    for replicate, seed in enumerate(plan.seeds):
        if (entry := Entry(RUN, point.key, replicate)) in journal:
            yield {"replicate": replicate, "seed": seed}, journal[entry]


def runs_table(plan: Plan, journal: Journal) -> pd.DataFrame:
    parameters, results = _Columns(), _Columns()
    window = {"steps": plan.spec.steps, "burn_in": plan.spec.burn_in}
    for point in plan.points.values():
        for which, record in _records(plan, journal, point):
            parameters.add(record["parameters"])
            results.add(which | window | record["results"])
    return pd.concat([parameters.frame(), results.frame()], axis=1)


def summary_table(plan: Plan, journal: Journal) -> pd.DataFrame:
    """Return a row for each point that has a finished run, under the point's key."""
    keys = []
    parameters, statistics, theory = _Columns(), _Columns(), _Columns()
    for point in plan.points.values():
        results, first = _Columns(), None
        follows_paper = True
        notes: dict[str, None] = {}
        for _, record in _records(plan, journal, point):
            first = first or record["parameters"]
            follows_paper &= record["follows_paper"]
            notes |= dict.fromkeys(record.get("notes", ()))
            results.add(record["results"])
        if first is None:
            continue
        absorbed, settled = results.values.pop("absorbed_at"), results.values.pop("settled")
        row = {
            "steps": plan.spec.steps,
            "burn_in": plan.spec.burn_in,
            "n_runs": results.count,
            "n_failed": len(plan.seeds) - results.count,
            "n_settled": sum(settled),
            "n_absorbed": sum(time is not None for time in absorbed),
        }
        for name, values in results.values.items():
            if name != "t_final" and all(isinstance(value, float) for value in values):
                names = (name, f"{name}_sd", f"{name}_low", f"{name}_high")
                row |= zip(names, spread(values), strict=True)
        keys.append(point.key)
        parameters.add(first)
        statistics.add(row | ({"accounts_note": " ".join(notes)} if notes else {}))
        theory.add(_theory(plan, journal, point, follows_paper) if plan.spec.theory else {})
    table = pd.concat([parameters.frame(), statistics.frame(), theory.frame()], axis=1)
    return table.set_axis(keys)


def _theory(plan: Plan, journal: Journal, point: Point, follows_paper: bool) -> dict[str, Any]:
    names = ("", "_rho_mean", "_rho_final", "_rho_paper", "_note")
    row: dict[str, Any] = dict.fromkeys(f"theory{name}" for name in names)
    if not follows_paper:
        return row | {"theory_note": "the theory does not describe your classes"}
    params = point.params(0)
    entries = [Entry(THEORY, point.key, k) for k in range(len(plan.seeds))]
    if not all(entry in journal for entry in entries[: networks_needed(params, len(entries))]):
        return row | {"theory_note": "the solver failed"}
    # A folder that an earlier release began may hold other methods, and a row is of one alone.
    records = [journal[entry] for entry in entries if entry in journal]
    records = [record for record in records if record.get("note") != _RELEASED_NOTE]
    if not records:
        return row | {"theory_note": "stored without a theory; a sweep into a new folder has one"}
    for record in records:
        if "note" in record:
            return row | {"theory_note": record["note"]}
    row["theory"] = method = records[-1]["method"]
    values = [record["values"] for record in records if record["method"] == method]
    for name in values[0]:
        row[f"theory_{name}"] = round(mean(np.array([each[name] for each in values])), _DECIMALS)
    notes = [analytic.caveat(params, method)]
    if method != "ring" and is_drawn(params):
        notes.append(f"Solved on {len(values)} of the {len(entries)} replicates' networks.")
    return row | {"theory_note": " ".join(notes).strip() or None}


def series_tables(plan: Plan, journal: Journal, runs: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Yield the time series in parts, all with the same columns."""
    reporters = [
        name.removesuffix("_final") for name in runs.loc[:, "burn_in":] if name.endswith("_final")
    ]
    columns: dict[str, list[Any]] = {
        name: [] for name in (*plan.swept, "replicate", "seed", "step", *reporters)
    }
    for point in plan.points.values():
        for which, record in _records(plan, journal, point):
            if record["every"] != plan.spec.time_series:
                continue
            series, same = record["series"], point.shown | record["parameters"] | which
            for name, column in columns.items():
                column += series.get(name) or [same.get(name)] * len(series["step"])
            if len(columns["step"]) >= _ROWS_AT_ONCE:
                yield pd.DataFrame(columns, dtype=object)
                columns = {name: [] for name in columns}
    yield pd.DataFrame(columns, dtype=object)
