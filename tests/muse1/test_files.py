"""Finding and reading the files, the messages about them, and the commands."""

import random

import pytest
import xarray as xr

import musexr
from musexr.cli import main
from tests.building import EXAMPLES
from tests.muse1.models import PUMP, Village, at, standing, warnings_logged


@pytest.fixture(autouse=True)
def _no_user_settings(monkeypatch):
    monkeypatch.setenv("MUSE2_USE_DEFAULT_SETTINGS", "1")


def test_the_settings_file_may_have_any_name(village):
    expected = village.read()
    (village.folder / "settings.toml").rename(village.folder / "low.toml")
    xr.testing.assert_identical(musexr.read_model(village.folder), expected)
    (village.folder / "high.toml").write_text(village.settings)
    xr.testing.assert_identical(musexr.read_model(village.folder / "low.toml"), expected)
    with pytest.raises(musexr.ModelError, match=r"several MUSE 1 settings files: high\.toml, low\.toml"):
        musexr.read_model(village.folder)


def test_paths_from_another_machine_and_spreadsheet_files_are_read(village):
    expected = village.read()
    village.replace('"{path}/homes/CommIn.csv"', r"'C:\Users\me\village\HOMES\commin.CSV'").write()
    prices = village.folder / "Projections.csv"
    prices.write_text(prices.read_text().replace(",", ";").replace(".", ","), encoding="utf-16")
    xr.testing.assert_identical(musexr.read_model(village.folder), expected)


def test_a_point_that_could_part_thousands_is_named(village):
    stock = village.write() / "power" / "Existing.csv"
    stock.write_text("technology\tregion\t2020\nturbine\tNorth\t1.240\n")
    with warnings_logged() as warnings:
        assert standing(musexr.read_model(village.folder), "turbine")[0] == 1.24
    assert "could part thousands, in: 1.240" in warnings[0]


def test_files_may_stand_in_a_table_of_their_own_and_agents_in_the_sector(village):
    expected = village.read()
    village.replace('technodata = "{path}/homes', '[sectors.homes.technodata]\ntechnodata = "{path}/homes')
    xr.testing.assert_identical(village.replace("[sectors.power.subsectors.all]", "").read(), expected)


def test_everything_dropped_is_named_in_one_summary(village):
    village.set("maximum_iterations = 1\ninterpolation_mode = 'cubic'\ntolerance = 0.1")
    village.set("base_year_import = 'a.csv'", "global_input_files").set("supply_path = 'b.csv'", "sectors.needs")
    village.set("dispatch_production = 'share'\ntimeslice_level = 'day'", "sectors.homes")
    village.set("dispatch_production = 'share'", "sectors.power").append("Projections.csv", year="")
    village.edit("power/CommIn.csv", peat=3).append("power/CommOut.csv", technology="ghost").read()
    named = ["maximum_iterations", "cubic", "base_year_import", "supply_path", "timeslice_level", "peat", "ghost"]
    assert [word for word in named if word not in village.summary] == []
    assert village.summary.count("dispatch_production") == 1
    assert "no year are skipped, on lines: 4" in village.summary
    assert "will not be MUSE 1's" in village.summary and "tolerance" not in village.summary


def test_a_list_selects_the_sectors(village):
    model = village.replace("[sectors.needs]", '[sectors]\nlist = ["needs", "homes"]\n[sectors.needs]').read()
    assert "turbine" not in model.process and at(model.commodity_type, commodity="power") == "oth"


def test_problems_name_muse_1s_file_line_and_column_all_at_once(village):
    village.edit("homes/Technodata.csv", 1, technical_life="long").edit("needs/Use2040.csv", 0, timeslice=9)
    assert village.edit("power/Existing.csv", **{"2030": -1}).problems(old=True) == [
        'homes/Technodata.csv, line 4, TechnicalLife: "long" is not a number.',
        "power/Existing.csv, line 3, 2030: it must be at least 0, not -1.",
        'needs/Use2040.csv, line 3, Timeslice: it must be the number of a time slice, from 1 to 4, not "9".',
    ]


