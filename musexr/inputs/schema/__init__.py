"""What a model may hold: its tables, its settings and the variables of its Dataset."""

from musexr.inputs.schema.tables import HOMES, NAMES_IN_2_2, SETTINGS, TABLES, Column, Table

__all__ = ["HOMES", "NAMES_IN_2_2", "SETTINGS", "TABLES", "Column", "Table"]
