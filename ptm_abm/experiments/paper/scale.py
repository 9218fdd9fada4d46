"""The paper's experiments as sweep specs, in a full and a quick size.

The paper gives no horizon and no number of replicates, and its text names only some of the fines
and baselines that it plots; the rest are chosen here.
"""

from dataclasses import dataclass
from typing import Any

SEED = 1
PEERS = (1, 2)
NETWORKS = ("watts_strogatz", "barabasi_albert")
TAIL_AUDITS = (0.1, 0.7)
EQUAL_FINES = (0.25, 0.4)  # one on each side of P = 2T


@dataclass(frozen=True)
class Scale:
    name: str
    n_agents: int
    steps: int
    replicates: int
    audit_step: float
    fine_step: float
    power_law_fines: tuple[float, ...]
    network_fines: tuple[float, ...]
    equal_baselines: tuple[float, ...]
    power_law_baselines: tuple[float, ...]
    line_points: int
    """How finely the paper's theory is drawn."""

    @property
    def burn_in(self) -> int:
        return self.steps // 2

    @property
    def can_judge_runs(self) -> bool:
        """Short runs have not settled, and few runs on a coarse grid agree with almost anything."""
        return self.name != QUICK.name

    @property
    def window(self) -> str:
        return f"t = {self.burn_in + 1} to {self.steps}"

    def specs(self, figure: int) -> dict[str, dict[str, Any]]:
        """Return the figure's sweep for each distribution of incomes."""
        return {income: self._spec(figure, income) for income in ("equal", "power_law")}

    def _spec(self, figure: int, income: str) -> dict[str, Any]:
        equal = income == "equal"
        audits = {"start": 0, "stop": 1, "step": self.audit_step}
        grids: dict[int, dict[str, Any]] = {
            2: {
                "n_peers": PEERS,
                "fine_rate": EQUAL_FINES if equal else self.power_law_fines,
                "audit_prob": audits,
            },
            4: {
                "n_peers": PEERS,
                "fine_rate": {"start": 0.2, "stop": 1, "step": self.fine_step},
                "audit_prob": self.equal_baselines if equal else self.power_law_baselines,
            },
            6: {"network": NETWORKS, "fine_rate": self.network_fines, "audit_prob": audits},
        }
        return {
            "steps": self.steps,
            "burn_in": self.burn_in,
            "replicates": self.replicates,
            "seed": SEED,
            "theory": figure == 6 or not equal,  # where there is one beyond the paper's
            "fixed": {
                "n_agents": self.n_agents,
                "income": income,
                "audit_feedback": int(figure == 4),
            },
            "grid": grids[figure],
        }


FULL = Scale(
    name="full",
    n_agents=5000,
    steps=1000,
    replicates=10,
    audit_step=0.05,
    fine_step=0.05,
    power_law_fines=(0.2, 0.4, 0.6, 0.8),
    network_fines=(0.18, 0.25, 0.4, 0.8),
    equal_baselines=(0.1, 0.3, 0.4, 0.5, 0.7),
    power_law_baselines=(0.1, 0.3, 0.5, 0.7),
    line_points=81,
)
QUICK = Scale(
    name="quick",
    n_agents=5000,
    steps=200,
    replicates=3,
    audit_step=0.1,
    fine_step=0.1,
    power_law_fines=(0.4, 0.8),
    network_fines=(0.25, 0.4),
    equal_baselines=(0.3, 0.5, 0.7),
    power_law_baselines=(0.1, 0.5),
    line_points=33,
)
