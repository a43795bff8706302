"""The report and its figures, each in one call."""

import os
from typing import TYPE_CHECKING, Any

from musexr.analysis.asking import check_choice
from musexr.analysis.saving import check_replaceable, save
from musexr.files import user_path
from musexr.report.contents import charts_for
from musexr.report.page import SIGNATURE, page
from musexr.report.study import Sources, Study
from musexr.report.style import TEMPLATE, literal

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class MissingExtraError(ImportError):
    """plotly is not installed."""


def write_report(results: Sources, path: str | os.PathLike[str]) -> None:
    """Write one web page that works offline. It replaces an earlier report, but no other file.

    ``results`` is a Dataset or its folder: of a run, a plan or an ensemble. To compare several, give a list, or a
    mapping from the names that the page is to use. ``path`` is the file to write.

    >>> results = musexr.dispatch(musexr.read_model("examples/town"))
    >>> musexr.write_report({"today": results}, "town.html")
    """
    plotly = _plotly()
    check_replaceable(user_path(path), SIGNATURE, "a musexr report")
    save(user_path(path), page(Study(results), plotly.offline.get_plotlyjs()))


def figures(
    results: Sources,
    *,
    region: str | None = None,
    commodity: str | None = None,
    year: int | None = None,
    emission: str | None = None,
    process: str | None = None,
) -> "dict[str, Figure]":
    """Return the report's plotly figures by name, for one choice of its selectors. The defaults are the page's.

    ``results`` is as for ``write_report``. ``region``, ``commodity`` and ``year`` choose the market, ``emission`` the
    subject of the charts of emissions, and ``process`` that of an ensemble's chart of capacity. A figure with nothing
    to show for that choice is left out.

    >>> results = musexr.dispatch(musexr.read_model("examples/town"))
    >>> [trace.name for trace in musexr.figures(results, commodity="heat")["capacity"].data]
    ['gas_boiler', 'heat_pump']
    """
    plotly, study = _plotly(), Study(results)
    asked = {"region": region, "commodity": commodity, "year": year, "emission": emission, "process": process}
    chosen = dict(study.first_choice)
    for key, choice in asked.items():
        check_choice(key, choice, study.choices[key])
        chosen |= {} if choice is None else {key: choice}
    found = {}
    for _, chart in charts_for(study):
        wanted = tuple(map(chosen.get, chart.by))
        view = next((view for key, view in chart.views(study) if key == wanted), {})
        if "data" in view:
            title: dict[str, Any] = {
                "text": literal(f"{chart.title}: {', '.join(map(str, wanted))}".removesuffix(": "))
            }
            title |= {"subtitle": {"text": literal(view["note"])}} if view.get("note") else {}
            layout = view["layout"] | {"template": TEMPLATE, "title": title}
            # plotly 6 lacks the setting that keeps a Sankey diagram's links in order.
            found[chart.name] = plotly.graph_objects.Figure(view["data"], layout, skip_invalid=chart.name == "sankey")
    return found


def _plotly() -> Any:
    try:
        import plotly.graph_objects
        import plotly.offline
    except ImportError as error:
        message = 'Reports and figures need plotly. Install it with: pip install "musexr[report]"'
        raise MissingExtraError(message) from error
    return plotly
