"""Follows a system through time, in either activation and across changes of policy."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy.integrate import BDF, RK45

from ptm_abm.theory.audits import sustained
from ptm_abm.theory.results import ConvergenceError, Floats
from ptm_abm.theory.rosenbrock import Rosenbrock
from ptm_abm.theory.system import EXTINCT, Groups, System

_FLOOR = 1e-13  # shares are followed to their relative tolerance down to this
_IMPLICIT_GROUPS = 400  # a dense Jacobian is cheap up to here
_EXPLICIT_TIME = 256
_EXPLICIT_HORIZON = 2**16

Path = Callable[[Any], Floats]
"""The state at a time, or at several along a last axis, within the step just taken."""


class Course:
    """A state that moves forward in time."""

    def __init__(self, system: System, state: Floats, *, shuffle: bool = False) -> None:
        self.system, self.state, self.t = system, state, 0.0
        self._shuffle = shuffle
        self._waiting = state  # when shuffled: the state of those not yet updated in this unit
        self._p_a = system.params.audit_prob  # when the present policy began

    def change(self, system: System) -> None:
        """Carry on under another policy."""
        self._p_a = self.system.p_a(self.state, self._p_a) if self.t else system.params.audit_prob
        self.system = system
        self.state, self._waiting = map(system.cleared, (self.state, self._waiting))

    def follow(self, times: Floats, stop: float) -> tuple[Floats, Floats]:
        """Move on to `stop`, and return ρ and p_a at the rising `times` on the way."""
        system, done = self.system, 0

        def summary(state: Floats) -> Floats:
            evaders, payers = system.by_group(state)
            return np.array([system.weights @ evaders, system.revenue_weights @ payers])

        rows = np.empty((2, len(times)))
        begin = self.t
        for path in self._advance(stop):
            upto = int(np.searchsorted(times, self.t, side="right"))
            if upto - done > 6:  # a path is a polynomial of degree 5 at most, and so is its summary
                x, half = chebyshev.chebpts1(6), (self.t - begin) / 2
                series = chebyshev.chebfit(x, summary(path(begin + half * (1 + x))).T, 5)
                rows[:, done:upto] = chebyshev.chebval(
                    (times[done:upto] - begin) / half - 1, series
                )
            elif upto > done:
                rows[:, done:upto] = summary(path(times[done:upto]))
            begin, done = self.t, upto
        rows[:, done:] = summary(self.state)[:, None]
        rho, payers = rows.clip(0, 1)
        return np.where(payers == 0, rho.round(12), rho), sustained(
            system.params, payers, self._p_a
        )

    def settle(self) -> Floats:
        """Move on until nothing changes any more, and return that state."""
        for _ in self._advance(math.inf):
            pass
        return self.state

    def _advance(self, stop: float) -> Iterator[Path]:
        """Take steps to `stop`; where steps cannot grow long, skip the rest once settled."""
        system, earliest = self.system, self.system.slowest
        flow = partial(system.flow, previous=self._p_a)
        small = isinstance(system, Groups) and len(system.weights) <= _IMPLICIT_GROUPS
        explicit = _EXPLICIT_TIME if system.jacobian is None else _EXPLICIT_TIME / 32
        if small and not system.damper and not self._shuffle and stop - self.t > 4 * explicit:
            horizon = self.t + system.horizon
            steps = self._implicit_steps(flow, min(stop, horizon), explicit)
            yield from steps if stop <= horizon else self._until_settled(steps, stop, earliest)
            if horizon <= self.t < stop:
                raise ConvergenceError(
                    f"ρ is still moving at t = {horizon:,.0f}, as it does for ever where incomes "
                    "have no upper bound. Ask for earlier times, or give a sample of the incomes."
                )
            earliest = 0  # if the implicit steps gave up, the state is at rest
        horizon = self.t + _EXPLICIT_HORIZON
        if self.t < stop and (stop <= horizon or earliest <= _EXPLICIT_HORIZON):
            steps = self._explicit_steps(flow, min(stop, horizon))
            yield from self._until_settled(steps, stop, earliest)
        if self.t < stop:
            raise ConvergenceError(
                f"The theory has not settled by t = {horizon:,.0f}; ask for earlier times."
            )

    def _until_settled(self, steps: Iterator[Path], stop: float, earliest: float) -> Iterator[Path]:
        watch = _Watch(self.system, self.t, earliest)
        for path in steps:
            yield path
            if self.t < stop and watch.settled(path, self.t):
                self.t, self._waiting = stop, self.state
                return

    def _explicit_steps(self, flow: Callable[..., Floats], stop: float) -> Iterator[Path]:
        method = Rosenbrock if self.system.damper else RK45
        if not self._shuffle:
            yield from self._solve(method, flow, stop, 0.1)
        while self.t < stop:
            end = min(math.floor(self.t) + 1, stop)
            yield from self._solve(method, partial(flow, updated=self._waiting), end, 1)
            if end % 1 == 0:
                self._waiting = self.state

    def _implicit_steps(
        self, flow: Callable[..., Floats], stop: float, wait: float
    ) -> Iterator[Path]:
        """Give up if the steps stay short: at rest, rounding can defeat BDF's Newton iteration."""
        busy = self.t + _EXPLICIT_TIME  # until then, short steps may be those of a fast decay
        yield from self._solve(RK45, flow, self.t + wait, 0.1)
        mark = self.t
        for count, path in enumerate(self._solve(BDF, flow, stop, 1), 1):
            yield path
            if count % 100 == 0:
                if busy < mark and self.t < mark + 50:
                    return
                mark = self.t

    def _solve(
        self, method: Any, flow: Callable[[Floats], Floats], stop: float, step: float
    ) -> Iterator[Path]:
        """Integrate each share's distance from the nearer of 0 and 1, which keeps its digits."""
        while self.t < stop:
            ends = self.state[0].round()
            solver = method(
                lambda _, x, ends=ends: flow(_state(ends, x)),
                self.t,
                np.where(ends, -self.state[1], self.state[0]),
                stop,
                first_step=min(step, stop - self.t),
                **self._options(method, ends),
            )
            while self.t < stop and np.abs(solver.y).max() < 0.95:
                # SciPy's BDF starts by subtracting memory that it has not set, and never uses.
                is_unset = method is BDF and solver.t_old is None
                with np.errstate(all="ignore" if is_unset else None):
                    failure = solver.step()
                if failure:
                    raise ConvergenceError(f"The theory stopped at t = {self.t:g}: {failure}")
                self.t, step = solver.t, solver.step_size
                self.state = _state(ends, solver.y).clip(0, 1)
                yield partial(_interpolate, ends, solver)

    def _options(self, method: Any, ends: Floats) -> dict[str, Any]:
        system, previous = self.system, self._p_a
        if method is Rosenbrock:

            def damper(x: Floats, rate: float) -> Any:
                assert system.damper
                state = _state(ends, x)
                return system.damper(state, system.p_a(state.clip(0, 1), previous), rate)

            def size(error: Floats, x: Floats) -> float:
                """The mean error in a citizen's chances, over the rarer strategy's share."""
                wrong = system.by_group(np.abs([error, error])) @ system.moving
                shares = np.abs(system.by_group(_state(ends, x))) @ system.moving
                return float((wrong / (system.tolerance * shares + _FLOOR)).max())

            return {"damper": damper, "size": size}
        options: dict[str, Any] = {"rtol": system.tolerance, "atol": _FLOOR}
        if method is BDF and (jacobian := system.jacobian):
            options["jac"] = lambda _, x: jacobian(_state(ends, x), previous)
        return options


