"""The names by which a fingerprint knows our classes and functions, wherever their files lie."""

from typing import Any

# Stored results hold hashes of these. Add a line for each new public name, and never change one.
_MODULES = {
    "Filer": "filer",
    "InputError": "errors",
    "Page": "viz.page.widget",
    "Params": "params",
    "Run": "core.simulation",
    "TaxAgent": "agent",
    "TaxLaw": "law",
    "TaxModel": "model",
    "TaxOffice": "office",
    "parameter": "runtime.parameter",
    "run_sweep": "experiments.sweep.runner",
    "simulate": "core.simulation",
    "strictly_above": "ties",
    "BackAudit": "behaviours.back_audit",
    "BombCrater": "behaviours.bomb_crater",
    "Calculating": "behaviours.calculating",
    "ExpectedUtility": "behaviours.expected_utility",
    "Fermi": "behaviours.fermi",
    "Follower": "behaviours.follower",
    "Honest": "behaviours.honest",
    "Ising": "behaviours.ising",
    "Planner": "behaviours.planner",
    "Progressive": "behaviours.progressive",
    "PublicGood": "behaviours.public_good",
    "Saver": "behaviours.saver",
    "Targeted": "behaviours.targeted",
    "Traced": "behaviours.traced",
    "Truthful": "behaviours.truthful",
    "Budgeted": "offices.budgeted",
    "Learning": "offices.learning",
    "LongestUnaudited": "offices.longest_unaudited",
    "LowestDeclared": "offices.lowest_declared",
    "Neighbours": "offices.neighbours",
    "Offenders": "offices.offenders",
}


def released_module(thing: Any) -> str:
    """Return the module in which a class or function of ours was first released."""
    if thing.__name__ in _MODULES:
        return f"ptm_abm.{_MODULES[thing.__name__]}"
    return thing.__module__
