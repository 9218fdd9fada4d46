"""Lab: does a study's stages on the sweep's runner, and keeps their runs."""

import itertools
from collections.abc import Container
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from ptm_abm.core.accounts import Floats
from ptm_abm.errors import InputError
from ptm_abm.experiments.studies.folder import Folder
from ptm_abm.experiments.studies.names import Words, beside
from ptm_abm.experiments.studies.stage import Stage
from ptm_abm.experiments.sweep.folder import FAILURES, RUNS
from ptm_abm.experiments.sweep.jobs import Pool
from ptm_abm.experiments.sweep.journal import RUN, Entry
from ptm_abm.experiments.sweep.money import unmarked
from ptm_abm.experiments.sweep.paths import failures_table, full_paths
from ptm_abm.experiments.sweep.points import describe
from ptm_abm.experiments.sweep.runner import Sweep, SweepError
from ptm_abm.files.writing import write_together


class Lab:
    """A stage depends only on the runs before it, so a study resumes by replaying them."""

    def __init__(
        self,
        plan: Stage,
        folder: Folder,
        pool: Pool | None,
        bar: tqdm,
        for_runs: dict[str, Any],
        words: Words,
        seeds: list[int],
    ) -> None:
        """Every point gets `for_runs`, and `words` learns what the runs have.

        Its first runs take these `seeds` in turn, in place of their own.
        """
        self._seeds = seeds
        self._plan, self._folder, self._pool, self._bar = plan, folder, pool, bar
        self._for_runs, self.words = for_runs, words
        self._sweeps: list[Sweep] = []
        self._rows: list[dict[str, Any]] = []
        self._told: set[str] = set()
        self._begun = False
        self._stored = {entry.point.partition(" ")[2]: entry for entry in folder.journal.runs()}
        self.series: list[pd.DataFrame] = []
        self.notes: dict[str, None] = {}
        """What a reader of the accounts must be told."""
        self.measures: dict[str, None] = {}
        """All that its runs have a mean of."""
        self.follows_paper = True

    @property
    def runs(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows)

    @property
    def holds_more(self) -> bool:
        """Whether the folder has runs of the next stage."""
        return any(place.startswith(f"{len(self._sweeps) + 1}.") for place in self._stored)

    def search(self, purpose: str, cases: list[dict[str, Any]], replicates: int) -> pd.DataFrame:
        """Like `run`, but the values that the folder has for this stage win over these.

        Another release or machine may have chosen others, and no run of theirs is to be lost.
        """
        cases = list(cases)
        for k, case in enumerate(cases):
            if entry := self._stored.get(f"{len(self._sweeps) + 1}.{k}"):
                record = self._folder.journal[entry]
                stored = record["parameters"] | record.get("given", {})
                cases[k] = {name: stored[name] for name in case}
        return self.run(purpose, cases, replicates)

    def rename(self, runs: pd.DataFrame, purpose: str) -> None:
        """Say that these runs served another purpose after all."""
        for k in runs.index:
            self._rows[k][next(iter(self._rows[k]))] = purpose

    def run(self, purpose: str, cases: list[dict[str, Any]], replicates: int) -> pd.DataFrame:
        """Return the runs of these cases, one case after the other, on seeds not used before."""
        spec = replace(self._plan.spec, replicates=replicates)
        stage = Stage(spec, cases, self._plan, len(self._sweeps) + 1)
        runs = self.do(stage, [{"stage": purpose}] * len(cases))
        for name in cases[0]:
            if name not in runs or runs[name].hasnans:  # its owners differ, so each has a column
                runs[name] = np.repeat([case[name] for case in cases], replicates)
        return runs

    def do(self, stage: Stage, labels: list[dict[str, Any]]) -> pd.DataFrame:
        """Return the stage's runs, which start with their points' `labels`."""
        folder, spec = self._folder, stage.spec
        stage.points = {key: replace(p, **self._for_runs) for key, p in stage.points.items()}
        runs = itertools.product(stage.points, range(spec.replicates))
        stage.given_seeds = dict(zip(runs, self._seeds[len(self._rows) :], strict=False))
        self._sweeps.append(sweep := Sweep(stage, self._pool, not self._bar.disable))
        missing = sweep.missing(folder.journal)
        if missing and not self._begun:
            self._sweeps[0].begin(folder)
            self._begun = True
        self._bar.update(len(stage.points) * spec.replicates - len(missing))
        failures = sweep.do_runs(missing, folder.journal, self._bar, self._told)

        first, done = len(self._rows), []
        for key, label in zip(stage.points, labels, strict=True):
            for r in range(spec.replicates):
                if (entry := Entry(RUN, key, r)) in folder.journal:
                    which = {"replicate": r, "seed": stage.seed_of(key, r)}
                    record = folder.journal[entry]
                    record["parameters"] |= full_paths(stage.points[key].shown)
                    done.append((record, label, which))
        self._learn_names([record for record, _, _ in done])
        for record, label, which in done:
            self._keep(record, label, which)
        if failures:
            tables = {RUNS: self.runs if self._rows else None, FAILURES: failures_table(failures)}
            write_together(folder.replacing(tables) | folder.manifest("some runs failed"))
            raise SweepError(self.runs, failures)
        return pd.DataFrame(self._rows[first:], index=range(first, len(self._rows)))

    def _learn_names(self, records: list[dict[str, Any]]) -> None:
        """A marked measure takes its own name, unless any run has that from the user's classes."""
        keys = dict.fromkeys(key for record in records for key in record["results"])
        parameters = {key for record in records for key in record["parameters"]}
        self.words.yearly |= "hit_rate_final" in keys and "office_class" in parameters
        self.words.classes |= {key[6:] for key in parameters if key.startswith("share_")}
        for name, ending in filter(None, map(unmarked, keys)):
            is_taken = f"{name}_final" in keys or name + ending in parameters
            self.words.ours.setdefault(name, f"{name}_" if is_taken else name)

    def forget_marked(self) -> None:
        """Leave the marked measures out of the answer."""
        for name in self.words.ours.values():
            self.measures.pop(name, None)
        self.words.ours.clear()

    def _named(self, values: dict[str, Any], taken: Container[str] = ()) -> dict[str, Any]:
        named = {}
        for key, value in values.items():
            if parts := unmarked(key):
                key = beside(self.words.ours[parts[0]] + parts[1], taken)
            named[key] = value
        return named

    def _keep(self, record: Any, label: dict[str, Any], which: dict[str, int]) -> None:
        spec, results = self._plan.spec, self._named(record["results"])
        if (audit_cost := self._for_runs["audit_cost"]) is not None:
            ends = [name[10:] for name in results if name.startswith("audit_rate_")]
            for end in (end for end in ends if f"revenue{end}" in results):
                cost = audit_cost * results[f"audit_rate{end}"]
                results.setdefault(f"net_revenue{end}", results[f"revenue{end}"] - cost)
        self.measures |= dict.fromkeys(name[:-5] for name in results if name.endswith("_mean"))
        label = {beside(k, record["parameters"]): v for k, v in label.items()}
        window = {"steps": spec.steps, "burn_in": spec.burn_in}
        self._rows.append(label | record["parameters"] | which | window | results)
        self.notes |= dict.fromkeys(record.get("notes", ()))
        self.follows_paper &= record["follows_paper"]
        if "series" in record:
            swept = {name: record["parameters"].get(name, np.nan) for name in self._plan.swept}
            series = self._named(record["series"], swept)
            self.series.append(pd.DataFrame(label | swept | which | series))


def measured(runs: pd.DataFrame, columns: list[str], varied: list[str]) -> Floats:
    """Return these columns of the runs, or refuse if a value is no number."""
    values = runs.reindex(columns=columns).to_numpy(dtype=float)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        at = describe(runs[[*varied, "seed"]].astype(object).iloc[row].to_dict())
        name = columns[column].removesuffix("_mean")
        advice = "narrow the bounds"
        if "_since_audit_" in name:
            advice += ", or see that each run has such audits early in its window"
        elif name == columns[column]:
            advice += ", or leave that time out"
        raise InputError(f"{name} has no value in the run with {at}; {advice}.")
    return values
