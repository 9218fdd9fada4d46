"""Uploads: a network or incomes that the visitor drops in, as content and never as a path."""

import json
import re
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any

from ptm_abm.errors import InputError, brief
from ptm_abm.params import DATA_FIELDS, FIELDS, Params
from ptm_abm.runs.manifest import encode

KINDS = ("network", "income")
MOST_MEGABYTES = 10


class Uploads:
    """The files lie in a private folder, for as long as the tab's session lives."""

    def __init__(self) -> None:
        self._folder: Path | None = None
        self._latest: dict[str, Path] = {}

    def take(self, kind: str, name: str, content: bytes) -> None:
        if len(content) > MOST_MEGABYTES * 10**6:
            raise InputError(f"The page takes up to {MOST_MEGABYTES} MB; use `ptm serve --{kind}`.")
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="ptm-")).resolve()
            weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        plain = re.sub(r"[^\w .,()+&'-]", "_", re.split(r"[/\\]", name)[-1])[-60:].strip(" .")
        path = Path(tempfile.mkdtemp(dir=self._folder), plain or kind)
        path.write_bytes(content)
        self._latest[kind] = path

    def read(self, kind: str, options: Any, params: Params) -> Params:
        """Return the parameters with the latest file of this kind, read with these options."""
        names = [field["name"] for field in reader_options(kind)]
        if kind not in self._latest:
            raise InputError("Choose a file first.")
        if not (isinstance(options, dict) and options.keys() <= set(names)):
            raise InputError(f"{brief(options)} are not the options of this reader.")
        texts = {name: str(options.get(name, "")).strip() for name in names}
        changes: dict[str, Any] = {
            name: None if text in ("", FIELDS[name].default) else text
            for name, text in texts.items()
        }
        others = params.supplied.node_traits if kind == "income" else params.supplied.income_traits
        traits = ",".join(filter(None, [*others, texts["trait_columns"]]))
        changes |= {kind: self._latest[kind], "n_agents": None, "trait_columns": traits}
        if changes.get("income_id_column"):
            changes["income_degree_corr"] = 0
        return params.replace(**changes)

    def are_in(self, params: Params) -> bool:
        given = (getattr(params, kind) for kind in KINDS)
        return any(isinstance(path, Path) and self._folder in path.parents for path in given)

    def hidden(self, text: str) -> str:
        """Return a note or a refusal with the files' own names in place of their paths."""
        if self._folder is None:
            return text
        return re.sub(re.escape(str(self._folder)) + r"[/\\]+\w+[/\\]+", "", text)

    def portable(self, manifest: bytes) -> bytes:
        """Name uploaded files alone, so that a repeat looks for them beside the manifest."""
        content = json.loads(manifest)
        for kind, file in content["files"].items():
            if self._folder and self._folder.name in file["path"]:
                file["path"] = content["parameters"][kind] = Path(file["path"]).name
        return encode(content)


def reader_options(kind: str) -> list[dict[str, Any]]:
    fields = (FIELDS[name] for name in DATA_FIELDS if name.startswith((f"{kind}_", "trait_")))
    return [
        {"name": f.name, "label": f.label, "help": f.help, "choices": f.choices} for f in fields
    ]
