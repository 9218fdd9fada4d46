"""Answers in money, and reforms that end, against arithmetic and against the model itself."""

import json
import shutil
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ptm_abm import Filer, InputError, TaxLaw, TaxModel, TaxOffice, parameter, run_sweep, study
from ptm_abm.experiments.studies import conduct

pytestmark = pytest.mark.usefixtures("in_this_process")
TAXES = [{"name": "50%", "tax_rate": 0.5}, {"name": "80%", "tax_rate": 0.8}]
SMALL = {"n": 20, "steps": 4, "replicates": 2}


class Worker(Filer):
    def earn(self):
        return 100 * (1 - self.model.tax_rate)

    def declare(self):
        return self.income


class Half(Filer):
    drive = parameter(0, 0, 1, "Whether all pay in year 4.")

    def declare(self):
        return self.income if self.drive and self.model.t == 3 else self.income / 2


class Biennial(TaxOffice):
    def choose(self, returns):
        self.audit(returns.head(2 * self.budget * (int(self.model.t) % 2)), "random", cost=3)


def rows_of(result):
    return result.table.set_index("measure")


def test_the_answer_leads_with_cash_which_falls_while_the_share_of_income_rises(ask):
    spec = {"agent_class": Worker, "audit_cost": 0.1, "fixed": {"audit_prob": 0.05}}
    result = ask("compare", cases=TAXES, **SMALL, **spec)
    assert result.answer[0].startswith("Cash per citizen and year falls from 25.0 to 16.0")
    assert "Revenue as a share of income rises from 50.0% to 80.0%" in str(result)
    levels = rows_of(result)[["baseline", "value"]]
    assert list(levels.loc["net_cash"]) == pytest.approx([25 - 0.005 * 50, 16 - 0.005 * 20])
    assert list(levels.loc["net_revenue"]) == pytest.approx([0.495, 0.795])


def test_an_effect_in_the_reforms_own_year_is_in_the_total_and_is_named(ask):
    cases = [{"name": "none"}, {"name": "drive", "drive": 1}]
    spec = {"n": 20, "steps": 9, "replicates": 2, "agent_class": Half, "discount": 0.1}
    result = ask("compare", cases=cases, reform_at=2, fixed={"audit_prob": 0}, **spec)
    total = rows_of(result).loc["net_cash_total"]
    assert total["baseline"] == pytest.approx(0.075 * sum(1.1**-k for k in range(7)))
    assert total["difference"] == pytest.approx(0.075 / 1.1)
    assert result.answer[0].startswith("Total net cash per citizen rises")
    assert "Over steps 6 to 9, each pair of runs agrees in cash" in str(result)
    assert "only before the window. To have that in the means, set burn_in to 2" in str(result)
    assert "discount has no effect" in str(ask("compare", cases=cases, **spec))
    with pytest.raises(InputError, match="discount=3 is not allowed"):
        ask("compare", cases=cases, **spec | {"discount": 3})


def test_net_cash_is_less_both_costs_and_a_year_without_audits_empties_no_mean(ask):
    spec = {"agent_class": Half, "office_class": Biennial, "audit_cost": 0.5}
    spec |= {"measures": ["tax_gap_estimate"], "fixed": {"audit_prob": 0.25}}
    before = rows_of(ask("compare", cases=TAXES, **SMALL, **spec))["baseline"]
    assert before["spending"] == 0.75
    assert before["net_cash"] == pytest.approx(before["cash"] - 0.75 - 0.125)
    assert (before["hit_rate"], before["tax_gap_estimate"]) == pytest.approx((1, 0.25))


