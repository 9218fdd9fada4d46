"""How far each method was measured to be from the simulation, for a line beside its numbers.

The figures are those of `benchmarks/theory.py`, in docs/theory.md: the largest from a low, a middle
and a high start, rounded up.
"""

from typing import NamedTuple

from ptm_abm.params import Params
from ptm_abm.theory.choice import as_good_as_equal, best_method, checked
from ptm_abm.theory.incomes import all_equal

_GOOD = 0.06
_STARTS = "with 10% to 90% evading at the start"


class _Family(NamedTuple):
    """Networks that are alike, and each method's largest distance on them."""

    name: str
    mmca: float
    master_equation: float
    mmca_unequal: float


def caveat(params: Params, method: str | None = None) -> str:
    """Say how far to trust a method for this case; nothing where it is exact for large N."""
    method = checked(params, method)
    if params.well_mixed:
        if method == "income_resolved" or all_equal(params):
            return ""
        return (
            "This takes strategy and income as independent, which they do not stay: its rho was "
            f"measured to be up to 0.76 from the simulated mean, {_STARTS}."
        )
    distance, where = max(_measured(params, method))
    words = (
        f"An approximation: by t = 200 its rho was up to {distance} from the simulated mean "
        f"{where}, {_STARTS}."
    )
    if distance > _GOOD and method == best_method(params):
        return f"{words} For numbers to report, simulate: `ptm study threshold`, `ptm sweep`."
    return words


def _measured(params: Params, method: str) -> list[tuple[float, str]]:
    """Return the largest distance in each group of measured cases that this one is like."""
    family, shuffled = _family(params), params.activation == "shuffle"
    if method == "mmca":
        groups = [(family.mmca, f"on {family.name}")]
        if not all_equal(params):
            groups.append((family.mmca_unequal, f"on {family.name} with unequal incomes"))
        return groups

    if method == "ring":
        groups = [_of_the_ring(params.rewire_prob)]
        if shuffled:
            groups.append((0.13, "on small worlds with shuffled turns"))
    else:
        groups = [(family.master_equation, f"on {family.name}")]
        if shuffled:
            groups.append((0.08, "on random networks with shuffled turns"))
    if not as_good_as_equal(params):
        groups.append((0.17, "where small gaps in income decide fewer comparisons than here"))
    elif method == "ring" and not all_equal(params):
        groups.append((0.17, "on small worlds with nearly equal incomes"))
    return groups


def _of_the_ring(rewire_prob: float) -> tuple[float, str]:
    if rewire_prob < 0.01:
        return 0.1, "on a ring with no rewiring"
    if rewire_prob <= 0.03:
        return 0.05, "on small worlds"
    return 0.07, "on more rewired small worlds"


def _family(params: Params) -> _Family:
    kind, k = params.network_kind, params.mean_degree
    if kind == "supplied":
        return _Family("tight clusters (0.2 on a network of co-authors)", 0.62, 0.64, 0.46)
    if kind == "lattice":
        return _Family("a lattice", 0.22, 0.14, 0.26)
    if k < 2 or (k == 2 and kind == "barabasi_albert"):
        return _Family("trees and fragmented networks", 0.35, 0.27, 0.22)
    if k == 2 and kind != "erdos_renyi":
        return _Family("chains", 0.48, 0.17, 0.33)
    if kind == "watts_strogatz":
        if params.rewire_prob >= 0.25:
            return _Family("small worlds", 0.13, 0.06, 0.39)
        if k > 8:
            return _Family("small worlds", 0.11, 0.11, 0.39)
        return _Family("small worlds", 0.32, 0.3, 0.39)
    if k < 4 or kind == "random_regular":
        return _Family("regular or sparse random networks", 0.18, 0.06, 0.3)
    return _Family("random networks", 0.06, 0.05, 0.18)
