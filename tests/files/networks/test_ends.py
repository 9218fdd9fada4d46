"""Tables whose ends are in doubt, and arrays that hold more than one matrix."""

import io

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

from ptm_abm import InputError, Params
from ptm_abm.files import read_incomes, read_network


def arrows(source, **options):
    graph = read_network(source, directed=True, **options).graph
    return sorted(f"{graph.labels[u]}>{graph.labels[v]}" for u, v in graph.edges())


ADVICE = pd.DataFrame(
    {"client": [*"abcd"], "adviser": [*"eeea"], "since": [2001, 1999, 2010, 2001]}
)
PAID = ADVICE.assign(paid_1=[30, 5, 7, 9], paid_2=[14, 6, 8, 2]).drop(columns="since")
ADVISED = ["a>e", "b>e", "c>e", "d>a"]


@pytest.fixture(params=["DataFrame", "Parquet"])
def kept(request, saved):
    return lambda frame: saved(frame.to_parquet()) if request.param == "Parquet" else frame


@pytest.mark.parametrize(
    ("frame", "names"),
    [
        (ADVICE.set_index("client")[["adviser"]], "client,adviser"),
        (ADVICE.set_index("client")[["adviser"]].rename_axis(None), "index,adviser"),
        (ADVICE.set_index("client").rename_axis(None), "index,adviser"),
        (PAID.set_index(["client", "adviser"]), "client,adviser"),
        (PAID.set_index(["client", "adviser"]).rename_axis([None, None]), "index,index_2"),
    ],
)
def test_an_index_that_may_hold_an_end(kept, frame, names):
    with pytest.raises(InputError, match=f"network_columns='{names}'"):
        read_network(kept(frame))
    assert arrows(kept(frame), columns=names) == ADVISED


def test_an_index_of_numbers_that_is_an_end(kept):
    with pytest.raises(InputError, match="network_columns='index,boss'"):
        read_network(kept(pd.DataFrame({"boss": [7, 7, 3]}, index=[3, 5, 9])))
    fees = pd.DataFrame({"boss": [7, 7, 3], "fee": [20, 30, 25]}, index=[3, 5, 9])
    with pytest.raises(InputError, match="network_columns='index,boss'"):
        read_network(kept(fees))


def test_rows_with_names_in_text_and_in_r(saved, refusal, tmp_path):
    frame = ADVICE.set_index("client").rename_axis(None)
    assert "network_columns='1,adviser'" in refusal(read_network, frame.to_csv())
    assert arrows(saved(frame.to_csv()), columns="1,adviser") == ADVISED
    frame = frame.astype({"adviser": object}).set_axis(frame.index.astype(object))
    rdata.write_rds(path := tmp_path / "ties", frame)
    assert "network_columns='index,adviser'" in refusal(read_network, path.read_bytes())


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (ADVICE[["client", "adviser"]].set_axis([9, 3, 4, 1]), {}),
        (ADVICE[["client", "adviser"]].set_axis(pd.date_range("2020", periods=4)), {}),
        (ADVICE.set_index(["client", "adviser"]), {"tie_column": "since"}),
        (ADVICE.rename(columns={"client": "from", "adviser": "to"}).set_index("from"), {}),
    ],
)
def test_an_index_that_leaves_no_doubt(kept, frame, options):
    assert arrows(kept(frame), **options) == ADVISED


def test_an_end_in_merged_cells(refusal):
    frame = ADVICE.set_index(["adviser", "client"])
    frame.to_excel(book := io.BytesIO())
    assert "row 3" in refusal(read_network, book.getvalue(), tie_column="since")


@pytest.fixture(params=[pyreadstat.write_dta, pyreadstat.write_sav])
def labelled(request, tmp_path):
    def write(ends, **labels):
        frame = pd.DataFrame({"source": ends[0], "target": ends[1]})
        request.param(frame, tmp_path / "ties", variable_value_labels=labels)
        return tmp_path / "ties"

    return write


ABC, BCD = dict(enumerate("abc", 1)), dict(enumerate("bcd", 1))