def test_a_stored_sweep_with_an_empty_hit_rate_gets_the_right_one():
    spec = {"steps": 4, "replicates": 1, "theory": False, "office_class": Biennial}
    spec |= {"agent_class": Half, "fixed": {"n_agents": 20}, "grid": {"audit_prob": [0, 0.25]}}
    run_sweep(spec, "out", workers=1, progress=False)
    lines = []
    for line in (journal := Path("out/journal.txt")).read_bytes().splitlines():
        record = json.loads(line[9:])  # as release 0.3.0 wrote it
        record["results"]["hit_rate_mean"] = np.nan
        del record["by_owner"]
        text = json.dumps(record).encode()
        lines.append(b"%08x %s\n" % (zlib.crc32(text), text))
    journal.write_bytes(b"".join(lines))
    for _ in range(2):
        runs = run_sweep(spec, "out", workers=1, progress=False)
        assert runs["hit_rate_mean"].fillna(-1).tolist() == [-1, 1]
        assert len(journal.read_bytes().splitlines()) == 3


@pytest.mark.parametrize("lost", [0, 1])
def test_a_study_stored_without_cash_says_so(lost, monkeypatch):
    monkeypatch.setattr(conduct, "_write", lambda *_: None)
    shutil.unpack_archive(Path(__file__).parents[2] / "release/stored_by_0_3.tar.xz", filter="data")
    lines = Path("study/journal.txt").read_bytes().splitlines(keepends=True)
    Path("study/journal.txt").write_bytes(b"".join(lines[lost:]))
    result = study.compare("study/spec.toml", "study", workers=1, progress=False)
    assert "have no cash" in str(result) and "no value" not in str(result)
    assert list(result.table["measure"]) == list(pd.read_csv("study/result.csv")["measure"])


def test_her_own_cash_stays_hers(ask):
    class Hoarder(Worker):
        spending = 7
        model_reporters = {"cash": lambda model: 3 * model.tax_rate}  # noqa: RUF012

    cases = [TAXES[0], TAXES[1] | {"spending": 8}]
    result = ask("compare", out="out", cases=cases, agent_class=Hoarder, time_series=True, **SMALL)
    assert list(rows_of(result)["baseline"][["cash", "cash_", "net_cash"]]) == [1.5, 25, 25]
    assert result.answer[0].startswith("Cash per citizen and year falls from 25.0")
    assert "The measure cash rises from 1.50 to 2.40" in str(result)
    assert list(result.runs["spending"]) == [7, 7, 8, 8]
    last = pd.read_csv("out/time_series.csv").iloc[-1]
    assert list(last[["cash", "cash_", "spending", "spending_"]]) == pytest.approx([2.4, 16, 8, 0])

    cases = [{"name": "a", "agent_class": Worker}, {"name": "b", "agent_class": Hoarder}]
    differences = rows_of(ask("compare", cases=cases, **SMALL))["difference"]
    assert np.isnan(differences["cash"]) and differences["cash_"] == 0
    search = {"vary": {"tax_rate": [0.1, 0.9]}, "samples": 32, "agent_class": Hoarder}
    result = ask("optimize", maximize="cash", **search, **SMALL | {"n": 3, "steps": 1})
    assert result.answer[0].startswith("The measure cash is highest at tax_rate = 0.9")


def test_the_other_studies_take_money_on_either_clock(ask):
    search = {"vary": {"tax_rate": [0.1, 0.9]}, "samples": 32, "replicates": 2, "steps": 1}
    spec = {"agent_class": Worker, "audit_cost": 0.4, "fixed": {"audit_prob": 0.5}}
    result = ask("optimize", n=4, maximize="net_cash", **search, **spec)
    assert list(result.table["value"]) == pytest.approx([0.6, 16], abs=0.01)  # 100(1−T)(T−0.2)
    assert "cash per citizen and year is 24" in result.answer[1]

    observed = {"net_cash": {"t": [1], "value": [0.2], "error": 0.001}}
    spec = {"audit_cost": 0.4, "fixed": {"initial_evaders": 0}, "observed": observed}
    assert ask("calibrate", n=4, **search, **spec).table["value"][0] == pytest.approx(0.4, abs=0.01)


