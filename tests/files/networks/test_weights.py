"""Weights are read as incomes are, in every format."""

import networkx as nx
import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ptm_abm import InputError, Params
from ptm_abm.files import read_incomes, read_network


def edge_list(cells, sign=","):
    rows = [f'{i}{sign}{i + 1}{sign}"{cell}"\n' for i, cell in enumerate(cells, 1)]
    return sign.join(["source", "target", "weight\n"]) + "".join(rows)


def square(cells, sign):
    """The rows of the matrix of a path."""
    n = len(cells) + 1
    rows = [[f'"{cells[i]}"' if j == i + 1 else "0" for j in range(n)] for i in range(n)]
    return [sign.join(row) + "\n" for row in rows]


def matrix(cells, sign=","):
    names = "abcdefg"[: len(cells) + 1]
    rows = (name + sign + row for name, row in zip(names, square(cells, sign), strict=True))
    return sign + sign.join(names) + "\n" + "".join(rows)


def written_by(generate):
    def write(cells):
        graph = nx.DiGraph((i, i + 1, {"weight": cell}) for i, cell in enumerate(cells))
        return "\n".join(generate(graph))

    return write


def numbered_ties(cells):
    return "".join(f'{i} {i + 1} "{cell}"\n' for i, cell in enumerate(cells, 1))


BY_PROGRAMS = {
    "spaces": lambda cells: edge_list(cells, " "),
    "KONECT": lambda cells: "% asym posweighted\n" + numbered_ties(cells).replace(" ", "\t"),
    "NetworkX": written_by(nx.generate_edgelist),
    "GML": written_by(nx.generate_gml),
    "GraphML": written_by(nx.generate_graphml),
    "GEXF": written_by(nx.generate_gexf),
    "Pajek": lambda cells: f"*Vertices {len(cells) + 1}\n*Arcs\n{numbered_ties(cells)}",
    "Pajek matrix": lambda c: f"*Vertices {len(c) + 1}\n*Matrix\n{''.join(square(c, ' '))}",
    "DL": lambda cells: f"dl n={len(cells) + 1} format=el1\ndata:\n{numbered_ties(cells)}",
    "DL matrix": lambda c: f"dl n={len(c) + 1}\ndata:\n{''.join(square(c, ' '))}",
}
FORMATS = {"list": edge_list, "matrix": matrix, **BY_PROGRAMS}
WEIGHTED = {"tie_column": "weight", "directed": True}


@pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)
@pytest.mark.parametrize(
    ("cells", "expected", "remark"),
    [
        (["2,400", "80.5", "31,000"], [2400, 80.5, 31000], "read '2,400' as 2400"),
        (["2.400", "80,5", "31.000"], [2400, 80.5, 31000], "read '2.400' as 2400"),
        (["2,400.50", "80.00", "1,015.25"], [2400.5, 80, 1015.25], ""),
        (["$2,400", "$80", "$1,015"], [2400, 80, 1015], "read '$2,400' as 2400"),
        (["2.e+03", "0.125", "9999"], [2000, 0.125, 9999], "did not take 9999 as missing"),
    ],
)
def test_the_whole_column_tells_how_a_weight_is_read(saved, write, cells, expected, remark):
    file = read_network(saved(write(cells)), **WEIGHTED)
    assert file.graph.weights.tolist() == expected
    assert remark in file.note


@pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)
@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["inf", "2", "3"], "'inf'"),
        (["2", "-Infinity", "3"], "'-Infinity'"),
        (["2", "1e999", "3"], "'1e999'"),
        (["1.5", "2,5", "3"], "one decimal sign"),
        (["$5", "£5", "3"], "one currency"),
    ],
)
def test_what_is_no_weight_is_refused_with_its_line(saved, refusal, write, cells, cause):
    message = refusal(read_network, write(cells), **WEIGHTED)
    assert cause in message and "line " in message


@pytest.mark.parametrize("write", BY_PROGRAMS.values(), ids=BY_PROGRAMS)
def test_programs_write_a_decimal_point(saved, refusal, write):
    graph = read_network(saved(write(["1.250", "2", "3.000"])), **WEIGHTED).graph
    assert graph.weights.tolist() == [1.25, 2, 3]
    assert "may be 1.25 or 1250" in refusal(read_network, write(["1,250", "2", "3"]), **WEIGHTED)


@pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)
def test_weights_that_are_dropped_raise_no_doubt(saved, write):
    assert read_network(saved(write(["1,250", "2.5", "3,5"]))).graph.n_edges == 3


CELLS = ["2,400", "2.400", "800", "80.5", "80,5", "1,015.25", "1.015,25", "7 €", "$7", "1 200"]


