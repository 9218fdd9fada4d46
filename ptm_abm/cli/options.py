"""The options that several commands share; those of the model are made from `Params`."""

import ast
import gc
import os
import tomllib
from collections.abc import Callable, Iterator, Sequence, Set
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import click

from ptm_abm.errors import InputError
from ptm_abm.fields import FieldInfo
from ptm_abm.params import FIELDS, Params


@contextmanager
def lasting_imports() -> Iterator[None]:
    """Spare the collector a search for garbage in large libraries, as they load and at exit."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def model_options(command: Callable[..., Any], names: Sequence[str] = ()) -> Callable[..., Any]:
    """Give a command an option for every parameter, or these. Pass its keywords through `given`."""
    for field in (FIELDS[name] for name in reversed(FIELDS) if name in (names or FIELDS)):
        flag = "--" + field.name.replace("_", "-")
        if field.kind is bool:
            command = click.option(flag, is_flag=True, default=None, help=field.help)(command)
            continue
        metavar = {int: "INTEGER", float: "NUMBER", str: "TEXT"}[field.kind]
        metavar = "A,B,..." if field.allowed.startswith("a list") else metavar
        # Values stay text, so that Params alone judges them, in the same words as in Python.
        command = click.option(flag, metavar=metavar, help=_help(field))(command)
    return command


def given(options: dict[str, Any]) -> dict[str, Any]:
    """Keep the options that the user typed, as keywords for `Params`."""
    return {name: value for name, value in options.items() if value is not None}


def agent_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the options for classes. Pass the agents' two through `agent_settings`."""
    command = click.option(
        "--model-class", metavar="MODULE:CLASS", help="Your subclass of TaxModel."
    )(command)
    command = click.option(
        "--office-class",
        metavar="CLASS",
        help="Who chooses the audits of filers: one of `ptm behaviours`, or MODULE:CLASS.",
    )(command)
    command = click.option(
        "--law",
        metavar="FILE",
        help="A tax law for filers: a TOML file with brackets, penalty, third_party or private.",
    )(command)
    command = click.option(
        "--set",
        "--agent-param",
        "agent_param",
        multiple=True,
        metavar="NAME=VALUE",
        help="A parameter of your classes, such as fading=0.5, or of one, as office.detection=0.5 "
        "or law.penalty=1.5. It may be given several times.",
    )(command)
    return click.option(
        "--agent-class",
        multiple=True,
        metavar="CLASS[=SHARE]",
        help="One of `ptm behaviours`, or your own as MODULE:CLASS. "
        "For a mix, give it several times, each with its share.",
    )(command)


def agent_settings(
    classes: Sequence[str], parameters: Sequence[str], options: dict[str, Any]
) -> tuple[dict[str, float], dict[str, Any]]:
    """Return the shares by class name, and the settings of the classes and the law.

    A field of `Params` among the `parameters` goes into the `options`, as its own option would.
    """
    shares, own = {}, {}
    for text in classes:
        name, _, share = text.partition("=")
        try:
            shares[name] = float(share or 1)
        except ValueError:
            raise InputError(f"--agent-class {text}: the share must be a number.") from None
    for text in parameters:
        name, equals, value = text.partition("=")
        name = name.strip()
        if not equals:
            raise InputError(f"--set {text} must have the form NAME=VALUE.")
        if (field := name.removeprefix("model.")) not in FIELDS:
            own[name] = _literal(value)
        elif options.get(field) is None:
            options[field] = value
        else:
            raise InputError(f"--set {text}: {field} is given twice; keep one.")
    if (law := options.pop("law", None)) is not None:
        from ptm_abm.settings.laws import law_settings
        from ptm_abm.settings.owner import layered

        own = layered(law_settings(law), own)
    return shares, own


def _literal(text: str) -> Any:
    """Read a value as Python writes it, or a table as a spec does."""
    if text.startswith("{") and "=" in text:
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(f"table = {text}")["table"]
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (ValueError, SyntaxError):
        return text


def settings_line(params: Params, always: Set[str], hidden: Set[str] = frozenset()) -> str:
    """List the parameters in effect: the main ones, `always`, and any that were changed."""
    always = {"tax_rate", "fine_rate", "audit_prob", "income", "network", *always}
    return ", ".join(
        f"{name}={Path(value).name if name in params.supplied.sha256 else value}"
        for name, value in params.to_dict().items()
        if name not in hidden
        and params.applies(name)
        and (name in always or value != FIELDS[name].default)
    )


def can_write_in(folder: Path) -> bool:
    """Whether the folder can be written to, or else made."""
    nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
    return nearest.is_dir() and os.access(nearest, os.W_OK)


def _help(field: FieldInfo) -> str:
    choices = f" Choices: {', '.join(field.choices)}." if field.choices else ""
    default = "" if field.default is None else f" [default: {field.default}]"
    return field.help + choices + default
