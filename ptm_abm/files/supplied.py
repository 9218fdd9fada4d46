"""Turns whatever a user gives as `network` or `income` into checked, read-only data."""

import hashlib
import logging
import os
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ptm_abm.errors import InputError, brief, did_you_mean
from ptm_abm.files.amounts import Floats
from ptm_abm.files.frames import is_frame
from ptm_abm.files.incomes import IncomeFile, incomes_in
from ptm_abm.files.networks import from_object, read_network
from ptm_abm.files.options import IncomeOptions, NetworkOptions
from ptm_abm.files.traits import Traits, described, node_traits
from ptm_abm.files.wording import count
from ptm_abm.graph import SimpleGraph
from ptm_abm.limits import MAX_INCOME

_TAKEN_APART = " If batch_run has taken your {0} apart, wrap it in a list: {1}=[your_{0}]."


@dataclass(frozen=True, eq=False)
class Supplied:
    """The user's own data, copied when the parameters were made. A built-in choice leaves None."""

    graph: SimpleGraph | None = None
    incomes: Floats | None = None
    distribution: Any = None
    sha256: dict[str, str] = field(default_factory=dict)
    """The hash of each file that was read, under "network" or "income"."""
    lines: dict[str, str] = field(default_factory=dict)
    """How each file or object was read."""
    weights: Floats | None = None
    """How many citizens each of the `incomes` stands for, if not equally many."""
    income_traits: Traits = field(default_factory=dict)
    """Aligned with `incomes`."""
    node_traits: Traits = field(default_factory=dict)
    """Aligned with the nodes of `graph`."""
    drawn: str = ""
    """Says that incomes are drawn, if there are more or fewer citizens."""
    logged: set[str] = field(default_factory=set)

    @property
    def notes(self) -> tuple[str, ...]:
        """One line for each file: what was read, merged and dropped, and how incomes are dealt."""
        of_income = f"{self.lines.get('income', '')} {self.drawn}".strip()
        return tuple(filter(None, (self.lines | {"income": of_income}).values()))

    def dealt_to(self, n_agents: int) -> "Supplied":
        """Return it for this many citizens, and log once if their incomes have to be drawn."""
        drawn = on_drawing(self.incomes, self.weights, n_agents)
        if drawn and drawn not in self.logged:
            self.logged.add(drawn)
            logging.getLogger("ptm_abm").warning(drawn)
        return self if drawn == self.drawn else replace(self, drawn=drawn)

    @property
    def size(self) -> int | None:
        """The number of agents that the data imply: the network's, else unweighted incomes'."""
        if self.graph is not None:
            return self.graph.n_nodes
        return None if self.incomes is None or self.weights is not None else len(self.incomes)

    def describe(self, name: str, tie_weights: bool = True) -> str:
        """Return a line that identifies the object given as "network" or "income"."""
        if name == "network" and self.graph is not None:
            ties = (self.graph.indptr, self.graph.indices)
            weights = self.graph.weights if tie_weights else None
            digest = _digest(*ties, weights, *self.node_traits.values())
            return f"{repr(self.graph)[:-1]}, sha256 {digest}>"
        if self.incomes is not None:
            digest = _digest(self.incomes, self.weights, *self.income_traits.values())
            return f"<{len(self.incomes):,} incomes, sha256 {digest}>"
        family = getattr(self.distribution, "dist", self.distribution)
        quantiles = self.distribution.ppf([1e-9, *np.linspace(0.01, 0.99, 99), 1 - 1e-9])
        digest = _digest(quantiles, self.distribution.cdf(quantiles))
        return f"<distribution {getattr(family, 'name', '')}, sha256 {digest}>"


def on_drawing(incomes: Floats | None, weights: Floats | None, n_agents: int) -> str:
    if incomes is None or weights is not None or len(incomes) == n_agents:
        return ""
    return (
        f"There are {count(n_agents, 'citizen')} but {count(len(incomes), 'income')}, so each "
        "citizen's is drawn at random, with replacement."
    )


