"""MESSAGEix scenarios: building and editing them as in message_ix, and their linear programme.

``Scenario`` and ``make_df`` are public. The modules may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from musexr.message.editing.frames import make_df
    from musexr.message.editing.scenario import Scenario

__all__ = ["Scenario", "make_df"]

# Imported on first use, so that the command line starts without pandas, polars or xarray.
_HOMES = {"Scenario": "musexr.message.editing.scenario", "make_df": "musexr.message.editing.frames"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'musexr.message' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
