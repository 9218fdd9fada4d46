"""The theory's public functions. Each takes the `Params` that the simulation takes.

`method` is one of:

- "mean_field": the paper's equation for a well-mixed population, and the default there;
- "income_resolved": the same without its assumption that strategy and income are independent;
- "mmca": node by node on a network with equal incomes, and the default there.

Where none applies the functions raise `NoTheoryError`, and where a solver misses its accuracy,
`ConvergenceError`. They keep no state between calls but caches, and can be called from threads.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ptm_abm.core.networks import build_graph
from ptm_abm.errors import InputError, brief, did_you_mean
from ptm_abm.params import POLICY_FIELDS, Params, check_params
from ptm_abm.theory import critical, finite_chain, stationary
from ptm_abm.theory.audits import near_end
from ptm_abm.theory.branches import branches, meet_at
from ptm_abm.theory.course import Course
from ptm_abm.theory.income_resolved import IncomeResolved
from ptm_abm.theory.incomes import all_equal
from ptm_abm.theory.mean_field import MeanField
from ptm_abm.theory.mmca import Mmca
from ptm_abm.theory.results import (
    ConvergenceError,
    CriticalRates,
    Equilibrium,
    Fixation,
    Floats,
    InvasionRates,
    NoTheoryError,
    Thresholds,
)
from ptm_abm.theory.system import System

__all__ = [
    "METHODS",
    "ConvergenceError",
    "CriticalRates",
    "Equilibrium",
    "Fixation",
    "InvasionRates",
    "NoTheoryError",
    "Thresholds",
    "best_method",
    "critical_rates",
    "curve",
    "drift",
    "equilibria",
    "evaders_by_income",
    "evaders_by_node",
    "fixation",
    "invasion_rates",
    "is_neutral",
    "long_run",
    "thresholds",
    "trajectory",
]

METHODS = ("mean_field", "income_resolved", "mmca")
_MAX_TIME = 1e12


def best_method(params: Params) -> str | None:
    """Return the method that follows a simulation most closely, or None if none applies."""
    check_params(params)
    if params.well_mixed:
        return "mean_field" if all_equal(params) else "income_resolved"
    return "mmca" if all_equal(params) else None


def equilibria(params: Params, method: str | None = None) -> list[Equilibrium]:
    """Return the equilibria in the order of ρ, unstable ones too; 0 and 1 are always among them.

    If `is_neutral`, every ρ is one, and the list has the two ends, neither stable.
    """
    return _equilibria(_system(params, method))


def long_run(params: Params, method: str | None = None) -> Equilibrium:
    """Return the equilibrium that is reached from `params.initial_evaders`."""
    system = _system(params, method)
    return system.long_run() if isinstance(system, MeanField) else stationary.long_run(system)


def is_neutral(params: Params, method: str | None = None) -> bool:
    """Whether the drift vanishes at every ρ, as it does at the transition for one peer."""
    return _system(params, method).neutral()


def thresholds(params: Params) -> Thresholds:
    """Return the paper's critical values of `audit_prob`, which under feedback is the baseline."""
    return critical.baselines(params, _fixed_audit_thresholds(params))


def invasion_rates(params: Params) -> InvasionRates:
    """Return the growth rates whose zeros are the thresholds; they tell what a None there means."""
    system = _papers_system(params)
    return InvasionRates(*(system.growth(rho, near_end(params, rho)) for rho in (1, 0)))


def critical_rates(params: Params) -> CriticalRates:
    """Return the paper's T^(e) and P^(p), to compare with the tax and the fine in `params`.

    Each holds the threshold for fixed audits at its value for `params`, so it is no forecast for
    another tax or fine. Without feedback both are None.
    """
    return critical.critical_rates(params, _fixed_audit_thresholds(params))


