"""Follow each citizen through the tax years, as an office's own records would.

`record` runs a model and returns its panel, `write` saves that for Stata, R or pandas, and
`event_study` tells from it what an audit does in the years after.
"""

from ptm_abm.panel.events import EventStudy, event_study
from ptm_abm.panel.formats import write
from ptm_abm.panel.recording import record

__all__ = ["EventStudy", "event_study", "record", "write"]
