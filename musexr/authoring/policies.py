"""The methods of ``ModelBuilder`` that add pools, levies, limits, share targets and reserve margins."""

from __future__ import annotations  # so that help() shows the short names of the types

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from musexr.authoring.description import Call
from musexr.authoring.editing import EditingMethods, keep_total_whole
from musexr.authoring.entries import Bounds, Entry, axis_columns, scope_of, tabulate
from musexr.authoring.values import DIMS, Regions, Value, Varying, Years, dims_of, values_on
from musexr.inputs.findings import BadCell, listed
from musexr.inputs.parsing.selectors import among_milestones, parse_years
from musexr.inputs.schema import TABLES

logger = logging.getLogger(__name__)


class PolicyMethods(EditingMethods):
    """The part of ``ModelBuilder`` that adds outside markets and policies."""

    def add_pool(
        self,
        commodity: str,
        price: Value,
        *,
        limit: Value | None = None,
        loss: Value | None = None,
        name: str | None = None,
        regions: Regions = None,
        years: Years = None,
        time_slice: str | None = None,
        **columns: Any,
    ) -> None:
        """Let a commodity be bought from outside the model, as fuel or imports are.

        Args:
            price: Money per unit bought. By region or time slice, there is no offer where it has no value.
            limit: The most that the regions can buy together in a year, or in the season or slice of ``time_slice``.
            loss: The part of a purchase that does not arrive.
            name: Tells a commodity's pools apart, such as the steps of a supply curve.
            regions, years, time_slice: Where and when the offer holds. By default everywhere and always.

        >>> builder = musexr.ModelBuilder([2030, 2050])
        >>> builder.add_pool("gas", price={2030: 30, 2050: 45})
        >>> builder.add_pool("wood", price=25, limit=40, name="forest")
        """
        with self._call("add_pool", commodity) as call:
            given = {"pool_id": ("name", name or commodity), "price": ("price", price)}
            given |= {"limit": ("limit", limit), "loss": ("loss", loss)}
            entry = _add(call, "pools", commodity, given, columns, region=regions, year=years, period=time_slice)
            keep_total_whole(call, entry.cells, "limit")

    def add_levy(
        self,
        commodity: str,
        value: Value,
        *,
        balance_type: str | None = None,
        regions: Regions = None,
        years: Years = None,
        **columns: Any,
    ) -> None:
        """Tax a commodity, as a carbon price does, or subsidise it with a negative value.

        Args:
            value: Money per unit of flow.
            balance_type: ``"prod"``, ``"cons"``, or ``"net"``, which also pays for removal. By default it is on
                production, net for an emission that is removed, and on consumption for what is only bought.
            regions, years: Where and when it applies. By default everywhere and always.

        >>> builder = musexr.ModelBuilder([2020, 2030, 2040])
        >>> builder.add_levy("co2", {2020: 0, 2040: 300})
        """
        with self._call("add_levy", commodity) as call:
            with call.argument("value", stop=True):
                value = call.value(value, TABLES["commodity_levies"]["value"], set(DIMS), needed=[])
            if years is not None:  # The table must cover every year.
                with call.argument("years", stop=True):
                    value = _only_in(call, value, years)
            given = {"value": ("value", value), "balance_type": ("balance_type", balance_type)}
            _add(call, "commodity_levies", commodity, given, columns, region=regions)

    def add_limit(
        self,
        commodity: str,
        upper: Value | None = None,
        *,
        lower: Value | None = None,
        penalty: Value | None = None,
        balance_type: str | None = None,
        regions: Regions = None,
        years: Years = None,
        time_slice: str | None = None,
        **columns: Any,
    ) -> None:
        """Limit the volume of a commodity, as a cap on emissions does. Its price is ``constraint_dual`` in results.

        Args:
            upper, lower: The most and the least in a year, over the regions together; by region, in each.
                A limit by year holds only from its first year to its last.
            penalty: Money per unit, at which the limit may be breached.
            balance_type: ``"prod"``, ``"cons"`` or ``"net"``, with the default of ``add_levy``.
            regions, years, time_slice: What the volume is added up over, and when the limit holds.

        >>> builder = musexr.ModelBuilder([2020, 2030, 2040, 2050])
        >>> builder.add_limit("co2", {2030: 80, 2050: 0})  # none in 2020, and 40 in 2040
        """
        with self._call("add_limit", commodity) as call:
            ends = _ends(call, "commodity_constraints", lower, upper)
            for end in (end for end in ends if "year" in dims_of(end)):
                if later := [year for year in call.axes.years if year > end.labels["year"][-1]]:
                    logger.warning("%s: it does not hold after its last year, in %s.", call.label, listed(later))
            limits = Bounds(*(replace(end, flat_outside=False) if isinstance(end, Varying) else end for end in ends))
            given = {"limits": (_named(limits), limits), "penalty": ("penalty", penalty)}
            given |= {"balance_type": ("balance_type", balance_type)}
            entry = _add(
                call, "commodity_constraints", commodity, given, columns, region=regions, year=years, period=time_slice
            )
            keep_total_whole(call, entry.cells, "limits")

    def add_share(
        self,
        commodity: str,
        processes: list[str] | str,
        lower: Value | None = None,
        *,
        upper: Value | None = None,
        regions: Regions = None,
        years: Years = None,
        **columns: Any,
    ) -> None:
        """Set a target for the share of a commodity's use that some processes supply, such as a renewable share.

        Args:
            lower, upper: The least and the greatest share over the year, from 0 to 1. By year they are flat outside
                their years, so give ``years`` for a target that begins later.
            regions, years: The regions taken together, and the years in which it holds. By default all.

        >>> builder = musexr.ModelBuilder([2020, 2030, 2040])
        >>> builder.add_share("power", ["wind", "solar"], lower={2030: 0.5, 2040: 0.8}, years="2030..")
        """
        with self._call("add_share", commodity) as call:
            limits = _ends(call, "commodity_shares", lower, upper)
            given = {"processes": ("processes", processes), "limits": (_named(limits), limits)}
            entry = _add(call, "commodity_shares", commodity, given, columns, region=regions, year=years)
            keep_total_whole(call, entry.cells, "limits")

    def add_reserve_margin(
        self, commodity: str, margin: Value, *, regions: Regions = None, years: Years = None, **columns: Any
    ) -> None:
        """Require firm capacity beyond use in every time slice. A process counts by its ``capacity_credit``.

        Args:
            margin: The part of use that must stand ready as well: 0.1 for 10%.
            regions, years: Where and when it holds. By default everywhere, in every year with investment.

        >>> builder = musexr.ModelBuilder([2030])
        >>> builder.add_reserve_margin("power", 0.1)
        """
        with self._call("add_reserve_margin", commodity) as call:
            _add(
                call, "reserve_margins", commodity, {"margin": ("margin", margin)}, columns, region=regions, year=years
            )


