"""Users' own agents and models: an override is honoured or refused, never ignored."""

from typing import ClassVar

import mesa
import numpy as np
import pytest
from helpers import assert_mean, history

from ptm_abm import TaxAgent, TaxModel

HOOKS = ["peers", "audit_probability", "net_income", "should_switch", "step"]


class Honest(TaxAgent):
    def __init__(self, model):
        super().__init__(model)
        self.evades = False

    def should_switch(self, rivals):
        return False


class Restless(TaxAgent):
    urge = 0.0
    reports = ("switches",)
    model_reporters: ClassVar = {"most": lambda m: max(m.agents.get("switches", "default", 0))}

    def __init__(self, model, head_start=0):
        super().__init__(model)
        self.switches = head_start
        self.urge_at_birth = self.urge

    def should_switch(self, rivals):
        switch = self.random.random() < self.urge or super().should_switch(rivals)
        self.switches += switch
        return switch


@pytest.mark.parametrize("hook", HOOKS)
@pytest.mark.parametrize("way", ["subclass", "mixin", "patched class", "one agent"])
def test_every_override_is_called_or_refused(hook, way, monkeypatch):
    stock, calls = getattr(TaxAgent, hook), []

    def spy(self, *args):
        calls.append(hook)
        return stock(self, *args)

    def run(engine):
        cls = {
            "subclass": type("Mine", (TaxAgent,), {hook: spy}),
            "mixin": type("Mine", (type("Mixin", (), {hook: spy}), TaxAgent), {}),
        }.get(way, TaxAgent)
        with monkeypatch.context() as patch:
            model = TaxModel(n_agents=20, agent_class=cls, engine=engine, seed=1)
            if way == "patched class":
                patch.setattr(TaxAgent, hook, spy)
            for agent in model.agents if way == "one agent" else ():
                setattr(agent, hook, spy.__get__(agent))
            calls.clear()
            model.run_updates(40)
            return model.engine

    assert run("auto") == "python"
    assert calls
    with pytest.raises(ValueError, match=f"compiled.*{hook}"):
        run("compiled")


def test_a_subclass_that_keeps_the_rule_is_compiled():
    class Labelled(TaxAgent):
        colour = "red"

    assert TaxModel(n_agents=10, agent_class=Labelled).engine == "compiled"


def test_a_model_that_overrides_p_a_is_honoured():
    class Total(TaxModel):
        p_a = 1.0

    last = history(Total(n_agents=50, audit_prob=0, seed=1), 30).iloc[-1]
    assert (last["rho"], last["p_a"]) == (0, 1)


def test_mixed_population():
    model = TaxModel(n_agents=205, agent_class={TaxAgent: 0.9, Honest: 0.1}, audit_prob=0.1, seed=1)
    last = history(model, 20).iloc[-1]
    by_class = model.agents_table().groupby("agent_class")["evades"]
    assert by_class.size().sum() == 205
    assert by_class.size()["Honest"] in (20, 21)
    assert last["rho_Honest"] == 0
    assert last["rho_TaxAgent"] == by_class.mean()["TaxAgent"] > 0.8


@pytest.mark.parametrize(
    "shares",
    [{TaxAgent: 0.9}, {TaxAgent: 90, Honest: 10}, {TaxAgent: np.nan}, {}, {int: 1}, "Nobody"],
)
def test_bad_shares(shares):
    with pytest.raises(ValueError, match="agent_class"):
        TaxModel(agent_class=shares)


def test_own_parameters_state_and_reporters():
    shares = {Restless: 0.5, Honest: 0.5}
    model = TaxModel(n_agents=10, agent_class=shares, urge=1, head_start=100, activation="shuffle")
    table = history(model, 3)
    assert table["mean_switches"].tolist() == table["most"].tolist() == [100, 101, 102, 103]
    assert model.agents_by_type[Restless].get("urge_at_birth") == [1] * 5
    assert model.agents_table()["switches"].dropna().tolist() == [103] * 5
    assert Restless.urge == 0
    with pytest.raises(ValueError, match="Did you mean 'urge'"):
        TaxModel(agent_class=Restless, urg=1)


@pytest.mark.parametrize(("urge", "words"), [("0,5", "urge='0,5'"), (np.nan, "urge=nan")])
def test_a_numeric_parameter_must_stay_a_number(urge, words):
    with pytest.raises(ValueError, match=words):
        TaxModel(agent_class=Restless, urge=urge)


def test_own_parameters_can_be_swept_and_absorption_can_be_left():
    grid = {
        "agent_class": Restless,
        "urge": [0, 0.2],
        "initial_evaders": 0,
        "n_agents": 100,
        "seed": 1,
    }
    still, restless = mesa.batch_run(TaxModel, grid, max_steps=10, display_progress=False)
    assert still["rho"] == 0
    assert restless["rho"] > 0.2


