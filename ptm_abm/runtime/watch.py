"""One update told in full, for showing and for checking a rule of your own."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Player:
    """An agent as she stood in an update, before anybody switched."""

    index: int
    """Her place in node order."""
    income: float
    evades: bool
    audited: bool
    net_income: float
    perceived_income: float | None = None
    """What she is compared by, if her class makes that something else."""


@dataclass(frozen=True)
class Update:
    picked: Player
    peers: tuple[Player, ...]
    switched: bool

    @property
    def rivals(self) -> tuple[Player, ...]:
        return tuple(peer for peer in self.peers if peer.evades != self.picked.evades)
