"""Many scenarios of one model, run on dask and gathered into one Dataset."""

from musexr.ensemble.ranking import sensitivity
from musexr.ensemble.running import run_ensemble
from musexr.ensemble.scenario import Scenario

__all__ = ["Scenario", "run_ensemble", "sensitivity"]