def test_revenue_follows_each_agents_own_audit_probability():
    class Targeted(TaxAgent):
        def audit_probability(self):
            return float(self.income > 5)

    model = TaxModel(income=[1, 1, 8], initial_evaders=1, agent_class=Targeted)
    assert model.revenue == pytest.approx(0.4 * 8 / 10)
    assert model.agents.get("audited") == [False, False, True]
    stock = TaxModel(income=[1, 1, 8], initial_evaders=1)
    list(stock.agents)[2].audit_probability = lambda: 1
    assert stock.revenue == pytest.approx(0.4 * (0.5 + 0.5 + 8) / 10)


def test_an_impossible_audit_probability_is_refused():
    class Percent(TaxAgent):
        def audit_probability(self):
            return 30

    with pytest.raises(ValueError, match=r"Percent.audit_probability\(\) returned 30"):
        TaxModel(n_agents=20, agent_class=Percent, seed=1)


@pytest.mark.parametrize("answer", [None, 0.3])
def test_should_switch_must_answer_yes_or_no(answer):
    """A forgotten `return`, or a probability, would otherwise pass for never or always."""
    vague = type("Vague", (TaxAgent,), {"should_switch": lambda self, rivals: answer})
    with pytest.raises(ValueError, match=rf"Vague.should_switch\(\) returned {answer}"):
        TaxModel(n_agents=20, agent_class=vague).step()


@pytest.mark.parametrize("factor", [1.01, 1e6, 1e-6])
def test_changing_incomes_keeps_the_totals_right(factor):
    class Growing(TaxAgent):
        def step(self):
            self.income *= factor
            super().step()

    model = TaxModel(n_agents=40, agent_class=Growing, income="lognormal", seed=1)
    history(model, 3)
    income = model.agents_table()["income"]
    assert model.tax_gap == pytest.approx(
        0.15 * income[model.evades].sum() / income.sum(), abs=1e-14
    )


@pytest.mark.parametrize("body", [{"evades": False}, {"income": 3}, {"tax_rate": 0.3}])
def test_class_attributes_that_the_model_would_not_see_are_refused(body):
    with pytest.raises(ValueError, match=f"Mine.*{next(iter(body))}"):
        TaxModel(agent_class=type("Mine", (TaxAgent,), body))


@pytest.mark.parametrize(
    "act",
    [
        lambda model, agent: agent.remove(),
        lambda model, agent: model.remove_all_agents(),
        lambda model, agent: TaxAgent(model),
        lambda model, agent: mesa.Agent(model),
        lambda model, agent: model.grid.move_agent(agent, 3),
    ],
)
def test_the_population_is_fixed(act):
    model = TaxModel(n_agents=10, network="watts_strogatz")
    with pytest.raises(ValueError, match="cannot be added, removed or moved"):
        act(model, model.grid.get_cell_list_contents([0])[0])
    assert len(model.agents) == 10


def test_stepping_agents_by_hand_is_the_same_model():
    class ByHand(TaxModel):
        def step(self):
            self.agents.shuffle_do("step")
            self.datacollector.collect(self)

    values = {"n_agents": 200, "audit_prob": 0.3, "audit_feedback": 1}
    tables = [history(ByHand(seed=seed, **values), 25) for seed in range(8)]
    assert tables[0]["t"].tolist() == list(range(26))
    assert_mean([table["rho"][12:].mean() for table in tables], 0.61685, slack=5 / 200)


def test_a_models_own_reporters_and_collector():
    class Reporting(TaxModel):
        model_reporters: ClassVar = {"evaders": lambda model: model.evades.sum()}
        agent_reporters: ClassVar = {"evades": "evades"}

    class Replacing(TaxModel):
        def __init__(self, **kwargs):
            super().__init__(**kwargs)
            self.datacollector = mesa.DataCollector({"t": "t"})

    model = Reporting(n_agents=16, seed=1)
    table = history(model, 2)
    assert table["evaders"].tolist() == (16 * table["rho"]).tolist()
    assert len(model.datacollector.get_agent_vars_dataframe()) == 3 * 16
    assert history(Replacing(n_agents=16), 2)["t"].tolist() == [0, 1, 2]


@pytest.mark.parametrize("name", ["tax_rate", "n_agents", "params"])
def test_a_model_class_cannot_hide_a_parameter(name):
    with pytest.raises(ValueError, match=f"Mine.{name} would not reach"):
        type("Mine", (TaxModel,), {name: 0.3})


@pytest.mark.parametrize(
    ("name", "follows"), [("mood", True), ("evades", False), ("income", False)]
)
def test_the_theory_does_not_speak_of_agents_with_their_own_start(name, follows):
    class Mine(TaxAgent):
        def __init__(self, model):
            super().__init__(model)
            setattr(self, name, 1)

    assert TaxModel(n_agents=10, income="lognormal", agent_class=Mine).follows_paper == follows


class Inline(TaxAgent):
    def step(self):
        if self.should_switch([peer for peer in self.peers() if peer.evades != self.evades]):
            self.evades = not self.evades


@pytest.mark.parametrize("on_each_agent", [False, True])
def test_an_overridden_step_called_by_hand_is_a_whole_update(on_each_agent):
    values = {"n_agents": 100, "audit_prob": 0.3, "audit_feedback": 1, "seed": 1}
    stock = TaxModel(**values)
    own = TaxModel(agent_class=TaxAgent if on_each_agent else Inline, **values)
    for agent in own.agents if on_each_agent else ():
        agent.step = Inline.step.__wrapped__.__get__(agent)
    for model in (stock, own) * 5:
        model.agents.shuffle_do("step")
    assert (own.t, own.p_a, own.evades.tolist()) == (5, stock.p_a, stock.evades.tolist())


