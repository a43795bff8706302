"""The country example is what its script writes, and does what its README says. The notebook runs."""

import json
import runpy

import numpy as np
import pytest
import xarray as xr

import musexr
from tests.building import EXAMPLES

COUNTRY = EXAMPLES / "country"


def test_the_country_s_short_script_makes_the_tables_that_are_shipped():
    script = COUNTRY / "make_model.py"
    built, shipped = runpy.run_path(str(script))["make_model"](), musexr.read_model(COUNTRY)
    xr.testing.assert_allclose(built, shipped, rtol=1e-9, atol=0)
    assert built.attrs["look_ahead_years"] == shipped.attrs["look_ahead_years"]
    assert len(script.read_text().splitlines()) < 120


@pytest.mark.slow
def test_the_country_reaches_net_zero_as_its_readme_says(caplog):
    results = musexr.simulate(musexr.read_model(COUNTRY))
    assert not caplog.text
    assert musexr.summary(results)["co2"].tolist() == pytest.approx([57.6, 42, 30, 19, 9, 0], abs=0.1)
    carbon_price = results.constraint_dual.sum("constraint").sel(year=[2030, 2045, 2050])
    assert carbon_price.values == pytest.approx([45, 400, 320], rel=0.02)
    assert (results.share_price.sum("share") > 1e-6).values.tolist() == [False, True, True, False, False, False]

    totals = musexr.totals(results, by=["agent", "process"])
    capacity = totals.capacity.sum("agent").max("year")
    assert capacity.sel(process=["onshore_wind", "solar", "battery"]).values == pytest.approx([22, 75, 15], abs=1)
    heat = totals.net_production.sel(commodity="heat", year=2030, agent=["pioneers", "owners", "landlords"])
    assert (heat.sel(process="heat_pump") / heat.sum("process")).values == pytest.approx([0.69, 0.36, 0.17], abs=0.01)

    level = results.storage_start_level.sel(year=2050).where(results.asset_process == "hydrogen_cavern").sum("asset")
    day = results.cycle_count.cumsum() - results.cycle_count
    assert 60 < day[level.argmin("cycle")] < 120 and 273 < day[level.argmax("cycle")] < 304


@pytest.mark.slow
def test_the_notebook_runs_and_its_prices_bound_its_costs(caplog):
    pytest.importorskip("plotly")
    names = {}
    for cell in json.loads((EXAMPLES / "notebook.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert not caplog.text
    # Cost is convex in the cap, so the mean cost of abatement between two caps lies between their prices.
    cost, price = (names["curve"][column].to_numpy() for column in names["curve"])
    abatement_cost = np.diff(cost) / -np.diff(names["curve"].index)
    assert (price[:-1] < abatement_cost).all() and (abatement_cost < price[1:]).all()
    assert names["narrow"]["corridor_dual"].item() < 0
