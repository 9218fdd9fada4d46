"""`make docs`: the README, docs/ and the docstrings as a site that needs no network.

The pages are copied to build/pages, laid out as in the repository. Each file or folder that they
link to gets a page there too, so one link serves in both places.
"""

import inspect
import re
import shutil
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

import mesa
from sphinx.application import Sphinx
from sphinx.ext.napoleon import GoogleDocstring
from sphinx.util.inspect import stringify_signature

import ptm_abm
from ptm_abm.params import FIELDS
from ptm_abm.runtime.parameter import described

ROOT = Path(__file__).resolve().parents[1]
PAGES, SITE = ROOT / "build/pages", ROOT / "build/manual"
LANGUAGES = {".py": "python", ".toml": "toml"}
MESAS = ", ".join(base.__name__ for base in mesa.Model.__mro__)  # whose members are left out
FIRST = {  # the classes that come before the rest, and what more autodoc is told of them
    "TaxModel": f":inherited-members: {MESAS}\n   :exclude-members: {', '.join(FIELDS)}",
    "TaxAgent": "",
    "Filer": ":show-inheritance:",
    "TaxOffice": "",
    "Params": ":exclude-members: model_post_init",
}
API = {
    "ptm_abm": "Models, agents and runs",
    "ptm_abm.behaviours": "Ready citizens",
    "ptm_abm.offices": "Ready offices",
    "ptm_abm.panel": "Panels",
    "ptm_abm.study": "Functions for studies",
    "ptm_abm.analytic": "Functions of the theory",
}
SETTINGS = {
    "project": "ptm_abm",
    "html_title": f"ptm_abm {ptm_abm.__version__}",
    "extensions": ["myst_parser", "sphinx.ext.autodoc"],
    "myst_heading_anchors": 4,  # as GitHub spells them
    "smartquotes_action": "D",  # dashes only, so that quoted values can be copied
    "highlight_language": "text",
    "default_role": "literal",
    "autodoc_member_order": "bysource",
    "autodoc_inherit_docstrings": False,
    "autodoc_typehints": "none",
    "add_module_names": False,
    "toc_object_entries_show_parents": "hide",
    "html_theme": "furo",
    "html_static_path": [str(ROOT / "docs/site.css")],
    "html_css_files": ["site.css"],
    "html_search_scorer": str(ROOT / "docs/search.js"),
    "html_copy_source": False,
    "html_show_copyright": False,
    "html_show_search_summary": False,  # it fetches each page, which file:// forbids
}


def write(name: str | Path, text: str) -> None:
    (PAGES / name).parent.mkdir(parents=True, exist_ok=True)
    (PAGES / name).write_text(text, "utf-8")


def show(path: Path) -> None:
    """Give a page to a file of the repository, or to a folder and all that it holds."""
    name = path.relative_to(ROOT).as_posix()
    if path.is_dir():
        inside = [each for each in sorted(path.iterdir()) if each.name[0] not in "._"]
        for each in inside:
            show(each)
        body = "\n".join(f"- [{each.name}]({path.name}/{each.name})" for each in inside)
    else:
        body = f"````{LANGUAGES.get(path.suffix, 'text')}\n{path.read_text('utf-8')}````"
    write(f"{name}.md", f"---\norphan: true\nno-search: true\n---\n# `{name}`\n\n{body}\n")


def menu(caption: str, pages: list[str]) -> str:
    return "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```\n"])


def copy_pages() -> None:
    shutil.copytree(ROOT / "docs/images", PAGES / "docs/images")
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        text = page.read_text("utf-8")
        for target in re.findall(r"(?<=\]\()[^)#:]+(?=[)#])", text):
            path = (page.parent / target).resolve()
            if path.exists() and path.suffix not in (".md", ".png"):
                show(path)
        if page.name == "README.md":  # its table of pages is the menu
            text += menu("Manual", re.findall(r"^\| \[.*?\]\((docs/[\w-]+)\.md\)", text, re.M))
            write("index.md", text + menu("Python API", [f"api/{module}" for module in API]))
        else:
            write(page.relative_to(ROOT), text.replace("](../README.md", "](../index.md"))


def write_api() -> None:
    for name, title in API.items():
        module = import_module(name)
        text = f"{title}\n{'=' * len(title)}\n\nImport these from `{name}`.\n\n"
        text += f".. automodule:: {name}\n\n"
        first = [member for member in FIRST if member in module.__all__]
        for member in dict.fromkeys(first + module.__all__):
            if isinstance(value := getattr(module, member), type):
                more = ":show-inheritance:" if "behaviours" in name else FIRST.get(member, "")
                text += f".. autoclass:: {member}\n   :members:\n   {more}\n\n"
            elif callable(value):
                text += f".. autofunction:: {member}\n\n"
        write(f"api/{name}.rst", text)


def describe(_app: Sphinx, what: Any, _name: str, thing: Any, _: Any, lines: list[str]) -> None:
    """Lay out `Args:` and `Departure:`, and list the parameters that a class declares."""
    if what in ("class", "function"):  # Napoleon would take "Time: ..." for a property's type
        text = "\n".join(lines).replace("\nDeparture:", "\n\nDeparture:")
        lines[:] = [*GoogleDocstring(text, what=what).lines(), ""]
    for name, each in described(thing).items() if what == "class" else ():
        lines.append(f":param {name}: {each.help} It is {each.allowed}; by default {each.default}.")


def signature(_app: Sphinx, what: str, _name: str, cls: Any, *_: Any) -> tuple[str, str] | None:
    """Show what `__init__` takes, where Sphinx would show the *args of a base's `__new__`."""
    if what != "class" or "__init__" not in vars(cls):
        return None
    taken = list(inspect.signature(cls.__init__).parameters.values())[1:]
    text = stringify_signature(inspect.Signature(taken), show_annotation=False)
    return re.sub(r"<class '[\w.]*?(\w+)'>", r"\1", text), ""


def main() -> int:
    for folder in (PAGES, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    copy_pages()
    write_api()
    app = Sphinx(
        PAGES, None, SITE, PAGES / ".doctrees", "html", SETTINGS, status=None, warningiserror=True
    )
    app.connect("autodoc-process-docstring", describe)
    app.connect("autodoc-process-signature", signature)
    app.build()
    print("Mend the warnings above." if app.statuscode else f"Open {SITE / 'index.html'}")
    return app.statuscode


if __name__ == "__main__":
    sys.exit(main())
