"""The options of a run, among them the release of MESSAGEix whose rules apply."""

import re
from dataclasses import dataclass, replace

from musexr.errors import ModelError, Problem


@dataclass(frozen=True)
class ReleaseRules:
    """Which version of each rule applies. The defaults are those of the latest release."""

    release: str = "3.11"
    capacity_flows: bool = False  #: MESSAGEix's option ``cap_comm``
    averaged_capacity_growth: bool = True  #: else the upper limit on new capacity mirrors the lower
    own_historical_lifetime: bool = True  #: else historical plant lasts as long as that of the first model period
    share_types_emit: bool = False  #: whether EMISS is defined for technology types that share mappings use
    growth_scaled_by_duration: bool = True  #: limits on new capacity carry the ratio of the two periods' lengths
    levelized_cost_for_all: bool = True  #: else only for investment technologies
    storage: bool = True  #: whether storage has today's index columns
    zero_capacity_factor: bool = True  #: else a capacity factor of 0 means 1
    relaxation_from_previous_period: bool = True  #: else soft relaxations are limited by their own period
    chosen_relative_slices: bool = True  #: else every slice is in ``time_relative``
    discount_to_period_end: bool = True  #: else a period's years are discounted as if they followed its final year


_LAST_RELEASES = (ReleaseRules.release, "3.10", "3.6", "3.4", "3.3", "3.1")


def rules_of(release: str | None, capacity_flows: bool) -> ReleaseRules:
    """The rules of a release such as ``"3.9"``, or of the latest."""
    version = _version(ReleaseRules.release if release is None else release)
    return ReleaseRules(
        release=".".join(map(str, version)),
        capacity_flows=capacity_flows,
        averaged_capacity_growth=version >= (3, 11),
        own_historical_lifetime=version >= (3, 11),
        share_types_emit=version < (3, 11),
        growth_scaled_by_duration=version >= (3, 7),
        levelized_cost_for_all=version >= (3, 7),
        storage=version >= (3, 7),
        zero_capacity_factor=version >= (3, 5),
        relaxation_from_previous_period=version >= (3, 4),
        chosen_relative_slices=version >= (3, 4),
        discount_to_period_end=version >= (3, 2),
    )


def other_rules(rules: ReleaseRules) -> list[ReleaseRules]:
    """Each other set of rules, under the last release that had it, the newest first."""
    found = [rules_of(release, rules.capacity_flows) for release in _LAST_RELEASES]
    return [other for other in found if replace(other, release=rules.release) != rules]


def _version(release: object) -> tuple[int, int]:
    # A number is refused because 3.10 and 3.1 are different releases.
    match = re.fullmatch(r"v?(\d+)\.(\d+)(\.\d+)?", release) if isinstance(release, str) else None
    if match is None:
        cause = f'{release!r} does not name a release of MESSAGEix. Give it as text, such as "3.9".'
        raise ModelError([Problem("release", cause)], "the options")
    return int(match[1]), int(match[2])
