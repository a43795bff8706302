"""The rows of MUSE2's debug files (``--debug-model``): every dispatch and every appraisal of a year."""

from collections import defaultdict

import numpy as np
import polars as pl

from musexr.muse2.dispatch.infeasibility import Infeasible, Shortage
from musexr.muse2.dispatch.result import Dispatch
from musexr.outcome import Floats, Ints
from musexr.system import System
from musexr.system.fleet import Fleet


class DebugTables:
    """Gathers the debug tables of the year under way."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._frames: dict[str, list[pl.DataFrame]] = defaultdict(list)
        self._appraisals: list[tuple[Ints, dict[str, pl.DataFrame]]] = []
        self._year = 0
        #: What goes before each run's description
        self.prefix = ""

    def start(self, year: int) -> None:
        """Begin a year."""
        self._year, self._frames = year, defaultdict(list)

    def tables(self) -> dict[str, pl.DataFrame]:
        """Return the year's rows by the name of their file."""
        return {name: pl.concat(frames) for name, frames in self._frames.items() if frames}

    def name(self, *members: tuple[int, ...]) -> str:
        """Name a market, a cycle or a layer as MUSE2 does."""
        system = self._system

        def market(each: int) -> str:
            commodity, region = system.markets.commodity[each], system.markets.region[each]
            return f"{system.label('commodity', commodity)}|{system.label('region', region)}"

        names = [market(member[0]) if len(member) == 1 else f"({', '.join(map(market, member))})" for member in members]
        return names[0] if len(names) == 1 else f"[{', '.join(names)}]"

    def add_dispatch(self, description: str, dispatch: Dispatch, fleet: Fleet, asset: Ints) -> None:
        """Record a dispatch. ``asset`` gives its assets' positions in the fleet, with -1 for a new one."""
        self._add("debug_solver", self._head([description]).with_columns(objective_value=dispatch.objective))
        asset = np.where(np.append(fleet.divided, True)[asset], -1, fleet.reported_id(asset))
        participant = np.flatnonzero(~self._system.technologies.is_pool[dispatch.technology])
        asset = np.append(asset, np.full(len(participant) - len(asset), -1))
        columns = {
            "activity": dispatch.activity[participant],
            "activity_dual": dispatch.activity_dual[participant],
            "column_dual": (dispatch.reduced_cost - dispatch.activity_dual)[participant],
        }
        head = self._assets([description] * len(participant), asset, dispatch.technology[participant])
        self._add("debug_dispatch_assets", self._by_slice(head, columns))
        self._add_markets(
            "debug_commodity_balance_duals", description, dispatch.shadow_price, ~np.isnan(dispatch.shadow_price[:, 0])
        )

    def add_gap(self, gap: Infeasible) -> None:
        """Record the demand that a failed dispatch leaves unmet."""
        if isinstance(gap, Shortage):
            self._add_markets("debug_unmet_demand", "UNMET_DEMAND_DIAGNOSTIC", gap.gap, self._system.markets.balanced)

    def add_appraisal(
        self,
        *,
        market: Ints,
        agent: Ints,
        round_: Ints,
        asset: Ints,
        technology: Ints,
        by_option: dict[str, Floats],
        by_slice: dict[str, Floats],
    ) -> None:
        """Record one round of selection. Every array has a row for each option."""
        commodities, agents = (
            self._labels("commodity", self._system.markets.commodity[market]),
            self._labels("agent", agent),
        )
        descriptions = [
            f"{each[0]} {each[1]} round {each[2]}" for each in zip(commodities, agents, round_, strict=True)
        ]
        head = self._assets(descriptions, asset, technology)
        scores = head.with_columns(pl.Series(name, column, nan_to_null=True) for name, column in by_option.items())
        frames = {
            "debug_appraisal_results": scores,
            "debug_appraisal_results_time_slices": self._by_slice(head, by_slice),
        }
        self._appraisals.append((np.stack([market, agent]), frames))

    def end_appraisals(self, markets: Ints) -> None:
        """Put the rounds recorded for some markets in order: by market, then agent, then round."""
        if not self._appraisals:
            return
        market, agent = np.hstack([investor for investor, _ in self._appraisals])
        place = np.zeros(self._system.markets.count, dtype=np.int64)
        place[markets] = np.arange(len(markets))
        order = np.lexsort([agent, place[market]])
        for name in self._appraisals[0][1]:
            rows = pl.concat([frames[name] for _, frames in self._appraisals])
            each = len(rows) // max(len(order), 1)
            self._add(name, rows[(order[:, None] * each + np.arange(each)).ravel()])
        self._appraisals = []

    def _add(self, name: str, frame: pl.DataFrame) -> None:
        self._frames[name].append(frame)

    def _add_markets(self, name: str, description: str, value: Floats, listed: np.ndarray) -> None:
        markets = self._system.markets
        market = np.flatnonzero(listed)
        market = market[np.argsort(markets.commodity[market], kind="stable")]
        head = self._head([description] * len(market)).with_columns(
            commodity_id=self._labels("commodity", markets.commodity[market]),
            region_id=self._labels("region", markets.region[market]),
        )
        self._add(name, self._by_slice(head, {"value": value[market]}))

    def _labels(self, dim: str, position: Ints) -> pl.Series:
        """Look up IDs. A pool has no process, at -1."""
        return pl.Series([*map(str, self._system.model[dim].values), None], dtype=pl.String)[position]

    def _head(self, descriptions: list[str]) -> pl.DataFrame:
        text = pl.Series([self.prefix + description for description in descriptions], dtype=pl.String)
        return pl.DataFrame({"milestone_year": np.full(len(text), self._year), "run_description": text})

    def _assets(self, descriptions: list[str], asset: Ints, technology: Ints) -> pl.DataFrame:
        technologies = self._system.technologies
        return self._head(descriptions).with_columns(
            asset_id=pl.Series(asset).replace(-1, None),
            process_id=self._labels("process", technologies.process[technology]),
            region_id=self._labels("region", technologies.region[technology]),
        )

    def _by_slice(self, head: pl.DataFrame, columns: dict[str, Floats]) -> pl.DataFrame:
        slices = self._system.time.count
        return head[np.repeat(np.arange(len(head)), slices)].with_columns(
            self._labels("timeslice", np.tile(np.arange(slices), len(head))).alias("time_slice"),
            *(pl.Series(name, column.ravel()) for name, column in columns.items()),
        )
