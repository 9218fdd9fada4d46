"""Params: every model parameter once, with its default, range and help.

The command line's options, the sweep's keys and the page's controls are all made from `FIELDS`.
"""

import math
import os
import secrets
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from ptm_abm import limits
from ptm_abm.errors import InputError, brief, whole_number
from ptm_abm.fields import FieldInfo, declare, describe, explain

if TYPE_CHECKING:
    from ptm_abm.files.supplied import Supplied

INCOMES = ("equal", "power_law", "lognormal")
GENERATED_NETWORKS = ("watts_strogatz", "barabasi_albert", "erdos_renyi", "random_regular")
NETWORKS = ("well_mixed", *GENERATED_NETWORKS, "lattice")
_LISTS = (
    "network_columns",
    "network_relation",
    "network_missing",
    "income_missing",
    "trait_columns",
)
_OF_TIES = ("network_tie_column", "network_directed")
READER_FIELDS = (*_LISTS, *_OF_TIES, "income_table", "income_weight_column", "income_negative")
"""Left out of `to_dict` unless they are set, so that no table has an empty column for them."""
DATA_FIELDS = ("network", "income", "income_column", "income_id_column", *READER_FIELDS)
"""Those that say what is read, and how."""


class Params(BaseModel):
    """The settings of one model, checked and frozen. Simulation and theory take the same object.

    Its keywords, as in `Params(audit_prob=0.2)`, are the parameters in the manual's reference.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    # fmt: off
    n_agents: int = declare(
        5000, "Citizens", "N",
        "Number of citizens. Left out, it is the size of your network, else of your unweighted "
        "incomes.",
        ge=2, le=limits.MAX_AGENTS)
    tax_rate: float = declare(
        0.15, "Tax rate", "T", "Share of her income that a payer gives up.",
        ge=0, le=1, policy=True)
    fine_rate: float = declare(
        0.4, "Fine", "P", "Share of her income that an audited evader gives up.",
        ge=0, le=1, policy=True)
    audit_prob: float = declare(
        0.5, "Audit probability", "pₐ",
        "Chance that an evader is audited; with feedback, the baseline of that chance.",
        ge=0, le=1, policy=True)
    audit_feedback: float = declare(
        0.0, "Audit feedback", "β", "How far revenue pays for more audits; 0 keeps audits fixed.",
        ge=0, le=1, policy=True)
    feedback_exponent: float = declare(
        1.0, "Feedback exponent", "γ", "Audits grow as revenue to this power.",
        gt=0, le=100, policy=True)
    feedback_base: Literal["headcount", "income"] = declare(
        "headcount", "Feedback base", "",
        "Reckon revenue from the evaders' share of citizens, as the paper does, or of income.",
        policy=True)
    n_peers: int = declare(
        2, "Peers", "z", "Citizens that each compares herself with, when well mixed.",
        ge=1, le=limits.MAX_PEERS)
    initial_evaders: float = declare(
        0.5, "Evaders at the start", "ρ(0)", "Share of citizens who evade at the start.",
        ge=0, le=1)
    income: Any = declare(
        "equal", "Incomes", "p(c)",
        "A built-in distribution or a file; in Python also numbers, a DataFrame or a frozen SciPy "
        "distribution.")
    income_exponent: float = declare(
        1.6, "Power-law exponent", "κ", "The larger it is, the fewer are rich.", ge=0, le=50)
    income_min: float = declare(
        1.0, "Lowest income", "c₋", "Lower end of the power law.", ge=1e-9, le=1e18)
    income_max: float = declare(
        100.0, "Highest income", "c₊", "Upper end of the power law.", ge=1e-9, le=1e18)
    income_sigma: float = declare(
        0.8, "Income spread", "σ", "Standard deviation of log income, for lognormal incomes.",
        ge=0, le=10)
    income_table: str | None = declare(
        None, "Sheet or table", "",
        "Which sheet, R object or SAS data set of a file holds the incomes, by name or number.")
    income_column: str | None = declare(
        None, "Income column", "", "The column of an income file that holds the incomes.")
    income_id_column: str | None = declare(
        None, "Node column", "", "The column of an income file that holds your network's labels.")
    income_weight_column: str | None = declare(
        None, "Weight column", "",
        "The column of survey weights or bracket counts; citizens are drawn in proportion to it.")
    income_missing: tuple[str, ...] | None = declare(
        None, "Codes for missing", "", "Values of the income column that mean no answer.")
    income_negative: Literal["refuse", "zero", "drop"] = declare(
        "refuse", "Negative incomes", "", "What to do with the negative incomes in a file.")
    trait_columns: tuple[str, ...] | None = declare(
        None, "Traits", "",
        "More columns of the income file, or attributes of the nodes, for agents to read.")
    network: Any = declare(
        "well_mixed", "Network", "",
        "A built-in network or a file; in Python also a NetworkX graph, a DataFrame or a SciPy "
        "sparse matrix.")
    network_columns: tuple[str, ...] | None = declare(
        None, "Columns of the ends", "",
        "The ends of a tie, by name or number from 1; of more than two, the first names the rest.")
    network_tie_column: str | None = declare(
        None, "Tie column", "",
        "The column or edge attribute with the ties' weights; a tie counts only if it is above 0.")
    network_directed: bool = declare(
        False, "Directed", "", "A tie from A to B makes B a peer of A, and not the reverse.")
    network_relation: tuple[str, ...] | None = declare(
        None, "Relations", "", "Which relations, networks or sheets of a file to take, or all.")
    network_missing: tuple[str, ...] | None = declare(
        None, "Labels for nobody", "", "Labels in a network that mean nobody, such as NA or 0.")
    mean_degree: int | float = declare(
        4, "Mean degree", "⟨k⟩", "Average number of neighbours in a generated network.",
        ge=0, le=1000)
    rewire_prob: float = declare(
        0.01, "Rewiring", "", "Chance that a Watts-Strogatz edge is moved.", ge=0, le=1)
    income_degree_corr: float = declare(
        0.0, "Income-degree link", "",
        "Deals the incomes to nodes by rank: the poor are the hubs at -1, the rich at 1.",
        ge=-1, le=1)
    activation: Literal["uniform", "shuffle"] = declare(
        "uniform", "Activation", "",
        "Pick citizens with replacement, as the paper does, or each once a time unit.")
    seed: int = declare(
        None, "Seed", "", "The same seed repeats a run. Left out, one is drawn and reported.",
        ge=0, le=2**64 - 1)
    # fmt: on

    _supplied: Any = PrivateAttr(None)
    _size_given: bool = PrivateAttr(False)

    def __init__(self, /, **values: Any) -> None:
        self._build(values, None)

    def _build(self, values: dict[str, Any], supplied: "Supplied | None") -> None:
        from ptm_abm.files.frames import is_frame  # brings NumPy, which `ptm --help` does without
        from ptm_abm.files.options import listed
        from ptm_abm.files.supplied import load

        if values.get("seed") is None:
            values["seed"] = secrets.randbelow(2**31)  # small enough for R and Excel
        if values.get("n_agents") is None:
            values.pop("n_agents", None)
        for name in (name for name in READER_FIELDS if name in values):
            if name in _LISTS:
                values[name] = listed(values[name], name)
            elif name.endswith(("column", "table")) and type(values[name]) is int:
                values[name] = str(values[name])
            if values[name] is None or (isinstance(values[name], str | tuple) and not values[name]):
                del values[name]
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(explain(str(error.errors()[0]["loc"][0]), values, FIELDS)) from None
        self._supplied = data = supplied or load(
            dict(self), network_names=NETWORKS, income_names=INCOMES
        )
        self._size_given = "n_agents" in values
        if not self._size_given and data.size is not None:
            self._take_size(data)
        if supplied is None:  # keep copies, since a later `replace` may read them again
            if is_frame(self.network) or self._reads_graph():
                self.__dict__["network"] = self.network.copy()
            if is_frame(self.income):
                self.__dict__["income"] = self.income.copy()
        if data.incomes is not None and not ("income" in data.sha256 or is_frame(self.income)):
            self.__dict__["income"] = data.incomes
        self._check_together()
        self._supplied = data.dealt_to(self.n_agents)

    def _reads_graph(self, **changes: Any) -> bool:
        """Whether the network is a NetworkX graph or a matrix, and more than its ties matter."""
        names = (*_OF_TIES, "network_missing", "trait_columns")
        is_read = any(
            changes.get(name, getattr(self, name)) is not FIELDS[name].default for name in names
        )
        return is_read and hasattr(self.network, "copy")

    @field_validator("*", mode="before")
    @classmethod
    def _plain(cls, value: Any, field: ValidationInfo) -> Any:
        """Unwrap NumPy scalars, and refuse True and False, which would pass for 1 and 0."""
        if getattr(value, "shape", None) == () and hasattr(value, "item"):
            value = value.item()
        if isinstance(value, bool) and field.field_name != "network_directed":
            raise ValueError
        return value

    def _take_size(self, data: Any) -> None:
        name = "income" if data.graph is None else "network"
        size = data.size
        if not 2 <= size <= limits.MAX_AGENTS:
            raise InputError(
                f"{name} has the size {size:,}; n_agents must be {FIELDS['n_agents'].allowed}."
            )
        self.__dict__["n_agents"] = size

    def _check_together(self) -> None:
        n, graph = self.n_agents, self.supplied.graph
        if graph is not None and graph.n_nodes != n:
            raise InputError(
                f"n_agents={n} differs from the network's {graph.n_nodes} nodes; leave it out."
            )
        if self.well_mixed and self.n_peers >= n:
            raise InputError(f"n_peers={self.n_peers} must be below n_agents={n}.")
        if self.income_kind == "power_law" and self.income_min > self.income_max:
            raise InputError(
                f"income_min={self.income_min:g} must not be above income_max={self.income_max:g}."
            )
        if self.income_degree_corr and (self.well_mixed or self.income_id_column is not None):
            why = "there is no network" if self.well_mixed else "income_id_column places incomes"
            raise InputError(f"income_degree_corr={self.income_degree_corr:g} must be 0: {why}.")
        if self.network_kind in GENERATED_NETWORKS:
            self._check_generated()
        if self.network_kind == "lattice":
            self._check_lattice()

    def _check_lattice(self) -> None:
        n, most = self.n_agents, math.isqrt(limits.MAX_NODES)
        side = min(max(math.isqrt(n), 3), most)  # on a smaller torus, neighbours would coincide
        if n != side**2:
            below = min(side, most - 1)
            raise InputError(
                f"n_agents={n} must be a square from 9 to {most**2:,} for a lattice; "
                f"the nearest are {below**2} and {(below + 1) ** 2}."
            )

    def _check_generated(self) -> None:
        n, k, kind = self.n_agents, self.mean_degree, self.network_kind
        if k > n - 1:
            raise InputError(f"mean_degree={k} must be at most n_agents - 1 = {n - 1}.")
        if kind in ("watts_strogatz", "barabasi_albert") and (k % 2 or k == 0):
            raise InputError(f"mean_degree={k} must be an even number from 2 for {kind}.")
        if kind == "random_regular" and (k % 1 or n * k % 2):
            raise InputError(
                f"mean_degree={k} must be a whole number for {kind}, "
                f"and even when n_agents={n} is odd."
            )
        if n > limits.MAX_NODES or n * k / 2 > limits.MAX_GENERATED_EDGES:
            raise InputError(
                f"n_agents={n} with mean_degree={k} is too large for {kind}; the limits are "
                f"{limits.MAX_NODES:,} nodes and {limits.MAX_GENERATED_EDGES:,} edges."
            )

    def replace(self, **changes: Any) -> Self:
        """Return a checked copy with some values changed. The seed stays unless it is changed."""
        from ptm_abm.files.frames import is_frame

        values, same_data = self._in_use(), changes.keys().isdisjoint(DATA_FIELDS)
        is_object = self.supplied.graph is not None and "network" not in self.supplied.sha256
        is_read = is_frame(self.network) or self._reads_graph() or self._reads_graph(**changes)
        if is_object and not (same_data or is_read):
            values["network"] = self.supplied.graph  # as it was then, whatever became of it
        if not self._size_given:
            del values["n_agents"]
        copy = type(self).__new__(type(self))
        copy._build(values | changes, self.supplied if same_data else None)
        if is_object and not is_read and "network" not in changes:
            copy.__dict__["network"] = self.network  # whose directions may yet be asked for
        return copy

    def _in_use(self) -> dict[str, Any]:
        given = self.model_fields_set
        return {name: value for name, value in self if name not in READER_FIELDS or name in given}

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """The same as `replace`; pydantic's own version would skip the checks."""
        return self.replace(**(update or {}))

    @property
    def supplied(self) -> "Supplied":
        """The user's own network and incomes as they were read, with file hashes and notes."""
        return self._supplied

    @property
    def network_kind(self) -> str:
        """The built-in network's name, or "supplied"."""
        return self.network if self.supplied.graph is None else "supplied"

    @property
    def income_kind(self) -> str:
        """The built-in distribution's name, "numbers" (a file too) or "distribution"."""
        if self.supplied.incomes is not None:
            return "numbers"
        return self.income if self.supplied.distribution is None else "distribution"

    @property
    def well_mixed(self) -> bool:
        return self.network_kind == "well_mixed"

    def applies(self, name: str) -> bool:
        """Whether the parameter has any effect, given the others."""
        power_law, own_network = self.income_kind == "power_law", self.network_kind == "supplied"
        from_file = "income" in self.supplied.sha256 or hasattr(self.income, "columns")
        if name in READER_FIELDS:
            has = {"network": own_network, "income": from_file}
            return has.get(name.partition("_")[0], own_network or from_file)
        return {
            "n_agents": not own_network,
            "feedback_exponent": self.audit_feedback > 0,
            "feedback_base": self.audit_feedback > 0 and self.income_kind != "equal",
            "n_peers": self.well_mixed,
            "income_exponent": power_law,
            "income_min": power_law,
            "income_max": power_law,
            "income_sigma": self.income_kind == "lognormal",
            "income_column": from_file,
            "income_id_column": from_file and own_network,
            "mean_degree": self.network_kind in GENERATED_NETWORKS,
            "rewire_prob": self.network_kind == "watts_strogatz",
            "income_degree_corr": not self.well_mixed
            and self.income_kind != "equal"
            and self.income_id_column is None,
        }.get(name, True)

    def to_dict(self) -> dict[str, Any]:
        """Return the values as numbers and text; a Python object becomes "<what it is, hash>"."""
        from ptm_abm.files.options import joined

        values = {k: joined(v) if k in _LISTS else v for k, v in self._in_use().items()}
        for name in ("network", "income"):
            given = values[name]
            is_text = isinstance(given, str | os.PathLike)
            values[name] = os.fspath(given) if is_text else self.supplied.describe(name)
        return values

    def summary(self) -> str:
        """Return N, the seed, and all that differs from the defaults, as keywords."""
        shown = {
            k: v for k, v in self.to_dict().items() if k == "n_agents" or v != FIELDS[k].default
        }
        return ", ".join(f"{name}={value!r}" for name, value in shown.items())

    def __repr__(self) -> str:
        return f"Params({self.summary()})"

    __str__ = __repr__

    def _identity(self) -> tuple[Any, ...]:
        values = self.to_dict()
        return (
            *(values.get(k, f.default) for k, f in FIELDS.items()),
            *self.supplied.sha256.values(),
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Params) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise InputError(
                f"{name} cannot be assigned: use params.replace({name}=...) for a copy, "
                "or model.set_policy(...) on a running model."
            )
        super().__setattr__(name, value)


