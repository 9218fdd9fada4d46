"""The options that several commands share; those of the model are made from `Params`."""

import ast
from collections.abc import Callable, Sequence
from typing import Any

import click

from ptm_abm.errors import InputError
from ptm_abm.params import FIELDS, FieldInfo


def model_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command an option for every parameter. Pass its keywords through `given`."""
    for field in reversed(FIELDS.values()):
        flag = "--" + field.name.replace("_", "-")
        metavar = {int: "INTEGER", float: "NUMBER", str: "TEXT"}[field.kind]
        # Values stay text, so that Params alone judges them, in the same words as in Python.
        command = click.option(flag, metavar=metavar, help=_help(field))(command)
    return command


def given(options: dict[str, Any]) -> dict[str, Any]:
    """Keep the options that the user typed, as keywords for `Params`."""
    return {name: value for name, value in options.items() if value is not None}


def agent_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command --agent-class and --agent-param. Pass both through `agent_settings`."""
    command = click.option(
        "--agent-param",
        multiple=True,
        metavar="NAME=VALUE",
        help="A parameter of your agent class; may be given several times.",
    )(command)
    return click.option(
        "--agent-class",
        multiple=True,
        metavar="MODULE:CLASS[=SHARE]",
        help="Your subclass of TaxAgent. For a mix, give it several times, each with its share.",
    )(command)


def agent_settings(
    classes: Sequence[str], parameters: Sequence[str]
) -> tuple[dict[str, float], dict[str, Any]]:
    """Return the shares by class name, and the classes' own parameters."""
    shares, own = {}, {}
    for text in classes:
        name, _, share = text.partition("=")
        try:
            shares[name] = float(share or 1)
        except ValueError:
            raise InputError(f"--agent-class {text}: the share must be a number.") from None
    for text in parameters:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--agent-param {text} must have the form NAME=VALUE.")
        if name in FIELDS:
            raise InputError(f"--agent-param {text}: use --{name.replace('_', '-')} for this.")
        try:
            own[name] = ast.literal_eval({"true": "True", "false": "False"}.get(value, value))
        except (ValueError, SyntaxError):
            own[name] = value
    return shares, own


def _help(field: FieldInfo) -> str:
    choices = f" Choices: {', '.join(field.choices)}." if field.choices else ""
    default = "" if field.default is None else f" [default: {field.default}]"
    return field.help + choices + default
