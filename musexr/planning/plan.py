"""``plan``: one entry for both kinds of input."""

import xarray as xr

from musexr.planning.foresight import checked_foresight
from musexr.planning.message.dataset import scenario_in
from musexr.planning.message.planner import plan_scenario
from musexr.planning.message.releases import rules_of


def plan(model: xr.Dataset, *, foresight=None, release=None, cap_comm=False) -> xr.Dataset:
    return plan_scenario(scenario_in(model, rules_of(release, cap_comm)), checked_foresight(foresight))