FIELDS: dict[str, FieldInfo] = {
    name: describe(name, field, {"income": INCOMES, "network": NETWORKS}.get(name))
    for name, field in Params.model_fields.items()
}
POLICY_FIELDS = tuple(name for name, field in FIELDS.items() if field.policy)


def check_params(params: object) -> None:
    """Refuse anything but a Params, such as a model or a dict."""
    if not isinstance(params, Params):
        raise InputError(
            f"params={brief(params)} must be a Params: model.params, or Params(audit_prob=0.5)."
        )


def settle(params: Params | None, keywords: Mapping[str, Any]) -> tuple[Params, dict[str, Any]]:
    """Return the one `Params` that a model's keywords stand for, and the keywords left over."""
    values = {name: value for name, value in keywords.items() if name in FIELDS}
    if (rng := keywords.get("rng")) is not None:
        rng = whole_number("rng", rng, 0, 2**64 - 1)
        if values.get("seed") not in (None, rng):
            raise InputError(f"seed={values['seed']} and rng={rng} are one setting; give just one.")
        values["seed"] = rng
    if params is None:
        params = Params(**values)
    else:
        check_params(params)
        params = params.replace(**values) if values else params
    if params.n_agents > limits.MAX_MESA_AGENTS:
        raise InputError(
            f"n_agents={params.n_agents} is past TaxModel's limit of {limits.MAX_MESA_AGENTS:,}; "
            "simulate() takes more."
        )
    return params, {k: v for k, v in keywords.items() if k not in (*FIELDS, "rng")}
