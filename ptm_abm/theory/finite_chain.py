"""A finite well-mixed population with equal incomes: a birth-death chain, solved in logarithms."""

import math

import numpy as np
from scipy import special

from ptm_abm.params import Params
from ptm_abm.theory.results import Fixation, Floats, NoTheoryError
from ptm_abm.theory.switching import EqualSwitching
from ptm_abm.theory.system import initial_evaders

_MAX_AGENTS = 1_000_000
_MAX_TERMS = 200_000_000
_NEVER = 1e-300  # in place of a rate of 0, so that a one-way chain needs no formula of its own


def fixation(params: Params) -> Fixation:
    """Return the chance that all evade in the end, and the mean time until either end."""
    n, start = params.n_agents, initial_evaders(params)
    if n > _MAX_AGENTS or n * params.n_peers > _MAX_TERMS:
        raise NoTheoryError(
            f"fixation takes n_agents up to {_MAX_AGENTS:,} and n_agents × n_peers up to "
            f"{_MAX_TERMS:,}; for a larger population, equilibria and trajectory apply."
        )
    if start in (0, n):
        return Fixation(start / n, 0.0, -math.inf)
    births, deaths = _rates(params)
    if not births.any() and not deaths.any():
        return Fixation(0.0, math.inf, math.inf)
    births, deaths = np.log(np.maximum([births, deaths], _NEVER))

    # The chain as resistors in series; the one from k to k + 1 is the product of deaths / births.
    resistance = np.append(0, np.cumsum(deaths - births))
    below = np.logaddexp.accumulate(resistance)  # below[k - 1] is from 0 to k
    above = np.logaddexp.accumulate(resistance[::-1])[::-1]  # above[k] is from k to n
    k = np.arange(1, n)
    stays = below[np.minimum(k, start) - 1] + above[np.maximum(k, start)] - below[-1]
    log_time = float(special.logsumexp(stays - births - resistance[1:]))
    time = math.exp(log_time) if log_time < math.log(np.finfo(float).max) else math.inf
    probability = math.exp(below[start - 1] - below[-1])
    return Fixation(probability if probability > 1e-290 else 0.0, time, log_time / math.log(10))


def _rates(params: Params) -> tuple[Floats, Floats]:
    """Return how often in a time unit 1, ..., N − 1 evaders become one more, and one fewer."""
    n, z, p_a = params.n_agents, params.n_peers, params.audit_prob
    tempted, down = EqualSwitching(params.tax_rate, params.fine_rate, z).chances(p_a)
    log_factorial = special.gammaln(np.arange(n) + 1)

    def log_choose(size: np.ndarray, chosen: int) -> Floats:
        return log_factorial[size] - log_factorial[size - chosen] - log_factorial[chosen]

    # For each number of evaders among the N − 1 others, sum over those among the z peers.
    total, up, any_payer = np.zeros((3, n))
    for met in range(z + 1):
        others = np.arange(met, n - z + met)
        ways = log_choose(others, met) + log_choose(n - 1 - others, z - met)
        chance = np.exp(ways - log_choose(np.array(n - 1), z))
        total[others] += chance
        up[others] += chance * tempted[met]
        if met < z:
            any_payer[others] += chance
    k = np.arange(1, n)
    return (n - k) * (up / total)[1:], k * (any_payer / total)[:-1] * down
