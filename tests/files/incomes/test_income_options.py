"""Weights, brackets, codes for missing, losses and traits."""

import numpy as np
import pytest

from ptm_abm.files import read_incomes

BRACKETS = (
    'bracket,returns,mean income\n"under 10,000",600,5000\n"10,000 to 49,999",350,25000\n'
    '"50,000 to 199,999",45,90000\n"200,000 and over",5,600000\n'
)
WEIGHTS = "id,income,weight\n11,12000,900\n14,18000,700\n19,30000,350\n23,240000,50\n"
CODES = "id,income\n3,21000\n5,999999999\n8,34000\n9,999999998\n12,17000\n"
LOSSES = "id,income\n2,31000\n4,-1200\n7,18000\n9,0\n"


@pytest.mark.parametrize(
    ("text", "options", "mean"),
    [
        (BRACKETS, {"weight_column": "returns"}, 18800),
        (BRACKETS + "Total,1000,18800\n", {"weight_column": "returns"}, 18800),
        (WEIGHTS, {"weight_column": "weight"}, 22950),
        (WEIGHTS + "24,5,0\n25,5,\n26,,9\n", {"weight_column": "weight"}, 22950),
        ("pay;w\n10;0,5\n40;1,5\n", {"weight_column": "w"}, 32.5),
        ("id,income,wage_share\n7,100,0.5\n9,300,1\n", {}, 200),
        (CODES, {"missing": "999999999,999999998"}, 24000),
        (CODES, {"missing": [999999999, 999999998.0]}, 24000),
        ('id,pay\n1,"9,999.00"\n2,Refused\n3,-9\n4,7\n5,-\n', {"missing": "9999,refused,-9,-"}, 7),
        (LOSSES, {"negative": "drop"}, 49000 / 3),
        (LOSSES, {"negative": "zero"}, 12250),
        (LOSSES + "10,-9\n", {"negative": "zero", "missing": -9}, 12250),
        ('"age" "income"\n"1" 30 5\n"2" 40 7\n', {}, 6),
        ("id,income,weight\n10001-2,5,1\n10002-1,7,9\n", {}, 6),
    ],
)
def test_the_mean_that_is_meant(saved, text, options, mean):
    file = read_incomes(saved(text), **options)
    assert np.average(file.values, weights=file.weights) == pytest.approx(mean)


def test_a_row_for_all_brackets_is_no_bracket(saved):
    text = BRACKETS.replace("\n", '\nAll returns,"1,000",18800\n', 1)
    file = read_incomes(saved(text), weight_column="returns")
    assert file.weights.tolist() == [600, 350, 45, 5]
    assert "skipped the total in line 2" in file.note


@pytest.mark.parametrize("whole", ["All households,100,31", "Everybody,100,30"])
def test_rounded_shares_need_not_add_up_to_their_total(saved, whole):
    text = f"class,percent,income\n{whole}\nlow,33,10\nmiddle,33,20\nhigh,33,60\n"
    assert read_incomes(saved(text), weight_column="percent").values.tolist() == [10, 20, 60]


@pytest.mark.parametrize(
    ("text", "options", "remark"),
    [
        (WEIGHTS, {}, "'weight' may be weights (income_weight_column)"),
        ("INCTOT,PERWT\n5,80\n7,90\n", {"column": "INCTOT"}, "'PERWT' may be weights"),
        ("from,to,income,households\n0,9,5,80\n", {}, "'households' may be weights"),
        ("income,number\n5,80\n7,20\n", {}, "'number' may be weights"),
        ("class,income\n0-9,5\n10+,70\n", {}, "look like brackets"),
        (CODES, {}, "999999998, 999999999 as missing"),
        ("income\n99999\n250000\n9999999.99\n", {}, "99999, 9999999.99 as missing"),
        ("income\n5\n888888\n999996\n", {}, "888888, 999996 as missing"),
        (LOSSES + "10,-9\n", {"negative": "zero"}, "did not take -9 as missing"),
        (CODES, {"missing": "999999999,77"}, "did not find the code '77'"),
        (WEIGHTS + "25,5,\n", {"weight_column": "weight"}, "dropped 1 row with no weight"),
    ],
)
def test_the_note_names_what_may_have_been_overlooked(saved, text, options, remark):
    assert remark in read_incomes(saved(text), **options).note


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (BRACKETS, {"column": "mean income"}, "'returns', as income_weight_column"),
        ("from,to,num,income\n0,999,5,500\n1000,5000,4,2200\n5000,,1,7500\n", {}, "'num', as"),
        (
            BRACKETS + "All returns,1000,18800\nTaxed,600,27000\n",
            {"weight_column": "returns"},
            "line 6",
        ),
        (LOSSES, {}, "set income_negative to zero or drop"),
        ("id,income\n1,5\n2,refused\n", {}, "list it in income_missing"),
        (WEIGHTS + "24,5,-1\n", {"weight_column": "weight"}, "line 6 in column 'weight' has '-1'"),
        (WEIGHTS + "24,5,x\n", {"weight_column": "weight"}, "line 6 in column 'weight' has 'x'"),
        ("income,w\n5,0\n", {"weight_column": "w"}, "no weight above 0"),
        (WEIGHTS, {"weight_column": "wieght"}, "Did you mean 'weight'?"),
        (WEIGHTS, {"column": "income", "weight_column": "income"}, "both incomes and weights"),
    ],
)
def test_refusals_name_the_option(refusal, text, options, cause):
    assert cause in refusal(read_incomes, text, **options)


def test_traits_keep_their_kinds_and_their_rows(saved):
    text = (
        "income;age;trust;self;zip;town\n5;30;0,5;TRUE;01067;Ely\nNA;x;x;x;x;x\n7;41;NA;FALSE;9;\n"
    )
    traits = read_incomes(saved(text), traits="Age,trust,self,zip,town").traits
    assert [values.dtype.kind for values in traits.values()] == list("ifbOO")
    assert [traits[name].tolist() for name in ("Age", "self", "zip", "town")] == [
        [30, 41], [True, False], ["01067", "9"], ["Ely", None],
    ]  # fmt: skip
    np.testing.assert_array_equal(traits["trust"], [0.5, np.nan])
