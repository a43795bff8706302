"""Only unedited files of musexr's or MUSE2's are ever replaced, and by one command at a time."""

import shutil
from pathlib import Path

import openpyxl
import pytest

import musexr
from musexr.cli import main, run
from tests.files.folders import contents

PRICES = "milestone_year,commodity_id,region_id,time_slice,price\n2020,gas,R,winter.day,7\n"


@pytest.mark.parametrize("verb", ["run", "plan"])
@pytest.mark.parametrize("name", ["commodity_prices.csv", "Commodity_Prices.CSV"])
def test_a_table_in_a_folder_where_nothing_has_run_is_the_user_s(command, model, verb, name):
    Path("out").mkdir()
    Path("out", name).write_text(PRICES)
    finished = command(verb, model, "-o", "out", "--overwrite")
    assert finished.status == 1 and f"{name} is not the output of a run" in finished.err
    assert contents(Path("out")) == {name: PRICES.encode()}


def test_a_file_with_the_name_of_a_yearly_one_is_replaced_only_among_a_run_s_files(command, model, out):
    for folder in (Path("mine"), out):
        folder.mkdir(exist_ok=True)
        (folder / "results_2020.nc").write_text("cut short")
    assert "results_2020.nc is not the output of a run" in command("run", model, "-o", "mine", "--overwrite").err
    assert command("run", model, "-o", out, "--overwrite").status == 0


def test_an_output_that_has_been_edited_stops_the_run(command, model, out):
    with (out / "commodity_prices.csv").open("a") as file:
        file.write("2050,gas,R,winter.day,7\n")
    before = contents(out)
    finished = command("run", model, "-o", out, "--overwrite")
    assert finished.status == 1 and "commodity_prices.csv has been changed since a run wrote it" in finished.err
    assert contents(out) == before


def test_an_edited_copy_of_the_model_is_kept_whole(command, model, out):
    (out / "input/model/demand.csv").write_text("commodity_id,region_id,year,demand\nheat,R,2020,99\n")
    before = contents(out / "input")
    finished = command("run", model, "-o", out, "--overwrite")
    assert finished.status == 0 and "is kept, since demand.csv may have been edited" in finished.err
    assert contents(out / "input") == before


def test_the_output_of_muse2_is_replaced(command, model, out):
    for path in out.glob("*.nc"):
        path.unlink()
    shutil.rmtree(out / "input")
    (out / "metadata.toml").write_text('[run]\nmodel_path = "old"\n[program]\nname = "muse2"\nversion = "2.1.0"\n')
    assert command("run", model, "-o", out, "--overwrite").status == 0
    assert "2030" not in (out / "commodity_prices.csv").read_text()


def test_export_replaces_its_own_table_and_no_other_model_s(command, out):
    table = Path("iamc.csv")
    assert [command("export", out, "--iamc", table).status for _ in range(2)] == [0, 0]
    table.write_text(theirs := table.read_text().replace("musexr,", "OtherModel,"))
    finished = command("export", out, "--iamc", table)
    assert (finished.status, table.read_text()) == (1, theirs) and "left alone" in finished.err


def test_convert_leaves_the_tables_of_a_folder_that_holds_no_model(command, model):
    Path("data").mkdir()
    Path("data/pools.csv").write_text("pool,length\nlido,50\n")
    finished = command("convert", model, "data", "--overwrite")
    assert finished.status == 1 and "the folder holds no model" in finished.err
    assert list(contents(Path("data"))) == ["pools.csv"]


def test_convert_leaves_the_output_of_a_run(command, model, out):
    before = contents(out)
    assert "it is the output of a run" in command("convert", model, out, "--overwrite").err
    assert "it is not a model" in command("convert", model, out / "results_2020.nc", "--overwrite").err
    assert contents(out) == before


def test_convert_leaves_a_workbook_with_sheets_of_the_user_s_own(command, model):
    command("convert", model, "model.xlsx")
    book = openpyxl.load_workbook("model.xlsx")
    book.create_sheet("Sources")["A1"] = "Where each number comes from"
    book.save("model.xlsx")
    assert "no part of a model (Sources)" in command("convert", model, "model.xlsx", "--overwrite").err
    assert "Sources" in openpyxl.load_workbook("model.xlsx").sheetnames


def test_a_second_run_into_a_folder_stops_and_the_first_goes_on(command, model, first_run, monkeypatch):
    second = []

    def interrupted(*args, add=run.ResultsWriter.add):
        second.append(main(["run", str(first_run / "model"), "-o", "out", "--overwrite"]))
        with pytest.raises(FileExistsError, match="Another run is writing to out"):
            musexr.write_results(musexr.open_results(first_run / "out"), "out", overwrite=True)
        add(*args)

    monkeypatch.setattr(run.ResultsWriter, "add", interrupted)
    finished = command("run", model, "-o", "out")
    assert (finished.status, second) == (0, [1]) and "Another run is writing to out" in finished.err
    assert musexr.open_results("out")["year"].values.tolist() == [2020]
    assert not list(Path("out").glob(".*"))