def test_the_deciles_have_the_share_audited(ask):
    class Top(TaxOffice):
        def choose(self, returns):
            return returns.nlargest(3, "declared")

    cases = [{"name": "none", "audit_prob": 0}, {"name": "top", "office_class": Top}]
    spec = {"agent_class": Half, "fixed": {"income": "lognormal"}}
    result = ask("compare", out="out", cases=cases, **SMALL, **spec)
    shares = rows_of(result)["value"].filter(like="audit_rate_decile")
    assert list(shares) == [0] * 8 + [0.5, 1]
    assert "Share audited, decile 10" in Path("out/report.html").read_text("utf-8")
    assert len(result.plot(["audit_rate_decile", "cash"]).axes) == 2


@pytest.mark.parametrize(
    ("first", "change"),
    [
        ({}, {"audit_prob": 0.5, "drive": 1, "detection": 0.5}),
        ({"look_back": 2}, {"office_class": "Learning", "recall": 2}),
        ({}, {"law": {"penalty": 1, "brackets": {0: 0.3}}}),
        ({"law": {"penalty": 1}}, {"law": {"penalty": 2, "third_party": 0.7}}),
        ({"law": {"penalty": 1}}, {}),
    ],
)
def test_after_its_years_a_case_follows_the_first_again(ask, first, change):
    cases = [{"name": "old"} | first, {"name": "new"} | change]
    spec = {"n": 20, "steps": 9, "replicates": 2, "agent_class": Half, "time_series": True}
    spec |= {"reform_at": 2, "reform_years": 2, "fixed": {"audit_prob": 1}}
    if "office_class" in change:
        cases[1]["audit_prob"] = 0.5
    result = ask("compare", cases=cases, **spec)
    change = result.drawn["cash"].diff(axis=1)["new"]
    last = 5 if "look_back" in first else 4  # which finds what the reform's years left open
    assert list(change[change.abs() > 1e-12].index) == list(range(3, last + 1))
    assert "from t = 2 to t = 4" in result.answer[0]
    assert "itself after the reform" not in str(result)


def test_an_office_that_stood_aside_returns_with_what_it_knew(ask):
    class Growing(TaxOffice):
        def __init__(self, model):
            super().__init__(model)
            self.years = 0

        def choose(self, returns):
            self.years += 1
            return returns.head(self.years)

    cases = [{"name": "old", "office_class": Growing}, {"name": "new"}]
    result = ask("compare", cases=cases, agent_class=Half, reform_at=2, reform_years=1, **SMALL)
    assert list(result.runs["audit_rate_final"] * 20) == [4, 4, 3, 3]


def test_a_reform_that_ends_on_the_papers_clock_is_the_models_own_run(ask):
    cases = [{"name": "old"}, {"name": "new", "audit_prob": 0.9}]
    run = ask("compare", cases=cases, reform_at=5, reform_years=2, replicates=2).runs.iloc[-1]
    model = TaxModel(n_agents=200, seed=int(run["seed"])).run(5)
    model.set_policy(audit_prob=0.9)
    model.run(2).set_policy(audit_prob=0.5)
    assert model.run(13).rho == run["rho_final"]
    for keys in ({}, {"reform_at": 19}):
        with pytest.raises(InputError, match="reform_years"):
            ask("compare", cases=cases, reform_years=2, **keys)


def test_the_laws_numbers_can_be_uncertain_optimised_and_calibrated(ask):
    """All are audited, and hide what others do not report, up to a half."""
    spec = {"n": 3, "steps": 1, "replicates": 2, "agent_class": Half, "fixed": {"audit_prob": 1}}
    worlds = {"uncertain": {"law": {"penalty": {"low": 0, "high": 2}}}, "samples": 4}
    cases = [{"name": "old"}, {"name": "new", "law.third_party": 0.9}]
    found = ask("compare", cases=cases, **worlds, **spec).worlds.query("measure == 'cash'")
    assert list(found["difference"]) == pytest.approx(list(-0.06 * found["law.penalty"]))
    search = {"vary": {"law.penalty": [0, 2], "law.third_party": [0.6, 1]}, "samples": 64}
    best = ask("optimize", maximize="cash", **search, **spec).table["value"]
    assert list(best) == pytest.approx([2, 0.6, 0.27], abs=0.01)
    search = {"vary": {"law": {"penalty": [0, 2]}}, "samples": 32}
    result = ask("calibrate", observed={"cash": {"value": 0.225, "error": 0.001}}, **search, **spec)
    assert result.table["value"][0] == pytest.approx(1, abs=0.02)