@pytest.mark.parametrize(
    ("edit", "start"),
    [
        (lambda v: v.replace("homes/CommIn", "homes/ComIn"), "settings.toml, sectors.homes.commodities_in: no file"),
        (lambda v: v.replace("[2030, 2020, 2040]", '"2020"'), "settings.toml, time_framework: it must be a list"),
        (lambda v: v.replace("= 3000", "= 0"), "settings.toml, timeslices.cold.week.day: the length"),
        (lambda v: v.replace('"presets"', '"custom"'), "settings.toml: the model has no demand"),
        (lambda v: v.set("oops"), "settings.toml, line 2: it is not valid TOML"),
        (lambda v: v.edit("power/Existing.csv", technology="turbin"), 'power/Existing.csv, line 2: "turbin" has'),
        (lambda v: v.edit("power/Technodata.csv", technical_life=""), "power/Technodata.csv, line 2, technical_life"),
        (lambda v: v.table("power/CommOut.csv", "technology,power\nturbine,1"), "power/CommOut.csv, line 1: the col"),
        (lambda v: v.edit("homes/Technodata.csv", utilization_factor=0), "needs/Use2020.csv, as demand: heat is"),
    ],
)
def test_bad_input_is_explained(village, edit, start):
    assert edit(village).problems()[0].startswith(start)


def test_damaged_models_never_end_in_a_traceback(tmp_path):
    chance = random.Random(19)
    cells = ["", "0", "-1", "inf", "nan", "1e300", "all", "North", "flexible", "2020", "a;b", PUMP]
    values = ["1", "[]", "[[1]]", "{a = 1}", '""', '"*"', "true", "nan", '["gas"]']
    for number in range(24):
        village = Village(tmp_path / str(number))
        row = chance.choice(village.files[chance.choice(list(village.files))])
        row[chance.choice(list(row))] = chance.choice(cells)
        if number % 2:
            line = chance.choice([line for line in village.settings.splitlines() if "=" in line])
            village.replace(line, f"{line.partition('=')[0]}= {chance.choice(values)}")
        try:
            assert village.read(old=number % 3 == 0).sizes["process"]
        except musexr.ModelError as error:
            assert {problem.file for problem in error.problems} <= {"settings.toml", *village.files}, error


def test_the_options_are_refused_for_other_models_and_unknown_rules(village):
    with pytest.raises(musexr.ModelError, match="growth_rule"):
        musexr.read_model(EXAMPLES / "town", growth_rule="linear")
    assert 'Did you mean "linear"?' in village.problems(growth_rule="lineal")[0]


def test_convert_writes_tables_that_hold_the_same_model(village, tmp_path):
    expected = village.read(growth_rule="compound")
    command = ["convert", str(village.folder / "settings.toml"), str(tmp_path / "ours"), "--growth-rule", "compound"]
    assert main(command) == 0
    xr.testing.assert_allclose(musexr.read_model(tmp_path / "ours"), expected)
    assert main([*command[:2], str(village.folder), "--overwrite"]) != 0
    assert not (village.folder / "model.toml").exists()


def test_a_messageix_scenario_refuses_muse_1s_options(capsys):
    scenario = next(EXAMPLES.glob("*/scenario.xlsx"))
    assert main(["validate", str(scenario), "--growth-rule", "none"]) != 0
    assert "leave out --growth-rule" in capsys.readouterr().err


def test_run_reports_the_short_first_year_and_meets_the_later_demand(village, tmp_path):
    (tmp_path / "less.csv").write_text("commodity,region,year,demand\nheat,North,2020,8\nheat,North,2040,12\n")
    assert main(["run", str(village.write()), "-o", str(tmp_path / "out"), "--demand", str(tmp_path / "less.csv")]) == 0
    with musexr.open_results(tmp_path / "out") as results:
        heat = results.sel(commodity="heat").sum(["region", "timeslice"])
        assert heat.unmet_demand.values == pytest.approx([2 - 12 * 0.9 / 8, 0, 0])
        assert heat.production.values[1:] == pytest.approx([10, 12])
