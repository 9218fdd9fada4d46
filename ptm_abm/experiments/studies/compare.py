"""Compare: named cases under shared seeds, each against the first, in one world or in many."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ptm_abm.errors import InputError
from ptm_abm.experiments.studies.cases import UNKNOWN, changes_of, reformed
from ptm_abm.experiments.studies.finding import Finding, deciles_in_words
from ptm_abm.experiments.studies.kind import Study
from ptm_abm.experiments.studies.lab import Lab
from ptm_abm.experiments.studies.names import measure_name, sentence
from ptm_abm.experiments.studies.question import Question
from ptm_abm.experiments.studies.result import Result
from ptm_abm.experiments.studies.stage import Stage
from ptm_abm.experiments.studies.wording import is_set, listed, lottery, missed, moment, unsettled
from ptm_abm.experiments.studies.worlds import Worlds
from ptm_abm.experiments.sweep.deciles import DECILES
from ptm_abm.experiments.sweep.plan import check_label
from ptm_abm.experiments.sweep.points import describe


class Compare(Study):
    def __init__(self, question: Question) -> None:
        super().__init__(question, ["gini"])
        spec, self._reform_at = self.spec, question.own.get("reform_at")
        if len(spec.cases) < 2 or not all("name" in case for case in spec.cases):
            raise InputError(
                "compare needs two or more [[cases]], each with a name; the first is the baseline."
            )
        self._names = names = [check_label(case["name"]) for case in spec.cases]
        for name in (name for name in names if names.count(name) > 1):
            raise InputError(f"Two [[cases]] have the name {name!r}; rename one.")
        cases = [{k: v for k, v in case.items() if k != "name"} for case in spec.cases]
        worlds = Worlds(question, cases) if question.has_worlds else None
        drawn = worlds.values if worlds else [{}]
        self.plan = plan = Stage(spec, [world | case for world in drawn for case in cases])
        points = list(plan.points.values())
        for k, point in enumerate(points):
            world, place = divmod(k, len(cases))
            plan.shared[point.key] = world if worlds else None
            if self._reform_at is not None:
                point = reformed(names[place], points[k - place], point, self._reform_at)
            plan.points[point.key] = replace(point, deciles=True)
        self.most_runs = len(points) * spec.replicates

        uncertain = worlds.names if worlds else []
        firsts = [{k: point.shown[k] for k in uncertain} for point in points[:: len(cases)]]
        self._worlds = pd.DataFrame(firsts)
        self._changes = [changes_of(points[0], point) for point in points[: len(cases)]]
        shown = [
            {k: v for k, v in point.shown.items() if k in case or k not in uncertain}
            for case, point in zip(cases, points, strict=False)
        ]
        self.settings |= {
            "cases": [{"name": n, "values": v} for n, v in zip(names, shown, strict=True)],
            "reform_at": self._reform_at,
        }
        for name, case, changes in zip(names, cases, self._changes, strict=True):
            if unwritten := {k: v for k, v in changes.items() if k not in case and v != UNKNOWN}:
                self.notes.append(
                    f'"{name}" also has {describe(unwritten)}: a case takes nothing from the first.'
                )
        if worlds:
            self.settings |= worlds.settings | {"uncertain": worlds.described(self._worlds)}
            self.notes += worlds.notes
            if changed := [name for name in uncertain if any(name in case for case in cases)]:
                self.notes.append(f"A world's {listed(changed)} is the one before any change.")
            plan.warnings += worlds.doubts(plan)

    def answer(self, lab: Lab) -> Result:
        names, worlds, many = self._names, self._worlds, len(self._worlds) > 1
        reform = {} if self._reform_at is None else {"reform_at": self._reform_at}
        numbered = [{"world": w} if many else {} for w in range(len(worlds))]
        runs = lab.do(self.plan, [{"case": n} | w | reform for w in numbered for n in names])
        rows = np.arange(len(runs)).reshape(len(worlds), len(names), -1)
        first, *parts = (runs.iloc[rows[:, k].ravel()] for k in range(len(names)))
        measures = sorted(lab.measures, key=DECILES.__contains__)
        classes = [name[6:] for name in runs if name.startswith("share_")]

        def find(measure: str, part: pd.DataFrame) -> Finding:
            before, after, rho, other = (
                p[f"{m}_mean"].to_numpy(float).reshape(len(worlds), -1)
                for m in (measure, "rho")
                for p in (first, part)
            )
            return Finding(
                measure_name(measure, classes), before, after, (rho != other).all(axis=1)
            )

        found = {
            n: {m: find(m, p) for m in measures} for n, p in zip(names[1:], parts, strict=True)
        }
        told = [m for m in measures if m not in DECILES and not is_set(runs, m)]
        answer = []
        when = "" if self._reform_at is None else f" from {moment(self._reform_at, runs)}"
        for name, its in found.items():
            answer += self._in_words(its, told, f' under "{name}"{when}, against "{names[0]}"')
        if many:
            answer.append(
                f"There are {len(worlds):,} worlds, which differ in {listed(worlds)}. Each has "
                f"{self.spec.replicates} runs of each case, and intervals are for the worlds' "
                f"mean. {sentence(missed(len(worlds), 'worlds'))}."
            )

        warnings = unsettled(runs) + self._about_chance([first, *parts], found, told)
        warnings += [] if self._reform_at is None else self._about_the_reform(first)
        cells = [({"case": n, "measure": m}, f) for n in found for m, f in found[n].items()]
        table = pd.DataFrame([which | f.row() for which, f in cells])
        series = pd.concat(lab.series)
        # A run that stopped early stays as it was, here as in every mean.
        each_run = series.pivot(index="step", columns=[series.columns[0], "seed"], values="rho")
        drawn = {
            "course": each_run.interpolate("index").T.groupby(level=0).mean().T[names],
            "reform_at": self._reform_at,
            "found": found,
            "told": told,
            "deciles": DECILES,
            "worlds": worlds,
        }
        means = {m: f.baseline for m, f in found[names[1]].items() if np.isfinite(f.baseline)}
        result = Result("compare", table, answer, warnings, drawn, {"baseline": means})
        if many:
            each = [
                pd.DataFrame(which | {"world": worlds.index, "difference": f.by_world}).assign(
                    low=f.by_world - f.margins, high=f.by_world + f.margins
                )
                for which, f in cells
            ]
            values = worlds.rename(columns=lambda k: k + "_" * (k in each[0]))
            result.worlds = pd.concat([part.join(values) for part in each], ignore_index=True)
        return result

    def _in_words(self, found: dict[str, Finding], told: list[str], where: str) -> list[str]:
        lines: list[str] = []
        moved = [m for m in told if not found[m].same]
        for measure in moved:
            finding = found[measure]
            words = "  " + finding.in_words() if lines else finding.in_words(where)
            if len(self._worlds) > 1 and finding.known:
                words += f" {finding.across(self._worlds)}"
            lines.append(words)
        if same := [found[m] for m in told if m not in moved]:
            levels = listed(f"{f.name.level} ({f.levels()[0]})" for f in same)
            words = f"no pair of runs differed in {levels}."
            lines.append(f"  {sentence(words)}" if lines else sentence(f"{where[1:]}, {words}"))
        return [*lines, f"  {deciles_in_words([found[d] for d in DECILES])}"]

    def _about_chance(
        self, parts: list[pd.DataFrame], found: dict[str, dict[str, Finding]], told: list[str]
    ) -> list[str]:
        warnings, count, sure = [], len(self._worlds), []
        for name, part in zip(self._names, parts, strict=True):
            ends = np.where(part["absorbed_at"].notna(), part["rho_final"], 0.5).reshape(count, -1)
            if count == 1:
                warnings += lottery(part, f'of "{name}"')
            elif mixed := np.ptp(ends, axis=1).astype(bool).sum():
                warnings.append(
                    f"In {mixed} of the {count} worlds chance decides whether a strategy dies out "
                    f'under "{name}". Their shares may then be off; add replicates.'
                )
            if not np.ptp(ends) and ends[0, 0] != 0.5 and (part["absorbed_at"] > 0).any():
                sure.append(f'all of "{name}" ended with no {"payer" if ends[0, 0] else "evader"}')
        for (name, its), changes in zip(found.items(), self._changes[1:], strict=True):
            if changes and (agreed := [its[m].name.level for m in told if its[m].agreed]):
                sure.append(f'all of "{name}" had the same difference in {listed(agreed)}')
        rare = f"With {len(parts[0]):,} runs of each case, {missed(len(parts[0]))}."
        if sure:
            warnings.append(f"Runs that agree make no certainty: {'; '.join(sure)}. {rare}")
        elif count == 1:
            self.notes.append(rare)
        return warnings

    def _about_the_reform(self, baseline: pd.DataFrame) -> list[str]:
        warnings, at = [], self._reform_at or 0
        if over := (baseline["absorbed_at"].astype(float) <= at).sum():
            warnings.append(
                f"In {over} of {len(baseline)} replicates all played one strategy by the time of "
                "the reform, so nobody was left to imitate."
            )
        if self.spec.burn_in < at:
            warnings.append(
                f"The window starts before the reform, which dilutes the differences; "
                f"set burn_in to {at} or more."
            )
        return warnings