@pytest.mark.parametrize(
    ("targets", "labels"),
    [
        ([1, 2, 3], {"target": BCD}),
        ([7, 8, 9], {"target": {7: "b", 8: "c", 9: "d"}}),
        ([*"bcd"], {}),
    ],
)
def test_ends_that_were_encoded_apart(labelled, targets, labels):
    path = labelled(([1, 2, 3], targets), source=ABC, **labels)
    with pytest.raises(InputError, match=r"labels that disagree.*network_columns='source,target'"):
        read_network(path)
    assert arrows(path, columns="source,target") == ["a>b", "b>c", "c>d"]
    assert "went by the ends' value labels" in read_network(path, columns="source,target").note


@pytest.mark.parametrize(
    "labels",
    [
        {"source": ABC, "target": ABC},
        {"source": ABC, "target": ABC | {9: "nobody"}},
        {"target": ABC},
        {"source": {9: "refused"}, "target": {9: "nobody"}},
    ],
)
def test_labels_that_agree_leave_the_codes(labelled, labels):
    assert arrows(labelled(([1, 2, 9, 3], [2, 3, 1, 9]), **labels), missing=9) == ["1>2", "2>3"]


@pytest.mark.parametrize(
    "text",
    [
        '# index, id, female, _pos\n0,100,0,"[1, 2]"\n1,107,1,"[3, 4]"\n2,114,0,"[5, 6]"\n',
        "# node group\n1 1\n2 1\n3 2\n",
        "id,age\n1,30\n2,41\n3,30\n",
        ",id,female\n0,0,1\n1,1,0\n2,2,1\n",
        "pupil_id;class\n11;a\n12;a\n13;b\n",
        "label,group\na,1\nb,2\n",
        "name,id\nAnn,7\nBo,8\n",
    ],
)
def test_a_list_of_nodes(refusal, text):
    message = refusal(read_network, text)
    assert "a list of nodes" in message and "network_columns" in message


@pytest.mark.parametrize(
    "text",
    [
        "id,friend\n1,2\n2,3\n",
        "staff_id,boss_id\n1,2\n2,3\n",
        "name,boss,year\nAnn,Bo,2020\nBo,Cy,2020\n",
        "# node1 node2\n1 2\n2 3\n",
        "id,boss\n1,2\n1,3\n",
    ],
)
def test_a_row_for_each_person_may_be_her_tie(saved, text):
    assert len(arrows(saved(text))) == 2


def test_masked_and_empty_cells_are_no_ties():
    ties = np.ma.masked_equal([[0, 9, 1, 0], [1, 0, 9, 0], [1, 0, 0, 1], [0, 0, 1, 0]], 9)
    for network, kind in (ties, "masked"), (pd.DataFrame(ties), "empty"):
        data = Params(network=network, network_directed=True).supplied
        assert data.graph.n_edges == 5 and f"took 2 {kind} cells as no tie" in data.notes[0]


def test_a_three_way_array(tmp_path):
    layers = np.ones((3, 3, 2))
    with pytest.raises(InputError, match=r"3-way array of \(3, 3, 2\); give one layer"):
        Params(network=layers)
    rdata.write_rds(tmp_path / "alone", layers)
    with pytest.raises(InputError, match=r"3-way array of \(3, 3, 2\); save one layer"):
        read_network(tmp_path / "alone")
    rdata.write_rda(tmp_path / "both", {"waves": layers, "kin": 1 - np.eye(3)})
    assert "passed over the 3-way array 'waves'" in read_network(tmp_path / "both").note


def test_a_trait_that_changes_by_period(saved):
    values = "".join(f'<attvalue for="age" value="{x}" start="{x}"/>' for x in (30, 31))
    node = f'<node id="a"><attvalues>{values}</attvalues></node>'
    file = read_network(saved(f"<gexf><graph><nodes>{node}</nodes></graph></gexf>"))
    assert "took each node's last value of 'age'" in file.note


def test_a_data_set_with_no_columns_is_no_damage(saved, refusal, tmp_path):
    pyreadstat.write_xport(
        pd.DataFrame({"income": [5.0, 7]}), tmp_path / "one", file_format_version=5
    )
    data = (tmp_path / "one").read_bytes()
    library, member = data[:240], data[240:]
    observations = member[member.index(b"HEADER RECORD*******OBS") :][:80]
    empty = member[:374] + b"0000" + member[378:400] + observations
    assert read_incomes(saved(library + empty + member + empty)).values.tolist() == [5, 7]
    assert "it has no columns" in refusal(read_incomes, library + empty)
