"""What the page's Python side answers, with no browser."""

import itertools
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from ptm_abm import InputError, Page, TaxAgent, TaxModel, simulate
from ptm_abm.files import csv_bytes
from ptm_abm.params import FIELDS, Params
from ptm_abm.runs.recipe import Recipe
from ptm_abm.viz.page import line, playback, scene
from ptm_abm.viz.page.presets import PRESETS, SPEEDS
from ptm_abm.viz.page.session import Session

pytestmark = pytest.mark.usefixtures("no_theory")


class Moody(TaxAgent):
    """Draws random numbers even when she is only measured."""

    def audit_probability(self):
        return self.random.random() * self.model.rng.random()


def advance(session, speed):
    while not (reply := session.answer({"do": "advance", "speed": speed}))["arrived"]:
        pass
    return reply["frame"]


def change(session, name, value):
    return session.answer({"do": "set", "name": name, "value": value})


def download(session, what):
    return session.answer({"do": what})["download"]["data"].tobytes()


def shown(reply):
    return {control["name"]: control["value"] for control in reply["frame"]["controls"]}


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"network": "barabasi_albert", "income": "power_law", "activation": "shuffle"},
        {"agent_class": {Moody: 0.5, TaxAgent: 0.5}},
    ],
)
def test_any_mix_of_speeds_and_policies_is_repeated_by_the_manifest(keywords, tmp_path):
    session = Session(n_agents=60, **keywords)
    change(session, "fine_rate", "0.5")
    for speed, name, value in [
        (0.1, "audit_prob", "0.4"),
        (0, "audit_feedback", "0.5"),
        (1, "tax_rate", "0.2"),
        (0.01, "audit_prob", "0.3"),
        (5, "audit_feedback", "0"),
    ]:
        advance(session, speed)
        assert "refusal" not in change(session, name, value)
    for _ in range(70):  # single updates, across the end of a time unit
        advance(session, 0)
    advance(session, 1)

    (tmp_path / "manifest.json").write_bytes(download(session, "manifest"))
    recipe = Recipe.read(tmp_path / "manifest.json")
    assert (recipe.steps, len(recipe.policy_changes)) == (7, 5)
    assert download(session, "history") == csv_bytes(recipe.run().history)


def test_a_long_run_keeps_every_row_and_a_frame_stays_small(monkeypatch):
    monkeypatch.setattr(playback, "_ROWS_PER_BLOCK", 700)
    params = Params(n_agents=500)
    session = Session(params)
    for _ in range(120):
        frame = advance(session, 25)
    expected = simulate(params, 3000).history
    pd.testing.assert_frame_equal(session.playback.history(), expected, check_exact=True)
    assert len(session.playback.model.datacollector.model_vars["t"]) <= 700

    t, rho = frame["lines"]["rho"].T
    assert len(t) <= line.MOST_POINTS
    assert (t[0], t[-1]) == (0, 3000)
    assert np.diff(t).min() >= 0 and np.diff(t).max() < 2 * 16  # a point in every span
    whole = t % 1 == 0
    assert (rho[whole] == expected["rho"][t[whole]]).all()


@pytest.mark.parametrize("step", [1, 0.01, 0])
def test_thinning_keeps_the_ends_and_the_highs_and_lows_of_every_stretch(step):
    values = np.random.default_rng(0).normal(size=10_000)
    values[3000:3500] = values[7001] = np.nan
    thin = line.Line()
    for k, value in enumerate(values):
        thin.add(k * step, value)
    t, kept = thin.points().T
    assert len(t) <= line.MOST_POINTS and (kept[0], kept[-1]) == (values[0], values[-1])
    stretch = {1: 64, 0.01: 100, 0: len(values)}[step]
    for start in range(0, len(values), stretch):
        whole = pd.Series(values[start : start + stretch])
        part = pd.Series(kept[(t >= start * step) & (t <= (start + stretch - 1) * step)])
        np.testing.assert_equal((part.min(), part.max()), (whole.min(), whole.max()))
        assert len(part)  # a gap has a point too


