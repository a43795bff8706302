import pandas as pd
import pytest

import musexr
from musexr.results.tables import yearly_tables
from tests.analysis.models import stored
from tests.results.models import heating


def lines(folder, name):
    return (folder / f"{name}.csv").read_bytes().decode().split("\n")


def test_method_2_1_writes_the_files_of_2_1_0(results, tmp_path):
    musexr.write_results(results, tmp_path, csv=True)
    assert lines(tmp_path, "assets")[:3] == [
        "asset_id,process_id,region_id,agent_id,group_id,commission_year,decommission_year,capacity",
        "0,well,R,A,,2020,,200.0",
        "1,boiler,R,A,,2020,2035,16.0",
    ]
    assert lines(tmp_path, "commodity_flows")[:7] == [
        "milestone_year,asset_id,commodity_id,time_slice,flow",
        "2020,0,gas,winter.day,16.0",
        "2020,0,gas,summer.day,4.0",
        "2020,1,heat,winter.day,8.0",
        "2020,1,gas,winter.day,-16.0",
        "2020,1,co2,winter.day,4.0",
        "2020,1,heat,summer.day,2.0",
    ]
    assert lines(tmp_path, "commodity_prices")[:2] == [
        "milestone_year,commodity_id,region_id,time_slice,price",
        "2020,gas,R,winter.day,3.0",
    ]
    assert not (tmp_path / "asset_capacities.csv").exists()


def test_units_of_a_divisible_asset_come_last_and_lose_their_group_when_they_close(tmp_path):
    musexr.write_results(heating(unit_size=8).simulate(), tmp_path, csv=True)
    assets, flows = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("assets", "commodity_flows"))
    boilers = assets[assets.process_id == "boiler"]
    assert set(boilers.capacity) == {8}
    assert boilers.group_id.isna().tolist() == (boilers.commission_year == 2020).tolist()
    first_unit = flows.query("milestone_year == 2020 and asset_id == 1")
    assert first_unit.commodity_id.tolist() == ["heat", "heat", "gas", "gas", "co2", "co2"]


def test_method_2_2_lists_capacities_by_year(tmp_path):
    results = heating("2.2").simulate()
    musexr.write_results(results, tmp_path, csv=True)
    assert lines(tmp_path, "assets")[:2] == [
        "asset_id,process_id,region_id,agent_id,commission_year",
        "0,well,R,A,2020",
    ]
    assert lines(tmp_path, "asset_capacities")[:2] == [
        "milestone_year,asset_id,capacity,num_tranches,mothballed_capacity,mothballed_tranches",
        "2020,0,200.0,1,0.0,0",
    ]
    listed = pd.read_csv(tmp_path / "asset_capacities.csv").set_index(["milestone_year", "asset_id"]).capacity
    assert listed.to_dict() == pytest.approx(results.capacity.to_series().loc[lambda each: each > 0].to_dict())


def test_a_store_has_one_net_flow_in_each_slice():
    flows = yearly_tables(stored())["commodity_flows"]
    battery = stored()["asset"].values[stored()["asset_process"] == "battery"].item()
    assert flows.filter(asset_id=battery)["flow"].to_list() == pytest.approx([-5475, 4380])
