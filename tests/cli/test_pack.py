"""A pack, unpacked elsewhere with the original gone, gives the same tables."""

import hashlib
import json
import re
import shlex
import shutil
import tomllib
import zipfile
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptm_abm import TaxAgent, TaxLaw, run_sweep
from ptm_abm.cli import main
from ptm_abm.experiments.pack.texts import toml

TESTS = Path(__file__).parents[1]
PAY = "income\n" + "".join(f"{7001 + 13 * k}\n" for k in range(30))
SMALL = "steps = 6\nreplicates = 2\ntheory = false\n"
CASES = '[[cases]]\nname = "today"\n[[cases]]\nname = "+ audits"\naudit_prob = 0.7\n'
MODULE = """\
import filelock
from packed_rules.limits import LIMIT

from ptm_abm import TaxAgent


class Wary(TaxAgent):
    margins = [1]

    def should_switch(self, rivals):
        return len(rivals) > LIMIT + self.margins[0]
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    folder = tmp_path / "alice" / "thesis"
    for name in ("data", "specs"):
        (folder / name).mkdir(parents=True)
    (folder / "data/pay.csv").write_text(PAY)
    monkeypatch.chdir(folder)
    return folder


def ptm(line):
    assert main(shlex.split(line)) == 0


def refusal(line, capsys):
    capsys.readouterr()
    assert main(shlex.split(line)) == 2
    assert not list(Path().rglob("*.zip"))
    return capsys.readouterr().err


def write_module():
    Path("packed_rules").mkdir()
    Path("packed_rules/limits.py").write_bytes(b"LIMIT = 0\r\n")
    Path("packed_wary.py").write_text(MODULE)


def tables(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}


@pytest.fixture
def unpacked(project, tmp_path, monkeypatch):
    """Pack the folder `out`, move to where it is unpacked, and return the README's command."""

    def unpack(options=""):
        ptm(f"pack out {options}")
        with zipfile.ZipFile("out.zip") as archive:
            for name in archive.namelist():
                assert ".." not in name and not name.startswith("/")
                assert b"alice" not in archive.read(name), name
            archive.extractall(tmp_path / "referee")
        monkeypatch.chdir(tmp_path / "referee")
        shutil.rmtree(project)
        return re.search(r"^ptm (.*)", Path("README.md").read_text("utf-8"), re.M)[1]

    return unpack


@pytest.fixture
def assert_remade(unpacked):
    def check(options=""):
        original = tables("out")
        command = unpacked(options)
        ptm(command + ("" if command.startswith("run") else " --workers 1"))
        assert original and tables("remade") == tables("results") == original

    return check


def forget_the_spec():
    """Leave the manifest as releases before 0.4.0 wrote it."""
    stored = json.loads(Path("out/manifest.json").read_text("utf-8"))
    del stored["spec"]
    Path("out/manifest.json").write_text(json.dumps(stored))


def test_a_run_with_her_modules_and_two_files_of_one_name(project, assert_remade, capsys):
    write_module()
    Path("pay.csv").write_text("".join(f"n{k},n{(k + 1) % 30}\n" for k in range(30)))
    data = f"--income {project}/data/pay.csv --network pay.csv"
    ptm(f"run {data} --agent-class packed_wary:Wary --steps 3 --out out")
    assert_remade()
    took = re.findall("Took (.*)", capsys.readouterr().out)
    assert took == ["data/pay.csv", "data/2/pay.csv", "packed_wary.py", "packed_rules/limits.py"]
    pins = Path("requirements.txt").read_text("utf-8")
    assert re.search(r"^mesa==\d", pins, re.M) and re.search(r"^filelock==\d", pins, re.M)


@pytest.mark.long
def test_a_sweep_whose_spec_lies_apart_from_its_data_and_has_a_list(assert_remade):
    write_module()
    fixed = '[fixed]\nincome = "../data/pay.csv"\n"Wary.margins" = [0, 1]\n'
    Path("specs/a.toml").write_text(f'{SMALL}agent_class = "packed_wary:Wary"\n{fixed}{CASES}')
    ptm("sweep specs/a.toml --out out --workers 1")
    assert_remade()


SPECS = {
    "sweep": "time_series = 2\n[grid]\nfine_rate = [0.3, 0.5]\naudit_prob = [0.2, 0.6]\n",
    "sweep with cases": f"{CASES}[grid]\nfine_rate = [0.3, 0.5]\n",
    "study compare": f"reform_at = 2\naudit_cost = 0.1\n{CASES}",
    "study threshold": "ended = 0.5\n",
    "study optimize": 'maximize = "revenue"\nsamples = 40\n[vary]\naudit_prob = [0, 1]\n'
    "[limits]\nrho = { max = 0.9 }\n",
    "study sensitivity": 'measure = "rho"\nsamples = 16\n[vary]\nn_peers = [1, 4]\n'
    "fine_rate = [0.3, 0.5]\n",
    "study calibrate": "samples = 40\n[vary]\naudit_prob = [0.2, 0.8]\n"
    "[observed]\nrho = { value = 0.5, error = 0.2 }\n",
}


