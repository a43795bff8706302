"""Each example does what its README says."""

import pytest

import musexr
from tests.building import EXAMPLES, by_process


def emissions(results):
    return results.production.sel(commodity="co2").sum("timeslice")


def first_built(results, process, agent):
    new = (results.asset_process == process) & (results.asset_agent == agent) & (results.commission_year > 2020)
    return results.commission_year[new].min()


def test_the_town_turns_to_heat_pumps_and_keeps_some_boilers(command):
    status, _, warnings = command("example", "run", "town")
    assert (status, warnings) == (0, "")
    results = musexr.open_results("muse2_results/town")
    assert first_built(results, "gas_boiler", "homeowners") == 2025
    assert [first_built(results, "heat_pump", agent) for agent in ("homeowners", "landlords")] == [2030, 2035]
    heat = by_process(results, "flow", 2050, commodity="heat")
    assert 0 < heat["gas_boiler"] < heat["heat_pump"] / 5
    left = emissions(results) / emissions(results).sel(year=2020)
    assert left.sel(year=[2040, 2050], region="town").values == pytest.approx([0.2, 0.2], abs=0.02)
    assert 32 < by_process(results, "capacity", 2050)["wind"] <= 36


def test_steel_goes_to_hydrogen_on_the_coast_and_stays_with_coal_inland():
    results = musexr.simulate(musexr.read_model(EXAMPLES / "steel"))

    def routes(region, year):
        return set(by_process(results, "flow", year, commodity="steel", region=region))

    assert routes("coast", 2030) == routes("inland", 2050) == {"blast_furnace", "gas_reduction"}
    assert (routes("coast", 2040), routes("inland", 2040)) == ({"hydrogen_reduction"}, {"blast_furnace"})
    change = emissions(results).sel(year=2040) / emissions(results).sel(year=2020)
    assert float(change.sel(region="coast")) == pytest.approx(0.03, abs=0.005) and change.sel(region="inland") > 1
    price = results.price.sel(commodity="steel", year=[2030, 2040, 2050]).mean("timeslice")
    assert price.idxmin("region").values.tolist() == ["inland", "coast", "coast"]
    assert not results.sizes["warning_row"]
