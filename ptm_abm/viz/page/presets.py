"""The speeds to choose from, and the cases: the paper's, and the tax year's."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.model import TaxModel
from ptm_abm.office import TaxOffice
from ptm_abm.offices import Neighbours
from ptm_abm.runs.schedule import Change

SPEEDS = (0, 0.01, 0.1, 1, 5, 25)
"""Time units a frame; 0 stands for one single update."""
YEAR_SPEEDS = (0.03, 0.1, 0.3, 1, 5, 25)
"""Years a frame. A year is whole, so below 1 the browser waits between them."""
FIRST_SPEED = 0.1


class Preset(NamedTuple):
    values: dict[str, Any]
    """What differs from the defaults of `Params`."""
    speed: float
    hint: str
    holds: Callable[[TaxModel], bool] = lambda model: True
    """Whether the run so far bears the hint out. Its start or its luck may not."""
    cast: dict[str, str] | None = None
    """The controls for filers and their office, if it is a case of the tax year."""
    to_try: tuple[str, ...] = ("initial_evaders",)
    """The controls that can be set, as the seed can, without leaving the case."""
    changes: tuple[Change, ...] = ()
    """Those that it makes by itself as it plays."""


def _both_last(model: TaxModel) -> bool:
    return 0 < model.rho < 1


def _evasion_follows_the_office(model: TaxModel) -> bool:
    if model.policy_changes:  # the hint speaks of one office from the start
        return True
    office = assembly_of(model).setup.office_class
    if office is Neighbours:
        return max(model.datacollector.model_vars["rho"]) < 0.25
    return office is not TaxOffice or model.rho > 0


PRESETS = {
    "Coexistence": Preset(
        {"initial_evaders": 0.9},
        0.1,
        "With audits between the two thresholds, both strategies last. "
        "Move the audit probability while it plays, and watch the evaders follow the curve.",
        _both_last,
    ),
    "Eradication": Preset(
        {"audit_prob": 0.8},
        0.1,
        "With audits above the upper threshold, evasion dies out. "
        "Once the last evader is gone there is nobody to imitate, and it never returns.",
        lambda model: model.rho < 1,
    ),
    "Bistability": Preset(
        {
            "n_peers": 1,
            "fine_rate": 0.2,
            "audit_prob": 0.43,
            "audit_feedback": 1,
            "initial_evaders": 0.3,
        },
        1,
        "Revenue pays for audits, so the start decides the end. From few evaders, all come to "
        "pay; set the evaders at the start to 0.8, and all come to evade.",
    ),
    "Unequal incomes": Preset(
        {"income": "power_law", "audit_prob": 0.7},
        1,
        "Citizens imitate the rich, who seldom switch themselves. Strategy comes to depend on "
        "income, and the run drifts slowly away from the paper's mean field.",
        _both_last,
    ),
    "Scale-free network": Preset(
        {"network": "barabasi_albert", "n_agents": 1000, "initial_evaders": 0.9},
        0.1,
        "Citizens compare themselves with their neighbours only. "
        "A few hubs have many neighbours, and most have two or three.",
    ),
    "Whom to audit": Preset(
        {
            "network": "watts_strogatz",
            "n_agents": 1000,
            "initial_evaders": 0.02,
            "audit_prob": 0.3,
        },
        0.1,
        "Evasion spreads from neighbour to neighbour. The office Neighbours follows up on those it "
        "caught, and so ends it while it is rare. Then keep this run, set the office to At random "
        "and Reset: with as many audits, most come to evade.",
        _evasion_follows_the_office,
        {"behaviour": "Filer", "office": "Neighbours"},
        ("office",),
    ),
    "Letters or audits": Preset(
        {"n_agents": 1000, "income": "lognormal", "audit_prob": 0.1},
        0.1,
        "Press Play. After 7 years a fifth of the same funds goes to letters, and cash rises. "
        "After 14 there are only letters, which cost less, and it falls below what audits alone "
        "brought. These citizens are made up: the answer turns on their Notice alarm.",
        cast={
            "behaviour": "Planner",
            "office": "Budgeted",
            "own:funds": "0.04",
            "own:cost_of_audit": "0.4",
            "own:cost_of_letter": "0.01",
            "own:honesty": "0.4",
            "own:honesty_spread": "0.3",
            "own:fading": "0.4",
            "law.brackets": "0.5: 0.2, 2: 0.4",
            "law.penalty": "0.75",
            "law.third_party": "0.3",
        },
        to_try=(),
        changes=((7, {"letter_share": 0.2}), (14, {"letter_share": 1.0})),
    ),
}
