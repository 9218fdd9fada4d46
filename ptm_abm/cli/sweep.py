"""`ptm sweep`: many runs from a spec, to tables that survive a crash."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from ptm_abm.cli.options import lasting_imports


def pool_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command --workers and --scheduler."""
    command = click.option(
        "--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler."
    )(command)
    return click.option("--workers", type=int, help="Processes to use. [default: one a core]")(
        command
    )


@contextmanager
def resumable(out: Path) -> Iterator[None]:
    """Run sweeps inside this; it says what is left after Ctrl-C or a failed run."""
    import threading

    from tqdm import tqdm

    from ptm_abm.experiments.sweep.runner import SweepError

    tqdm.set_lock(threading.RLock())  # its own lock would start a process that outlives a kill
    try:
        yield
    except KeyboardInterrupt:
        click.echo(f"\nFinished runs are kept in {out}; the same command goes on.", err=True)
        raise
    except SweepError as error:
        raise click.ClickException(
            f"{error}. See failures.csv under {out}; the same command tries them again."
        ) from None


@click.command()
@click.argument("spec", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    help="Folder for the results; a sweep in it goes on. [default: results/ and the spec's name]",
)
@pool_options
def sweep(spec: Path, out: Path | None, workers: int | None, scheduler: str | None) -> None:
    """Run every point of SPEC, a TOML file: writes runs.csv, summary.csv and a plot.

    \b
    steps = 1000
    replicates = 10
    seed = 1
    [fixed]
    income = "power_law"
    [grid]
    fine_rate = [0.25, 0.4]
    audit_prob = { start = 0, stop = 1, num = 21 }
    """
    with lasting_imports():
        from ptm_abm.experiments.sweep.runner import run_sweep

    out = out or Path("results", spec.stem)
    with resumable(out):
        runs = run_sweep(spec, out, workers=workers, scheduler=scheduler)
    made = "1 run" if len(runs) == 1 else f"{len(runs):,} runs"
    click.echo(f"Wrote {made} to {out}: see runs.csv, summary.csv and plot.png.")
