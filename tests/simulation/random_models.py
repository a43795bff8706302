"""Small models drawn at random, full of the shapes on which investment gets stuck, and checks of their results."""

import random

import numpy as np

from tests.building import Sketch

SLICES = {"winter.day": 0.125, "winter.night": 0.25, "summer.day": 0.375, "summer.night": 0.25}
INPUTS = {"heat": ["power", "gas", "hydrogen"], "light": ["power"], "power": ["gas"], "hydrogen": ["power", "gas"]}


def random_model(seed, method, years=(2020, 2030), *, always_solvable=True):
    """Draw a model. Each market has a dear ``backstop`` that serves the first year, and may be built again.

    Unless ``always_solvable``, the backstops are limited as the other processes are.
    """
    draw = random.Random(seed)
    scale = draw.choice([1, 1, 1e-6, 1e4, 1e9])
    free = draw.random() < 0.05
    sketch = Sketch(method, years, slices=SLICES, mothball_years=draw.choice([0, 0, 15]))
    inputs = INPUTS | {"gas": []} | ({"power": ["gas", "hydrogen"]} if draw.random() < 0.4 else {})
    for name in ("heat", "light"):
        weights = [draw.choice([0.01, 1, 1, 2, 5]) * draw.uniform(0.8, 1.2) for _ in SLICES]
        demand = [scale * draw.uniform(20, 100) * (draw.random() > 0.1) for _ in years]
        level = draw.choice(["daynight", "daynight", "season", "annual"])
        shares = [weight / sum(weights) for weight in weights] if level == "daynight" else None
        sketch.service(name, demand, shares, level=level)
    for name in ("power", "hydrogen", "gas"):
        sketch.commodity(name, level=draw.choice(["daynight", "season", "annual"]))
    sketch.commodity("co2", "oth", "annual").levy("co2", 0 if free else draw.uniform(0, 3))

    for market, fuels in inputs.items():
        portions = draw.choice([[1], [1], [0.25, 0.75]])
        for place, portion in enumerate(portions):
            sketch.agent(f"{market}_{place}", {market: portion}, [draw.choice(["lcox", "npv"])])
        backstop = {market: 1} | ({fuels[0]: -1} if fuels and market != "hydrogen" else {})
        costs = {} if free else {"capital": 900, "fixed": 9, "variable": draw.uniform(15, 25)}
        sketch.process(f"{market}_backstop", backstop, **costs, lifetime=draw.choice([5, 15]))
        enough = 2000 * scale * {"power": 10, "gas": 100}.get(market, 1)
        sketch.asset(f"{market}_backstop", enough, agent=f"{market}_0")
        if not always_solvable and draw.random() < 0.5:
            sketch.investment_limit(f"{market}_backstop", addition_limit=scale * draw.choice([0, 5, 20]))
        for place in range(draw.randint(1, 3)):
            _add_process(sketch, draw, f"{market}_maker{place}", market, fuels, scale, free)
            if draw.random() < 0.4:
                owner = f"{market}_{draw.randrange(len(portions))}"
                sketch.asset(f"{market}_maker{place}", scale * draw.uniform(5, 80), 2015, agent=owner)
    return sketch


def _add_process(sketch, draw, name, market, fuels, scale, free):
    flows = {market: draw.choice([1, 1, 0.8])}
    if fuels and draw.random() < 0.8:
        flows[draw.choice(fuels)] = -draw.uniform(1.1, 2.5)
    if "gas" in flows and market != "gas":
        flows["co2"] = draw.uniform(0.1, 1)
    if market == "power" and draw.random() < 0.2:
        flows["heat"] = 0.5
    # A subsidised process takes no input, so that wasting its output never strains another market.
    variable = draw.uniform(-2 if len(flows) == 1 else 0.1, 6)
    costs = {} if free else {"capital": draw.uniform(10, 300), "fixed": draw.uniform(0.1, 3), "variable": variable}
    units = {"unit_size": scale * draw.choice([0.2, 7, 60])} if draw.random() < 0.3 else {}
    sketch.process(name, flows, **costs, lifetime=draw.choice([12, 30]), rate=0.05, **units)
    shape = draw.random()
    if shape < 0.2:
        sketch.availability(name, {when: f"..{draw.choice([0, 3e-4, 0.3, 0.9])}" for when in SLICES})
    elif shape < 0.35:
        sketch.availability(name, {"annual": f"{draw.choice([0, 0.1])}..{draw.uniform(0.13, 0.68)}"})
    elif shape < 0.45:
        sketch.availability(name, {when: f"{draw.uniform(0.1, 0.8)}..0.9" for when in SLICES})
    elif shape < 0.55:
        levels = {when: draw.uniform(0.1, 0.9) for when in SLICES}
        sketch.availability(name, {when: f"{level - 1e-9}..{level + 1e-9}" for when, level in levels.items()})
    limit = draw.random()
    if limit < 0.4:
        sketch.investment_limit(name, addition_limit=scale * draw.choice([0, 0.5, 3, 12]))
    elif limit < 0.5:
        sketch.investment_limit(name, total_capacity_limit=scale * draw.choice([10, 50, 100]))


def worst_shortage(model, results):
    """Return the largest part of a market's volume that is missing from one of its balance groups."""
    demand = (model.demand * model.demand_share).fillna(0)
    surplus = results.production - results.consumption - demand
    volume = (results.consumption + demand).sum("timeslice")
    worst = 0.0
    for commodity in model.commodity.values[model.commodity_type.values != "oth"]:
        own = surplus.sel(commodity=commodity)
        match model.time_slice_level.sel(commodity=commodity).item():
            case "season":
                own = own.groupby(model.season).sum()
            case "annual":
                own = own.sum("timeslice")
        size = volume.sel(commodity=commodity) + 1e-6 * volume.max()
        worst = max(worst, float((-own / size.where(size > 0, np.inf)).max()))
    return worst