@settings(derandomize=True, max_examples=80, deadline=None)
@given(st.lists(st.sampled_from(CELLS), min_size=3, max_size=3), st.sampled_from(";\t"))
def test_the_same_cells_are_the_same_weights_and_incomes(saved, cells, sign):
    def outcome(read):
        try:
            return read().tolist()
        except InputError:
            return "refused"

    paths = [saved(write(cells, sign)) for write in (edge_list, matrix)]
    incomes = outcome(lambda: read_incomes(paths[0], "weight").values)
    for path in paths:
        assert outcome(lambda path=path: read_network(path, **WEIGHTED).graph.weights) == incomes


def test_infinity_in_other_forms(saved, refusal):
    frame = pd.DataFrame({"source": [1, 2], "target": [2, 3], "weight": [2.5, np.inf]})
    for network in (frame, nx.from_pandas_edgelist(frame, edge_attr=True)):
        with pytest.raises(InputError, match="has 'inf'"):
            Params(network=network, network_tie_column="weight")
    assert read_network(frame, missing="inf", **WEIGHTED).graph.weights.tolist() == [2.5]
    market = "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1e999\n"
    for text in (market, "source,target,weight\na,b,1e308\na,b,1e308\n"):
        assert "infinity" in refusal(read_network, text, **WEIGHTED)


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
@pytest.mark.parametrize("labels", [{7: "refused"}, {1: "far", 2: "near", 7: "refused"}])
def test_a_labelled_weight_is_named(tmp_path, write, labels):
    ties = pd.DataFrame({"source": [1, 2, 3], "target": [2, 3, 1], "weight": [1, 7, 2]})
    square = pd.DataFrame({"who": [*"abc"], "a": [0, 0, 2], "b": [1, 0, 0], "c": [0, 7, 0]})
    for frame, name in (ties, "weight"), (square, "c"):
        write(frame, path := tmp_path / name, variable_value_labels={name: labels})
        assert "7 ('refused') as missing" in read_network(path, **WEIGHTED).note
        told = read_network(path, missing=7, **WEIGHTED)
        assert told.graph.weights.tolist() == [1, 2] and "refused" not in told.note


def test_a_code_in_a_column_that_keeps_seven_digits():
    frame = pd.DataFrame({"from": [1, 2], "to": [2, 3], "weight": np.float32([2, 99999999])})
    assert read_network(frame, missing=99999999, **WEIGHTED).graph.weights.tolist() == [2]


def test_labels_that_look_like_rand_are_labels(saved):
    graph = read_network(saved("R1,R2,R3\n0,1,0\n1,0,1\n0,1,0\n")).graph
    assert (graph.labels, graph.n_edges) == (("R1", "R2", "R3"), 2)


def gexf(*edges):
    def periods(values):
        each = (f'<attvalue for="weight" value="{x}" start="{t}"/>' for t, x in enumerate(values))
        return f"<attvalues>{''.join(each)}</attvalues>"

    ties = (f'<edge source="{u}" target="{v}" weight="50">{periods(x)}</edge>' for u, v, x in edges)
    nodes = "".join(f'<node id="{name}"/>' for name in "abc")
    start = '<gexf><graph mode="dynamic" defaultedgetype="directed">'
    start += '<attributes class="edge"><attribute id="weight" title="Weight"/></attributes>'
    return f"{start}<nodes>{nodes}</nodes><edges>{''.join(ties)}</edges></graph></gexf>"


def test_the_weights_of_periods_add_up_as_rows_do(saved):
    text = gexf(("a", "b", [6, 0]), ("b", "c", [2, 9, 3]), ("c", "a", []))
    file = read_network(saved(text), missing=9, **WEIGHTED)
    assert file.graph.weights.tolist() == [6, 5, 50]
    assert "merged its time periods" in file.note and "added up" in file.note
    graph = nx.DiGraph([("a", "b", {"weight": [2, 3]})])
    listed = read_network(saved("\n".join(nx.generate_gml(graph))), **WEIGHTED)
    assert listed.graph.weights.tolist() == [5]


@pytest.mark.parametrize("write", [edge_list, matrix])
def test_between_commas_a_point_is_a_decimal_point(saved, write):
    file = read_network(saved(write(["1.125", "2", "3"])), **WEIGHTED)
    assert file.graph.weights.tolist() == [1.125, 2, 3]
    assert "read '1.125' as 1.125" in file.note and "dropped" not in file.note


@pytest.mark.parametrize("generate", [nx.generate_gml, nx.generate_graphml])
@pytest.mark.parametrize(("name", "weight"), [("weight", 2), ("Weight", 7)])
def test_names_that_differ_by_case_are_two_attributes(saved, generate, name, weight):
    graph = nx.DiGraph([("a", "b", {"weight": 2, "Weight": 7})])
    file = read_network(saved("\n".join(generate(graph))), tie_column=name, directed=True)
    assert file.graph.weights.tolist() == [weight]


def test_weights_that_are_left_out_are_said(saved):
    pattern = "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2 5\n"
    assert "ignored the values" in read_network(saved(pattern), **WEIGHTED).note
    assert "dropped the weights" in read_network(saved(gexf(("a", "b", [2, 1])))).note
