import os
import subprocess
import sys

import pytest

THEORY = """
from ptm_abm import Params, analytic
for income in ("equal", "lognormal"):
    params = Params(n_agents=30, network="barabasi_albert", income=income, seed=1)
    print(analytic.trajectory(params, [1])["rho"][0])
"""


@pytest.mark.long
def test_the_theory_compiles_again_if_its_cache_is_cut_off(tmp_path):
    def solve():
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", THEORY], env=env)

    first, files = solve(), list(tmp_path.rglob("*.nbi"))
    assert len(files) >= 2
    for file in files:
        file.write_bytes(file.read_bytes()[:20])
    assert solve() == first
