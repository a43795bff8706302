"""Time ModelBuilder on a large model, and measure what typical days do to the cost of a power system.

    python benchmarks/authoring.py                # 100 processes, 10 regions, 288 slices
    python benchmarks/authoring.py HOURLY.csv     # 12, 24 and 48 typical days against the whole year

HOURLY.csv has the columns demand_mw, wind and solar. The costs are illustrative.
"""

import argparse
import random
import time
from contextlib import contextmanager

import numpy as np
import pandas as pd
import xarray as xr

import musexr


def large_model(processes=100, regions=10, seasons=12):
    """Build a model in which every process has its own availability in every region and slice."""
    draws = np.random.default_rng(0)
    slices = [f"m{month:02}.h{hour:02}" for month in range(seasons) for hour in range(24)]
    coords = {"region": [f"r{number}" for number in range(regions)], "timeslice": slices}
    builder = musexr.ModelBuilder(range(2020, 2051, 10), regions=coords["region"], timeslices=slices)

    def profile():
        return xr.DataArray(draws.uniform(0.1, 1, (regions, len(slices))), coords)

    for number in range(10):
        builder.add_commodity(f"service_{number}", units="MWh", demand={2020: 100, 2050: 150}, profile=profile())
    builder.add_pool("fuel", price={2020: 20, 2050: 40})
    for number in range(processes):
        flows = {f"service_{number % 10}": 1, "co2": draws.uniform()}, {"fuel": draws.uniform(1, 3)}
        cost = {2020: draws.uniform(500, 2000), 2050: draws.uniform(300, 1000)}
        builder.add_process(f"process_{number}", *flows, capital_cost=cost, lifetime=25, availability=profile())
    builder.add_levy("co2", {2020: 0, 2050: 200})
    return builder.build()


def power_model(days, seed):
    """One year of wind, solar, gas, a battery and a hydrogen store, under a tight cap on CO2."""
    draws = random.Random(seed)

    def varied(value):
        return value * draws.uniform(0.75, 1.25) if seed else value

    def costs(*values):
        names = ("capital_cost", "fixed_operating_cost", "variable_operating_cost", "lifetime")
        return dict(zip(names, values, strict=True))

    builder = musexr.ModelBuilder([2030], timeslices=days, discount_rate=0.07, capacity_to_activity=8760)
    builder.add_commodity("power", units="MWh", demand=days.total("demand_mw"), profile=days["demand_mw"])
    builder.add_process("wind", "power", availability=days["wind"], **costs(varied(1.3e6), 3e4, 0, 25))
    builder.add_process("solar", "power", availability=days["solar"], **costs(varied(6e5), 1.2e4, 0, 25))
    builder.add_process("gas", {"power": 1, "co2": 0.36}, **costs(varied(9e5), 2e4, varied(67), 30))
    battery = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95, "standing_loss": 0.0005}
    builder.add_store("battery", "power", 4, **battery, **costs(varied(8e5), 1e4, 0.5, 15))
    hydrogen = {"charge_efficiency": 0.68, "discharge_efficiency": 0.5}
    builder.add_store("hydrogen", "power", 300, **hydrogen, **costs(varied(1.5e6), 2e4, 1, 25))
    builder.add_limit("co2", varied(0.004) * days.total("demand_mw"))
    return builder.build()


def solved(hourly, days, seed):
    """Return the least cost on some typical days, and the time from the hourly data to the results."""
    with timed() as taken:
        results = musexr.simulate(power_model(musexr.typical_days(hourly, days), seed))
    return musexr.total_cost(results), taken[0]


@contextmanager
def timed():
    """Give a list, which afterwards holds the wall and CPU time of the block as text."""
    taken, start, cpu = [], time.perf_counter(), time.process_time()
    yield taken
    taken.append(f"{time.perf_counter() - start:.2f} s ({time.process_time() - cpu:.2f} s of CPU)")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("hourly", nargs="?")
    parser.add_argument("--seed", type=int, default=0, help="any but 0 varies the costs and the cap by up to a quarter")
    parser.add_argument("--year-cost", type=float, help="the whole year's cost if it is known, to save solving for it")
    arguments = parser.parse_args()

    musexr.simulate(large_model(processes=10, regions=1, seasons=1))  # Imports are not timed.
    if not arguments.hourly:
        with timed() as taken:
            large_model()
        print(f"Building: {taken[0]}")
        return
    hourly, whole = pd.read_csv(arguments.hourly), arguments.year_cost
    if whole is None:
        whole, seconds = solved(hourly, 365, arguments.seed)
        print(f"365 days: cost {whole:.10g}, {seconds}")
    for days in (12, 24, 48):
        cost, seconds = solved(hourly, days, arguments.seed)
        print(f"{days} days: {cost / whole - 1:+.1%}, {seconds}")


if __name__ == "__main__":
    main()
