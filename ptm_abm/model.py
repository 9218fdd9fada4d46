"""TaxModel: the citizens, their space, the clock and the DataCollector."""

import inspect
from collections.abc import Mapping
from copy import deepcopy
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ptm_abm.agent import TaxAgent
from ptm_abm.assembly import tables
from ptm_abm.assembly.changing import change
from ptm_abm.assembly.grid import FixedGrid
from ptm_abm.assembly.model_base import ModelBase
from ptm_abm.assembly.trial import warn_of_kept_values
from ptm_abm.errors import InputError, whole_number
from ptm_abm.law import IDLE_UNDER, TaxLaw
from ptm_abm.limits import MAX_STEPS, MAX_UPDATES
from ptm_abm.params import FIELDS, Params, settle
from ptm_abm.runtime.mesa_versions import with_scenario
from ptm_abm.runtime.notes import are_warnings
from ptm_abm.runtime.watch import Update
from ptm_abm.runtime.yielding import yielding
from ptm_abm.settings.laws import law_table
from ptm_abm.settings.setup import Setup, without_model


class TaxModel(ModelBase):
    """The Proportional Taxation Model. A step is N single updates, or with filers a tax year.

    `TaxModel(audit_prob=0.2, seed=1).run(100).history` is the table of 100 steps. As in any Mesa
    model, `agents` holds the citizens; with filers, `office` is the tax office.

    Args:
        params: A `Params` to start from, if you have one.
        agent_class: A subclass of TaxAgent, the name of a ready one, or a dict of these and
            their shares.
        engine: "python" calls the agents' methods and "compiled" does the same much faster;
            "auto" compiles a rule of your own if it can, once the run is long enough to gain.
        updates_per_step: Single updates in a step, N unless given.
        measures: More columns for the history, such as hidden_income, gini and cash.
        office_class: A subclass of TaxOffice. The agents must be filers.
        rng: Mesa's name for `seed`. It is fixed for the run, so `reset_rng` is refused.
        **kwargs: Any field of `Params`; the parameters of your classes; for filers a `law`, which
            is a `TaxLaw`, a dict of its keys or a TOML file; and on Mesa 3.5 a `scenario`, whose
            values count as keywords.
    """

    model_reporters: ClassVar[Mapping[str, Any]] = {}
    """A subclass's own columns for the DataCollector, in Mesa's form."""
    agent_reporters: ClassVar[Mapping[str, Any]] = {}
    """What the DataCollector keeps of every agent at every step, in Mesa's form."""

    def __init__(
        self,
        params: Params | None = None,
        *,
        agent_class: type[TaxAgent] | str | Mapping[Any, float] = TaxAgent,
        engine: str = "auto",
        updates_per_step: int | None = None,
        rng: int | None = None,
        measures: Any = None,
        office_class: Any = None,
        **kwargs: Any,
    ) -> None:
        params, own = settle(params, without_model(with_scenario(kwargs | {"rng": rng})))
        setup = Setup.of(type(self), agent_class)
        if office_class is not None:
            own["office_class"] = office_class
        if measures is not None and any(owner.takes("measures") for owner in setup.agents):
            own["measures"], measures = measures, None  # she had that name before we did
        if setup.hands_on_law and own.get("law") is not None:  # it has come through to us
            own["law"] = TaxLaw(**law_table(own["law"]))
        setup = setup.changed(own, (*FIELDS, *KEYWORDS, "law"))
        count = params.n_agents if updates_per_step is None else updates_per_step
        self.updates_per_step = whole_number("updates_per_step", count, 1, MAX_UPDATES)
        super().__init__(params.seed)

        self.initial_params = params
        """The parameters at the start."""
        self.agent_shares, self.agent_parameters = dict(setup.shares), dict(setup.written)
        self.policy_changes: list[tuple[float, dict[str, Any]]] = []
        """(t, the new values) for each call of `set_policy` that changed anything."""
        self._start(params, setup, engine, measures)
        self._ptm.remark([*setup.notes(own), *setup.notes_on_defaults()])
        changed = [name for name in IDLE_UNDER if getattr(params, name) != FIELDS[name].default]
        self._ptm.check_idle([*changed, *without_model(kwargs)])

    # Running

    def step(self) -> None:
        """Do `updates_per_step` updates, or a tax year, and add a row to the DataCollector."""
        self._ptm.clock.step()
        self._collect()

    def run(self, steps: int) -> Self:
        """Do so many steps, or fewer if the model stops `running`, and return the model."""
        steps = whole_number("steps", steps, 0, MAX_STEPS)
        self._ptm.expect(steps)
        for _ in range(steps):
            if self.running:
                self.step()
        return self

    def copy(self) -> Self:
        """Return a twin that goes on by itself with the same luck, to try another policy."""
        return deepcopy(self)

    def run_updates(self, count: int) -> None:
        """Do `count` single updates, and collect nothing."""
        self._before_updates()
        count = whole_number("count", count, 0, MAX_UPDATES)
        if count or not self._ptm.yearly:
            self._ptm.updates.advance(count)

    def watch_update(self) -> Update:
        """Do one update, collect nothing, and return `picked`, `peers`, `rivals` and `switched`."""
        self._before_updates()
        return self._ptm.updates.watch()

    def pass_time(self) -> None:
        """Move the clock and the feedback one step on, and draw new audits; nobody takes a turn.

        It is for a subclass with a schedule of its own, such as all switching at once.
        """
        self._ptm.updates.pass_time(self.updates_per_step)

    def set_policy(self, **changes: Any) -> None:
        """Change tax, fine, audits, the law, the office or a class's parameters from now on.

        A plain name sets every class that has it, and `**{"office.detection": 0.5}` sets one. A
        TaxLaw replaces the law, and a dict changes the keys that it has. A bad value changes
        nothing.
        """
        changes = change(self._ptm, changes)
        if are_warnings():  # a command, a study or the page tries out every change by itself
            # A trial makes the model anew, and a class's `__init__` may write files. So there is
            # none for the fields and the office, which released programs change without one.
            setup = self._ptm.setup
            own = [k for k in changes if k == "law" or set(setup.owners_of(k)) - {setup.office}]
            warn_of_kept_values(self._ptm, {key: changes[key] for key in own})

    # The state

    @property
    def t(self) -> float:
        """Time: the single updates so far over N, or the tax years that are over."""
        return self._state.t

    @property
    def updates(self) -> int:
        """The single updates so far."""
        return self._state.updates

    @property
    def rho(self) -> float:
        """The share of citizens who evade."""
        return self._state.population.rho

    @property
    def p_a(self) -> float:
        """The audit probability in force."""
        return self._state.audit_of[0]

    @p_a.setter
    def p_a(self, value: float) -> None:
        raise InputError("model.p_a cannot be assigned; use model.set_policy(audit_prob=...).")

    @property
    def revenue(self) -> float:
        """Taxes and fines, as a share of all income: expected, or in a tax year paid."""
        return self._ptm.clock.measure("revenue")

    @property
    def tax_gap(self) -> float:
        """The taxes evaded, as a share of all income."""
        return self._ptm.clock.measure("tax_gap")

    @property
    def absorbed_at(self) -> float | None:
        """The time since which all have played one strategy, or None while both are played."""
        return self._state.absorbed_at

    @property
    def evades(self) -> NDArray[np.bool_]:
        """Every agent's strategy at this moment, read-only and in node order."""
        return tables.read_only(self._state.population.evades.copy())

    @property
    def incomes(self) -> NDArray[np.float64]:
        """Every agent's income now, read-only and in node order; it is whole in her `__init__`."""
        return tables.read_only(self._state.population.income.copy())

    @yielding
    def law(self) -> TaxLaw:
        """The tax law in force. With none, the model has no such attribute."""
        if self._ptm is None or self._ptm.setup.law is None:
            raise AttributeError("This model has no law, since none was given.")
        return self._ptm.setup.law

    @cached_property
    def grid(self) -> FixedGrid | None:
        """The NetworkGrid, or None when well mixed."""
        return None if self.params.well_mixed else FixedGrid(self._engine.citizens)

    # Tables

    @yielding
    def history(self) -> pd.DataFrame:
        """The DataCollector's table: a row for the start and for each step."""
        self._before_updates()
        return self.datacollector.get_model_vars_dataframe()

    def agents_table(self) -> pd.DataFrame:
        """Return a row for each agent: node, income, degree, evades, and what subclasses add."""
        return self._state.population.table().assign(**tables.agent_columns(self._engine.citizens))

    def accounts(self) -> pd.DataFrame:
        """Return a row for each agent: what she declares, pays and may expect to be fined."""
        self._ptm.notes()
        return self._ptm.clock.table()

    def plot(self) -> Any:
        """Return a Matplotlib figure of the history, with the best theory if there is one."""
        from ptm_abm.viz.history import plot_run

        self._before_updates()
        history, params = self.datacollector.get_model_vars_dataframe(), self.initial_params
        end = (self.absorbed_at, self.evades) if self._ptm.is_the_papers else None
        title = self._ptm.first_setup.summary() + params.summary()
        return plot_run(params, history, self.policy_changes, end, title)


KEYWORDS = tuple(inspect.signature(TaxModel.__init__).parameters)[1:-1]
"""What the model takes besides the fields of `Params` and the parameters of users' classes."""
