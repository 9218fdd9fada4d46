"""Assembly: a model's Setup and its Clock. It is all that the layers above see within a model."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from ptm_abm.clocks.clock import Clock
from ptm_abm.clocks.updates.clock import UpdatesClock
from ptm_abm.clocks.year.clock import YearClock
from ptm_abm.clocks.year.turns import refuse_updates
from ptm_abm.core.accounts import Accounts
from ptm_abm.core.books import Books
from ptm_abm.core.state import State
from ptm_abm.filer import Filer
from ptm_abm.law import IDLE_UNDER, TaxLaw
from ptm_abm.office import TaxOffice
from ptm_abm.runtime.looking import Answer, look
from ptm_abm.runtime.parameter import maker
from ptm_abm.settings.classes import ready_parameters
from ptm_abm.settings.owner import Owner, same
from ptm_abm.settings.setup import Setup, qualified_last


class Assembly:
    def __init__(self, model: Any, state: State, setup: Setup, measures: tuple[str, ...]) -> None:
        self.model = model
        self.measures = measures
        """Those that the history was asked to have."""
        self.first_setup = self.setup = setup
        """The first is that of the start, and the second follows `set_policy`."""
        self.yearly = setup.base is Filer
        self.clock: Clock = (YearClock if self.yearly else UpdatesClock)(model, state, setup.shares)
        self.made_with: Callable[..., Any] | None = None
        """Makes the model anew, with these other keywords. It is not pickled."""
        self.tried: set[str] = set()
        """The settings whose change has been tried out."""
        self._overruled: dict[str, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"made_with": None}

    def start(self, engine: str) -> None:
        """Make the office and the agents. The paper's own agents wait until they are asked for."""
        clock, setup = self.clock, self.setup
        given = {owner.cls: owner.given(setup.written) for owner in setup.agents}
        if isinstance(clock, YearClock):
            clock.enact(setup.law)
            clock.start(lambda: self.appoint(setup), given)
        elif list(setup.shares) != [setup.base]:
            clock.citizens.populate(given)
        clock.engine.choose(engine)

    def appoint(self, setup: Setup) -> None:
        """Put a new office in place."""
        assert setup.office
        given = setup.office.given(setup.written)
        self.model.office = maker(setup.office.cls, TaxOffice, given, model=self.model)(self.model)
        self.check_overruled([setup.office])

    def holders(self, owner: Owner) -> list[Any]:
        """Return the objects that hold an owner's settings."""
        if owner.cls is TaxLaw:
            return [self.setup.law]
        if issubclass(owner.cls, TaxOffice):
            return [self.year.office]
        if isinstance(self.model, owner.cls):
            return [self.model]
        return [agent for agent in self.clock.citizens.turns.agents if type(agent) is owner.cls]

    # The clock

    @property
    def updates(self) -> UpdatesClock:
        """The paper's clock, for what only that can do."""
        if not isinstance(self.clock, UpdatesClock):
            refuse_updates()
        return self.clock

    @property
    def year(self) -> YearClock:
        assert isinstance(self.clock, YearClock)
        return self.clock

    @property
    def follows_paper(self) -> bool:
        return not self.yearly and self.updates.follows_paper

    @property
    def is_the_papers(self) -> bool:
        """Whether the whole run is the paper's. A model class may do what we cannot see."""
        return type(self.model) is self.model._stock and self.follows_paper

    @property
    def why_python(self) -> str | None:
        return self.clock.engine.why_python

    def expect(self, steps: int) -> None:
        """Take note that so many steps lie ahead, over which compiling may pay."""
        self.clock.engine.expected = self.model.updates + steps * self.model.updates_per_step

    def get_ready(self) -> None:
        """Compile now what a run of unknown length would come to need."""
        self.clock.engine.get_ready()

    # Asking

    @property
    def graph(self) -> Any:
        return self.clock.citizens.state.population.graph

    @property
    def agent_classes(self) -> list[Any]:
        """Those of the start, and any that an agent has been given since."""
        return list(self.clock.citizens.own.classes)

    @property
    def declares_parts(self) -> bool:
        """Whether a citizen may declare something between all and nothing."""
        return self.yearly or (self.clock.citizens.own.taxes and self.overrides("amount_declared"))

    def overrides(self, method: str) -> bool:
        """Whether any agent has this method of her own."""
        return method in self.clock.citizens.own.found

    def accounts(self) -> Accounts | Books:
        return self.clock.accounts()

    def audit_record(self) -> dict[str, Any]:
        """Return the label of each filer's audit in the last year, and her years since any."""
        since, orders = self.year.ledger["years_since_audit"], self.year.enforcement.orders
        labels = np.full(len(since), "", object)
        labels[orders.whom("audit")] = orders.terms("audit", "label", object)
        return {"label": labels, "years_since_audit": since}

    def look(self, question: Callable[[], Answer], agents: Iterable[Any] | None = None) -> Answer:
        """Ask users' code without moving the run."""
        return look(self.clock.citizens, question, agents)

    # Telling

    def say(self, kind: str, *details: object, about: str = "") -> None:
        self.clock.citizens.notes.say(kind, *details, about=about)

    @property
    def said(self) -> list[str]:
        return list(self.clock.citizens.notes.said.values())

    def notes(self) -> list[str]:
        """Check everybody, and return what a reader of the accounts must be told."""
        citizens = self.clock.citizens
        citizens.own.refresh()
        if citizens.own.found:
            citizens.populate()
        self.clock.doubts.check(everybody=True)
        self.check_assigned()
        return self.said

    def remark(self, remarks: Iterable[str]) -> None:
        self.clock.citizens.notes.remark(*remarks)

    @property
    def remarks(self) -> list[str]:
        return self.clock.citizens.notes.remarks

    def check_idle(self, fields: Iterable[str]) -> None:
        """Warn of those among these fields whose place the law has taken."""
        for name in fields:
            if name in IDLE_UNDER and getattr(self.setup.law, IDLE_UNDER[name], None) is not None:
                self.say("idle", name, IDLE_UNDER[name], about=name)

    def check_handed_on(self, arguments: Mapping[str, Any]) -> None:
        """Warn of a number in the call for which the model class has handed on another."""
        setup = self.setup
        for owner in setup.owners:
            for name, value in owner.given(qualified_last(arguments)).items():
                held = setup.values(owner)[name]
                is_the_models = name in setup.model.defaults  # she may mean something else by it
                if isinstance(value, Real) and not is_the_models and not same(value, held):
                    self.say("overruled", name, owner, held, about=name)

    def check_overruled(self, owners: Iterable[Owner]) -> None:
        """Take note where a class has replaced a parameter of a ready class, in all who hold it."""
        for owner in owners:
            for name in ready_parameters(owner.cls) & owner.defaults.keys():
                value = self.setup.values(owner)[name]
                held = (getattr(holder, name, value) for holder in self.holders(owner))
                first = next(held, value)
                if not same(first, value) and all(same(first, each) for each in held):
                    self._overruled[f"{owner.cls.__name__}.{name}"] = first
                    if name in owner.given(self.setup.written):
                        self.say("overruled", name, owner, first, about=name)

    def as_held(self, setup: Setup) -> Setup:
        """Return it for a table, with what the classes have put in the place of defaults."""
        return replace(setup, written={**self._overruled, **setup.written})

    def check_assigned(self) -> None:
        """Warn of a value that was assigned to the model, where another owner has the setting."""
        assigned: Mapping[str, Any] = vars(self.model)
        for name in assigned.keys() & self.setup.not_the_models:
            for owner in self.setup.owners_of(name):
                theirs = next((getattr(h, name, None) for h in self.holders(owner)), None)
                if same(assigned[name], theirs):
                    continue
                if owner in (self.setup.office, self.setup.legislator):
                    self.say("not the model's", name, owner, about=name)
                elif isinstance(assigned[name], Real) and same(
                    theirs, self.setup.values(owner)[name]
                ):
                    self.say("assigned", name, about=name)
        if "office_class" in assigned and not self.setup.owners_of("office_class"):
            cls = self.setup.office_class
            if cls and assigned["office_class"] not in (cls, cls.__name__):
                self.say("not the model's", "office_class", "the office", about="office_class")
        law = assigned.get("law")
        if isinstance(law, TaxLaw) and law != self.setup.law:
            self.say("assigned law")


def assembly_of(model: Any) -> Assembly:
    """For the layers above, which cannot count on a new public name: a subclass may have it."""
    return model._ptm
