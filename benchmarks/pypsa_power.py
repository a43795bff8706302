"""Solve a case of make_power.py with PyPSA, and write its results as NetCDF and its cost as text.

    python benchmarks/pypsa_power.py HOURLY CASE SEED FOLDER [HIGHS_SOLVER]

Only the cases whose slices follow each other can be stated so: week, year_3h and year.
"""

import sys
from pathlib import Path

import pandas as pd
import pypsa
from make_power import DISCOUNT_RATE, GAS_CO2, STORES, Case, make_case


def network(case: Case) -> pypsa.Network:
    series = pd.DataFrame([row for rows in case.seasons.values() for row in rows])
    n = pypsa.Network()
    n.set_snapshots(series.index)
    n.snapshot_weightings.loc[:, :] = 8760 / len(series)
    n.snapshot_weightings["stores"] = case.cycle_hours * len(case.order) / len(series)
    n.add("Carrier", "gas", co2_emissions=GAS_CO2)
    n.add("Bus", "power")
    n.add("Load", "demand", bus="power", p_set=series["demand_mw"])
    for name, (capital, fixed, variable, lifetime) in case.costs.items():
        annuity = capital * DISCOUNT_RATE / (1 - (1 + DISCOUNT_RATE) ** -lifetime)
        own = {"bus": "power", "p_nom_extendable": True, "capital_cost": annuity + fixed, "marginal_cost": variable}
        if name in STORES:
            keys = ("max_hours", "efficiency_store", "efficiency_dispatch", "standing_loss")
            n.add("StorageUnit", name, cyclic_state_of_charge=True, **own, **dict(zip(keys, STORES[name], strict=True)))
        else:
            n.add("Generator", name, carrier=name, p_max_pu=series.get(name, 1.0), **own)
    n.add("GlobalConstraint", "co2", sense="<=", constant=case.co2_per_mwh * case.annual_demand)
    return n


if __name__ == "__main__":
    hourly, name, seed, folder, *solver = sys.argv[1:]
    n = network(make_case(Path(hourly), name, int(seed)))
    n.optimize(solver_options={"solver": solver[0]} if solver else {})
    Path(folder).mkdir(exist_ok=True)
    n.export_to_netcdf(Path(folder, "network.nc"))
    Path(folder, "cost.txt").write_text(repr(float(n.objective)))