def test_a_schedule_of_ones_own_must_let_time_pass():
    class AllAtOnce(TaxModel):
        forgets = True

        def step(self):
            rivals = {a: [p for p in a.peers() if p.evades != a.evades] for a in self.agents}
            for agent in [a for a in self.agents if a.should_switch(rivals[a])]:
                agent.evades = not agent.evades
            if not self.forgets:
                self.pass_time()
            self.datacollector.collect(self)

    with pytest.raises(ValueError, match="pass_time"):
        AllAtOnce(n_agents=50, seed=1).step()
    AllAtOnce.forgets = False
    last = history(AllAtOnce(n_agents=200, audit_prob=0.85, seed=1), 25).iloc[-1]
    assert (last["t"], last["rho"]) == (25, 0)


def test_a_start_set_by_the_model_is_in_the_first_row():
    class Seeded(TaxModel):
        def __init__(self, **kwargs):
            super().__init__(**kwargs)
            for agent in self.agents:
                agent.evades = agent.node < 3

    model = Seeded(n_agents=30, seed=1)
    assert history(model, 2)[["t", "rho"]].to_numpy()[0].tolist() == [0, 0.1]
    assert not model.follows_paper
    rows = mesa.batch_run(
        Seeded, {"n_agents": 30}, max_steps=2, data_collection_period=1, display_progress=False
    )
    assert [(row["Step"], row["t"]) for row in rows] == [(0, 0), (1, 1), (2, 2)]


def test_all_incomes_are_known_while_agents_are_made():
    class Comparing(TaxAgent):
        def __init__(self, model):
            super().__init__(model)
            self.mean_income = model.incomes.mean()

    assert TaxModel(agent_class=Comparing, income=[1, 2, 9]).agents.get("mean_income") == [4] * 3


@pytest.mark.parametrize("name", ["tax_rate", "audit_prob", "p_a", "n_peers"])
def test_an_agents_own_rate_is_refused_unless_she_reads_it(name):
    with pytest.raises(ValueError, match=f"Mine.{name} would be ignored"):
        TaxModel(agent_class=type("Mine", (TaxAgent,), {name: lambda self: 1}))
    with pytest.raises(ValueError, match=f"{name} would be ignored"):
        TaxModel(n_agents=5).agents.set(name, 1)

    class Reading(TaxAgent):
        def net_income(self):
            return self.income * (1 - self.tax_rate)

    assert TaxModel(n_agents=5, agent_class=Reading).agents.set("tax_rate", 0.2).get("tax_rate")


@pytest.mark.parametrize("name", ["n_peers", "network", "p_a"])
def test_assigning_a_parameter_to_the_model_is_refused(name):
    model = TaxModel(n_agents=5)
    model.n_agents = 5  # as Mesa's tutorial has it, and harmless
    with pytest.raises(ValueError, match=f"model.{name} cannot be assigned"):
        setattr(model, name, 1)


def test_reports_leave_the_built_in_columns_whole():
    watched = type("Watched", (TaxAgent,), {"reports": ("income", "evades")})
    model = TaxModel(agent_class={TaxAgent: 0.5, watched: 0.5}, income=[1, 2, 3, 4])
    assert model.agents_table()["income"].tolist() == [1, 2, 3, 4]


def test_reporters_of_one_name_are_refused():
    other = type("Other", (TaxAgent,), {"model_reporters": {"most": lambda model: 0}})
    with pytest.raises(ValueError, match="'most'"):
        TaxModel(n_agents=4, agent_class={Restless: 0.5, other: 0.5})


def test_agents_taken_out_of_the_set_are_noticed():
    model = TaxModel(n_agents=10)
    model.agents.select(lambda agent: agent.evades, inplace=True)
    with pytest.raises(ValueError, match="cannot be added, removed"):
        model.step()


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_strategies_set_by_hand_restart_the_time_of_absorption(engine):
    model = TaxModel(n_agents=5, audit_prob=1, engine=engine, seed=0)
    history(model, 20)
    next(iter(model.agents)).evades = True
    history(model, 20)
    assert 20 < model.absorbed_at < 40
    model.agents.set("evades", True)
    history(model, 1)
    assert model.absorbed_at == 40


def test_a_net_income_of_nan_is_refused():
    broken = type("Broken", (TaxAgent,), {"net_income": lambda self: np.nan})
    with pytest.raises(ValueError, match=r"Broken.net_income\(\) returned nan"):
        TaxModel(n_agents=20, agent_class=broken, seed=1).step()


def test_a_keyword_passes_through_to_a_parent():
    class Child(Restless):
        def __init__(self, model, **kwargs):
            super().__init__(model, **kwargs)

    assert TaxModel(n_agents=3, agent_class=Child, head_start=7).agents.get("switches") == [7] * 3
