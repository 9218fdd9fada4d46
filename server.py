"""The page, for `solara run server.py`. `ptm serve` opens the same one, and takes options."""

from ptm_abm.viz.page.app import Page, stay_offline

__all__ = ["Page"]

stay_offline()
