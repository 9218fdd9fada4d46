"""Pack: gathers the tables and the user's files, and lays them out so that one command runs."""

import io
import os
import posixpath
import re
import sys
import zipfile
from collections.abc import Iterable, Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any

import pandas as pd

from ptm_abm.errors import InputError
from ptm_abm.experiments.pack import texts
from ptm_abm.experiments.pack.names import is_full, last_name, new_names, steps_up
from ptm_abm.experiments.pack.stored import Stored, read_manifest
from ptm_abm.experiments.pack.texts import Item
from ptm_abm.experiments.studies.folder import REGION, REPORT, RESULT, WORLDS
from ptm_abm.experiments.studies.question import KEYS
from ptm_abm.experiments.studies.worlds import region_digest
from ptm_abm.experiments.sweep.folder import PLOTS, RUNS, SERIES, SUMMARY
from ptm_abm.experiments.sweep.written import entries
from ptm_abm.runs import manifest
from ptm_abm.runs.classes import users_root
from ptm_abm.runs.manifest import renamed

_CITIZENS = "agents.csv"
_TABLES = ("history.csv", _CITIZENS, RUNS, SUMMARY, SERIES, RESULT, REGION, WORLDS)
_CALIBRATION = "calibration"


class Pack:
    """A file of hers is taken only if it has the SHA-256 that the manifest has for it."""

    def __init__(
        self, stored: Stored, look_in: Sequence[Path], leave_out: Sequence[str], add: Sequence[Path]
    ) -> None:
        self._stored, self._names = stored, new_names(stored)
        self._record = stored.manifest.get("spec", {})
        folder = stored.folder.resolve()
        home = (folder / self._record.get("folder", ".")).resolve()
        self._places = [*look_in, home, Path.cwd(), folder, *folder.parents]
        self._texts: dict[str, bytes] = {}
        self._figures: dict[str, bytes] = {}
        self.items: list[Item] = []
        self.notes: list[str] = []

        # A name that starts with ../ stays inside the pack if the spec lies as many folders down.
        depth = max((steps_up(self._names.get(name, name)) for name in stored.data), default=0)
        self._home = "spec/" * depth
        self._take_data(leave_out)
        self._take_modules()
        self._take_others(add)
        self._take_results()
        if stored.spec is None:
            self.command = "ptm run --repeat results --out remade"
        else:
            self._write_spec(stored.spec)
            self.command = f"ptm {stored.command} {self._home}spec.toml --out remade"
        readme = texts.readme(stored.manifest, self.command, self.items, self.notes)
        self._texts["README.md"] = readme.encode()
        self._refuse_her_paths()

    def zipped(self) -> bytes:
        contents = self._texts | self._figures
        for name, _, content in self.items:
            if content is not None and contents.setdefault(name, content) != content:
                raise InputError(f"Two files would be {name} in the pack; rename yours.")
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name in sorted(contents):
                entry = zipfile.ZipInfo(name)  # with no date, so equal folders give equal packs
                entry.external_attr = 0o100644 << 16  # a plain file that all may read
                archive.writestr(entry, contents[name], zipfile.ZIP_DEFLATED)
        return buffer.getvalue()

    # Her files

    def _take_data(self, leave_out: Sequence[str]) -> None:
        data = self._stored.data
        secret = {digest for given in leave_out for digest in _meant_by(given, data)}
        for name, digest in data.items():
            content = None
            if digest not in secret:
                ways = (os.path.expanduser(name), last_name(name))  # noqa: PTH111 - it never raises
                content = _find(name, digest, self._places, ways, exact=True).read_bytes()
            place = posixpath.normpath(self._home + self._names.get(name, name))
            self.items.append(Item(place, digest, content))
        if secret:
            self.notes.append(
                "Data that are left out must be got from the authors. Put each file in the place "
                "that the list gives, and check its SHA-256."
            )

    def _take_modules(self) -> None:
        sources, taken = {}, []
        for name, digest in self._stored.modules.items():
            stem = name.replace(".", "/")
            places = [*self._places, *map(Path, sys.path)]
            path = _find(f"{stem}.py", digest, places, (f"{stem}.py", f"{stem}/__init__.py"), False)
            sources[name] = source = path.read_bytes().replace(b"\r\n", b"\n")
            if users_root(name, str(path)):  # else it is installed, and goes by its version
                place = f"{stem}/__init__.py" if path.stem == "__init__" else f"{stem}.py"
                self._texts[place] = source
                self.items.append(Item(place, digest, source))
                taken.append(name)
        versions = self._stored.manifest["versions"]
        self._texts["requirements.txt"] = texts.requirements(versions, sources, taken).encode()
        if self._stored.manifest.get("earlier_versions"):
            self.notes.append("Some runs were made with the `earlier_versions` in the manifest.")

    def _take_others(self, paths: Sequence[Path]) -> None:
        """Take what her classes read for themselves, of which no manifest knows."""
        for path in paths:
            name = Path(os.path.normpath(path)).as_posix()
            name = path.name if path.is_absolute() or steps_up(name) else name
            self.items.append(Item(name, sha256(content := path.read_bytes()).hexdigest(), content))
        known = {last_name(item.name) for item in self.items}
        settings = self._stored.spec or self._stored.manifest.get("agent_parameters", {})
        for key, value in dict.fromkeys(entries(settings)):
            if key == "seeds_from" or not isinstance(value, str) or last_name(value) in known:
                continue
            if any(os.path.isfile(place / value) for place in self._places):  # noqa: PTH113
                self.notes.append(f"{key} names a file, {last_name(value)}, that is not packed.")

    # The results

    def _take_results(self) -> None:
        stored, names = self._stored, self._names
        content = stored.manifest
        if stored.spec is None:
            content = content | {"parameters": dict(content["parameters"]), "files": {}}
            for key, file in stored.manifest["files"].items():
                content["parameters"][key] = names[file["path"]]
                content["files"][key] = file | {"path": f"../{names[file['path']]}"}
            names = {old: new for old, new in names.items() if is_full(old)}
        if self._record:
            content = content | {"spec": {k: v for k, v in self._record.items() if k != "folder"}}
        self._texts[f"results/{manifest.MANIFEST}"] = manifest.encode(renamed(content, names))

        secret = any(item.content is None for item in self.items)
        for name, table in self._read(_TABLES).items():
            if secret and name == f"results/{_CITIZENS}":  # it has every income, trait and label
                self.items.append(Item(name, sha256(table).hexdigest(), None))
            else:
                self._texts[name] = renamed(table.decode(), names).encode()
        if stored.spec is not None and names:
            self.notes.append("The figures are not packed, since they may show a full path.")
        else:
            self._figures = self._read(("run.png", *PLOTS))
            self._texts |= self._read([REPORT])

    def _read(self, names: Iterable[str]) -> dict[str, bytes]:
        paths = (self._stored.folder / name for name in names)
        return {f"results/{path.name}": path.read_bytes() for path in paths if path.is_file()}

    def _write_spec(self, spec: dict[str, Any]) -> None:
        spec, to_the_top = renamed(spec, self._names), "../" * self._home.count("/")
        if "uncertain_from" in spec:
            self._take_calibration(spec["uncertain_from"])
            spec["uncertain_from"] = to_the_top + _CALIBRATION
        if self._needs_its_seeds():
            spec["seeds_from"] = f"{to_the_top}results/{RUNS}"
            self.notes.append(
                "The runs take their seeds from `seeds_from` in the spec, which needs ptm_abm "
                "0.4.0 or later. To try another `seed`, delete that line."
            )
        self._texts[f"{self._home}spec.toml"] = texts.toml(spec).encode()

    def _needs_its_seeds(self) -> bool:
        """A search's seeds follow from how its values were spelled, which a pack may change."""
        kind, folder = self._stored.command.removeprefix("study "), self._stored.folder
        if "seeds_from" not in KEYS.get(kind, ()):
            return False
        release = manifest.first_release(folder)
        if release.startswith(("0.2.", "0.3.")) and not (self._names or self._record):
            return False  # nothing is spelled otherwise, and that release would refuse the key
        if release.startswith("0.2.") and kind in ("optimize", "calibrate"):
            raise InputError(
                f"{folder} can be made again only by 0.2.0, which searched in another way, and "
                "only with your files where they were. Run it in a new folder, and pack that."
            )
        return True

    def _take_calibration(self, name: str) -> None:
        wanted = self._stored.manifest["question"]["uncertain_from"]["sha256"]
        ways = (os.path.expanduser(name), last_name(name))  # noqa: PTH111
        for folder in (place / way for place in self._places for way in ways):
            region = folder / REGION
            if region.is_file() and region_digest(pd.read_csv(region)) == wanted:
                content = read_manifest(folder)
                content.pop("spec", None)
                names = {k: last_name(k) for k in content["question"]["files"]}
                self._texts[f"{_CALIBRATION}/{REGION}"] = region.read_bytes()
                text = manifest.encode(renamed(content, names))
                self._texts[f"{_CALIBRATION}/{manifest.MANIFEST}"] = text
                return
        raise InputError(
            f"The calibration {name} is not found as it was when the study ran; name the folder "
            "that holds it with --look-in."
        )

    def _refuse_her_paths(self) -> None:
        folders = [Path.home(), *(place.resolve() for place in self._places)]
        ways = {way for f in folders if f.name for way in (f"{f}{os.sep}", f"{f.as_posix()}/")}
        hers = re.compile(rf"(?<![\w+./])({'|'.join(map(re.escape, ways))})".encode())
        for name, text in self._texts.items():
            if found := hers.search(text):
                line = text.count(b"\n", 0, found.start()) + 1
                raise InputError(
                    f"{name} has a path of this machine in line {line}, which nobody else could "
                    "use. Name the file from the working folder, and run again."
                )


def _meant_by(given: str, data: dict[str, str]) -> set[str]:
    """Return the hashes of the data files that have this name, or else this last name."""
    if given in data:
        return {data[given]}
    if found := {digest for name, digest in data.items() if last_name(name) == last_name(given)}:
        return found
    names = ", ".join(map(last_name, data)) or "none"
    raise InputError(f"--leave-out {given} is not one of the data files, which are: {names}.")


def _find(name: str, digest: str, places: list[Path], ways: Sequence[str], exact: bool) -> Path:
    """Return the file with this hash. Unless it must be `exact`, line ends do not count."""
    paths = [place / way for place in places for way in ways]
    paths = [path for path in paths if os.path.isfile(path)]  # noqa: PTH113 - it never raises
    for path in paths:
        content = path.read_bytes()
        if sha256(content if exact else content.replace(b"\r\n", b"\n")).hexdigest() == digest:
            return path
    cause = f"{os.path.normpath(paths[0])} has changed" if paths else f"{name} has not been found"
    raise InputError(
        f"{cause} since the results were made; name the folder that holds the file as it was "
        "with --look-in."
    )
