"""Users' own classes: a fingerprint of their code, and the way to run that very code in a worker.

A class in a module travels as the module's source, as it was when the sweep began. A class in a
script or a notebook travels by value, so no worker ever runs the script again.
"""

import ast
import contextlib
import hashlib
import importlib.abc
import importlib.util
import linecache
import sys
import threading
import types
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, partial
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any

import ptm_abm
from ptm_abm.runs.classes import class_name, seed_shared_generators, users_root
from ptm_abm.runs.parcels import pack
from ptm_abm.runs.released_names import released_module

_ONE_AT_A_TIME = threading.Lock()  # a user's code may use the generators that all threads share


def in_a_run() -> bool:
    """Whether a worker is running a user's code just now."""
    return _ONE_AT_A_TIME.locked()


class UserCode(importlib.abc.MetaPathFinder, importlib.abc.SourceLoader):  # type: ignore[misc]
    """The modules that some classes come from, with the user's modules that those import."""

    def __init__(self, classes: Iterable[type], values: Mapping[str, Any]) -> None:
        """`values` are the classes' parameters that a table cannot show in full, by name."""
        self.sources: dict[str, tuple[str, bytes]] = {}
        self.sha256: dict[str, str] = {}
        """A fingerprint for each module, and for each class or value that has none."""
        self._texts: dict[str, list[str]] = {}
        """The lines of each script or notebook cell, which a worker needs to compile a rule."""
        homeless = dict(values)
        for cls in classes:
            if _travels_by_value(cls):
                homeless[class_name(cls)] = cls
            elif not _is_ours(cls.__module__):
                self._add(sys.modules[cls.__module__])
        for name, thing in homeless.items():
            text = repr(self._outline(thing, set()))
            self.sha256[name] = hashlib.sha256(text.encode()).hexdigest()
        self._loaded = [name for name in self.sources if name in sys.modules]

    def _add(self, module: types.ModuleType) -> None:
        name, file = module.__name__, getattr(module, "__file__", None)
        if name in self.sources or not (file is None or file.endswith(".py")):
            return
        if file is None:  # a folder with no __init__.py
            self.sources[name] = (Path(next(iter(module.__path__)), "__init__.py").as_posix(), b"")
        else:
            source = Path(file).read_bytes().replace(b"\r\n", b"\n")
            self.sources[name] = (Path(file).as_posix(), source)  # which every system can split
            self.sha256[name] = hashlib.sha256(source).hexdigest()
            for other in _imported_by(module, source):
                if found := _users_module(other):
                    self._add(found)
        if parent := name.rpartition(".")[0]:
            self._add(sys.modules[parent])

    def _outline(self, thing: Any, seen: set[int]) -> Any:
        """Return what a class from a script or a notebook does, with all that it refers to."""
        inside = partial(self._outline, seen=seen)
        if thing is None or isinstance(thing, str | bytes | int | float):
            return thing
        if isinstance(thing, types.ModuleType | type | types.FunctionType):
            module = getattr(thing, "__module__", thing.__name__)
            if isinstance(thing, types.ModuleType) or not _travels_by_value(thing):
                if found := _users_module(module):
                    self._add(found)
                if _is_ours(module) and not isinstance(thing, types.ModuleType):
                    module = released_module(thing)
                return module, thing.__name__
        if isinstance(thing, types.FunctionType):
            file = thing.__code__.co_filename
            self._texts[file] = linecache.getlines(file)
        if id(thing) in seen:
            return "again"
        if isinstance(thing, type | types.FunctionType | list | dict):
            seen.add(id(thing))
        return [inside(part) for part in _parts(thing)]

    # The importer that serves these sources in a worker

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in self.sources:
            return None
        return importlib.util.spec_from_file_location(name, self.sources[name][0], loader=self)

    def get_filename(self, name: str) -> str:
        return self.sources[name][0]

    def get_data(self, path: str) -> bytes:
        shipped = dict(self.sources.values())
        return shipped[path] if path in shipped else Path(path).read_bytes()

    @contextlib.contextmanager
    def installed(self, seed: int) -> Iterator[None]:
        """Import from these sources, and make the global random generators repeatable."""
        with _ONE_AT_A_TIME:
            for name in self.sources:  # afresh, or what a class keeps would reach the next run
                sys.modules.pop(name, None)
            decode = importlib.util.decode_source
            texts = {file: decode(text).splitlines(True) for file, text in self.sources.values()}
            for file, lines in (texts | self._texts).items():
                linecache.cache[file] = (0, None, lines, file)  # with no date, so that they stay
            sys.meta_path.insert(0, self)
            try:
                for name in self._loaded:
                    importlib.import_module(name)
                seed_shared_generators(seed)
                yield
            finally:
                sys.meta_path.remove(self)


def _parts(thing: Any) -> Iterable[Any]:
    match thing:
        case type():
            own = [
                (k, v)
                for k, v in vars(thing).items()
                if callable(v) or not k.startswith(("__", "_abc"))
            ]
            return thing.__name__, thing.__bases__, own
        case types.FunctionType():
            names = sorted(_names(thing.__code__) & thing.__globals__.keys())
            cells = [cell.cell_contents for cell in thing.__closure__ or ()]
            used = [thing.__globals__[name] for name in names]
            return thing.__code__, thing.__defaults__, thing.__kwdefaults__, cells, used
        case types.CodeType():
            return thing.co_code, thing.co_consts, thing.co_names
        case property():
            return thing.fget, thing.fset
        case staticmethod() | classmethod():
            return (thing.__func__,)
        case cached_property():
            return (thing.func,)
        case partial():
            return thing.func, thing.args, thing.keywords
        case dict():
            return thing.items()
        case set() | frozenset():
            return sorted(thing, key=repr)
        case list() | tuple():
            return thing
    return (hashlib.sha256(pack(thing)).digest(),)


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(c) for c in code.co_consts if isinstance(c, types.CodeType))
    return set(code.co_names).union(*inner)


def _imported_by(module: types.ModuleType, source: bytes) -> Iterator[str]:
    """Yield the names that the module's import statements may mean."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with contextlib.suppress(ImportError):
                relative = "." * node.level + (node.module or "")
                yield (base := importlib.util.resolve_name(relative, module.__package__))
                yield from (f"{base}.{alias.name}" for alias in node.names)


def _travels_by_value(thing: Any) -> bool:
    """Whether a worker cannot import the class or function by its name."""
    found: Any = None if thing.__module__ == "__main__" else sys.modules.get(thing.__module__)
    for name in thing.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is not thing


def _is_ours(name: str) -> bool:
    return name.partition(".")[0] == ptm_abm.__name__


def _users_module(name: str) -> types.ModuleType | None:
    """Return the module if it is the user's own. One that is yet to be imported is not run."""
    module, top = sys.modules.get(name), name.partition(".")[0]
    if module is None:
        with contextlib.suppress(Exception):  # no module by that name; if needed, the run will say
            spec: Any = importlib.util.find_spec(top)
            # A folder with no __init__.py has no origin.
            origin = spec.origin or f"{next(iter(spec.submodule_search_locations))}/__init__.py"
            if origin.endswith(".py") and users_root(top, origin):
                spec = importlib.util.find_spec(name)
                module = importlib.util.module_from_spec(spec)
    return module if users_root(name, getattr(module, "__file__", None)) else None
