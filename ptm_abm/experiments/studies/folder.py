"""A study's folder: one journal for all its stages, and the question that they answer."""

import json
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ptm_abm.errors import InputError, brief
from ptm_abm.experiments.sweep.folder import FAILURES, JOURNAL, PLOTS, RUNS, SERIES, claimed
from ptm_abm.experiments.sweep.journal import Journal
from ptm_abm.files.writing import Contents, write_together
from ptm_abm.runs import manifest

FORMAT, FORMAT_VERSION = "ptm-study", 1
RESULT, REPORT, REGION, WORLDS = "result.csv", "report.html", "region.csv", "worlds.csv"
_OUTPUTS = (RESULT, REPORT, REGION, WORLDS, RUNS, SERIES, FAILURES, *PLOTS)


@contextmanager
def open_folder(path: Path, asked: dict[str, Any]) -> Iterator["Folder"]:
    with (
        claimed(path, FORMAT, FORMAT_VERSION, (JOURNAL, *_OUTPUTS)) as stored,
        closing(Journal(path / JOURNAL)) as journal,
    ):
        yield Folder(path, json.loads(manifest.encode(asked)), journal, stored)


class Folder:
    """Once it has a run or a result, it takes only the same question again."""

    def __init__(
        self, path: Path, asked: dict[str, Any], journal: Journal, stored: dict[str, Any] | None
    ) -> None:
        self.path, self.journal, self._asked = path, journal, asked
        self._header = manifest.header(FORMAT, FORMAT_VERSION)
        self.versions = [self._header["versions"]]
        """Of the packages that made its runs."""
        if stored is None or not (any(journal.runs()) or (path / RESULT).exists()):
            return
        try:
            was, now = _by_hash(stored["question"]), _by_hash(asked)
            for name in ("files", *was, *now):
                if was.get(name) != now.get(name):
                    what = f"{name}={brief(was.get(name), 60)}, not {brief(now.get(name), 60)}"
                    what = (
                        f"other {name.replace('fixed', '[fixed] values')}"
                        if isinstance(now.get(name), dict | list)
                        else what
                    )
                    raise InputError(
                        f"{path} holds another study: it has {what}. Choose another folder."
                    )
            self.versions = [*stored["earlier_versions"], stored["versions"]]
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{path / manifest.MANIFEST} is damaged: {error!r}.") from None

    @property
    def upgraded(self) -> bool:
        """Whether these packages are not those that made its last runs."""
        return self._header["versions"] != self.versions[-1]

    def begin(self) -> None:
        """Call this before runs are added."""
        self.versions += [self._header["versions"]] * self.upgraded
        write_together(self.manifest("unfinished"))

    def manifest(self, status: str, **more: Any) -> Contents:
        *earlier, latest = self.versions
        state = {"versions": latest, "earlier_versions": earlier, "status": status}
        content = self._header | state | {"question": self._asked} | more
        return {self.path / manifest.MANIFEST: manifest.encode(self.published(content))}

    def published(self, content: dict[str, Any]) -> dict[str, Any]:
        return manifest.with_paths_from(self.path, self._asked["files"], content)

    def replacing(self, named: dict[str, Any]) -> Contents:
        """Return these files as contents that leave no earlier file over."""
        return {self.path / name: named.get(name) for name in _OUTPUTS}


def _by_hash(question: dict[str, Any]) -> dict[str, Any]:
    """A file is the same by whatever path it is named."""
    text = json.dumps(question)
    for name, digest in question["files"].items():
        text = text.replace(json.dumps(name), json.dumps(digest))
    return json.loads(text)
