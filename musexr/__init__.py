"""musexr: agent-based simulation and least-cost planning of energy systems.

The public interface is the names in ``__all__``. Everything in the subpackages may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from musexr._version import __version__
from musexr.errors import InfeasibleError, ModelError

if TYPE_CHECKING:  # For editors and type checkers, which do not run __getattr__
    from musexr.analysis import explain as explain
    from musexr.analysis import summary as summary
    from musexr.analysis import to_iamc as to_iamc
    from musexr.analysis import total_cost as total_cost
    from musexr.analysis import totals as totals
    from musexr.authoring import ModelBuilder as ModelBuilder
    from musexr.authoring import typical_days as typical_days
    from musexr.ensemble import Scenario as Scenario
    from musexr.ensemble import run_ensemble as run_ensemble
    from musexr.ensemble import sensitivity as sensitivity
    from musexr.inputs import read_model as read_model
    from musexr.inputs import to_tables as to_tables
    from musexr.inputs import write_model as write_model
    from musexr.message.dataset import read_message as read_message
    from musexr.planning.plan import build as build
    from musexr.planning.plan import plan as plan
    from musexr.report import figures as figures
    from musexr.report import write_report as write_report
    from musexr.results import open_results as open_results
    from musexr.results import write_results as write_results
    from musexr.simulation import dispatch as dispatch
    from musexr.simulation import simulate as simulate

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
