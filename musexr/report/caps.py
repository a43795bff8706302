"""The caps on emissions, for the charts that show them."""

from typing import Any

import polars as pl

from musexr.report.series import Key, Series, spread
from musexr.report.study import Study
from musexr.report.style import INK

NET_CAP = "(cap)"
_NAMES = {"net": NET_CAP, "prod": "(cap before removals)"}


def emission_caps(study: Study) -> dict[Key, Series]:
    """Give the tightest cap on each region and on all together, by (region, commodity), as series (source, name).

    All regions have a cap if one limit counts them all, or if each has a limit of its own.
    """
    caps, by = study.table("caps", summed_over_regions=False), ("source", "year", "commodity", "name")
    removed = study.table("markets").filter(pl.col("consumption") > 0)["commodity"].unique().to_list()
    kind = pl.when(pl.col("commodity").is_in(removed)).then("balance_type").otherwise(pl.lit("net"))
    caps = caps.with_columns(name=kind.replace(_NAMES), value="upper")
    own = caps.filter(regions=1).group_by(*by, "region", maintain_order=True).agg(pl.col("value").min())
    added = own.group_by(by, maintain_order=True).agg(pl.col("value").sum(), regions=pl.len().cast(pl.Float64))
    whole = pl.concat([added, caps], how="diagonal").filter(regions=len(study.regions))
    whole = whole.group_by(by, maintain_order=True).agg(pl.col("value").min(), region=pl.lit(study.everywhere))
    table = pl.concat([own, whole], how="diagonal") if len(study.regions) > 1 else own
    return spread(table, ("region", "commodity"), ("source", "name"), "year", study.years)


def cap_marks(name: str) -> dict[str, Any]:
    """A cap is an open diamond, which shows on a bar of any colour, at each year in which it holds."""
    marker = {"symbol": "diamond-open", "size": 11, "line": {"width": 1.5}, "color": INK}
    return {"type": "scatter", "mode": "markers", "name": name, "legendgroup": name, "legendrank": 1, "marker": marker}
