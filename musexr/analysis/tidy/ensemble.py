"""The tidy tables of an ensemble."""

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
        self.origin = f"Ensemble of {len(self.status)} scenarios, of which {len(self.solved)} solved"
        self.lacking |= {"built", "retired", "capacity_factor", "curtailment", "revenue", "levelised_cost"}

    @property
    def has_year(self) -> xr.DataArray:
        """Over (scenario, year). A scenario may have fewer milestones than the ensemble, and is NaN in the others."""
        return self.results["capacity"].notnull().any(("region", "process")).transpose("scenario", "year")

    def _of_assets(self, *also_by: str, **arrays: xr.DataArray) -> pl.DataFrame:
        return tidy(**arrays)

    def _stock(self) -> pl.DataFrame:
        return tidy(capacity=self.results["capacity"])

    def _flows(self) -> pl.DataFrame:
        made, used = (self.results[name].sum("timeslice") for name in ("production", "consumption"))
        if "discharge" not in self.results:
            return tidy(production=made, consumption=used)
        discharge, charge = (self.results[name].fillna(0) for name in ("discharge", "charge"))
        return tidy(production=made - discharge, consumption=used - charge, discharge=discharge, charge=charge)
