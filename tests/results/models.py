"""Small models whose results can be worked out on paper."""

from tests.building import Sketch


def heating(method="2.1", demand=(10, 20, 20), **boiler):
    """An old boiler of 16 serves a winter demand of 8 in half a year. It closes in 2035, and demand doubles in 2030."""
    sketch = Sketch(method, years=(2020, 2030, 2040)[: len(demand)], slices={"winter.day": 0.5, "summer.day": 0.5})
    sketch.commodity("gas").commodity("co2", "oth").service("heat", list(demand), shares=[0.8, 0.2])
    sketch.process("well", {"gas": 1}, variable=3)
    sketch.process("boiler", {"heat": 1, "gas": -2, "co2": 0.5}, capital=100, fixed=1, variable=1, **boiler)
    return sketch.levy("co2", 4).asset("well", 200).asset("boiler", 16, max_decommission_year=2035)