@pytest.mark.parametrize(
    ("name", "start"), [("Eradication", "1"), ("Coexistence", "0"), ("Unequal incomes", "1")]
)
def test_a_hint_is_not_shown_of_a_run_that_belies_it(name, start):
    session = Session(n_agents=10, seed=0)
    session.answer({"do": "preset", "name": name})
    assert change(session, "initial_evaders", start)["frame"]["preset"] is None
    assert change(session, "initial_evaders", "0.4")["frame"]["preset"] == name


def test_a_frame_ends_when_its_time_is_up_and_the_next_goes_on(monkeypatch):
    session = Session(n_agents=100)
    clock = itertools.count(step=playback.FRAME_SECONDS / 3)
    monkeypatch.setattr(playback, "perf_counter", lambda: next(clock))
    reply = session.answer({"do": "advance", "speed": 1})
    assert not reply["arrived"] and 0 < reply["frame"]["updates"] < 5
    assert advance(session, 1)["t"] == 1


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("audit_prob", "50", "Audit probability = '50' is not allowed"),
        ("n_agents", "", "Citizens = '' is not allowed"),
        ("tax_rate", "nan", "Tax rate"),
        ("n_agents", "3000000", "from 2 to 2,000,000"),
        ("mean_degree", "3", "Mean degree = 3 must be an even number"),
        ("income", "own", "is not one of Equal, Power law, Lognormal"),
        ("agent_class", "os:system", "cannot be set from the page"),
        ("network", ["well_mixed"], "cannot be set from the page"),
        (None, "1", "cannot be set from the page"),
    ],
)
def test_a_refused_setting_leaves_the_run_as_it_was(name, value, words):
    session = Session(n_agents=50, network="watts_strogatz")
    before = advance(session, 1)
    reply = change(session, name, value)
    assert words in reply["refusal"]
    for key in ("run", "t", "rho", "controls", "marks"):
        assert reply["frame"][key] == before[key]


@pytest.mark.parametrize("request_", [{}, {"do": "advance", "speed": 1e9}, {"do": "preset"}])
def test_an_unknown_request_is_refused(request_):
    assert "cannot do" in Session(n_agents=10).answer(request_)["refusal"]


def test_no_control_makes_the_server_read_a_file_or_another_column(tmp_path):
    (tmp_path / "given.csv").write_text("wage,secret\n1,7\n2,8\n3,9\n")
    (tmp_path / "other.csv").write_text("source,target\n1,2\n2,3\n")
    session = Session(income=tmp_path / "given.csv", income_column="wage")
    for name, value in itertools.product(FIELDS, (str(tmp_path / "other.csv"), "secret")):
        reply = change(session, name, value)
        assert "refusal" in reply
        assert reply["frame"]["incomes"].tolist() == [1, 2, 3]


def test_own_data_can_be_left_and_chosen_again(tmp_path):
    (tmp_path / "pay.csv").write_text("who,wage\nc,30\na,10\nb,20\n")
    session = Session(
        network=nx.path_graph("abc"),
        income=tmp_path / "pay.csv",
        income_column="wage",
        income_id_column="who",
    )
    session.answer({"do": "preset", "name": "Scale-free network"})
    for name, value in [
        ("income", "lognormal"),
        ("income_degree_corr", "1"),
        ("income", "own"),
        ("network", "own"),
    ]:
        assert "refusal" not in (reply := change(session, name, value))
    assert reply["setting"]["labels"] == ["a", "b", "c"]
    assert reply["frame"]["incomes"].tolist() == [10, 20, 30]
    assert "refusal" not in change(session, "network", "well_mixed")


def test_a_hidden_control_never_blocks_a_choice():
    session = Session(n_agents=50, network="erdos_renyi", mean_degree=3, income="lognormal")
    for name, value in [
        ("income_degree_corr", "0.5"),
        ("network", "well_mixed"),
        ("network", "barabasi_albert"),
    ]:
        assert "refusal" not in (reply := change(session, name, value))
    assert (shown(reply)["mean_degree"], shown(reply)["n_agents"]) == ("4", "50")


