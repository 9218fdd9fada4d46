"""The return on one more audit, against its closed form and against two models side by side."""

import numpy as np
import pytest

from ptm_abm import Filer, InputError, TaxModel, TaxOffice, panel

pytestmark = pytest.mark.usefixtures("in_this_process")
MORE = [{"name": "today"}, {"name": "more", "audit_prob": 0.2}]
SMALL = {"n": 40, "steps": 6, "reform_at": 2, "replicates": 2}


class Shaken(Filer):
    """Honest for five years after an audit, and else hides all."""

    def declare(self):
        return self.income if self.years_since_audit < 5 else 0.0


class Gossip(Filer):
    def declare(self):
        heard = any(peer.years_since_audit < 2 for peer in self.peers())
        return self.income * (0.2 + 0.3 * heard + 0.4 * (self.years_since_audit < 3))


class Writing(TaxOffice):
    letters = 0

    def choose(self, returns):
        self.audit(returns.head(self.budget), "random", cost=2)
        self.notify(returns.tail(self.letters), "letter", cost=0.5)


def test_one_more_audit_brings_what_the_closed_form_says(ask):
    spec = {"steps": 11, "reform_at": 5, "replicates": 8, "audit_cost": 0.1}
    spec["cases"] = [MORE[0], {"name": "more", "audit_prob": 0.6}]
    result = ask("marginal", n=300, agent_class=Shaken, fixed={"audit_prob": 0.1}, **spec)
    assert list(result.table) == ["case", "part", "value", "low", "high"]
    direct, later, others, total = (row for _, row in result.table.iterrows())
    for row, known in ((direct, 2.3620), (later, 3.6086), (total, 5.9706)):
        assert abs(row["value"] - known) < row["high"] - row["low"] < 0.2 * known
    assert list(others[["value", "low", "high"]]) == [0, 0, 0]
    assert direct["value"] + later["value"] + others["value"] == total["value"]
    assert result.details["more"] == pytest.approx({"extra_cost": 0.05, "touched": 0.5})
    assert result.answer[0].endswith("later from the same people, and 0 from others.")
    assert "still changes the cash of the last year" in result.warnings[0]
    assert len(result.plot(["total", "cash"]).axes) == 2


def test_the_parts_are_those_of_two_panels_with_the_same_luck(ask):
    world = {"network": "watts_strogatz", "income": "lognormal", "audit_prob": 0.1}
    classes = {"agent_class": Gossip, "office_class": Writing}
    cases = [MORE[0], MORE[1] | {"letters": 4}]
    spec = {"cases": cases, "reform_years": 2, "discount": 0.25, "fixed": world}
    result = ask("marginal", **SMALL, **classes, **spec)

    sums = []
    for seed in result.runs["seed"][:2]:
        model = TaxModel(n_agents=40, seed=seed, **classes, **world).run(2)
        twin = model.copy()
        twin.set_policy(audit_prob=0.2, letters=4)
        before, during = panel.record(model, 4), panel.record(twin, 2)
        twin.set_policy(audit_prob=0.1, letters=0)
        nets = np.r_[during["net"], panel.record(twin, 2)["net"]]
        gain = (before["net"] - nets).to_numpy().reshape(4, 40) / 1.25 ** np.arange(4)[:, None]
        columns = ["audited", "notice"]
        touched = (before[columns][:80] != during[columns]).to_numpy().reshape(2, 40, 2).any((0, 2))
        sums.append([gain[:2, touched].sum(), gain[2:, touched].sum(), gain[:, ~touched].sum()])
    parts = np.mean(sums, axis=0) / ((4 * 2 + 4 * 0.5) * 1.8)
    assert parts.all()
    assert list(result.table["value"]) == pytest.approx([*parts, parts.sum()])


def test_a_reform_that_costs_nothing_more_gets_a_message_and_a_cut_its_own_words(ask):
    cases = [MORE[0], {"name": "fine", "fine_rate": 0.8}, {"name": "cut", "audit_prob": 0}]
    result = ask("marginal", agent_class=Shaken, cases=cases, audit_cost=0.1, **SMALL)
    assert result.answer[0].startswith('"fine" costs nothing more than "today"')
    assert 'Each dollar saved by "cut" loses' in str(result)
    assert list(result.table["value"].isna()) == [True] * 4 + [False] * 4
    assert result.table["value"].iloc[4] > 0


def test_with_worlds_the_return_is_their_mean(ask):
    class Hider(Filer):
        def declare(self):
            return 0.0

    worlds = {"uncertain": {"fine_rate": [0.2, 0.6]}, "samples": 4, "fixed": {"audit_prob": 0.1}}
    result = ask("marginal", agent_class=Hider, cases=MORE, audit_cost=0.1, **SMALL, **worlds)
    margin = 3.18245 * np.std([2, 2, 6, 6], ddof=1) / 2
    assert list(result.table.iloc[3, 2:]) == pytest.approx([4, 4 - margin, 4 + margin], abs=1e-4)


def test_it_refuses_what_it_cannot_answer(ask):
    class Erratic(Filer):
        def declare(self):
            return self.income * dice.random()

    dice = np.random.default_rng(0)
    with pytest.raises(InputError, match="did not repeat itself"):
        ask("marginal", cases=MORE, agent_class=Erratic, **SMALL)
    with pytest.raises(InputError, match="needs the tax year"):
        ask("marginal", cases=MORE, **SMALL)
    with pytest.raises(InputError, match="marginal needs reform_at"):
        ask("marginal", cases=MORE, agent_class=Shaken)


def test_the_same_audit_under_another_label_touches_nobody(ask):
    class Unlabelled(TaxOffice):
        def choose(self, returns):
            return returns.head(self.budget + 2)

    cases = [MORE[0], {"name": "more", "office_class": Unlabelled}]
    result = ask("marginal", agent_class=Gossip, cases=cases, audit_cost=0.1, **SMALL)
    assert result.details["more"]["touched"] == pytest.approx(2 / 40)
