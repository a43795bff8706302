import pytest
import xarray as xr

from musexr.analysis.storage import levels_through_year


def test_the_level_is_walked_through_every_cycle_with_its_losses():
    """A store halves each hour. It gains 8 in each of two sunny hours, loses 4 in a dark one, and gains 8 again."""
    results = xr.Dataset(
        {
            "storage_level": (("asset", "timeslice"), [[0 / 2 + 8, 12 / 2 - 4]]),
            "storage_start_level": (("asset", "cycle"), [[0, 12, 2, 9]]),
            "standing_loss": ("asset", [0.5]),
            "slice_hours": ("timeslice", [1.0, 1.0]),
            "season": ("timeslice", ["sunny", "dark"]),
            "cycle_season": ("cycle", ["sunny", "dark", "sunny", "dark"]),
            "cycle_count": ("cycle", [2, 1, 1, 1]),
        }
    )
    hours, (level,) = levels_through_year(results)
    assert dict(zip(hours[:-1], level[:-1], strict=True)) == pytest.approx({0: 0, 1: 8, 2: 12, 3: 2, 4: 9, 5: 0.5})
