import gc
import os
import random
import signal
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, Phase, settings

from ptm_abm import params

os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads spin while other tests run

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.explicit, Phase.generate],  # shrinking a failure can take five minutes
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it as ignored

fresh_seeds = random.Random(0)
params.secrets = SimpleNamespace(randbelow=fresh_seeds.randrange)


def pytest_collection_finish():
    """Else each full collection of garbage goes through all the libraries."""
    gc.freeze()


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup():
    """A model that is given no seed gets the same one whenever its test is run."""
    fresh_seeds.seed(0)
