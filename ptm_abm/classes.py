"""Users' own classes by name, as "my_module:MyAgent"."""

import sys
from importlib import import_module
from pathlib import Path

from ptm_abm.errors import InputError, brief, did_you_mean


def load_class(name: str, text: str, base: type, folder: Path | None = None) -> type:
    """Import the subclass of `base` that the setting `name` gives as "module:Class".

    The module may be installed, in `folder` or in the working directory.
    """
    module_name, _, class_name = str(text).rpartition(":")
    module_name = module_name.removesuffix(".py")
    if not (module_name and class_name):
        raise InputError(f"{name}={brief(text)} must be written as my_module:MyClass.")
    for place in (Path.cwd(), folder):
        if place is not None and str(place.resolve()) not in sys.path:
            sys.path.insert(0, str(place.resolve()))
    try:
        module = import_module(module_name)
    except Exception as error:  # whatever the user's module raises
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{name}={brief(text)} cannot be imported: {cause}") from error
    found = getattr(module, class_name, None)
    if found is None:
        hint = did_you_mean(class_name, dir(module))
        raise InputError(f"{name}={brief(text)}: {module_name} has no {class_name}.{hint}")
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"{name}={brief(text)} must be a subclass of {base.__name__}.")
    return found


def class_name(cls: type) -> str:
    """Return the text that `load_class` turns back into the class."""
    return f"{cls.__module__}:{cls.__qualname__}"
