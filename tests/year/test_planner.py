"""Planner declares what is best for her, and Calculating says where she does not."""

import numpy as np
import pytest
from helpers import on_both_engines
from hypothesis import given, settings
from hypothesis import strategies as st

from ptm_abm import TaxLaw, TaxModel, TaxOffice
from ptm_abm.behaviours import Planner
from ptm_abm.errors import AccountsWarning

LAW = TaxLaw(brackets={12_000: 0.2, 50_000: 0.4}, penalty=0.75)


def first_return(income, chance, **values):
    values = {"agent_class": Planner, "income": [income] * 3, "audit_prob": chance} | values
    return TaxModel(**values).run(1).accounts().iloc[0]


class OwnSchedule(Planner):
    def tax_on(self, amount):
        return 0.2 * max(0, amount - 12_000) + 0.2 * max(0, amount - 50_000)


@pytest.mark.parametrize(
    ("income", "chance", "aversion", "declared"),
    [
        (20_000, 0.3, 4, 12_000),
        (60_000, 0.4, 4, 45_798),
        (60_000, 0.5, 4, 55_004),
        (60_000, 0.58, 4, 60_000),
        (100_000, 0.45, 2, 74_426),
    ],
)
@pytest.mark.parametrize(("cls", "law"), [(Planner, LAW), (OwnSchedule, {"penalty": 0.75})])
def test_her_first_declaration(income, chance, aversion, declared, cls, law):
    row = first_return(income, chance, risk_aversion=aversion, agent_class=cls, law=law)
    assert row["declared"] == pytest.approx(declared, abs=0.6)


def test_yitzhaki_evaded_tax_falls_as_the_rate_rises():
    ratio = (0.5 * 0.75 / 0.5) ** (1 / 4)
    for rate in (0.2, 0.3, 0.4):
        row = first_return(100, 0.5, tax_rate=rate, law={"penalty": 0.75})
        evaded = (1 - rate) * 100 * (1 - ratio) / (0.75 + ratio)
        assert row["tax_due"] - row["tax_paid"] == pytest.approx(evaded)


def test_allingham_and_sandmo_more_is_declared_as_audits_and_fines_rise():
    def declared(income=100, chance=0.3, **values):
        values = {"tax_rate": 0.3, "fine_rate": 0.8} | values
        return first_return(income, chance, **values)["declared"] / income

    assert 0 < declared() < declared(chance=0.33) < 1
    assert declared() < declared(fine_rate=0.9) < 1
    assert declared(income=1000) == pytest.approx(declared())  # her relative aversion is constant
    assert declared(chance=0.374) < 1 == declared(chance=0.375)  # where p × fine meets the tax


shares = st.floats(0, 1).map(lambda x: round(x, 2))


@settings(max_examples=40)
@given(
    brackets=st.dictionaries(st.integers(0, 120), shares.map(lambda x: 0.7 * x), min_size=1),
    penalty=st.none() | st.floats(0, 4),
    floor=st.sampled_from([0, 0.3]),
    aversion=st.sampled_from([0, 0.5, 1, 2, 4, 30]),
    honesty=st.sampled_from([0, 0.3]),
    detection=st.sampled_from([1, 0.6]),
    audited=st.integers(0, 6),
)
def test_no_declaration_on_a_grid_is_better(
    brackets, penalty, floor, aversion, honesty, detection, audited
):
    class Fixed(TaxOffice):
        def choose(self, returns):
            return returns.sort_index().tail(audited)

    law = TaxLaw(brackets, penalty, floor)
    own = {"risk_aversion": aversion, "honesty": honesty, "detection": detection, "look_back": 1}
    world = {"income": [100] * 10, "audit_prob": 0.4, "office_class": Fixed, "law": law}
    model = TaxModel(agent_class=Planner, **own, **world)
    before, now = (model.run(1).accounts().iloc[0] for _ in range(2))

    options = np.append(np.linspace(100 * floor, 100, 701), now["declared"])
    paid = np.array([law.tax_on(each) for each in options])
    kept = 100 - paid - honesty * (now["tax_due"] - paid)
    if penalty is None:
        fine = 0.4 * (200 - options - before["declared"])
    else:
        fine = (1 + penalty) * (2 * now["tax_due"] - paid - before["tax_paid"])
    chance, caught, power = audited / 10, kept - detection * fine, 1 - aversion
    if aversion == 0 or chance == 0:
        worth = kept - chance * (kept - caught)
    elif caught.max() <= 0:
        worth = caught
    else:
        with np.errstate(all="ignore"):
            worth = ((1 - chance) * kept**power + chance * caught**power) ** (1 / (power or 1))
            worth = kept ** (1 - chance) * caught**chance if aversion == 1 else worth
        worth[caught <= 0] = -1
    assert worth[-1] >= worth.max() - 1e-8


