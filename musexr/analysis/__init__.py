"""Reading results: totals, explanations and the IAMC table. Nothing here draws."""

from musexr.analysis.explanation import explain
from musexr.analysis.iamc import to_iamc
from musexr.analysis.summing import totals

__all__ = ["explain", "to_iamc", "totals"]
