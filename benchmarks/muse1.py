"""Time an imported MUSE 1 model, or compare each method's capacities with the results that MUSE 1 stored.

muse1.py time MODELS [--name uk_residential] [--repeats N]
muse1.py compare MODELS

MODELS holds a folder for each model, with the files in model/ and MUSE 1's MCACapacity.csv in expected/. A
demand.csv in expected/ stands in for a plugin's demand.
"""

import argparse
import logging
import statistics
import sys
import tempfile
from pathlib import Path

import pandas as pd
from measuring import measure

import musexr

METHODS = ("2.1", "2.2", "equilibrium", "plan")
KEYS = ["technology", "region", "year"]


def demand_table(folder):
    table = folder / "expected" / "demand.csv"
    return table if table.exists() else None


def time_commands(folder, repeats):
    """Time whole commands, from the start of Python to the last file written."""
    demand = ["--demand", str(demand_table(folder))] if demand_table(folder) else []
    for method in METHODS:
        command = ["plan"] if method == "plan" else ["run", "--method", method]
        with tempfile.TemporaryDirectory() as out:
            whole = [sys.executable, "-m", "musexr", *command, str(folder / "model"), *demand, "-o", out, "--overwrite"]
            runs = [measure(whole) for _ in range(repeats)]
        median = statistics.median_low(run.seconds for run in runs)
        print(f"{folder.name}, {method}: {next(run for run in runs if run.seconds == median)}", flush=True)


def by_technology(table):
    """Add up the capacity of each technology, region and year after the first."""
    table = table.assign(region=table["region"].str.casefold())
    return table[table["year"] > table["year"].min()].groupby(KEYS)["capacity"].sum()


def distance(ours, theirs):
    """Return the part of the capacity that differs: the sum of |a - b| over the sum of a + b. 0 is a match."""
    both = pd.concat([ours, theirs], axis=1).fillna(0)
    years = set(ours.index.get_level_values("year")) & set(theirs.index.get_level_values("year"))
    a, b = both[both.index.get_level_values("year").isin(years)].to_numpy().T
    return abs(a - b).sum() / (a + b).sum()


def capacities(folder, method):
    model = musexr.read_model(folder / "model", None if method == "plan" else method, demand=demand_table(folder))
    results = musexr.plan(model) if method == "plan" else musexr.simulate(model)
    table = results["capacity"].to_dataframe().reset_index()
    return by_technology(table.rename(columns={"asset_process": "technology", "asset_region": "region"}))


def compare(folders):
    rows = {}
    for folder in folders:
        stored = by_technology(pd.read_csv(folder / "expected" / "MCACapacity.csv"))
        rows[folder.name] = {method: distance(capacities(folder, method), stored) for method in METHODS}
        for rerun in sorted(folder.glob("expected/*/MCACapacity.csv")):
            print(f"{folder.name}, {rerun.parent.name}: {distance(by_technology(pd.read_csv(rerun)), stored):.0%}")
    table = pd.DataFrame(rows).T
    table.loc["mean"] = table.mean()
    print(table.to_string(float_format="{:.1%}".format))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("action", choices=("time", "compare"))
    parser.add_argument("models", type=Path, metavar="MODELS")
    parser.add_argument("--name", default="uk_residential", help="the model to time")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    logging.getLogger("musexr").setLevel(logging.ERROR)
    if args.action == "time":
        time_commands(args.models / args.name, args.repeats)
    else:
        compare(sorted(path.parents[1] for path in args.models.glob("*/expected/MCACapacity.csv")))


if __name__ == "__main__":
    main()
