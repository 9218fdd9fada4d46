"""Engine: whether the agents' methods run in Python or compiled."""

import math
from collections.abc import Callable
from typing import Any

from ptm_abm.compiler.program import Program
from ptm_abm.compiler.rule import IN_PYTHON, CompiledRule
from ptm_abm.errors import InputError, brief, did_you_mean
from ptm_abm.interrupts import held
from ptm_abm.runtime.citizens import Citizens
from ptm_abm.runtime.mesa_versions import keep_alive

ENGINES = ("auto", "python", "compiled")
_WORTH_WAITING = 200  # agents; with fewer, Python keeps up with a person who watches


class Engine:
    """`translate` is the clock's way to make a program of the citizens' classes."""

    def __init__(self, citizens: Citizens, translate: Callable[[], tuple[Program, str]]) -> None:
        self.citizens, self.asked = citizens, "auto"
        self._own, self._state = citizens.own, citizens.state
        self.rule = CompiledRule(
            citizens.own,
            citizens.state,
            citizens.turns.agents,
            citizens.places,
            citizens.spies,
            translate,
        )
        self.by_hand = False
        """Whether the model's last step called the agents itself."""
        self.expected = 0
        """The updates that the run is known to reach."""

    def __getstate__(self) -> tuple[Any, ...]:
        self.rule.release()
        citizens = self.citizens
        luggage = [(agent, agent._luggage()) for agent in citizens.turns.agents]
        return vars(self), luggage, citizens.model, citizens.dice

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        own, luggage, model, dice = state
        vars(self).update(own)
        for agent, attributes in luggage:
            agent._attributes().update(attributes)
        if luggage:
            keep_alive(model, dice)

    @property
    def name(self) -> str:
        """The engine that the next step uses."""
        if self.why_python or self.asked == "python":
            return "python"
        if not self._own.found or self._pays(self.citizens.model.updates_per_step):
            return "compiled"
        return "python"

    @property
    def why_python(self) -> str | None:
        if self.by_hand:
            who = type(self.citizens.model).__name__
            return f"{IN_PYTHON} because {who}.step calls the agents itself."
        self._own.refresh()
        if self._own.found and self.asked != "python":
            self.rule.check()
            self.check_asked()
        return self.rule.why

    @held
    def choose(self, asked: str) -> None:
        """Go on with another engine. If that is refused, nothing changes."""
        check_engine(asked)
        if asked == "compiled" and self._own.found:
            self.rule.check()
            self._refuse_python()
        if asked == "python":
            self.rule.release()
        self.asked = asked

    def compiles(self, count: int) -> bool:
        """Whether a user's rule is compiled for the next `count` updates; it is then ready."""
        quick = self.asked != "python" and self._pays(count) and self.rule.prepare()
        self.check_asked()
        return quick

    def check_asked(self) -> None:
        """Refuse to go on in Python if the compiled engine was asked for."""
        if self.asked == "compiled":
            self._refuse_python()

    def get_ready(self) -> None:
        """Compile now what a run of unknown length would come to need."""
        self._own.refresh()
        if self.asked != "python":
            if not self._own.found:
                self._state.run_kernel(self._state.updates)
            elif self._state.population.size >= _WORTH_WAITING and self.rule.pays(math.inf):
                self.rule.prepare()
        self._state.deal(self._state.updates)

    def _pays(self, count: int) -> bool:
        known = max(count, self.expected - self._state.updates)
        return self.rule.pays(math.inf if self.asked == "compiled" else known)

    def _refuse_python(self) -> None:
        if self.rule.why:
            where = ", ".join(self._own.found.values())
            cause = self.rule.why.removeprefix(IN_PYTHON)
            raise InputError(f"engine='compiled' would ignore the overridden {where},{cause}")


def check_engine(engine: object) -> None:
    if not isinstance(engine, str) or engine not in ENGINES:
        hint = did_you_mean(engine, ENGINES)
        raise InputError(f"engine={brief(engine)} is not one of {', '.join(ENGINES)}.{hint}")
