"""What a model measures agent by agent, once it has users' own classes."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ptm_abm.agent import TaxAgent
from ptm_abm.errors import InputError, bad_answer

if TYPE_CHECKING:
    from ptm_abm.model import TaxModel


def class_reporters(model: "TaxModel") -> dict[str, Any]:
    """Return the history's columns for the agent classes: ρ by class, and what they report."""
    classes = list(model._roster.shares)
    columns: dict[str, Any] = {}
    if len(classes) > 1:
        columns |= {f"rho_{c.__name__}": partial(_rho_of, k) for k, c in enumerate(classes)}
    for cls in classes:
        columns |= {f"mean_{name}": partial(_mean_of, name) for name in cls.reports}
        for name, reporter in cls.model_reporters.items():
            if columns.setdefault(name, reporter) != reporter:
                raise InputError(f"Two different reporters are called {name!r}; rename one.")
    return columns


def agent_columns(model: "TaxModel") -> dict[str, Any]:
    """Return the agents table's columns for the agent classes."""
    classes = list(model._roster.shares)
    if classes == [TaxAgent]:
        return {}
    agents = model._scheduler.agents
    columns: dict[str, Any] = {"agent_class": [type(agent).__name__ for agent in agents]}
    for name in dict.fromkeys(name for cls in classes for name in cls.reports):
        if name not in ("node", "income", "degree", "evades"):  # the table has these for all
            columns[name] = [getattr(a, name) if name in a.reports else None for a in agents]
    return columns


def revenue_by_agent(model: "TaxModel") -> float:
    """Return expected taxes and fines over all income, by each evader's own chance of an audit."""
    people, params = model._state.population, model.params
    agents = model._scheduler.agents
    evaders = np.flatnonzero(people.evades)
    chances = [_audit_chance(agents[i]) for i in evaders.tolist()] if agents else model.p_a
    exposed = float((people.income[evaders] * chances).sum() / (people.income.sum() or 1))
    return params.tax_rate * (1 - people.evading_income) + params.fine_rate * exposed


def _audit_chance(agent: TaxAgent) -> float:
    chance = agent.audit_probability()
    if chance is None or not 0 <= chance <= 1:
        raise bad_answer(agent, "audit_probability", chance, "a number from 0 to 1")
    return chance


def _rho_of(place: int, model: "TaxModel") -> float:
    evades = model._state.population.evades[model._places == place]
    return float(evades.mean()) if evades.size else math.nan


def _mean_of(name: str, model: "TaxModel") -> float:
    try:
        values = [float(getattr(a, name)) for a in model._scheduler.agents if name in a.reports]
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"reports lists {name!r}, which must be a number: {error}") from error
    return math.fsum(values) / len(values) if values else math.nan
