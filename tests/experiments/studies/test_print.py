"""A study's figure for print: only the measures that were named, at a journal's column width."""

import io

import pytest

from ptm_abm import InputError

CASES = [
    {"name": "today"},
    {"name": "a $5 fine", "fine_rate": 0.6},
    {"name": "less", "tax_rate": 0.1},
]
AUDITS = {"vary": {"audit_prob": [0.2, 0.8]}, "samples": 32, "replicates": 3}
PATH = {"t": [1, 2], "value": [0.5, 0.45], "error": 0.05}


def printed(result, measures):
    figure = result.plot(measures=measures)
    figure.savefig(io.BytesIO(), format="pdf")
    drawn = figure.get_tightbbox()
    assert figure.get_figwidth() == 3.35
    assert drawn.x0 >= 0 and drawn.x1 <= 3.35  # nothing is cut off
    return figure.axes


def test_a_comparison_names_its_cases_and_draws_the_numbers_of_its_table(ask):
    result = ask("compare", n=50, steps=4, cases=CASES, replicates=3)
    revenue, deciles = printed(result, ["revenue", "net_income_decile"])
    assert [label.get_text() for label in revenue.get_yticklabels()] == [r"a \$5 fine", "less"]
    points = [bar.lines[0].get_xdata()[0] for bar in revenue.containers]
    assert points == pytest.approx(100 * result.table.query("measure == 'revenue'")["difference"])
    assert len({bar.lines[0].get_marker() for bar in deciles.containers}) == 2
    assert len(printed(result, "gini")) == 1
    for bad, words in ((["revenu"], "Did you mean 'revenue'"), ([], "can draw rho"), (3, "has 3")):
        with pytest.raises(InputError, match=words):
            result.plot(measures=bad)


@pytest.mark.parametrize(
    ("kind", "spec", "measure", "panels"),
    [
        ("threshold", {"replicates": 2}, "rho", 2),
        ("sensitivity", AUDITS | {"samples": 16, "replicates": 1}, "rho", 1),
        ("optimize", AUDITS | {"maximize": "revenue", "limits": {"rho": {"max": 1}}}, "rho", 1),
        ("calibrate", AUDITS | {"observed": {"rho": PATH, "tax_gap": PATH}}, "rho", 1),
    ],
)
def test_the_other_studies(ask, kind, spec, measure, panels):
    assert len(printed(ask(kind, n=20, steps=2, **spec), [measure])) == panels
