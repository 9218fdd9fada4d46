"""Users' own classes in a sweep."""

import importlib
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from ptm_abm import InputError, Params, TaxAgent, TaxModel
from ptm_abm.experiments.sweep.local_pool import LocalPool
from ptm_abm.experiments.sweep.plan import Plan
from ptm_abm.experiments.sweep.runner import Sweep, SweepError
from ptm_abm.experiments.sweep.spec import read_spec
from ptm_abm.runs.classes import load_class
from ptm_abm.runs.recipe import Recipe
from ptm_abm.runs.user_code import UserCode

MODULE = """
import random
import mesa
import numpy as np
from ptm_abm import TaxAgent, TaxModel
from parts.luck import toss

class Noisy(TaxAgent):
    noise, patience = 0.1, 3
    reports = ("noise",)
    def should_switch(self, rivals):
        return super().should_switch(rivals) != (self.random.random() < self.noise)

class Watched(TaxAgent):
    reports = ("income",)

class Rich(TaxAgent):
    def __init__(self, model):
        super().__init__(model)
        self.income = 100

class Careless(TaxAgent):
    model_reporters = {"luck": lambda m: toss(), "fate": lambda m: np.random.random()}
    print("what a class prints must not reach the worker's pipe")

class Crackdown(TaxModel):
    model_reporters = {"mood": lambda m: "strict" if m.p_a > 0.5 else "lax"}
    agent_reporters = {"evades": "evades"}
    def __init__(self, when=5, seed=None, fine_rate=0.6, **kwargs):
        super().__init__(seed=seed, fine_rate=fine_rate, **kwargs)
        self.when = when
    def step(self):
        if self.t == self.when:
            self.set_policy(audit_prob=0.9)
        super().step()

class Stops(TaxModel):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.datacollector = mesa.DataCollector({"evaders": lambda m: m.evades.sum()})
    def step(self):
        super().step()
        self.datacollector.collect(self)
        self.running = self.t < 3

class Chooses(TaxModel):
    def __init__(self, **kwargs):
        super().__init__(agent_class=Noisy, **kwargs)

class Deaf(TaxModel):
    def __init__(self, tax_rate=0.15, **kwargs):
        super().__init__(**kwargs)
"""


@pytest.fixture(scope="module")
def pool():
    with closing(LocalPool(1)) as pool:
        yield pool


@pytest.fixture
def sweep(pool, write):
    write("mine.py", MODULE)
    write("parts/luck.py", "from random import random as toss\n")

    def sweep(out="out", **spec):
        spec = {"steps": 10, "replicates": 2, "fixed": {"n_agents": 40}} | spec
        return Sweep(Plan(read_spec(spec)), pool, progress=False).run(Path(out), plot=False)

    return sweep


def by_hand(cls, row, steps, **keywords):
    model = cls(n_agents=40, seed=row.seed, **keywords)
    for _ in range(steps):
        model.step()
    return model


def test_an_agents_parameters_are_swept_and_its_reports_are_columns(sweep):
    runs, summary = sweep(agent_class="mine:Noisy", grid={"noise": [0, 0.25]})
    noisy = importlib.import_module("mine").Noisy
    for row in runs.itertuples():
        assert row.rho_final == by_hand(TaxModel, row, 10, agent_class=noisy, noise=row.noise).rho
    assert list(summary["mean_noise_mean"]) == [0, 0.25]
    assert set(runs["patience"]) == {3}
    assert summary["theory_rho_mean"].isna().all()


def test_mixed_populations_have_their_shares_and_rho_by_class(sweep):
    mixes = [{"TaxAgent": 1 - share, "mine:Watched": share} for share in (0.25, 0.5)]
    runs, summary = sweep(grid={"agent_class": mixes})
    share = runs["share_Watched"]
    assert list(share) == [0.25, 0.25, 0.5, 0.5]
    mixed = share * runs["rho_Watched_final"] + (1 - share) * runs["rho_TaxAgent_final"]
    assert list(mixed) == pytest.approx(list(runs["rho_final"]))
    assert set(summary["theory"]) == {"mean_field"}  # the rule is the paper's


