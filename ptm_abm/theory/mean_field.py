"""The paper's mean field: one equation for ρ, with strategy and income taken as independent."""

from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import optimize

from ptm_abm.params import Params
from ptm_abm.theory.audits import LAST_PAYERS, sustained
from ptm_abm.theory.incomes import Incomes, discretise
from ptm_abm.theory.results import ConvergenceError, Equilibrium, Floats
from ptm_abm.theory.switching import EqualSwitching, Switching, UnequalSwitching, rivals_met
from ptm_abm.theory.system import ROUNDING, Groups

_SIZES = (256, 512, 1024, 2048)
_AGREEMENT = 1.5e-4  # between one grid and the next, which is twice as fine


class MeanField(Groups):
    """dρ/dt = ρ(1 − ρ)·advantage(ρ, p_a)."""

    tolerance = 1e-9
    decimals = 16

    def __init__(self, params: Params) -> None:
        super().__init__(params, np.ones(1))
        incomes = discretise(params)
        self._switching = _switching(params.tax_rate, params.fine_rate, params.n_peers, incomes)

    def rates(self, state: Floats, p_a: float) -> tuple[Floats, Floats]:
        up, down = _pulls(self._switching, self.params.n_peers, state[0], state[1], p_a)
        return state[0] * up, state[1] * down

    def advantage(self, rho: Any, p_a: Any = None) -> Floats:
        """Return the drift over ρ(1 − ρ), at `p_a` or else at the probability that ρ sustains."""
        if p_a is None:
            p_a = self._sustained(rho) if self.params.audit_feedback else self.params.audit_prob
        up, down = _pulls(self._switching, self.params.n_peers, rho, 1 - rho, p_a)
        return np.where(np.abs(up - down) <= ROUNDING * np.maximum(up + down, 0.01), 0, up - down)

    def growth(self, rho: int, p_a: float) -> float:
        """Return the growth rate of the last few dissenters at ρ = 0 or 1, at a fixed p_a."""
        return float(self.advantage(rho, p_a)) * (-1 if rho else 1)

    def equilibria(self) -> list[Equilibrium]:
        """Return both ends and every zero of the advantage between them."""
        grid, signs = self._signs()
        found = [(0.0, signs.size > 0 and signs[0] < 0)]
        for i in np.flatnonzero(signs[:-1] != signs[1:]):
            root = optimize.brentq(self.advantage, grid[i], grid[i + 1], xtol=1e-14)
            found.append((root, signs[i] > 0))
        found.append((1.0, signs.size > 0 and signs[-1] > 0))
        return [Equilibrium(r, float(self._sustained(r)), bool(stable)) for r, stable in found]

    def long_run(self) -> Equilibrium:
        """Return the first equilibrium in the direction in which ρ sets out."""
        start = self.start()
        rho, found = self.rho(start), self.equilibria()
        direction = float(self.advantage(rho)) * rho * (1 - rho)
        if direction == 0:
            stable = any(e.stable and abs(e.rho - rho) < 1e-9 for e in found)
            return Equilibrium(rho, self.p_a(start), stable)
        below, above = next((a, b) for a, b in pairwise(found) if a.rho <= rho <= b.rho)
        return above if direction > 0 else below

    def _sustained(self, rho: Any) -> Floats:
        return sustained(self.params, np.maximum(1 - rho, LAST_PAYERS))

    def _signs(self) -> tuple[Floats, Floats]:
        """Return values of ρ with the advantage's sign there, so close that no zero is missed."""
        points = 129 + 4 * int(np.sqrt(self.params.n_peers))
        grid = np.sin(np.linspace(0, np.pi / 2, points)) ** 2
        values = self.advantage(grid)
        # Two zeros between neighbouring points show as a dip of the magnitude towards zero.
        size = np.pad(np.abs(values), 1, mode="reflect")
        rise = np.maximum(size[:-2], size[2:]) - size[1:-1]
        dips = (size[1:-1] <= np.minimum(size[:-2], size[2:])) & (size[1:-1] < rise)
        for i in np.flatnonzero(dips):
            around = np.clip([i - 1, i + 1], 0, points - 1)
            if values[around].prod() > 0:
                bottom = optimize.minimize_scalar(
                    lambda rho, sign: sign * self.advantage(rho),
                    bounds=grid[around],
                    args=(np.sign(values[around[0]]),),
                    options={"xatol": 1e-10},
                ).x
                grid, values = np.append(grid, bottom), np.append(values, self.advantage(bottom))
        order = np.argsort(grid)
        order = order[values[order] != 0]
        return grid[order], np.sign(values[order])


def _pulls(switching: Switching, z: int, evaders: Any, payers: Any, p_a: Any) -> list[Floats]:
    """Return the chance that a payer switches over ρ, and that an evader does over 1 − ρ."""
    pulls = []
    for chance, share in ((switching.to_evading, evaders), (switching.to_paying, payers)):
        rivals, weights = rivals_met(z, share)
        if np.ndim(p_a) == 0 and rivals.size > z:
            chances = chance(np.arange(1, z + 1), p_a)[rivals - 1]
        else:
            chances = chance(rivals, np.asarray(p_a)[..., None])
        pulls.append((weights * chances).sum(axis=-1))
    return pulls


@lru_cache(maxsize=128)
def _switching(tax: float, fine: float, z: int, incomes: Incomes) -> Switching:
    """Refine the grids until the advantage no longer changes, at any ρ and p_a."""
    if len(incomes.values) == 1:
        return EqualSwitching(tax, fine, z)
    rho, before = np.linspace(0, 1, 11), None
    for size in _SIZES if z <= 16 else _SIZES[:-1]:
        switching = UnequalSwitching(tax, fine, z, incomes, size)
        pulls = np.array([_pulls(switching, z, rho, 1 - rho, p) for p in np.linspace(0, 1, 41)])
        if before is not None:
            # An error moves a zero of the advantage the less, the steeper the advantage is there.
            slope = np.abs(np.gradient(pulls[:, :1] - pulls[:, 1:], rho, axis=-1)).clip(1, 3)
            change = (np.abs(pulls - before) / np.maximum(pulls, slope)).max()
            if change < _AGREEMENT:
                return switching
        before = pulls
    raise ConvergenceError(
        f"The mean field did not converge for these incomes with n_peers={z}: its finest grids "
        f"differ by {change:.1g}. Use fewer peers, or simulate."
    )
