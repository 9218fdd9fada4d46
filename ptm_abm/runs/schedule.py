"""Driver: the one loop that runs a model by a schedule of changes."""

from collections import deque
from collections.abc import Iterable
from typing import Any

from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.assembly.trial import warn_of_kept_values
from ptm_abm.model import TaxModel
from ptm_abm.params import FIELDS

Change = tuple[float, dict[str, Any]]
"""A time, and the keywords of `set_policy`."""


class Driver:
    """With `in_steps`, as in a study, a change's time counts steps, and it has been tried out."""

    def __init__(
        self, model: TaxModel, changes: Iterable[Change] = (), *, in_steps: bool = False
    ) -> None:
        self.model, self._step, self._in_steps = model, model.step, in_steps
        self.ahead = deque(changes)
        self.made: list[Change] = []
        """Those that came through here. What the model's classes changed is not among them."""
        self.whole_steps = in_steps or type(model) is not TaxModel or assembly_of(model).yearly
        """A year is never cut into parts, nor is a model class's `step`, which may do anything."""

    def step(self) -> None:
        """Do the next step, with the changes that fall in it."""
        while not self.advance(self.model.params.n_agents):
            pass

    def advance(self, most: int) -> bool:
        """Make the changes that are due, and go on by `most` updates or fewer, or by a whole step.

        Return whether a step has ended.
        """
        self.make_due()
        model, n = self.model, self.model.params.n_agents
        if not self.whole_steps:
            rest = n - model.updates % n
            count = min(most, rest, self._next() - model.updates if self.ahead else rest)
            if count < rest:
                model.run_updates(count)
                return False
            model.updates_per_step = rest
        self._step()
        return True

    @property
    def is_due(self) -> bool:
        now = self.model.steps if self._in_steps else self.model.updates
        return bool(self.ahead) and (self._next() <= now or not self.model.running)

    def make_due(self) -> None:
        while self.is_due:
            if changes := self.ahead.popleft()[1]:
                self.change(changes)

    def change(self, changes: dict[str, Any]) -> None:
        """Make a change now."""
        model = self.model
        changes = assembly_of(model).setup.spelled_out(changes)
        model.set_policy(**changes)
        if not self._in_steps:
            warn_of_kept_values(assembly_of(model), changes)
        in_force = changes | {k: getattr(model.params, k) for k in changes if k in FIELDS}
        self.made.append((model.t, in_force))

    def _next(self) -> int:
        time = self.ahead[0][0]
        return round(time if self._in_steps else time * self.model.params.n_agents)
