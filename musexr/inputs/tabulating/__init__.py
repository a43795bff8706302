"""Turning a model Dataset back into tables."""

from musexr.inputs.tabulating.cells import model_settings, model_tables
from musexr.inputs.tabulating.rows import Tabulator

__all__ = ["Tabulator", "model_settings", "model_tables"]
