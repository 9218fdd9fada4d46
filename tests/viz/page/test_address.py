"""A run's address leads back to it, or the page says that it does not."""

import random

import networkx as nx
import pytest
from viz.page.test_own_things import read
from viz.page.test_session import advance, change, download, shown
from viz.page.test_year import Strict, Wary

from ptm_abm import TaxAgent, TaxModel, behaviours
from ptm_abm.viz.page import address, cast
from ptm_abm.viz.page.session import Session

pytestmark = pytest.mark.usefixtures("no_theory")


def opened(session, text):
    reply = session.answer({"do": "open", "address": text})
    while reply.get("playing") is not False and "refusal" not in reply:
        reply = session.answer({"do": "advance", "speed": 0})
    return reply


def address_of(session):
    return session.answer({"do": "look"})["frame"]["address"]


class Creeping(TaxModel):
    def step(self):
        self.set_policy(tax_rate=self.params.tax_rate + 0.01)
        super().step()


@pytest.mark.parametrize(
    ("keywords", "deeds"),
    [
        (
            {"feedback_exponent": 2},  # hidden until there is feedback
            "network=barabasi_albert income=power_law 0.1 audit_feedback=0.5 0 0 tax_rate=0.2 "
            "tax_rate=0.123456789012345 5 0.01 fine_rate=0.9",
        ),
        (
            {"agent_class": {behaviours.Ising: 0.3, TaxAgent: 0.7}},
            "behaviour_share=0.5 behaviour_share=0.3 own:honest_turns=3 5",
        ),
        (
            {"agent_class": behaviours.Truthful, "office_class": Strict},
            "behaviour=Calculating behaviour_share=0.7 own:zeal=2 1 office=Learning own:recall=2 1 "
            "office=own audit_prob=0.1 1 office=Learning 5",
        ),
        (
            {"agent_class": Wary, "engine": "python"},
            "own:Wary.detection=0.25 1 own:office.detection=0.5 1",
        ),
        ({"model_class": Creeping}, "1 audit_prob=0.2 5"),
        ({"network": nx.star_graph(59), "income": range(1, 61)}, "income_degree_corr=1 5"),
    ],
)
def test_an_address_leads_to_the_same_run_at_the_same_time(keywords, deeds):
    first, second = (Session(n_agents=60, seed=seed, **keywords) for seed in (2**64 - 1, 0))
    for name, _, value in (deed.partition("=") for deed in deeds.split()):
        assert "refusal" not in (
            change(first, name, value) if value else advance(first, float(name))
        )
    before = first.answer({"do": "look"})
    reply = opened(second, address_of(first))
    assert not {"refusal", "doubt"} & reply.keys()
    for key in "t", "marks", "controls", "address":
        assert reply["frame"][key] == before["frame"][key]
    for session in first, second:
        advance(session, 5)
    assert download(second, "history") == download(first, "history")


@pytest.mark.parametrize(
    ("text", "office", "agents"),
    [
        ("own:detection=0.25", 0.25, 0.25),
        ("own:office.detection=0.5&own:detection=0.25", 0.5, 0.25),
        ("own:office.detection=1&own:detection=0.25", 1, 0.25),
        ("office.detection=0.5", 0.5, 1),
        ("at=1&office.detection=0.5&t=1", 0.5, 1),
    ],
)
def test_a_plain_name_sets_every_owner_and_a_qualified_name_one(text, office, agents):
    session = Session(n_agents=10, agent_class=Wary, engine="python")
    assert "refusal" not in opened(session, f"n_agents=10&{text}")
    model = session.playback.model
    assert (model.office.detection, model.agents[0].detection) == (office, agents)


