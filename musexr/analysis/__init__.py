"""Reading results: costs, totals, explanations and the IAMC table. Nothing here draws."""

from musexr.analysis.costing import summary, total_cost
from musexr.analysis.explanation import explain
from musexr.analysis.iamc import to_iamc
from musexr.analysis.summing import totals

__all__ = ["explain", "summary", "to_iamc", "total_cost", "totals"]
