"""``simulate`` and ``dispatch``, which hand a model to the method that it names."""

from musexr.simulation.interface import dispatch, simulate, simulate_years

__all__ = ["dispatch", "simulate", "simulate_years"]
