"""Results as figures, and as one web page.

Each chart is drawn in Python for every choice of the selectors, as plotly's plain JSON. The page only shows the one
that is chosen, and ``figures`` hands over the same one.
"""

from musexr.report.interface import figures, write_report

__all__ = ["figures", "write_report"]
