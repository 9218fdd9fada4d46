"""The phrases and the warnings that the studies share."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ptm_abm.experiments.studies.names import Words

_UNSETTLED = 0.1  # the share of steady runs that may look unsettled by chance
_SLIGHT = 0.001
_FEW = 10


def figures(value: float, low: float, high: float, sign: str = "") -> list[str]:
    """Return the three numbers with the digits that their interval warrants."""
    if not 1e-12 * abs(value) < high - low < math.inf:
        return [f"{x + 0.0:{sign}.6g}" for x in (value, low, high)]
    if all(isinstance(x, int) for x in (value, low, high)):
        return [f"{x:{sign}}" for x in (value, low, high)]
    decimals = max(0, 1 - math.floor(math.log10((high - low) / 2)))
    return [f"{x:{sign}z.{decimals}f}" for x in (value, low, high)]


def interval(value: float, low: float, high: float, sign: str = "") -> str:
    shown, start, end = figures(value, low, high, sign)
    return shown if start == end else f"{shown} ({start} to {end})"


def listed(items: Iterable[str], word: str = "and") -> str:
    *first, last = items
    return f"{', '.join(first)} {word} {last}" if first else last


def unsettled(runs: pd.DataFrame, which: str = "behind these figures") -> list[str]:
    """Warn if the runs behind an answer had not settled."""
    count, drift = int((~runs["settled"]).sum()), runs["rho_drift"].astype(float)
    advice = "so the answer holds for this horizon only; try more steps."
    if count > _UNSETTLED * len(runs):
        return [f"{count:,} of the {len(runs):,} runs {which} had not settled, {advice}"]
    # Together they can show a drift that is smaller than the noise of any one.
    if len(runs) >= _FEW and abs(drift.mean()) > max(_SLIGHT, 4 * drift.sem()):
        return [
            f"The runs {which} had not settled: the share of evaders moved by "
            f"{drift.mean():+.2g} across the window, {advice}"
        ]
    return []


def lottery(runs: pd.DataFrame, where: str) -> list[str]:
    """Warn if runs with the same values ended in different ways, since a mean then hides much."""
    rho, absorbed = runs["rho_final"], runs["absorbed_at"].notna()
    ends = {
        "with no evader": (absorbed & (rho == 0)).sum(),
        "with no payer": (absorbed & (rho == 1)).sum(),
        "with both": (~absorbed).sum(),
    }
    ends = {words: count for words, count in ends.items() if count}
    if len(ends) < 2:
        return []
    warning = (
        f"Chance decides how the runs {where} end: "
        f"{listed(f'{count} {words}' for words, count in ends.items())}. "
        "Their mean need not be like any of them."
    )
    if min(ends.values()) < _FEW:
        warning += " With so few of one kind the interval may be too narrow; add replicates."
    return [warning]


def missed(count: int, unit: str = "runs") -> str:
    """Say how often an outcome can come, and still be in none of so many runs 1 time in 20."""
    share = 1 - 0.05 ** (1 / count)
    return f"an outcome that comes in up to {100 * share:.2g}% of {unit} could have been missed"


def agree(values: pd.Series) -> bool:
    return bool(np.ptp(values.to_numpy(float)) <= 1e-12 * values.abs().max())


def is_set(runs: pd.DataFrame, measure: str) -> bool:
    """Whether the measure only repeats a parameter, as the audit rate does to the nearest head."""
    audits = measure in ("p_a", "audit_rate")
    name = "audit_prob" if audits else measure.removeprefix("mean_")
    if name not in runs or f"{measure}_final" not in runs:
        return False
    given = pd.to_numeric(runs[name], errors="coerce")
    slack = 1e-9 * given.abs()
    if audits:
        slack += 0.5 / runs["n_agents"]
    return bool(((runs[f"{measure}_final"] - given).abs() <= slack).all())


def doubts(
    runs: pd.DataFrame, measures: Iterable[str], words: Words, settling: bool = True
) -> list[str]:
    """Return the warnings about the fresh runs at an answer's values."""
    same = [m for m in measures if agree(runs[f"{m}_mean"]) and not is_set(runs, m)]
    warnings = unsettled(runs) if settling else []
    warnings += lottery(runs, "at these values")
    if same and not (runs["absorbed_at"] == 0).all():
        warnings.append(
            f"All {len(runs)} fresh runs agree on {listed(words(m).level for m in same)}. "
            f"That is no certainty: {missed(len(runs))}."
        )
    return warnings


def moment(step: int, runs: pd.DataFrame) -> str:
    """Return it as a time, unless the model's steps may not be time units."""
    return f"t = {step}" if (runs["t_final"] == runs["steps"]).all() else f"step {step}"
