"""The sentence of a single update, the layouts, and what `ptm serve` refuses."""

import socket

import networkx as nx
import numpy as np
import pytest
from scipy.spatial import distance

from ptm_abm.cli import main
from ptm_abm.params import Params
from ptm_abm.runtime.watch import Player, Update
from ptm_abm.viz.page import layout
from ptm_abm.viz.page.story import sentence

PAYER = Player(0, 1, False, False, 0.85)
LUCKY = Player(1, 1, True, False, 1)
FINED = Player(2, 1, True, True, 0.8)


@pytest.mark.parametrize(
    ("update", "words"),
    [
        (Update(PAYER, (), False), "has nobody to compare herself with, so she goes on paying."),
        (
            Update(LUCKY, (FINED,), False),
            "sees nobody paying among her peers, so she goes on evading.",
        ),
        (
            Update(FINED, (PAYER, LUCKY), True),
            "was fined and kept 0.8; her paying peer kept more (0.85), so she switches to paying.",
        ),
        (
            Update(PAYER, (FINED, FINED, FINED, LUCKY), False),  # a tie, but for rounding
            "paid and kept 0.85; her 4 evading peers kept just as much (0.85 on average), "
            "so she goes on paying.",
        ),
        (
            Update(LUCKY, (Player(0, 2, False, False, 0.99999),), False),
            "evaded unseen and kept 1; her paying peer kept less (0.99999), "
            "so she goes on evading.",
        ),
    ],
)
def test_the_sentence_gives_the_reason(update, words):
    assert sentence(update, "Ann", follows_paper=True) == f"Citizen Ann {words}"


def test_the_sentence_claims_no_reason_for_a_rule_of_the_users_own():
    words = sentence(Update(LUCKY, (PAYER,), True), "Ann", follows_paper=False)
    assert words.endswith("kept less (0.85), and by her own rule she switches to paying.")


def test_the_field_has_the_largest_at_the_centre_and_no_overlap():
    areas = np.random.default_rng(0).uniform(0.5, 1.5, 500)
    places = layout.field(areas)
    assert np.linalg.norm(places, axis=1).argmin() == areas.argmax()
    radii = 0.72 * np.sqrt(areas / areas.sum())
    assert (
        distance.pdist(places) > distance.squareform(radii + radii[:, None], checks=False)
    ).all()


@pytest.mark.parametrize(
    "graph", [nx.empty_graph(2), nx.path_graph(2), nx.complete_graph(30), nx.star_graph(200)]
)
def test_any_network_gets_distinct_places_in_the_square(graph):
    places = layout.network(Params(network=graph).supplied.graph.adjacency())
    assert np.abs(places).max() == 1 and distance.pdist(places).min() > 0.01


def test_neighbours_are_laid_out_close_together():
    graph = Params(network=nx.watts_strogatz_graph(1000, 4, 0.01, seed=0)).supplied.graph
    places = layout.network(graph.adjacency())
    lengths = np.linalg.norm(np.subtract(*places[graph.edges().T]), axis=1)
    assert lengths.mean() < distance.pdist(places).mean() / 10


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "cannot be listened on"),
        (["--audit-prob", "2"], "audit_prob='2' is not allowed"),
        (["--agent-class", "nowhere:Nobody"], "cannot be imported"),
        (["--agent-param", "noise=1"], "noise=1 is not a parameter"),
    ],
)
def test_serve_refuses_in_one_line(options, words, capsys, monkeypatch):
    monkeypatch.syspath_prepend(".")  # so that what load_class adds is taken back
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--no-open", "--port", str(taken.getsockname()[1]), *options]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
