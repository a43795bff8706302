"""A Dataset can be edited in the ordinary ways, and then gets the checks that files get."""

import numpy as np
import pytest
import xarray as xr

import musexr
from musexr.inputs import check_model, model_hash, settings_of
from tests.inputs.models import assert_only, assert_same, change, drop, extended, plain, problems


def put(model, name, value, **place):
    model[name].loc[place] = value
    return model


def test_numbers_and_words_edited_in_place_give_the_model_that_edited_files_give(model):
    model["demand"].loc[{"year": 2040, "region": "north"}] *= 1.5
    model["pricing_strategy"].loc["power"] = "Marginal_Average"
    model["asset_process"].loc[0] = "station"
    model.attrs["mothball_years"] = np.int64(5)
    sketch = change(change(plain(mothball_years=5), "demand", 4, demand=21), "assets", 2, process_id="station")
    assert_same(check_model(model), change(sketch, "commodities", 3, pricing_strategy="marginal_average").read())


def test_an_assigned_variable_is_broadcast_and_put_in_order(model):
    price = xr.DataArray([10, 20, 30], {"year": model["year"]})
    levy = price * (model["commodity"] == "co2")
    edited = check_model(model.assign(production_levy=levy, discount_rate=0.07, demand=model["demand"].T))
    assert edited["production_levy"].dims == ("year", "region", "commodity", "timeslice")
    assert edited["production_levy"].sel(commodity="co2", region="south")[:, -1].values.tolist() == [10, 20, 30]
    assert (edited["discount_rate"] == 0.07).all()
    assert edited["demand"].identical(model["demand"])


def test_selected_years_regions_and_assets_are_a_model_that_runs(model):
    part = model.sel(year=[2020, 2040], region=["north"]).isel(asset=[1, 0])
    results = musexr.simulate(part)
    assert results["production"].sel(commodity="heat").sum("timeslice").values.ravel() == pytest.approx([10.5, 14])


def test_an_asset_can_be_added_by_repeating_one(model):
    more = check_model(put(model.isel(asset=[0, 1, 2, 2]).assign_coords(asset=range(4)), "capacity", 7, asset=3))
    assert_same(more, plain().asset("boiler", 7, region="south", agent="B").read())


@pytest.mark.parametrize("sketch", [extended, lambda: drop(plain(), "assets", 2, 3, 4)])
def test_xarray_can_store_the_model_and_open_it_again(tmp_path, sketch):
    model = sketch().read()
    model.to_netcdf(tmp_path / "model.nc")
    with xr.open_dataset(tmp_path / "model.nc") as stored:
        xr.testing.assert_identical(check_model(stored), model)
        assert model_hash(check_model(stored)) == model_hash(model)


def test_a_word_is_not_cut_short_in_a_model_read_from_netcdf(tmp_path, clean):
    musexr.write_model(clean, tmp_path / "model.nc")
    model = put(musexr.read_model(tmp_path / "model.nc"), "pricing_strategy", "marginal_average", commodity="gas")
    assert check_model(model)["pricing_strategy"].sel(commodity="gas") == "marginal_average"


def test_a_changed_method_takes_effect_with_its_reason(model):
    model.attrs["method"] = 2.2
    edited = check_model(model)
    assert settings_of(edited).method == "2.2"
    assert edited.attrs["method_reason"] == "Method 2.2 applies because the Dataset names it."


def test_an_unedited_model_is_not_warned_of_again_but_an_edited_one_is_checked(warned):
    model = change(plain(), "process_parameters", 3, discount_rate=5).read()
    assert len(warned()) == 1
    check_model(model)
    assert warned() == []
    model["demand"].values[0, 0, -1] = -1
    assert_only(problems(model), "demand", "not -1")


