"""Finding: what one case does to one measure, in numbers and in words."""

from typing import Any

import numpy as np
import pandas as pd

from ptm_abm.core.accounts import Floats
from ptm_abm.experiments.studies import turning
from ptm_abm.experiments.studies.names import Name, parameter_name, sentence
from ptm_abm.experiments.studies.wording import figures, listed
from ptm_abm.experiments.sweep.measures import mean, spread

_ROUNDING = 1e-12  # relative; a difference below it is none
_VERBS = {1: "rise", -1: "fall"}


def units_of(values: Floats) -> Floats:
    """Return what the intervals go by: the worlds' means, or in one world its runs."""
    return values.mean(axis=1) if len(values) > 1 else values[0]


class Finding:
    """`before` and `after` have a row of runs for each world, or one if nothing is uncertain."""

    def __init__(self, name: Name, before: Floats, after: Floats, parted: Any = True) -> None:
        with np.errstate(invalid="ignore"):
            pairs = np.where(abs(after - before) < _ROUNDING * abs(before), 0, after - before)
            self.by_world = pairs.mean(axis=1)
        self.name, self.baseline, self.value = name, mean(before.ravel()), mean(after.ravel())
        self.units = units_of(pairs)
        self.difference, _, self.low, self.high = spread(self.units)
        self.known = not np.isnan(self.low)
        self.sign = int(self.low > 0) - int(self.high < 0)
        self.same = self.low == self.high == 0
        self.agreed = self.high - self.low <= _ROUNDING * abs(self.baseline)
        self.decided_by: str | None = None
        self.cuts: list[float] = []
        self.margins = self.signs = np.full(len(pairs), np.nan)
        """A world's sign is 0 if no pair differed, and NaN if its difference may be luck."""
        if len(pairs) > 1 and self.known:
            self.margins = np.where(pairs.any(axis=1), turning.margins(pairs, parted), 0)
            clear = (abs(self.by_world) > self.margins) | ~pairs.any(axis=1)
            self.signs = np.where(clear, np.sign(self.by_world), np.nan)

    def row(self) -> dict[str, float]:
        row = {k: getattr(self, k) for k in ("difference", "low", "high", "baseline", "value")}
        if len(self.signs) > 1:
            for key, sign in (("share_higher", 1), ("share_lower", -1)):
                row[key] = (self.signs == sign).mean() if self.known else np.nan
        return row

    @property
    def scale(self) -> int:
        return 1 if self.name.whole is None else 100

    def levels(self) -> list[str]:
        """Return both, with the digits that it takes to tell them apart."""
        for more in range(6):
            form = f"{{:.{1 + more}%}}" if self.scale > 1 else f"{{:#,.{3 + more}g}}"
            shown = [form.format(x + 0.0).rstrip(".") for x in (self.baseline, self.value)]
            if (shown[0] != shown[1] or not self.sign) and "e+" not in "".join(shown):
                break
        return shown

    def change(self, scale: float | None = None) -> list[str]:
        scale = scale or self.scale
        return figures(scale * self.difference, scale * self.low, scale * self.high, "+")

    def in_words(self, where: str = "") -> str:
        if not self.known:
            return sentence(f"{self.name.level} has no value in some runs{where}.")
        if self.same:
            return sentence(f"{self._verb('stay')} at {self.levels()[0]}{where}.")
        (before, after), (change, low, high) = self.levels(), self.change()
        verb = (
            self._verb(_VERBS[self.sign]) if self.sign else self._verb("show", "no clear change,")
        )
        whole = f" of {self.name.whole}" if self.name.whole else ""
        size = f"{change} points" if self.scale > 1 else change
        if low != high:
            size += f"; {low} to {high}"
        average = " on average" if len(self.signs) > 1 else ""
        return sentence(f"{verb} from {before} to {after}{whole}{average}{where} ({size}).")

    def across(self, worlds: pd.DataFrame) -> str:
        """Say how it differs between the worlds, and keep for the plot what decides that."""
        signs, s = self.signs, "" if self.name.plural else "s"
        counts = {
            f"rise{s} in": (signs == 1).sum(),
            f"fall{s} in": (signs == -1).sum(),
            f"show{s} no change in": (signs == 0).sum(),
        }
        parts = [f"{words} {_share(n, len(signs))}" for words, n in counts.items() if n]
        words = "In no world can a change be told from luck."
        if parts:
            parts[0] += " of the worlds"
            words = f"{'It' if s else 'They'} {listed(parts)}"
            if unclear := np.isnan(signs).sum():
                words += f"; in {_share(unclear, len(signs))} a change cannot be told from luck"
            words += "."
        sign, conditions = turning.turn(worlds, signs)
        name, chance = turning.leaning(worlds, self.by_world)
        if conditions:
            inside = np.all([each.holds for each in conditions], axis=0)
            where = listed(each.words for each in conditions)
            only = sentence(f"{self._verb(_VERBS[sign])} only where {where}")
            words += f" {only}: in {(signs == sign).sum()} of the {inside.sum()} such worlds."
            name = conditions[0].name
        elif {1, -1} <= set(signs):
            most = f"; {parameter_name(name)} matters most" if chance < 0.01 else ""
            words += f" No simple condition parts those worlds{most}."
        self.decided_by = name
        self.cuts = [each.cut for each in conditions if each.name == name and each.cut is not None]
        return words

    def _verb(self, verb: str, rest: str = "") -> str:
        return f"{self.name.words} {verb}{'' if self.name.plural else 's'} {rest}".strip()


def deciles_in_words(tenths: list[Finding]) -> str:
    moves: list[str] = []
    for sign, verb in _VERBS.items():
        if which := {k: f for k, f in enumerate(tenths, 1) if f.sign == sign}:
            where = f"{'deciles' if len(which) > 1 else 'decile'} {listed(map(str, which))}"
            if len(which) == len(tenths):
                where = "every income decile"
            elif not moves:
                where += " (1 is the poorest)"
            moves.append(f"{verb}s in {where}{_by_how_much(list(which.values()))}")
    start = "On average, net income" if len(tenths[0].signs) > 1 else "Net income"
    return f"{start} {', and '.join(moves) or 'shows no clear change in any income decile'}."


def _by_how_much(findings: list[Finding]) -> str:
    if not all(f.baseline for f in findings):
        return ""
    sizes = [100 * abs(f.difference / f.baseline) for f in findings]
    least, most = f"{min(sizes):.2g}%", f"{max(sizes):.2g}%"
    return f", by {least}" if least == most else f", by between {least} and {most}"


def _share(count: int, of: int) -> str:
    """Never round some to none, or most to all."""
    return f"{count / of:.{max(0, len(str(of - 1)) - 2) if 0 < count < of else 0}%}"
