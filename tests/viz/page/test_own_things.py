"""Behaviours, parameters and files that the visitor chooses on the page."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from viz.page.test_session import advance, change, download, shown

from ptm_abm import TaxAgent, TaxModel, behaviours
from ptm_abm.files import csv_bytes
from ptm_abm.runs.recipe import Recipe
from ptm_abm.viz.page.session import Session

pytestmark = pytest.mark.usefixtures("no_theory")


def read(session, kind, text, name="mine.csv", **options):
    request = {"do": "read", "kind": kind, "file": name, "options": options}
    return session.answer(request | {"content": text.encode()})


def repeated(session, folder):
    (folder / "manifest.json").write_bytes(download(session, "manifest"))
    return csv_bytes(Recipe.read(folder / "manifest.json").run().history)


def test_a_behaviour_its_share_and_its_parameters_are_chosen_and_exported(tmp_path):
    session = Session(n_agents=40, seed=1)
    assert shown(change(session, "behaviour", "Ising"))["own:honest_turns"] == "10"
    for name, value in (("behaviour_share", "0.25"), ("own:honest_turns", "3")):
        assert shown(change(session, name, value))[name] == value
    model = session.playback.model
    assert model.agent_shares == {TaxAgent: 0.75, behaviours.Ising: 0.25}
    for name, value in (("own:honest_turns", "2.5"), ("behaviour", "os:Path"), ("own:x", "1")):
        assert "refusal" in change(session, name, value)
    assert session.playback.model is model
    advance(session, 5)
    assert repeated(session, tmp_path) == download(session, "history")
    assert "own:honest_turns" not in shown(change(session, "behaviour", "Fermi"))
    assert shown(session.answer({"do": "preset", "name": "Eradication"}))["behaviour"] == "TaxAgent"


def test_own_classes_get_controls_for_numbers_alone_and_their_reports_are_charted():
    class Mine(TaxAgent):
        urge, bold, diary = 0.5, False, "notes.txt"
        reports = ("urge",)

    class Office(TaxModel):
        model_reporters = {"mood": lambda model: "calm"}  # noqa: RUF012

        def __init__(self, staff=3, **kwargs):
            super().__init__(**kwargs)

    session = Session(model_class=Office, agent_class=Mine, n_agents=10, urge=0.25)
    for name, value in (("own:bold", "True"), ("own:staff", "4"), ("behaviour", "Honest")):
        assert shown(change(session, name, value))[name] == value
    own = {k: v for k, v in shown(change(session, "behaviour", "own")).items() if "own:" in k}
    assert own == {"own:urge": "0.25", "own:bold": "False", "own:staff": "4"}
    assert "refusal" in change(session, "own:diary", "/etc/hostname")
    lines = advance(session, 5)["lines"]
    assert list(lines) == ["rho", "p_a", "revenue", "tax_gap", "mean_urge"]
    for name, points in lines.items():
        np.testing.assert_allclose(points, session.playback.history()[["t", name]], 1e-6)


def test_a_number_has_the_type_of_its_default_whatever_it_was_before():
    class Mine(TaxAgent):
        years, urge = 3, 0.5

    session = Session(agent_class=Mine, n_agents=10, urge=1)
    for name, value in ("years", "2.5"), ("years", "3"), ("urge", "2"):
        change(session, f"own:{name}", value)
    agent = session.playback.model.agents[0]
    assert (repr(agent.years), repr(agent.urge)) == ("3", "2.0")


@pytest.mark.parametrize("behaviour", ["Targeted", "Progressive"])
def test_a_behaviour_that_needs_unequal_incomes_says_so(behaviour):
    def says_so(name, value):
        notes = change(session, name, value)["setting"]["notes"]
        return notes[0].startswith(f"{behaviour} changes nothing while incomes are equal")

    session = Session(n_agents=10)
    assert says_so("behaviour", behaviour) and not says_so("income", "lognormal")
    if behaviour == "Progressive":
        assert says_so("income", "equal") and not says_so("own:top_bracket", "0.5")


def test_partial_evasion_is_a_shade():
    session = Session(agent_class=behaviours.ExpectedUtility, n_agents=10, activation="shuffle")
    share = (frame := advance(session, 1))["tax_gap"] / 0.15
    assert 0 < share < 7 / 8
    assert set(frame["hides"]) == {np.ceil(8 * share)}


def test_files_are_read_from_their_content_and_repeat_from_beside_the_manifest(
    tmp_path, monkeypatch
):
    session, ties, pay = Session(), "source,target\nx,y\ny,z\n", "who,wage\nz,-3\ny,20\nx,10\n"
    assert read(session, "network", ties, "../../ties.csv")["note"].startswith("ties.csv: read 3")
    refusal = read(session, "income", pay, "C:\\data\\pay.csv")["refusal"]
    assert refusal.startswith("pay.csv") and "Negative incomes" in refusal
    reply = read(session, "income", pay, "pay.csv", income_negative="zero", income_id_column="who")
    assert reply["frame"]["incomes"].tolist() == [10, 20, 0]
    for name, value in (("income", "equal"), ("income", "own")):
        assert "refusal" not in change(session, name, value)
    advance(session, 5)
    assert json.loads(download(session, "manifest"))["files"]["income"]["path"] == "pay.csv"
    (tmp_path / "ties.csv").write_text(ties)
    (tmp_path / "pay.csv").write_text(pay)
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    Path("pay.csv").write_text("another file")
    assert repeated(session, tmp_path) == download(session, "history")


def test_a_file_that_is_too_large_or_an_option_that_names_a_path_is_refused():
    session = Session(n_agents=10)
    assert "10 MB" in read(session, "income", "1\n" * 5_000_001)["refusal"]
    assert "not the options" in read(session, "income", "1\n2\n", network=__file__)["refusal"]
    assert session.playback.model.params.n_agents == 10


@pytest.mark.parametrize("way", ["built in", "pairs", "numbers from a file"])
def test_a_lattice_is_drawn_as_a_grid(way, tmp_path):
    graph = nx.grid_2d_graph(6, 6, periodic=True)
    values = {"network": "lattice", "n_agents": 36} if way == "built in" else {"network": graph}
    if way == "numbers from a file":
        values = {"network": Path(tmp_path, "grid.txt")}
        nx.write_edgelist(nx.convert_node_labels_to_integers(graph), values["network"], data=False)
    setting = Session(**values).answer({"do": "look"})["setting"]
    lengths = np.linalg.norm(np.subtract(*setting["places"][setting["edges"].T]), axis=1)
    assert len(lengths) == 60
    np.testing.assert_allclose(lengths, 0.4, rtol=1e-6)
    ring = Session(network="watts_strogatz", n_agents=144, mean_degree=6, rewire_prob=0)
    assert not ring.answer({"do": "look"})["setting"]["grid"]
