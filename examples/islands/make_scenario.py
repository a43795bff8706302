"""Write scenario.xlsx, a small MESSAGEix workbook. All figures are illustrative.

Energy is in GWa and capacity in GW, so that costs in USD/kW and USD/kWa come out in million USD.
"""

from datetime import datetime
from pathlib import Path

import xlsxwriter

YEARS = [2030, 2040, 2050]
VINTAGES = [2020, *YEARS]
SLICES = ["day", "night"]
DEMAND = {"Main": [2.0, 2.6, 3.0], "Skerry": [0.2, 0.25, 0.3]}
DAY_SHARE = 0.6

# technology: node, investment by vintage, fixed cost, lifetime, capacity factor by day and by night
PLANTS = {
    "gas_plant": ("Main", [900, 900, 900, 900], 25, 30, [0.9, 0.9]),
    "solar_park": ("Main", [1400, 900, 650, 500], 15, 20, [0.4, 0.0]),
    "battery": ("Main", [2000, 1200, 800, 600], 10, 20, [1.0, 1.0]),
    "wind_farm": ("Skerry", [2600, 2200, 2000, 1900], 60, 20, [0.35, 0.45]),
    "cable": ("Skerry", [700, 700, 700, 700], 10, 40, [1.0, 1.0]),
}
# technology: its input and its output as node, commodity, level and coefficient
FLOWS = {
    "gas_plant": (("Main", "gas", "resource", 2.0), ("Main", "electricity", "final", 1.0)),
    "solar_park": (None, ("Main", "electricity", "final", 1.0)),
    "battery": (("Main", "charge", "storage", 1.0), ("Main", "electricity", "final", 0.9)),
    "charger": (("Main", "electricity", "final", 1.0), ("Main", "charge", "storage", 0.95)),
    "wind_farm": (None, ("Skerry", "electricity", "final", 1.0)),
    "cable": (("Skerry", "electricity", "final", 1.0), ("Main", "electricity", "final", 0.96)),
}
PLANT = "node_loc technology year_vtg year_act"
ALIVE = [(vintage, year) for vintage in VINTAGES for year in YEARS if vintage <= year]


def sets() -> dict[str, tuple[str, list]]:
    basic = {
        "node": ["World", "Main", "Skerry"],
        "technology": [*FLOWS, "cells"],
        "year": VINTAGES,
        "mode": ["all", "standard"],
        "time": ["year", *SLICES],
        "commodity": ["gas", "electricity", "charge"],
        "level": ["resource", "storage", "final"],
        "grade": ["onshore", "offshore"],
        "emission": ["CO2"],
        "level_resource": ["resource"],
        "level_storage": ["storage"],
        "storage_tec": ["cells"],
    }
    store = ("standard", "cells", "standard", "storage", "charge", "half_day")
    return {name: (name, [(label,) for label in labels]) for name, labels in basic.items()} | {
        "cat_year": ("type_year year", [("firstmodelyear", YEARS[0])]),
        "cat_emission": ("type_emission emission", [("GHG", "CO2")]),
        "map_spatial_hierarchy": ("lvl_spatial node node_parent", [("island", node, "World") for node in DEMAND]),
        "map_temporal_hierarchy": ("lvl_temporal time time_parent", [("half_day", time, "year") for time in SLICES]),
        "map_tec_storage": (
            "node technology mode storage_tec storage_mode level commodity lvl_temporal",
            [("Main", technology, *store) for technology in ("charger", "battery")],
        ),
    }


def flows(side: int) -> list[tuple]:
    rows = []
    for technology, ends in FLOWS.items():
        if ends[side]:
            *place, coefficient = ends[side]
            node = PLANTS.get(technology, ("Main",))[0]
            rows += [
                (node, technology, *v, "standard", *place, h, h, coefficient, "GWa") for v in ALIVE for h in SLICES
            ]
    return rows


