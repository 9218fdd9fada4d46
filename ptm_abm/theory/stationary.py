"""Equilibria of the systems with many groups, found by following them until they settle."""

from itertools import pairwise

import numpy as np
from scipy import optimize

from ptm_abm.theory.course import Course
from ptm_abm.theory.results import ConvergenceError, Equilibrium, Floats
from ptm_abm.theory.system import System

_PROBES = (0.02, 0.98)
_AT_END = 3e-4  # a course that creeps towards ρ = 0 or 1 counts as settled about this far from it
_SAME = 2e-3


def settled_state(system: System, start: Floats) -> Floats:
    """Return the state that `start` leads to."""
    state = Course(system, start).settle()
    for rho in (0, 1):
        if abs(system.rho(state) - rho) < _AT_END and not system.frozen().any():
            invasion = system.invasion(rho)
            if invasion is None or invasion <= 0:
                return system.uniform(rho)
    return state


def long_run(system: System) -> Equilibrium:
    """Return the equilibrium that the parameters' own start leads to."""
    start = system.start()
    if system.rho(start) in (0, 1):
        rho = round(system.rho(start))
        return _end(system, rho, _reached(system, _PROBES[rho]))
    return _equilibrium(system, settled_state(system, start), not system.neutral())


def equilibria(system: System) -> list[Equilibrium]:
    """Return both ends, the states reached from near them, and an unstable one between two such."""
    starts = {*_PROBES, system.rho(system.start())} - {0, 1}
    reached = {rho: _reached(system, rho) for rho in starts}
    found = [_end(system, rho, reached[_PROBES[rho]]) for rho in (0, 1)]
    if system.neutral():
        return found
    reached |= {end.rho: end for end in found if end.stable}
    for _, outcome in sorted(reached.items()):
        if not any(known.stable and _same(known, outcome) for known in found):
            found.append(outcome)
    for (low, below), (high, above) in pairwise(sorted(reached.items())):
        if not _same(below, above):
            found.append(_divide(system, low, high, below, above))
    return sorted(found)


def _equilibrium(system: System, state: Floats, stable: bool) -> Equilibrium:
    return Equilibrium(system.rho(state), system.p_a(state), stable)


def _same(one: Equilibrium, other: Equilibrium) -> bool:
    return abs(one.rho - other.rho) < _SAME


def _probe(system: System, rho: float) -> Floats:
    """A start at ρ, except that groups with no drift are as the parameters have them."""
    return np.where(system.frozen(), system.start(), system.uniform(rho))


def _reached(system: System, rho: float) -> Equilibrium:
    return _equilibrium(system, settled_state(system, _probe(system, rho)), True)


def _end(system: System, rho: int, from_nearby: Equilibrium) -> Equilibrium:
    invasion = system.invasion(rho)
    attracts = invasion < 0 if invasion else from_nearby.rho == rho
    return _equilibrium(system, system.uniform(rho), attracts and not system.frozen().any())


def _divide(
    system: System, low: float, high: float, below: Equilibrium, above: Equilibrium
) -> Equilibrium:
    """Bisect for a start that hesitates between two outcomes, and solve for where it lingers."""
    for _ in range(6):
        middle = (low + high) / 2
        low, high = (middle, high) if _same(_reached(system, middle), below) else (low, middle)
    course, states = Course(system, _probe(system, (low + high) / 2)), []
    for t in 2.0 ** np.arange(12):
        course.follow(np.empty(0), t)
        states.append(course.state)
    between = [s for s in states if below.rho + _SAME < system.rho(s) < above.rho - _SAME]

    def flow(evaders: Floats) -> Floats:
        return system.flow(np.array([evaders, 1 - evaders]))

    def haste(state: Floats) -> float:
        rho, speed = system.rho(state), float(system.weights @ np.abs(system.flow(state)))
        return speed / ((rho - below.rho) * (above.rho - rho))

    if between:
        evaders = optimize.root(
            flow,
            min(between, key=haste)[0],
            method="krylov",
            options={"fatol": 1e-9, "maxiter": 50},
        )
        found = _equilibrium(system, np.array([evaders.x, 1 - evaders.x]).clip(0, 1), False)
        if evaders.success and below.rho + 1e-6 < found.rho < above.rho - 1e-6:
            return found
    raise ConvergenceError(
        f"The outcome depends on the start (ρ = {below.rho:.3f} or {above.rho:.3f}), and no "
        "unstable equilibrium between them was found. long_run gives the outcome of one start."
    )
