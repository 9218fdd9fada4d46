"""The options that several commands share; those of the model are made from `Params`."""

from collections.abc import Callable
from typing import Any

import click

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


def _help(field: FieldInfo) -> str:
    choices = f" Choices: {', '.join(field.choices)}." if field.choices else ""
    default = "" if field.default is None else f" [default: {field.default}]"
    return field.help + choices + default
