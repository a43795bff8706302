"""Write this folder's model: python make_model.py [FOLDER]. All the data is invented and illustrative.

Energy is in TWh, capacity in GW, CO2 in Mt and money in MEUR, so costs read as EUR/kW, EUR/MWh and EUR/t.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import musexr


# fmt: off
def hourly_data():
    """Invent a year in a cool, windy country, where a calm winter day is a colder one."""
    hour, random = np.arange(8760), np.random.RandomState(7)
    winter, noon = np.cos(2 * np.pi * (hour - 360) / 8760), -np.cos(2 * np.pi * (hour + 0.5) / 24)
    noise = pd.DataFrame(random.normal(size=(9000, 3))).ewm(halflife=40).mean().rolling(12).mean().tail(8760)
    breeze, warmth, clear = ((noise - noise.mean()) / noise.std()).clip(-2.5, 2.5).to_numpy().T
    temperature = 10 - 8 * winter + 2.5 * noon + 2.5 * warmth + 1.2 * breeze * winter
    speed, awake = 7 + 1.1 * winter + 2.3 * breeze, np.exp(-(((hour % 24 - 14) / 7.5) ** 4))
    return pd.DataFrame({
        "power": (1 + 0.1 * winter) * (0.75 + 0.4 * awake),
        "cars": 0.3 + np.exp(-((((hour + 4) % 24 - 3) / 3.5) ** 2)),
        "heat": (2.5 + (15 - temperature).clip(0)) * (0.7 + 0.5 * awake),
        "onshore": 0.92 / (1 + np.exp(-(speed - 8.4) / 1.3)),
        "offshore": 0.92 / (1 + np.exp(-(speed - 7) / 1.4)),
        "solar": (0.62 * noon + 0.03 - 0.28 * winter).clip(0) * (0.62 + 0.14 * clear),
        "cop": 2.7 + 0.075 * temperature,
    })


def costs(capital, fixed, variable, lifetime):
    """Name a process's costs. A pair of capital costs is for 2025 and 2050."""
    capital = dict(zip((2025, 2050), capital, strict=True)) if isinstance(capital, tuple) else capital
    operating = {"fixed_operating_cost": fixed, "variable_operating_cost": variable}
    return {"capital_cost": capital, "lifetime": lifetime, **operating}


