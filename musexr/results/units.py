"""Units of capacity and of power, which a model's files imply but do not name, and handy units for charts."""

import math
import re

import numpy as np
import xarray as xr

from musexr.arrays import positions, values
from musexr.inputs.schema.variables import VINTAGE_DIMS

_PREFIXES = {"k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15, "E": 1e18}
_NUMBER_WORDS = {"thousand ": 1e3, "million ": 1e6, "billion ": 1e9}
_HOUR = 3600
_YEAR = 8760 * _HOUR
_ENERGIES = {"J": 1, "Wh": _HOUR, "Wa": _YEAR, "Wyr": _YEAR}
_JOULES = {f"{prefix}{unit}": size * joules for prefix, size in _PREFIXES.items() for unit, joules in _ENERGIES.items()}
# Wide enough for a year of 8,766 hours, and for 31.536 written as 31.5
_ROUNDING = 2e-3


def capacity_units(model: xr.Dataset) -> np.ndarray:
    """Name each process's unit by the primary output that it makes in a year at full load; empty if it has no name."""
    primary = positions(model, "commodity", model["primary_output"].values)

    def of_primary(name: str) -> np.ndarray:
        return values(model, name, *VINTAGE_DIMS, "commodity")[np.arange(len(primary)), :, :, primary]

    yearly = of_primary("flow_coefficient") * values(model, "capacity_to_activity", *VINTAGE_DIMS)
    fixed = (primary >= 0) & ~(of_primary("flow_flexible") > 0).any((1, 2))
    units = np.where(fixed, model["commodity_units"].values[primary], "")
    names = [
        {_name(amount, unit) for amount in np.unique(own[own > 0])} for own, unit in zip(yearly, units, strict=True)
    ]
    return np.array([own.pop() if len(own) == 1 else "" for own in names], dtype=object)


def _name(yearly: float, unit: str) -> str:
    if unit and math.isclose(yearly, 1):
        return f"{unit}/yr"
    watts = yearly * _JOULES.get(unit, 0) / _YEAR
    return next((f"{prefix}W" for prefix, size in _PREFIXES.items() if abs(watts / size - 1) < _ROUNDING), "")


def as_power(unit: str, preferred: str, peak: float) -> tuple[float, str] | None:
    """Return the factor from a yearly rate in ``unit`` to power, and the unit of that power; ``None`` if not energy.

    The unit is ``preferred`` if that is one of power, and else the largest in which the ``peak`` rate is at least 1.
    """
    if unit not in _JOULES:
        return None
    watts, sizes = _JOULES[unit] / _YEAR, {f"{prefix}W": size for prefix, size in _PREFIXES.items()}
    fitting = [name for name, size in sizes.items() if size <= peak * watts]
    name = preferred if preferred in sizes else fitting[-1] if fitting else "kW"
    return watts / sizes[name], name


def per_tonne(unit: str) -> tuple[float, str]:
    """Return the factor that turns a price such as ``MEUR/kt`` into ``EUR/t``, and the new unit. Others stay."""
    match = re.fullmatch(r"([kMG]?|thousand |million |billion )([A-Z]{3}|[€$£¥])/([kMG]?)(t|t ?CO2\w*)", unit)
    if match is None:
        return 1.0, unit
    many, currency, heavy, tonne = match.groups()
    return (_PREFIXES | _NUMBER_WORDS).get(many, 1.0) / _PREFIXES.get(heavy, 1.0), f"{currency}/{tonne}"


def in_handy_unit(unit: str, peak: float) -> tuple[float, str]:
    """Return the factor and the prefix of an energy unit that put a ``peak`` between 1 and 1,000, as in 60 GWh."""
    if unit not in _JOULES:
        return 1.0, unit
    own = _PREFIXES[unit[0]]
    prefix = next((prefix for prefix in reversed(_PREFIXES) if _PREFIXES[prefix] <= peak * own), "k")
    return own / _PREFIXES[prefix], prefix + unit[1:]


def in_common_unit(unit: str) -> tuple[float, str]:
    """Return the factor from a unit of energy to joules, so that PJ and TWh compare. Any other unit stays."""
    return (float(_JOULES[unit]), "J") if unit in _JOULES else (1.0, unit)
