"""TaxModel as a Mesa model: its columns, its policy and batch_run."""

import _thread
import copy
import gc
import pickle
import threading
import weakref

import mesa
import networkx as nx
import pandas as pd
import pytest
from helpers import history
from pandas.testing import assert_frame_equal

from ptm_abm import Filer, Params, TaxAgent, TaxModel, analytic, simulate

both_engines = pytest.mark.parametrize("engine", ["python", "compiled"])


def test_columns_and_clock():
    table = history(TaxModel(n_agents=10, updates_per_step=4, seed=1), 3)
    assert list(table) == ["t", "rho", "p_a", "revenue", "tax_gap"]
    assert table["t"].tolist() == [0, 0.4, 0.8, 1.2]


@both_engines
def test_revenue_and_tax_gap_are_shares_of_all_income(engine):
    model = TaxModel(n_agents=400, income="power_law", audit_prob=0.3, engine=engine, seed=1)
    last = history(model, 5).iloc[-1]
    agents = model.agents_table()
    hidden = agents["income"][agents["evades"]].sum() / agents["income"].sum()
    assert last["rho"] == agents["evades"].mean()
    assert last["tax_gap"] == pytest.approx(0.15 * hidden, rel=1e-12)
    assert last["revenue"] == pytest.approx(0.15 * (1 - hidden) + 0.4 * 0.3 * hidden, rel=1e-12)


@both_engines
@pytest.mark.parametrize("base", ["headcount", "income"])
def test_feedback_follows_its_recursion_at_every_update(engine, base):
    values = {"audit_prob": 0.2, "audit_feedback": 0.7, "feedback_exponent": 0.5, "seed": 2}
    model = TaxModel(
        n_agents=12,
        income="power_law",
        feedback_base=base,
        updates_per_step=1,
        engine=engine,
        **values,
    )
    table = history(model, 100)
    share = table["rho"] if base == "headcount" else table["tax_gap"] / 0.15
    expected = 0.2 + 0.8 * 0.7 * (0.15 * (1 - share) + 0.4 * table["p_a"].shift() * share) ** 0.5
    assert table["p_a"][0] == 0.2
    assert table["p_a"][1:].tolist() == pytest.approx(expected[1:].tolist(), rel=1e-12)


@both_engines
def test_an_absorbed_run_skips_its_updates_but_not_its_feedback(engine):
    model = TaxModel(initial_evaders=1, audit_prob=0.3, audit_feedback=1, engine=engine)
    model.run_updates(10**12)  # would take hours otherwise
    assert (model.rho, model.t, model.absorbed_at, model.running) == (1, 2e8, 0, True)
    assert model.p_a == pytest.approx(0.3 / (1 - 0.7 * 0.4))


@both_engines
def test_set_policy(engine):
    model = TaxModel(n_agents=300, engine=engine, seed=1)
    history(model, 3)
    model.set_policy(audit_prob=0.95, tax_rate=0.15)
    assert model.p_a == model.params.audit_prob == model.audit_prob == 0.95
    assert model.policy_changes == [(3, {"audit_prob": 0.95})]
    assert model.initial_params.audit_prob == 0.5
    assert history(model, 40)["rho"].iloc[-1] == 0


def test_set_policy_at_the_start_is_like_starting_with_it():
    policy = {"audit_prob": 0.3, "audit_feedback": 1, "fine_rate": 0.5}
    model = TaxModel(n_agents=200, seed=1)
    model.set_policy(**policy)
    fresh = TaxModel(n_agents=200, seed=1, **policy)
    assert_frame_equal(history(model, 5)[1:], history(fresh, 5)[1:], check_exact=True)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"tax_rate": 0.2, "audit_prob": 70}, "audit_prob=70"),
        ({"n_peers": 3}, "n_peers=3 cannot be changed"),
        ({"audit_porb": 0.1}, "Did you mean 'audit_prob'"),
    ],
)
def test_a_bad_policy_changes_nothing(changes, words):
    model = TaxModel(n_agents=10, seed=1)
    with pytest.raises(ValueError, match=words):
        model.set_policy(**changes)
    assert model.params == Params(n_agents=10, seed=1)


def test_assigning_a_policy_is_refused_not_ignored():
    model = TaxModel(n_agents=10)
    for target in (model, model.params):
        with pytest.raises(ValueError, match="set_policy"):
            target.audit_prob = 0.7


def test_the_seed_is_drawn_told_and_repeatable():
    first, second = TaxModel(n_agents=100), TaxModel(n_agents=100)
    assert first.params.seed != second.params.seed
    expected = history(first, 3)
    for again in (TaxModel(n_agents=100, rng=first.params.seed), TaxModel(first.params)):
        assert_frame_equal(history(again, 3), expected)


@pytest.mark.parametrize("processes", [1, 2])
def test_batch_run(processes):
    grid = {"audit_prob": [0.4, 1.0], "seed": [1, 2], "network": [nx.karate_club_graph()]}
    rows = mesa.batch_run(
        TaxModel, grid, number_processes=processes, max_steps=30, display_progress=False
    )
    assert len(rows) == 4
    for row in rows:
        run = simulate(Params(**{name: row[name] for name in grid}), 30)
        assert_frame_equal(pd.DataFrame([row], [30])[list(run.history)], run.history[30:])


