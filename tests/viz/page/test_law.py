"""The law on the page: its controls, its address, money, letters and amnesties."""

import numpy as np
import pytest
from viz.page.test_address import address_of, opened
from viz.page.test_own_things import repeated
from viz.page.test_session import advance, change, download, shown

from ptm_abm import Filer, TaxLaw, TaxModel
from ptm_abm.viz.page.session import Session

pytestmark = pytest.mark.usefixtures("no_theory")
SMALL = {"n_agents": 40, "income": "lognormal", "audit_prob": 0.2, "seed": 1, "engine": "python"}
LAW = TaxLaw(brackets={0.5: 0.2, 2: 0.4}, penalty=0.75, third_party=0.25)


def test_the_law_acts_at_once_and_the_manifest_and_the_address_hold_it(tmp_path):
    session = Session(agent_class="Planner", **SMALL)
    assert not advance(session, 1)["money"] and b"cash" not in download(session, "history")
    change(session, "law.brackets", "0.5: 0.2, 2: 0.4")
    advance(session, 1)
    change(session, "law.penalty", "0.75")
    reply = change(session, "law.third_party", "0.25")
    assert not {"tax_rate", "fine_rate"} & shown(reply).keys()
    advance(session, 1)
    assert "tax_rate" in shown(change(session, "tax", "flat"))
    frame = advance(session, 1)
    assert [mark["text"] for mark in frame["marks"]] == [
        "Rates 0.2/0.4",
        "Penalty 0.75, Third parties report 0.25",
        "Flat tax",
    ]

    model = TaxModel(agent_class="Planner", measures="cash,spending,net_cash", **SMALL).run(1)
    for law in ({"brackets": LAW.brackets}, LAW, {"brackets": None}):
        model.set_policy(law=law)
        model.run(1)
    assert session.playback.history().equals(model.history)
    assert (
        frame["money"] and frame["lines"]["cash"][:, 1].tolist() == model.history["cash"].tolist()
    )
    assert repeated(session, tmp_path) == download(session, "history")

    other = Session(n_agents=10, engine="python")
    assert "doubt" not in opened(other, address_of(session))
    assert download(other, "history") == download(session, "history")
    session.answer({"do": "reset"})
    assert session.playback.model.law == TaxLaw(penalty=0.75, third_party=0.25)


def test_a_law_that_the_page_was_started_with_can_be_edited_left_and_had_again(tmp_path):
    (path := tmp_path / "law.toml").write_text("penalty = 0.75\nbrackets = { 1 = 0.2 }")
    session = Session(agent_class=Filer, law=path, **SMALL)
    path.unlink()
    controls = shown(change(session, "law.penalty", ""))
    assert [controls[k] for k in ("tax", "law.brackets")] == ["schedule", "1: 0.2"]
    assert controls["fine_rate"] == "0.4"
    change(session, "tax", "flat")
    assert not hasattr(session.playback.model, "law")

    session = Session(agent_class=Filer, law=LAW, **SMALL)
    assert "tax" not in shown(change(session, "behaviour", "Honest"))
    change(session, "behaviour", "Filer")
    assert session.playback.model.law == LAW
    session.answer({"do": "preset", "name": "Whom to audit"})
    assert not hasattr(session.playback.model, "law")


def test_a_model_class_with_a_law_of_its_own_shows_it_and_lets_it_be_changed():
    class Country(TaxModel):
        def __init__(self, **kwargs):
            super().__init__(agent_class=Filer, law=LAW, **kwargs)

    session = Session(model_class=Country, **SMALL)
    assert shown(session.answer({"do": "look"}))["law.penalty"] == "0.75"
    for name in "law.brackets", "law.penalty", "law.third_party":
        change(session, name, "")
    assert session.playback.model.law == TaxLaw()


def test_a_first_schedule_is_in_the_money_of_the_incomes():
    session = Session(agent_class=Filer, income=[20_000, 60_000], n_peers=1, engine="python")
    assert shown(change(session, "tax", "schedule"))["law.brackets"] == "12000: 0.2, 60000: 0.4"


def test_a_filers_parameter_with_the_name_of_a_key_has_its_own_control():
    class Fearful(Filer):
        penalty = 2.0

    session = Session(agent_class=Fearful, law=LAW, **SMALL)
    controls = shown(change(session, "own:Fearful.penalty", "3"))
    assert (controls["own:Fearful.penalty"], controls["law.penalty"]) == ("3", "0.75")


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("law.brackets", "12,000: 0.2", "no commas within a number"),
        ("law.brackets", "1: 20%", "the rate from 1"),
        ("law.brackets", "1: 0.2, 1: 0.3", "twice"),
        ("law.penalty", "21", "from 0 to 20"),
        ("law.penalty", "nan", "from 0 to 20"),
        ("law.third_party", "wage_share", "wage_share"),
        ("law.private", "savings", "cannot be set from the page"),
        ("own:law", "law.toml", "cannot be set from the page"),
        ("tax", ["flat"], "is not one of Flat, A schedule"),
    ],
)
def test_a_bad_law_is_refused_and_the_run_stays_as_it_was(name, value, words):
    session = Session(agent_class=Filer, law=LAW, **SMALL)
    before = advance(session, 1)
    reply = change(session, name, value)
    assert words in reply["refusal"]
    assert reply["frame"]["address"] == before["address"]


def test_the_papers_clock_has_no_law():
    session = Session(n_agents=10)
    assert "cannot be set from the page" in change(session, "law.penalty", "1")["refusal"]
    assert "cannot be set from the page" in opened(session, "at=1&law.penalty=1")["refusal"]


def test_who_got_a_letter_and_who_disclosed_are_those_of_the_books():
    office = {"office_class": "Budgeted", "letter_share": 0.2, "amnesty_year": 2, "look_back": 1}
    session = Session(agent_class="Planner", law=LAW, notice_alarm=1, **office, **SMALL)
    assert session.answer({"do": "prepare"})["frame"]["ready"]
    assert not advance(session, 1)["ready"]  # the first letters bring in another method
    frame, books = advance(session, 1), session.playback.model.accounts()
    assert frame["notices"] == ["letter"]
    np.testing.assert_array_equal(frame["noticed"], books["notice"] == "letter")
    np.testing.assert_array_equal(frame["disclosed"], books["disclosed"] > 0)
    assert frame["noticed"].any() and frame["disclosed"].any()


def test_the_case_brings_its_letters_by_itself_and_ends_as_its_hint_says():
    session = Session(n_agents=10, seed=0, engine="python")
    session.answer({"do": "preset", "name": "Letters or audits"})
    early = advance(session, 1)["address"]
    frame = [advance(session, 5) for _ in range(4)][-1]
    assert frame["preset"] == "Letters or audits"
    assert [mark["t"] for mark in frame["marks"]] == [7, 14]
    audits, both, letters = (session.playback.history().iloc[year] for year in (7, 14, 20))
    assert both["cash"] > audits["cash"] > letters["cash"]
    assert both["spending"] == pytest.approx(audits["spending"])

    for restart in (lambda: session.answer({"do": "reset"}), lambda: opened(session, early)):
        assert shown(restart())["own:letter_share"] == "0"
        assert len(session.playback.driver.ahead) == 2
    change(session, "own:funds", "0.01")  # the run is hers from here
    assert not session.playback.driver.ahead
