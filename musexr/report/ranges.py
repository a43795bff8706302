"""Lines through the years: one for each run and each named scenario, and bands for the samples of an ensemble."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from musexr.outcome import Floats
from musexr.report.drawing import DASHES, band, line, with_axes, year_axis
from musexr.report.series import Series, View
from musexr.report.study import Study
from musexr.report.style import colours, faint, literal

# More named scenarios than this share one colour and one entry in the legend.
_MOST_NAMED = 12


def trends(
    study: Study, series: Series, measure: str, *, absent: float = 0.0, suffixes: Mapping[str, str] | None = None
) -> View:
    """Draw series labelled (source, scenario). ``absent`` stands for a missing value, and ``suffixes`` follow names."""
    traces: list[dict[str, Any]] = []
    nothing = np.full(len(study.years), np.nan)
    for place, (source, run) in enumerate(study.sources.items()):
        scenarios = study.ensembles[source].solved if source in study.ensembles else [run.name]
        values = np.array([series.get((source, each), nothing) for each in scenarios]).reshape(-1, len(nothing))
        values = np.nan_to_num(values[:, np.isin(study.years, run.years)], nan=absent)  # (scenario, year)
        if np.isnan(values).all():
            continue
        if source in study.ensembles:
            traces = [*_of_ensemble(study, source, values), *traces]
        else:
            style = {"color": study.source_colours[source], "dash": DASHES[place % len(DASHES)]}
            traces.append(line(source + (suffixes or {}).get(source, ""), run.years, values[0], style))
    return with_axes(traces, year_axis(study.years), measure, legend=len(study.sources) > 1 or bool(study.ensembles))


def _of_ensemble(study: Study, source: str, values: Floats) -> Iterator[dict[str, Any]]:
    """Only the draws of one sample are pooled: a planner or a policy is a choice, and not a chance."""
    ensemble, prefix = study.ensembles[source], f"{source}: " if len(study.sources) > 1 else ""
    years, values = ensemble.years, np.where(ensemble.has_year, values, np.nan)
    own = dict(zip(ensemble.solved, values, strict=True))
    samples: dict[str, list[str]] = {}
    for scenario in ensemble.solved:
        samples.setdefault(ensemble.samples[scenario], []).append(scenario)
    named = samples.pop("", [])
    many = [each for each in named if ensemble.grids[each]] if len(named) > _MOST_NAMED else []
    many = named if len(named) - len(many) > _MOST_NAMED else many
    few = [each for each in named if each not in many]
    groups = {each: ensemble.grids[each] or "named scenarios" for each in many}
    shades = colours(
        [*(study.sources if prefix else ()), *(prefix + each for each in (*samples, *groups.values(), *few))]
    )

    for sample, members in samples.items():
        drawn, name = np.array([own[each] for each in members]), prefix + sample
        for part, tail, opacity in (("full range", 0, 0.14), ("middle half", 25, 0.3)):
            edges = (_percentile(drawn, tail), _percentile(drawn, 100 - tail))
            yield band(f"{name}: {part}", years, *edges, faint(shades[name], opacity))
        median = line(f"{name}: median", years, _percentile(drawn, 50), {"color": shades[name], "dash": "dot"})
        yield median | {"mode": "lines" if len(years) > 1 else "markers"}
    for scenario, group in groups.items():
        is_first = scenario == next(each for each in groups if groups[each] == group)
        trace = line(prefix + group, years, own[scenario], {"color": faint(shades[prefix + group], 0.55), "width": 1})
        hover = {"hovertext": literal(scenario), "marker": {"size": 3}}
        yield trace | hover | {"legendgroup": trace["name"], "showlegend": is_first}
    for scenario in few:
        yield line(prefix + scenario, years, own[scenario], {"color": shades[prefix + scenario]})


def _percentile(values: Floats, percent: float) -> Floats:
    """Take a percentile over the scenarios that have a value."""
    if not np.isnan(values).any():
        return np.percentile(values, percent, axis=0)
    known = (year[~np.isnan(year)] for year in values.T)
    return np.array([np.percentile(year, percent) if len(year) else np.nan for year in known])
