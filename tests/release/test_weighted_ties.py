"""Results that releases 0.2.0 and 0.3.0 stored on a weighted network, which each named its way."""

import shutil
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

from ptm_abm import InputError, run_sweep, study

HERE = Path(__file__).parent
TIES = pd.DataFrame({"source": range(12), "target": [*range(1, 12), 0], "weight": [1, 2, 3] * 4})
NETWORKS = {"frame": TIES, "graph": nx.from_pandas_edgelist(TIES, edge_attr="weight")}
GRID = {"grid": {"audit_prob": [0.3, 0.6]}}
CASES = {"cases": [{"name": "few", "audit_prob": 0.3}, {"name": "many", "audit_prob": 0.6}]}
QUIET = {"workers": 1, "progress": False}

each_release = pytest.mark.parametrize("release", ["0_2", "0_3"])
each_kind = pytest.mark.parametrize("kind", NETWORKS)


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for archive in ("stored_weighted_by_0_2.tar.xz", "stored_by_0_3.tar.xz"):
        shutil.unpack_archive(HERE / archive, filter="data")


def spec(network, replicates=2):
    fixed = {"network": network, "network_tie_column": "weight"}
    return {"steps": 5, "replicates": replicates, "theory": False, "fixed": fixed}


@each_release
@each_kind
def test_a_sweep_resumes_and_goes_on_resuming(release, kind):
    folder = Path(f"weighted_{release}/sweep_{kind}")
    before = pd.read_csv(folder / "runs.csv")
    for _ in range(2):
        runs = run_sweep(spec(NETWORKS[kind], replicates=3) | GRID, folder, **QUIET)
        assert len((folder / "journal.txt").read_text().splitlines()) == 6
        assert runs.query("replicate < 2")["rho_mean"].tolist() == pytest.approx(
            before["rho_mean"].tolist()
        )
        assert set(runs["network"]) == set(before["network"])


@each_release
@each_kind
def test_a_study_opens_with_no_run_done_again(release, kind):
    folder = Path(f"weighted_{release}/study_{kind}")
    journal = (folder / "journal.txt").read_bytes()
    result = study.compare(spec(NETWORKS[kind]) | CASES, folder, **QUIET)
    assert (folder / "journal.txt").read_bytes() == journal
    assert len(result.runs) == 4


def test_other_weights_are_another_experiment_since_classes_can_read_them():
    run_sweep(spec(TIES.assign(weight=1)) | GRID, "even", **QUIET)
    with pytest.raises(InputError, match="holds another experiment"):
        run_sweep(spec(TIES) | GRID, "even", **QUIET)
