"""`ptm check`: whether a user's class keeps to the rules."""

import textwrap
from functools import partial
from typing import Any

import click

from ptm_abm.cli.options import agent_options, agent_settings, given, model_options
from ptm_abm.errors import InputError
from ptm_abm.params import Params

_CITIZENS = 400  # a square, as a lattice needs


@click.command()
@click.argument("name", metavar="MODULE:CLASS")
@click.option("--steps", type=click.IntRange(2, 10_000), default=6, show_default=True)
@agent_options
@model_options
def check(
    name: str,
    steps: int,
    agent_class: tuple[str, ...],
    agent_param: tuple[str, ...],
    model_class: str | None,
    office_class: str | None,
    **options: Any,
) -> None:
    """Check your class: whether it compiles, repeats under one seed and agrees on both engines.

    It does a few short runs of 400 citizens. The options give what else the class needs.
    """
    shares, own = agent_settings(agent_class, agent_param, options)
    params = Params(**{"seed": 1} | given(options))
    if "n_agents" not in given(options) and params.supplied.graph is None:
        params = params.replace(n_agents=min(params.n_agents, _CITIZENS))

    from ptm_abm import checks
    from ptm_abm.agent import TaxAgent
    from ptm_abm.model import TaxModel
    from ptm_abm.office import TaxOffice
    from ptm_abm.runs.building import build, loaded
    from ptm_abm.runs.classes import load_class

    if issubclass(cls := load_class("CLASS", name, TaxAgent, TaxOffice, TaxModel), TaxModel):
        model_class = name
    elif issubclass(cls, TaxOffice):
        office_class, shares = name, shares or ({} if model_class else {"Filer": 1.0})
    elif name not in shares:
        shares[name] = 1 - sum(shares.values())
        if shares[name] <= 0:
            raise InputError(f"The shares of --agent-class leave none for {name}.")
    model, classes = loaded(model_class, shares, office_class)

    click.echo(f"{cls.__name__}, with {params.n_agents:,} citizens for {steps} steps:")
    failed = False
    for finding in checks.check(partial(build, model, params, **own | classes), steps):
        line = f"  {finding.check}:"
        if finding.check != "warning":
            line += " yes" if finding.passed else " no."
        line += f" {finding.remark}"
        click.echo(textwrap.fill(line, 100, subsequent_indent="      ", break_long_words=False))
        failed |= finding.passed is False
    if failed:
        raise click.exceptions.Exit(1)
