import numpy as np
import pandas as pd
import pytest

from musexr import ModelBuilder

SLICES = {"winter.day": 0.2, "winter.night": 0.3, "summer.day": 0.3, "summer.night": 0.2}


@pytest.fixture
def builder():
    """Two regions, in which one plant turns bought gas into power."""
    builder = ModelBuilder([2020, 2030, 2040], regions=["north", "south"], timeslices=SLICES)
    builder.add_commodity("power", units="MWh", demand=100)
    builder.add_process("ccgt", {"power": 1, "co2": 0.3}, {"gas": 2}, capital_cost=10, lifetime=20)
    builder.add_pool("gas", 30)
    return builder


def invented_hours(hours=8760):
    hour, random = np.arange(hours), np.random.default_rng(0)
    weather = np.repeat(random.uniform(size=(hours // 24, 2)), 24, axis=0)
    load = 100 + 20 * np.cos(hour / 1394) + 10 * np.sin(hour * np.pi / 12) + 15 * weather[:, 0]
    return pd.DataFrame({"load": load, "wind": (1.4 * weather[:, 1] ** 2).clip(max=1)})


@pytest.fixture
def hourly():
    return invented_hours()