@pytest.mark.parametrize("name", SPECS)
@pytest.mark.long
def test_a_folder_with_no_spec_in_its_manifest(assert_remade, name):
    Path("a.toml").write_text(f'{SMALL}{SPECS[name]}[fixed]\nincome = "data/pay.csv"\n')
    ptm(f"{name.removesuffix(' with cases')} a.toml --out out --workers 1")
    forget_the_spec()
    assert_remade()


def test_a_search_keeps_the_seeds_that_followed_from_a_full_path(assert_remade):
    ptm("study threshold --income data/pay.csv --steps 6 --replicates 2 --out out --workers 1")
    assert_remade()
    assert "seeds_from" in Path("spec/spec.toml").read_text("utf-8")


@pytest.mark.parametrize("given", ["3", '"data/pay.csv"', '"gone.csv"'])
def test_seeds_come_only_from_a_table_that_has_them(project, capsys, given):
    Path("a.toml").write_text(f"{SMALL}seeds_from = {given}\n")
    assert given.strip('"') in refusal("study threshold a.toml", capsys)


@pytest.mark.long
def test_a_comparison_in_calibrated_worlds(project, assert_remade):
    fixed = "[fixed]\nn_agents = 30\n"
    Path("specs/fit.toml").write_text(f"{SMALL}{SPECS['study calibrate']}{fixed}")
    ptm("study calibrate specs/fit.toml --out fit --workers 1")
    worlds = f'samples = 3\nuncertain_from = "{project.as_posix()}/fit"\n'
    uncertain = "[uncertain]\nfine_rate = [0.5, 0.3]\n"
    Path("specs/a.toml").write_text(f"{SMALL}{worlds}{uncertain}{fixed}{CASES}")
    ptm("study compare specs/a.toml --out out --workers 1")
    assert_remade()


LAW = "penalty = 0.75\nprivate = []\nbrackets = { 0 = 0.1, '0.5' = 0.3 }\n"
UNCERTAIN = "[uncertain]\nfading = [0.2, 0.3]\n"
FILERS = f'{SMALL}agent_class = "Calculating"\n[fixed]\nn_agents = 20\n'


@pytest.mark.parametrize(
    ("command", "spec"),
    [
        ("study compare a.toml --law law.toml", f"samples = 2\n{FILERS}{UNCERTAIN}{CASES}"),
        ("study compare a.toml", f"{FILERS}{CASES}law = 'law.toml'"),
    ],
    ids=["option", "file"],
)
@pytest.mark.long
def test_a_law(assert_remade, command, spec):
    Path("law.toml").write_text(LAW)
    Path("a.toml").write_text(spec)
    ptm(f"{command} --out out --workers 1")
    assert_remade()


@pytest.mark.long
def test_a_law_from_python(assert_remade):
    spec = tomllib.loads(FILERS)
    spec["fixed"]["law"] = TaxLaw(brackets={0: 0.1, 0.5: 0.3}, penalty=0.75, third_party=0.2)
    run_sweep(spec, out="out", workers=1)
    assert_remade()


@pytest.mark.parametrize("stored", ["cli/stored_run_v1", "release/stored_run_v2"])
def test_runs_that_releases_stored(unpacked, stored):
    shutil.copytree(TESTS / stored, "out")
    ptm(unpacked() + " --no-theory")
    assert tables("remade")["history.csv"] == (TESTS / stored / "history.csv").read_bytes()


@pytest.mark.parametrize("command", ["sweep", "study threshold"])
def test_full_paths_that_a_release_stored_are_replaced(project, unpacked, command):
    Path("a.toml").write_text(f"{SMALL}[fixed]\nincome = '{project}/data/pay.csv'\n")
    ptm(f"{command} a.toml --out out --workers 1")
    forget_the_spec()
    runs = Path("out/runs.csv")
    runs.write_text(runs.read_text().replace("../data/", f"{project}/data/"))
    ptm(unpacked() + " --workers 1")
    assert tables("remade") == tables("results")
    assert not list(Path("results").glob("plot.*"))


def test_confidential_data_leave_only_their_hash(unpacked):
    ptm("run --income data/pay.csv --steps 3 --no-theory --out out")
    original = tables("out")
    Path("data/pay.csv").unlink()
    command = unpacked("--leave-out data/pay.csv")
    assert not any(b"7001" in path.read_bytes() for path in Path().rglob("*.csv"))
    digest = hashlib.sha256(PAY.encode()).hexdigest()
    assert f"| `data/pay.csv` | **left out** | {digest} |" in Path("README.md").read_text("utf-8")
    Path("data").mkdir()
    Path("data/pay.csv").write_text(PAY)
    ptm(f"{command} --no-theory")
    assert tables("remade") == original