# fmt: off
WRONG = [
    (lambda m: put(m, "demand", -1, year=2030, region="south", commodity="heat"),
     "demand", "at least 0, not -1, at year 2030, region south, commodity heat"),
    (lambda m: put(m, "demand", np.nan, year=2030), "demand", "heat has no demand for north in 2030"),
    (lambda m: put(m, "demand", 1, commodity="co2"), "demand", "only an svd or sed commodity can"),
    (lambda m: put(m, "capital_cost", np.inf, process="pump"), "capital_cost", "not inf, at process pump"),
    (lambda m: put(m, "capital_cost", np.nan, process="pump"), "capital_cost", "pump has no capital_cost"),
    (lambda m: put(m, "production_levy", np.nan, year=2040), "production_levy", "not nan, at year 2040"),
    (lambda m: put(m, "lifetime", 2.5, process="well"), "lifetime", "a whole number"),
    (lambda m: put(m, "capacity", 0, asset=1), "capacity, asset 1", "above 0, not 0."),
    (lambda m: put(m, "asset_process", "boyler", asset=1), "asset_process, asset 1", 'Did you mean "boiler"?'),
    (lambda m: put(m, "commission_year", 2015, asset=1), "commission_year, asset 1", "not among the labels of vintage"),
    (lambda m: put(m, "commodity_type", "fuel", commodity="gas"), "commodity_type", "one of svd, sed, oth"),
    (lambda m: put(m, "availability_lower", 0.95, process="station"), "period_availability_upper", "cannot be met"),
    (lambda m: put(m, "period_availability_lower", 0.95, process="station"), "period_availability_lower", "is above"),
    (lambda m: put(m, "commodity_portion", 0.5, agent="B", commodity="heat"), "commodity_portion", "add up to 1.25"),
    (lambda m: put(m, "start_year", 2020, process="pump").dropna("vintage", subset=["lifetime"], how="all").assign(
        lifetime=20, capital_cost=1, fixed_operating_cost=0, variable_operating_cost=0),
     "flow_coefficient", "pump has no flows for north in 2020"),
    (lambda m: put(m, "objective_order", 2, agent="A", objective="npv"), "objective_order", "several objectives"),
    (lambda m: m.assign(demand_share=m["demand_share"] * 2), "demand_share", "add up to 2"),
    (lambda m: m.assign(capital_cost=m["capital_cost"] * m["year"]), "capital_cost", "cannot differ by year"),
    (lambda m: m.assign(capacity="big"), "capacity", "must hold numbers"),
    (lambda m: m.drop_vars("process_regions"), "process_regions", "the variable is missing"),
    (lambda m: m.sel(year=2020), "year", "model.sel(year=[...])"),
    (lambda m: m.sel(year=[2030, 2020]), "year", "must ascend"),
    (lambda m: m.sel(region=["north"]), "asset_region, asset 2", 'the ID of a region, not "south"'),
    (lambda m: m.assign_coords(year=[2020, 2030, 2050]), "vintage", "2050 is not"),
    (lambda m: m.assign_coords(agent=["A", "A"]), "agent", '"A" comes twice'),
    (lambda m: m.assign_coords(agent=["A", "all"]), "agent", "cannot be an ID"),
    (lambda m: m.isel(timeslice=[0, 1]), "period", "must be the seasons"),
    (lambda m: m.assign_attrs(capacity_margin=-1), "attrs, capacity_margin", "at least 0"),
    (lambda m: m.assign_attrs(format_version=3), "format_version", "Upgrade musexr"),
    (lambda m: xr.Dataset({"activity": 1}), "flow_coefficient", "musexr.open_results"),
]
IDLE = [
    (lambda m: m.assign(capitol_cost=1), "capitol_cost", 'Did you mean "capital_cost"?'),
    (lambda m: m.assign(mothball_years=1), "mothball_years", "Set the attribute"),
    (lambda m: m.assign(min_share=0.2 * (m["process"] == "well")), "min_share", "gas in well is not flexible"),
    (lambda m: m.assign_attrs(mothbal_years=1), "attrs", 'Did you mean "mothball_years"?'),
    (lambda m: m.assign_attrs(discount_rate=0.1), "attrs", "Set the variable"),
    (lambda m: m.assign_attrs(milestone_years=[2020]), "attrs", "Select along year"),
]
# fmt: on


@pytest.mark.parametrize(("edit", "place", "cause"), WRONG)
def test_a_wrong_edit_is_refused_before_a_run(model, edit, place, cause):
    assert_only(problems(edit(model)), place, cause)


@pytest.mark.parametrize(("edit", "place", "cause"), IDLE)
def test_an_edit_that_has_no_effect_is_warned_of(model, warned, edit, place, cause):
    check_model(edit(model))
    assert_only(warned(), place, "no effect", cause)


def test_an_extension_is_not_lost_when_its_dimension_is():
    model = extended().read()
    assert "its dimension link is missing" in problems(model.sel(link="line"))[0]
    assert "constraint" not in check_model(model.isel(constraint=[])).dims


def test_a_wrong_value_does_not_hide_a_broken_rule_elsewhere(model):
    put(put(model, "capacity", -1, asset=0), "demand_share", 0.5, commodity="heat")
    model.attrs["capacity_margin"] = -1
    assert {found.partition(":")[0] for found in problems(model)} == {
        "attrs, capacity_margin",
        "capacity, asset 0",
        "demand_share",
    }
