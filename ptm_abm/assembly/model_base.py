"""ModelBase: the machinery under TaxModel. What a user does to a model reaches the run."""

import inspect
from collections.abc import Mapping
from functools import partial
from operator import attrgetter
from typing import Any, ClassVar, NoReturn, Self

import mesa

from ptm_abm.assembly import tables
from ptm_abm.assembly.assembly import Assembly
from ptm_abm.core.accounts import check_measures
from ptm_abm.core.state import State
from ptm_abm.errors import InputError
from ptm_abm.interrupts import held, hold
from ptm_abm.params import FIELDS, POLICY_FIELDS, Params
from ptm_abm.runtime import mesa_versions
from ptm_abm.runtime.engine import Engine
from ptm_abm.runtime.parameter import declared
from ptm_abm.runtime.turns import FIXED_POPULATION
from ptm_abm.settings.owner import layered, plain, same
from ptm_abm.settings.setup import Setup
from ptm_abm.snapshots import twin_of


class ModelBase(mesa_versions.MesaModel):
    """A Mesa model whose citizens are fixed, and whose first row shows the true start."""

    _stock: ClassVar[Any]
    """TaxModel."""
    _ptm: Assembly = None  # type: ignore[assignment]
    _engine: Engine
    _preset: tuple[dict[str, Any], tuple[Any, ...], dict[str, Any]]
    """Until the start: its parameters as `__new__` set them, and the arguments of the call."""
    _state: State
    datacollector: mesa.DataCollector
    updates_per_step: int

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if ModelBase in cls.__bases__:
            cls._stock = cls  # type: ignore[assignment]
        for name in ("params", *FIELDS):
            if getattr(cls, name, None) is not getattr(ModelBase, name):
                raise InputError(
                    f"{cls.__name__}.{name} would not reach the engines; "
                    "pass parameters to super().__init__, or call set_policy."
                )

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        """Put its own parameters in place before `__init__` runs, as an agent's are."""
        model, setup = super().__new__(cls), Setup(cls, {}, None)
        own = {k: v for k, v in kwargs.items() if plain(k) in declared(cls) and setup.owners_of(k)}
        model._preset = setup.model.given(setup.changed(own).written), args, kwargs
        vars(model).update(model._preset[0])
        return model

    def _start(self: Any, params: Params, setup: Setup, engine: str, measures: object) -> None:
        cls, (preset, args, kwargs) = type(self), vars(self).pop("_preset")
        for name, value in setup.model.given(setup.written).items():
            if name in declared(cls) and not same(value, preset.get(name)):
                setattr(self, name, value)  # a subclass's `__init__` has handed it on
        arguments = _named(cls, args) | kwargs
        setup = setup.as_called(arguments)
        self._state = State(params)
        measures = check_measures(() if measures is None else measures)
        self._ptm = assembly = Assembly(self, self._state, setup, measures)
        self._engine = assembly.clock.engine
        assembly.made_with = partial(_made_anew, setup, args, kwargs, params)
        if cls is not self._stock:
            assembly.check_handed_on(arguments)
        assembly.start(engine)
        columns = tables.history_columns(assembly.clock, measures, self.model_reporters)
        self.datacollector = tables.Collector(columns, dict(self.agent_reporters))
        self.datacollector.classes = (cls, *setup.shares)
        self._collect()

    @property
    def params(self) -> Params:
        """The parameters in force. Each is also an attribute of the model."""
        return self._state.params

    @property
    def engine(self) -> str:
        """The engine that the next step uses: "python" or "compiled"."""
        return self._engine.name

    @engine.setter
    def engine(self, name: str) -> None:
        self._engine.choose(name)

    @property
    def why_python(self) -> str | None:
        """What keeps a rule of your own from being compiled, and where it is; else None."""
        return self._engine.why_python

    @property
    def follows_paper(self) -> bool:
        """Whether the rule is the paper's with no state set by hand, as the theory assumes."""
        return self._ptm.follows_paper

    def __repr__(self: Any) -> str:
        if self._ptm is None:
            return super().__repr__()
        settings = self._ptm.first_setup.summary() + self.params.summary()
        return f"<{type(self).__name__} at t = {self.t:g}, rho = {self.rho:.4g}: {settings}>"

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        agents = self._engine.citizens.turns.agents
        twin = twin_of(self, [self, self.datacollector, *agents], memo)
        twin._ptm.made_with = self._ptm.made_with
        return twin

    def register_agent(self, agent: Any) -> None:
        if not isinstance(agent, self._engine.citizens.base):
            raise InputError(FIXED_POPULATION)
        super().register_agent(agent)
        if self._state.population.graph is not None:
            agent.pos = agent.node  # type: ignore[assignment]

    def remove_all_agents(self, agent: Any = None) -> NoReturn:
        raise InputError(FIXED_POPULATION)

    deregister_agent = remove_all_agents

    def _hooked_step(self, *args: Any, **kwargs: Any) -> None:
        """Watch what a `step` of the user's own does to the clock."""
        engine, who = self._engine, type(self).__name__
        state, turns = engine.citizens.state, engine.citizens.turns
        turns.pinned = None  # one who was asked between steps may have read the revenue
        if turns.torn:
            self._ptm.say("torn", state.t)
        if type(self).step is self._stock.step:
            return super()._hooked_step(*args, **kwargs)
        updates, edits, turns.passed = state.updates, turns.edits, 0
        by_hand, engine.by_hand = engine.by_hand, True
        try:
            super()._hooked_step(*args, **kwargs)
        except BaseException:
            engine.by_hand, turns.torn = by_hand, turns.torn or hold.cut_short
            raise
        moved = state.updates - updates
        if not moved and turns.edits != edits:
            raise InputError(
                f"{who}.step changed agents but no time passed, so audits would never be drawn "
                "anew; call super().step(), the agents' step(), or self.pass_time()."
            )
        if not moved and self.running:
            self._ptm.say("still", who)
        if turns.passed and moved > self.updates_per_step:
            self._ptm.say("double", who, moved / state.population.size)

    def _before_updates(self) -> None:
        self._ptm.clock.check_may_step()
        if self._engine.citizens.populated and len(super().agents) != self._state.population.size:
            raise InputError(FIXED_POPULATION)
        # A subclass may have set the start, or put in its own collector, since __init__.
        if not self._state.updates:
            self._ptm.check_overruled(self._ptm.setup.owners)
            if self._collected != self._collecting():
                self._collect(afresh=True)

    def _collecting(self) -> tuple[mesa.DataCollector, int]:
        return self.datacollector, self._engine.citizens.turns.edits

    @held
    def _collect(self, afresh: bool = False) -> None:
        if afresh:
            mesa_versions.cut(self.datacollector, 0)
        self._collected = self._collecting()
        self._ptm.check_assigned()
        tables.add_row(self._ptm.clock, self.datacollector)


