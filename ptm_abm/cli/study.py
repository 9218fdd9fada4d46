"""`ptm study`: a question, to an answer in words and a report."""

import ast
import hashlib
import json
from pathlib import Path
from typing import Any

import click

from ptm_abm.cli.options import agent_options, agent_settings, given, lasting_imports, model_options
from ptm_abm.cli.sweep import pool_options, resumable
from ptm_abm.errors import InputError
from ptm_abm.params import FIELDS

_KINDS = ("compare", "marginal", "threshold", "optimize", "sensitivity", "calibrate")


@click.command()
@click.argument("kind", type=click.Choice(_KINDS), metavar="KIND")
@click.argument("spec", type=click.Path(path_type=Path), required=False)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    help="Folder for the results; a study in it goes on. [default: one in results/]",
)
@click.option("--steps", type=int, help="The horizon, in time units. [default: 1000]")
@click.option("--burn-in", type=int, help="Means are over the steps after this. [default: half]")
@click.option("--replicates", type=int, help="More give narrower intervals.")
@click.option(
    "--vary",
    nargs=3,
    multiple=True,
    metavar="NAME LOW HIGH",
    help="A parameter to vary, and its bounds; may be given several times.",
)
@click.option(
    "--measure",
    multiple=True,
    metavar="NAME",
    help="The measure of sensitivity; for the others, one more column, such as fines.",
)
@click.option("--engine", type=click.Choice(["auto", "python", "compiled"]))
@pool_options
@agent_options
@model_options
def study(
    kind: str,
    spec: Path | None,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Answer a question by simulation: writes result.csv, runs.csv and report.html.

    KIND is one of these. SPEC is a TOML file like those in batch/studies/, and options win over it.

    \b
    compare      is B better than A?
    marginal     what does one more dollar of enforcement bring?
    threshold    how much auditing ends evasion? It needs no SPEC.
    optimize     which values are best, within limits?
    sensitivity  which parameters matter?
    calibrate    which values fit the data?
    """
    content = _as_spec(kind, options)

    with lasting_imports():
        from ptm_abm.experiments.studies.conduct import conduct

    out = out or _usual_folder(spec.stem if spec else kind, content)
    with resumable(out):
        result = conduct(kind, spec or {}, out, workers, scheduler, True, content)
    click.echo(result)
    click.echo(f"Wrote report.html, result.csv and runs.csv to {out}")


def _usual_folder(name: str, options: dict[str, Any]) -> Path:
    """The same command must find its folder again, and one with other options must not."""
    if options:
        text = json.dumps(options, sort_keys=True, default=repr)
        name += f"-{hashlib.sha256(text.encode()).hexdigest()[:6]}"
    return Path("results", name)


def _as_spec(kind: str, options: dict[str, Any]) -> dict[str, Any]:
    shares, own = agent_settings(options.pop("agent_class"), options.pop("agent_param"), options)
    vary = {name.replace("-", "_"): [*map(_number, ends)] for name, *ends in options.pop("vary")}
    measures = list(options.pop("measure"))
    top = ("steps", "burn_in", "replicates", "model_class", "office_class", "seed")
    content = given({name: options.pop(name) for name in top})
    if "seed" in content:
        content["seed"] = _number(content["seed"])
    if kind == "sensitivity" and measures:
        content["measure"] = measures[0] if len(measures) == 1 else measures
    elif measures:
        content["measures"] = ",".join(measures)
    fixed = {name: _from_here(name, value) for name, value in given(options).items()} | own
    tables = {"agent_class": shares, "fixed": fixed, "vary": vary}
    return content | {name: table for name, table in tables.items() if table}


def _number(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        raise InputError(f"{text!r} must be a number.") from None


def _from_here(name: str, value: Any) -> Any:
    """A spec's files are looked for beside it, but an option's in the working directory."""
    choices = FIELDS[name].choices if name in FIELDS else ()
    if choices and isinstance(value, str) and value not in choices and Path(value).is_file():
        return str(Path(value).resolve())
    return value
