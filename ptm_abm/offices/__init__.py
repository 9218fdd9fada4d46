"""Ready subclasses of TaxOffice, one idea a file. Copy one to start your own."""

from ptm_abm.offices.budgeted import Budgeted
from ptm_abm.offices.learning import Learning
from ptm_abm.offices.longest_unaudited import LongestUnaudited
from ptm_abm.offices.lowest_declared import LowestDeclared
from ptm_abm.offices.neighbours import Neighbours
from ptm_abm.offices.offenders import Offenders

__all__ = ["Budgeted", "Learning", "LongestUnaudited", "LowestDeclared", "Neighbours", "Offenders"]