def test_what_an_address_leaves_out_has_its_default_whatever_the_page_was_started_with():
    reply = opened(Session(n_agents=20, tax_rate=0.5, network="erdos_renyi"), "n_agents=30&t=2")
    assert [shown(reply)[k] for k in ("tax_rate", "network")] == ["0.15", "well_mixed"]
    assert reply["frame"]["t"] == 2 and "doubt" not in reply


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"network={__file__}", "is not one of Well mixed"),
        ("income_column=secret", "cannot be set from the page"),
        ("agent_class=os:system", "cannot be set from the page"),
        ("behaviour=os:system", "is not one of The paper's"),
        ("behaviour=own", "is not one of The paper's"),
        ("behaviour=Filer&at=1&office=os:system", "is not one of At random"),
        ("own:engine=1", "cannot be set from the page"),
        ("income=own", "Drop that file on the page"),
        ("n_agents=2000000", "up to 100,000 citizens, not 2,000,000"),
        ("n_agents=1e99", "Citizens = '1e99' is not allowed"),
        ("n_peers=4000", "up to 1,000,000 peers in all"),
        ("network=random_regular&mean_degree=1000", "up to 1,000,000 peers in all"),
        ("t=1e300", "up to t = 200,000 with 5,000 citizens"),
        ("behaviour=Filer&n_agents=10&at=50001", "up to t = 50,000 with 10 citizens"),
        ("behaviour=Filer&t=1.5", "A tax year is whole"),
        ("t=nan", "must be a time from 0 on"),
        ("at=5&tax_rate=0.1&t=4", "must be a time from 5 on"),
        ("at=1&seed=2", "cannot be changed in mid-run"),
        ("at=1&office=Learning", "cannot be set from the page"),
        ("at=1&tax_rate=7", "Tax rate = '7' is not allowed"),
        ("seed=1&seed=2", "twice"),
        ("speed=1e9", "is not one of 0, "),
        ("case=x", "is not one of Coexistence"),
        pytest.param("at=0&" * 5000, "up to 20,000 characters", id="long"),
    ],
)
def test_a_bad_address_is_refused_before_any_model_is_made(text, words, monkeypatch):
    session = Session(n_agents=10)
    before = address_of(session)
    monkeypatch.delattr(cast, "build")
    reply = opened(session, text)
    assert words in reply["refusal"]
    assert reply["frame"]["address"] == before


def test_other_data_or_unseeded_chance_is_noticed():
    class Unseeded(TaxAgent):
        dice = random.Random(0)

        def should_switch(self, rivals):
            return self.dice.random() < 0.5

    rings, pay = (nx.cycle_graph(9), nx.path_graph(9)), ([1, 2, 3], [1, 2, 4])
    for name, values in ("network", rings), ("income", pay), ("agent_class", [Unseeded] * 2):
        first, second = (Session(**{"n_agents": 9, name: value}) for value in values)
        if name == "agent_class":
            advance(first, 5)
        assert "not the run" in opened(second, address_of(first))["doubt"]


def test_a_dropped_file_is_asked_for_again():
    first, second, pay = Session(n_agents=10), Session(n_agents=10), "wage\n1\n2\n3\n"
    assert "cannot hold a dropped file" in read(first, "income", pay)["frame"]["lacks"]
    text = advance(first, 5)["address"]
    assert "mine.csv" not in text and "Drop that file" in opened(second, text)["refusal"]
    read(second, "income", pay)
    assert opened(second, text)["frame"]["address"] == text


def test_a_run_that_outgrows_its_address_says_so(monkeypatch):
    monkeypatch.setattr(address, "MOST_UPDATES", 5000)
    session = Session(n_agents=10)
    assert advance(session, 5)["lacks"] == ""
    assert "up to t = 5 with 10 citizens" in advance(session, 5)["lacks"]


def test_a_change_of_policy_on_the_way_takes_the_run_over():
    session = Session(n_agents=10)
    session.answer({"do": "open", "address": "n_agents=10&at=999999&fine_rate=1&check=0"})
    frame = advance(session, 1)
    assert frame["heading"] == 999999 and "address" not in frame
    reply = change(session, "tax_rate", "0.2")
    assert "doubt" not in reply and "fine_rate" not in reply["frame"]["address"]
    assert advance(session, 1)["t"] <= frame["t"] + 1
