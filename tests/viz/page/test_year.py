"""The tax year on the page: its lists, its marks and bands, and its case."""

import networkx as nx
import numpy as np
import pytest
from viz.page.test_own_things import repeated
from viz.page.test_session import advance, change, download, shown

from ptm_abm import Filer, TaxModel, TaxOffice, offices, parameter
from ptm_abm.behaviours import Calculating
from ptm_abm.viz.page import line
from ptm_abm.viz.page.session import Session

pytestmark = pytest.mark.usefixtures("no_theory")
SMALL = {"n_agents": 60, "income": "lognormal", "audit_prob": 0.2, "seed": 1}


class Strict(TaxOffice):
    zeal = parameter(1, 0, 5, "Audits for each in the budget.")

    def choose(self, returns):
        return returns.head(self.zeal * self.budget)


class Plain(TaxModel):
    pass


@pytest.mark.filterwarnings("ignore:Calculating ignores")
@pytest.mark.parametrize("model_class", [TaxModel, Plain])
def test_the_office_acts_at_once_and_is_repeated_by_the_manifest(model_class, tmp_path):
    session = Session(model_class=model_class, **SMALL)
    assert "office" not in shown(change(session, "own:look_back", "1"))
    assert "activation" not in shown(change(session, "behaviour", "Calculating"))
    for name, value in (("behaviour_share", "0.5"), ("own:alarm", "0.5"), ("own:look_back", "1")):
        assert shown(change(session, name, value))[name] == value
    advance(session, 5)
    change(session, "office", "Learning")
    frame = change(session, "own:recall", "2")["frame"]
    assert frame["marks"] == [{"t": 5, "text": "Learning, Recall 2"}]
    assert frame["began"]["office"] == "Office: At random"
    assert advance(session, 5)["began"] == frame["began"]

    mix = {Filer: 0.5, Calculating: 0.5}
    model = TaxModel(agent_class=mix, alarm=0.5, look_back=1, **SMALL).run(5)
    model.set_policy(office_class=offices.Learning, recall=2)
    assert session.playback.history().equals(model.run(5).history)
    assert repeated(session, tmp_path) == download(session, "history")

    session.answer({"do": "reset"})
    office = session.playback.model.office
    assert (type(office), office.recall, office.look_back) == (offices.Learning, 2, 1)


def test_the_controls_follow_the_office_in_force_and_the_clock():
    session = Session(agent_class=Calculating, office_class=Strict, zeal=2, **SMALL)
    advance(session, 1)
    assert "needs a network" in change(session, "office", "Neighbours")["refusal"]
    assert "not one of" in change(session, "office", "os:Path")["refusal"]
    assert "from 0 to 5" in change(session, "own:zeal", "6")["refusal"]
    assert "own:zeal" not in shown(change(session, "office", "Offenders"))
    assert shown(change(session, "office", "own"))["own:zeal"] == "2"
    assert advance(session, 1)["audit_rate"] == 0.4
    assert change(session, "own:fading", "0.5")["frame"]["t"] == 0

    assert not {"office", "own:zeal"} & shown(change(session, "behaviour", "Fermi")).keys()
    assert shown(change(session, "behaviour", "Truthful"))["office"] == "TaxOffice"
    for name, value in (("office", "own"), ("behaviour", "Calculating")):
        assert shown(change(session, name, value))[name] == value


def test_a_model_class_that_chooses_its_filers_and_office_gets_no_lists():
    class Whole(TaxModel):
        def __init__(self, **kwargs):
            super().__init__(agent_class=Calculating, office_class=Strict, **kwargs)

    reply = change(session := Session(model_class=Whole, **SMALL), "own:zeal", "3")
    assert not {"behaviour", "office"} & shown(reply).keys()
    assert "Whom to audit" not in reply["setting"]["presets"]
    assert advance(session, 1)["audit_rate"] == 0.6


@pytest.mark.parametrize("income", [np.arange(60.0, 0, -1), np.repeat([0, 1, 9], [5, 45, 10])])
def test_the_marks_and_the_bands_are_the_books(income):
    session = Session(agent_class=Filer, income=income, audit_prob=0.4, look_back=2)
    frame = advance(session, 1) and advance(session, 1)
    books = session.playback.model.accounts()
    assert (frame["fates"] > 0).tolist() == books["audited"].tolist()
    assert (frame["fates"] == 2).tolist() == (books["found"] > 0).tolist()
    starts = frame["bands"]["starts"]
    assert starts == ([0, 1, 9] if 0 in income else list(range(1, 60, 6)))
    for fate, counts in enumerate(np.transpose(frame["bands"]["counts"])):
        expected = np.histogram(books["income"][frame["fates"] == fate], [*starts, np.inf])[0]
        assert counts.tolist() == expected.tolist() and counts.any()


