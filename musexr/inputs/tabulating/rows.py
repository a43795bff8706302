"""Turning a model's arrays back into the rows of its tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from musexr.inputs.rules.markets import SUM_TOLERANCE, balance_levels, demand_shares, has_demand, is_balanced
from musexr.inputs.schema import TABLES
from musexr.inputs.schema.variables import FLOW_VARIABLES, VARIABLES
from musexr.inputs.tabulating.condensing import Condenser, Row, groups
from musexr.outcome import Bools, Floats


class Tabulator(Condenser):
    """Makes the rows of the input tables. Each table has a method of the same name."""

    def rows(self, table: str) -> list[Row]:
        """Return a table's rows."""
        return list(getattr(self, table)())

    def time_slices(self) -> Iterator[Row]:
        for name, row in zip(self.names["timeslice"], self._listed("time_slices", "timeslice"), strict=True):
            yield row | {"time_of_day": name.partition(".")[2]}

    def calendar(self) -> Iterator[Row]:
        return self._listed("calendar", "cycle")

    def regions(self) -> Iterator[Row]:
        return self._listed("regions", "region")

    def commodities(self) -> Iterator[Row]:
        return self._listed("commodities", "commodity")

    def commodity_regions(self) -> Iterator[Row]:
        level, lost_load = self.draft["regional_time_slice_level"], self.draft["regional_value_of_lost_load"]
        for commodity, region in np.argwhere(((level != "") | ~np.isnan(lost_load)).T):
            yield self._ids(commodity=commodity) | {
                "regions": self.names["region"][region],
                "time_slice_level": level[region, commodity],
                "value_of_lost_load": lost_load[region, commodity],
            }

    def commodity_levies(self) -> Iterator[Row]:
        for commodity in range(self.draft.size("commodity")):
            made, used = (self.draft[f"{side}_levy"][:, :, commodity] for side in ("production", "consumption"))
            sides = {"net": made} if (made == -used).all() else {"prod": made, "cons": used}
            for side, levy in sides.items():
                for regions, by_year in self._by_regions(levy.transpose(1, 0, 2)) if levy.any() else ():
                    for years, by_slice in self._by_years(by_year):
                        for when, (value,) in self._by_slices(by_slice[:, None]):
                            scope = {"regions": regions, "years": years, "time_slice": when}
                            yield self._ids(commodity=commodity) | scope | {"balance_type": side, "value": value}

    def commodity_constraints(self) -> Iterator[Row]:
        for place, row in enumerate(self._listed("commodity_constraints", "constraint")):
            lower, upper = self.draft["constraint_lower"][place], self.draft["constraint_upper"][place]
            limits = _range(lower if np.isfinite(lower) else None, upper if np.isfinite(upper) else None)
            regions, scope = self._scope("constraint", place, "commodity_constraints")
            single = np.flatnonzero(self.draft["constraint_regions"][place])
            regions = self.names["region"][single[0]] if len(single) == 1 else regions
            if regions and scope and limits != "..":
                yield row | scope | {"region_id": regions, "limits": limits}

    def commodity_shares(self) -> Iterator[Row]:
        for place, row in enumerate(self._listed("commodity_shares", "share")):
            ends = [self.draft[f"share_{end}"][place] for end in ("lower", "upper")]
            limits = _range(*(end if 0 <= end <= 1 else None for end in ends))
            scope = {
                title: self._selector(dim, self.draft[f"share_{title}"][place] > 0)
                for title, dim in (("regions", "region"), ("years", "year"), ("processes", "process"))
            }
            if all(scope.values()) and limits != "..":
                yield row | scope | {"limits": limits}

    def reserve_margins(self) -> Iterator[Row]:
        if "reserve_margin" in self.draft.arrays:
            for commodity, margins in enumerate(self.draft["reserve_margin"].T):
                for regions, by_year in self._by_regions(margins):
                    for years, (margin,) in self._by_years(by_year[:, None]):
                        yield self._ids(commodity=commodity) | {"regions": regions, "years": years, "margin": margin}

    def pools(self) -> Iterator[Row]:
        for place, row in enumerate(self._listed("pools", "offer")):
            regions, scope = self._scope("offer", place, "pools")
            if regions and scope:
                yield row | scope | {"regions": regions, "pool_id": self.draft["offer_pool"][place]}

    def demand(self) -> Iterator[Row]:
        for commodity, region in np.argwhere(has_demand(self.draft).T):
            for year, amount in zip(self.names["year"], self.draft["demand"][:, region, commodity], strict=True):
                yield self._ids(commodity=commodity, region=region) | {"year": year, "demand": amount}

    def demand_slicing(self) -> Iterator[Row]:
        level, shares = balance_levels(self.draft), demand_shares(self.draft)
        # A sed commodity keeps its shape while its demand is 0.
        shaped = (np.abs(shares.sum(-1) - 1) <= SUM_TOLERANCE).all(0) & is_balanced(self.draft)
        for commodity, region in np.argwhere(shaped.T):
            for years, share in self._by_years(shares[:, region, commodity]):
                market = self._ids(commodity=commodity, region=region) | {"years": "" if years == "all" else years}
                for when, fraction in self._by_periods(share, level[region, commodity]):
                    yield market | {"time_slice": when, "fraction": fraction}

    def processes(self) -> Iterator[Row]:
        return self._with_regions("processes", "process")

    def process_availabilities(self) -> Iterator[Row]:
        slices, whens = self.draft.size("timeslice"), self.names["timeslice"] + self.names["period"]
        for process in range(self.draft.size("process")):
            ends = [
                np.concatenate([self.draft[f"{prefix}availability_{end}"][process] for prefix in ("", "period_")], -1)
                for end in ("lower", "upper")
            ]
            for scope, limits in self._by_technology(process, np.stack(ends, -1)):
                limited = (limits != (0, 1)).any(-1)
                levels = (slice(slices), slice(slices, -1), slice(-1, None))
                for level in (level for level in levels if limited[level].any()):
                    for when, (lower, upper) in zip(whens[level], limits[level], strict=True):
                        yield scope | {"time_slice": when, "limits": _range(lower or None, upper)}

    def process_flows(self) -> Iterator[Row]:
        for process, name in enumerate(self.names["process"]):
            order = self.draft["flow_order"][process]
            home = self._flow_columns("", process)
            # Regions share rows only if all their flows come in one order.
            sequence = np.argsort(order, axis=-1, kind="stable")
            for alike in groups(sequence, self.draft["process_regions"][process] > 0):
                for commodity in sequence[alike.argmax()]:
                    flowing = self.names["commodity"][commodity]
                    yield from self._flow_rows(process, flowing, home[:, :, commodity], alike)
            if name in self.names.get("link", ()) and "link_flow_coefficient" in self.draft.arrays:
                abroad = self._flow_columns("link_", self.names["link"].index(name))
                for commodity, where in np.ndindex(abroad.shape[2:4]):
                    flowing = self.names["link_commodity"][commodity]
                    for row in self._flow_rows(process, flowing, abroad[:, :, commodity, where]):
                        yield row | {"flow_region": self.names["flow_region"][where]}

            yield from self._slice_flow_rows(process)

    def process_flow_shares(self) -> Iterator[Row]:
        shape = [self.draft.size(dim) for dim in VARIABLES["slice_min_share"].dims]
        ends = [self.draft.arrays.get(f"slice_{end}_share", np.full(shape, np.nan)) for end in ("min", "max")]
        for own, commodity in np.ndindex(shape[0], shape[3]):
            process = self.names["process"].index(self.names["flexible_process"][own])
            name = self.names["flexible_commodity"][commodity]
            shares = np.stack([end[own, :, :, commodity] for end in ends], -1)
            for scope, limits in self._by_technology(process, shares):
                for when, (lower, upper) in self._by_slices(limits):
                    text = _range(None if np.isnan(lower) else lower, None if np.isnan(upper) else upper)
                    yield scope | {"commodity_id": name, "time_slice": when, "limits": text}

    def process_parameters(self) -> Iterator[Row]:
        columns = self._held("process_parameters")
        if self.draft["capacity_to_activity"].ndim > 1:
            columns["vintage_capacity_to_activity"] = "capacity_to_activity"
        for process in range(self.draft.size("process")):
            values = np.stack([self.draft[variable][process] for variable in columns.values()], -1)
            values[np.isnan(self.draft["lifetime"][process])] = np.nan
            for scope, row in self._by_technology(process, values):
                yield scope | dict(zip(columns, row, strict=True))

    def process_storage(self) -> Iterator[Row]:
        columns = self._held("process_storage")
        for process, hours in enumerate(self.draft.arrays.get("storage_hours", ())):
            values = np.stack([self.draft[variable][process] for variable in columns.values()], -1)
            values[np.isnan(hours)] = np.nan
            for scope, row in self._by_technology(process, values):
                yield scope | dict(zip(columns, row, strict=True))

    def process_slice_costs(self) -> Iterator[Row]:
        for process, costs in enumerate(self.draft.arrays.get("slice_variable_operating_cost", ())):
            for scope, by_slice in self._by_technology(process, costs):
                for when, (cost,) in self._by_slices(by_slice[:, None]):
                    yield scope | {"time_slice": when, "variable_operating_cost": cost}

    def process_investment_constraints(self) -> Iterator[Row]:
        names = [column.variable for column in TABLES["process_investment_constraints"].columns if column.variable]
        limits = np.stack([self.draft[name] for name in names], -1)
        limits[np.isnan(limits[..., :3]).all(-1) | ~self.window[:, :, self.draft.milestone_vintages]] = np.nan
        for process, own in enumerate(limits):
            for regions, by_year in self._by_regions(own, self.draft["process_regions"][process] > 0):
                for years, row in self._by_years(by_year):
                    scope = self._ids(process=process) | {"regions": regions, "commission_years": years}
                    yield scope | dict(zip(names, row, strict=True))

    def agents(self) -> Iterator[Row]:
        return self._with_regions("agents", "agent")

    def agent_commodity_portions(self) -> Iterator[Row]:
        portion = self.draft["commodity_portion"]
        for agent, commodity in np.argwhere(portion.any(-1)):
            for years, (value,) in self._by_years(portion[agent, commodity, :, None]):
                yield self._ids(agent=agent, commodity=commodity) | {"years": years, "commodity_portion": value}

    def agent_objectives(self) -> Iterator[Row]:
        both = np.stack([self.draft["objective_order"], self.draft["decision_weight"]], -2)
        for agent, rule in enumerate(self.draft["decision_rule"]):
            for years, (order, weight) in self._by_years(both[agent]):
                for objective in np.argsort(order, kind="stable")[: (~np.isnan(order)).sum()]:
                    yield self._ids(agent=agent) | {
                        "years": years,
                        "objective_type": self.names["objective"][objective],
                        "decision_weight": np.nan_to_num(weight[objective]) if rule == "weighted" else np.nan,
                        "decision_lexico_order": order[objective] if rule == "lexico" else np.nan,
                    }

    def agent_search_space(self) -> Iterator[Row]:
        space = self.draft["search_space"]
        for agent, commodity in np.argwhere(space.any((2, 3))):
            for years, place in self._by_years(space[agent, commodity]):
                chosen = [process for process in np.argsort(place, kind="stable") if place[process]]
                names = [self.names["process"][process] for process in chosen]
                if names:
                    text = "all" if self.for_muse2 and names == self.names["process"] else ";".join(names)
                    yield self._ids(agent=agent, commodity=commodity) | {"years": years, "search_space": text}

    def agent_cost_limits(self) -> Iterator[Row]:
        for agent, limits in enumerate(np.stack([self.draft["capex_limit"], self.draft["annual_cost_limit"]], -1)):
            for years, (capex, annual) in self._by_years(limits):
                yield self._ids(agent=agent) | {"years": years, "capex_limit": capex, "annual_cost_limit": annual}

    def agent_preferences(self) -> Iterator[Row]:
        costs = self.draft.arrays.get("intangible_cost", np.zeros((0, 0, 0)))
        for agent, process in np.argwhere(costs.any(-1)):
            for years, (cost,) in self._by_years(costs[agent, process, :, None]):
                yield self._ids(agent=agent, process=process) | {"years": years, "intangible_cost": cost}

    def assets(self) -> Iterator[Row]:
        return self._listed("assets", "asset")

    def _slice_flow_rows(self, process: int) -> Iterator[Row]:
        owners = self.draft.arrays.get("slice_flow_process", np.zeros(0, dtype=object))
        for flow in np.flatnonzero(owners == self.names["process"][process]):
            which = {"commodity_id": self.draft["slice_flow_commodity"][flow]}
            which["flow_region"] = self.draft["slice_flow_region"][flow]
            for scope, by_slice in self._by_technology(process, self.draft["slice_flow_coefficient"][flow]):
                # A row for annual would be taken for the flow's own.
                for when, (coefficient,) in self._by_slices(by_slice[:, None], annual=False):
                    yield scope | which | {"time_slice": when, "coeff": coefficient}

    def _flow_columns(self, prefix: str, process: int) -> Floats:
        """Stack a process's flow variables along a last axis, all NaN where there is no flow."""
        coefficient = self.draft[f"{prefix}flow_coefficient"][process]
        columns: list[Any] = [
            self.draft[prefix + name][process] if prefix + name in self.draft.arrays else VARIABLES[name].default
            for name in FLOW_VARIABLES
        ]
        return np.where(np.isnan(coefficient)[..., None], np.nan, np.stack(np.broadcast_arrays(*columns), -1))

    def _flow_rows(self, process: int, commodity: str, columns: Floats, regions: Bools | None = None) -> Iterator[Row]:
        for scope, (coefficient, cost, flexible, least, most) in self._by_technology(process, columns, regions):
            shares = {"type": "flexible", "min_share": least, "max_share": most} if flexible else {"type": "fixed"}
            yield scope | {"commodity_id": commodity, "coeff": coefficient, "cost": cost} | shares


def _range(lower: float | None, upper: float | None) -> str:
    return "..".join("" if end is None else repr(float(end)) for end in (lower, upper))
