"""A sweep with nothing but Mesa's batch_run and pandas: python batch/plain_mesa.py"""

import mesa
import pandas as pd

from ptm_abm import TaxModel

if __name__ == "__main__":  # Mesa's worker processes import this file
    rows = mesa.batch_run(
        TaxModel,
        {"n_agents": 2000, "audit_prob": [0.2, 0.35, 0.5, 0.65, 0.8], "seed": range(5)},
        max_steps=200,
        data_collection_period=1,
        number_processes=2,
    )
    steps = pd.DataFrame(rows)
    steps.to_csv("plain_mesa.csv", index=False)
    runs = steps[steps["t"] > 100].groupby(["audit_prob", "seed"])["rho"].mean()
    print(runs.groupby("audit_prob").agg(["mean", "std"]))
