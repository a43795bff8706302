"""The simulation: investment, dispatch and prices, one milestone year after another."""

from musexr.muse2.years import simulate_years
from musexr.simulation.interface import dispatch, simulate

__all__ = ["dispatch", "simulate", "simulate_years"]
