import numpy as np
import pandas as pd
import pytest

from ptm_abm.files import csv_bytes, write_bytes, write_csv


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_text_is_never_a_formula_and_numbers_stay_numbers(dtype):
    labels = ["=1+1", "+a", "-2", "@b", "\t=c", "\r=d", "e\r=f", "007"]
    frame = pd.DataFrame({"=node": pd.Series(labels, dtype=dtype), "x": -1.5})
    cells = ["'=1+1", "'+a", "'-2", "'@b", "'\t=c", '"\'\n=d"', '"e\n=f"', "007"]
    assert csv_bytes(frame).decode() == "'=node,x\n" + "".join(f"{c},-1.5\n" for c in cells)
    assert frame["=node"].tolist() == labels


def test_a_column_of_numbers_text_and_gaps():
    frame = pd.DataFrame({"a": [-1, "-1", None], "b": [True, False, True]}, index=[5, 5, 0])
    assert csv_bytes(frame) == b"a,b\n-1,True\n'-1,False\n,True\n"


def test_floats_and_accents_come_back(tmp_path):
    frame = pd.DataFrame({"node": "Zoë", "x": np.random.default_rng(0).lognormal(0, 50, 500)})
    path = tmp_path / "table.csv"
    write_csv(frame, path)
    assert path.read_bytes() == csv_bytes(frame)
    assert path.read_bytes().startswith(b"\xef\xbb\xbfnode,x\nZo\xc3\xab,")
    back = pd.read_csv(path, converters={"x": float})
    pd.testing.assert_frame_equal(back, frame, check_exact=True)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "table.csv"
    write_bytes(path, b"old")
    with pytest.raises(TypeError):
        write_bytes(path, "not bytes")
    assert [(file, file.read_bytes()) for file in tmp_path.iterdir()] == [(path, b"old")]
    with pytest.raises(OSError, match="cannot be written"):
        write_bytes(tmp_path / "absent" / "table.csv", b"")
