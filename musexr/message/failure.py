"""The words for a scenario that has no plan: the names, meanings and labels of its equations."""

from collections.abc import Iterable, Iterator

import pandas as pd

from musexr.errors import Shortfall
from musexr.message.outputs import EQUATIONS
from musexr.outcome import Ints
from musexr.solving.programme import Programme
from musexr.solving.wording import Labelled, Wording, listed

_BALANCE = "COMMODITY_BALANCE_GT"


class ScenarioWording(Wording):
    """Names each equation with the parameters that it is made of."""

    source = "the scenario"

    def __init__(self, programme: Programme) -> None:
        self._demand_rows = programme.rows(_BALANCE, f"{_BALANCE}_row")

    def entry(self, name: str, labels: dict[str, object]) -> str:
        return super().entry(name, labels) + (f" ({EQUATIONS[name][0]})" if name in EQUATIONS else "")

    def constraint(self, name: str, rows: pd.DataFrame) -> Iterable[str]:
        return listed(f"{name} ({EQUATIONS[name][0]})", rows)

    def bound(self, name: str, columns: pd.DataFrame) -> Iterable[str]:
        if (columns["_side"] == "fixed at").all():
            return listed(f"{name} is fixed, by the scenario or by an earlier decision", columns)
        return super().bound(name, columns)

    def ray(self, columns: Labelled) -> Iterable[str]:
        return super().ray({name: table for name, table in columns.items() if name != "COST_NODAL"})

    def demand_rows(self) -> Ints:
        return self._demand_rows

    def shortfalls(self, rows: Labelled) -> Iterator[Shortfall]:
        for _, market in rows[_BALANCE].groupby(["year", "node", "commodity", "level"]):
            year, node, commodity = market[["year", "node", "commodity"]].iloc[0]
            amount, demand = market[["_amount", "_demand"]].sum().tolist()
            yield Shortfall(int(year), node, commodity, tuple(market["time"]), amount, demand)