def _named(cls: type, args: tuple[Any, ...]) -> dict[str, Any]:
    """Return the arguments that were given by position, by name."""
    if not args:
        return {}
    _, *taken = inspect.signature(cls.__init__).parameters.values()  # type: ignore[misc]
    names = [p.name for p in taken if p.kind is p.POSITIONAL_OR_KEYWORD]
    return dict(zip(names, args, strict=False))


def _made_anew(
    setup: Setup, args: tuple[Any, ...], kwargs: Mapping[str, Any], params: Params, /, **other: Any
) -> Any:
    """Call the model's class as it was called, with the same seed and some other settings."""
    cls = setup.model_class
    named = _named(cls, args)
    keywords = layered(named | dict(kwargs), other)
    if "office_class" in other:
        keywords = setup.under(other["office_class"], keywords)
    if keywords.get("seed") is None and keywords.get("rng") is None:
        keywords["seed"] = params.seed
    return cls(*args[len(named) :], **setup.keywords(keywords))


def _parameter(name: str) -> property:
    """Else `model.audit_prob = 0.7` would change nothing."""

    def refuse(self: ModelBase, value: object) -> None:
        restated = isinstance(value, int | float | str) and self._ptm is not None
        if not (restated and value == self.params.to_dict().get(name)):
            way = "model.set_policy" if name in POLICY_FIELDS else "super().__init__"
            raise InputError(f"model.{name} cannot be assigned; use {way}({name}=...).")

    return property(attrgetter(f"_state.params.{name}"), refuse, doc=FIELDS[name].help)


def _with_agents(name: str) -> property:
    def get(self: ModelBase) -> object:
        if self._ptm is not None:  # Mesa's own set-up is not a reason to make them
            self._engine.citizens.populate()
        return getattr(super(ModelBase, self), name)

    return property(get)


for _name in FIELDS:
    setattr(ModelBase, _name, _parameter(_name))
for _name in ("agents", "agent_types", "agents_by_type"):
    setattr(ModelBase, _name, _with_agents(_name))
