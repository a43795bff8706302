"""Making and changing models in Python: ``ModelBuilder``, and ``typical_days`` for hourly data.

A builder's calls become entries (``description``, ``describing``), whose values may vary (``values``). ``build`` fills
in what was left unsaid (``inference``), expands the entries into the input tables (``entries``), and reads those as it
would read files (``building``).
"""

from musexr.authoring.builder import ModelBuilder
from musexr.authoring.clustering import TypicalDays, typical_days

__all__ = ["ModelBuilder", "TypicalDays", "typical_days"]
