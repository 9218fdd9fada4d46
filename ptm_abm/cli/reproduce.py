"""`ptm reproduce`: the paper's figures and claims."""

import os
from pathlib import Path

import click

from ptm_abm.cli.options import lasting_imports
from ptm_abm.cli.sweep import pool_options, resumable


@click.command()
@click.option("--quick", is_flag=True, help="Fewer and shorter runs, which are not judged.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    help="Folder for the results; a reproduction in it goes on. "
    "[default: results/full or results/quick]",
)
@pool_options
def reproduce(quick: bool, out: Path | None, workers: int | None, scheduler: str | None) -> None:
    """Remake the paper's Figures 2 to 6 and check its claims: writes report.html."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as in a worker: more only wait for a core
    with lasting_imports():
        from ptm_abm.experiments.paper import reproduce as paper
        from ptm_abm.experiments.paper.report import tally
        from ptm_abm.experiments.paper.scale import FULL, QUICK

    scale = QUICK if quick else FULL
    out = out or Path("results", scale.name)
    with resumable(out):
        claims = paper.reproduce(out, scale, workers=workers, scheduler=scheduler)
    differing = claims[claims["verdict"] == "differs"]
    click.echo(f"The paper's {len(claims)} claims beside our results: {tally(claims)}. Different:")
    for claim in differing.itertuples():
        click.echo(f"  {claim.claim}: paper {claim.paper}, ours {claim.ours}")
    if not scale.can_judge_runs:
        click.echo("Claims about runs need the full size: leave out --quick.")
    click.echo(f"Open {out / paper.REPORT}; the figures and their tables are beside it.")
