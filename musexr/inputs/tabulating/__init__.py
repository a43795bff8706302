"""Turning a model Dataset back into tables."""

from musexr.inputs.tabulating.rows import Tabulator

__all__ = ["Tabulator"]
