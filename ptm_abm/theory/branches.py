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
            if not neutral:
                seen[kind] += 1
            key = (*kind, seen[kind])
            if key not in now:
                now[key] = before[key] if key in before and not neutral else next(numbers)
            rows.append((audit_prob, *equilibrium, now[key]))
        before = now
    table = pd.DataFrame(rows, columns=["audit_prob", *Equilibrium._fields, "branch"])
    return table.sort_values("branch", kind="stable", ignore_index=True)


def meet_at(table: pd.DataFrame, audit_prob: float, rho: float, p_a: float) -> pd.DataFrame:
    """Carry the branches that stop either side of a threshold on to the end where they meet."""
    grid = table["audit_prob"]
    below, above = grid[grid < audit_prob].max(), grid[grid > audit_prob].min()
    rows = []
    for branch, line in table.groupby("branch"):
        first, last = line.iloc[0], line.iloc[-1]
        for tip, beside in ((first, above), (last, below)):
            if tip["audit_prob"] == beside and abs(tip["rho"] - rho) < 0.5:
                rows.append((audit_prob, rho, p_a, tip["stable"], branch))
    joined = pd.DataFrame([*table.itertuples(index=False), *rows], columns=table.columns)
    return joined.sort_values(["branch", "audit_prob"], kind="stable", ignore_index=True)
