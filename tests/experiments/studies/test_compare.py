"""Paired differences against the closed form for ρ*, and reforms against the model itself."""

from collections import deque
from contextlib import nullcontext
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property, partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ptm_abm import Filer, InputError, TaxAgent, TaxModel, TaxOffice, parameter, run_sweep
from ptm_abm.experiments.studies.wording import unsettled
from ptm_abm.experiments.sweep.points import Point
from ptm_abm.experiments.sweep.reform import try_out

CASES = [{"name": "today", "audit_prob": 0.4}, {"name": "more", "audit_prob": 0.5}]


def test_more_audits_change_rho_and_revenue_as_the_closed_form_says(ask):
    result = ask("compare", n=5000, steps=120, replicates=12, cases=CASES)
    table = result.table.set_index("measure")
    assert list(result.table) == [
        "case",
        "measure",
        "difference",
        "low",
        "high",
        "baseline",
        "value",
    ]
    for measure, known in (("rho", -0.24516), ("revenue", 0.01355)):
        _, value, low, high, before, after = table.loc[measure]
        assert after - before == pytest.approx(value)
        assert abs(value - known) < high - low < 0.05 * abs(known)
    before, after = table.loc["rho", ["baseline", "value"]]
    assert before == pytest.approx(0.645, abs=0.005)
    assert str(result).startswith(f"Evaders fall from {before:.1%} to {after:.1%} under")
    assert "audit probability" not in str(result)  # which is the change that was asked for
    assert "falls in every income decile" in str(result)


def test_the_interval_is_that_of_a_paired_test_on_the_sweeps_own_runs(ask):
    row = ask("compare", cases=CASES, replicates=6).table.iloc[0]
    spec = {"steps": 20, "replicates": 6, "fixed": {"n_agents": 200}, "cases": CASES}
    runs = run_sweep(spec, workers=1, progress=False).set_index("name")["rho_mean"]
    known = stats.ttest_rel(runs["more"], runs["today"]).confidence_interval()
    assert (row["low"], row["high"]) == pytest.approx(known)


def test_a_reform_shares_the_history_and_the_deciles_are_those_of_the_accounts(ask):
    cases = [{"name": "old", "fine_rate": 0.6}, {"name": "new", "audit_prob": 0.3}]
    result = ask("compare", fixed={"income": "power_law"}, cases=cases, reform_at=16, replicates=2)
    run = result.runs.iloc[-1]
    model = TaxModel(n_agents=200, income="power_law", fine_rate=0.6, seed=int(run["seed"]))
    tenths = []
    for step in range(20):
        if step == 16:
            model.set_policy(audit_prob=0.3, fine_rate=0.4)  # a case starts from [fixed]
        model.step()
        net = model.accounts().sort_values("income")["expected_net"]
        tenths.append(net.to_numpy().reshape(10, -1).mean(axis=1))
    assert (run["burn_in"], run["rho_final"]) == (18, model.rho)
    found = [run[f"net_income_decile_{k}_mean"] for k in range(1, 11)]
    assert found == pytest.approx(np.mean(tenths[18:], axis=0))


def test_equal_incomes_are_not_ranked_by_their_place_in_the_network(ask):
    table = ask("compare", fixed={"network": "barabasi_albert"}, cases=CASES, replicates=2).table
    change = table.set_index("measure")["difference"]
    assert list(change.filter(like="decile")) == pytest.approx([-change["revenue"]] * 10)


def test_cases_may_have_equal_values(ask):
    result = ask("compare", cases=[{"name": "a"}, {"name": "b"}], replicates=3)
    assert not result.table[["difference", "low", "high"]].any(axis=None)


def test_it_warns_of_runs_that_were_absorbed_or_had_not_settled(ask):
    said = str(ask("compare", n=8, cases=CASES, reform_at=10, burn_in=0, replicates=20))
    for words in ("Chance decides", "nobody was left", "starts before", "had not settled"):
        assert words in said


