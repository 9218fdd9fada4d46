"""A quick part of docs/replications.md, by the code that remakes it."""

import importlib
import sys
from pathlib import Path

import numpy as np
import pytest

from ptm_abm import TaxModel

EXAMPLES = Path(__file__).parents[1] / "examples"
pytestmark = pytest.mark.xdist_group("replications")  # so that Discloser is compiled once


@pytest.fixture(scope="module")
def page():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(EXAMPLES)
        yield importlib.import_module("replications")
    for name in ("replications", "andrei", "lorenz", "rablen"):
        del sys.modules[name]


@pytest.mark.parametrize("row", [0, 40], ids="row {}".format)
@pytest.mark.long
def test_lorenz_meets_the_authors_last_year_as_the_page_says(page, row):
    table = page.lorenz_last_year(row)
    assert page.agree(table, 0.02).all()
    assert page.every_setting(table).splitlines()[-1] in page.PAGE.read_text("utf-8")


def test_lorenz_books_agree_with_what_citizens_chose_and_saw(page):
    world = page.lorenz.WORLD | {"n_agents": 300, "scenario": 1, "seed": 1}
    model = TaxModel(agent_class=page.lorenz.Discloser, **world).run(5)
    books, choices = model.accounts(), np.array(model.agents.get("choice"))
    assert model.rho == pytest.approx(np.mean(choices == "evade"))
    assert (books["fine"] > 0).tolist() == model.agents.get("caught")
    assert books["fine"].any() and (books["tax_paid"][choices == "avoid"] < 0.35).all()


def test_rablens_incomes_and_chance_of_an_audit_are_the_authors(page):
    assert page.rablen.INCOMES[[0, 1, -1]] == pytest.approx([40, 34.8606823738796, 5])
    for phi, theirs in ((0, 0.568909), (0.43, 0.569098), (1, 0.569451)):
        world = page.rablen.world(page.rablen.network(phi, seed=1))
        assert world["audit_prob"] == pytest.approx(theirs, abs=4 * 0.000013)  # their deviation


@pytest.mark.parametrize("row", [3, 7], ids=["known, phi 0.43", "unknown, phi 1"])
def test_rablen_meets_the_authors_revenue(page, row):
    line = page.rablen_revenue(row)
    assert abs(line["ours"] - line["theirs"]) <= 3 * line["error"]


def test_a_table_replaces_only_its_own_place_on_the_page(page):
    text = "a\n<!-- one -->\nold\n<!-- end -->\nb\n<!-- two -->\n<!-- end -->\n"
    assert page.with_table(text, "one", "new\n") == text.replace("old\n", "\nnew\n\n")
    with pytest.raises(ValueError, match="three"):
        page.with_table(text, "three", "new\n")
