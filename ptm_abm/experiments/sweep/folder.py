"""A sweep's folder: who may write to it, and whether what it holds belongs to this spec."""

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Self

from filelock import FileLock, Timeout

from ptm_abm.errors import InputError
from ptm_abm.experiments.sweep.journal import Journal
from ptm_abm.experiments.sweep.paths import short_names, spec_record
from ptm_abm.experiments.sweep.plan import Plan
from ptm_abm.experiments.sweep.points import describe
from ptm_abm.experiments.sweep.spec import SETTINGS
from ptm_abm.files.writing import Contents, write_together
from ptm_abm.runs import manifest

FORMAT, FORMAT_VERSION = "ptm-sweep", 1
JOURNAL = "journal.txt"
RUNS, SUMMARY, SERIES, FAILURES = "runs.csv", "summary.csv", "time_series.csv", "failures.csv"
PLOTS = ("plot.png", "plot.pdf")
_ELSEWHERE = "Choose another folder."


@contextmanager
def claimed(
    path: Path, kind: str, version: int, outputs: tuple[str, ...]
) -> Iterator[dict[str, Any] | None]:
    """Make the folder and keep other writers out. Yield its manifest, if it has one."""

    def stored() -> dict[str, Any] | None:
        if (path / manifest.MANIFEST).exists():
            try:
                return manifest.read(path / manifest.MANIFEST, kind, version)
            except InputError as error:
                raise InputError(f"{error} {_ELSEWHERE}") from None
        for name in outputs:
            if os.path.isfile(path / name) and (path / name).stat().st_size:  # noqa: PTH113
                raise InputError(f"{path} has {name} but no {manifest.MANIFEST}. {_ELSEWHERE}")
        return None

    lock = FileLock(path / ".lock", timeout=0)  # the system frees it when its holder dies
    try:
        stored()  # so that not even a lock is left in somebody else's folder
        path.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"Another sweep is writing to {path}; wait for it to end.") from None
    except OSError as error:
        raise InputError(f"{path} is not a folder that can be written to: {error}.") from None
    try:
        yield stored()
    finally:
        lock.release()


class ResultsFolder(ABC):
    """A sweep's or a study's. Once it has a run or a `table`, it takes no other `subject`."""

    kind: ClassVar[tuple[str, int]]
    """The manifest's format and its version."""
    subject: ClassVar[str]
    table: ClassVar[str]
    outputs: ClassVar[tuple[str, ...]]

    def __init__(self, path: Path, plan: Plan) -> None:
        self.path, self._plan, self._header = path, plan, manifest.header(*self.kind)
        self.published = partial(manifest.renamed, names=short_names(path, plan))
        self.versions = [self._header["versions"]]
        """Of the packages that made its runs."""

    @contextmanager
    def opened(self) -> Iterator[Self]:
        with (
            claimed(self.path, *self.kind, (JOURNAL, *self.outputs)) as stored,
            closing(Journal(self.path / JOURNAL, self.published)) as self.journal,
        ):
            if stored and (any(self.journal.runs()) or (self.path / self.table).exists()):
                self._go_on_from(stored)
            yield self

    def _go_on_from(self, stored: dict[str, Any]) -> None:
        try:
            if how := self._difference(stored):
                raise InputError(f"{self.path} holds another {self.subject}: {how}. {_ELSEWHERE}")
            self.versions = [*stored["earlier_versions"], stored["versions"]]
        except (KeyError, TypeError, AttributeError) as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"{self.path / manifest.MANIFEST} is damaged: {cause}.") from None

    @property
    def upgraded(self) -> bool:
        """Whether these packages are not those that made its last runs."""
        return self._header["versions"] != self.versions[-1]

    def begin(self) -> None:
        """Call this before runs are added."""
        if self.upgraded:
            self.versions.append(self._header["versions"])
        write_together(self.manifest("unfinished"))

    def manifest(self, status: str, **more: Any) -> Contents:
        *earlier, latest = self.versions
        state = {"versions": latest, "earlier_versions": earlier, "status": status}
        content = self._header | state | self._record() | self.published(more)
        return {self.path / manifest.MANIFEST: manifest.encode(content)}

    @abstractmethod
    def _difference(self, stored: dict[str, Any]) -> str | None:
        """Say how the stored manifest is of something else, if it is."""

    @abstractmethod
    def _record(self) -> dict[str, Any]:
        """Return what its manifest says of its subject, as it is published."""


class Folder(ResultsFolder):
    """It takes a spec if every run that it holds is one of the spec's, so nothing is ever lost."""

    kind, subject, table = (FORMAT, FORMAT_VERSION), "experiment", RUNS
    outputs = (RUNS, SUMMARY, SERIES, FAILURES, *PLOTS)

    def _difference(self, stored: dict[str, Any]) -> str | None:
        plan = self._plan
        for name in ("steps", "burn_in", "seed"):
            if stored[name] != getattr(plan.spec, name):
                return f"it has {name}={stored[name]}, not {getattr(plan.spec, name)}"
        hashes = {name: file["sha256"] for name, file in stored["files"].items()}
        for name, digest in self.published(plan.files).items():
            if hashes.get(name, digest) != digest:
                return f"{name} has changed since its runs were made"
        for name, digest in plan.code.sha256.items():
            if stored["code"].get(name, {"sha256": digest})["sha256"] != digest:
                return f"the code of {name} has changed since its runs were made"
        for entry in self.journal.runs():
            if entry.point not in plan.points:
                made = self.journal[entry]["parameters"]
                names = [*stored["fixed"], *stored["swept"]]
                shown = describe({name: made[name] for name in names if name in made})
                return f"it has runs with {shown}, which this spec does not have"
            if entry.replicate >= plan.spec.replicates:
                return f"it has replicates={stored['replicates']}, not {plan.spec.replicates}"
        for name, digest in hashes.items():
            if digest not in plan.files.values():  # and the folder was moved
                return f"{name} has changed since its runs were made"
        alike = self._design().items() <= stored.items()
        if not (alike or any(self.journal.runs())):
            return f"its {JOURNAL} is gone, so its {RUNS} cannot be added to"
        return None

    def _design(self) -> dict[str, Any]:
        plan, points = self._plan, list(self._plan.points.values())
        design = {name: getattr(plan.spec, name) for name in SETTINGS} | {
            **({"measures": plan.spec.measures} if plan.spec.measures else {}),
            "window": {"first_step": plan.spec.burn_in + 1, "last_step": plan.spec.steps},
            "fixed": {k: v for k, v in points[0].shown.items() if k not in plan.swept},
            "swept": plan.swept,
            "points": [[point.shown.get(name) for name in plan.swept] for point in points],
            "replicate_seeds": plan.seeds,
            "files": {name: {"sha256": digest} for name, digest in plan.files.items()},
            "code": {name: {"sha256": digest} for name, digest in plan.code.sha256.items()},
        }
        return json.loads(manifest.encode(self.published(design)))

    def _record(self) -> dict[str, Any]:
        return self._design() | spec_record(self.path, self._plan)
