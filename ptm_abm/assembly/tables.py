"""The columns of a model's history and of its agents table, and the taking of a row."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from operator import attrgetter
from typing import Any

import mesa
import numpy as np
from numpy.typing import NDArray

from ptm_abm.clocks.clock import Clock
from ptm_abm.core.state import COLUMNS
from ptm_abm.errors import InputError
from ptm_abm.interrupts import held
from ptm_abm.office import TaxOffice
from ptm_abm.runtime import mesa_versions
from ptm_abm.runtime.citizens import Citizens
from ptm_abm.runtime.looking import look


class Reporter(partial[float]):
    """One of the package's own, which sees to it by itself that it moves nothing."""


class Usual(Reporter):
    """One of the five whose values `State.row` gives."""


class _Place:
    """It comes out of a pickle as the reporter that stands there."""

    def __init__(self, cls: type, table: str, name: str) -> None:
        self._where = cls, table, name

    def __reduce__(self) -> tuple[Any, ...]:
        return _reporter_at, self._where


def _reporter_at(cls: type, table: str, name: str) -> Any:
    return getattr(cls, table)[name]


class Collector(mesa.DataCollector):
    """A subclass's own call of `collect` takes a row just as the stock step does."""

    classes: tuple[type, ...] = ()
    """Those whose reporters it has. A lambda among them is pickled as the place where it stands."""

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        for table in ("model_reporters", "agent_reporters"):
            places = {
                id(reporter): _Place(cls, table, name)
                for cls in self.classes
                for name, reporter in getattr(cls, table, {}).items()
            }
            state[table] = {k: places.get(id(v), v) for k, v in state[table].items()}
        return state

    def collect(self, model: Any) -> None:
        _take_row(model._ptm.clock, self, partial(mesa.DataCollector.collect, self))


def add_row(clock: Clock, collector: mesa.DataCollector) -> None:
    citizens = clock.citizens
    reporters, columns, own = collector.model_reporters, collector.model_vars, citizens.own
    plain = not (own.found or own.taken or citizens.own_columns or _asks_agents(collector))
    if plain and tuple(reporters) == COLUMNS and set(map(type, reporters.values())) == {Usual}:
        # Mesa's own way takes a fifth as long as the kernel's whole step.
        return mesa_versions.add_row(collector, citizens.model, citizens.state.row())
    if own.found and "audit_rate" not in columns and "p_a" in columns:
        for name, reporter in measure_columns(clock, ()).items():  # overridden in mid-run
            reporters[name], columns[name] = reporter, list(columns["p_a"])
    if isinstance(collector, Collector):
        return collector.collect(citizens.model)
    _take_row(clock, collector, collector.collect)


@held
def _take_row(clock: Clock, collector: mesa.DataCollector, collect: Callable[..., None]) -> None:
    citizens = clock.citizens
    reporters, model = collector.model_reporters.values(), citizens.model
    ours = all(isinstance(each, Reporter) for each in reporters) and not citizens.own_columns
    if ours and isinstance(collector, Collector) and not _asks_agents(collector):
        row = clock.measuring(lambda: tuple([each(model) for each in reporters]))
        return mesa_versions.add_row(collector, model, row)
    office = vars(model).get("office")
    also = [office] if isinstance(office, TaxOffice) else []
    take = partial(mesa_versions.whole_row, collector, partial(collect, model))
    clock.measuring(partial(look, citizens, take, notes=True, of_row=True, also=also))


def _asks_agents(collector: mesa.DataCollector) -> bool:
    return bool(collector.agent_reporters or collector.agenttype_reporters)


def history_columns(
    clock: Clock, measures: Iterable[str], own: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the usual five reporters, the measures, the classes' and the model's `own`."""
    classes = list(clock.citizens.own.classes)
    columns: dict[str, Any] = {}
    if len(classes) > 1:
        columns |= {
            f"rho_{c.__name__}": Reporter(_rho_of, clock.citizens, k) for k, c in enumerate(classes)
        }
    for cls in classes:
        columns |= {f"mean_{name}": Reporter(_mean_of, clock, name) for name in cls.reports}
        for name, reporter in cls.model_reporters.items():
            if columns.setdefault(name, reporter) != reporter:
                raise InputError(f"Two different reporters are called {name!r}; rename one.")
    columns |= own
    for name in COLUMNS:
        if name in columns:
            raise InputError(f"The reporter {name!r} has the name of a built-in column; rename it.")
    return usual_columns() | measure_columns(clock, measures) | columns


def usual_columns() -> dict[str, Reporter]:
    return {name: Usual(attrgetter(name)) for name in COLUMNS}


def measure_columns(clock: Clock, measures: Iterable[str]) -> dict[str, Reporter]:
    """Return the reporters of these measures, and of audit_rate if p_a is only a baseline."""
    names = [*clock.always_measured, *measures]
    if "audit_probability" in clock.citizens.own.found:
        names.insert(0, "audit_rate")
    return {name: Reporter(_measure, clock, name) for name in names}


def agent_columns(citizens: Citizens) -> dict[str, list[Any]]:
    """Return the agents table's columns for the agent classes."""
    agents, classes = citizens.turns.agents, citizens.own.classes
    columns: dict[str, list[Any]] = {}
    if "peers" in citizens.own.found:
        citizens.populate()
        columns["degree"] = look(citizens, lambda: [len(list(agent.peers())) for agent in agents])
    if classes != [citizens.base]:
        columns["agent_class"] = [type(agent).__name__ for agent in agents]
    for name in dict.fromkeys(name for cls in classes for name in cls.reports):
        if name not in ("node", "income", "degree", "evades"):  # the table has these for all
            found = iter(_reported(citizens, name))
            columns[name] = [next(found) if name in agent.reports else None for agent in agents]
    return columns


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def _reported(citizens: Citizens, name: str, of_row: bool = False) -> list[Any]:
    def read() -> list[Any]:
        agents = [agent for agent in citizens.turns.agents if name in agent.reports]
        if name == "degree" and "peers" in citizens.own.found:  # with one look for all
            return [len(list(agent.peers())) for agent in agents]
        return [getattr(agent, name) for agent in agents]

    stored = not any(hasattr(getattr(cls, name, 0), "__get__") for cls in citizens.own.classes)
    return read() if stored else look(citizens, read, of_row=of_row)


def _measure(clock: Clock, name: str, _model: object) -> float:
    value = clock.measure(name)
    if name == "gini" and not value <= 1:
        below = np.count_nonzero(clock.accounts().expected_net < 0)
        if below:
            clock.citizens.notes.say("gini", f"{below:,}")
    return value


def _rho_of(citizens: Citizens, place: int, _model: object) -> float:
    count = np.count_nonzero(members := citizens.places == place)
    return (
        np.count_nonzero(citizens.state.population.evades & members) / count if count else math.nan
    )


def _mean_of(clock: Clock, name: str, _model: object) -> float:
    citizens, columns = clock.citizens, clock.engine.rule.columns
    reporting = [name in cls.reports for cls in citizens.own.classes]
    chosen = slice(None) if all(reporting) else np.array(reporting)[citizens.places]
    values = columns.numbers(name, chosen) if columns else None
    if values is None:
        try:
            values = np.array(list(map(float, _reported(citizens, name, of_row=True))))
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(f"reports lists {name!r}, which must be a number: {error}") from error
    if not values.size:
        return math.nan
    with np.errstate(all="ignore"):
        same = values[0] == values[-1] and (values == values[0]).all()
        return float(values[0] if same else values.sum() / values.size)
