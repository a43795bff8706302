"""The simulation: investment, dispatch and prices, one milestone year after another."""

from musexr.simulation.interface import dispatch, simulate
from musexr.simulation.years import simulate_years

__all__ = ["dispatch", "simulate", "simulate_years"]
