import csv
import sys
from pathlib import Path

import pytest

import musexr
from tests.analysis.models import simulated
from tests.cli.conftest import command, own_home  # noqa: F401


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place = tmp_path_factory.mktemp("results") / "base"
    musexr.write_results(simulated(), place)
    return place


@pytest.fixture
def run(command):  # noqa: F811
    return command


def test_a_report_replaces_an_earlier_one_and_names_results_by_their_folders(run, folder):
    assert run("report", folder, "-o", "new/page.html").status == 0
    assert run("report", folder, folder, "-o", "new/page.html").status == 0
    assert "<title>base and base (2): musexr report</title>" in Path("new/page.html").read_text(encoding="utf-8")


def test_explain_prints_what_python_returns(run, folder):
    finished = run("explain", folder, "--year", 2030, "--commodity", "heat", "--region", "south", "--agent", "homes")
    assert finished.out == f"{musexr.explain(simulated(), 2030, 'heat', 'south', 'homes')}\n"


def test_export_maps_names_and_writes_no_formula(run, folder):
    Path("names.csv").write_text("variable,name\nProduction|heat,Heat\n")
    assert run("export", folder, "--iamc", "out.csv").status == 0
    assert run("export", folder, "--iamc", "out.csv", "--mapping", "names.csv", "--scenario", "=1+1").status == 0
    header, _, north, _ = csv.reader(Path("out.csv").read_text().splitlines())
    assert header == ["Model", "Scenario", "Region", "Variable", "Unit", "2020", "2030"]
    assert north == ["musexr", "'=1+1", "north", "Heat", "PJ/yr", "10.0", "20.0"]


@pytest.mark.parametrize("words", [("report", "-o"), ("export", "--iamc")])
def test_a_file_of_another_kind_is_left_alone(run, folder, words):
    Path("mine.csv").write_text("precious")
    finished = run(words[0], folder, words[1], "mine.csv")
    assert (finished.status, Path("mine.csv").read_text()) == (1, "precious")
    assert "mine.csv: it is not a" in finished.err


def test_mistakes_get_a_message(run, folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.graph_objects", None)
    for words, message in {
        ("explain", folder, "--year", 1999): "There is no year 1999",
        ("explain", "nowhere"): "nowhere: No such file",
        ("export", folder, "--iamc", "out.xlsx"): "must end in .csv",
        ("report", folder): 'pip install "musexr[report]"',
    }.items():
        finished = run(*words)
        assert finished.status == 1
        assert message in finished.err


def test_export_leaves_another_model_s_table_alone(run, folder):
    theirs = "Model,Scenario,Region,Variable,Unit,2020\nother,base,World,Population,million,7800\n"
    Path("table.csv").write_text(theirs, newline="")
    assert run("export", folder, "--iamc", "table.csv").status == 1
    assert Path("table.csv").read_text() == theirs
