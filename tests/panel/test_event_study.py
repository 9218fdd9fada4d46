"""The event study against its closed form, and its interval against a jackknife of citizens."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

from ptm_abm import Filer, InputError, TaxModel, panel


class Shaken(Filer):
    """Honest for five years after an audit, and else hides all."""

    def declare(self):
        return self.income if self.years_since_audit < 5 else 0.0


def recorded(n, years, **keywords):
    model = TaxModel(agent_class=Shaken, n_agents=n, audit_prob=0.1, seed=1, **keywords)
    return panel.record(model.run(5), years)


def test_an_audit_keeps_her_honest_for_five_years():
    found = panel.event_study(recorded(3000, 18), "declared", before=3, after=8, label="random")
    table = found.table.set_index("lag")
    assert list(found.table) == ["lag", "effect", "low", "high", "share"]
    known = pd.Series([0] * 4 + [0.6561] * 5 + [0] * 3, range(-3, 9))
    width = table["high"] - table["low"]
    assert ((table["effect"] - known).abs() < width).all() and width.max() < 0.05
    assert table["share"][1] == pytest.approx(0.6561 / 0.3439, rel=0.05)
    assert (found.audits, found.warnings) == (7 * 300, [])
    assert list(found.plot().axes[0].containers[0].lines[0].get_ydata()) == list(table["effect"])


def test_the_interval_allows_for_a_citizen_who_comes_many_times():
    """The rich are audited again and again, so rows are far from independent."""
    rng, n = np.random.default_rng(0), 120
    table = pd.DataFrame({"year": np.repeat(range(12), n), "node": np.tile(range(n), 12)})
    table["y"] = rng.normal(size=n)[table["node"]] + rng.normal(0, 0.2, len(table))
    table["audited"] = rng.random(len(table)) < np.where(table["node"] % 2, 0.8, 0.02)

    def row(rows):
        return panel.event_study(rows, "y", 0, 1).table.iloc[1]

    effects = [row(table[table["node"] != k])["effect"] for k in range(n)]
    error = np.sqrt((n - 1) * np.var(effects))
    found = row(table)
    assert found["high"] - found["effect"] == pytest.approx(
        stats.t.ppf(0.975, 70) * error, rel=0.05
    )


def test_it_warns_where_the_audited_were_chosen_and_differed_before():
    with pytest.warns(UserWarning, match="whom the office chose"):
        found = panel.event_study(recorded(300, 8, office_class="LowestDeclared"), "declared", 2, 2)
    assert "whom the office chose" in str(found)
    unlabelled = recorded(300, 8).assign(label="")
    assert not panel.event_study(unlabelled, "declared", 2, 2).warnings


def test_a_panel_that_was_read_back_shuffled_or_thinned_out(tmp_path):
    table = recorded(200, 8, income="lognormal")
    whole = panel.event_study(table, "declared", 1, 2, "random")
    for ending, read in (("csv", pd.read_csv), ("dta", pd.read_stata)):
        panel.write(table, path := tmp_path / f"panel.{ending}")
        again = read(path).sample(frac=1, random_state=0)
        assert_frame_equal(panel.event_study(again, "declared", 1, 2, "random").table, whole.table)
    with pytest.warns(UserWarning, match="only 20 of the citizens"):
        assert panel.event_study(table[table["year"] != 9], "declared", 1, 2).audits == 20
    rich = table["income"] > 1
    blanked = panel.event_study(table.assign(declared=table["declared"][rich]), "declared", 1, 2)
    thinned = panel.event_study(table[rich], "declared", 1, 2)
    assert_frame_equal(blanked.table, thinned.table)


def test_what_has_no_answer_is_refused():
    table = recorded(50, 6)
    for rows, keywords, words in (
        (table, {"column": "declard"}, "Did you mean 'declared'"),
        (table, {"column": "label"}, "must be numbers"),
        (table, {"column": "years_since_audit"}, "is infinite"),
        (table, {"after": 5}, "take 7 years in a row, and the panel has 6"),
        (table, {"label": "desk"}, "The labels are 'random'"),
        (table, {"before": -1}, "before=-1"),
        (table.assign(audited=True), {}, "both audited citizens and others"),
        (table[:0], {}, "the panel has 0"),
        (pd.concat([table, table]), {}, "twice in one year"),
    ):
        with pytest.raises(InputError, match=words):
            panel.event_study(rows, **{"before": 1, "after": 1} | keywords)