def test_an_existing_file_is_replaced_only_when_asked(project, capsys):
    ptm("run --n-agents 20 --steps 1 --no-theory --out out")
    Path("out.zip").write_text("mine")
    Path("out/secret.csv").write_text("not of the run")
    assert main(["pack", "out"]) == 2 and "--overwrite" in capsys.readouterr().err
    assert Path("out.zip").read_text() == "mine"
    ptm("pack out --overwrite --add data/pay.csv")
    with zipfile.ZipFile("out.zip") as archive:
        assert "data/pay.csv" in archive.namelist() and "secret" not in str(archive.namelist())


def test_a_file_must_be_the_one_that_was_run(project, capsys):
    ptm("run --income data/pay.csv --steps 1 --no-theory --out out")
    assert "which are: pay.csv" in refusal("pack out --leave-out wages.csv", capsys)
    Path("data/pay.csv").rename("specs/pay.csv")
    assert "pay.csv has not been found" in refusal("pack out", capsys)
    Path("data/pay.csv").write_text(PAY + "5\n")
    assert "pay.csv has changed" in refusal("pack out", capsys)
    ptm("pack out --look-in specs")


def test_a_path_in_her_code_is_refused(project, capsys):
    Path("packed_fixed.py").write_text(
        f"import ptm_abm\nTABLE = '{project}/t.csv'\nclass Mine(ptm_abm.TaxAgent): pass\n"
    )
    ptm("run --agent-class packed_fixed:Mine --n-agents 20 --steps 1 --no-theory --out out")
    assert "packed_fixed.py has a path of this machine in line 2" in refusal("pack out", capsys)


def test_a_file_that_a_class_reads_for_itself_is_pointed_out(project, capsys):
    Path("packed_reader.py").write_text("import ptm_abm\nclass R(ptm_abm.TaxAgent): table = ''\n")
    own = "--agent-class packed_reader:R --set table=data/pay.csv"
    ptm(f"run {own} --n-agents 20 --steps 1 --no-theory --out out")
    ptm("pack out")
    assert "table names a file, pay.csv, that is not packed" in capsys.readouterr().out


@pytest.mark.parametrize("fixed", [{"network": nx.cycle_graph(9)}, {"income": [7001.5, 2, 3]}])
def test_data_that_python_gave_are_not_in_the_manifest_and_are_refused(project, capsys, fixed):
    run_sweep({"steps": 2, "theory": False, "fixed": fixed}, "out", workers=1, progress=False)
    assert "7001.5" not in Path("out/manifest.json").read_text("utf-8")
    assert "which no file holds" in refusal("pack out", capsys)


def test_a_sweep_from_python_with_a_class(assert_remade):
    spec = {"steps": 2, "agent_class": {TaxAgent: 1.0}, "grid": {"n_agents": [20, 21]}}
    run_sweep(spec | {"theory": False}, "out", workers=1, progress=False)
    assert_remade()


def test_old_uncertain_worlds_are_refused_until_the_command_is_given_again(project, capsys):
    worlds = "samples = 2\n[uncertain]\nn_agents = [30, 20]\n"
    Path("a.toml").write_text(f"{SMALL}{worlds}{CASES}")
    ptm("study compare a.toml --out out --workers 1")
    forget_the_spec()
    assert "shows uncertain only as words" in refusal("pack out", capsys)
    ptm("study compare a.toml --out out --workers 1")
    ptm("pack out")


@pytest.mark.parametrize(
    ("manifest", "words"),
    [
        ("[]", "is not the manifest"),
        ('{"format": "ptm-run", "format_version": 99}', "upgrade"),
        ('{"format": "ptm-run", "format_version": 1}', "is damaged"),
        ('{"format": "ptm-sweep", "format_version": 1, "status": "unfinished"}', "not complete"),
        ('{"format": "ptm-run", "format_version": 1, "code": {"__main__:A": ""}}', "notebook"),
    ],
)
def test_other_folders_are_refused(project, capsys, manifest, words):
    assert "has no manifest.json" in refusal("pack data", capsys)
    Path("data/manifest.json").write_text(manifest)
    assert words in refusal("pack data", capsys)


TEXT = st.text(st.characters(exclude_categories=["Cs"]), max_size=5)
VALUES = st.recursive(
    TEXT | st.booleans() | st.integers() | st.floats(allow_nan=False),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=6,
)


@given(st.dictionaries(TEXT, VALUES, max_size=3))
def test_a_spec_is_written_as_the_toml_that_gives_it(table):
    spec = {"fixed": table | {"a": 1}, "cases": [table, {}], "steps": 3}
    assert tomllib.loads(toml(spec)) == spec
