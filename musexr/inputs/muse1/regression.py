"""Demand as a function of GDP and population."""

from collections.abc import Callable, Iterator

import numpy as np

from musexr.inputs.findings import quoted
from musexr.inputs.muse1.notes import Place
from musexr.inputs.muse1.scope import Scope
from musexr.inputs.muse1.settings import Section
from musexr.inputs.muse1.table import interpolated, key
from musexr.outcome import Floats


def _logistic_sigmoid(gdp: Floats, people: Floats, constant: float, exponent: float, scale: float) -> Floats:
    return 0.001 * (constant * people + exponent * gdp / np.sqrt(1 + (scale * gdp / people) ** 2))


def _exponential(gdp: Floats, people: Floats, constant: float, exponent: float) -> Floats:
    return 1e6 * constant * people * np.exp(exponent * people / gdp)


def _log_log(gdp: Floats, people: Floats, constant: float, exponent: float) -> Floats:
    return 1e6 * np.exp(constant) * people * (gdp / people) ** exponent


#: Each function, and the coefficients that it takes
_FUNCTIONS: dict[str, tuple[Callable[..., Floats], tuple[str, ...]]] = {
    "logisticsigmoid": (_logistic_sigmoid, ("constant", "GDPexp", "GDPscaleLess")),
    "exponential": (_exponential, ("constant", "GDPexp")),
    "loglog": (_log_log, ("constant", "GDPexp")),
}
_DRIVERS = ("GDP|PPP", "Population")


def regression_totals(preset: Section, scope: Scope) -> Iterator[tuple[tuple[str, str], Floats | None, Place, str]]:
    """Give each commodity and region, its annual demand, and the place and name of the function behind that.

    The demand is None where the function is unknown.
    """
    drivers = _read_drivers(preset, scope)
    table = preset.table("regression_path", ["function_type", "coeff", "region"]).in_regions(scope.regions)
    passes = _read_filters(preset)
    commodities = [name for name in table.commodity_columns(scope.commodities) if passes("commodity", name)]
    values = table.block(commodities)
    for (sector, name, region), rows in table.groups("sector", "function_type", "region").items():
        if not (passes("sector", sector) and passes("region", region)):
            continue
        place, used = table.place(rows[0]), np.flatnonzero(np.nan_to_num(values[rows]).any(0))
        if key(name) not in _FUNCTIONS:
            yield from (((commodities[column], region), None, place, name) for column in used)
            continue
        function, needed = _FUNCTIONS[key(name)]
        row_of = {key(table.text("coeff")[row]): row for row in rows}
        lacking = [f"the coefficient {coefficient}" for coefficient in needed if key(coefficient) not in row_of]
        lacking += [f"the macrodriver {driver}" for driver in _DRIVERS if (key(driver), region) not in drivers]
        if lacking:
            table.error(rows[0], "function_type", f"{quoted(name)} lacks {' and '.join(lacking)} for {region}.")
            continue
        for column in used:
            coefficients = np.nan_to_num(values[[row_of[key(coefficient)] for coefficient in needed], column])
            with np.errstate(all="ignore"):
                total = function(*(drivers[key(driver), region] for driver in _DRIVERS), *coefficients)
            if (faulty := ~((total >= 0) & (total < 1e18))).any():
                cause = f"the demand in {region} in {scope.years[faulty][0]} comes to {total[faulty][0]:g}."
                table.error(rows[0], commodities[column], cause, "Look at its coefficients and the macrodrivers.")
            else:
                yield (commodities[column], region), total, place, name


def _read_filters(preset: Section) -> Callable[[str, str], bool]:
    """Return a test of whether the preset's ``filters`` keep a sector, region or commodity of the regression."""
    filters = preset.section("filters")
    kept = {dim: set(map(key, filters.names(dim))) for dim in ("sector", "region", "commodity") if dim in filters}
    return lambda dim, name: dim not in kept or key(name) in kept[dim]


def _read_drivers(preset: Section, scope: Scope) -> dict[tuple[str, str], Floats]:
    table = preset.table("macrodrivers_path", ["variable", "region"]).in_regions(scope.regions)
    years, columns = table.year_columns()
    values = interpolated(years, table.block(columns).T, scope.years).T
    names = zip(table.text("variable"), table.text("region"), values, strict=True)
    return {(key(variable), region): own for variable, region, own in names if not np.isnan(own).any()}
