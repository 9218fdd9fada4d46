"""A panel against the model's own accounts, and its files as others read them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from pandas.testing import assert_frame_equal

from ptm_abm import Filer, InputError, TaxModel, TaxOffice, panel
from ptm_abm.cli import main
from ptm_abm.panel.formats import stata_names

SOCIETY = {"n_agents": 30, "income": "lognormal", "audit_prob": 0.2, "seed": 3}
RUN = "run --agent-class Filer --n-agents 20 --audit-prob 0.1 --steps 3 --seed 1 --out out"
READ = {"csv": pd.read_csv, "dta": pd.read_stata, "parquet": pd.read_parquet}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Moody(Filer):
    reports = ("mood", "label", "declared")

    def __init__(self, model):
        super().__init__(model)
        self.mood, self.label = 0.0, 7.0

    def declare(self):
        self.mood = self.random.random()
        return self.income * self.mood


class Late(TaxOffice):
    def choose(self, returns):
        if self.model.t < 2:
            return returns.head(3)
        self.audit(returns.head(2), "desk")
        self.notify(returns.tail(4), "letter")
        return None


@pytest.mark.parametrize("engine", ["python", "compiled"])
def test_it_has_each_years_accounts_and_leaves_the_run_as_it_is(engine):
    model, twin = (TaxModel(agent_class=Moody, engine=engine, **SOCIETY).run(1) for _ in "ab")
    table = panel.record(model, 3)
    assert list(table["year"]) == [2] * 30 + [3] * 30 + [4] * 30
    for _, year in table.groupby("year"):
        accounts = twin.run(1).accounts()
        assert_frame_equal(year[list(accounts)].reset_index(drop=True), accounts)
        assert list(year["mood"]) == [agent.mood for agent in twin.agents]
    assert_frame_equal(model.run(2).history, twin.run(2).history)
    assert list(table["label"]) == list(np.where(table["audited"], "random", ""))
    assert set(table["report_label"]) == {7} and "report_declared" not in table


def test_columns_that_come_in_mid_run_are_blank_before_and_her_names_are_kept_apart():
    Path("survey.csv").write_text(
        "income,year,age\n" + "".join(f"{k},1990,4{k}\n" for k in "12345678")
    )
    classes = {"agent_class": {Moody: 0.5, Filer: 0.5}, "office_class": Late}
    table = panel.record(TaxModel(income="survey.csv", trait_columns="year,age", **classes), 3)
    assert list(table["notice"].eq("letter").groupby(table["year"]).sum()) == [0, 0, 4]
    assert set(table["notice"]) == {"", "letter"} and set(table["label"]) == {"", "desk"}
    assert not table["disclosed"].any()
    assert set(table["trait_year"]) == {1990} and (table["age"] == 40 + table["income"]).all()
    assert table["mood"].isna().equals(table["agent_class"] == "Filer")


def test_what_cannot_be_recorded_is_refused_before_a_step():
    for model, years, words in (
        (TaxModel(n_agents=10), 1, "needs the tax year"),
        (TaxModel(agent_class=Filer, n_agents=10), 0, "years=0"),
        (TaxModel(agent_class=Filer, n_agents=10), 2_000_000, "at most 1,000,000 years"),
    ):
        with pytest.raises(InputError, match=words):
            panel.record(model, years)
        assert model.steps == 0


@pytest.mark.parametrize("ending", READ)
def test_the_command_writes_the_same_panel_and_the_same_run(ending):
    assert main([*RUN.split(), "--panel", ending]) == 0
    model = TaxModel(agent_class=Filer, n_agents=20, audit_prob=0.1, seed=1)
    table, read = panel.record(model, 3), READ[ending](f"out/panel.{ending}")
    assert list(read) == list(table)
    if ending == "dta":
        table = table.replace(np.inf, np.nan)
    numbers = list(table.select_dtypes(["number", "bool"]))
    assert_frame_equal(read[numbers].astype(float), table[numbers].astype(float))
    assert list(read["label"].fillna("")) == list(table["label"])
    assert_frame_equal(pd.read_csv("out/history.csv"), model.history)


def test_a_repeat_has_the_panel_and_no_panel_stays_beside_another_run(capsys):
    assert main([*RUN.split(), "--panel", "csv"]) == 0
    assert main(["run", "--repeat", "out", "--out", "again"]) == 0
    assert Path("again/panel.csv").read_bytes() == Path("out/panel.csv").read_bytes()
    Path("out/panel.dta").write_text("her own")
    assert main([*RUN.split(), "--overwrite"]) == 0
    assert [path.name for path in Path("out").glob("panel*")] == ["panel.dta"]
    for more in ("--agent-class TaxAgent", "--agent-class Filer --n-agents 1000000"):
        assert main(f"run --panel csv --out refused {more}".split()) == 2
    assert "the limit is 10,000,000" in capsys.readouterr().err
    assert not Path("refused").exists()


def test_a_failed_write_leaves_no_half_file_and_keeps_the_run(monkeypatch):
    def half(table, path, **_):
        Path(path).write_bytes(b"half")
        raise pyreadstat.ReadstatError("Unable to write data")

    monkeypatch.setattr(pyreadstat, "write_dta", half)
    assert main([*RUN.split(), "--panel", "dta"]) != 0
    kept = {path.name for path in Path("out").iterdir()}
    assert kept == {"history.csv", "agents.csv", "run.png", "manifest.json"}
    assert "panel" not in json.loads(Path("out/manifest.json").read_text())


def test_stata_gets_names_labels_and_types_that_it_takes():
    columns = {
        "node": [(0, 1), "Zoë"],
        "years_since_audit": [np.inf, 2],
        "wage share": [True, None],
        "wage_share": [True, False],
        "âge": [2**40, 1],
        "if": [2**60, 2**60 + 1],
        "2nd": ["a", None],
    }
    panel.write(pd.DataFrame(columns), "a.dta")
    panel.write(pd.DataFrame(columns), "a.parquet")
    with pd.read_stata("a.dta", iterator=True) as reader:
        labels, read = reader.variable_labels(), reader.read()
    assert read.fillna(-1).to_dict("list") == {
        "node": ["(0, 1)", "Zoë"],
        "years_since_audit": [-1, 2],
        "wage_share_2": [1, -1],
        "wage_share": [1, 0],
        "age": [2**40, 1],
        "v_if": [str(2**60), str(2**60 + 1)],
        "v_2nd": ["a", ""],
    }
    assert (labels["node"], labels["wage_share_2"]) == ("Citizen", "wage share")
    assert stata_names(["x" * 40, "x" * 41]) == ["x" * 32, "x" * 30 + "_2"]
    with pytest.raises(InputError, match="must end in"):
        panel.write(read, "a.xlsx")
