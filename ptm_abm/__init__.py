"""The Proportional Taxation Model: an agent-based model of tax evasion (arXiv:2010.11589)."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ptm_abm import analytic as analytic
    from ptm_abm import behaviours as behaviours
    from ptm_abm import offices as offices
    from ptm_abm import panel as panel
    from ptm_abm import study as study
    from ptm_abm.agent import TaxAgent as TaxAgent
    from ptm_abm.core.simulation import Run as Run
    from ptm_abm.core.simulation import simulate as simulate
    from ptm_abm.errors import InputError as InputError
    from ptm_abm.experiments.sweep.runner import run_sweep as run_sweep
    from ptm_abm.filer import Filer as Filer
    from ptm_abm.law import TaxLaw as TaxLaw
    from ptm_abm.model import TaxModel as TaxModel
    from ptm_abm.office import TaxOffice as TaxOffice
    from ptm_abm.params import Params as Params
    from ptm_abm.runtime.parameter import parameter as parameter
    from ptm_abm.ties import strictly_above as strictly_above
    from ptm_abm.viz.page.widget import Page as Page

__version__ = "0.4.0"

# Each name is imported on first use, so that `ptm --help` does not wait for Mesa and Numba.
_HOMES = {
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
}
_MODULES = ("analytic", "behaviours", "offices", "panel", "study")
__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"ptm_abm.{name}")
    if name in _HOMES:
        return getattr(import_module(f"ptm_abm.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'ptm_abm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
