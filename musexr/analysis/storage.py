"""A store's level through the whole year, rebuilt from its levels in each season's first cycle."""

import numpy as np
import xarray as xr

from musexr.outcome import Floats


def levels_through_year(results: xr.Dataset) -> tuple[Floats, Floats]:
    """Walk every cycle of the year, for results of one year. Return the hours, and the levels over (asset, hour).

    The level in a cycle is its starting level, decayed, plus a path that all the cycles of the season share.
    Where a run of cycles does not hold a whole number of them, the last part has no levels of its own.
    """
    level = results["storage_level"].transpose("asset", "timeslice").values
    start = results["storage_start_level"].transpose("asset", "cycle").values
    kept = 1 - np.nan_to_num(results["standing_loss"].values)[:, None]  # In an hour
    slice_hours, slice_season = results["slice_hours"].values, results["season"].values
    run_season, counts = results["cycle_season"].values.tolist(), results["cycle_count"].values
    hours, levels, now = [], [], 0.0
    for run, (season, count) in enumerate(zip(run_season, counts, strict=True)):
        own = slice_season == season
        elapsed = np.cumsum(slice_hours[own])
        decay = kept**elapsed  # (asset, slice)
        path = level[:, own] - decay * start[:, [run_season.index(season)]]
        before = start[:, [run]]
        hours.append([now])
        levels.append(before)
        for cycle in range(int(count + 1e-6)):
            hours.append(now + cycle * elapsed[-1] + elapsed)
            levels.append(decay * before + path)
            before = levels[-1][:, -1:]
        now += count * elapsed[-1]
    return np.concatenate([*hours, [now]]), np.hstack([*levels, start[:, :1]])
