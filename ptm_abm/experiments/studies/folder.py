"""A study's folder: one journal for all its stages, and the question that they answer."""

import json
from pathlib import Path
from typing import Any

from ptm_abm.errors import brief
from ptm_abm.experiments.sweep.folder import FAILURES, PLOTS, RUNS, SERIES, ResultsFolder
from ptm_abm.experiments.sweep.plan import Plan
from ptm_abm.files.writing import Contents
from ptm_abm.runs import manifest

FORMAT, FORMAT_VERSION = "ptm-study", 1
RESULT, REPORT, REGION, WORLDS = "result.csv", "report.html", "region.csv", "worlds.csv"


class Folder(ResultsFolder):
    kind, subject, table = (FORMAT, FORMAT_VERSION), "study", RESULT
    outputs = (RESULT, REPORT, REGION, WORLDS, RUNS, SERIES, FAILURES, *PLOTS)

    def __init__(self, path: Path, plan: Plan, asked: dict[str, Any]) -> None:
        super().__init__(path, plan)
        self._asked = json.loads(manifest.encode(asked))

    def _difference(self, stored: dict[str, Any]) -> str | None:
        was, now = (self.published(_by_hash(each)) for each in (stored["question"], self._asked))
        for name in ("files", *was, *now):
            if was.get(name) == now.get(name):
                continue
            if isinstance(now.get(name), dict | list):
                return f"it has other {name.replace('fixed', '[fixed] values')}"
            return f"it has {name}={brief(was.get(name), 60)}, not {brief(now.get(name), 60)}"
        return None

    def _record(self) -> dict[str, Any]:
        return {"question": self.published(self._asked)}

    def replacing(self, named: dict[str, Any]) -> Contents:
        """Return these files as contents that leave no earlier file over."""
        return {self.path / name: self.published(named.get(name)) for name in self.outputs}


def _by_hash(question: dict[str, Any]) -> dict[str, Any]:
    """A file is the same by whatever path it is named."""
    return manifest.with_texts(question, lambda text: question["files"].get(text, text))