def _state(ends: Floats, distance: Floats) -> Floats:
    if distance.ndim > 1:
        ends = ends[:, None]
    state = np.empty((2, *distance.shape))
    np.add(ends, distance, state[0])
    np.subtract(1 - ends, distance, state[1])
    return state


def _interpolate(ends: Floats, solver: Any, t: Any) -> Floats:
    return _state(ends, solver.dense_output()(t))


class _Watch:
    """Compares the state each time that the time since `begin` has doubled."""

    def __init__(self, system: System, begin: float, earliest: float) -> None:
        self._by_group = system.by_group
        self._weights = (system.weights + system.revenue_weights) / 2
        self._begin, self._earliest, self._age = begin, earliest, 16
        self._state: Floats | None = None
        self._change = 0.0

    def settled(self, path: Path, t: float) -> bool:
        """Whether the changes are small and shrinking, with no rare strategy on the rise."""
        while self._begin + self._age <= t:
            before, now = self._state, self._by_group(path(self._begin + self._age))
            if before is not None:
                change = self._weights @ np.abs(now[0] - before[0])
                shrinking = change <= max(0.75 * self._change, 1e-12)
                rare = now < 0.01
                rising = (rare & (now > 1.1 * before + EXTINCT)).any()
                falling = (rare & (now < 0.9 * before) & (now > EXTINCT)).any()
                small = change < 1e-4 if self._age >= 4096 else change < 1e-6 and not falling
                if small and shrinking and not rising and self._age >= self._earliest:
                    return True
                self._change = change
            self._state, self._age = now, 2 * self._age
        return False
