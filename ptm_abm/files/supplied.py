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
from ptm_abm.files.incomes import IncomeFile, read_incomes
from ptm_abm.files.networks import from_object, read_network
from ptm_abm.files.options import IncomeOptions, NetworkOptions
from ptm_abm.files.traits import Traits, described, node_traits
from ptm_abm.files.wording import count
from ptm_abm.graph import SimpleGraph
from ptm_abm.limits import MAX_INCOME

_OBJECTS = {
    "network": "a NetworkX graph, a SciPy sparse matrix",
    "income": "a list of numbers, a frozen SciPy distribution such as stats.gamma(2)",
}
_TAKEN_APART = " If batch_run has taken your {0} apart, wrap it in a list: {1}=[your_{0}]."


@dataclass(frozen=True, eq=False)
class Supplied:
    """The user's own data, copied when the parameters were made. A built-in choice leaves None."""

    graph: SimpleGraph | None = None
    incomes: Floats | None = None
    distribution: Any = None
    sha256: dict[str, str] = field(default_factory=dict)
    """The hash of each file that was read, under "network" or "income"."""
    lines: Sequence[str] = ()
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
        """A line on how each file was read, and one more if incomes are drawn."""
        return (*self.lines, self.drawn) if self.drawn else tuple(self.lines)

    def dealt_to(self, n_agents: int) -> "Supplied":
        """Return it for this many citizens, and log once if their incomes have to be drawn."""
        if self.incomes is None or self.weights is not None or len(self.incomes) == n_agents:
            return replace(self, drawn="") if self.drawn else self
        counts = f"{count(n_agents, 'citizen')} but {count(len(self.incomes), 'income')}"
        drawn = f"There are {counts}, so each citizen's is drawn at random, with replacement."
        if drawn not in self.logged:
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

    if (source := _as_table("network", network, network_names)) is not None:
        read["network"] = file = read_network(source, **vars(of_network))
        graph, attributes = file.graph, file.attributes
    elif isinstance(network, str | SimpleGraph):
        of_network.refuse("network is a file or a DataFrame, a NetworkX graph or a matrix")
        graph = None if isinstance(network, str) else network.checked()
    else:
        graph, remarks = _from_object(network, of_network, network_names)
        if of_income.traits and hasattr(network, "is_multigraph"):
            names = dict.fromkeys(name for _, said in network.nodes(data=True) for name in said)
            attributes = {str(name): dict(network.nodes(data=name)) for name in names}

    if (source := _as_table("income", income, income_names)) is not None:
        if of_income.id_column is not None and graph is None:
            raise InputError(
                f"income_id_column={of_income.id_column!r} joins incomes to the nodes of your own "
                f"network, but network={network!r}; give a network file or graph, or leave it out."
            )
        read["income"] = table = incomes_for(source, of_income, graph)
        incomes = check_incomes(table.values)
    else:
        of_income.refuse("income is a file or a DataFrame", "traits")
        if hasattr(income, "rvs"):
            distribution = _distribution(income)
        elif not isinstance(income, str):
            incomes = _numbers(income, income_names)
            _check_order(income, graph)

    lines = [file.note for file in read.values()]
    of_rows, columns = (table.traits, table.columns) if table else ({}, ())
    wanted = [name for name in of_income.traits if name not in of_rows]
    if of_nodes := node_traits(wanted, attributes, graph.labels if graph else (), columns):
        remarks.append(described(of_nodes))
    if remarks:
        lines.append(f"the network: {'; '.join(remarks)}.")
        logging.getLogger("ptm_abm").warning(lines[-1])
    hashes = {name: file.sha256 for name, file in read.items() if file.sha256}
    weights = table.weights if table else None
    return Supplied(graph, incomes, distribution, hashes, lines, weights, of_rows, of_nodes)


def incomes_for(source: Any, options: IncomeOptions, graph: SimpleGraph | None) -> IncomeFile:
    """Read the incomes, and refuse them if they would reach the wrong nodes."""
    table = read_incomes(source, labels=graph.labels if graph else (), **vars(options))
    if graph is not None and options.id_column is None and table.weights is None:
        _check_order(source, graph)
        if table.missing and len(table.values) + table.missing == graph.n_nodes:
            raise InputError(
                f"{'income' if is_frame(source) else source} has a row for each of the "
                f"{graph.n_nodes:,} nodes, but no income in {table.missing:,}; fill those in, or "
                "delete them to have incomes dealt at random."
            )
    return table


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


def _not_allowed(name: str, value: Any, names: Sequence[str], hint: str = "") -> InputError:
    allowed = f"{', '.join(names)}, {_OBJECTS[name]} or an existing file"
    return InputError(f"{name}={brief(value)} is not one of {allowed}.{hint}")


def _as_table(name: str, value: Any, names: Sequence[str]) -> Any:
    """Return the DataFrame or the file's path, or None for a built-in name or another object."""
    if not isinstance(value, str | os.PathLike) or value in names:
        return value if is_frame(value) else None
    path = os.path.expanduser(value)  # noqa: PTH111 - unlike Path's, these two never raise
    if os.path.isfile(path):  # noqa: PTH113
        return Path(path)
    hint = did_you_mean(value, names)
    if not hint and name == "network" and isinstance(value, str) and not set(value) & set("./\\"):
        hint = _TAKEN_APART.format("graph", name)
    raise _not_allowed(name, str(value), names, hint)


def _from_object(network: Any, options: NetworkOptions, names: Sequence[str]) -> Any:
    is_matrix = hasattr(network, "tocoo") or isinstance(network, np.ndarray)
    if not (is_matrix or hasattr(network, "is_multigraph")):
        raise _not_allowed("network", network, names, _TAKEN_APART.format("graph", "network"))
    try:
        return from_object(network, options)
    except InputError as error:
        one_row = is_matrix and (network.ndim == 1 or network.shape[:1] == (1,))
        hint = _TAKEN_APART.format("matrix", "network") if one_row else ""
        raise InputError(f"{error}{hint}") from None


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
    try:
        if isinstance(income, Mapping | Set | bytes) or np.iscomplexobj(income):
            raise TypeError
        values = np.ma.asarray(income, dtype=np.float64).filled(np.nan)
    except (TypeError, ValueError, OverflowError):
        raise _not_allowed("income", income, names) from None
    if values.ndim == 0:
        raise _not_allowed("income", income, names, _TAKEN_APART.format("incomes", "income"))
    if values.ndim != 1 or not values.size:
        raise InputError(f"income has the shape {values.shape}; it must be one list of numbers.")
    return check_incomes(values)


def _check_order(income: Any, graph: SimpleGraph | None) -> None:
    """Rows go by position, which is not what a pandas index of the nodes' labels would mean."""
    if graph is None or not hasattr(income, "loc") or list(income.index) == [*range(len(income))]:
        return
    index, labels = list(map(str, income.index)), list(map(str, graph.labels))
    if index != labels and set(index) == set(labels):
        raise InputError(
            "income is labelled by node, but not in the network's order; give income.loc[list("
            "graph)], or a DataFrame and its index's name, or 'index', as income_id_column."
        )


def _digest(*arrays: NDArray[Any] | None) -> str:
    given = (a for a in arrays if a is not None)
    parts = (repr(a.tolist()).encode() if a.dtype == object else a.tobytes() for a in given)
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
