"""Who looks at whom, and how much: in every format, and in the model."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

from ptm_abm import Filer, InputError, Params, TaxAgent, TaxModel, analytic, run_sweep, simulate
from ptm_abm.behaviours import Follower
from ptm_abm.files.inspection import inspect_file
from ptm_abm.files.networks import read_network

W = np.array([[0, 2, 0.5, 0], [3, 0, 0, 0], [0, 0, 0, 4], [0, 0, 0, 0]])
ARROWS = nx.relabel_nodes(nx.DiGraph(W), dict(enumerate("abcd")))
BOTH = {"network_directed": True, "network_tie_column": "weight"}


def text(content):
    return lambda graph, path: path.write_text(content)


def matrix_market(graph, path):
    with path.open("wb") as file:
        io.mmwrite(file, sparse.coo_array(nx.to_numpy_array(graph)))


WRITERS = [
    nx.write_gml,
    nx.write_graphml,
    nx.write_gexf,
    nx.write_pajek,
    matrix_market,
    lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
    lambda graph, path: nx.to_pandas_adjacency(graph).to_parquet(path),
]
LISTS = [
    nx.write_edgelist,
    lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path, index=False),
    lambda graph, path: nx.to_pandas_edgelist(graph).to_stata(path, write_index=False),
    text("dl n=4 format=edgelist1\ndata:\n1 2 1.5\n1 3 .5\n2 1 3\n3 4 4\n1 2 .5\n"),
    text("dl n=4\ndata:\n0 2 .5 0\n3 0 0 0\n0 0 0 4\n0 0 0 0\n"),
    text("% asym posweighted\n1 2 2\n1 3 0.5\n2 1 3\n3 4 4\n"),
]
UNDIRECTED = [
    text("dl n=4 format=lowerhalf\ndata:\n0\n5 0\n.5 0 0\n0 0 4 0\n"),
    text("% sym posweighted\n1 2 5\n1 3 0.5\n3 4 4\n"),
]


def weights(network, **options):
    return Params(network=network, **options).supplied.graph.adjacency(weighted=True).toarray()


@pytest.mark.parametrize("write", WRITERS + LISTS)
def test_a_directed_file(write, tmp_path):
    write(ARROWS, path := tmp_path / "ties")
    assert (weights(path, **BOTH) == W).all()
    assert (weights(path, network_directed=True) == (W > 0)).all()
    assert (weights(path, network_tie_column="weight") == W + W.T).all()
    assert (weights(path) == (W + W.T > 0)).all()
    note = read_network(path).note
    assert "2 one-way ties (network_directed" in note and "weights (network_tie_column" in note


@pytest.mark.parametrize("write", WRITERS + UNDIRECTED)
def test_an_edge_with_no_direction_is_a_tie_each_way_of_its_one_weight(write, tmp_path):
    write(nx.relabel_nodes(nx.Graph(W + W.T), dict(enumerate("abcd"))), path := tmp_path / "ties")
    assert (weights(path, **BOTH) == W + W.T).all()
    assert (weights(path, network_tie_column="weight") == W + W.T).all()
    assert "network_directed" not in read_network(path).note


def test_edges_and_arcs_in_one_file(tmp_path):
    (path := tmp_path / "ties").write_text("*Vertices 4\n*Edges\n1 2 2\n*Arcs\n2 1\n1 3 .5\n3 4 4")
    assert (weights(path, **BOTH) == W).all()


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
def test_a_skew_symmetric_matrix_has_the_positive_tie(form, tmp_path):
    io.mmwrite(path := tmp_path / "ties.mtx", form(W - W.T), symmetry="skew-symmetric")
    assert (weights(path, **BOTH) == (W - W.T).clip(0)).all()


@pytest.mark.parametrize(
    "make", [np.array, sparse.csr_array, nx.DiGraph, nx.MultiDiGraph, pd.DataFrame]
)
def test_objects(make):
    plain = Params(network=make(W))
    assert all(option in plain.supplied.notes[0] for option in BOTH)
    told = plain.replace(income="power_law").replace(**BOTH).replace(income="lognormal")
    assert (told.supplied.graph.adjacency(weighted=True).toarray() == W).all()
    assert told != Params(network=make(W**2), income="lognormal", seed=told.seed, **BOTH)
    assert not told.replace(network_directed=False).supplied.graph.directed


def test_a_built_in_network_has_no_direction():
    with pytest.raises(InputError, match="network_directed=True is allowed only when"):
        Params(network="lattice", n_agents=9, network_directed=True)
    with pytest.raises(InputError, match="True or False"):
        Params(network=W, network_directed="perhaps")


@pytest.mark.parametrize("cls", [TaxAgent, Filer])
def test_the_model_shows_them(cls):
    model = TaxModel(network=ARROWS, agent_class=cls, **BOTH)
    ties = {
        a.node: dict(zip([p.node for p in a.peers()], a.tie_weights(), strict=True))
        for a in model.agents
    }
    assert ties == {"a": {"b": 2, "c": 0.5}, "b": {"a": 3}, "c": {"d": 4}, "d": {}}
    assert (nx.to_numpy_array(model.grid.G) == W).all()
    assert cls is TaxAgent or (model.office.ties.toarray() == W).all()
    assert TaxModel(n_agents=9, n_peers=3, agent_class=cls).agents[0].tie_weights() == [1, 1, 1]
    mutual = TaxModel(network=ARROWS, agent_class=cls, network_tie_column="weight")
    assert mutual.grid.G.edges["b", "a"] == {"tie_weight": 5}


def test_nobody_follows_one_who_only_looks_at_her():
    star = nx.DiGraph((leaf, 0) for leaf in range(1, 40))
    for seed in range(4):
        settings = {"network": star, "network_directed": True, "audit_prob": 1, "seed": seed}
        start, end = (simulate(Params(**settings), steps=n).agents for n in (0, 30))
        assert end.set_index("node")["evades"][0] == start.set_index("node")["evades"][0]


class Swayed(TaxAgent):
    def should_switch(self, rivals):
        ties = zip(self.peers(), self.tie_weights(), strict=True)
        return self.random.random() < sum(w for p, w in ties if p.evades != self.evades) / 3


class SwayedAtOnce(TaxAgent):
    def should_switch(self, rivals):
        pull = 0.0
        for peer, weight in zip(self.peers(), self.tie_weights(), strict=True):
            pull += weight * (peer.evades != self.evades)
        return self.random.random() < pull / 3


class Linear(Filer):
    def declare(self):
        pull = 0.0
        for peer, weight in zip(self.peers(), self.tie_weights(), strict=False):
            pull += weight * peer.hidden_share
        return self.income * (1 - (0.05 + 0.002 * self.node + 0.1 * pull))


def scattered(n=60):
    rng = np.random.default_rng(1)
    return rng.random((n, n)) * (rng.random((n, n)) < 0.08) * (1 - np.eye(n))


@pytest.mark.parametrize("mixed", [False, True])
def test_both_engines_give_one_run(mixed):
    world = {"n_agents": 60} if mixed else {"network": scattered(), **BOTH}
    runs = [
        TaxModel(agent_class=cls, engine=engine, seed=1, **world).run(5).history
        for cls, engine in ((Swayed, "python"), (SwayedAtOnce, "compiled"))
    ]
    pd.testing.assert_frame_equal(*runs, check_exact=True)


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_linear_filers_settle_at_the_closed_form(engine):
    model = TaxModel(agent_class=Linear, engine=engine, network=scattered(), **BOTH).run(40)
    expected = np.linalg.solve(np.eye(60) - 0.1 * scattered(), 0.05 + 0.002 * np.arange(60))
    assert [a.hidden_share for a in model.agents] == pytest.approx(expected, abs=1e-12)


def test_the_follower_weighs_her_peers():
    model = TaxModel(agent_class=Follower, network=W, audit_prob=0, initial_evaders=0, **BOTH)
    model.agents[1].evades = True
    assert model.run(1).agents[0].hidden_share == pytest.approx(2 / 2.5)


def test_weights_stand_beside_peers_of_her_own():
    class Strongest(TaxAgent):
        def peers(self):
            ties = sorted(zip(self.tie_weights(), super().peers(), strict=True))
            return [peer for _, peer in ties] + [self.model.agents[3]]

    class Drawn(TaxAgent):
        def peers(self):
            return self.random.sample(super().peers(), min(self.degree, 1))

    assert TaxModel(agent_class=Strongest, network=W, **BOTH).agents[0].tie_weights() == [0.5, 2, 1]
    with pytest.raises(InputError, match="draws at random"):
        TaxModel(agent_class=Drawn, network=W, **BOTH).agents[0].tie_weights()


def test_a_class_that_had_the_name_keeps_it():
    class Earlier(TaxAgent):
        def should_switch(self, rivals):
            if not hasattr(self, "tie_weights"):
                self.tie_weights = 0
            self.tie_weights += 1
            return False

    model = TaxModel(agent_class=Earlier, n_agents=9, activation="shuffle").run(3)
    assert [a.tie_weights for a in model.agents] == [3] * 9


def test_no_theory_applies(tmp_path):
    params = Params(network=scattered(), network_directed=True)
    with pytest.raises(analytic.NoTheoryError, match="directed network"):
        analytic.thresholds(params)
    spec = {"steps": 2, "replicates": 1, "fixed": {"network": scattered()}}
    run_sweep(spec | {"grid": {"network_directed": [False, True]}}, tmp_path, workers=1)
    assert pd.read_csv(tmp_path / "summary.csv")["theory_rho_final"].isna().tolist() == [
        False,
        True,
    ]


def test_inspect():
    edges = nx.to_pandas_edgelist(ARROWS)
    figures = inspect_file(edges, **BOTH).readings[0].figures
    assert (figures["edges"], figures["one-way ties"], figures["isolated nodes"]) == (4, 2, 0)
    assert (figures["nodes with no peers"], figures["highest weight"]) == (1, 4)


def test_a_symmetric_matrix_counts_once_despite_rounding_or_another_relation(tmp_path):
    rounded = (W + W.T) * (1 + 1e-15 * np.triu(np.ones(4)))
    assert weights(rounded, network_tie_column="weight") == pytest.approx(W + W.T)
    (path := tmp_path / "ties").write_text("dl n=3 nm=2\ndata:\n0 2 0 2 0 3 0 3 0 0 0 7" + " 0" * 6)
    both = weights(path, network_tie_column="weight", network_relation="all")
    assert both.tolist() == [[0, 2, 7], [2, 0, 3], [7, 3, 0]]
    assert "added up" in Params(network=W, network_tie_column="weight").supplied.notes[0]


def test_gephi_marks_each_edge():
    edges = pd.DataFrame({"Source": [*"ab"], "Target": [*"bc"], "Type": ["Undirected", "Directed"]})
    assert weights(edges, network_directed=True).tolist() == [[0, 1, 0], [1, 0, 1], [0, 0, 0]]
