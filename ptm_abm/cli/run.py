"""`ptm run`: one run, to tables, a plot and a manifest."""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ptm_abm.cli.options import (
    agent_options,
    agent_settings,
    can_write_in,
    given,
    lasting_imports,
    model_options,
    settings_line,
)
from ptm_abm.errors import InputError
from ptm_abm.law import IDLE_UNDER
from ptm_abm.params import Params

if TYPE_CHECKING:
    from ptm_abm.panel.recording import Panel
    from ptm_abm.runs.recipe import Outcome, Recipe
    from ptm_abm.viz.run_theory import RunTheory

_OUTPUTS = ("history.csv", "agents.csv", "manifest.json", "run.png")
_PANELS = ("csv", "dta", "parquet")
_LINES = {
    "rho": "evaders (rho)",
    "p_a": "audit probability",
    "audit_rate": "audit_rate",
    "hit_rate": "audits that find any",
    "revenue": "revenue / all income",
    "tax_gap": "tax gap / all income",
    "tax_gap_estimate": "  by the random audits",
    "tax_gap_low": "  its 95% interval, from",
    "tax_gap_high": "  to",
    "fines": "fines / all income",
    "hidden_income": "hidden / all income",
    "gini": "Gini of net income",
    "cash": "cash per citizen",
    "spending": "spending per citizen",
    "net_cash": "net cash per citizen",
}


@click.command()
@click.option("--steps", type=int, help="Time units to run, of N updates each. [default: 500]")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    help="Folder for the results. [default: results/run-1, or the next free number]",
)
@click.option("--overwrite", is_flag=True, help="Replace an earlier run in that folder.")
@click.option(
    "--repeat",
    type=click.Path(exists=True, path_type=Path),
    help="Repeat the run in this manifest.json or folder; other options change it.",
)
@click.option("--no-theory", is_flag=True, help="Leave the theory out of the plot.")
@click.option(
    "--measure",
    multiple=True,
    metavar="NAME",
    help="Add a column to the history, such as hidden_income, gini, cash or tax_gap_estimate.",
)
@click.option(
    "--panel",
    type=click.Choice(_PANELS),
    help="With filers, also write a row for each citizen and year, as panel.csv or the like.",
)
@click.option("--engine", type=click.Choice(["auto", "python", "compiled"]), default="auto")
@agent_options
@model_options
def run(
    steps: int | None,
    out: Path | None,
    overwrite: bool,
    repeat: Path | None,
    no_theory: bool,
    engine: str,
    agent_class: tuple[str, ...],
    agent_param: tuple[str, ...],
    model_class: str | None,
    office_class: str | None,
    measure: tuple[str, ...],
    panel: str | None,
    **options: Any,
) -> None:
    """Run the model once: writes history.csv, agents.csv, run.png and manifest.json."""
    shares, own = agent_settings(agent_class, agent_param, options)
    values = given(options)
    params = None if repeat else Params(**values)  # refuse bad input before the slow imports

    with lasting_imports():
        from ptm_abm.core.accounts import check_measures
        from ptm_abm.files.writing import Contents, rescuing, write_together
        from ptm_abm.runs.progress import progress_bar
        from ptm_abm.runs.recipe import Recipe
        from ptm_abm.settings.owner import layered
        from ptm_abm.viz.history import history_png

    if repeat:
        base = Recipe.read(repeat / "manifest.json" if repeat.is_dir() else repeat, values)
    else:
        base = Recipe(params or Params(), 500)
    if "office_class" in own and (office_class or base.office_class):
        raise InputError("--set office_class gives the office twice; use --office-class alone.")
    recipe = Recipe(
        params or base.params.replace(**values),
        base.steps if steps is None else steps,
        base.policy_changes,
        shares or base.agent_shares,
        layered(base.parameters_under(office_class), own),
        model_class or base.model_class,
        check_measures(",".join((*base.measures, *measure, *_unasked(own, office_class)))),
        {} if shares or model_class or office_class else base.code,
        office_class or base.office_class,
        panel or base.panel,
    ).with_code()
    folder = out or next(
        f for k in itertools.count(1) if not (f := Path(f"results/run-{k}")).exists()
    )
    _check_folder(folder, overwrite, recipe.panel)
    recording = _recording(recipe) if recipe.panel else None

    # The bar waits a moment, so that a refusal of the agent classes stays one line.
    with progress_bar(total=recipe.steps, unit="step", delay=0.001, mininterval=0.2) as bar:
        outcome = recipe.run(engine, bar.update, recording.note if recording else None)

    settings = {**recipe.agent_parameters, **outcome.law}
    recipe = replace(recipe, params=outcome.params, agent_parameters=settings)
    title, times = _title(recipe), [t for t, _ in outcome.policy_changes]
    contents: Contents = {
        folder / "history.csv": outcome.history,
        folder / "agents.csv": outcome.agents,
        folder / "run.png": None,
        folder / "manifest.json": replace(recipe, panel=None).manifest_bytes(outcome.notes, folder),
    }
    theory = None
    try:
        click.echo(title)
        _summarise(outcome)
        theory = None if no_theory else _theory(recipe, outcome)
    finally:  # the run is finished, so it is kept even if Ctrl-C stops its theory
        try:
            contents[folder / "run.png"] = history_png(outcome.history, title, theory, times)
        finally:
            with rescuing(contents, folder):
                stale = _check_folder(folder, overwrite, recipe.panel)
                folder.mkdir(parents=True, exist_ok=True)
                write_together(dict.fromkeys(stale) | contents)
    if recording:
        _add_panel(recording, recipe, outcome, folder)
    click.echo(f"Wrote {', '.join(_outputs(recipe.panel))} to {folder}")


