"""Check that many seeds of a benchmark model finish with their demand met, and count the repairs that they need.

    python benchmarks/seeds.py [--size small] [--seeds 100] [--first 0]

Each seed runs under both methods, with every agent on lcox and with every agent on npv. The exit status is 1 if a run
stops or leaves demand unmet.
"""

import argparse
import csv
import logging
import sys
import tempfile
from collections import Counter
from itertools import product
from pathlib import Path

import xarray as xr
from make_model import HEADERS, SIZES, YEARS, build

import musexr
from musexr.muse2.investment import repair_warnings

REPAIRS = {
    "npv as lcox": repair_warnings.NPV,
    "sized again": repair_warnings.BUDGET,
    "out of options": repair_warnings.NO_OPTION,
    "topped up": repair_warnings.TOP_UP,
}
VARIANTS = list(product(("2.1", "2.2"), ("lcox", "npv")))


def benchmark_model(size: str, seed: int, method: str, objective: str) -> xr.Dataset:
    tables = build(**SIZES[size], seed=seed)
    tables["agent_objectives"] = [(*row[:2], objective, *row[3:]) for row in tables["agent_objectives"]]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.toml").write_text(f"milestone_years = {YEARS}\n")
        for table, rows in tables.items():
            with Path(folder, f"{table}.csv").open("w", newline="") as file:
                csv.writer(file).writerows([HEADERS[table].split(), *rows])
        return musexr.read_model(folder, method=method)


def worst_shortage(model: xr.Dataset, results: xr.Dataset) -> float:
    """Return the largest gap in any balance, as a part of its market's highest annual volume."""
    wanted = results.consumption + (model.demand * model.demand_share).fillna(0)
    gap = (wanted - results.production) / wanted.sum("timeslice").max("year")
    by_level = {"daynight": gap, "season": gap.groupby(model.season).sum()}
    return max(float(gaps.where(model.time_slice_level == level).max()) for level, gaps in by_level.items())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--size", choices=SIZES, default="small")
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first", type=int, default=0)
    args = parser.parse_args()
    logging.disable(logging.WARNING)

    counts: dict[tuple[str, str], Counter[str]] = {variant: Counter() for variant in VARIANTS}
    for seed, variant in product(range(args.first, args.first + args.seeds), VARIANTS):
        model = benchmark_model(args.size, seed, *variant)
        try:
            results = musexr.simulate(model)
        except musexr.InfeasibleError as error:
            print(f"seed {seed}", *variant, f"stopped: {error}", file=sys.stderr)
            continue
        shortage = worst_shortage(model, results)
        warned = "\n".join(results.warning.values) if "warning" in results else ""
        needed = [name for name, repair in REPAIRS.items() if repair in warned]
        counts[variant].update(needed + ["demand met"] * (shortage <= 1e-9))
        print(f"seed {seed}", *variant, f"largest gap {shortage:.0e}", *needed, sep=", ", file=sys.stderr)

    columns = ["demand met", *REPAIRS]
    print("| " + " | ".join(["method", "objective", "runs", *columns]) + " |")
    print("|---" * (3 + len(columns)) + "|")
    for variant, count in counts.items():
        print("| " + " | ".join(map(str, [*variant, args.seeds, *(count[name] for name in columns)])) + " |")
    return int(any(count["demand met"] < args.seeds for count in counts.values()))


if __name__ == "__main__":
    sys.exit(main())
