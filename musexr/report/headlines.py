"""The figures at the top of the page: the discounted cost of each set of results, and a year's cost and emissions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from musexr.analysis.costing import discounted, missing_costs
from musexr.analysis.text import ROUND_OFF, figure
from musexr.analysis.tidy.tables import TRANSFERS
from musexr.discounting import DEFAULT_DISCOUNT_RATE
from musexr.report.series import Series, Views, spread
from musexr.report.study import Study

MOST_EMISSIONS = 3
_PARTS = {"system_cost": "System cost", "levies": "Levies", "lost_load_cost": "Lost load", "penalty_cost": "Penalties"}


def common_rate(study: Study) -> float | None:
    """Costs compare only at one discount rate: that of the plans if they agree. ``None`` is MESSAGEix's own."""
    if all(run.periods_end_at_year for run in study.sources.values()):
        return None
    rates = {rate for run in study.sources.values() for rate in run.plan_rates.values()}
    return rates.pop() if len(rates) == 1 else DEFAULT_DISCOUNT_RATE


def _discounting(rate: float | None) -> str:
    return "at the scenario's own interest rate" if rate is None else f"at {100 * rate:g}% a year"


def _costs(study: Study) -> Iterator[tuple[str, bool, Any, dict[str, float]]]:
    """Give each run and named scenario, whether it is a plan, what its cost covers, and the cost's parts."""
    for source, run in study.sources.items():
        costs = discounted(run, common_rate(study)).to_dict("index")
        if source not in study.ensembles:
            is_plan = run.results.attrs.get("mode", "plan") == "plan"
            yield source, is_plan, (run.years, run.currency, run.periods_end_at_year), costs[run.name]
            continue
        ensemble = study.ensembles[source]
        for scenario, has_year in zip(ensemble.solved, ensemble.has_year, strict=True):
            if not ensemble.samples[scenario]:
                name = f"{source}: {scenario}" if len(study.sources) > 1 else scenario
                span = (np.array(run.years)[has_year].tolist(), run.currency, run.periods_end_at_year)
                yield name, ensemble.modes[scenario] == "plan", span, costs[scenario]


def cost_gap(study: Study) -> Views:
    """Set each discounted cost against that of the first plan, or else of the first results."""
    costs = list(_costs(study))
    if len(costs) < 2:
        return
    base, _, base_span, base_parts = next((each for each in costs if each[1]), costs[0])
    base_total = sum(base_parts.values())
    kinds = [kind for kind in _PARTS if any(parts.get(kind) for *_, parts in costs)]
    kinds = kinds if len(kinds) > 1 else []
    rows, gaps = [], []
    for name, _, span, parts in costs:
        total = sum(parts.values())
        gap = total - base_total if abs(total - base_total) > 1e-7 * abs(base_total) else 0.0
        cells = ["", ""] if name == base else ["not comparable", ""]
        if name != base and span == base_span:
            cells = [_signed(gap), f"{_signed(100 * gap / base_total)}%" if base_total > 0 else ""]
            gaps.append((name, gap))
        rows.append([name, figure(total), *cells, *(figure(parts.get(kind, 0.0)) for kind in kinds)])
    header = ["Results", "Total", f"Gap to {base}", "In percent", *map(_PARTS.get, kinds)]
    notes = [f"In {study.currency}, over all regions and years, discounted {_discounting(common_rate(study))}."]
    if "levies" in kinds:
        notes.append("The total is what a planner minimises, so it counts levies. They are transfers: where policies "
                     "differ, compare the system cost.")  # fmt: skip
    if len(gaps) < len(costs) - 1:
        notes.append("Costs are not comparable where the years or the currency differ.")
    notes += filter(None, map(missing_costs, study.sources.values()))
    lead = " ".join(_gap_in_words(*gap, base, base_total, study.currency) for gap in gaps) if len(gaps) < 3 else ""
    numeric = [False, *[True] * (len(header) - 1)]
    yield (), {"lead": lead, "note": " ".join(notes), "header": header, "numeric": numeric, "rows": rows}