class Campaign(TaxOffice):
    def choose(self, returns):
        returns = returns.sort_index()
        self.notify(returns.iloc[10:12], "letter")
        if self.model.t == 3:
            self.offer(returns, 0)
        return returns.head(8)


def test_her_fears_move_her_belief_and_fade():
    alarms = {"audit_alarm": 0.5, "notice_alarm": 0.1, "suspicion": 0.1, "fading": 0.5}
    world = {"n_agents": 40, "network": "watts_strogatz", "rewire_prob": 0, "law": {"penalty": 1}}
    model = TaxModel(agent_class=Planner, office_class=Campaign, peer_alarm=0.4, **alarms, **world)
    agents, calm = model.run(1).agents, 0.8 * 0.9
    expected = [1 - calm * part for part in (0.5 * 0.6, 0.8, 0.9, 1)]
    assert [agents[i].belief for i in (3, 8, 11, 20)] == pytest.approx(expected)
    declared = model.run(1).accounts()["declared"]
    assert declared[11] > declared[20]
    model.set_policy(office_class="TaxOffice", audit_prob=0)
    assert model.run(2).agents[11].belief == pytest.approx(1 - 0.9 * (1 - 0.1 / 4))


def test_she_reckons_with_a_programmes_own_detection_and_look_back():
    class Desk(TaxOffice):
        def choose(self, returns):
            self.audit(returns.sort_index().head(4), detection=0.5, look_back=1)

    class Same(TaxOffice):
        def choose(self, returns):
            self.model.set_policy(detection=0.5, look_back=1)
            return returns.sort_index().head(4)

    world = {"agent_class": Planner, "n_agents": 10, "audit_prob": 0.2, "law": {"penalty": 3}}
    desk, same = (TaxModel(office_class=cls, **world).run(4).history for cls in (Desk, Same))
    assert desk.equals(same)
    assert desk["tax_gap"].nunique() > 2


def test_she_discloses_when_the_sure_price_is_worth_more_than_the_gamble():
    world = {"n_agents": 4, "law": {"penalty": 1}, "audit_prob": 0.2, "risk_aversion": 2}
    agent = TaxModel(agent_class=Planner, **world).run(1).agents[0]
    net = agent.net_income()
    indifferent = net - 1 / (0.8 / net + 0.2 / (net - 2 * 0.3))
    assert agent.disclose(0.3, indifferent - 1e-6)
    assert not agent.disclose(0.3, indifferent + 1e-6)


@pytest.mark.parametrize("cls", [Planner, OwnSchedule])
@pytest.mark.long
def test_she_compiles_with_one_trajectory(cls):
    def make(engine):
        own = {"honesty": 0.2, "honesty_spread": 0.3, "audit_alarm": 0.3, "peer_alarm": 0.2}
        world = {
            "income": np.linspace(0, 150_000, 40),
            "look_back": 3,
            "audit_prob": 0.1,
            "seed": 1,
        }
        law = LAW.to_dict() | {"third_party": 0.2}
        classes = {"agent_class": cls, "office_class": Campaign}
        return TaxModel(law=law, engine=engine, **classes, **own, **world)

    assert 0 < on_both_engines(make, steps=5).rho < 1


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"detection": 0.5}, "only the share detection"),
        ({"look_back": 3}, "look_back"),
        ({"office_class": Campaign}, "another share than audit_prob"),
        ({"law": LAW}, "kinks"),
    ],
)
def test_calculating_says_what_she_ignores(values, words):
    with pytest.warns(AccountsWarning, match=f"Calculating ignores .*{words}"):
        TaxModel(agent_class="Calculating", n_agents=40, **values).run(1)
