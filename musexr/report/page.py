"""The report as one HTML file that needs nothing else."""

import base64
import gzip
import json
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from musexr._version import __version__
from musexr.report.contents import Chart, charts_for
from musexr.report.study import Study
from musexr.report.style import TEMPLATE

#: How every report starts
SIGNATURE = "<!DOCTYPE html>\n<!-- A musexr report -->\n"


def page(study: Study, plotly_js: str) -> str:
    """Return the page. The user's text reaches it only as JSON, which the script shows as text."""
    title = " and ".join(study.sources) if len(study.sources) < 3 else ", ".join(study.sources)
    cards = (_card(study, section, chart) for section, chart in charts_for(study))
    content = {
        "title": title,
        "sources": [
            [name, study.source_colours[name], run.origin, run.years, run.results.attrs.get("missing_years")]
            for name, run in study.sources.items()
        ],
        "choices": study.choices,
        "chosen": {key: study.choices[key].index(choice) for key, choice in study.first_choice.items()},
        "template": TEMPLATE,
        "cards": [card for card in cards if card["packs"]],
    }
    web = files(__package__) / "web"
    html, style, script = ((web / f"page.{kind}").read_text(encoding="utf-8") for kind in ("html", "css", "js"))
    return SIGNATURE + Template(html).substitute(
        title=escape(title),
        version=__version__,
        style=style,
        content=_json(content).replace("<", "\\u003c"),
        plotly=plotly_js,
        script=script,
    )


def _card(study: Study, section: str, chart: Chart) -> dict[str, Any]:
    """Compress a chart's views in packs, one for each first choice, so that the page unpacks only what it shows."""
    places = [{choice: place for place, choice in enumerate(study.choices[key])} for key in chart.by]
    packs: dict[str, list[str]] = {}
    wide = chart.wide
    for key, view in chart.views(study):
        chosen = [str(among[choice]) for among, choice in zip(places, key, strict=True)]
        packs.setdefault("".join(chosen[:1]), []).append(f'"{",".join(chosen)}":{_json(view)}')
        wide |= view.get("wide", False)
    return {
        "section": section,
        **{key: getattr(chart, key) for key in ("name", "title", "by", "caption", "absent")},
        "wide": wide,
        "packs": {first: _packed(f"{{{','.join(views)}}}") for first, views in packs.items()},
    }


def _json(content: object) -> str:
    return json.dumps(content, separators=(",", ":"), allow_nan=False)


def _packed(text: str) -> str:
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()
