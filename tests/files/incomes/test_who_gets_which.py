"""The line says when citizens do not get incomes of their own."""

import networkx as nx
import pandas as pd
import pytest

from ptm_abm import InputError, Params
from ptm_abm.files.inspection import inspect_file

TIES = pd.DataFrame({"source": [*"abc"], "target": [*"bcd"]})
PEOPLE = pd.DataFrame({"who": [*"dcba"], "age": [30, 41, 52, 63], "income": [40, 35, 20, 10]})


def note(**values):
    return " ".join(Params(**values).supplied.notes)


@pytest.mark.parametrize("write", [pd.DataFrame.to_csv, pd.DataFrame.to_parquet])
@pytest.mark.parametrize("rows", [4, 3])
def test_a_column_of_labels_that_is_not_used(saved, caplog, write, rows):
    Params(network=TIES, income=saved(write(PEOPLE[:rows])))
    assert "income_id_column='who'" in caplog.text


def test_the_network_may_be_a_small_part_of_the_survey():
    people = pd.DataFrame({"person_id": range(900), "income": 5})
    assert "income_id_column='person_id'" in note(network=nx.path_graph([700, 800]), income=people)


def test_no_word_where_each_gets_her_own_or_no_column_says_whose():
    assert "income_id_column" not in note(network=TIES, income=PEOPLE, income_id_column="who")
    assert "income_id_column" not in note(network=TIES, income=PEOPLE[::-1].reset_index(drop=True))
    people = pd.DataFrame({"children": [0, 1, 2, 3] * 3, "income": range(5, 29, 2)})
    assert "income_id_column" not in note(network=nx.path_graph(12), income=people)


@pytest.mark.parametrize("income", [PEOPLE, [40, 35, 20, 10]])
def test_drawing_is_said_once_and_only_while_the_counts_differ(caplog, income):
    params = Params(income=income)
    assert "with replacement" not in caplog.text
    for _ in range(2):
        more = params.replace(n_agents=9)
    assert caplog.text.count("9 citizens but 4 incomes") == 1
    assert "with replacement" in more.supplied.notes[-1]
    assert more.replace(n_agents=4).supplied.notes == params.supplied.notes


def test_drawing_for_a_network():
    assert "with replacement" in note(network=nx.path_graph(5), income=PEOPLE)
    assert "with replacement" in inspect_file(PEOPLE[:3], network=TIES).readings[0].note
    assert "replacement" not in note(income=PEOPLE, income_weight_column="age", n_agents=9)


def test_a_series_that_is_labelled_as_a_file_s_nodes_in_another_order(saved):
    ties, incomes = saved("source,target\n1,2\n2,3\n"), pd.Series([5, 6, 7], index=[3, 1, 2])
    with pytest.raises(InputError, match="not in the network's order"):
        Params(network=ties, income=incomes)
    assert Params(network=ties, income=incomes.sort_index()).supplied.incomes.tolist() == [6, 7, 5]