def _recording(recipe: "Recipe") -> "Panel":
    from ptm_abm.panel.recording import Panel, check_size

    if recipe.panel not in _PANELS:
        raise InputError(
            f"The manifest has panel={recipe.panel!r}; give --panel csv, dta or parquet."
        )
    if not recipe.steps:
        raise InputError("--panel needs at least one year, but --steps is 0.")
    if not recipe.model_class:  # which may have a number of its own, and is checked once made
        check_size(recipe.params.n_agents, recipe.steps)
    return Panel(0, recipe.steps)


def _add_panel(recording: "Panel", recipe: "Recipe", outcome: "Outcome", folder: Path) -> None:
    """It is by far the largest file, so it comes last, and the run is kept if it fails."""
    from ptm_abm.files.writing import write_together
    from ptm_abm.panel.formats import content_of

    assert recipe.panel
    contents = {
        folder / f"panel.{recipe.panel}": content_of(recording.table(), recipe.panel),
        folder / "manifest.json": recipe.manifest_bytes(outcome.notes, folder),
    }
    try:
        write_together(contents)
    except OSError as error:
        again = f"--repeat {folder} --panel {recipe.panel}"
        raise OSError(f"{error} The run is kept, and {again} makes its panel again.") from None


def _outputs(panel: str | None) -> tuple[str, ...]:
    return (*_OUTPUTS, f"panel.{panel}") if panel else _OUTPUTS


def _unasked(settings: dict[str, Any], office_class: str | None) -> tuple[str, ...]:
    """Return the measures that a run with a law, or with a budget in money, is there for."""
    from ptm_abm.settings.owner import is_of_law

    if office_class == "Budgeted":
        return ("cash", "spending", "net_cash", "tax_gap_estimate")
    return ("cash",) if any(map(is_of_law, settings)) else ()


def _check_folder(folder: Path, overwrite: bool, panel: str | None) -> list[Path]:
    """Return the earlier run's panel, which must not stay beside a new run. No other file goes."""
    from ptm_abm.runs import manifest, recipe

    if not can_write_in(folder):
        raise InputError(f"--out {folder} is not a folder that can be written to.")
    earlier = [name for name in _outputs(panel) if (folder / name).exists()]
    if earlier and not overwrite:
        raise InputError(
            f"--out {folder} already has {earlier[0]}; choose another folder or add --overwrite."
        )
    if manifest.MANIFEST in earlier:  # a sweep's manifest is not ours to replace
        stored = manifest.read(folder / manifest.MANIFEST, recipe.FORMAT, recipe.FORMAT_VERSION)
        if stored.get("panel") in _PANELS:
            return [folder / f"panel.{stored['panel']}"]
    return []


def _title(recipe: "Recipe") -> str:
    from ptm_abm.settings.owner import is_of_law

    classes = "+".join(name.rpartition(":")[2] for name in recipe.agent_shares)
    named = {"model": (recipe.model_class or "").rpartition(":")[2], "agents": classes}
    named["office"] = (recipe.office_class or "").rpartition(":")[2]
    own = {key: name for key, name in named.items() if name} | dict(recipe.agent_parameters)
    own = {k: v for k, v in own.items() if not (is_of_law(k) and v in (None, ()))}
    idle = {name for name, key in IDLE_UNDER.items() if f"law.{key}" in own}
    fields = settings_line(recipe.params, {"n_agents"}, hidden=idle)
    return ", ".join([fields, *map("{}={}".format, own, own.values())])


def _summarise(outcome: "Outcome") -> None:
    history = outcome.history
    last, later = history.iloc[-1], history.iloc[len(history) // 2 :]
    click.echo(f"Ran to t = {last['t']:.10g} on the {outcome.engine} engine.")
    if outcome.why_python:
        click.echo(outcome.why_python)
    click.echo(f"{'':26}{'at the end':>12}{'mean of 2nd half':>18}")
    for column, words in _LINES.items():
        if column in history and history[column].dtype.kind == "f":
            click.echo(f"  {words:24}{last[column]:12,.4f}{later[column].mean():18,.4f}")
    for remark in outcome.remarks:
        click.echo(remark)
    for note in outcome.notes:
        click.echo(f"Warning: {note}")
    if outcome.absorbed_at is not None:
        verb = "evaded" if last["rho"] else "paid"
        click.echo(f"Everybody has {verb} since t = {outcome.absorbed_at:g}.")


def _theory(recipe: "Recipe", outcome: "Outcome") -> "RunTheory | None":
    """Return the best theory's course, and say in a line what it gives, or why there is none."""
    from ptm_abm import analytic
    from ptm_abm.viz.run_theory import finished_theory

    if not outcome.follows_paper:
        click.echo("No theory covers this case, so the plot has the simulation alone.")
        return None
    click.echo("Solving the theory for the plot (--no-theory skips this).")
    end = outcome.absorbed_at, outcome.agents["evades"].to_numpy()
    try:
        theory = finished_theory(recipe.params, outcome.history, recipe.policy_changes, *end)
    except (analytic.NoTheoryError, analytic.ConvergenceError) as error:
        click.echo(f"The plot leaves the theory out: {error}")
        return None
    click.echo(f"The {theory.name} gives rho = {theory.course['rho'].iloc[-1]:.4f} at the end.")
    if theory.caveat:
        click.echo(theory.caveat)
    return theory
