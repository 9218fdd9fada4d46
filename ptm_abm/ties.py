"""What "does better" means, once, for the simulation and the theory alike."""

from typing import Any

TIE_TOLERANCE = 1e-9


def strictly_above(theirs: Any, mine: Any) -> Any:
    """Whether `theirs` beats `mine` by more than rounding could explain; numbers or arrays.

    Round policy numbers tie exactly (T = 0.15 and P = 0.2 with 3 of 4 rivals audited), and a tie
    must keep the strategy whichever way the last binary digit falls.
    """
    return theirs > mine + TIE_TOLERANCE * abs(mine)
