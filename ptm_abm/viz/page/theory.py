"""Theory: what the charts draw over the simulation, worked out while the animation goes on."""

import math
import re
from typing import Any

import numpy as np

from ptm_abm import analytic
from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.model import TaxModel
from ptm_abm.params import Params
from ptm_abm.viz.page.worker import Job, Worker
from ptm_abm.viz.run_theory import run_method, run_theory, without_rivals
from ptm_abm.viz.style import THEORY_NAMES

_NO_PATH = np.empty((0, 3))


def horizon(t: float) -> float:
    """Return the end of the time axis: the first of 10, 20, 50, 100, … that is past t."""
    decade = 10 ** math.floor(math.log10(max(t, 10)))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade > t)


class Theory:
    """Follows a model. What it reports is always for the run and the policy in force, or absent."""

    def __init__(self) -> None:
        self._over_time, self._over_audits = Worker(), Worker()  # a curve can take a minute
        self._asked: tuple[Any, ...] = ()
        self._path = _NO_PATH
        self._absent = self._name = self._caveat = ""
        self._rho = math.nan

    def report(self, model: TaxModel) -> dict[str, Any]:
        """Ask for what is missing, and return what there is so far."""
        busy = [self._over_time.busy(), self._over_audits.busy()]
        if self._follow(model, waiting=busy[0]):
            busy = [True]
        if self._absent:
            return {"absent": self._absent, "busy": False}
        self._take_path()
        (path,), (thresholds, *curves) = self._over_time.jobs, self._over_audits.jobs
        return {
            "busy": any(busy),
            "path": _told(path, self._name) | {"result": self._path},
            "caveat": self._caveat,
            "thresholds": thresholds.result,
            "curves": [_told(curve, THEORY_NAMES[curve.args[0]]) for curve in curves],
        }

    def close(self) -> None:
        self._over_time.close()
        self._over_audits.close()

    def _take_path(self) -> None:
        for job in self._over_time.jobs:
            if job.done and not job.error:
                self._path = job.result

    def _absorbed(self, model: TaxModel) -> tuple[float, float] | None:
        """Return since when nobody can switch, as far as was seen, and ρ."""
        if model.absorbed_at is not None:
            return model.absorbed_at, model.rho
        if self._asked[:1] == (model,) and self._asked[3]:
            return self._asked[3]
        still, self._rho = model.rho == self._rho, model.rho  # spares most frames the look at edges
        if still and without_rivals(assembly_of(model).graph, model.evades):
            return model.t, model.rho
        return None

    def _follow(self, model: TaxModel, waiting: bool) -> bool:
        """Bring the jobs up to date with the model; say if they were not."""
        changes = list(model.policy_changes)
        absorbed = self._absorbed(model)
        # One length ahead, so that the line is there when the axis grows.
        asked = (
            model,
            len(changes),
            assembly_of(model).is_the_papers,
            absorbed,
            horizon(horizon(model.t)),
        )
        same_policy = asked[:-1] == self._asked[:-1]
        if asked == self._asked or (same_policy and waiting):
            return False  # a run that outpaces the theory must not keep it from ever finishing
        self._take_path()
        if self._asked[:1] != (model,):
            self._path = _NO_PATH
        else:  # the old line holds up to a change of policy, or to the end of a strategy
            news = [t for t, _ in changes[self._asked[1] :]]
            news += [absorbed[0]] if absorbed and absorbed != self._asked[3] else []
            self._path = self._path[self._path[:, 0] <= min(news, default=math.inf)]
        self._asked = asked

        if what := _uncovered(model):
            self._absent = f"No theory covers {what}."
            self.close()
            return True
        self._absent = ""
        first, method = model.initial_params, run_method(model.initial_params, changes)
        self._name = THEORY_NAMES[method]
        self._caveat = _without_advice(analytic.caveat(first, method))
        self._over_time.want(Job(_path, (first, asked[-1], changes, absorbed)))
        params = model.params.replace(audit_prob=0)  # no curve depends on it
        methods = dict.fromkeys((analytic.best_method(params), analytic.papers_method(params)))
        curves = (Job(_curve, (each, params)) for each in methods)
        self._over_audits.want(Job(_thresholds, (params,)), *curves)
        return True


def _uncovered(model: TaxModel) -> str:
    """Return what in the model no theory covers, or "" if one does."""
    graph, assembly = model.params.supplied.graph, assembly_of(model)
    if graph is not None and graph.directed:
        return "a directed network"
    if assembly.yearly:
        return "the tax year"
    return "" if assembly.is_the_papers else "a rule of your own"


def _told(job: Job, name: str) -> dict[str, Any]:
    error = _without_advice(job.error)
    return {"name": name, "done": job.done, "result": job.result, "error": error}


def _without_advice(message: str) -> str:
    """The theory's messages give the cause first. What follows is for commands and for Python."""
    return re.sub(r"[.;] .*", ".", message)


def _path(*run: Any) -> Any:
    """Return rows of t, ρ and p_a."""
    return run_theory(*run).course.to_numpy()


def _thresholds(params: Params) -> dict[str, float | None]:
    return analytic.thresholds(params, analytic.best_method(params))._asdict()


def _curve(method: str, params: Params) -> list[dict[str, Any]]:
    return [
        {
            "stable": bool(rows["stable"].iloc[0]),
            "points": rows[["audit_prob", "rho"]].to_numpy().round(5).tolist(),
        }
        for _, rows in analytic.curve(params, method=method).groupby("branch")
    ]
