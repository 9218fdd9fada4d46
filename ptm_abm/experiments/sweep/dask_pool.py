"""Workers on a Dask cluster that somebody has started."""

import asyncio
import logging
import pickle
import threading
import warnings
from concurrent.futures import CancelledError, Future
from functools import cache
from typing import Any

from ptm_abm.errors import InputError, brief
from ptm_abm.experiments.sweep.jobs import Failure, Outcome, Scheduler, do_parcel
from ptm_abm.experiments.sweep.local_pool import LocalPool
from ptm_abm.runs import manifest

_THREAD = threading.local()


class DaskPool:
    """A `Client` that it is given stays open; to an address it makes a connection of its own."""

    def __init__(self, scheduler: Scheduler) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('A scheduler needs Dask: pip install "distributed".') from None
        self._borrowed = isinstance(scheduler, distributed.Client)
        if self._borrowed and (scheduler.status != "running" or scheduler.asynchronous):
            raise InputError("scheduler is a Client that is closed or asynchronous; make another.")
        address = scheduler.scheduler.address if self._borrowed else scheduler
        self._lost = ConnectionError(f"The Dask scheduler at {address} was lost")
        self._killed = distributed.KilledWorker
        try:
            self._client = (
                scheduler if self._borrowed else distributed.Client(address, set_as_default=False)
            )
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"scheduler={brief(address)} cannot be reached: {error}") from None
        self._executor = self._client.get_executor(pure=False)
        self._sent: dict[bytes, Any] = {}
        for handler in logging.getLogger("distributed").handlers:
            handler.addFilter(_not_about_a_lost_connection)

    def submit(self, parcel: bytes, bulk: list[bytes]) -> "Future[Outcome]":
        self._check_connection()
        for part in bulk:
            if part not in self._sent:  # as a task, so that it outlives the workers that hold it
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Sending large graph")
                    self._sent[part] = self._client.submit(bytes, part)
        held = [self._sent[part] for part in bulk]
        return self._executor.submit(_do_if_alike, _versions(), parcel, held)

    def capacity(self) -> int:
        self._check_connection()
        return sum(self._client.nthreads().values())

    def outcome(self, future: "Future[Outcome]") -> Outcome:
        try:
            return future.result()
        except self._killed:
            return Failure("its Dask workers kept dying; it may crash Python or need more memory")
        except CancelledError:
            raise self._lost from None
        except Exception as error:  # the job never began, as on a worker without ptm_abm
            return Failure(f"Dask could not run it: {type(error).__name__}: {error}")

    def close(self) -> None:
        if not self._borrowed:
            self._client.close()
        elif self._client.status == "running":
            self._executor.shutdown(wait=False)  # which cancels our runs that are left
            self._sent.clear()

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost


def _not_about_a_lost_connection(record: logging.LogRecord) -> bool:
    """Dask logs tracebacks as its connection ends, where the sweep has one line to say."""
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, asyncio.CancelledError | OSError)


@cache
def _versions() -> dict[str, str]:
    versions = manifest.header("", 0)["versions"]
    return versions | {"python": versions["python"].rpartition(".")[0]}  # bytecode goes by this


def _do_if_alike(versions: dict[str, str], parcel: bytes, bulk: list[bytes]) -> Outcome:
    """Refuse on a worker with another Python or other packages than the manifest records."""
    for name, version in _versions().items():
        if versions.get(name) != version:
            return Failure(f"a Dask worker has {name} {version}, not {versions.get(name)}")
    code, _, _ = pickle.loads(parcel)
    if code is None:
        return do_parcel(parcel, bulk)
    # Dask's own threads draw from the global `random`, so a user's code gets a process apart.
    if not hasattr(_THREAD, "pool"):
        _THREAD.pool = LocalPool(1)
    return _THREAD.pool.submit(parcel, bulk).result()