@pytest.mark.parametrize(
    "grid",
    [
        {"network": nx.karate_club_graph()},
        {"network": nx.florentine_families_graph()},
        {"network": nx.grid_2d_graph(3, 3)},
        {"network": nx.to_scipy_sparse_array(nx.path_graph(4))},
        {"income": [1.0, 2.0, 3.0]},
    ],
)
def test_data_that_batch_run_took_apart(grid):
    with pytest.raises(ValueError, match="wrap it in a list"):
        mesa.batch_run(TaxModel, grid, display_progress=False)


@both_engines
def test_ctrl_c_stops_a_step_and_leaves_a_model_that_goes_on(engine):
    model = TaxModel(engine=engine, seed=1)
    model.step()
    model.updates_per_step = 10**12
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.3, _thread.interrupt_main).start()
        model.step()
    model.updates_per_step, before = 5000, model.updates
    model.step()
    assert model.updates == before + 5000
    twin = TaxModel(seed=1)
    twin.run_updates(model.updates)
    assert model.rho == model.evades.mean()
    assert engine == "python" or model.rho == twin.rho  # Python may be stopped in mid-update


def test_agents_are_views_on_the_state():
    model = TaxModel(n_agents=50, network="barabasi_albert", income="lognormal", seed=1)
    agents = list(model.agents)
    history(model, 3)
    assert [agent.evades for agent in agents] == model.evades.tolist()
    assert model.agent_types == [TaxAgent]
    assert isinstance(model.grid, mesa.space.NetworkGrid)
    for agent in agents:
        assert agent.peers() == model.grid.get_neighbors(agent.pos)
        agent.evades = True
    assert (model.rho, model.tax_gap) == (1, 0.15)


SETS = {
    "all": lambda model: model.agents,
    "by type": lambda model: model.agents_by_type[model.agent_types[0]],
    "selected": lambda model: model.agents.select(lambda agent: agent.income > 0),
    "shuffled": lambda model: model.agents.shuffle(),
    "sorted": lambda model: model.agents.sort("income"),
    "grouped": lambda model: model.agents.groupby("income").groups[1],
    "on the grid": lambda model: model.grid.agents,
    "copied": lambda model: copy.deepcopy(model.agents),
}


@pytest.mark.parametrize("cls", [TaxAgent, Filer])
@pytest.mark.parametrize(
    "clone", [lambda model: model, TaxModel.copy, lambda model: pickle.loads(pickle.dumps(model))]
)
def test_a_set_of_agents_stays_whole_when_nothing_else_holds_the_model(cls, clone):
    def made():
        return TaxModel(network=nx.cycle_graph(10), agent_class=cls, engine="python").run(1)

    sets = {name: take(clone(made())) for name, take in SETS.items()}
    gc.collect()
    for name, agents in sets.items():
        assert len(agents.get("evades")) == 10, name


def test_a_model_is_freed():
    model = TaxModel(n_agents=10, engine="python")
    model.step()
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


def test_a_notebook_runs_branches_plots_and_prints():
    model = TaxModel(n_agents=200, seed=1)
    twin = model.run(5).copy()
    twin.set_policy(audit_prob=0.9)
    run = simulate(Params(n_agents=200, seed=1), 10)
    assert_frame_equal(model.run(5).history, run.history)
    assert_frame_equal(twin.run(5).history[:6], run.history[:6])
    assert twin.rho < model.rho
    for each, ends_at in (
        (model, 0.4),
        (run, 0.4),
        (twin, analytic.trajectory(run.params, [10], changes=twin.policy_changes).rho[0]),
    ):
        lines = {line.get_label(): line.get_ydata() for line in each.plot().axes[0].lines}
        assert list(lines["evaders, ρ"]) == list(each.history["rho"])
        assert list(lines["ρ, mean-field theory"])[-1] == pytest.approx(ends_at, abs=0.02)
    assert run.plot()._repr_png_().startswith(b"\x89PNG")
    assert repr(twin.params) == "Params(n_agents=200, audit_prob=0.9, seed=1)"
    assert repr(model) == f"<TaxModel at t = 10, rho = {model.rho}: n_agents=200, seed=1>"
    assert repr(run) == f"<Run to t = 10, rho = {model.rho}: n_agents=200, seed=1>"


def test_a_subclass_that_makes_its_own_history_late_does_not_see_ours():
    class Late(TaxModel):
        def step(self):
            self.history = [*getattr(self, "history", []), self.t]
            super().step()

    assert Late(n_agents=5).run(2).history == [0, 1]


def test_a_reporter_that_is_put_into_the_stock_collector_is_called():
    model = TaxModel(n_agents=10)
    model.datacollector.model_reporters["rho"] = lambda model: 7
    assert model.run(1).history["rho"].tolist() == [0.5, 7]