def test_no_theory_stands_beside_agents_who_set_their_own_start(sweep):
    assert sweep(agent_class={"TaxAgent": 0.5, "mine:Rich": 0.5}).summary["theory"].isna().all()


def test_a_model_has_its_own_parameters_defaults_and_reporters_and_no_theory(sweep):
    runs, summary = sweep(model_class="mine:Crackdown", grid={"when": [2, 50]})
    for row in runs.itertuples():
        assert row.rho_final == by_hand(sys.modules["mine"].Crackdown, row, 10, when=row.when).rho
    assert list(runs["mood_final"]) == ["strict", "strict", "lax", "lax"]
    assert set(runs["fine_rate"]) == {0.6}
    assert summary["theory"].isna().all()


def test_a_run_that_stops_itself_keeps_its_last_state(sweep):
    runs, _ = sweep(model_class="mine:Stops", time_series=True)
    for row in runs.itertuples():
        rho = by_hand(TaxModel, row, 3).rho
        assert (row.t_final, row.rho_final, row.rho_mean, row.settled) == (3, rho, rho, False)
        assert row.evaders_final == round(40 * rho)
    assert list(pd.read_csv("out/time_series.csv")["t"]) == [0, 1, 2, 3] * 2


def test_a_model_may_choose_its_agents(sweep):
    runs, _ = sweep(model_class="mine:Chooses", grid={"noise": [0.5]})
    assert (set(runs["agent_class"]), set(runs["mean_noise_final"])) == ({"mine:Noisy"}, {0.5})


def test_a_model_that_drops_a_parameter_fails_and_can_be_mended_in_the_same_folder(sweep):
    with pytest.raises(SweepError, match=r"given tax_rate=0\.3 but ran with 0\.15"):
        sweep(model_class="mine:Deaf", grid={"tax_rate": [0.3]})
    assert len(sweep(grid={"tax_rate": [0.3]}).runs) == 2
    assert not Path("out/failures.csv").exists()


def test_global_random_numbers_follow_the_seed(sweep):
    first, second = (sweep(out, agent_class="mine:Careless", steps=3).runs for out in "ab")
    pd.testing.assert_frame_equal(first, second)
    assert first["luck_final"].nunique() == first["fate_final"].nunique() == 2


@pytest.mark.parametrize("name", ["mine", "parts.luck"])
def test_changed_code_is_another_experiment(sweep, name):
    sweep(agent_class="mine:Noisy")
    with Path(name.replace(".", "/") + ".py").open("a") as file:
        file.write("CHANGED = True\n")
    with pytest.raises(InputError, match=f"the code of {name} has changed"):
        sweep(agent_class="mine:Noisy", replicates=3)


def test_workers_run_the_file_as_it_is_and_not_as_it_was_imported(sweep, write):
    assert set(sweep("a", agent_class="mine:Noisy").runs["noise"]) == {0.1}
    write("mine.py", MODULE.replace("0.1, 3", "0.2, 3"))
    runs, _ = sweep("b", agent_class="mine:Noisy")
    assert set(runs["noise"]) == set(runs["mean_noise_final"]) == {0.2}


def in_a_notebook(limit, comparison="<"):
    cell = f"""
from random import random
def chance():
    return random() {comparison} LIMIT and "a" in {{"a", "b"}}
class Mine(TaxAgent):
    model_reporters = {{"luck": lambda m: random()}}
    def should_switch(self, rivals):
        return chance() or super().should_switch(rivals)
"""
    names = {"__name__": "__main__", "TaxAgent": TaxAgent, "LIMIT": limit}
    exec(cell, names)
    return names["Mine"]


def test_a_notebooks_class_is_known_by_all_that_it_uses(sweep):
    classes = [in_a_notebook(0.1), in_a_notebook(0.1), in_a_notebook(0.2), in_a_notebook(0.1, ">")]
    prints = [UserCode([cls], {}).sha256["__main__:Mine"] for cls in classes]
    assert prints[0] == prints[1]
    assert len(set(prints)) == 3
    first, second = (sweep(out, agent_class=classes[0]).runs for out in "ab")
    pd.testing.assert_frame_equal(first, second)
    assert first["luck_final"].nunique() == 2


