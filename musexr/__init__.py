"""musexr: agent-based simulation and least-cost planning of energy systems.

The public interface is the names in ``__all__``. Everything in the subpackages may change between releases.
"""

from importlib import import_module
from typing import Any

from musexr._version import __version__
from musexr.errors import InfeasibleError, ModelError

# Imported on first use, so that the command line starts without xarray or linopy.
_HOMES = {
    "read_model": "musexr.inputs",
    "write_model": "musexr.inputs",
    "to_tables": "musexr.inputs",
    "ModelBuilder": "musexr.authoring",
    "typical_days": "musexr.authoring",
    "simulate": "musexr.simulation",
    "dispatch": "musexr.simulation",
    "plan": "musexr.planning.plan",
    "build": "musexr.planning.plan",
    "read_message": "musexr.message.dataset",
    "write_results": "musexr.results",
    "open_results": "musexr.results",
    "run_ensemble": "musexr.ensemble",
    "Scenario": "musexr.ensemble",
    "sensitivity": "musexr.ensemble",
    "summary": "musexr.analysis",
    "total_cost": "musexr.analysis",
    "totals": "musexr.analysis",
    "explain": "musexr.analysis",
    "to_iamc": "musexr.analysis",
    "figures": "musexr.report",
    "write_report": "musexr.report",
}

__all__ = ["InfeasibleError", "ModelError", "__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'musexr' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
