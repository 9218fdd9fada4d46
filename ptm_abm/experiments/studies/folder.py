"""A study's folder: one journal for all its stages, and the question that they answer."""

import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ptm_abm.errors import InputError, brief
from ptm_abm.experiments.sweep.folder import FAILURES, JOURNAL, PLOTS, RUNS, SERIES, claimed
from ptm_abm.experiments.sweep.journal import Journal
from ptm_abm.experiments.sweep.paths import ShortNames
from ptm_abm.experiments.sweep.plan import Plan
from ptm_abm.files.writing import Contents, write_together
from ptm_abm.runs import manifest

FORMAT, FORMAT_VERSION = "ptm-study", 1
RESULT, REPORT, REGION, WORLDS = "result.csv", "report.html", "region.csv", "worlds.csv"
_OUTPUTS = (RESULT, REPORT, REGION, WORLDS, RUNS, SERIES, FAILURES, *PLOTS)


@contextmanager
def open_folder(path: Path, plan: Plan, asked: dict[str, Any]) -> Iterator["Folder"]:
    published = ShortNames(path, plan)
    with (
        claimed(path, FORMAT, FORMAT_VERSION, (JOURNAL, *_OUTPUTS)) as stored,
        closing(Journal(path / JOURNAL, published)) as journal,
    ):
        yield Folder(path, json.loads(manifest.encode(asked)), journal, published, stored)


class Folder:
    """Once it has a run or a result, it takes only the same question again."""

    def __init__(
        self,
        path: Path,
        asked: dict[str, Any],
        journal: Journal,
        published: ShortNames,
        stored: dict[str, Any] | None,
    ) -> None:
        self.path, self.journal, self._asked = path, journal, asked
        self.published = published
        self._header = manifest.header(FORMAT, FORMAT_VERSION)
        self.versions = [self._header["versions"]]
        """Of the packages that made its runs."""
        if stored is None or not (any(journal.runs()) or (path / RESULT).exists()):
            return
        try:
            if difference := self._difference(stored["question"]):
                raise InputError(
                    f"{path} holds another study: it has {difference}. Choose another folder."
                )
            self.versions = [*stored["earlier_versions"], stored["versions"]]
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{path / manifest.MANIFEST} is damaged: {error!r}.") from None

    def _difference(self, stored: dict[str, Any]) -> str | None:
        was, now = self.published(_by_hash(stored)), self.published(_by_hash(self._asked))
        for name in ("files", *was, *now):
            if was.get(name) == now.get(name):
                continue
            if isinstance(now.get(name), dict | list):
                return f"other {name.replace('fixed', '[fixed] values')}"
            return f"{name}={brief(was.get(name), 60)}, not {brief(now.get(name), 60)}"
        return None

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
        content = self._header | state | {"question": self._asked} | more
        return {self.path / manifest.MANIFEST: manifest.encode(self.published(content))}

    def replacing(self, named: dict[str, Any]) -> Contents:
        """Return these files as contents that leave no earlier file over."""
        return {self.path / name: self.published(named.get(name)) for name in _OUTPUTS}


def _by_hash(question: dict[str, Any]) -> dict[str, Any]:
    """A file is the same by whatever path it is named."""
    text = json.dumps(question)
    for name, digest in question["files"].items():
        text = text.replace(json.dumps(name), json.dumps(digest))
    return json.loads(text)
