"""Checks of a run's own results, which warn where the method has given an answer that a modeller should not trust.

They change no number. Each asks that the fault be both clear and a large part of its region's cost, so that a sound
model stays quiet.
"""

from musexr.muse2.plausibility.checks import PlausibilityChecks

__all__ = ["PlausibilityChecks"]
