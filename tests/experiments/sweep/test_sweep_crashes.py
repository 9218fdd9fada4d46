"""Real processes, stopped in each way; the tables come out the same."""

import json
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

from ptm_abm import InputError, run_sweep
from ptm_abm.cli import main
from ptm_abm.experiments.sweep import local_pool, runner

psutil = pytest.importorskip("psutil")
pytestmark = [
    pytest.mark.usefixtures("no_plots"),
    pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits"),
]

MODULE = """
import os, pathlib, sys, time
from ptm_abm import TaxModel

class Gated(TaxModel):
    '''Waits in one run for as long as there is a file named "gate", and says who is waiting.'''
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        if self.params.audit_prob == 0.5 and os.path.exists("gate"):
            pathlib.Path(f"waiting-{os.getpid()}").touch()
            while os.path.exists("gate"):
                time.sleep(0.01)

class Frail(TaxModel):
    def __init__(self, end="well", **kwargs):
        super().__init__(**kwargs)
        if os.path.exists("ill") and end != "well":
            {"raise": lambda: 1 / 0, "exit": sys.exit, "die": lambda: os._exit(7)}[end]()
"""
SPEC = """
steps = 10
replicates = 1
model_class = "mine:Gated"
[fixed]
n_agents = 50
[grid]
audit_prob = { start = 0, stop = 1, num = 11 }
"""
TABLES = ("runs.csv", "summary.csv")


def tables(folder="out"):
    return [Path(folder, name).read_bytes() for name in TABLES]


def finished():
    return Path("out/journal.txt").read_bytes().count(b"\n")


def undisturbed(spec="spec.toml", out="plain"):
    """The tables from doing every run in this process."""
    plan = runner.Plan(runner.read_spec(spec))
    runner.Sweep(plan, None, progress=False).run(Path(out))
    return tables(out)


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def expected(write):
    write("mine.py", MODULE)
    write("spec.toml", SPEC)
    found = undisturbed()
    Path("gate").touch()
    return found


@pytest.fixture
def waiting(until):
    """Return the id of the worker at the gate, once there is one."""

    def waiting(sweep=None):
        def marks():
            assert sweep is None or sweep.poll() is None, sweep.log.read_text()
            return list(Path().glob("waiting-*"))

        return int(until(marks)[0].name.split("-")[1])

    return waiting


@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
@pytest.mark.long
def test_a_stopped_sweep_leaves_no_worker_and_goes_on(how, expected, start, until, waiting):
    command = ("-m", "ptm_abm.cli", "sweep", "spec.toml", "--out", "out", "--workers", "1")
    parent = start(
        *command,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    waiting(parent)
    until(lambda: finished() == 5)
    with pytest.raises(InputError, match="Another sweep is writing"):
        run_sweep("spec.toml", "out")
    children = psutil.Process(parent.pid).children(recursive=True)
    assert children
    os.killpg(parent.pid, getattr(signal, how))
    assert parent.wait() == (130 if how == "SIGINT" else -9)
    until(lambda: all(map(gone, children)))
    assert "Traceback" not in parent.log.read_text()
    assert json.loads(Path("out/manifest.json").read_text())["status"] == "unfinished"

    Path("gate").unlink()
    assert undisturbed(out="out") == expected
    assert finished() == 11


@pytest.mark.long
def test_workers_end_with_a_parent_that_alone_is_killed(expected, start, until, waiting):
    parent = start("-m", "ptm_abm.cli", "sweep", "spec.toml", "--out", "out", "--workers", "1")
    waiting(parent)
    children = psutil.Process(parent.pid).children(recursive=True)
    parent.kill()
    parent.wait()
    assert until(lambda: all(map(gone, children)))


def kill_and_open_gate(pid):
    os.kill(pid, signal.SIGKILL)
    Path("gate").unlink()


@pytest.mark.long
def test_two_workers_of_which_one_is_killed_give_the_same_bytes(expected, waiting):
    with ThreadPoolExecutor(1) as threads:
        killing = threads.submit(lambda: kill_and_open_gate(waiting()))
        run_sweep("spec.toml", "out", workers=2, progress=False)
        killing.result()
    assert tables() == expected


def test_runs_that_raise_exit_or_kill_their_worker_are_reported_and_tried_again(
    write, capsys, monkeypatch
):
    monkeypatch.setattr(local_pool, "_ATTEMPTS", 2)
    write("mine.py", MODULE)
    text = SPEC.replace("Gated", "Frail").split("audit_prob")[0]
    write("spec.toml", text + 'end = ["raise", "exit", "well", "die"]')
    write("ill", "")
    assert main(["sweep", "spec.toml", "--out", "out", "--workers", "1"]) == 1
    last = capsys.readouterr().err.splitlines()[-1]
    assert all(words in last for words in ("3 of 4 runs failed", "end=raise", "ZeroDivisionError"))
    assert list(pd.read_csv("out/runs.csv")["end"]) == ["well"]
    failures = pd.read_csv("out/failures.csv")
    assert list(failures["end"]) == ["raise", "exit", "die"]
    assert "exit status 7" in failures["error"][2]
    assert "mine.py" in failures["traceback"][0]

    Path("ill").unlink()
    assert undisturbed(out="out") == undisturbed()
    assert not Path("out/failures.csv").exists()


def test_a_full_disk_keeps_the_finished_runs(write, start):
    write("spec.toml", SPEC.replace('model_class = "mine:Gated"', "theory = false"))
    expected = undisturbed()
    script = """
    import resource, sys
    from ptm_abm.cli import main
    from ptm_abm import Params, simulate
    simulate(Params(), 1)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))
    sys.exit(main(["sweep", "spec.toml", "--out", "out", "--workers", "1"]))
    """
    process = start("-B", write("limited.py", script))
    assert process.wait() == 1
    assert "journal.txt cannot be written" in process.log.read_text()
    assert "finished runs are kept" in process.log.read_text()
    assert 0 < finished() < 11
    assert undisturbed(out="out") == expected
    assert finished() == 11


@pytest.mark.long
def test_dask_gives_the_same_bytes_though_a_worker_is_killed(expected, start, until, waiting):
    pytest.importorskip("distributed")
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    scheduler = start(
        "-m", "distributed.cli.dask_scheduler", *local, "--port", 0, "--scheduler-file", "dask.json"
    )
    until(lambda: Path("dask.json").exists() and Path("dask.json").read_text().endswith("}"))
    address = json.loads(Path("dask.json").read_text())["address"]
    options = (address, *local, "--no-nanny", "--nthreads", 1, "--local-directory", "scratch")
    # With -P they cannot import mine.py, as on another machine.
    workers = [start("-P", "-m", "distributed.cli.dask_worker", *options) for _ in range(2)]

    command = ("-m", "ptm_abm.cli", "sweep", "spec.toml", "--scheduler", address, "--out")
    sweep = start(*command, "out")
    pid = waiting(sweep)
    parent = psutil.Process(pid).ppid()  # a user's class runs in a process apart
    assert parent in [worker.pid for worker in workers]
    kill_and_open_gate(parent)
    assert sweep.wait() == 0, sweep.log.read_text()
    assert tables() == expected

    Path(f"waiting-{pid}").unlink()
    Path("gate").touch()
    sweep = start(*command, "lost")
    waiting(sweep)
    scheduler.kill()
    assert sweep.wait() == 1
    assert "finished runs are kept" in sweep.log.read_text()
    assert "Traceback" not in sweep.log.read_text()