def parameters() -> dict[str, tuple[str, list]]:
    plants = [((node, technology), *figures) for technology, (node, *figures) in PLANTS.items()]
    demand = [
        (node, "electricity", "final", year, time, round(total * share, 6), "GWa")
        for node, totals in DEMAND.items()
        for year, total in zip(YEARS, totals, strict=True)
        for time, share in zip(SLICES, (DAY_SHARE, 1 - DAY_SHARE), strict=True)
    ]
    gas = {"onshore": (25, 120), "offshore": (200, 260)}  # volume and cost
    return {
        "interestrate": ("year", [(year, 0.05, "-") for year in VINTAGES]),
        "duration_time": ("time", [("year", 1, "-"), *((time, 0.5, "-") for time in SLICES)]),
        "time_order": ("lvl_temporal time", [("half_day", "day", 1, "-"), ("half_day", "night", 2, "-")]),
        "demand": ("node commodity level year time", demand),
        "input": (f"{PLANT} mode node_origin commodity level time time_origin", flows(0)),
        "output": (f"{PLANT} mode node_dest commodity level time time_dest", flows(1)),
        "inv_cost": (
            "node_loc technology year_vtg",
            [
                (*plant, v, cost, "USD/kW")
                for plant, costs, *_ in plants
                for v, cost in zip(VINTAGES, costs, strict=True)
            ],
        ),
        "fix_cost": (PLANT, [(*plant, *v, cost, "USD/kWa") for plant, _, cost, *_ in plants for v in ALIVE]),
        "var_cost": (
            f"{PLANT} mode time",
            [("Main", "gas_plant", *v, "standard", time, 30, "USD/kWa") for v in ALIVE for time in SLICES],
        ),
        "technical_lifetime": (
            "node_loc technology year_vtg",
            [(*plant, vintage, life, "y") for plant, *_, life, _ in plants for vintage in VINTAGES],
        ),
        "capacity_factor": (
            f"{PLANT} time",
            [
                (*plant, *v, h, f, "-")
                for plant, *_, fs in plants
                for v in ALIVE
                for h, f in zip(SLICES, fs, strict=True)
            ],
        ),
        "historical_new_capacity": ("node_loc technology year_vtg", [("Main", "gas_plant", 2020, 0.25, "GW")]),
        "bound_total_capacity_up": (
            "node_loc technology year_act",
            [("Skerry", "wind_farm", year, 3, "GW") for year in YEARS],
        ),
        "resource_volume": (
            "node commodity grade",
            [("Main", "gas", g, volume, "GWa") for g, (volume, _) in gas.items()],
        ),
        "resource_cost": (
            "node commodity grade year",
            [("Main", "gas", grade, year, cost, "USD/kWa") for grade, (_, cost) in gas.items() for year in YEARS],
        ),
        "emission_factor": (
            f"{PLANT} mode emission",
            [("Main", "gas_plant", *v, "standard", "CO2", 3.5, "tCO2/kWa") for v in ALIVE],
        ),
        "bound_emission": (
            "node type_emission type_tec type_year",
            [("World", "GHG", "all", "cumulative", 1, "MtCO2")],
        ),
    }


def main(path: Path) -> None:
    sheets = sets() | {name: (f"{header} value unit", rows) for name, (header, rows) in parameters().items()}
    kinds = [(name, "par" if header.endswith("unit") else "set") for name, (header, _) in sheets.items()]
    with xlsxwriter.Workbook(path) as workbook:
        workbook.set_properties({"created": datetime(2020, 1, 1)})  # so that the same data give the same file
        for name, (header, rows) in ({"ix_type_mapping": ("item ix_type", kinds)} | sheets).items():
            sheet = workbook.add_worksheet(name)
            for number, row in enumerate([header.split(), *rows]):
                sheet.write_row(number, 0, row)


if __name__ == "__main__":
    main(Path(__file__).with_name("scenario.xlsx"))
