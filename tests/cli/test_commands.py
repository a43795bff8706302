import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import musexr
from tests.building import EXAMPLES, Sketch


def test_help_imports_nothing_heavy():
    shown = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "musexr", "--help"], capture_output=True, text=True
    )
    assert shown.returncode == 0 and "save-graphs" in shown.stdout
    imported = {line.rpartition("|")[2].strip() for line in shown.stderr.splitlines()}
    assert "argparse" in imported and not imported & {"numpy", "xarray", "linopy", "polars", "tqdm"}


def test_no_command_prints_help_and_succeeds(command):
    status, out, _ = command()
    assert status == 0 and out.startswith("usage: musexr")


@pytest.mark.parametrize(
    "words", [["rnu"], ["run"], ["run", "m", "--method", "3"], ["plan", "m", "--emission-budget", "co2"]]
)
def test_bad_usage_has_status_2(command, words):
    with pytest.raises(SystemExit, match="2"):
        command(*words)


def test_validate_lists_problems_and_writes_nothing(command, model, tmp_path):
    assert "is valid" in command("validate", model).out
    (model / "assets.csv").write_text("process_id,region_id,agent_id,capacity,commission_year\nboilr,R,A,-1,2020\n")
    status, _, err = command("validate", model)
    assert status == 1 and "assets.csv, line 2, process_id" in err and "assets.csv, line 2, capacity" in err
    assert list(tmp_path.iterdir()) == [model]


def test_an_absent_model_is_named_even_with_logging_off(command, monkeypatch):
    monkeypatch.setenv("MUSE2_LOG_LEVEL", "OFF")
    status, out, err = command("run", "nowhere")
    assert (status, out) == (1, "") and "nowhere" in err


@pytest.mark.parametrize("out", ["copy.nc", "copy.xlsx", "copy"])
def test_convert_keeps_the_model(command, model, out):
    assert command("convert", model, out).status == 0
    xr.testing.assert_equal(musexr.read_model(out), musexr.read_model(model))


def test_convert_never_writes_over_its_source(command, model):
    assert "is the model itself" in command("convert", model, model, "--overwrite").err


def test_graphs_show_each_process_and_dash_its_other_outputs(command, model):
    assert command("save-graphs", model).status == 0
    graph = Path("muse2_graphs/model/R_2030.dot").read_text()
    assert graph.count('label = "boiler" style=dashed]') == graph.count('label = "boiler" ]') == 1
    Path("muse2_graphs/model/mine_1.dot").write_text("digraph { a -> b }")
    assert command("save-graphs", model).status == 1
    assert command("save-graphs", model, "--overwrite").status == 0
    assert Path("muse2_graphs/model/mine_1.dot").exists()


def test_names_stay_text_in_graphs_and_cannot_steer_a_path(command):
    Sketch(regions=("../up", "a", "A")).service("heat", 0).process('x"]\\N', {"heat": 1}).write("model")
    assert command("save-graphs", "model", "-o", "out").status == 0
    graphs = list(Path().rglob("*.dot"))
    assert {path.parent for path in graphs} == {Path("out")} and len({path.name.lower() for path in graphs}) == 3
    assert r'label = "x\"]\\N"' in graphs[0].read_text()


def test_examples_are_listed_described_and_extracted(command):
    assert {"town", "steel"} <= set(command("example", "list").out.split())
    assert command("example", "info", "town").out == (EXAMPLES / "town" / "README.md").read_text(encoding="utf-8")
    assert command("example", "extract", "town").status == 0
    assert Path("town/demand.csv").read_bytes() == (EXAMPLES / "town" / "demand.csv").read_bytes()
    assert "already exists" in command("example", "extract", "town").err
    assert "The examples are" in command("example", "extract", "../tests").err


def test_a_message_example_is_planned(command):
    assert command("example", "run", "islands").status == 0
    assert Path("muse2_results/islands/OBJ.csv").exists()
    assert "leave out --strict" in command("example", "run", "islands", "--strict").err
