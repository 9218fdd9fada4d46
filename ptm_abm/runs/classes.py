"""Classes by name: a user's as "my_module:MyAgent", and a ready one as "Fermi"."""

import importlib
import random
import sys
import sysconfig
from pathlib import Path

import numpy as np

from ptm_abm.errors import InputError, brief, did_you_mean

_added: list[Path] = []  # the folders that `load_class` has put on sys.path


def load_class(name: str, text: str, *bases: type, folder: Path | None = None) -> type:
    """Import the subclass of one of the `bases` that the setting `name` gives as "module:Class".

    The module may be in `folder`, in the working directory, or installed.
    """
    shipped = _ready(*bases)
    if found := ({base.__name__: base for base in bases} | shipped).get(text):
        return found
    module_name, _, class_name = str(text).rpartition(":")
    module_name = module_name.removesuffix(".py")
    if not (module_name and class_name):
        others = f", or be one of {', '.join(shipped)}" if shipped else ""
        hint = did_you_mean(text, shipped)
        raise InputError(
            f"{name}={brief(text)} must be written as my_module:MyClass{others}.{hint}"
        )
    places = [place.resolve() for place in (folder, Path.cwd()) if place is not None]
    _look_in(places)
    try:
        module = importlib.import_module(module_name)
    except Exception as error:  # whatever the user's module raises
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{name}={brief(text)} cannot be imported: {cause}") from error
    meant, file = places[0] / f"{module_name}.py", getattr(module, "__file__", None)
    if file and meant.is_file() and not meant.samefile(file):
        raise InputError(
            f"{name}={brief(text)} means {meant}, but Python has {file} under that name; "
            "rename one of them."
        )
    found = getattr(module, class_name, None)
    if found is None:
        hint = did_you_mean(class_name, dir(module))
        raise InputError(f"{name}={brief(text)}: {module_name} has no {class_name}.{hint}")
    if not (isinstance(found, type) and issubclass(found, bases)):
        kinds = " or ".join(base.__name__ for base in bases)
        raise InputError(f"{name}={brief(text)} must be a subclass of {kinds}.")
    return found


def class_name(cls: type) -> str:
    """Return the text that `load_class` turns back into the class."""
    if _ready(object).get(cls.__name__) is cls:
        return cls.__name__
    return f"{cls.__module__}:{cls.__qualname__}"


def _ready(*bases: type) -> dict[str, type]:
    from ptm_abm.settings.classes import ready_classes  # not before: Mesa is slow to import

    return ready_classes(*bases)


def users_root(name: str, file: str | None) -> Path | None:
    """Return the folder that a module is imported from, unless it is Python's or a library's."""
    if not file or name.partition(".")[0] in ("__main__", "ptm_abm"):
        return None
    path = Path(file).absolute()
    root = path.parents[min(name.count(".") + (path.stem == "__init__"), len(path.parents) - 1)]
    installed = {"site-packages", "dist-packages"} & set(path.parts) or any(
        root.glob("*.dist-info")
    )
    pythons = path.resolve().is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())
    return None if installed or pythons else root.resolve()


def seed_shared_generators(seed: int) -> None:
    """Make a run repeatable even if a user's class draws from `random` or `numpy.random`."""
    random.seed(f"global {seed}")  # not the stream of `model.random`
    np.random.seed(random.getrandbits(32))  # noqa: NPY002


def _look_in(places: list[Path]) -> None:
    """Search these folders first, and forget those of an earlier experiment with their modules.

    Else a copy of a project's folder would run the classes of the original.
    """
    for old in [place for place in _added if place not in places]:
        _added.remove(old)
        sys.path[:] = [entry for entry in sys.path if entry != str(old)]
        for name, module in list(sys.modules.items()):
            file = getattr(module, "__dict__", {}).get("__file__")
            is_within = isinstance(file, str) and file.startswith(str(old))
            if is_within and users_root(name, file) == old:
                del sys.modules[name]
    for place in reversed(places):
        if str(place) not in sys.path:
            sys.path.insert(0, str(place))
            if place not in _added:
                _added.append(place)
    importlib.invalidate_caches()