def load(
    values: Mapping[str, Any], *, network_names: Sequence[str], income_names: Sequence[str]
) -> Supplied:
    """Check and read the values of `params.DATA_FIELDS`; a built-in name needs nothing read."""
    network, income = values["network"], values["income"]
    of_network, of_income = NetworkOptions.of(values), IncomeOptions.of(values)
    graph = incomes = distribution = table = None
    attributes: Mapping[str, Any] = {}
    read: dict[str, Any] = {}
    remarks: list[str] = []

    if _is_table(network, network_names):
        allowed = "a NetworkX graph, a SciPy sparse matrix"
        source = _existing("network", network, network_names, allowed)
        read["network"] = file = read_network(source, **vars(of_network))
        graph, attributes = file.graph, file.attributes
    elif hasattr(network, "is_multigraph"):
        graph, remarks = from_object(network, of_network)
        attributes = _attributes(network) if of_income.traits else {}
    elif isinstance(network, str | SimpleGraph):
        of_network.refuse("network is a file or a DataFrame, a NetworkX graph or a matrix")
        graph = None if isinstance(network, str) else network.checked()
    else:
        graph, remarks = _matrix(network, of_network, network_names)

    if _is_table(income, income_names):
        source = _existing("income", income, income_names, "numbers, a SciPy distribution")
        read["income"] = table = _income_table(source, of_income, graph, network)
        incomes = check_incomes(table.values)
    else:
        of_income.refuse("income is a file or a DataFrame", "traits")
        if hasattr(income, "rvs"):
            distribution = _distribution(income)
        elif not isinstance(income, str):
            incomes = _numbers(income, income_names)
            _check_order(income, graph, "income.loc[list(graph)]")

    lines = {name: file.note for name, file in read.items()}
    of_rows, columns = (table.traits, table.columns) if table else ({}, ())
    wanted = [name for name in of_income.traits if name not in of_rows]
    if of_nodes := node_traits(wanted, attributes, graph.labels if graph else (), columns):
        remarks.append(described(of_nodes))
    if remarks:
        lines["graph"] = f"the network: {'; '.join(remarks)}."
        logging.getLogger("ptm_abm").warning(lines["graph"])
    hashes = {name: file.sha256 for name, file in read.items() if file.sha256}
    weights = table.weights if table else None
    return Supplied(graph, incomes, distribution, hashes, lines, weights, of_rows, of_nodes)


def _income_table(
    source: Any, options: IncomeOptions, graph: SimpleGraph | None, network: Any
) -> IncomeFile:
    if options.id_column is not None and graph is None:
        raise InputError(
            f"income_id_column={options.id_column!r} joins incomes to the nodes of your own "
            f"network, but network={network!r}; give a network file or graph, or leave it out."
        )
    return incomes_for(source, options, graph)


def incomes_for(source: Any, options: IncomeOptions, graph: SimpleGraph | None) -> IncomeFile:
    """Read the incomes, and refuse them if they would reach the wrong nodes."""
    table = incomes_in(source, options, graph.labels if graph else None)
    if graph is not None and options.id_column is None and table.weights is None:
        _check_order(source, graph, "its index's name, or 'index', as income_id_column")
        if table.missing and len(table.values) + table.missing == graph.n_nodes:
            raise InputError(
                f"{'income' if is_frame(source) else source} has a row for each of the "
                f"{graph.n_nodes:,} nodes, but no income in {table.missing:,}; fill those in, or "
                "delete them to have incomes dealt at random."
            )
    return table


def _attributes(graph: Any) -> dict[str, dict[Any, Any]]:
    found: dict[str, dict[Any, Any]] = {}
    for node, values in graph.nodes(data=True):
        for name, value in values.items():
            found.setdefault(str(name), {})[node] = value
    return found


def check_incomes(values: Any) -> Floats:
    """Return a read-only copy of the incomes, or name the first one that cannot be an income."""
    incomes = np.array(values, dtype=np.float64)
    bad = np.flatnonzero(~((incomes >= 0) & (incomes <= MAX_INCOME)))
    if bad.size:
        raise InputError(
            f"income has the value {incomes[bad[0]]:g} at position {bad[0]}; "
            f"every income must be a number from 0 to {MAX_INCOME:g}."
        )
    if incomes.max() < 1 / MAX_INCOME:
        raise InputError("income is 0 for everybody, or all but; at least one must be above 0.")
    incomes.flags.writeable = False
    return incomes


