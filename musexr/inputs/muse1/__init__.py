"""Importing models in the format of MUSE 1.

``importing`` has the steps. The files are read into technologies, agents, stock and demand at the milestone years;
those are written as musexr's own tables, which are then read and checked as any model's are.
"""

from musexr.inputs.muse1.importing import read_muse1
from musexr.inputs.muse1.settings import find_settings

__all__ = ["find_settings", "read_muse1"]