def make_model():
    days = musexr.typical_days(hourly_data(), days=12, peaks="heat", hours_per_slice=4, weights={"cop": 0, "cars": 0})
    shape = days.series.round(3)
    b = musexr.ModelBuilder(range(2025, 2051, 5), regions="country", timeslices=days, currency="MEUR",
                            discount_rate=0.06, capacity_to_activity=8.76, look_ahead_years=5)

    load = {2025: shape["power"], 2050: shape["power"] + 0.35 * shape["cars"]}  # Electric cars charge in the evening.
    b.add_commodity("power", units="TWh", demand={2025: 100, 2050: 135}, profile=load)
    b.add_commodity("heat", units="TWh", demand={2025: 110, 2050: 90}, profile=shape["heat"])
    b.add_commodity("hydrogen", units="TWh", demand={2025: 12, 2050: 37})
    b.add_commodity("farming", units="Mt", demand={2025: 10, 2050: 6}, time_slice_level="annual")
    b.add_commodity("co2", units="Mt", emission=True)
    b.add_commodity("stored_co2", units="Mt", type="oth", emission=False)
    for fuel, price, limit in (("gas", 32, None), ("coal", 12, None), ("wood", 45, 12)):
        b.add_commodity(fuel, units="TWh", time_slice_level="annual")
        b.add_pool(fuel, price=price, limit=limit)

    # Electricity. A process's outputs come first, then its inputs.
    b.add_process("coal_plant", {"power": 1, "co2": 0.85}, {"coal": 2.5}, **costs(1900, 45, 4, 40), end_year=2025)
    b.add_process("nuclear", {"power": 1}, **costs(8500, 130, 12, 50), availability=0.9, end_year=2025)
    b.add_process("gas_plant", {"power": 1, "co2": 0.35}, {"gas": 1.75}, **costs(950, 25, 4, 30), capacity_credit=0.95)
    b.add_process("gas_peaker", {"power": 1, "co2": 0.5}, {"gas": 2.5}, **costs(520, 12, 5, 30), capacity_credit=0.95)
    b.add_process("hydrogen_turbine", {"power": 1}, {"hydrogen": 1.75}, **costs((1100, 900), 25, 4, 30),
                  capacity_credit=0.95, start_year=2035)
    b.add_process("onshore_wind", {"power": 1}, **costs((1550, 1250), 35, 0, 25), availability=shape["onshore"],
                  addition_limit=1.2, total_capacity_limit=22)
    b.add_process("offshore_wind", {"power": 1}, **costs((3300, 2200), 70, 0, 25), availability=shape["offshore"],
                  addition_limit=1.8)
    b.add_process("solar", {"power": 1}, **costs((700, 380), 12, 0, 30), availability=shape["solar"], addition_limit=3)
    b.add_store("battery", "power", storage_hours=4, charge_efficiency=0.95, discharge_efficiency=0.95,
                **costs((900, 400), 10, 0.5, 15), capacity_credit=0.6, addition_limit=1)

    # Hydrogen and carbon removal
    b.add_process("reformer", {"hydrogen": 1, "co2": 0.27}, {"gas": 1.35}, **costs(600, 25, 1, 25))
    b.add_process("reformer_ccs", {"hydrogen": 1, "co2": 0.04, "stored_co2": 0.25}, {"gas": 1.45},
                  **costs(1400, 50, 10, 25), start_year=2030, addition_limit=0.1)
    b.add_process("electrolyser", {"hydrogen": 1}, {"power": {2025: 1.55, 2050: 1.38}}, **costs((1900, 600), 20, 0, 20),
                  addition_limit={2030: 0.3, 2050: 0.9})
    b.add_store("hydrogen_cavern", "hydrogen", storage_hours=700, charge_efficiency=0.95, **costs(550, 10, 0.5, 40))
    b.add_process("farms", {"farming": 1, "co2": 1}, capacity_to_activity=1)
    b.add_process("air_capture", {"stored_co2": 1}, {"co2": 1, "power": 1.2}, **costs((3200, 1500), 60, 45, 25),
                  capacity_to_activity=1, start_year=2035)

    # Heat, and the households who choose how to make it
    b.add_process("gas_boiler", {"heat": 1, "co2": 0.22}, {"gas": 1.1}, **costs(300, 10, 14, 20))
    b.add_process("wood_boiler", {"heat": 1}, {"wood": 1.2}, **costs(750, 20, 3, 20))
    b.add_process("heater", {"heat": 1}, {"power": 1}, **costs(150, 3, 20, 20))
    b.add_process("heat_pump", {"heat": 1}, {"power": (1 / shape["cop"]).round(3)}, **costs((1500, 950), 15, 7, 20))
    b.add_agent("pioneers", {"heat": 0.2}, hurdle_rate=0.04, intangible_cost={"heat_pump": -200})
    b.add_agent("owners", {"heat": 0.5}, hurdle_rate=0.08, intangible_cost={"heat_pump": {2025: 400, 2045: 0}})
    b.add_agent("landlords", {"heat": 0.3}, hurdle_rate=0.15, search_space=["gas_boiler", "heater", "heat_pump"])
    b.add_agent("industry", ["power", "hydrogen", "farming", "stored_co2"])

    existing = {
        "coal_plant": {1993: 1.5}, "nuclear": {1992: 2}, "gas_plant": {2003: 4, 2012: 4, 2019: 3},
        "gas_peaker": {2008: 2, 2018: 2}, "onshore_wind": {2012: 3, 2021: 4}, "offshore_wind": {2022: 2},
        "solar": {2015: 3, 2022: 7}, "reformer": {2012: 0.7, 2018: 0.7}, "farms": {2025: 10},
        "gas_boiler": {2008: 10, 2013: 10, 2018: 10, 2023: 10}, "heat_pump": {2022: 2},
    }
    for process, capacity in existing.items():
        b.add_asset(process, capacity)

    b.add_limit("co2", {2030: 42, 2035: 30, 2040: 19, 2045: 9, 2050: 0})
    b.add_reserve_margin("power", 0.1)
    b.add_share("power", ["onshore_wind", "offshore_wind", "solar"], {2030: 0.65, 2040: 0.8}, years="2030..")
    return b.build()
# fmt: on


if __name__ == "__main__":
    musexr.write_model(make_model(), sys.argv[1] if sys.argv[1:] else Path(__file__).parent, overwrite=True)
