"""``ModelBuilder``: making a model in Python, or changing one that was read."""

from __future__ import annotations  # so that help() shows the short names of the types

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from musexr.authoring import building, summary
from musexr.authoring.assets import add_assets
from musexr.authoring.axes import as_name
from musexr.authoring.clustering import TypicalDays
from musexr.authoring.describing import describe_agent, describe_commodity, describe_process
from musexr.authoring.description import Call
from musexr.authoring.keywords import method_hint
from musexr.authoring.policies import PolicyMethods
from musexr.authoring.starting import add_rows, description_of, new_description
from musexr.authoring.values import Regions, Value, mapped, numbers_of
from musexr.inputs.findings import BadCell
from musexr.inputs.schema import TABLES


class ModelBuilder(PolicyMethods):
    """Make a model in Python: add commodities, processes, assets, agents and policies, then ``build`` it.

    Any value may be a number; a dict or Series by year (linear between its years, flat outside), by region or by
    time slice; dicts nested by those; a DataFrame or DataArray over them; or a list with a number for each time slice.
    Units are your own, and must agree.

    Args:
        years: The milestone years, in which agents invest.
        regions: Their names, or a dict of names and descriptions. By default there is one.
        timeslices: What ``typical_days`` returns; or each slice's fraction of the year, ``{"winter.day": 0.25, ...}``;
            or the names of slices of equal length. A name is ``season.time_of_day``, and a season's day repeats. A name
            with no dot is a whole season. By default there is one slice, the whole year.
        calendar: The season of each day of the year, for stores to follow. Typical days bring their own.
        discount_rate, capacity_to_activity: Defaults for all the processes that are added. See ``add_process``.
        settings: Any key of ``model.toml``, such as ``currency``. The ``method`` is ``"equilibrium"`` unless given.

    >>> builder = musexr.ModelBuilder(years=[2030, 2040], currency="EUR")
    >>> builder.add_commodity("heat", units="MWh", demand={2030: 100, 2040: 120})
    >>> builder.add_process("boiler", outputs={"heat": 1}, inputs={"gas": 1.1}, capital_cost=40, lifetime=20)
    >>> builder.add_pool("gas", price=30)
    >>> model = builder.build()
    >>> model.commodity_type.to_series().to_dict()
    {'heat': 'svd', 'gas': 'sed'}
    """

    def __init__(
        self,
        years: Sequence[int] | int,
        *,
        regions: Regions | Mapping[str, str] = None,
        timeslices: TypicalDays | Mapping[str, float] | Sequence[str] | pd.Series | None = None,
        calendar: Sequence[str] | None = None,
        discount_rate: Value | None = None,
        capacity_to_activity: Value | None = None,
        **settings: Any,
    ) -> None:
        defaults = _given(discount_rate=discount_rate, capacity_to_activity=capacity_to_activity)
        self._model = new_description(years, regions, timeslices, calendar, defaults, _given(**settings))

    @classmethod
    def from_model(cls, model: xr.Dataset) -> ModelBuilder:
        """Start from a model, to add, change or remove. It keeps its method, and the Dataset is left as it is.

        >>> builder = musexr.ModelBuilder.from_model(musexr.read_model("examples/town"))
        >>> builder.add_process("stove", outputs={"heat": 1}, capital_cost=200, lifetime=15, capacity_to_activity=8.76)
        >>> builder.remove_process("wind")
        >>> "stove" in builder.build().process
        True
        """
        builder = cls.__new__(cls)
        builder._model = description_of(model)
        return builder

    def add_commodity(
        self,
        name: str,
        *,
        units: str | None = None,
        demand: Value | None = None,
        profile: Value | None = None,
        type: str | None = None,
        time_slice_level: str | None = None,
        **columns: Any,
    ) -> None:
        """Add a fuel, a service or an emission. One that a process or a pool names needs no call of its own.

        Args:
            units: The label of its unit, such as ``"MWh"``.
            demand: The final demand, in its units a year.
            profile: The rate of demand by time slice at any scale, such as the load in MW. By default it is flat.
            type: ``"svd"`` (service demand), of which each agent serves its own portion; ``"sed"`` (supply equals
                demand), a market in which agents compete; or ``"oth"`` (other), which is only counted.
                By default: ``sed`` if it is consumed, else ``svd`` if it is demanded, else ``oth``.
            time_slice_level: Whether it balances in each slice (``"daynight"``), each ``"season"`` or ``"annual"``.
            columns: ``value_of_lost_load`` (money per unit), ``emission=True``, ``allow_surplus``, ``description``, or
                any other column of its tables.

        >>> builder = musexr.ModelBuilder([2030, 2050], timeslices=["winter", "summer"])
        >>> builder.add_commodity("heat", units="GWh", demand={2030: 10, 2050: 8}, profile={"winter": 4, "summer": 1})
        """
        with self._call("add_commodity", name) as call:
            own = _given(units=units, demand=demand, profile=profile, type=type, time_slice_level=time_slice_level)
            describe_commodity(call, call.define("commodity", name), own | _given(**columns))

    def add_process(
        self,
        name: str,
        outputs: Mapping[Any, Value] | str | None = None,
        inputs: Mapping[Any, Value] | None = None,
        *,
        capital_cost: Value | None = None,
        fixed_operating_cost: Value | None = None,
        variable_operating_cost: Value | None = None,
        lifetime: Value | None = None,
        discount_rate: Value | None = None,
        capacity_to_activity: Value | None = None,
        availability: Value | tuple[Value | None, Value | None] | None = None,
        regions: Regions = None,
        **columns: Any,
    ) -> None:
        """Add a technology that can be built. A value by year goes by the year in which an asset is built.

        Args:
            outputs, inputs: Each commodity's flow per unit of activity, above 0. The first output is the primary one,
                for which the process is built. ``("power", "north")`` is a flow in another region.
            capital_cost: Money per unit of capacity: the overnight cost, not an annuity.
            fixed_operating_cost: Money per unit of capacity and year.
            variable_operating_cost: Money per unit of activity.
            lifetime: Years. It is needed if there is a capital cost.
            discount_rate: The rate at which the capital cost is annualised: 0.05 for 5%. The default is 0.
            capacity_to_activity: A year's activity of one unit of capacity at full load: 8760 for MW and MWh. The
                default is 1.
            availability: The most in each time slice as a fraction of full load, or a tuple ``(least, most)``.
                ``seasonal_availability`` and ``annual_availability`` limit the mean over a season or the year.
            regions: Where it can be built. By default everywhere.
            columns: ``start_year``, ``end_year``, ``addition_limit`` (capacity a year), ``total_capacity_limit``,
                ``capacity_credit``, or any other column of a process's tables. Those of flows take a dict by
                commodity: ``flow_cost={"gas": 2}``, ``max_share={"biogas": 0.3}``, with ``flexible=["gas", "biogas"]``.

        >>> builder = musexr.ModelBuilder([2030, 2050], discount_rate=0.05, capacity_to_activity=8760)
        >>> builder.add_process("ccgt", outputs={"power": 1, "co2": 0.35}, inputs={"gas": 1.75}, lifetime=30,
        ...                     capital_cost={2030: 900e3, 2050: 850e3}, availability=0.93)
        """
        costs = _given(capital_cost=capital_cost, fixed_operating_cost=fixed_operating_cost, lifetime=lifetime)
        costs |= _given(variable_operating_cost=variable_operating_cost, discount_rate=discount_rate)
        rest = _given(capacity_to_activity=capacity_to_activity, availability=availability, regions=regions)
        with self._call("add_process", name) as call:
            _add_process(call, name, _given(outputs=outputs, inputs=inputs) | costs | rest | columns)

    def add_store(
        self,
        name: str,
        commodity: str,
        storage_hours: Value | None = None,
        *,
        charge_efficiency: Value | None = None,
        discharge_efficiency: Value | None = None,
        standing_loss: Value | None = None,
        capital_cost: Value | None = None,
        lifetime: Value | None = None,
        capacity_to_activity: Value | None = None,
        **columns: Any,
    ) -> None:
        """Add a process that stores a commodity, such as a battery. Its capacity is the rate at which it can deliver.

        Args:
            storage_hours: How much it holds, in hours at that rate.
            charge_efficiency, discharge_efficiency: From 0 to 1. The default is 1.
            standing_loss: The part of its level that it loses in an hour.
            capital_cost, lifetime, capacity_to_activity, columns: As for ``add_process``. The cost is per unit of
                capacity (MW, say), with the energy that it holds included.

        >>> builder = musexr.ModelBuilder([2030], timeslices=["year.day", "year.night"], capacity_to_activity=8760)
        >>> builder.add_store("battery", "power", storage_hours=4, charge_efficiency=0.9, capital_cost=8e5, lifetime=15)
        """
        own = _given(charge_efficiency=charge_efficiency, discharge_efficiency=discharge_efficiency)
        own |= _given(standing_loss=standing_loss, capital_cost=capital_cost, lifetime=lifetime)
        own |= _given(storage_hours=storage_hours, capacity_to_activity=capacity_to_activity)
        with self._call("add_store", name) as call:
            _add_process(call, name, own | columns | {"outputs": _with_output(call, commodity, columns)})
            if storage_hours is None and not call.problems:
                with call.argument("storage_hours"):
                    raise BadCell("it is missing.", "Give the hours for which a full store can deliver.")

    def add_link(
        self, name: str, commodity: str, source: str, destination: str, *, efficiency: Value = 1, **columns: Any
    ) -> None:
        """Add a process that carries a commodity one way between two regions, such as a cable or a pipeline.

        Args:
            efficiency: The part of what leaves the ``source`` that reaches the ``destination``.
            columns: As for ``add_process``. The link stands at the destination, and its capacity is what arrives.

        >>> builder = musexr.ModelBuilder([2030], regions=["north", "south"], capacity_to_activity=8760)
        >>> builder.add_link("cable", "power", "north", "south", efficiency=0.97, capital_cost=4e5, lifetime=40)
        """
        with self._call("add_link", name) as call:
            for word, region in (("source", source), ("destination", destination)):
                with call.argument(word, stop=True):
                    call.selector("regions", as_name(region))
            if source == destination or "regions" in columns:
                raise BadCell("a link joins its source to another region, its destination, and has no other regions.")
            with call.argument("efficiency", stop=True):
                value = call.value(efficiency, TABLES["process_flows"]["coeff"], {"year", "period"}, needed=[])
                if not ((numbers_of(value) > 0) & (numbers_of(value) <= 1)).all():
                    raise BadCell("it must be above 0 and at most 1.")
            inputs = {(commodity, source): mapped(value, lambda part: 1 / part)} | dict(columns.get("inputs", {}))
            flows = {"outputs": _with_output(call, commodity, columns), "inputs": inputs}
            _add_process(call, name, columns | flows | {"regions": destination})

    def add_asset(
        self,
        process: str,
        capacity: Value,
        commission_year: int | None = None,
        *,
        region: str | None = None,
        agent: str | None = None,
        **columns: Any,
    ) -> None:
        """Add plant that exists, or is already decided, of a process that has been added.

        A model with assets does not invest in its first year, unless it has ``invest_in_first_year=True``.

        Args:
            capacity: In the process's units of capacity. A dict by region or year of commissioning adds several.
            commission_year: The year from which its lifetime runs. The default is the first milestone year.
            region: Needed if the process has several.
            agent: Its owner. By default the agents of its market own it, each by its portion.
            columns: ``max_decommission_year``, ``always_retain``, or any other column of ``assets.csv``.

        >>> builder = musexr.ModelBuilder([2020, 2030])
        >>> builder.add_process("boiler", outputs={"heat": 1}, capital_cost=300, lifetime=20)
        >>> builder.add_asset("boiler", capacity={2005: 4, 2015: 8})
        """
        with self._call("add_asset", process) as call:
            add_assets(
                call, call.existing("process", process, "process"), capacity, commission_year, region, agent, columns
            )

    def add_agent(
        self,
        name: str,
        portions: Mapping[str, Value] | Sequence[str] | str,
        *,
        hurdle_rate: float | None = None,
        search_space: Mapping[str, Any] | Sequence[str] | None = None,
        intangible_cost: Mapping[str, Value] | None = None,
        objective: str | Mapping[str, Value] | Sequence[str] = "lcox",
        regions: Regions = None,
        **columns: Any,
    ) -> None:
        """Add an investor, such as a group of households. A market without agents gets one who minimises cost.

        Args:
            portions: The part of each commodity's market that it serves; or the names of markets that it has alone.
                Portions bind for a service, as is any commodity that is demanded and that no process consumes. For
                agents who compete, as in a power market, give ``add_commodity`` the ``type="sed"``.
            hurdle_rate: The rate at which it annualises capital costs. By default, each process's discount rate.
            search_space: The processes that it may build, by commodity if it serves several. By default all.
            intangible_cost: Its dislike of each process, as money per unit of capacity. A liking is negative.
            objective: Under methods 2.1 and 2.2: ``"lcox"``, ``"npv"``, ...; a dict of weights; or a list by priority.
            regions: Where it operates. By default everywhere.
            columns: ``capex_limit``, ``description``, or any other column of an agent's tables.

        >>> builder = musexr.ModelBuilder([2030])
        >>> builder.add_agent("owners", {"heat": 0.6}, intangible_cost={"heat_pump": -100})
        >>> builder.add_agent("tenants", {"heat": 0.4}, hurdle_rate=0.15, search_space=["boiler", "heater"])
        """
        own = _given(hurdle_rate=hurdle_rate, search_space=search_space, intangible_cost=intangible_cost)
        with self._call("add_agent", name) as call:
            own |= {"portions": portions, "objective": objective} | _given(regions=regions, **columns)
            describe_agent(call, call.define("agent", name), own)

    def add_rows(self, table: str, rows: pd.DataFrame | Sequence[Mapping[str, Any]]) -> None:
        """Add rows to any input table, written as in its CSV file.

        >>> builder = musexr.ModelBuilder([2030])
        >>> builder.add_rows("regions", [{"id": "island", "description": "A second region"}])
        """
        with self._call("add_rows", table) as call:
            add_rows(call, table, rows)

    def build(self) -> xr.Dataset:
        """Return the checked model, as ``read_model`` would. The builder can be changed and built again.

        What was inferred is logged. ``ModelError`` lists every problem, each with its call and argument.
        """
        with self._call("build") as call:
            return building.build(call.model)

    def __repr__(self) -> str:
        return summary.as_text(self._model)

    def _repr_html_(self) -> str:
        return summary.as_html(self._model)

    if not TYPE_CHECKING:  # A type checker would take it to allow any attribute.

        def __getattr__(self, name: str) -> Any:
            methods = [method for method in dir(type(self)) if not method.startswith("_")]
            raise AttributeError(f"ModelBuilder has no {name!r}. {method_hint(name, methods)}", name="", obj=None)


def _given(**keywords: Any) -> dict[str, Any]:
    return {word: value for word, value in keywords.items() if value is not None}


def _with_output(call: Call, commodity: Any, columns: dict[str, Any]) -> dict[Any, Any]:
    """Return the outputs of a store or a link: one unit of its commodity, then any others that were given."""
    with call.argument("commodity", stop=True):
        commodity = as_name(commodity)
    others = columns.get("outputs") or {}
    return {commodity: 1} | dict(others) if isinstance(others, Mapping) else others


def _add_process(call: Call, name: Any, keywords: dict[str, Any]) -> None:
    name, years = call.define("process", name), call.axes.years
    describe_process(call, name, call.model.process_defaults | _given(**keywords))
    if not call.problems and not call.model.matching("process_flows", process_id=name):
        with call.argument("outputs"):
            raise BadCell("the process has no flows.", 'Write outputs={"power": 1}, for instance.')
    start, end = (call.model.defined("process")[name][word] for word in ("start_year", "end_year"))
    for word, year in (
        ("start_year", start or min(years[0], end or years[0])),
        ("end_year", end or max(years[-1], start or 0)),
    ):
        with call.argument(word):
            call.set("processes", {"id": name}, word, year)
