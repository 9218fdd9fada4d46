"""Profiles: the event studies that a calibration takes from each of its runs."""

from typing import Any

from ptm_abm.panel.events import Events
from ptm_abm.panel.recording import Panel

_NOT_RANDOM = (
    'The audits behind the profile of {} are not all labelled "random", so it shows whom the '
    'office chose too. If your data are of random audits, add label = "random" to it.'
)


def profile_column(column: str, lag: int) -> str:
    return f"{column}_since_audit_{lag}"


class Profiles(Panel):
    """The panel of the window's years, with just the columns that the profiles need."""

    def __init__(self, profiles: dict[str, Any], burn_in: int, steps: int) -> None:
        self._profiles = profiles
        wanted = ("year", "node", "audited", "label", *profiles)
        super().__init__(burn_in, steps, wanted)
        self.notes: list[str] = []

    def results(self) -> dict[str, float]:
        """Return each `share`, which has no value if the run has no audits to go by."""
        table, shares = self.table(), {}
        if table.empty:  # the model stopped before the window
            return {}
        for column, given in self._profiles.items():
            lags, label = given["since_audit"], given.get("label")
            events = Events(table, column, label, 0, max(lags))
            for lag, share in zip(lags, events.effects(lags)["share"], strict=True):
                shares[profile_column(column, lag)] = share
            if label is None and not events.are_random:
                self.notes.append(_NOT_RANDOM.format(column))
        return shares
