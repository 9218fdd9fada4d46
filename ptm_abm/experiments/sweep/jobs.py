"""Jobs, and the one way in which they are handed out, whoever does them."""

import itertools
import pickle
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import nullcontext
from typing import Any, NamedTuple, Protocol, TypeVar

from ptm_abm.runs.parcels import pack, unpack
from ptm_abm.runs.user_code import UserCode

Label = TypeVar("Label")
Scheduler = Any
"""A Dask `Client`, a scheduler's address, or None. Dask need not be installed to name it."""


class Job(NamedTuple):
    function: Callable[..., dict[str, Any]]
    arguments: tuple[Any, ...]
    code: UserCode | None = None
    """The user's classes that the arguments hold."""
    seed: int = 0
    """For the global random generators, in case those classes use them."""


class Failure(NamedTuple):
    message: str
    details: str = ""


Outcome = dict[str, Any] | Failure


class Pool(Protocol):
    """Workers somewhere else."""

    def submit(self, parcel: bytes, bulk: list[bytes]) -> "Future[Outcome]":
        """Have `do_parcel` called."""

    def capacity(self) -> int:
        """The number of jobs that can run at once."""

    def outcome(self, future: "Future[Outcome]") -> Outcome: ...

    def close(self) -> None: ...


def do_all(jobs: Iterable[tuple[Label, Job]], pool: Pool | None) -> Iterator[tuple[Label, Outcome]]:
    """Yield each job's outcome as it ends. With no pool, they are done in this process."""
    if pool is None:
        for label, job in jobs:
            try:
                outcome: Outcome = job.function(*job.arguments)
            except Exception as error:
                outcome = _failure(error)
            yield label, outcome
        return

    waiting = iter(jobs)
    running: dict[Future[Outcome], Label] = {}
    while True:
        room = max(0, 2 * max(1, pool.capacity()) - len(running))  # so that none waits for us
        for label, job in itertools.islice(waiting, room):
            bulk: list[bytes] = []
            call = pack((job.function, job.arguments), bulk)
            running[pool.submit(pickle.dumps((job.code, job.seed, call)), bulk)] = label
        if not running:
            return
        # Windows hears Ctrl-C only between waits.
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), pool.outcome(future)


def do_parcel(parcel: bytes, bulk: list[bytes]) -> Outcome:
    """Do a job in a worker."""
    try:
        code, seed, call = pickle.loads(parcel)
        with nullcontext() if code is None else code.installed(seed):
            function, arguments = unpack(call, bulk)
            return function(*arguments)
    except BaseException as error:  # a user's sys.exit() too
        return _failure(error)


def _failure(error: BaseException) -> Failure:
    message = " ".join(f"{type(error).__name__}: {error}".split())
    return Failure(message, "".join(traceback.format_exception(error)))
