"""Check that many seeds of a benchmark model finish with their demand met, and count the repairs that they need.

    python benchmarks/seeds.py [--size small] [--seeds 100] [--first 0]

Each seed runs under methods 2.1 and 2.2, with every agent on lcox and with every agent on npv, and in equilibrium.
Each run's total cost is compared with that of the myopic plan, plan(model, foresight=1). The exit status is 1 if a
run stops or leaves demand unmet.
"""

import argparse
import csv
import logging
import sys
import tempfile
from collections import Counter, defaultdict
from itertools import product
from pathlib import Path

import numpy as np
import xarray as xr
from make_model import HEADERS, SIZES, YEARS, build

import musexr
from musexr.muse2.investment import repair_warnings

REPAIRS = {
    "npv as lcox": repair_warnings.NPV,
    "sized again": repair_warnings.BUDGET,
    "chose again": repair_warnings.AT_ANY_COST,
    "topped up": repair_warnings.TOP_UP,
}
VARIANTS = [*product(("2.1", "2.2"), ("lcox", "npv")), ("equilibrium", "lcox")]
DISCOUNT_RATE = 0.05
GROUPS = ("repaired", "not repaired")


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


def median_and_worst(excess: list[float]) -> str:
    return f"{np.median(excess):.1%}, {max(excess):.1%}" if excess else ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--size", choices=SIZES, default="small")
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first", type=int, default=0)
    args = parser.parse_args()
    logging.disable(logging.WARNING)

    counts: dict[tuple[str, str], Counter[str]] = {variant: Counter() for variant in VARIANTS}
    excess: dict[tuple[str, ...], list[float]] = defaultdict(list)
    myopic_cost: dict[int, float] = {}
    for seed, variant in product(range(args.first, args.first + args.seeds), VARIANTS):
        model = benchmark_model(args.size, seed, *variant)
        if seed not in myopic_cost:
            myopic_cost[seed] = musexr.total_cost(musexr.plan(model, foresight=1, discount_rate=DISCOUNT_RATE))
        try:
            results = musexr.simulate(model)
        except musexr.InfeasibleError as error:
            print(f"seed {seed}", *variant, f"stopped: {error}", file=sys.stderr)
            continue
        shortage = worst_shortage(model, results)
        warned = "\n".join(results.warning.values) if "warning" in results else ""
        needed = [name for name, repair in REPAIRS.items() if repair in warned]
        counts[variant].update(needed + ["demand met"] * (shortage <= 1e-9))
        above = musexr.total_cost(results, DISCOUNT_RATE) / myopic_cost[seed] - 1
        excess[*variant, GROUPS[not needed]].append(above)
        figures = f"largest gap {shortage:.0e}", f"cost {above:+.1%}"
        print(f"seed {seed}", *variant, *figures, *needed, sep=", ", file=sys.stderr)

    columns = ["demand met", *REPAIRS]
    heading = [
        "method",
        "objective",
        "runs",
        *columns,
        *(f"{group}: above the plan (median, worst)" for group in GROUPS),
    ]
    print("| " + " | ".join(heading) + " |")
    print("|---" * len(heading) + "|")
    for variant, count in counts.items():
        costs = [median_and_worst(excess[*variant, group]) for group in GROUPS]
        print("| " + " | ".join(map(str, [*variant, args.seeds, *(count[name] for name in columns), *costs])) + " |")
    return int(any(count["demand met"] < args.seeds for count in counts.values()))


if __name__ == "__main__":
    sys.exit(main())
