"""Each example has the effect that it claims, and runs to its plot."""

import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import history

from ptm_abm import TaxAgent, TaxLaw, TaxModel

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def example(tmp_path, monkeypatch):
    """Run an example as a script; return its names and the curves that it drew."""

    def run(name):
        path = EXAMPLES / f"{name}.py"
        assert not re.search(
            r"\._[a-z]|import _|ptm_abm\.(?!behaviours)\w+ import", path.read_text("utf-8")
        )
        names = runpy.run_path(str(path), run_name="__main__")
        assert (tmp_path / f"{name}.png").exists()
        return names, [np.asarray(line.get_ydata()) for line in plt.gca().lines]

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", lambda: None)
    yield run
    plt.close("all")


def test_the_united_states_audits_a_band_at_its_cost():
    us = runpy.run_path(str(EXAMPLES / "united_states.py"))
    people = pd.DataFrame({"income": np.geomspace(2e4, 4e5, 50), "reported": 0.5})
    law = TaxLaw({12_950: 0.1, 54_725: 0.22}, us["PENALTY"], "reported")
    world = us["world_of"](us["Country"](people.assign(adults=2, weight=1), law, 0.1), 500)
    band = {"extra": 0.5, "band_from": 2e5, "band_to": 1e9, "honesty": 0.5, "honesty_spread": 0.3}
    model = TaxModel(**world.pop("fixed"), **world, **band).run(2)
    findings, books = model.office.findings, model.accounts()
    extra = findings[findings["label"] == "extra"]
    assert len(findings) - len(extra) == 2 * round(500 * us["AUDITED"])
    assert extra["declared"].min() >= 1e5
    assert extra["cost"].between(7_627 / 2, 28_453 / 2).all()
    hidden = (books["income"] - books["declared"]).sum() / (0.5 * books["income"].sum())
    assert 0 < model.history["misreporting"][2] == pytest.approx(hidden)


NOISE = 4 * np.sqrt(0.25 / 1000)  # four standard errors of a share of 1000 citizens


def test_honest_citizens_bring_others_along(example):
    _, (none, some, many) = example("honest_citizens")
    assert none[20:].mean() - NOISE > some[20:].mean() > many[20:].mean() + NOISE


def test_noise_keeps_evasion_alive_past_the_threshold(example):
    _, (sharp, noisy, blind) = example("noisy_imitation")
    assert sharp[20:].mean() + NOISE < noisy[20:].mean() < blind[20:].mean() - NOISE


def test_targeted_audits_collect_more_for_the_same_number(example):
    names, (random, aimed) = example("targeted_audits")
    assert np.all(aimed > random)
    model = TaxModel(agent_class=names["Targeted"], income="lognormal", audit_prob=0.4, seed=1)
    chances = [agent.audit_probability() for agent in model.agents]
    assert np.mean(chances) == pytest.approx(0.4, abs=4 * np.std(chances) / np.sqrt(5000))


def test_comparing_capital_changes_the_equilibrium(example):
    names, (income, capital) = example("accumulated_capital")
    assert income[30:].mean() == pytest.approx(0.4, abs=NOISE)
    assert capital[30:].mean() > 0.4 + NOISE
    saver = names["Saver"]
    assert issubclass(saver, TaxAgent)
    unpunished = {"initial_evaders": 1, "audit_prob": 0, "activation": "shuffle", "n_agents": 5}
    saved = history(TaxModel(agent_class=saver, **unpunished), 3)["mean_capital"]
    assert saved.tolist() == pytest.approx([10 - 1.5 * 0.9**t for t in range(4)])


def test_only_a_long_crackdown_lasts(example):
    _, (short, long) = example("crackdown")
    equilibrium = (2 - 3 * 0.4) / (1 + 0.4 - 0.4**2)
    assert short[35] < 0.1
    assert short[70:].mean() == pytest.approx(equilibrium, abs=4 * np.sqrt(0.25 / 5000))
    assert not long[55:].any()


def test_in_andrei_sparse_ties_matter_and_the_kind_of_network_hardly_does(example):
    names, curves = example("andrei")
    *connected, sparse = (curve[20:].mean() for curve in curves)
    assert np.ptp(connected) < sparse - max(connected)
    assert TaxModel(agent_class=names["MIX"], n_agents=50).why_python is None


def test_in_hokamp_ethics_and_back_audits_cut_evasion(example):
    names, curves = example("hokamp")
    none, ethics, five, ten = (curve[20:].mean() for curve in curves)
    assert none - NOISE > ethics and none - NOISE > five > ten
    mix = {names["Maximiser"]: 0.5, names["Erratic"]: 0.5}
    assert TaxModel(agent_class=mix, n_agents=50).why_python is None


def test_in_hashimzade_beliefs_stay_too_high_and_the_bold_work_for_themselves(example):
    names, (believed, true) = example("hashimzade")
    assert believed[20:].min() > true.max() + NOISE
    model = names["model"]
    aversion = model.agents_table().groupby(np.array(model.agents.get("job")))["aversion"]
    assert aversion.mean().diff().iloc[1] < -4 * np.hypot(*aversion.sem())
    assert model.why_python is None


def test_in_davis_honesty_does_not_come_back_with_the_audits(example):
    names, (cut, back) = example("davis")
    assert max(cut[0], back[-1]) < 0.1 and min(cut[-1], back[0]) > 0.9
    assert (back[::-1] - cut).max() > 0.3
    assert names["model"].why_python is None


def test_in_rablen_evasion_is_a_bonacich_centrality_which_the_network_gives_away(example):
    names, (known, unknown) = example("rablen")
    model, looks, net = names["model"], names["LOOKS"], 0.7 * names["INCOMES"]
    books, p = model.accounts(), model.p_a
    evaded = (books["tax_due"] - books["tax_paid"]).to_numpy()
    gain = 1 - 1.75 * p
    square = gain**2 + p * (1 - p) * 1.75**2
    own = gain / square * (40 + looks @ net - net)
    assert evaded == pytest.approx(np.linalg.solve(np.eye(200) - gain**2 / square * looks, own))
    assert evaded.sum() == pytest.approx(books["tax_due"].sum() / 10)
    assert known == pytest.approx(evaded) and np.all(unknown < evaded)
    assert model.why_python is None

    credited = [names["audit_revenue"](model.run(1)) for _ in range(20)]  # by random audits
    error = np.std(credited, ddof=1) / np.sqrt(20)
    assert np.mean(credited) == pytest.approx(2.75 * p * evaded.sum(), abs=4 * error)


def test_in_lorenz_knowing_who_is_honest_or_avoids_cuts_evasion(example):
    names, _ = example("lorenz")
    hidden, *public = (panel.lines[0].get_ydata()[-1] for panel in names["panels"])
    assert hidden > max(public) + NOISE
    assert names["model"].why_python is None