def drift(params: Params, rho: ArrayLike) -> Any:
    """Return dρ/dt in the paper's mean field, at one share of evaders or at each of several."""
    shares = _numbers("rho", rho, 1)
    _check_method(params, "mean_field")
    rates = shares * (1 - shares) * MeanField(params).advantage(shares)
    return rates if np.ndim(rho) else float(rates[0])


def trajectory(
    params: Params,
    times: ArrayLike,
    method: str | None = None,
    changes: Iterable[tuple[float, Mapping[str, Any]]] = (),
) -> pd.DataFrame:
    """Return t, rho and p_a at the given times, from the simulation's start at t = 0.

    `changes` holds pairs such as `(50, {"audit_prob": 0.7})`. Each acts just after its time, as
    `set_policy` does after that time's row of history.
    """
    t = _numbers("times", times, _MAX_TIME)
    rising, back = np.unique(t, return_inverse=True)
    policies = _policies(params, changes)
    course = _course(_system(params, method))
    rho, p_a = np.empty((2, len(rising)))
    done, last = 0, rising.max(initial=0)
    for when, policy in [*policies, (math.inf, params)]:
        upto = np.searchsorted(rising, when, side="right")
        rho[done:upto], p_a[done:upto] = course.follow(rising[done:upto], min(when, last))
        if when >= last:
            break
        course.change(_system(policy, method))
        done = int(upto)
    p_a[rising == 0] = params.audit_prob  # feedback sets in with the first update
    return pd.DataFrame({"t": t, "rho": rho[back], "p_a": p_a[back]})


def curve(
    params: Params, audit_probs: ArrayLike | None = None, method: str | None = None
) -> pd.DataFrame:
    """Return every equilibrium at each audit probability: audit_prob, rho, p_a, stable, branch.

    The rows of one `branch` make one line, stable or unstable throughout. By default the mean
    field takes 101 probabilities and the slower methods 21, with more at the thresholds.
    """

    def table(grid: Floats) -> pd.DataFrame:
        systems = (_system(params.replace(audit_prob=p), method) for p in np.unique(grid))
        return branches((s.params.audit_prob, _equilibria(s), s.neutral()) for s in systems)

    if audit_probs is not None:
        return table(_numbers("audit_probs", audit_probs, 1))
    system = _system(params, method)
    if isinstance(system, IncomeResolved):
        return table(np.arange(21) / 20)
    ends = {rho: p for rho, p in zip((1, 0), thresholds(params), strict=True) if p is not None}
    if isinstance(system, MeanField):
        around = np.add.outer([*ends.values()], [-1e-7, 1e-7]).round(9).clip(0, 1)
        jumps = [round(p, 13) for p in ends.values() if is_neutral(params.replace(audit_prob=p))]
        return table(np.concatenate([np.arange(101) / 100, around.ravel(), jumps[:1]]))
    lines = table(np.arange(21) / 20)
    for rho, p in ends.items():  # the MMCA is slow to settle near a threshold, but known at it
        lines = meet_at(lines, p, rho, near_end(params.replace(audit_prob=p), rho))
    return lines


def evaders_by_income(params: Params, t: float | None = None) -> pd.DataFrame:
    """Return the income-resolved state at time `t`, or in the long run.

    A row is a class of incomes: its mean `income`, its `weight` as a share of all citizens, and
    `rho`, the share of it that evades.
    """
    _check_method(params, "income_resolved")
    system = IncomeResolved(params)
    rho = _state(system, t)
    return pd.DataFrame({"income": system.incomes, "weight": system.weights, "rho": rho})


def evaders_by_node(params: Params, t: float | None = None) -> pd.DataFrame:
    """Return the MMCA state at time `t`, or in the long run: node, degree and its chance `rho`."""
    system = _system(params, "mmca")
    assert isinstance(system, Mmca)
    graph = system.graph
    rho = _state(system, t)
    return pd.DataFrame({"node": list(graph.labels), "degree": graph.degrees, "rho": rho})


