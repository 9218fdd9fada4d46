"""Workers on a Dask cluster that somebody has started."""

from concurrent.futures import CancelledError, Future
from functools import cache

from ptm_abm.errors import InputError, brief
from ptm_abm.experiments import manifest
from ptm_abm.experiments.sweep.jobs import Failure, Outcome, do_parcel


class DaskPool:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('A scheduler needs Dask: pip install "distributed".') from None
        self._lost = ConnectionError(f"The Dask scheduler at {address} was lost")
        self._killed = distributed.KilledWorker
        try:
            self._client = distributed.Client(address, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"scheduler={brief(address)} cannot be reached: {error}") from None
        self._executor = self._client.get_executor(pure=False)

    def submit(self, parcel: bytes) -> "Future[Outcome]":
        self._check_connection()
        return self._executor.submit(_do_if_alike, _versions(), parcel)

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
        self._client.close()

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost


@cache
def _versions() -> dict[str, str]:
    return {k: v for k, v in manifest.header("", 0)["versions"].items() if k != "python"}


def _do_if_alike(versions: dict[str, str], parcel: bytes) -> Outcome:
    """Refuse on a worker with other packages than those that the manifest records."""
    for name, version in _versions().items():
        if versions.get(name) != version:
            return Failure(f"a Dask worker has {name} {version}, not {versions.get(name)}")
    return do_parcel(parcel)