def _is_table(value: Any, names: Sequence[str]) -> bool:
    if isinstance(value, str):
        return value not in names
    return isinstance(value, os.PathLike) or is_frame(value)


def _not_allowed(name: str, value: Any, names: Sequence[str], objects: str) -> str:
    return f"{name}={brief(value)} is not one of {', '.join(names)}, {objects} or an existing file."


def _existing(name: str, value: Any, names: Sequence[str], objects: str) -> Any:
    if is_frame(value):
        return value
    path = os.path.expanduser(value)  # noqa: PTH111 - unlike Path's, these two never raise
    if os.path.isfile(path):  # noqa: PTH113
        return Path(path)
    hint = did_you_mean(value, names)
    if not hint and name == "network" and isinstance(value, str) and not set(value) & set("./\\"):
        hint = _TAKEN_APART.format("graph", name)
    raise InputError(_not_allowed(name, str(value), names, objects) + hint)


def _matrix(
    network: Any, options: NetworkOptions, names: Sequence[str]
) -> tuple[SimpleGraph, list[str]]:
    if hasattr(network, "tocoo") or isinstance(network, np.ndarray):
        try:
            return from_object(network, options)
        except InputError as error:
            one_row = network.ndim == 1 or network.shape[:1] == (1,)
            hint = _TAKEN_APART.format("matrix", "network") if one_row else ""
            raise InputError(f"{error}{hint}") from None
    message = _not_allowed("network", network, names, "a NetworkX graph, a SciPy sparse matrix")
    raise InputError(message + _TAKEN_APART.format("graph", "network"))


def _distribution(income: Any) -> Any:
    try:
        lowest = float(income.support()[0])
    except (TypeError, AttributeError):
        raise InputError(
            f"income={brief(income)} is not a frozen SciPy distribution of one variable; "
            "give its parameters, as in scipy.stats.gamma(2)."
        ) from None
    if not lowest >= 0:
        name = getattr(getattr(income, "dist", income), "name", "distribution")
        raise InputError(
            f"income={name} has values from {lowest:g}; a distribution of incomes must have valid "
            "parameters and start at 0 or above."
        )
    return income


def _numbers(income: Any, names: Sequence[str]) -> Floats:
    refusal = _not_allowed(
        "income",
        income,
        names,
        "a list of numbers, a frozen SciPy distribution such as stats.gamma(2)",
    )
    try:
        if isinstance(income, Mapping | Set | bytes) or np.iscomplexobj(income):
            raise TypeError
        values = np.ma.asarray(income, dtype=np.float64).filled(np.nan)
    except (TypeError, ValueError, OverflowError):
        raise InputError(refusal) from None
    if values.ndim == 0:
        raise InputError(refusal + _TAKEN_APART.format("incomes", "income"))
    if values.ndim != 1 or not values.size:
        raise InputError(f"income has the shape {values.shape}; it must be one list of numbers.")
    return check_incomes(values)


def _check_order(income: Any, graph: SimpleGraph | None, remedy: str) -> None:
    """Rows go by position, which is not what a pandas index of the nodes' labels would mean."""
    if graph is not None and hasattr(income, "loc"):
        index, labels = list(income.index), list(graph.labels)
        if is_frame(income) and index != list(range(len(index))):  # a table's labels are text
            index, labels = list(map(str, index)), list(map(str, labels))
        if index not in (labels, list(range(len(index)))) and set(index) == set(labels):
            raise InputError(
                f"income is labelled by node, but not in the network's order; give {remedy}."
            )


def _digest(*arrays: NDArray[Any] | None) -> str:
    given = (a for a in arrays if a is not None)
    parts = (repr(a.tolist()).encode() if a.dtype == object else a.tobytes() for a in given)
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
