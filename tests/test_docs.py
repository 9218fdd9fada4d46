"""The manual's code runs as written, and its tables and links are true."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from ptm_abm import __version__
from ptm_abm.cli import main
from ptm_abm.params import FIELDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs/tutorial.md"
SEEDED = "import random, secrets; secrets.randbelow = random.Random(0).randrange\n"
# IPython runs the cells as a kernel would, but their commands share its process, which is quicker.
RUN_NOTEBOOK = """
import shlex, shutil, nbformat, IPython, ptm_abm.cli
def ptm(line):
    assert shutil.which("ptm") and ptm_abm.cli.main(shlex.split(line)[1:]) == 0
shell = IPython.InteractiveShell.instance()
shell.system = ptm
for cell in nbformat.read("tutorial.ipynb", 4).cells:
    if cell.cell_type == "code":
        shell.run_cell(cell.source).raise_error()
"""


def script_of(page):
    """A page's Python blocks, and its quick commands, in order."""
    parts = []
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if language == "python":
            if name := re.match(r"# (\w+\.py)\n", code):  # a block that the reader is to save
                parts.append(f"__import__('pathlib').Path({name[1]!r}).write_text({code!r})")
            parts.append(code)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                words = shlex.split(line, comments=True)
                if re.match(r"ptm (run|check|theory|init|inspect|behaviours)", line):
                    call = f"__import__('ptm_abm.cli').cli.main({words[1:]})"
                    parts.append(f"if __name__ == '__main__': assert {call} == 0")
                elif line.startswith("cd "):
                    parts.append(f"__import__('os').chdir({words[1]!r})")
    return "\n".join(parts)


def output_of(script, folder, **environment):
    (folder / "manual.py").write_text(SEEDED + script, "utf-8")
    done = subprocess.run(
        [sys.executable, "manual.py"],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Warning" not in done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "page", [p for p in PAGES if script_of(p) and p != TUTORIAL], ids=lambda page: page.name
)
@pytest.mark.long
def test_code_runs_without_warnings(page, tmp_path):
    output_of(script_of(page), tmp_path)


@pytest.mark.long
def test_the_tutorial_runs_as_a_notebook_and_quotes_true_answers(tmp_path):
    assert main(["init", str(tmp_path)]) == 0
    notebook = nbformat.read(tmp_path / "tutorial.ipynb", 4)
    nbformat.validate(notebook)
    tutorial, cells = TUTORIAL.read_text("utf-8"), "\n".join(c.source for c in notebook.cells)
    assert all(line in cells for line in re.findall(r"^(?:#|ptm ).*", tutorial, re.M))
    assert not re.search(r"\]\([^)]*\.md", cells)

    printed = output_of(RUN_NOTEBOOK, tmp_path, PATH=os.defpath, IPYTHONDIR=str(tmp_path))
    quoted = "".join(re.findall(r"^```text\n(.*?)^```", tutorial, re.M | re.S))
    assert quoted and set(quoted.splitlines()) <= set(printed.splitlines())
    assert all((tmp_path / link).exists() for link in re.findall(r"\]\((?!http)(.+?)\)", cells))
    assert (tmp_path / "reform.pdf").exists()


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
    assert all(f"(docs/{page.name})" in PAGES[0].read_text("utf-8") for page in PAGES[1:])


def test_the_citation_has_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize("field", FIELDS.values(), ids=FIELDS)
def test_the_reference_has_each_parameter_as_it_is(field):
    default = "" if field.default is None else field.default
    row = f"| `{field.name}` | {field.symbol} | {default} | {field.allowed} | {field.help} |"
    assert row in (ROOT / "docs/reference.md").read_text("utf-8")
