"""The model Dataset: reading it from files in any dialect, checking it and writing it back."""

from musexr.inputs.checking import check_model, model_hash
from musexr.inputs.graph import base_graph
from musexr.inputs.reading import read_model, read_supply_chains
from musexr.inputs.schema.settings import SETTING_NAMES, Settings, settings_of
from musexr.inputs.tables import to_tables
from musexr.inputs.writing import write_model

__all__ = [
    "SETTING_NAMES",
    "Settings",
    "base_graph",
    "check_model",
    "model_hash",
    "read_model",
    "read_supply_chains",
    "settings_of",
    "to_tables",
    "write_model",
]
