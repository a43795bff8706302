"""Limits on the share of a mode in a technology's activity, and of some flows in others."""

import polars as pl

from musexr.message.algebra import Expression, join, members, nonzero
from musexr.message.data import SIDES, ScenarioData
from musexr.message.equations.activity import flows
from musexr.message.formulation import ScenarioFormulation


def add(lp: ScenarioFormulation, s: ScenarioData) -> None:
    for side in SIDES:
        if s.has(f"share_mode_{side}"):
            shares_mode(lp, s, side)
        if s.has(f"share_commodity_{side}"):
            share_constraint_commodity(lp, s, side)


def shares_mode(lp: ScenarioFormulation, s: ScenarioData, side: str) -> None:
    """The activity of all vintages in a mode, against share_mode times that in all modes."""
    share = join(nonzero(s[f"share_mode_{side}"]), s.map_tec_act, "semi")
    lp.add_constraint(f"SHARES_MODE_{side.upper()}", share, lp["ACT"].within(side, lp["ACT"].sum_over("mode") * share))


def share_constraint_commodity(lp: ScenarioFormulation, s: ScenarioData, side: str) -> None:
    """The flows in ``map_shares_commodity_share``, against share_commodity times those in ``…_total``."""
    share = nonzero(s[f"share_commodity_{side}"]).rename({"node": "node_share"})
    part, total = _mapped_flows(lp, s, "share"), _mapped_flows(lp, s, "total")
    lp.add_constraint(f"SHARE_CONSTRAINT_COMMODITY_{side.upper()}", share, part.within(side, total * share))


def _mapped_flows(lp: ScenarioFormulation, s: ScenarioData, kind: str) -> Expression:
    """Inputs and outputs alike, once for each listed type that the technology is in. Mode ``all`` is any mode."""
    mapping = join(s[f"map_shares_commodity_{kind}"], s.cat_tec)
    any_mode = join(
        mapping.filter(pl.col("mode") == "all").drop("mode"), members(["technology", "mode"], s.map_tec_act)
    )
    return flows(lp) * members(mapping.columns, mapping, any_mode)
