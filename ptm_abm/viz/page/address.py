"""Address: a run as text, for the browser's address bar.

It reads `seed=1&audit_prob=0.7&at=20&audit_prob=0.3&t=39.1&check=…`: the controls at the start,
those that were set `at` each later time, and the time reached. Anybody can write one, so each value
goes the way of a control's, and the work that it may ask for is limited.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlencode
from zlib import crc32

import numpy as np

from ptm_abm.errors import InputError, brief
from ptm_abm.model import TaxModel
from ptm_abm.params import POLICY_FIELDS, Params
from ptm_abm.runs.schedule import Change
from ptm_abm.viz.page import controls
from ptm_abm.viz.page.cast import PREFIX, Cast, is_of_cast
from ptm_abm.viz.page.presets import PRESETS, SPEEDS, YEAR_SPEEDS

MOST_LETTERS = 20_000
MOST_CITIZENS, MOST_PEERS = 100_000, 1_000_000
MOST_UPDATES, MOST_RETURNS = 10**9, 5 * 10**7
_FEWEST_CITIZENS = 1000  # a step with fewer is no quicker
_APART = ("t", "case", "speed", "check")


class Address(NamedTuple):
    params: Params
    cast: Cast
    """Both as they were at the start."""
    changes: list[Change]
    t: float
    case: str | None = None
    check: str = ""
    """See `check_of`; it may be left out."""
    speed: float | None = None
    """The browser adds it."""

    def text(self) -> str:
        pairs = [*controls.unusual(self.params).items(), *self.cast.values.items()]
        for t, values in self.changes:
            pairs += [("at", t), *(self.cast.setting_of(*each) for each in values.items())]
        pairs += [("t", self.t), ("case", self.case), ("check", self.check)]
        return urlencode([(k, controls.as_text(v)) for k, v in pairs if v is not None], safe=":,")

    @classmethod
    def read(cls, text: str, start: Params, cast: Cast) -> "Address":
        """Check all of the text, on a page that has this data and cast. It makes no model."""
        _check_length(text)
        apart: dict[str, str] = {}
        moments: list[tuple[float, dict[str, str]]] = [(0, {})]
        for name, value in parse_qsl(text, keep_blank_values=True):
            if "." in name and not is_of_cast(name):  # only a class's setting has an owner
                name = PREFIX + name
            if name == "at":
                moments.append((_time(name, value, moments[-1][0]), {}))
            elif name in (group := apart if name in _APART else moments[-1][1]):
                raise InputError(f"It gives {brief(name)} twice.")
            else:
                group[name] = value.strip()
        (_, first), *later = moments
        params = controls.params_for({k: v for k, v in first.items() if not is_of_cast(k)}, start)
        cast = cast.showing({k: v for k, v in first.items() if is_of_cast(k)})
        t = _time("t", apart["t"], moments[-1][0]) if "t" in apart else moments[-1][0]
        if (case := apart.get("case")) not in (None, *PRESETS):
            raise InputError(f"case={brief(case)} is not one of {', '.join(PRESETS)}.")
        for when in (t, *(when for when, _ in later)):
            if cast.office and when % 1:
                raise InputError(f"A tax year is whole, so it has no time {when:g}.")
        speeds = {controls.as_text(k): k for k in (YEAR_SPEEDS if cast.office else SPEEDS)}
        if (speed := apart.get("speed", "")) not in ("", *speeds):
            raise InputError(f"speed={brief(speed)} is not one of {', '.join(speeds)}.")
        changes = _changes(later, params, cast)
        address = cls(params, cast, changes, t, case, apart.get("check", ""), speeds.get(speed))
        address._check_work(start)
        return address

    def why_refused(self, text: str, start: Params) -> str:
        """Return why its own text would not open, or "" if it would."""
        try:
            _check_length(text)
            self._check_work(start)
        except InputError as error:
            return str(error)
        return ""

    def _check_work(self, start: Params) -> None:
        """The size that the page was started with is never too large."""
        n, work = self.params.n_agents, MOST_RETURNS if self.cast.office else MOST_UPDATES
        for what, asked, most in (
            ("{:,} citizens", n, max(MOST_CITIZENS, start.n_agents)),
            ("{:,} peers in all", _peers(self.params), max(MOST_PEERS, _peers(start))),
            (f"t = {{:,}} with {n:,} citizens", self.t, work // max(n, _FEWEST_CITIZENS)),
        ):
            if asked > most:
                raise InputError(f"An address goes up to {what.format(most)}, not {asked:,.12g}.")


def check_of(model: TaxModel, network: int, revenue: float | None) -> str:
    """Return a digest of the run as it stands, which shows if an address has led to another."""
    state = model.evades.tobytes() + model.incomes.astype(np.float32).tobytes()
    figures = f"{model.updates} {revenue or 0:.6g} {model.p_a:.6g}"
    return f"{crc32(state + figures.encode(), network):08x}"


def _changes(
    later: Iterable[tuple[float, dict[str, str]]], params: Params, cast: Cast
) -> list[Change]:
    changes: list[Change] = []
    for t, texts in later:
        for name, text in texts.items():
            values: dict[str, Any]
            if name in POLICY_FIELDS:
                values = controls.changes_for(name, text, params, params)
                params.replace(**values)
            elif cast.is_policy(name):
                values = cast.keywords_for(name, text)
                cast = cast.changed(name, text)
            else:
                raise InputError(f"{brief(name)} cannot be changed in mid-run.")
            changes.append((t, values))
    return changes


def _check_length(text: str) -> None:
    if len(text) > MOST_LETTERS:
        raise InputError(f"An address goes up to {MOST_LETTERS:,} characters, not {len(text):,}.")


def _time(name: str, text: str, earliest: float) -> float:
    try:
        t = float(text)
    except ValueError:
        t = math.nan
    if not earliest <= t < math.inf:
        raise InputError(f"{name}={brief(text)} must be a time from {earliest:g} on.")
    return t


def _peers(params: Params) -> int:
    each = sum(getattr(params, k) for k in ("n_peers", "mean_degree") if params.applies(k))
    return round(params.n_agents * each)
