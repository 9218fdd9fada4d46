"""ModelBase: the machinery under TaxModel. What a user does to a model reaches the run."""

from operator import attrgetter
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self

import mesa

from ptm_abm.core.accounts import check_measures
from ptm_abm.errors import InputError
from ptm_abm.interrupts import held, hold
from ptm_abm.params import FIELDS, POLICY_FIELDS, Params
from ptm_abm.runtime import mesa_versions, tables
from ptm_abm.runtime.engine import Engine
from ptm_abm.runtime.parameter import checked, declared
from ptm_abm.runtime.scheduler import FIXED_POPULATION
from ptm_abm.snapshots import twin_of

if TYPE_CHECKING:
    from ptm_abm.model import TaxModel


class ModelBase(mesa_versions.MesaModel):
    """A Mesa model whose citizens are fixed, and whose first row shows the true start."""

    _stock: ClassVar[type["TaxModel"]]
    _engine: Engine = None  # type: ignore[assignment]
    _preset: dict[str, Any]
    datacollector: mesa.DataCollector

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
        model, own = super().__new__(cls), declared(cls)
        model._preset = checked({k: kwargs[k] for k in own if k in kwargs}, own, [cls], ())
        vars(model).update(model._preset)
        return model

    def _start(self: Any, engine: Engine, asked: str, measures: object) -> None:
        self._engine, self._state = engine, engine.state
        for name in declared(type(self)).keys() & engine.roster.settings.keys():
            if (value := engine.roster.settings[name]) != self._preset.get(name):
                setattr(self, name, value)  # a subclass's `__init__` has handed it on
        if not engine.roster.stock:
            engine.populate()
        engine.choose(asked)
        engine.measures = check_measures(() if measures is None else measures)
        columns = tables.history_columns(engine, self.model_reporters)
        self.datacollector = tables.Collector(columns, dict(self.agent_reporters))
        self._collect()

    @property
    def params(self) -> Params:
        """The parameters in force. Each is also an attribute of the model."""
        return self._engine.state.params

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
        return self._engine.follows_paper

    def __repr__(self: Any) -> str:
        if self._engine is None:
            return super().__repr__()
        settings = self._engine.roster.summary() + self.params.summary()
        return f"<{type(self).__name__} at t = {self.t:g}, rho = {self.rho:.4g}: {settings}>"

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return twin_of(self, [self, self.datacollector, *self._engine.scheduler.agents], memo)

    def register_agent(self, agent: Any) -> None:
        if not isinstance(agent, self._engine.roster.base):
            raise InputError(FIXED_POPULATION)
        super().register_agent(agent)
        if not self.params.well_mixed:
            agent.pos = agent.node  # type: ignore[assignment]

    def remove_all_agents(self, agent: Any = None) -> NoReturn:
        raise InputError(FIXED_POPULATION)

    deregister_agent = remove_all_agents

    def _hooked_step(self, *args: Any, **kwargs: Any) -> None:
        """Watch what a `step` of the user's own does to the clock."""
        engine, who = self._engine, type(self).__name__
        engine.treasury.pinned = None  # one who was asked between steps may have read the revenue
        if engine.scheduler.torn:
            engine.doubts.say("torn", engine.state.t)
        if type(self).step is self._stock.step:
            return super()._hooked_step(*args, **kwargs)
        state, scheduler = engine.state, engine.scheduler
        updates, edits, scheduler.passed = state.updates, scheduler.edits, 0
        by_hand, engine.by_hand = engine.by_hand, True
        try:
            super()._hooked_step(*args, **kwargs)
        except BaseException:
            engine.by_hand, scheduler.torn = by_hand, scheduler.torn or hold.cut_short
            raise
        moved = state.updates - updates
        if not moved and scheduler.edits != edits:
            raise InputError(
                f"{who}.step changed agents but no time passed, so audits would never be drawn "
                "anew; call super().step(), the agents' step(), or self.pass_time()."
            )
        if not moved and self.running:
            engine.doubts.say("still", who)
        if scheduler.passed and moved > engine.model.updates_per_step:
            engine.doubts.say("double", who, moved / state.population.size)

    def _before_updates(self) -> None:
        (engine := self._engine).check_may_step()
        if engine.populated and len(super().agents) != engine.state.population.size:
            raise InputError(FIXED_POPULATION)
        # A subclass may have set the start, or put in its own collector, since __init__.
        if not engine.state.updates and self._collected != self._collecting():
            self._collect(afresh=True)

    def _collecting(self) -> tuple[mesa.DataCollector, int]:
        return self.datacollector, self._engine.scheduler.edits

    @held
    def _collect(self, afresh: bool = False) -> None:
        if afresh:
            mesa_versions.cut(self.datacollector, 0)
        self._collected = self._collecting()
        tables.add_row(self._engine, self.datacollector)


def _parameter(name: str) -> property:
    """Else `model.audit_prob = 0.7` would change nothing."""

    def refuse(self: ModelBase, value: object) -> None:
        restated = isinstance(value, int | float | str) and self._engine is not None
        if not (restated and value == self.params.to_dict().get(name)):
            way = "model.set_policy" if name in POLICY_FIELDS else "super().__init__"
            raise InputError(f"model.{name} cannot be assigned; use {way}({name}=...).")

    return property(attrgetter(f"_engine.state.params.{name}"), refuse, doc=FIELDS[name].help)


def _with_agents(name: str) -> property:
    def get(self: ModelBase) -> object:
        if self._engine is not None:  # Mesa's own set-up is not a reason to make them
            self._engine.populate()
        return getattr(super(ModelBase, self), name)

    return property(get)


for _name in FIELDS:
    setattr(ModelBase, _name, _parameter(_name))
for _name in ("agents", "agent_types", "agents_by_type"):
    setattr(ModelBase, _name, _with_agents(_name))


def is_the_papers(model: ModelBase) -> bool:
    """Whether the run is the paper's. A model class may do what we cannot see."""
    return type(model) is model._stock and model.follows_paper


def engine_of(model: ModelBase) -> Engine:
    """For the layers above, which cannot count on a new public name: a subclass may have it."""
    return model._engine
