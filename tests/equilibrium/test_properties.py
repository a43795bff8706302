"""What must hold of every equilibrium, tried on systems drawn at random."""

import os
from functools import cache

import numpy as np
import pytest
from pytest import approx

import musexr
from tests.equilibrium.random_systems import DAYS, HOURS, YEARS, random_system

seeds = pytest.mark.parametrize("seed", range(int(os.environ.get("MUSEXR_SEEDS", 3))))


@cache
def solved(seed, **options):
    model = random_system(seed, **options).read()
    return model, musexr.simulate(model)


def yearly_cost(results, *without):
    return results["cost"].drop_sel(cost_type=["inputs", *without]).sum(["asset", "cost_type"]).values


@seeds
def test_agents_with_nothing_of_their_own_cost_the_same_as_a_myopic_plan(seed):
    model, results = solved(seed, agents=False)
    assert musexr.total_cost(results) == approx(musexr.plan(model, foresight=1).attrs["total_cost"], rel=1e-9)


@seeds
@pytest.mark.parametrize("look_ahead_years", [0, 10])
def test_what_is_built_just_earns_its_cost_and_nothing_else_would_pay(seed, look_ahead_years):
    _, results = solved(seed, **({"look_ahead_years": look_ahead_years} if look_ahead_years else {}))
    is_new = results["option_asset"].values < 0
    chosen, cost, earnings, rent = (
        results[f"option_{name}"].values[is_new] for name in ("chosen", "annual_cost", "earnings", "limit_price")
    )
    assert (chosen > 0).sum() > 5
    assert (earnings - rent)[chosen > 0] == approx(cost[chosen > 0], rel=1e-6)
    assert (earnings - rent <= cost * (1 + 1e-6)).all()


@seeds
def test_the_earnings_of_what_is_built_are_its_flows_at_its_agents_prices(seed):
    model, results = solved(seed)
    for asset in np.flatnonzero(results["asset_process"].isin(["boiler", "tank"])):
        own = results.isel(asset=asset)
        year, region, agent, process = (own[name].item() for name in LABELS)
        own = own.sel(year=year, region=region)
        price = own["agent_price"].sel(agent=agent).fillna(own["price"]).fillna(0)
        price.loc["CO2"] = -float(own["policy_price"].sum())
        margin = (own["flow"] * price).sum() - own["cost"].sel(cost_type=["variable", "fixed"]).sum()
        of_process = model.sel(process=process, region=region, vintage=year)
        rate, life = float(model["hurdle_rate"].sel(agent=agent)), float(of_process["lifetime"])
        annuity = float(of_process["capital_cost"]) * rate / (1 - (1 + rate) ** -life)
        assert float(margin / own["capacity"]) == approx(annuity, rel=1e-6)


LABELS = ("commission_year", "asset_region", "asset_agent", "asset_process")


@seeds
def test_a_caps_price_charged_as_a_levy_gives_the_same_cost(seed):
    """In the first year only: at that price the agents are indifferent, so they may leave another stock."""
    _, capped = solved(seed, agents=False)
    price, emitted = (capped[name].sum("constraint").values for name in ("policy_price", "constraint_volume"))
    levied = random_system(seed, agents=False, levy=price).simulate()
    cost = [musexr.summary(each).loc[YEARS[0]] for each in (capped, levied)]
    assert cost[1]["system_cost"] + cost[1]["levies"] == approx(cost[0]["system_cost"] + price[0] * emitted[0])


@seeds
def test_a_stores_level_walked_day_by_day_stays_in_bounds_and_returns_to_its_start(seed):
    model, results = solved(seed)
    calendar = model["calendar"].values if "calendar" in model else np.repeat(list(DAYS), list(DAYS.values()))
    stores = np.flatnonzero(results["charge"].sum(["year", "timeslice"]) > 0)
    assert len(stores)
    for asset in stores:
        own = results.isel(asset=asset)
        year, region, _, process = (own[name].item() for name in LABELS)
        own, store = own.sel(year=year), model.sel(process=process, region=region, vintage=year)
        gain = own["charge"] * store["charge_efficiency"] - own["activity"] / store["discharge_efficiency"]
        gain, kept = gain.to_series().to_dict(), 1 - float(store["standing_loss"])
        size, levels = float(own["capacity"] * store["storage_hours"]) / 8760, [float(own["storage_start_level"][0])]
        for season in calendar:
            for part, hours in HOURS.items():
                levels.append(kept**hours * levels[-1] + gain[f"{season}.{part}"] / DAYS[season])
        assert -1e-6 * size <= min(levels) <= max(levels) <= size * (1 + 1e-6)
        assert levels[-1] == approx(levels[0], abs=1e-6 * size)


@seeds
def test_the_units_of_money_and_quantity_change_nothing(seed):
    _, plain = solved(seed)
    for money, quantity in [[(1e6, 1), (1, 1e-6)], [(1e-6, 1), (1, 1e6)], [(1e6, 1e-6), (1e-6, 1e6)]][seed % 3]:
        _, other = solved(seed, money=money, quantity=quantity)
        for name, unit in {"capacity": quantity, "activity": quantity, "price": money / quantity}.items():
            expected = plain[name].values
            assert other[name].values / unit == approx(expected, abs=1e-6 * np.nanmax(expected), nan_ok=True), name
