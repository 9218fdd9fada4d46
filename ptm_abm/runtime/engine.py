"""Engine: runs a roster's agents on a state, compiled where it can be and else in Python."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ptm_abm.compiler.entry import translate
from ptm_abm.compiler.program import Program
from ptm_abm.compiler.rule import IN_PYTHON, CompiledRule
from ptm_abm.compiler.setting import setting_of
from ptm_abm.core.accounts import FIGURES, Accounts
from ptm_abm.core.state import COLUMNS, State
from ptm_abm.errors import InputError, bad_answer, brief, did_you_mean
from ptm_abm.interrupts import held
from ptm_abm.params import FIELDS, Params
from ptm_abm.runtime import callers
from ptm_abm.runtime.checks.doubts import Doubts
from ptm_abm.runtime.checks.refusals import check_class, readers_of
from ptm_abm.runtime.looking import look
from ptm_abm.runtime.mesa_versions import forget_numbering, keep_alive
from ptm_abm.runtime.overrides import RATES, YIELDING, Overrides
from ptm_abm.runtime.roster import Roster
from ptm_abm.runtime.scheduler import Scheduler
from ptm_abm.runtime.treasury import Treasury
from ptm_abm.snapshots import SideStream

if TYPE_CHECKING:
    from ptm_abm.agent import TaxAgent
    from ptm_abm.model import TaxModel

ENGINES = ("auto", "python", "compiled")
_WORTH_WAITING = 200  # agents; with fewer, Python keeps up with a person who watches


class Engine:
    """The paper's clock. The tax year's is a subclass."""

    SCHEDULER, TREASURY = Scheduler, Treasury
    always_measured: tuple[str, ...] = ()
    yearly = False

    def __init__(self, model: "TaxModel", params: Params, roster: Roster) -> None:
        self.model, self.roster, self.asked = model, roster, "auto"
        self.own = Overrides(roster.shares)
        cls = type(model)
        self.own_columns = [k for k in COLUMNS if getattr(cls, k) is not getattr(cls._stock, k)]
        """Those of the history's usual five that the model's class has made its own."""
        if "p_a" in self.own_columns:
            self.own.note("p_a", f"{cls.__name__}.p_a")
        self.state = State(params)
        self.scheduler = self.SCHEDULER(self.state, self)
        self.rule = CompiledRule(self)
        self.treasury = self.TREASURY(self)
        self.doubts = Doubts(self)
        self.places = roster.deal(params.n_agents, params.seed)
        """Each agent's place in `own.classes`."""
        self.spies: list[Callable[[Any, str], None]] = []
        self.side_stream = SideStream()
        """Each is called before an attribute of an agent is assigned."""
        self.populated = self.keeps_things = False
        """The second tells whether any agent was ever given a list or the like."""
        self.by_hand = False
        """Whether the model's last step had none of its updates done from here."""
        self.expected = 0
        """The updates that the run is known to reach."""
        self.measures: tuple[str, ...] = ()
        """Those that the history was asked to have."""
        self._stopped: dict[tuple[int, int], int] = {}
        self._sets_dice: Any = None

    def __getstate__(self) -> tuple[dict[str, Any], list[tuple["TaxAgent", dict[str, Any]]]]:
        self.rule.release()
        return vars(self), [(agent, agent._luggage()) for agent in self.scheduler.agents]

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state[0])
        for agent, attributes in state[1]:
            agent._attributes().update(attributes)
        if self.populated:
            keep_alive(self.model, self._sets_dice)

    # Which engine

    @property
    def name(self) -> str:
        """The engine that the next step uses."""
        if self.why_python or self.asked == "python":
            return "python"
        quick = not self.own.found or self.rule.pays(self._ahead(self.model.updates_per_step))
        return "compiled" if quick else "python"

    @property
    def why_python(self) -> str | None:
        if self.by_hand:
            return f"{IN_PYTHON} because {type(self.model).__name__}.step calls the agents itself."
        self.own.refresh()
        if self.own.found and self.asked != "python":
            self.rule.check()
            self.check_asked(self.asked)
        return self.rule.why

    @held
    def choose(self, asked: str) -> None:
        """Go on with another engine. If that is refused, nothing changes."""
        check_engine(asked)
        if asked == "compiled" and self.own.found:
            self.rule.check()
            self.check_asked(asked)
        if asked == "python":
            self.rule.release()
        self.asked = asked

    @property
    def follows_paper(self) -> bool:
        self.own.refresh()
        return not (self.own.found or self.scheduler.edits or self.treasury.sets_audits)

    def check_asked(self, asked: str) -> None:
        if self.rule.why and asked == "compiled":
            where, cause = (
                ", ".join(self.own.found.values()),
                self.rule.why.removeprefix(IN_PYTHON),
            )
            raise InputError(f"engine='compiled' would ignore the overridden {where},{cause}")

    def _ahead(self, count: int) -> float:
        known = max(count, self.expected - self.state.updates)
        return math.inf if self.asked == "compiled" else known

    def translate(self) -> tuple[Program, str]:
        return translate(setting_of(self), self.own.amounts, self.own.audits)

    def get_ready(self) -> None:
        """Compile now what a run of unknown length would come to need."""
        self.own.refresh()
        if self.asked != "python":
            if not self.own.found:
                self.state.get_ready()
            elif len(self.places) >= _WORTH_WAITING and self.rule.pays(math.inf):
                self.rule.prepare()
        self.state.deal(self.state.updates)

    # Running

    def populate(self) -> None:
        """Make the agents. The paper's own are made only when asked for: the kernel needs none."""
        if not self.populated:
            held(self._populate)()

    def _populate(self) -> None:
        self.populated, self.scheduler.open_seats = True, len(self.places)
        self.roster.create(self)
        self.scheduler.complete = True
        forget_numbering(self.model)
        self._sets_dice = self.model.agents.random
        keep_alive(self.model, self._sets_dice)

    def step(self) -> None:
        """Do a step's updates, or the rest of a long step that Ctrl-C has stopped."""
        size, now = self.model.updates_per_step, self.state.updates
        left = self._stopped.pop((now, size), size)
        try:
            self.model.run_updates(left)
        except KeyboardInterrupt:
            self._stopped = {(self.state.updates, size): now + left - self.state.updates}
            raise

    @held
    def advance(self, count: int) -> None:
        if self.scheduler.active is not None:
            raise InputError("The model cannot be stepped from inside an agent's step.")
        state, own, rule, treasury = self.state, self.own, self.rule, self.treasury
        self.by_hand &= not count
        if self.scheduler.torn and count:
            self.doubts.say("torn", state.t)
        own.refresh()
        if not (own.found or treasury.sets_audits or self.asked == "python"):
            return state.advance(count)
        stop, n = state.updates + count, state.population.size
        while (count := stop - state.updates) > 0:
            if own.found or self.asked == "python":
                self.populate()
            quick = self.asked != "python" and (
                not own.found or (rule.pays(self._ahead(count)) and rule.prepare())
            )
            self.check_asked(self.asked)
            if counts := treasury.asks or treasury.sets_audits:
                count = min(count, rest := n - state.updates % n)
                treasury.keep_up(not (quick and own.found) or count < rest or rule.uses(*FIGURES))
            if not quick:
                self.scheduler.advance(count, absorbs=not own.found)
                rule.note_python(count)
            elif not own.found:
                state.advance(count)
            elif not counts or rule.prepare():  # again, since the treasury may have asked Python
                rule.advance(count)
                self.check_asked(self.asked)

    @held
    def pass_time(self, count: int) -> None:
        self.treasury.keep_up()
        self.scheduler.passed += count
        self.state.idle_until(self.state.updates + count)

    @held
    def set_policy(self, changes: dict[str, Any]) -> None:
        for name in (changes.keys() - FIELDS.keys()) & self.roster.of_agents().keys():
            raise InputError(f"{name} is the agents' own; use model.agents.set({name!r}, ...).")
        p_a = self.state.p_a
        if (changed := self.state.set_policy(changes)) and self.state.updates:
            if self.treasury.sets_audits:  # feedback takes its next step from where it was
                self.state.audit_of[0] = p_a
            self.treasury.recount()
        if changed:
            self.model.policy_changes.append((self.model.t, changed))

    def in_force(self, name: str) -> object:
        """Return the present value of something that `set_policy` takes."""
        return getattr(self.state.params, name)

    def note_assignment(self, agent: Any, name: str, value: Any) -> None:
        """Honour `agent.name = value` for a watched name, or refuse it."""
        if name == "audited":
            raise InputError("audited cannot be assigned; override audit_probability() instead.")
        if name in RATES:
            readers_of(type(agent), name)
            self.doubts.suspects.setdefault((type(agent), name), False)
        elif name == "__class__":
            self.rule.release()
            if value not in self.own.classes:
                check_class(value, self.roster.base)
                self.own.classes.append(value)
                self.own.refresh()
            self.places[agent._index] = self.own.classes.index(value)
        else:
            who = type(agent).__name__
            where = f"{who}.{name}" if name in YIELDING else f"{name} of agent {agent.node!r}"
            self.own.note(name, where, value)

    def check_may_step(self) -> None:
        """On the paper's clock a step may begin at any time."""

    # Asking

    def has_own_peers(self, agent: "TaxAgent") -> bool:
        """Within her own `peers()`, and before all agents exist, her peers are the stock's."""
        own = "peers" in self.own.found and self.scheduler.complete
        return own and not callers.one_of([agent.peers, *(cls.peers for cls in self.own.classes)])

    def degree_of(self, agent: "TaxAgent") -> int:
        if self.has_own_peers(agent):
            return look(self, lambda: len(list(agent.peers())), [agent])
        return self.state.population.degree(agent._index)

    def measure(self, name: str) -> float:
        """Return revenue, tax_gap or one of the further measures."""
        if self.own.found or self.own.taken:
            self.populate()
            self.doubts.check()
        return self.treasury.measure(name)

    def revenue_for_audits(self) -> float:
        model = self.model
        own = "revenue" in self.own_columns
        revenue = look(self, lambda: model.revenue) if own else model.revenue
        if revenue is None or math.isnan(revenue):
            raise bad_answer(model, "revenue", revenue, "a number")
        return revenue

    def accounts(self) -> Accounts:
        self.notes()
        self.doubts.check_declared(accounts := self.treasury.accounts())
        return accounts

    def notes(self) -> list[str]:
        """Return what a reader of the accounts must be told."""
        self.own.refresh()
        if self.own.found:
            self.populate()
        self.doubts.check(everybody=True)
        return list(self.doubts.said.values())


def check_engine(engine: object) -> None:
    if not isinstance(engine, str) or engine not in ENGINES:
        hint = did_you_mean(engine, ENGINES)
        raise InputError(f"engine={brief(engine)} is not one of {', '.join(ENGINES)}.{hint}")
