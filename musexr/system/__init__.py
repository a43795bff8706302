"""A checked model as plain arrays, and the one definition of each cost.

A *technology* is a process in a region with the data of one vintage. A *market* is a commodity in a region,
numbered ``region * commodities + commodity``. Arrays by time slice have the slice as their last axis.
"""

from musexr.system.system import System

__all__ = ["System"]
