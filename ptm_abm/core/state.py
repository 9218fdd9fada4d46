"""State: a population under a policy, with its clock. `simulate` and TaxModel both run one."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ptm_abm.core import draws, kernel
from ptm_abm.core.policy import Policy, next_audit_prob
from ptm_abm.core.population import Population, Viewed
from ptm_abm.core.streams import Stream
from ptm_abm.errors import InputError, brief, did_you_mean
from ptm_abm.interrupts import hear
from ptm_abm.params import FIELDS, POLICY_FIELDS, Params

COLUMNS = ("t", "rho", "p_a", "revenue", "tax_gap")
_SLOTS_PER_CALL = 2_000_000  # Ctrl-C is heard only between calls of compiled code


class State(Viewed):
    """The kernel writes the clock and p_a in place, so Ctrl-C cannot part them from the agents."""

    VIEWED = ("clock", "audit")
    clock_of: Any
    audit_of: Any

    def __init__(self, params: Params) -> None:
        self.population = Population(params)
        self.unanimous_since = 0 if self.population.unanimous else None
        """The update since which all have played one strategy."""
        self.clock = np.zeros(1, dtype=np.int64)
        self.audit = np.array([params.audit_prob])
        self.make_views()
        self._shuffled_for = -1

        n, graph = params.n_agents, self.population.graph
        none = np.empty(0, dtype=np.uint32)
        none.flags.writeable = False  # like a graph's arrays, or Numba would compile twice
        self.space = draws.Space(
            key=np.uint64(Stream.DYNAMICS.key(params.seed)),
            stride=1 + (params.n_peers if graph is None else int(graph.degrees.max())),
            indptr=none if graph is None else graph.indptr,
            indices=none if graph is None else graph.indices,
            order=np.zeros(n if params.activation == "shuffle" else 0, dtype=np.uint32),
            taken=np.zeros(n, dtype=np.uint8),
        )
        self._mean_slots = 1 + (params.n_peers if graph is None else len(graph.indices) // n)
        self._adopt(params)

    def _adopt(self, params: Params, feedback: bool = True) -> None:
        self.params, self.policy = params, Policy.of(params)
        if not feedback:
            self.policy = self.policy._replace(gain=0.0)
        self._n_peers = params.n_peers if params.well_mixed else None
        self._fields = (tuple(self.space), tuple(self.policy))  # Numba takes plain tuples faster

    @property
    def updates(self) -> int:
        return self.clock_of[0]

    @property
    def t(self) -> float:
        return self.clock_of[0] / self.population.size

    @property
    def p_a(self) -> float:
        return self.audit_of[0]

    @property
    def revenue(self) -> float:
        hidden = self.population.evading_income
        return self.policy.tax * (1 - hidden) + self.policy.fine * hidden * self.audit_of[0]

    @property
    def tax_gap(self) -> float:
        return self.policy.tax * self.population.evading_income

    @property
    def absorbed_at(self) -> float | None:
        if not self.population.unanimous:
            return None
        since = self.updates if self.unanimous_since is None else self.unanimous_since
        return since / self.population.size

    def row(self) -> tuple[float, ...]:
        """Return the present values of `COLUMNS`."""
        return self.t, self.population.rho, self.p_a, self.revenue, self.tax_gap

    def set_policy(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Check and apply the changes; return those that change anything."""
        for name, value in changes.items():
            if name not in POLICY_FIELDS:
                hint = "" if name in FIELDS else did_you_mean(name, POLICY_FIELDS)
                raise InputError(
                    f"{name}={brief(value)} cannot be changed in mid-run; "
                    f"only {', '.join(POLICY_FIELDS)} can.{hint}"
                )
        old, new = self.params, self.params.replace(**changes)
        changed = {k: getattr(new, k) for k in changes if getattr(new, k) != getattr(old, k)}
        if changed:
            self._adopt(new)
            self.audit_of[0] = self._next_audit_prob() if self.updates else new.audit_prob
        return changed

    def fund_audits(self, revenue: float) -> None:
        """Set p_a to what this revenue pays for. It then stays, until the policy changes."""
        if self.policy.gain:
            self._adopt(self.params, feedback=False)
        policy = Policy.of(self.params)
        funded = policy.gain * max(0.0, float(revenue)) ** policy.exponent
        self.audit_of[0] = min(policy.baseline + funded, 1.0)

    def stretches(self, count: int, slots: int) -> Iterator[int]:
        """Cut the next `count` updates into stretches of about `slots` draws; yield their ends.

        The caller moves the clock. A stretch never spans two shuffled orders, and Ctrl-C is heard
        between two.
        """
        stop, n = self.clock_of[0] + count, self.population.size
        most = max(1, slots // self._mean_slots)
        while (now := self.clock_of[0]) < stop:
            hear()
            end = min(stop, now + most)
            if len(self.space.order):
                end = min(end, (now // n + 1) * n)
                if self._shuffled_for != now // n:
                    key = np.uint64(Stream.SHUFFLE.key(self.params.seed))
                    draws.shuffle(key, now // n, self.space.order)
                    self._shuffled_for = now // n
            yield end

    def deal(self, end: int) -> draws.Dealt:
        """Return the draws of the updates up to `end`."""
        return draws.deal_updates(self.space, self.updates, end - self.updates)

    def finish_update(self) -> None:
        """Move the clock and p_a on, after an update that the Python engine did."""
        self.clock_of[0] += 1
        if self.policy.gain:
            self.audit_of[0] = self._next_audit_prob()
        self.note_unanimity()

    def note_unanimity(self) -> None:
        """Bring `unanimous_since` up to date, after strategies may have changed."""
        if self.population.unanimous:
            if self.unanimous_since is None:
                self.unanimous_since = self.updates
        else:
            self.unanimous_since = None

    def advance(self, count: int) -> None:
        """Do `count` updates of the paper's rule on the compiled engine."""
        people, stop = self.population, self.clock_of[0] + count
        if not people.unanimous:
            for end in self.stretches(count, _SLOTS_PER_CALL):
                self.run_kernel(end)
                if people.unanimous:
                    break
            else:
                return
        self.idle_until(stop)

    def run_kernel(self, end: int) -> None:
        """Do the updates up to `end`. With none to do, it only compiles the kernel."""
        people, run = self.population, kernel.kernel_for(self._n_peers, self.policy)
        arrays = (people.income, people.evades, people.totals, self.clock, self.audit)
        run(*arrays, people.scale, *self._fields, end)

    def idle_until(self, stop: int) -> None:
        """Pass updates in which nobody switches, so that only p_a can move."""
        self.note_unanimity()
        while self.policy.gain and self.updates < stop:
            hear()
            end = min(stop, self.updates + _SLOTS_PER_CALL)
            kernel.settle(self.clock, self.audit, self._fields[1], *self._evading_and_base(), end)
        self.clock_of[0] = stop

    def _next_audit_prob(self) -> float:
        evading, base = self._evading_and_base()
        return next_audit_prob(self.policy, self.p_a, evading, base, self.policy.exponent != 1)

    def _evading_and_base(self) -> tuple[float, float]:
        evaders, weight, total = self.population.totals_of
        if self.policy.by_income:
            return float(weight), float(total or 1)
        return float(evaders), float(self.population.size)
