"""The tidy tables of an ensemble."""

from functools import cached_property

import numpy as np
import polars as pl
import xarray as xr

from musexr.analysis.tidy.arrays import ArrayTables, by_label, tidy


class EnsembleTables(ArrayTables):
    """An ensemble keeps no assets, so its flows belong to no process and nothing belongs to an agent."""

    def __init__(self, results: xr.Dataset, name: str) -> None:
        super().__init__(results, name)
        #: By scenario: "ok", or why it failed
        self.status: dict[str, str] = by_label(results["status"])
        self.solved = [scenario for scenario, status in self.status.items() if status == "ok"]
        #: By scenario: the sample in which it was drawn, or "" for a named one
        self.samples: dict[str, str] = by_label(results["sample"])
        #: By scenario: the grid of which it is a point, or ""
        self.grids: dict[str, str] = by_label(results.get("grid_name", xr.full_like(results["sample"], "")))
        self.modes: dict[str, str] = by_label(results["mode"])
        methods = by_label(results["method"])
        #: By solved scenario
        self.has_long_run_prices = [
            self.modes[each] == "plan" or methods[each] == "equilibrium" for each in self.solved
        ]
        self.origin = f"Ensemble of {len(self.status)} scenarios, of which {len(self.solved)} solved"
        if "plan_discount_rate" in results:
            self.plan_rates = by_label(results["plan_discount_rate"].dropna("scenario"))
        self.lacking |= {"built", "retired", "capacity_factor", "revenue", "levelised_cost"}

    @cached_property
    def has_year(self) -> np.ndarray:
        """Over (solved scenario, year). A scenario may lack some of the ensemble's milestones."""
        known = self.results["capacity"].sel(scenario=self.solved).notnull().any(("region", "process"))
        return known.transpose("scenario", "year").values

    def _of_assets(self, *also_by: str, **arrays: xr.DataArray) -> pl.DataFrame:
        return tidy(**arrays)

    def _stock(self) -> pl.DataFrame:
        return tidy(capacity=self.results["capacity"])

    def _flows(self) -> pl.DataFrame:
        made, used = (self.results[name].sum("timeslice") for name in ("production", "consumption"))
        discharge, charge = (self.results.get(name, 0 * made).fillna(0) for name in ("discharge", "charge"))
        flows = tidy(production=made - discharge, consumption=used - charge, discharge=discharge, charge=charge)
        return self._with_curtailment(flows)

    def _emission_prices(self) -> pl.DataFrame | None:
        price = self.results.get("effective_emission_price")
        return None if price is None else self._of_emissions(price)

    def price_kind(self, commodity: str) -> str:
        return ""