def test_the_case_ends_as_its_hint_says():
    session = Session(n_agents=10, seed=0, engine="python")
    session.answer({"do": "preset", "name": "Whom to audit"})
    ends = []
    for office in "Neighbours", "TaxOffice":
        assert change(session, "office", office)["frame"]["preset"] == "Whom to audit"
        session.answer({"do": "reset"})
        ends.append([advance(session, 5) for _ in range(12)][-1])
    assert ends[0]["rho"] < 0.05 and ends[1]["rho"] > 0.85
    assert ends[1]["preset"] == "Whom to audit"


def test_the_hint_goes_when_evasion_escapes_the_office():
    session = Session(n_agents=10, engine="python")
    session.answer({"do": "preset", "name": "Whom to audit"})
    for agent in list(session.playback.model.agents)[:400]:  # as the worst of luck would
        agent.evades = True
    assert advance(session, 1)["preset"] is None
    assert session.answer({"do": "reseed"})["frame"]["preset"] == "Whom to audit"


def test_a_run_that_swings_every_year_does_so_in_every_chart(monkeypatch):
    class Swinging(Filer):
        def declare(self):
            return self.income * (self.model.t % 2)

    monkeypatch.setattr(line, "MOST_POINTS", 40)
    monkeypatch.setattr(line, "_MOST_SPANS", 10)
    session = Session(agent_class=Swinging, n_agents=4, audit_prob=1, engine="python")
    frame = [advance(session, 25) for _ in range(3)][-1]
    history = session.playback.history()
    assert frame["hit_rate"] == history["hit_rate"].iloc[-1]
    for name in "rho", "hit_rate", "revenue", "tax_gap", "fines":
        t, values = frame["lines"][name].T
        assert len(t) <= 40
        assert set(values[(t >= 8) & (t < 16)]) == set(history[name][8:16]) != {history[name][8]}


class Stern(TaxOffice):
    def choose(self, returns):
        self.model.set_policy(fine_rate=self.model.fine_rate + 0.05)
        return returns.head(self.budget)


def test_what_the_office_changes_by_itself_is_not_made_twice_in_a_repeat(tmp_path):
    session = Session(agent_class=Filer, office_class=Stern, engine="python", **SMALL)
    assert len(advance(session, 5)["marks"]) == 5
    assert repeated(session, tmp_path) == download(session, "history")


class Wary(Filer):
    detection = 1.0

    def __init__(self, model):
        super().__init__(model)
        self.dread = 2 * model.fine_rate


def test_a_name_that_the_office_shares_has_a_control_for_each_owner(tmp_path):
    session = Session(agent_class=Wary, detection=0.75, engine="python", **SMALL)
    advance(session, 1)
    frame = change(session, "own:office.detection", "0.5")["frame"]
    controls = {c["label"]: (c["value"], c["live"]) for c in frame["controls"]}
    assert controls["Office: detection"] == ("0.5", True)
    assert controls["Wary: detection"] == ("0.75", False)
    model = session.playback.model
    assert (model.t, model.office.detection, model.agents[0].detection) == (1, 0.5, 0.75)
    advance(session, 1)
    assert repeated(session, tmp_path) == download(session, "history")
    assert shown(change(session, "behaviour", "Truthful"))["own:detection"] == "0.5"


def test_a_change_of_policy_says_where_a_class_keeps_the_old_value():
    session = Session(agent_class=Wary, engine="python", **SMALL)
    advance(session, 1)
    assert change(session, "tax_rate", "0.2")["frame"]["warnings"] == []
    (note,) = change(session, "fine_rate", "0.6")["frame"]["warnings"]
    assert note.startswith("Wary works out dread from the old value of fine_rate")


class Careless(TaxOffice):
    def choose(self, returns):
        return returns.nlargest(self.budget, "wealth")


class Greedy(TaxOffice):
    def choose(self, returns):
        return self.model.set_policy(fine_rate=-1)


@pytest.mark.parametrize(("office", "cause"), [(Careless, "KeyError"), (Greedy, "fine_rate=-1")])
def test_an_error_names_the_users_own_line_wherever_it_arose(office, cause):
    session = Session(agent_class=Filer, office_class=office, engine="python", **SMALL)
    failure = advance(session, 1)["failure"]
    assert failure.startswith(cause) and "restart the server" in failure
    assert f"(test_year.py, line {office.choose.__code__.co_firstlineno + 1}, in choose)" in failure


def test_ties_keep_their_direction():
    ties = [(1, 0), (1, 2), (2, 1), (3, 0)]
    graph = nx.DiGraph(ties)
    for directed, count in (True, 4), (False, 3):
        setting = Session(network=graph, network_directed=directed).answer({"do": "look"})[
            "setting"
        ]
        drawn = {tuple(int(setting["labels"][end]) for end in edge) for edge in setting["edges"]}
        assert (setting["directed"], setting["links"], len(drawn)) == (directed, count, count)
        assert not directed or drawn == set(ties)
