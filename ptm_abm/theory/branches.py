"""Joins the equilibria at successive audit probabilities into lines."""

from collections import Counter
from collections.abc import Iterable
from itertools import count

import pandas as pd

from ptm_abm.theory.results import Equilibrium


def branches(points: Iterable[tuple[float, list[Equilibrium], bool]]) -> pd.DataFrame:
    """Tabulate (audit_prob, equilibria, neutral), with a number for each line of one stability.

    Where every ρ is an equilibrium, the line is upright from 0 to 1.
    """
    rows, numbers = [], count()
    before: dict[tuple[float | str, bool, int], int] = {}
    for audit_prob, found, neutral in points:
        now, seen = {}, Counter[tuple[object, bool]]()
        for equilibrium in found:
            place = equilibrium.rho if equilibrium.rho in (0, 1) else "between"
            kind = ("upright" if neutral else place, equilibrium.stable)
            seen[kind] += not neutral
            key = (*kind, seen[kind])
            if key not in now:
                now[key] = before[key] if key in before and not neutral else next(numbers)
            rows.append((audit_prob, *equilibrium, now[key]))
        before = now
    table = pd.DataFrame(rows, columns=["audit_prob", *Equilibrium._fields, "branch"])
    return table.sort_values("branch", kind="stable", ignore_index=True)
