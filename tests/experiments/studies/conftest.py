from contextlib import nullcontext

import pytest

from ptm_abm import study
from ptm_abm.experiments.studies import conduct
from ptm_abm.experiments.sweep import runner


@pytest.fixture
def ask():
    """Conducts a small study in this process, unless it has classes of its own."""

    def ask(kind, n=200, out=None, workers=1, fixed=None, **spec):
        spec = {"steps": 20, "fixed": {"n_agents": n} | (fixed or {})} | spec
        return getattr(study, kind)(spec, out, workers=workers, progress=False)

    return ask


@pytest.fixture
def in_this_process(monkeypatch):
    """Spares a study or a sweep with classes the start of a worker."""
    for module in (conduct, runner):
        monkeypatch.setattr(module, "open_pool", lambda *_: nullcontext())