def test_runs_that_each_look_settled_may_drift_together():
    noise = np.tile([-0.01, 0.01], 20)
    assert not unsettled(pd.DataFrame({"settled": True, "rho_drift": noise}))
    assert "+0.01" in unsettled(pd.DataFrame({"settled": True, "rho_drift": noise + 0.01}))[0]


def test_a_doubt_about_the_accounts_reaches_the_answer(ask):
    class Lucky(TaxAgent):
        name = "hers"

        def net_income(self):
            return super().net_income() + 0.01

    result = ask("compare", n=20, steps=2, replicates=2, cases=CASES, agent_class=Lucky)
    assert any("net_income" in line for line in result.warnings)
    assert set(result.runs["name"]) == {"hers"}


def test_runs_that_all_agree_say_what_they_could_have_missed(ask):
    cases = [{"name": "today", "audit_prob": 0.9}, {"name": "more", "audit_prob": 1}]
    result = ask("compare", n=20, steps=60, cases=cases, replicates=40)
    assert result.table["low"][0] == result.table["high"][0] == 0
    assert any("up to 7.2% of runs" in line for line in result.warnings)  # 0.928 ** 40 = 0.05


def test_a_change_that_nobody_wrote_is_named(ask):
    cases = [{"name": "old", "fine_rate": 0.6}, {"name": "new", "audit_prob": 0.3}]
    assert '"new" also has fine_rate=0.4' in str(ask("compare", cases=cases, replicates=2))


def test_a_reform_reaches_the_parameters_of_agents_model_and_office(ask):
    class Hider(Filer):
        share = 0.2

        def declare(self):
            return self.income * (1 - self.share - self.model.slack)

    class Lax(TaxModel):
        slack = parameter(0.0, 0, 1, "What all hide besides.")

    new = {"name": "new", "share": 0.3, "slack": 0.2, "detection": 0.5, "office_class": "Offenders"}
    spec = {"n": 20, "steps": 4, "reform_at": 2, "replicates": 2, "measures": ["hidden_income"]}
    spec |= {"agent_class": Hider, "model_class": Lax, "time_series": True}
    result = ask("compare", out="out", cases=[{"name": "old"}, new], **spec)
    series = pd.read_csv("out/time_series.csv").query("case == 'new' and replicate == 0")
    assert list(series["hidden_income"][1:]) == pytest.approx([0.2, 0.2, 0.5, 0.5])
    assert list(series["fines"][1:]) == pytest.approx([0.04, 0.04, 0.05, 0.05])
    assert list(result.runs.iloc[-1][["share", "slack", "detection"]]) == [0.3, 0.2, 0.5]


class Own(TaxAgent):
    nerve = spread = start = late = 1.0

    def __init__(self, model, copied=0):
        super().__init__(model)
        self.nerve *= self.random.random()
        self.width, self.savings = 2 * self.spread, self.start

    @cached_property
    def gain(self):
        return 2 * self.late

    def step(self):
        self.savings += self.gain


@pytest.mark.parametrize(
    ("name", "refusal"),
    [
        ("nerve", "the reform would overwrite"),
        ("spread", "works out width from the old value"),
        ("late", "works out gain from the old value"),
        ("copied", r"Own has no self\.copied"),
        ("start", None),  # what it began with is history by then
    ],
)
def test_a_reform_is_refused_where_assigning_would_not_do(name, refusal):
    point = Point(
        "", {}, TaxModel, {"agent_class": Own, "n_agents": 9}, None, reform=(1, {name: 2})
    )
    with pytest.raises(InputError, match=refusal) if refusal else nullcontext():
        assert try_out(point) == {}


@dataclass
class Belief:
    width: float
    seen: list = field(default_factory=list)

    def of(self, x):
        return self.width * x


@dataclass(slots=True)
class Slim:
    width: float


