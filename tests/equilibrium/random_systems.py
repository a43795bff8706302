"""Small power and heat systems drawn at random, with stores, trade, policies and agents who differ."""

import random

from tests.building import Sketch

YEARS = (2020, 2030, 2035)
DAYS = {"dull": 120, "bright": 200, "calm": 45}
HOURS = {"night": 10, "day": 8, "evening": 6}
SLICES = {f"{season}.{part}": days * hours / 8760 for season, days in DAYS.items() for part, hours in HOURS.items()}


def random_system(seed, *, agents=True, money=1.0, quantity=1.0, levy=None, **settings):
    """Draw a model. ``money`` and ``quantity`` change its units. A ``levy`` by year replaces its cap on CO2."""
    draw, price = random.Random(seed), money / quantity
    regions = ("N", "S")[: draw.choice([1, 2])]
    settings = {"invest_in_first_year": True, "mothball_years": draw.choice([0, 0, 10]), **settings}
    sketch = Sketch("equilibrium", YEARS, regions, SLICES, **settings)
    if draw.random() < 0.5:
        for season in draw.sample([season for season, days in DAYS.items() for _ in range(days // 5)], 73):
            for _ in range(5):
                sketch.row("calendar", season=season)
    for name in ("heat", "light"):
        weights = [draw.uniform(0.5, 2) * fraction for fraction in SLICES.values()]
        demand = {region: [quantity * draw.uniform(50, 100) for _ in YEARS] for region in regions}
        sketch.service(name, demand, [weight / sum(weights) for weight in weights])
    sketch.commodity("power").commodity("gas", level=draw.choice(["season", "annual"])).commodity("CO2", "oth")
    sketch.pool("imports", "gas", price * draw.uniform(1, 3))

    def process(name, flows, capital, variable=0.1, **columns):
        costs = {"capital": capital, "fixed": capital / 50, "variable": variable}
        costs = {key: price * cost * draw.uniform(0.7, 1.3) for key, cost in costs.items()}
        sketch.process(name, flows, **costs, lifetime=draw.choice([12, 25]), rate=0.05, **columns)

    def store(name, commodity, capital, hours):
        process(name, {commodity: 1}, capital)
        losses = {"charge_efficiency": draw.uniform(0.6, 1), "discharge_efficiency": draw.uniform(0.6, 1)}
        sketch.of_process("process_storage", name, storage_hours=hours, standing_loss=draw.choice([0, 2e-4]), **losses)

    process("lamp", {"light": 1, "power": -1}, 1)
    process("boiler", {"heat": 1, "gas": -1.1, "CO2": 0.2}, 5)
    process("pump", {"heat": 1, "power": -0.3}, 25)
    process("turbine", {"power": 1, "gas": -2, "CO2": 0.4}, 10)
    process("nuclear", {"power": 1}, 150)
    for name, capital in (("wind", 15), ("solar", 6)):
        process(name, {"power": 1}, capital)
        runs = {when: name == "wind" or when.endswith(".day") for when in SLICES}
        sketch.availability(name, {when: f"..{draw.uniform(0.05, 0.8) * on}" for when, on in runs.items()})
    sketch.investment_limit("wind", addition_limit=quantity * draw.choice([5, 1000]))
    store("battery", "power", 4, 6)
    store("cavern", "power", 12, 1500)
    store("tank", "heat", 1, 8)
    if len(regions) > 1:
        process("link", {"power": -1}, 2, regions="N", primary_output="")
        sketch.flow("link", "power", coeff=0.95, flow_region="S")

    scope = {"commodity_id": "power", "regions": "all", "years": "all"}
    if draw.random() < 0.5:
        sketch.row("reserve_margins", **scope, margin=0.1)
    if draw.random() < 0.5:
        sketch.row("commodity_shares", **scope, processes="wind;solar", limits="0.05..0.9")
    for step, year in enumerate(YEARS):
        if levy is None:
            sketch.volume_limit("CO2", f"..{quantity * len(regions) * (30, 10, 3)[step]}", years=year)
        else:
            sketch.levy("CO2", levy[step], years=year)
    sketch.asset("turbine", quantity * 60, 2015)
    if agents:
        sketch.agent("owners", {"heat": 0.6}, hurdle_rate=0.03).agent("tenants", {"heat": 0.4}, hurdle_rate=0.15)
        sketch.row("agent_preferences", agent_id="tenants", process_id="pump", years="all", intangible_cost=5 * price)
    return sketch