def _only_in(call: Call, value: Any, years: Any) -> Varying:
    """Return a value that is 0 outside some milestone years."""
    milestones = np.array(call.axes.years)
    chosen = among_milestones(parse_years(call.selector("years", years)), milestones, milestones >= 0)
    labels = getattr(value, "labels", {}) | {"year": call.axes.years}
    return Varying(labels, values_on(value, labels, call.axes) * np.isin(milestones, milestones[chosen])[:, None])


def _ends(call: Call, table: str, lower: Any, upper: Any) -> Bounds:
    ends = {}
    for word, given in (("lower", lower), ("upper", upper)):
        with call.argument(word, stop=True):
            ends[word] = call.value(given, TABLES[table]["limits"], set(axis_columns(table)), needed=None)
    if all(end is None for end in ends.values()):
        raise BadCell("it sets no limit.", "Give upper=, lower= or both.")
    return Bounds(**ends)


def _named(limits: Bounds) -> str:
    return " and ".join(word for word, end in limits._asdict().items() if end is not None)


def _add(
    call: Call, table: str, commodity: Any, given: dict[str, tuple[str, Any]], columns: dict[str, Any], **scope: Any
) -> Entry:
    """Add an entry. ``given`` has each column's argument and value, and ``scope`` a selector for some dimensions."""
    words = {"region": "regions", "year": "years", "period": "time_slice"}
    selectors = {axis_columns(table)[dim].name: (words[dim], selector) for dim, selector in scope.items()}
    entry = call.row(table, {"commodity_id": ("commodity", commodity)} | given | selectors, columns)
    if not call.problems and not len(tabulate(table, [entry], scope_of(call.model.entries, call.axes), call.axes)[0]):
        raise BadCell("it holds in no milestone year and region.", f"The years are {listed(call.axes.years, 12)}.")
    call.model.add(table, entry)
    return entry
