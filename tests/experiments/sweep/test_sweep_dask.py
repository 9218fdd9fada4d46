"""What goes to a Dask worker, which may have another system and another Python."""

import platform
import random
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from tornado.ioloop import PeriodicCallback

from ptm_abm import Filer, InputError, run_sweep
from ptm_abm.experiments.sweep import dask_pool

distributed = pytest.importorskip("distributed")
SPEC = {"steps": 2, "replicates": 3, "theory": False, "grid": {"audit_prob": [0.2, 0.4]}}


@pytest.fixture(scope="module")
def cluster():
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "threads_per_worker": 1}
    options |= {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        yield cluster


@pytest.fixture
def sent(cluster, monkeypatch):
    """Runs a sweep on a worker in this process; returns its runs and all bytes that were sent."""
    found, submit = [], distributed.Client.submit

    def spy(client, function, *arguments, **options):
        found.extend(argument for argument in arguments if isinstance(argument, bytes))
        return submit(client, function, *arguments, **options)

    monkeypatch.setattr(distributed.Client, "submit", spy)
    address = cluster.scheduler_address
    return lambda spec: (run_sweep(spec, scheduler=address, progress=False), found)


def test_the_global_generator_repeats_whatever_else_draws_from_it(cluster):
    class Whim(Filer):
        def declare(self):
            return self.income * random.random()

    spec = SPEC | {"agent_class": Whim, "fixed": {"n_agents": 2000, "engine": "python"}}
    noise = PeriodicCallback(random.random, 1)
    cluster.loop.add_callback(noise.start)
    with distributed.Client(cluster, set_as_default=False) as client:
        first, second = (run_sweep(spec, scheduler=client, progress=False) for _ in range(2))
        cluster.loop.add_callback(noise.stop)
        assert first.equals(second)
        assert client.submit(abs, -1).result() == 1
    with pytest.raises(InputError, match="Client that is closed"):
        run_sweep(spec, scheduler=client)


def test_filers_and_offices_run_there(sent):
    spec = SPEC | {"agent_class": "Follower", "office_class": "Learning", "fixed": {"n_agents": 20}}
    assert sent(spec)[0].equals(run_sweep(spec, workers=1, progress=False))


def test_data_are_sent_once_and_with_no_path_of_this_system(sent):
    graph = nx.barabasi_albert_graph(5000, 2, seed=1)
    np.savetxt("pay.csv", np.arange(1, 5001), header="income", comments="")
    spec = SPEC | {"fixed": {"network": graph, "income": "pay.csv"}}
    runs, parcels = sent(spec)
    assert runs.equals(run_sweep(spec, workers=1, progress=False))
    incomes = np.arange(1.0, 5001).tobytes()
    assert sum(incomes in parcel for parcel in parcels) == 1
    assert sorted(map(len, parcels))[5] < 5000  # the six runs themselves
    assert not any(type(Path()).__name__.encode() in parcel for parcel in parcels)


def test_a_worker_with_another_python_is_refused(monkeypatch):
    dask_pool._versions.cache_clear()
    with monkeypatch.context() as patch:
        patch.setattr(platform, "python_version", lambda: "3.99.1")
        theirs = dask_pool._versions()
    dask_pool._versions.cache_clear()
    assert re.search(
        r"has python 3\.\d+, not 3\.99$", dask_pool._do_if_alike(theirs, b"", []).message
    )


def test_the_manual_keeps_dask_on_this_machine():
    manual = (Path(__file__).parents[3] / "docs/experiments.md").read_text("utf-8")
    commands = re.findall(r"^dask .*", manual, re.M)
    assert len(commands) == 2
    assert all("--dashboard-address 127.0.0.1:" in command for command in commands)