HOLDERS = {
    "closure": lambda k: lambda x: k * x,
    "default": lambda k: lambda x, k=k: k * x,
    "partial": lambda k: partial(max, k),
    "choice of function": lambda k: min if k > 1 else max,
    "helper": Belief,
    "slots": Slim,
    "method": lambda k: Belief(k).of,
    "list of helpers": lambda k: [Belief(k)],
    "table of functions": lambda k: {"up": lambda x: k * x},
    "long array in a list": lambda k: [np.r_[np.zeros(600), k, np.zeros(600)]],
    "series": lambda k: pd.Series([k]),
    "index": lambda k: [pd.Index([k])],
    "decimal": lambda k: [Decimal(k)],
    "distribution": lambda k: stats.norm(scale=k),
    "memory": lambda k: deque(maxlen=k),
    "set": lambda k: {k},
    "key": lambda k: dict.fromkeys("ab"[:k]),
}


@pytest.mark.parametrize("holder", HOLDERS.values(), ids=HOLDERS)
@pytest.mark.parametrize("base", [TaxAgent, TaxModel, TaxOffice])
def test_a_reform_is_refused_wherever_the_old_value_is_kept(holder, base):
    class Keeper(base):
        used, unused = (parameter(1, 1, 9, "A number.") for _ in "ab")

        def __init__(self, *args, **kwargs):
            super().__init__(*args, **kwargs)
            self.kept, self.live = holder(self.used), lambda: self.unused

        def step(self):
            getattr(self.kept, "seen", []).append(1)  # a helper may have a part that moves
            super().step()

    model_class = Keeper if base is TaxModel else TaxModel
    keywords = {"n_agents": 5, "n_peers": 2, "engine": "python"}
    keywords |= {"agent_class": Keeper} if base is TaxAgent else {}
    keywords |= {"agent_class": Filer, "office_class": Keeper} if base is TaxOffice else {}
    point = partial(Point, "", {}, model_class, keywords, None)
    assert try_out(point(reform=(1, {"unused": 2}))) == {}
    with pytest.raises(InputError, match=r"Keeper works out kept"):
        try_out(point(reform=(1, {"used": 2})))


def test_every_case_of_a_reform_is_tried_out(ask):
    class Banded(TaxAgent):
        nerve = 1

        def __init__(self, model):
            super().__init__(model)
            self.bold = self.nerve > 5

    cases = [{"name": "old"}, {"name": "far", "nerve": 9}, {"name": "near", "nerve": 2}]
    with pytest.raises(InputError, match="works out bold"):
        ask("compare", n=20, cases=cases, agent_class=Banded, reform_at=2, replicates=2)


def test_runs_that_stop_early_stay_in_the_curve_and_may_miss_the_reform(ask):
    class Brief(TaxModel):
        def step(self):
            super().step()
            self.running = self.steps < 5 or self.rho > 0.6

    result = ask("compare", n=20, cases=CASES, model_class=Brief, reform_at=10, replicates=8)
    assert "stopped before the reform" in str(result)
    ends = result.runs.groupby("case", sort=False)["rho_final"].mean()
    assert list(result.drawn["course"].iloc[-1]) == pytest.approx(list(ends))


def test_a_reform_that_the_model_undoes_is_named_with_its_step(ask):
    class Stubborn(TaxModel):
        def __init__(self, **kwargs):
            super().__init__(updates_per_step=40, **kwargs)

        def step(self):
            self.set_policy(audit_prob=0.4)
            super().step()

    fixed = {"model_class": Stubborn}
    said = str(ask("compare", n=20, fixed=fixed, cases=CASES, reform_at=5, replicates=2))
    assert "set audit_prob itself after the reform" in said
    assert "from step 5" in said


def test_auto_compiles_for_the_whole_study_though_no_run_would_pay(ask):
    class Telling(TaxModel):
        model_reporters = {"quick": lambda model: model.engine == "compiled"}  # noqa: RUF012

    spec = {"model_class": Telling, "agent_class": "Honest", "cases": CASES, "replicates": 11}
    assert ask("compare", n=1000, steps=50, **spec).runs["quick_mean"].all()
