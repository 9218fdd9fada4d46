"""`ptm pack`: a results folder, to one zip from which a referee can make it again."""

from pathlib import Path

import click

from ptm_abm.cli.options import lasting_imports
from ptm_abm.errors import InputError


@click.command()
@click.argument("results", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The zip file. [default: beside the folder, with its name]",
)
@click.option("--overwrite", is_flag=True, help="Replace that file if it exists.")
@click.option(
    "--leave-out",
    multiple=True,
    metavar="FILE",
    help="A confidential data file: only its name and its hash are packed.",
)
@click.option(
    "--add",
    multiple=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="One more file, such as a table that your class reads for itself.",
)
@click.option(
    "--look-in",
    multiple=True,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A folder with data or modules that are not found.",
)
def pack(
    results: Path,
    out: Path | None,
    overwrite: bool,
    leave_out: tuple[str, ...],
    add: tuple[Path, ...],
    look_in: tuple[Path, ...],
) -> None:
    """Make one zip for a journal: the tables, and all that it takes to make them again.

    RESULTS is the folder of a run, a sweep or a study. The last three options may be given several
    times.
    """
    if out is None:
        folder = results if results.name not in ("", "..") else results.resolve()
        out = folder.with_name(f"{folder.name}.zip")
    if out.exists() and not overwrite:
        raise InputError(f"{out} exists; choose another name with --out, or add --overwrite.")

    with lasting_imports():
        from ptm_abm.experiments.pack.packing import Pack
        from ptm_abm.experiments.pack.stored import read_stored
        from ptm_abm.files.writing import write_bytes

    try:
        packed = Pack(read_stored(results), look_in, leave_out, add)
    except (LookupError, TypeError, AttributeError, UnicodeError) as error:
        raise InputError(f"{results} is damaged: {type(error).__name__}: {error}.") from None
    content = packed.zipped()
    out.parent.mkdir(parents=True, exist_ok=True)
    write_bytes(out, content)
    for item in packed.items:
        click.echo(f"{'Left out' if item.content is None else 'Took'} {item.name}")
    for note in packed.notes:
        click.echo(note)
    click.echo(f"Wrote {out}. Unpacked, it is made again by: {packed.command}")
