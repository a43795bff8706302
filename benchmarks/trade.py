"""Time a benchmark model with two-way power links between neighbours and one falling CO2 cap over all regions.

    python benchmarks/trade.py [--regions N] [--method 2.2] [--keep DIR]

The model is `continental` of make_model.py, with its regions in a ring and its CO2 levies replaced by the cap. The
time is that of the whole `musexr run` command in a new process, which writes NetCDF and CSV.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from make_model import HEADERS, SIZES, YEARS, build

import musexr

DELIVERED = 0.96
#: The cap of each later milestone year, as a part of the first year's emissions
CAP = dict(zip(YEARS[1:], (0.85, 0.7, 0.55, 0.4, 0.25, 0.1), strict=True))


def write_table(folder, table, header, rows):
    with (folder / f"{table}.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(), *rows])


def add_links(rows):
    """Let each region import power from the two beside it, over a small line that exists and any that it builds."""
    regions = [region for region, _ in rows["regions"]]
    rows["process_flows"] = [(*row, "") for row in rows["process_flows"]]
    for place, home in enumerate(regions):
        for source in sorted({regions[place - 1], regions[(place + 1) % len(regions)]} - {home}):
            link = f"link_{source}_{home}"
            rows["processes"].append((link, link, home, "power", 2005, 2050, 1))
            rows["process_flows"].append((link, "power", "all", "all", 1, "fixed", "", ""))
            rows["process_flows"].append((link, "power", "all", "all", -1 / DELIVERED, "fixed", "", source))
            rows["process_parameters"].append((link, "all", "all", 30, 0.4, 0.1, 40, 0.07))
            rows["assets"].append((link, home, "power_supplier", 20, 2017))


def write_model(folder, regions, method, seed):
    rows = build(**SIZES["continental"] | {"regions": regions}, seed=seed)
    del rows["commodity_levies"]
    add_links(rows)
    folder.mkdir(parents=True)
    (folder / "model.toml").write_text(f'milestone_years = {YEARS}\nmethod = "{method}"\n')
    for table, listed in rows.items():
        write_table(folder, table, HEADERS[table] + " flow_region" * (table == "process_flows"), listed)
    emitted = float(musexr.dispatch(musexr.read_model(folder)).production.sel(commodity="co2").sum())
    caps = [("co2", "all", "prod", year, "annual", f"..{part * emitted:.0f}") for year, part in CAP.items()]
    write_table(folder, "commodity_constraints", "commodity_id region_id balance_type years time_slice limits", caps)


def report(results):
    print(f"{'year':<6}{'cap':>12}{'emitted':>12}{'levy found':>12}{'dual':>12}{'power traded':>14}")
    for constraint, year in enumerate(CAP):
        row = results.sel(year=year, constraint=constraint)
        figures = (row.constraint_upper, row.constraint_volume, row.policy_price, row.constraint_dual)
        traded = float(row.trade.sum() / row.production.sel(commodity="power").sum())
        print(f"{year:<6}", *(f"{float(figure):12.6g}" for figure in figures), f"{traded:14.1%}", sep="")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--regions", type=int, default=SIZES["continental"]["regions"])
    parser.add_argument("--method", choices=("2.1", "2.2", "equilibrium"), default="2.1")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the model and the results in this new folder")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        model, out = ((args.keep or Path(scratch)) / name for name in ("model", "results"))
        write_model(model, args.regions, args.method, args.seed)
        start = time.perf_counter()
        if status := subprocess.run([sys.executable, "-m", "musexr", "run", model, "-o", out], check=False).returncode:
            sys.exit(status)
        seconds = time.perf_counter() - start
        report(musexr.open_results(out))
    print(f"{args.regions} regions, method {args.method}: {seconds:.1f} s")


if __name__ == "__main__":
    main()