def test_policy_acts_on_the_run_and_the_rest_restarts_it():
    session = Session(n_agents=50, seed=2**64 - 1)
    advance(session, 1)
    change(session, "audit_prob", "0.7")
    frame = change(session, "tax_rate", "0.2")["frame"]
    assert frame["marks"] == [{"t": 1, "text": "pₐ 0.7, T 0.2"}]
    assert frame["lines"]["rho"][-1].tolist() == [1, frame["rho"]]
    assert frame["lines"]["p_a"][-3:].tolist() == [[1, 0.5], [1, 0.7], [1, 0.7]]
    reply = change(session, "n_peers", "3")
    assert (reply["frame"]["t"], reply["frame"]["p_a"], reply["frame"]["marks"]) == (0, 0.7, [])
    assert shown(reply)["seed"] == str(2**64 - 1)
    assert shown(session.answer({"do": "reseed"}))["seed"] != str(2**64 - 1)


@pytest.mark.parametrize(
    ("name", "start", "low", "high"),
    [
        ("Coexistence", None, 0.34, 0.46),
        ("Eradication", None, 0, 0),
        ("Bistability", None, 0, 0),
        ("Bistability", "0.8", 1, 1),
    ],
)
def test_a_preset_ends_as_its_hint_says(name, start, low, high):
    session = Session(n_agents=10, seed=0)
    assert session.answer({"do": "preset", "name": name})["speed"] in SPEEDS
    if start:
        change(session, "initial_evaders", start)
    for _ in range(40):
        frame = advance(session, 25)
    assert frame["preset"] == name in PRESETS
    assert low <= frame["rho"] <= high


def test_the_census_counts_everybody_when_only_a_sample_is_drawn(monkeypatch):
    monkeypatch.setattr(scene, "MOST_DOTS", 20)
    incomes = np.array([0, 0, *np.geomspace(1, 1e4, 98)])
    session = Session(income=incomes, network="barabasi_albert")
    frame = advance(session, 0)
    evades = session.playback.model.evades
    assert len(frame["evades"]) == 20 and frame["bins"][0] == [0, 0]
    for group, members in (frame["evaders"], evades), (frame["payers"], ~evades):
        edges = [0, *(start for start, _ in frame["bins"][1:]), 1e4]
        assert group["counts"] == np.histogram(incomes[members], edges)[0].tolist()
        assert group["mean"] == pytest.approx(incomes[members].mean())


def test_incomes_that_a_rule_moves_are_followed():
    class Earner(TaxAgent):
        def step(self):
            self.income += 1

    session = Session(n_agents=10, agent_class=Earner)
    run = session.answer({"do": "look"})["frame"]["run"]
    assert "incomes" not in session.answer({"do": "look", "run": run})["frame"]
    assert session.answer({"do": "advance", "speed": 0, "run": run})["frame"]["incomes"].sum() == 11


def test_an_exception_stops_the_run_until_a_reset_and_keeps_the_history():
    class Frail(TaxAgent):
        def should_switch(self, rivals):
            return 1 / (25 - self.model.updates) > 9

    session = Session(n_agents=10, agent_class=Frail)
    for _ in range(2):
        frame = advance(session, 5)
        assert frame["failure"].startswith("ZeroDivisionError") and frame["t"] == 2.5
    assert len(download(session, "history").splitlines()) == 4
    assert session.answer({"do": "reset"})["frame"]["failure"] == ""


def test_the_widget_takes_the_models_keywords_and_sends_strict_json(monkeypatch):
    with pytest.raises(InputError, match="audit_prob"):
        Page(audit_prb=0.1)
    page, sent = Page(n_agents=np.int64(30), rng=5, engine="python"), []
    monkeypatch.setattr(page, "send", lambda content, buffers: sent.append((content, buffers)))
    page._handle_custom_msg({"do": "advance", "speed": 0, "id": "a"}, [])
    ((content, buffers),) = sent
    reply = json.loads(json.dumps(content, allow_nan=False))
    model = TaxModel(n_agents=30, seed=5)
    model.run_updates(1)
    assert buffers[reply["frame"]["evades"]["buffer"]] == model.evades.tobytes()
    assert page.history["t"].tolist() == [0]
    page.close()