def fixation(params: Params) -> Fixation:
    """Return the exact chance that all N citizens evade in the end, and the mean time to an end."""
    check_params(params)
    needs = {
        "a well-mixed population": params.well_mixed,
        "equal incomes": all_equal(params),
        "audit_feedback=0": params.audit_feedback == 0,
        "activation='uniform'": params.activation == "uniform",
    }
    if missing := [need for need, met in needs.items() if not met]:
        method = best_method(params)
        instead = f"trajectory with method={method!r} applies" if method else "simulate this case"
        raise NoTheoryError(f"fixation needs {' and '.join(missing)}; {instead}.")
    return finite_chain.fixation(params)


def _check_method(params: Params, method: str | None) -> None:
    if method is not None and method not in METHODS:
        raise InputError(
            f"method={brief(method)} is not one of {', '.join(METHODS)}."
            + did_you_mean(method, METHODS)
        )
    if best_method(params) is None:
        raise NoTheoryError(
            "No theory covers unequal incomes on a network; simulate this case. There is theory "
            "for equal incomes on any network, and for any incomes when well mixed."
        )
    if params.well_mixed and method == "mmca":
        raise NoTheoryError(
            "mmca needs a network; when well mixed, use mean_field or income_resolved."
        )
    if not params.well_mixed and method not in (None, "mmca"):
        raise NoTheoryError(f"{method} needs a well-mixed population; on a network, use mmca.")


def _system(params: Params, method: str | None) -> System:
    _check_method(params, method)
    if method == "income_resolved" and not all_equal(params):  # else it is the mean field
        return IncomeResolved(params)
    return _papers_system(params)


def _papers_system(params: Params) -> MeanField | Mmca:
    _check_method(params, None)
    graph = build_graph(params)
    return MeanField(params) if graph is None else Mmca(params, graph)


def _equilibria(system: System) -> list[Equilibrium]:
    return system.equilibria() if isinstance(system, MeanField) else stationary.equilibria(system)


def _fixed_audit_thresholds(params: Params) -> Thresholds:
    return critical.fixed_audit_thresholds(_papers_system(params).growth)


def _course(system: System) -> Course:
    return Course(system, system.start(), shuffle=system.params.activation == "shuffle")


def _state(system: System, t: float | None) -> Floats:
    """Return each group's share of evaders at time `t`, or in the long run."""
    if t is None:
        return stationary.settled_state(system, system.start())[0]
    if np.ndim(t):
        raise InputError(f"t={brief(t)} must be one time, or None for the long run.")
    course = _course(system)
    course.follow(np.empty(0), _numbers("t", t, _MAX_TIME)[0])
    return course.state[0]


def _policies(
    params: Params, changes: Iterable[tuple[float, Mapping[str, Any]]]
) -> list[tuple[float, Params]]:
    """Check the changes, and return the parameters from each time on."""
    try:
        pairs = [(float(when), dict(values)) for when, values in changes]
    except (TypeError, ValueError):
        raise InputError(
            f"changes={brief(changes)} must be pairs such as [(50, {{'audit_prob': 0.7}})]."
        ) from None
    _numbers("the times of changes", [when for when, _ in pairs], _MAX_TIME)
    policies = {}
    for when, values in sorted(pairs, key=lambda pair: pair[0]):
        for name in values.keys() - set(POLICY_FIELDS):
            raise InputError(
                f"{name} cannot change in mid-run; only {', '.join(POLICY_FIELDS)} can."
                + did_you_mean(name, POLICY_FIELDS)
            )
        policies[when] = params = params.replace(**values)
    return list(policies.items())


def _numbers(name: str, given: Any, highest: float) -> Floats:
    try:
        values = np.atleast_1d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if values.ndim != 1 or not ((values >= 0) & (values <= highest)).all():
        raise InputError(f"{name} must be numbers from 0 to {highest:g}, not {brief(given)}.")
    return values
