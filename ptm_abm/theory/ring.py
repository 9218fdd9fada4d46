"""The joint law of neighbouring sites on a Watts-Strogatz ring, for equal incomes."""

import numpy as np
from scipy import special

from ptm_abm.params import Params
from ptm_abm.theory.joint import JointLaw
from ptm_abm.theory.results import Floats
from ptm_abm.theory.switching import Chances

SITES = 9
MOST_NEIGHBOURS = SITES - 1
_MIXED_ALREADY = 0.01  # measured: the closure errs as this much rewiring would


class Ring(JointLaw):
    """A pattern is a row of `SITES` strategies, read as a binary number with 1 for an evader.

    The sites beyond an end follow the row as a Markov chain of the highest order that its law
    gives. A ring looks the same in a mirror, so only the higher half of the sites is worked out.
    Rewiring puts a random citizen in a neighbour's place, afresh at each update.
    """

    tolerance = 1e-5

    def __init__(self, params: Params) -> None:
        self._degree = k = int(params.mean_degree)
        patterns, places = np.arange(2**SITES), np.arange(SITES)
        bits = patterns[:, None] >> places & 1
        self._evaders = bits.sum(axis=1)
        share = self._evaders / SITES
        super().__init__(params, np.ones(1), np.array([share, 1 - share]), k)
        self._mirror = bits @ 2 ** places[::-1]

        sites = places[SITES // 2 :, None]
        self._flipped = (sites - sites[0]) * len(patterns) + (patterns ^ 1 << sites)
        self._counted = np.where(2 * sites.ravel() == SITES - 1, 0.5, 1)  # its own mirror image
        longer = np.arange(2 ** (SITES + k // 2))
        around = sum(longer >> (sites + step) & 1 for step in range(-k // 2, k // 2 + 1) if step)
        situation = (longer >> sites & 1) * (k + 1) + around
        self._situation = situation.reshape(len(sites), -1, len(patterns))

        self._shortcuts = max(params.rewire_prob - _MIXED_ALREADY, 0)
        counts = np.arange(k + 1)
        self._ways = special.comb(counts[:, None], counts)
        self._others = (counts[:, None] - counts).clip(0)
        self._seen = np.add.outer(self._others, counts).clip(0, k)

    def independent(self, rho: float) -> Floats:
        return rho**self._evaders * (1 - rho) ** (SITES - self._evaders)

    def change(self, law: Floats, chances: Chances) -> Floats:
        up, down = chances
        rates = np.concatenate([up, np.full(self._degree, down), [0]])
        if self._shortcuts:
            rates = self._with_shortcuts(rates, *(self._tally @ law).clip(0, 1))
        onward = np.maximum(law, 0).reshape(2, -1)
        onward /= onward.sum(axis=0) + 1e-300  # a new highest site, given the SITES - 1 below
        longer = law
        for _ in range(self._degree // 2):
            longer = (onward[:, :, None] * longer.reshape(len(law) // 2, -1)).ravel()
        leaving = np.einsum("sbp,bp->sp", rates.take(self._situation), longer.reshape(-1, len(law)))
        change = self._counted @ (leaving.take(self._flipped) - leaving)
        return change + change[self._mirror]

    def stride(self, law: Floats, p_a: float) -> Floats:
        return law + self.change(law, self.chances(p_a)) / SITES

    def _with_shortcuts(self, rates: Floats, evaders: float, payers: float) -> Floats:
        """Average the rates over how many evading neighbours are lost, and how many are gained."""
        lost, gained = (
            self._ways * chance ** np.arange(self._degree + 1) * (1 - chance) ** self._others
            for chance in (self._shortcuts * payers, self._shortcuts * evaders)
        )
        seen = rates.reshape(2, -1)[:, self._seen]
        return np.einsum("ml,mg,smlg->sm", lost, gained[::-1], seen).ravel()
