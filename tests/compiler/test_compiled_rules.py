"""A compiled rule is the same model to its user, and compiles when that pays."""

import copy
import os
import pickle
import runpy
import subprocess
import sys
from functools import partial

import ideas
import numpy as np
import pytest
from helpers import history, on_both_engines, state_of

from ptm_abm import InputError, TaxAgent, TaxModel, behaviours, checks
from ptm_abm.behaviours import Saver
from ptm_abm.compiler.entry import entry_for

SOCIETY = {
    "n_agents": 50,
    "income": "lognormal",
    "audit_prob": 0.3,
    "audit_feedback": 0.7,
    "seed": 2,
}
ALL = ["audit_rate", "fines", "hidden_income", "gini"]


@pytest.mark.parametrize("name", behaviours.__all__)
@pytest.mark.long
def test_every_shipped_behaviour_compiles_and_keeps_to_the_rules(name):
    for space in ({}, {"network": "barabasi_albert", "activation": "shuffle"}):
        values = SOCIETY | space | {"agent_class": getattr(behaviours, name), "measures": ALL}
        findings = list(checks.check(partial(TaxModel, **values)))
        assert [each.passed for each in findings] == [True] * 7, findings


class Mixin:
    def should_switch(self, rivals):
        rich = [rival for rival in rivals if isinstance(rival, Saver) or rival.traits["age"] > 30]
        return self.model.is_calm(len(rich)) and super().should_switch(rich)


class Many(Mixin, behaviours.Fermi, behaviours.Targeted, behaviours.PublicGood):
    pass


class Office(TaxModel):
    def __init__(self, **kwargs):
        self.asked = 0
        super().__init__(
            agent_class={Many: 0.5, Saver: 0.3, TaxAgent: 0.2}, **kwargs | {"engine": "python"}
        )
        self._state.population.traits["age"] = np.arange(50)
        self.engine = kwargs["engine"]

    def is_calm(self, count):
        self.asked += count
        return self.asked % 5 > 0


def test_mixed_classes_with_several_bases_traits_and_a_model_of_ones_own():
    assert on_both_engines(partial(Office, **SOCIETY), 5).asked > 0


class Informed(TaxAgent):
    reports = ("risk",)

    @property
    def risk(self):
        return self.model.p_a


class Learner(TaxAgent):
    reports = ("risk",)
    risk = 0.2

    def should_switch(self, rivals):
        self.risk = sum(rival.income / k for k, rival in enumerate(rivals, 1))
        return self.risk > 1


def test_one_class_may_compute_what_another_stores():
    mix = {Informed: 0.5, Learner: 0.5}
    model = on_both_engines(partial(TaxModel, agent_class=mix, **SOCIETY), 4)
    assert model.history["mean_risk"].iloc[-1] == pytest.approx(model.agents_table()["risk"].mean())


def test_a_run_may_change_engine_and_be_read_assigned_and_copied_between_steps():
    python, model = (TaxModel(agent_class=Saver, engine="python", **SOCIETY) for _ in "ab")
    for k, engine in enumerate(["compiled", "compiled", "python", "compiled", "compiled"]):
        model.engine = engine
        for each in (python, model):
            agents = list(each.agents)
            agents[k].capital, agents[k + 1].spending = 3, 0.5
            agents[k].step()
            each.watch_update()
            each.step()
        assert model.agents.get("capital") == python.agents.get("capital")
        assert model.agents_table().equals(python.agents_table())
    twins = [pickle.loads(pickle.dumps(model))]
    model.step()
    twins.append(copy.deepcopy(model))
    history(model, 1), history(python, 2), history(twins[0], 2), history(twins[1], 1)
    assert all(state_of(each) == state_of(python) for each in (model, *twins))
    model.step()
    del (first := next(iter(model.agents))).capital
    assert not hasattr(first, "capital") and not hasattr(Saver, "capital")


@pytest.mark.filterwarnings("ignore:.*net_income")
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("BackAudit", "self.record"),
        ("Public", "model.incomes"),
        ("Rewire", "model.grid"),
        *((name, None) for name in ["Partial", "Ising", "Ethical", "Random", "Crater", "Traced"]),
    ],
)
def test_why_python_names_the_file_the_line_and_the_construct(name, words):
    make = partial(TaxModel, agent_class=getattr(ideas, name), **SOCIETY)
    why = make().why_python
    if words is None:
        assert why is None
    else:
        assert "ideas.py, line " in why and words in why
        with pytest.raises(InputError, match=r"ideas\.py, line "):
            make(engine="compiled")


RULE = """
from ptm_abm import TaxAgent
def wish(): return {}
class Mine(TaxAgent):
    def step(self): self.evades = wish()
"""


def test_auto_compiles_only_when_that_pays_and_never_old_code(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    entry_for.cache_clear()
    (path := tmp_path / "rule.py").write_text(RULE.format(True))
    old = runpy.run_path(str(path))["Mine"]
    model = TaxModel(agent_class=old, n_agents=1000)
    history(model, 2)
    assert (model.engine, model.why_python) == ("python", None)
    assert not list(tmp_path.rglob("rule-*.nbc"))
    model.run_updates(10**7)
    assert (model.engine, model.rho) == ("compiled", 1)

    path.write_text(RULE.format(False))
    model = TaxModel(agent_class=runpy.run_path(str(path))["Mine"], n_agents=9, engine="compiled")
    assert history(model, 20)["rho"].iloc[-1] == 0
    assert "has changed since it was loaded" in TaxModel(agent_class=old).why_python


NOTEBOOK = '''
from IPython.core.interactiveshell import InteractiveShell
cell = """
import math
from ptm_abm import TaxAgent, run_sweep
class Mine(TaxAgent):
    urge = 0
    def step(self): self.evades = self.random.random() < math.tanh(self.urge)
spec = {"steps": 3, "replicates": 2, "agent_class": Mine, "theory": False}
spec |= {"fixed": {"n_agents": 50}, "grid": {"urge": [0, 0.5, 1], "engine": ["compiled", "python"]}}
runs = run_sweep(spec, workers=2, progress=False)
assert runs.groupby(["urge", "seed"])["rho_mean"].nunique().tolist() == [1] * 6
"""
InteractiveShell(colors="nocolor").run_cell(cell).raise_error()
'''


@pytest.mark.long
def test_a_sweep_compiles_a_notebooks_class_once_for_all_workers_and_values(tmp_path):
    environment = {
        "NUMBA_CACHE_DIR": str(tmp_path),
        "NUMBA_DEBUG_CACHE": "1",
        "PYTHONUNBUFFERED": "1",
    }
    environment = os.environ | environment | {"IPYTHONDIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", NOTEBOOK], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    saved = [line for line in done.stderr.splitlines() if "data saved" in line and "rule-" in line]
    assert len(saved) == 1
