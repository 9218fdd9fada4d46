"""Ready subclasses of TaxAgent and of Filer, one idea a file. Copy one to start your own.

They mix by shares, and combine by inheritance where they override different methods.
"""

from ptm_abm.behaviours.back_audit import BackAudit
from ptm_abm.behaviours.bomb_crater import BombCrater
from ptm_abm.behaviours.calculating import Calculating
from ptm_abm.behaviours.expected_utility import ExpectedUtility
from ptm_abm.behaviours.fermi import Fermi
from ptm_abm.behaviours.follower import Follower
from ptm_abm.behaviours.honest import Honest
from ptm_abm.behaviours.ising import Ising
from ptm_abm.behaviours.planner import Planner
from ptm_abm.behaviours.progressive import Progressive
from ptm_abm.behaviours.public_good import PublicGood
from ptm_abm.behaviours.saver import Saver
from ptm_abm.behaviours.targeted import Targeted
from ptm_abm.behaviours.traced import Traced
from ptm_abm.behaviours.truthful import Truthful

__all__ = [
    "BackAudit",
    "BombCrater",
    "Calculating",
    "ExpectedUtility",
    "Fermi",
    "Follower",
    "Honest",
    "Ising",
    "Planner",
    "Progressive",
    "PublicGood",
    "Saver",
    "Targeted",
    "Traced",
    "Truthful",
]
