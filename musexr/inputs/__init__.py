"""The model Dataset: reading it from files in any dialect, checking it and writing it back.

A model passes through these packages, in order:

- ``files``: a folder or a workbook becomes tables of text, however it was saved. ``tables.py`` does so for DataFrames.
- ``parsing``: the dialect is found, defaults are supplied, and each cell becomes a value.
- ``filling``: each row is expanded over the regions, years and slices that it selects, into the arrays of a ``Draft``.
- ``rules``: the checks across rows and tables. The draft then becomes the Dataset.

``schema`` declares every table, column, setting and variable. ``checking`` applies the same rules to a Dataset that has
been edited, ``tabulating`` turns a Dataset back into tables, and ``muse1`` makes tables from a MUSE 1 model. Each step
records problems and warnings in one ``Findings``, so that the user sees them all at once.
"""

from musexr.inputs.checking import check_model, model_hash
from musexr.inputs.graph import base_graph
from musexr.inputs.reading import read_model, read_supply_chains
from musexr.inputs.schema.settings import Settings, settings_of
from musexr.inputs.tables import to_tables
from musexr.inputs.writing import write_model

__all__ = [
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
