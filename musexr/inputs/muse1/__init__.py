"""Importing models in the format of MUSE 1.

``importing`` has the steps. The files are read into technologies, agents, stock and demand at the milestone years;
those are written as musexr's own tables, which are then read and checked as any model's are.
"""

from pathlib import Path
from typing import Any

import xarray as xr

from musexr.inputs.muse1.finding import find_settings

__all__ = ["find_settings", "read_muse1"]


def read_muse1(settings: Path, method: str | None = None, **options: Any) -> xr.Dataset:
    """Call ``importing.import_model``, which is loaded only now so that other kinds of model are spared it."""
    from musexr.inputs.muse1.importing import import_model

    return import_model(settings, method, **options)