def test_a_search_resumes_where_the_owners_of_a_varied_name_differ(ask, monkeypatch):
    class Shy(Half):
        detection = 0.5

    monkeypatch.setattr(conduct, "_write", lambda *_: None)
    spec = {"n": 3, "steps": 1, "replicates": 2, "agent_class": Shy, "maximize": "cash"}
    spec |= {"vary": {"detection": [0, 0.9], "Shy.detection": [0.95, 1]}, "samples": 64}
    first, again = (ask("optimize", out="out", **spec) for _ in "ab")
    assert first.table["value"][0] == 0.9 and first.table.equals(again.table)


def test_a_passing_reform_leads_with_its_total_and_says_when_the_rest_is_measured(ask):
    """More audits in year 3 take fines that later ones would have taken."""
    cases = [{"name": "old"}, {"name": "new", "audit_prob": 1}]
    spec = {"agent_class": Half, "fixed": {"audit_prob": 0.5, "look_back": 4}}
    result = ask("compare", cases=cases, reform_at=2, reform_years=1, **spec, **SMALL)
    assert result.answer[0].startswith("Total net cash per citizen")
    assert result.answer[1].startswith("  Cash per citizen and year")
    assert "over steps 4 to 4 (-" in result.answer[1]


@pytest.mark.parametrize("kind", ["compare", "marginal"])
def test_a_reform_that_comes_too_late_to_change_anything_gets_a_warning(ask, kind):
    class Willing(Half):
        def disclose(self, owed, price):
            return True

    cases = [{"name": "none"}, *({"name": f"in {t}", "amnesty_year": t} for t in (2, 3))]
    spec = {"agent_class": Willing, "office_class": "Budgeted", "fixed": {"law.penalty": 1}}
    result = ask(kind, cases=cases, reform_at=2, **spec, **SMALL)
    (warning,) = (line for line in result.warnings if "no run" in line)
    assert warning.startswith('"in 2" changes the cash of no run. It takes effect in year 3')


@pytest.mark.parametrize(
    ("change", "fine"),
    [
        ({"law": "law.toml"}, 0.45),
        ({"law": TaxLaw(penalty=5)}, 0.45),
        ({"penalty": 5}, 0.45),
        ({"law": None}, 0.2),
    ],
)
def test_a_cases_law_wins_over_a_calibrated_world_however_it_is_written(ask, change, fine):
    Path("law.toml").write_text("penalty = 5")
    Path("fit").mkdir()
    Path("fit/region.csv").write_text("law.penalty\n1.0\n2.0\n")
    question = {"study": "calibrate", "fixed": {}, "files": {}, "vary": [{"name": "law.penalty"}]}
    stored = {"format": "ptm-study", "format_version": 1, "question": question}
    Path("fit/manifest.json").write_text(json.dumps(stored))
    spec = {"n": 3, "steps": 1, "replicates": 2, "samples": 2, "agent_class": Half}
    spec |= {"cases": [{"name": "old"}, {"name": "new"} | change], "fixed": {"audit_prob": 1}}
    result = ask("compare", uncertain_from="fit", **spec)
    assert rows_of(result).loc["fines", "value"] == pytest.approx(fine)
    assert "also has" not in str(result)
    with pytest.raises(InputError, match=r"law\.penalty is uncertain, and a case sets it too"):
        ask("compare", uncertain={"law.penalty": [1, 2]}, **spec)
