"""Markets: how each commodity is balanced and priced in each region."""

import numpy as np
import xarray as xr

from musexr.arrays import values
from musexr.outcome import Bools, Floats, Ints
from musexr.system.timeslices import LEVELS


class Markets:
    """Arrays by market. ``oth`` commodities have their place too, but are not ``balanced``."""

    def __init__(self, model: xr.Dataset, default_strategy: str, *, strategies: bool) -> None:
        def by_market(name: str) -> np.ndarray:
            return values(model, name, "region", "commodity").ravel()

        self.commodities = model.sizes["commodity"]
        self.count = model.sizes["region"] * self.commodities
        self.region: Ints = np.arange(self.count) // self.commodities
        self.commodity: Ints = np.arange(self.count) % self.commodities
        self.balanced: Bools = by_market("commodity_type") != "oth"
        self.is_service: Bools = by_market("commodity_type") == "svd"
        self.exact: Bools = self.balanced & (by_market("allow_surplus") == 0)

        regional = by_market("regional_time_slice_level")
        levels = np.where(regional != "", regional, by_market("time_slice_level"))
        self.level: Ints = np.array([LEVELS.index(level) for level in levels])

        regional = by_market("regional_value_of_lost_load")
        #: NaN where demand must be met
        self.value_of_lost_load: Floats = np.where(
            np.isnan(regional), by_market("commodity_value_of_lost_load"), regional
        )
        self.value_of_lost_load[~self.balanced] = np.nan

        stated = by_market("pricing_strategy").astype(str)
        self.strategy = np.where(
            self.balanced, np.where((stated != "") & strategies, stated, default_strategy), "unpriced"
        )

    def number(self, region: Ints, commodity: Ints) -> Ints:
        """Return the market of each commodity in its region."""
        return region * self.commodities + commodity
