"""Users' constraints get their duals back by label, under names that clash with nothing."""

import linopy
import numpy as np
import pytest
import xarray as xr

from musexr.errors import ModelError
from musexr.solving.extension import user_results, with_user_results, write_lp
from musexr.solving.programme import Programme
from tests.solving.programmes import merit_order, solved

RESULTS = xr.Dataset(coords={"year": [2020, 2030, 2040], "plant": ["oil", "gas", "coal"]})


def test_a_dual_takes_the_results_labels():
    lp, output = merit_order()
    lp.add_constraints(output.sel(plant=["gas", "oil"]) >= 1.5, name="least")
    lp.add_constraints(output.sel(plant="coal") <= 3, name="most")
    results = with_user_results(RESULTS, [([2020, 2030, 2040], user_results(Programme(lp), solved(lp)))])
    assert list(results) == ["least_dual", "most_dual"]
    np.testing.assert_allclose(results["least_dual"], [1, 0, np.nan])
    assert float(results["most_dual"]) == pytest.approx(-1)
    assert results["plant"].equals(RESULTS["plant"])


def test_each_years_dual_comes_from_the_solve_that_decided_it(tmp_path):
    def duals(years, value):
        stacked = {"year_act": ("row", years), "plant": ("row", ["new"] * len(years)), "row": range(len(years))}
        return {
            "yearly_dual": xr.DataArray(value + np.arange(len(years)), {"year": years}),
            "stacked_dual": xr.DataArray(value + np.arange(len(years)), stacked, "row"),
            "single_dual": xr.DataArray(value),
        }

    results = with_user_results(
        RESULTS, [([2020], duals([2020, 2030], 10.0)), ([2030, 2040], duals([2030, 2040], 20.0))]
    )
    assert results["yearly_dual"].values.tolist() == results["stacked_dual"].values.tolist() == [10, 20, 21]
    assert results["single_dual"].values.tolist() == [10, 20, 20]
    assert results["stacked_dual_year_act"].values.tolist() == [2020, 2030, 2040]
    assert results["plant"].equals(RESULTS["plant"])
    results.to_netcdf(tmp_path / "results.nc")


@pytest.mark.parametrize("name", ["activity", "balance", "a/b"])
def test_a_name_that_clashes_is_refused(name):
    lp, output = merit_order()
    with pytest.raises(ModelError, match=f"the constraint '{name}'"):
        lp.add_constraints(output >= 1, name=name)


def test_the_file_of_one_of_several_solves_is_named_by_its_year(tmp_path):
    lp, _ = merit_order()
    assert ">= 7" in write_lp(lp, tmp_path / "plan.lp", 2030).read_text()
    assert [path.name for path in tmp_path.iterdir()] == ["plan_2030.lp"]
    with pytest.raises(ModelError, match=r"must end in \.lp or \.mps"):
        write_lp(lp, tmp_path / "plan.txt")


def test_a_user_may_group_under_linopys_default_arithmetic():
    lp, output = merit_order()
    linopy.options["semantics"] = "legacy"
    fuel = xr.DataArray(["solid", "fluid", "fluid"], output.coords, name="fuel")
    lp.add_constraints((1 * output).groupby(fuel).sum() <= 4, name="most")
    assert solved(lp).value == pytest.approx([4, 3, 0])
