"""`ptm init`: a folder to start from, made of batch/ and of the tutorial."""

import os
import re
from pathlib import Path

import click

from ptm_abm.cli.options import can_write_in
from ptm_abm.errors import InputError

# A notebook's kernel may have been started without its environment on the PATH.
_FIND_PTM = """\
# Run this, so that the cells below find the ptm command. Then go on with part 2.
import os
import sysconfig

os.environ["PATH"] = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]"""


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def init(folder: Path) -> None:
    """Write a starter folder: the tutorial as a notebook, its files, and ready specs.

    A file that is already there is left as it is.
    """
    from ptm_abm.files.writing import write_together

    files = {folder / name: content for name, content in _files().items()}
    for parent in {target.parent for target in files}:
        if not can_write_in(parent):
            raise InputError(f"{parent} is not a folder that can be written to.")
    new = {target: content for target, content in files.items() if not os.path.lexists(target)}
    for target in new:
        target.parent.mkdir(parents=True, exist_ok=True)
    write_together(new)
    kept = f", and left {len(files) - len(new)} that were there" if len(new) < len(files) else ""
    click.echo(f"Wrote {len(new)} files to {folder}{kept}. In that folder, try:")
    click.echo("  ptm serve --agent-class my_agent:Conscientious    watch the agent in my_agent.py")
    click.echo("  ptm sweep sweep.toml                              run her at many settings")
    click.echo("  ptm study compare compare.toml                    ask whether a reform helps")
    click.echo("  ptm study compare offices.toml                    ask whom to audit")
    click.echo(
        "  ptm study compare money.toml                      ask what a change of law brings"
    )
    click.echo("Open tutorial.ipynb in Jupyter for the tutorial. More specs are in batch/.")


def _files() -> dict[str, bytes]:
    package = Path(__file__).parents[1]
    home = package if (package / "batch").is_dir() else package.parent  # a wheel, or a clone
    files = {}
    for path in sorted((home / "batch").rglob("*")):
        if path.suffix in (".py", ".toml", ".csv"):
            name = path.name if path.parent.name == "starter" else str(path.relative_to(home))
            files[name] = path.read_bytes()
    tutorial = (home / "docs/tutorial.md").read_text("utf-8")
    for code, name in re.findall(r"^```\w+\n(# (\w+\.\w+)\n.*?)^```", tutorial, re.M | re.S):
        files[name] = code.encode()
    return files | {"tutorial.ipynb": _notebook(tutorial).encode()}


def _notebook(tutorial: str) -> str:
    """Make a cell of each `sh` block, and of each Python block but those that define a class."""
    from nbformat import v4

    # The manual's other pages are not in the folder, so they are named; its files get links.
    tutorial = re.sub(r"\[([^]]+)\]\(\.\./[^)]+\)", r"\1 (see the README)", tutorial)
    tutorial = re.sub(r"\[([^]]+)\]\((\w+\.md)[^)]*\)", r"\1 (see docs/\2)", tutorial)
    tutorial = re.sub(r"`(results/\S+|\w+\.(py|toml))`", r"[\1](\1)", tutorial)
    cells, text = [], ""
    for part in re.split(r"^(```\w+\n.*?^```|(?=## ))", tutorial, flags=re.M | re.S):
        fence, _, code = part.removesuffix("\n```").partition("\n")
        runs = fence == "```sh" or (fence == "```python" and "\nclass " not in code)
        if text.strip() and (runs or not part):  # an empty part stands before a heading
            cells.append(v4.new_markdown_cell(text.strip()))
            text = ""
        if runs:
            cells.append(v4.new_code_cell(re.sub("^ptm ", "!ptm ", code, flags=re.M)))
        else:
            text += part
    cells.append(v4.new_markdown_cell(text.strip()))
    cells.insert(1, v4.new_code_cell(_FIND_PTM))
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return v4.writes(v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}))
