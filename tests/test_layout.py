"""Imports run one way."""

import ast
from pathlib import Path

import pytest

import ptm_abm

PACKAGE = Path(__file__).parents[1] / "ptm_abm"
LAYERS = [
    {"graph", "ties", "limits", "errors", "classes", "__version__"},
    {"files"},
    {"params", "supplied"},
    {"core", "theory"},
    {
        "model",
        "agent",
        "analytic",
        "scheduler",
        "roster",
        "reporters",
        "space",
        "watch",
        "overrides",
    },
    {"experiments", "viz"},
    {"cli"},
]
HEIGHT = {name: height for height, layer in enumerate(LAYERS) for name in layer}
HEIGHT |= dict.fromkeys(ptm_abm.__all__, HEIGHT["model"])  # `from ptm_abm import TaxModel`
SOURCES = sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"})


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_module_imports_from_a_higher_layer():
    for path in SOURCES:
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name in imports(path):
            package, _, rest = name.partition(".")
            if package == "ptm_abm" and rest:
                other = rest.partition(".")[0]
                assert HEIGHT[other] <= HEIGHT[own], (path.name, name)
                assert {own, other} != {"core", "theory"}, (path.name, name)
            assert package != "mesa" or HEIGHT[own] >= HEIGHT["model"], (path.name, name)


@pytest.mark.parametrize("name", ["NetworkGrid", "batch_run"])
def test_what_mesa_4_drops_is_used_in_one_file(name):
    def uses(path):
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        return any(name in (getattr(n, "id", None), getattr(n, "attr", None)) for n in nodes)

    assert len(list(filter(uses, SOURCES))) == 1