def _signed(number: float) -> str:
    return f"{'+' if number > 0 else '−' if number < 0 else ''}{figure(abs(number))}"


def _gap_in_words(name: str, gap: float, base: str, total: float, currency: str) -> str:
    if not gap:
        return f"The cost of “{name}” is the same as that of “{base}”."
    size = f"{figure(100 * abs(gap) / total)}%" if total > 0 else f"{figure(abs(gap))} {currency}"
    return f"The cost of “{name}” is {size} {'above' if gap > 0 else 'below'} that of “{base}”."


def headlines(study: Study) -> Views:
    """Give each run's cost and emissions in a year, and how far they have come since its first.

    Every run has the same tiles, so that they line up.
    """
    markets, costs = study.table("markets"), study.table("costs").with_columns(value="cost")
    is_transfer, money = pl.col("cost_type").is_in(TRANSFERS), f"{study.currency} a year"
    measures = {("System cost", money): costs.filter(~is_transfer)}
    if len(levies := costs.filter(is_transfer, pl.col("cost") != 0)):
        measures["Levies, on top of that", money] = levies
    for emission in study.emissions[:MOST_EMISSIONS]:
        net = markets.filter(commodity=emission).with_columns(value=pl.col("production") - pl.col("consumption"))
        measures[f"Net {emission}", f"{study.units[emission]} a year"] = net
    totals = {label: spread(table, ("region",), ("source",), "year", study.years) for label, table in measures.items()}
    where = ("source", "region", "year")
    topped_up = set(study.table("stock").filter(pl.col("top_up") > 0).select(where).rows())
    short_of = set(study.table("demand").filter(pl.col("unmet_demand") > ROUND_OFF).select(where).rows())
    whole_run = {name: _of_whole_run(study, name) for name in study.runs}
    for region in study.choices["region"]:
        for year in study.years:
            groups = []
            for name, run in study.runs.items():
                if year in run.years:
                    tiles = [
                        [*label, *_total(study, each.get((region,), {}), name, year)] for label, each in totals.items()
                    ]
                    met = "Not all met" if (name, region, year) in short_of else "All met"
                    note = "with a top-up: see the notes" if (name, region, year) in topped_up else ""
                    groups.append(
                        [name if len(study.sources) > 1 else "", [*tiles, ["Demand", "", met, note], *whole_run[name]]]
                    )
            if groups:
                yield (region, year), {"tiles": groups}


def _of_whole_run(study: Study, name: str) -> list[list[str]]:
    run, tiles = study.runs[name], []
    if len(study.sources) == 1 and len(run.years) > 1 and "missing_years" not in run.results.attrs:
        rate = common_rate(study)
        (parts,) = discounted(run, rate).to_dict("records")
        note = f"discounted {_discounting(rate)}" + ", with levies" * bool(parts["levies"])
        note = "may be too low: see the notes" if missing_costs(run) else note
        label = "Cost of all years" + " and regions" * (len(study.regions) > 1)
        tiles.append([label, study.currency, figure(sum(parts.values())), note])
    if any(len(each["warnings"]) for each in study.runs.values()):
        count = len(run["warnings"])
        tiles.append(["Warnings", "in the whole run", str(count), "see the notes" if count else ""])
    return tiles


def _total(study: Study, series: Series, source: str, year: int) -> tuple[str, str]:
    values = np.nan_to_num(series.get((source,), np.zeros(len(study.years))))
    values = np.where(np.abs(values) > 1e-7 * np.abs(values).max(), values, 0.0)  # The solver's tolerance at net zero
    start = study.runs[source].years[0]
    first, now = values[study.years.index(start)], values[study.years.index(year)]
    if first <= 0 or year == start:
        return figure(now), ""
    percent = round(100 * (now / first - 1))
    return figure(now), f"{percent:+,}% since {start}".replace("-", "−") if percent else f"as in {start}"