def test_a_changed_function_as_a_parameter_is_another_experiment(sweep):
    class Ruled(TaxAgent):
        rule = None

    sweep(agent_class=Ruled, fixed={"n_agents": 9, "rule": lambda x: x + 1})
    sweep(agent_class=Ruled, fixed={"n_agents": 9, "rule": lambda x: x + 1})
    with pytest.raises(InputError, match=r"the code of rule=.* has changed"):
        sweep(agent_class=Ruled, fixed={"n_agents": 9, "rule": lambda x: x + 2})


def test_a_module_that_starts_a_sweep_when_imported_does_not_do_so_in_a_worker(sweep, write):
    text = """
    import sys
    from ptm_abm import TaxAgent, run_sweep
    class Mine(TaxAgent): pass
    if "pytest" not in sys.modules:
        run_sweep({"agent_class": Mine})
    """
    write("eager.py", text)
    with pytest.raises(SweepError, match="__main__"):
        sweep(agent_class="eager:Mine", replicates=1)


@pytest.mark.long
def test_a_script_needs_no_main_guard(write, start):
    script = """
    from ptm_abm import TaxAgent, run_sweep
    print("began")
    class Honest(TaxAgent):
        def should_switch(self, rivals):
            return self.evades
    spec = {"steps": 30, "replicates": 2, "agent_class": Honest, "fixed": {"n_agents": 20}}
    print(list(run_sweep(spec, workers=1, progress=False)["rho_final"]))
    """
    process = start(write("script.py", script))
    process.wait()
    assert process.log.read_text().splitlines() == ["began", "[0.0, 0.0]"]


TOLD = """
from ptm_abm import TaxAgent
def setting(model):
    import settings_of_mine
    return settings_of_mine.VALUE
class Mine(TaxAgent):
    born = []
    model_reporters = {"setting": setting, "born": lambda model: len(Mine.born)}
    def __init__(self, model):
        super().__init__(model)
        self.born.append(1)
if __name__ == "__main__":
    import analysis
"""


def test_a_copy_of_a_project_runs_its_own_code(pool, write):
    for value, folder in enumerate("AB"):
        write(f"{folder}/told.py", TOLD)
        write(f"{folder}/settings_of_mine.py", f"VALUE = {value}\n")
        spec = write(f"{folder}/s.toml", 'steps = 1\nreplicates = 1\nagent_class = "told:Mine"\n')
        runs, _ = Sweep(Plan(read_spec(spec)), pool, False).run(Path(folder, "out"), plot=False)
        assert runs["setting_final"].tolist() == [value]


def test_nothing_that_a_class_keeps_reaches_the_next_run_and_late_imports_count(sweep, write):
    write("told.py", TOLD)
    write("settings_of_mine.py", "VALUE = 1\n")
    write("analysis.py", "raise SystemExit('only the script imports this')\n")
    assert sweep(agent_class="told:Mine").runs["born_final"].tolist() == [40, 40]
    write("settings_of_mine.py", "VALUE = 22\n")
    with pytest.raises(InputError, match="the code of settings_of_mine has changed"):
        sweep(agent_class="told:Mine", replicates=3)


@pytest.mark.parametrize("place", ["elsewhere/site-packages", "target"])
def test_a_library_is_not_the_users_code_wherever_it_is(place, write, monkeypatch):
    write(f"{place}/some_library/__init__.py", "")
    write("target/some_library-1.0.dist-info/METADATA", "")
    write("uses.py", "import some_library\nclass Mine: pass\n")
    monkeypatch.syspath_prepend(Path(place).resolve())
    assert list(UserCode([load_class("agent_class", "uses:Mine", object)], {}).sha256) == ["uses"]


def test_ptm_run_repeats_a_row_of_a_class_that_uses_the_shared_generators(sweep):
    row = sweep(agent_class="mine:Careless").runs.iloc[1]
    recipe = Recipe(Params(n_agents=40, seed=row.seed), 10, agent_shares={"mine:Careless": 1})
    last = recipe.run().history.iloc[-1]
    assert (last["luck"], last["fate"]) == pytest.approx((row.luck_final, row.fate_final))
