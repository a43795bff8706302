"""The years that each milestone stands for, and their discounted weight."""

from collections.abc import Sequence

import numpy as np

from musexr.outcome import Floats

DEFAULT_DISCOUNT_RATE = 0.05


def milestone_lengths(years: Sequence[int]) -> Floats:
    """A milestone stands for the years until the next. The last stands for as many as the one before, or for one."""
    gaps = np.diff(years)
    return np.append(gaps, gaps[-1:] if len(gaps) else 1).astype(float)


def discount_weights(lengths: Floats, rate: float) -> Floats:
    """Add up the discount factors of the years of each period. The factor is 1 in the first year of the first."""
    ends = np.rint(np.cumsum(lengths)).astype(int)
    return np.add.reduceat((1.0 + rate) ** -np.arange(ends[-1]), np.append(0, ends[:-1]))
