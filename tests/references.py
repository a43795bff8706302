"""Reading MUSE2's output files, its own or ours, into totals that can be compared."""

import tomllib

import pandas as pd

KEYS = ["milestone_year", "region_id", "process_id"]


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv")


def capacities(folder, years):
    """By year, region, process and agent, from the layout of either release."""
    assets = table(folder, "assets")
    if (folder / "asset_capacities.csv").exists():
        rows = table(folder, "asset_capacities").merge(assets, on="asset_id")
    else:
        rows = assets.merge(pd.DataFrame({"milestone_year": years}), how="cross")
        rows = rows[(rows.commission_year <= rows.milestone_year) & ~(rows.milestone_year >= rows.decommission_year)]
    return rows.groupby([*KEYS, "agent_id"])["capacity"].sum()


def annual_flows(folder):
    rows = table(folder, "commodity_flows").merge(table(folder, "assets"), on="asset_id")
    return rows.groupby([*KEYS, "commodity_id"])["flow"].sum()


def prices(folder):
    return (
        table(folder, "commodity_prices").set_index(["milestone_year", "region_id", "commodity_id", "time_slice"]).price
    )


def errors(ours, theirs):
    """|difference| / max(1, |reference|). A value on one side only is compared with 0."""
    ours, theirs = ours.align(theirs, fill_value=0)
    return (ours - theirs).abs() / theirs.abs().clip(lower=1)


def compare(ours, case):
    """Return the errors of capacity, flow and price against a reference case."""
    years = tomllib.loads((case / "model/model.toml").read_text())["milestone_years"]
    readers = {"capacity": lambda folder: capacities(folder, years), "flow": annual_flows, "price": prices}
    return {name: errors(read(ours), read(case / "expected")) for name, read in readers.items()}


def without(series, level, names):
    return series[~series.index.get_level_values(level).isin(names)]
