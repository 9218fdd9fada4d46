"""The solvers behind `ptm_abm.analytic`. Nothing here knows of Mesa or of the simulation."""
