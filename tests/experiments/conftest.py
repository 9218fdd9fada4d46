import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

from ptm_abm.experiments.sweep import outputs


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Work in an empty folder, and forget the modules that were imported from it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name, module in list(sys.modules.items()):
        own = getattr(module, "__dict__", {})
        if str(tmp_path) in f"{own.get('__file__')} {getattr(own.get('__path__'), '_path', '')}":
            del sys.modules[name]


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(outputs, "write_plot", lambda *_: None)


@pytest.fixture
def write():
    def write(name, text):
        Path(name).parent.mkdir(exist_ok=True, parents=True)
        Path(name).write_text(textwrap.dedent(text), encoding="utf-8")
        return Path(name)

    return write


@pytest.fixture
def until():
    def until(condition):
        deadline = time.monotonic() + 180
        while not (value := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.02)
        return value

    return until


@pytest.fixture
def start(tmp_path):
    """Start Python with some arguments, its output in `process.log`; end it after the test."""
    started = []

    def start(*arguments, **options):
        log = tmp_path / f"process-{len(started)}.log"
        with log.open("wb") as file:
            command = [sys.executable, *map(str, arguments)]
            process = subprocess.Popen(command, stdout=file, stderr=file, **options)
        process.log = log
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.wait()
