"""Turning a model Dataset back into tables."""

from musexr.inputs.tabulating.cells import model_settings, model_tables

__all__ = ["model_settings", "model_tables"]
