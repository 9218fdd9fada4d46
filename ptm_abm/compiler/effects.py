"""Effects: what a piece of a rule uses and assigns, and whose that is."""

from collections.abc import Mapping
from dataclasses import dataclass, field

ANYBODY = "anybody"
DICE, SHARED = "the dice", "what all share"


@dataclass
class Effects:
    """A name is an attribute of agents, "book" with one of the books' rows, `DICE` or `SHARED`."""

    used: set[tuple[str, str]] = field(default_factory=set)
    """Each name that is read or assigned, with the variable that holds its owner, or `ANYBODY`."""
    assigned: set[str] = field(default_factory=set)

    def use(self, name: str, owner: str = ANYBODY) -> None:
        self.used.add((name, owner))

    def assign(self, name: str, owner: str = ANYBODY) -> None:
        self.use(name, owner)
        self.assigned.add(name)

    def add(self, other: "Effects", owners: Mapping[str, str]) -> None:
        """Take on the other's. `owners` has our names for those of its variables that we know."""
        self.used |= {(name, owners.get(owner, ANYBODY)) for name, owner in other.used}
        self.assigned |= other.assigned

    def names(self) -> set[str]:
        return {name for name, _ in self.used}

    def keeps_to(self, agent: str) -> bool:
        """Whether all that is assigned is hers, and is used of nobody else.

        Agents who each do this in turn then come to the same end in any order.
        """
        return all(owner == agent for name, owner in self.used if name in self.assigned)
