"""Worker: does slow jobs in another process, since in a thread they would hold up the frames."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

_IDLE_SECONDS = 30
_GRACE_SECONDS = 1.5  # about what a new process costs, so an unwanted job may take that to finish
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass
class Job:
    """A call to make. Once it is `done`, it has a `result`, or else an `error` in words."""

    function: Callable[..., Any]
    args: tuple[Any, ...]
    done: bool = field(default=False, compare=False)
    result: Any = field(default=None, compare=False)
    error: str = field(default="", compare=False)


class Worker:
    """Does the jobs that are wanted, in order. Its process lives only while there is work."""

    def __init__(self) -> None:
        self.jobs: list[Job] = []
        self._news = threading.Condition()
        self._serving = False
        self._process: subprocess.Popen[bytes] | None = None
        self._running: tuple[Job, float] | None = None

    def want(self, *jobs: Job) -> None:
        """Make these the jobs. One that is equal to a present job keeps that job's progress."""
        with self._news:
            self.jobs = [next((old for old in self.jobs if old == job), job) for job in jobs]
            self._news.notify()
            if self._next() and not self._serving:
                self._serving = True
                threading.Thread(target=self._serve, daemon=True).start()

    def busy(self) -> bool:
        """Whether a job is still to come. Asking also ends a long job that is wanted no more."""
        with self._news:
            if self._running and self._process:
                job, since = self._running
                if not self._wanted(job) and time.monotonic() - since > _GRACE_SECONDS:
                    self._process.kill()
                    self._process = None
            return self._next() is not None

    def close(self) -> None:
        with self._news:
            self.want()
            if self._process:
                self._process.kill()
                self._process = None
            self._news.notify()

    def _wanted(self, job: Job) -> bool:
        return any(job is other for other in self.jobs)

    def _next(self) -> Job | None:
        return next((job for job in self.jobs if not job.done), None)

    def _serve(self) -> None:
        while True:
            with self._news:
                if (job := self._next()) is None:
                    self._serving = False
                    return
                try:
                    self._process = process = _start()
                except OSError as error:
                    job.error, job.done = f"Its process did not start: {error}", True
                    continue
            with suppress(OSError), process:  # closing the pipe to a killed process can fail
                self._feed(process)
                process.kill()

    def _feed(self, process: "subprocess.Popen[bytes]") -> None:
        """Give the process one job after another, until it is idle or gone."""
        assert process.stdin and process.stdout
        ready = process.stdout.read(1)
        while True:
            with self._news:
                self._news.wait_for(lambda: self._next() or not self._process, _IDLE_SECONDS)
                if not self._process or (job := self._next()) is None:
                    return
                self._running = job, time.monotonic()
            try:
                request = pickle.dumps(pickle.dumps((job.function, job.args)))
                process.stdin.write(request)
                process.stdin.flush()
                job.result, job.error = pickle.load(process.stdout)
            except Exception as error:  # the process is gone, or the job cannot be pickled
                job.error, ready = _in_words(error), b""
            with self._news:
                job.done, self._running = True, None
            if not ready:
                return


def _start() -> "subprocess.Popen[bytes]":
    # Not multiprocessing, whose children would run the user's script or notebook again.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
    )


def _in_words(error: Exception) -> str:
    if isinstance(error, EOFError | BrokenPipeError):
        return "Its process ended early."
    return str(error) or type(error).__name__


def _answer() -> None:
    """Be the worker's process: answer jobs until the pipe closes."""
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    answers, sys.stdout = sys.stdout.buffer, sys.stderr

    def listen() -> None:
        with suppress(EOFError):
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        os._exit(0)  # the server is gone, so not even the present job is wanted

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's to handle
    if hasattr(os, "nice"):
        os.nice(5)
    import ptm_abm.analytic  # noqa: F401 - so that no job is timed with the slow imports

    threading.Thread(target=listen, daemon=True).start()
    answers.write(b"!")
    while True:
        answers.flush()
        try:
            function, args = pickle.loads(requests.get())
            answer = function(*args), ""
        except Exception as error:  # shown on the page, in place of the result
            answer = None, _in_words(error)
        pickle.dump(answer, answers)


if __name__ == "__main__":
    with suppress(BrokenPipeError):
        _answer()
    os._exit(0)
