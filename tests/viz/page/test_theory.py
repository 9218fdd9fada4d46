"""The theory on the page, and the processes that work it out."""

import os
import subprocess
import sys
import time
from contextlib import closing

import networkx as nx
import numpy as np
import pytest
from viz.page.driver import wait_for

from ptm_abm import TaxModel, analytic
from ptm_abm.viz.page import worker
from ptm_abm.viz.page.theory import Theory, _told, horizon
from ptm_abm.viz.page.worker import Job, Worker


@pytest.fixture(scope="module")
def theory():
    """One follows each test's model in turn, as on the page, so its processes start once."""
    with closing(Theory()) as theory:
        yield theory


def settled(theory, model):
    return wait_for(lambda: not (report := theory.report(model))["busy"] and report)


@pytest.mark.long
def test_the_theory_is_never_that_of_another_policy_or_run(theory):
    model = TaxModel(n_agents=100)
    report = settled(theory, model)
    assert report["thresholds"]["payers_extinct"] == pytest.approx(2 - np.sqrt(3))
    points = [p for line in report["curves"][0]["result"] if line["stable"] for p in line["points"]]
    assert [0.5, 0.4] in points

    model.step()
    model.set_policy(fine_rate=0.25)
    report = theory.report(model)
    if not report["path"]["done"]:
        assert report["path"]["result"][:, 0].max() == 1
    if report["thresholds"]:
        assert report["thresholds"]["payers_extinct"] == pytest.approx(np.sqrt(2) - 1)
    path = settled(theory, model)["path"]["result"]
    expected = analytic.trajectory(model.initial_params, path[:, 0], changes=model.policy_changes)
    np.testing.assert_allclose(path, expected)

    other = TaxModel(n_agents=100, initial_evaders=0.1)
    assert theory.report(other)["path"]["result"][:1, 1].tolist() in ([], [pytest.approx(0.1)])
    unequal = TaxModel(n_agents=100, network="barabasi_albert", income="lognormal")
    assert theory.report(unequal)["path"]["name"] == "MMCA theory"


@pytest.mark.long
def test_the_theory_stays_with_a_run_in_which_evasion_has_ended(theory):
    model = TaxModel(n_agents=100, audit_prob=0.8, seed=1)
    while model.rho:
        model.step()
    model.set_policy(audit_prob=0.3)
    t, rho, _ = settled(theory, model)["path"]["result"].T
    assert rho[t < model.absorbed_at].min() > 0 == rho[t > model.absorbed_at].max()


@pytest.mark.long
def test_the_theory_stays_with_a_network_whose_pieces_each_agree(theory):
    model = TaxModel(network=nx.caveman_graph(20, 3), seed=1)
    for _ in range(200):
        model.step()
    theory.report(model)
    model.set_policy(audit_prob=0.1)
    assert 0 < settled(theory, model)["path"]["result"][-1, 1] == model.rho < 1


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Off by 0.002. Use fewer peers, or simulate.", "Off by 0.002."),
        ("Not settled by t = 1,000; ask for earlier times.", "Not settled by t = 1,000."),
        ("Its process ended early.", "Its process ended early."),
    ],
)
def test_a_message_of_the_theory_asks_for_nothing_that_the_page_cannot_do(message, shown):
    assert _told(Job(abs, (), error=message), "")["error"] == shown


def test_an_endless_job_gives_way_and_a_failure_is_told(request, monkeypatch):
    monkeypatch.setattr(worker, "_GRACE_SECONDS", 0)
    helper = Worker()
    request.addfinalizer(helper.close)
    helper.want(Job(time.sleep, (10**6,)))
    wait_for(lambda: helper._running)
    helper.want(Job(int, ("x",)), Job(abs, (-3,)), Job(os._exit, (1,)))
    wait_for(lambda: not helper.busy())
    assert [(job.result, job.error[:15]) for job in helper.jobs] == [
        (None, "invalid literal"),
        (3, ""),
        (None, "Its process end"),
    ]
    helper.want(Job(abs, (-3,)))
    assert helper.jobs[0].done


def test_the_time_axis_always_has_room():
    assert [horizon(t) for t in (0, 9.9, 10, 49, 50, 999, 1000)] == [
        10,
        10,
        20,
        50,
        100,
        1000,
        2000,
    ]


def test_python_ends_without_waiting_for_a_job():
    script = """if True:
        import time
        from ptm_abm.viz.page.worker import Job, Worker
        (helper := Worker()).want(Job(time.sleep, (10**6,)))
        while not helper._running:
            time.sleep(0.05)
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, b"")
