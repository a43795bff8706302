"""Race musexr against MUSE2, each as a whole process with its default outputs.

    python benchmarks/peer.py --muse2-2.1 PATH --muse2-2.2 PATH [--seed N] [--repeats N] [RACE ...]

Install a release of MUSE2 with `cargo install muse2 --version 2.1.0 --locked --root DIR`. Without its path, only
musexr is timed. A race is the name of a model of make_model.py, with `-2.2` or `-equilibrium` after it
for that method. The equilibrium races MUSE2 2.2.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import pandas as pd
from measuring import Measured, make_model, measure

RACES = ["small", "national", "continental", "world", "small-2.2", "national-2.2", "national-equilibrium"]
KEYS = ["milestone_year", "region_id", "process_id", "agent_id"]


def capacities(folder: Path) -> pd.Series:
    """Add up capacity by year, region, process and agent, over the years that were priced."""
    assets = pd.read_csv(folder / "assets.csv")
    years = pd.read_csv(folder / "commodity_prices.csv", usecols=["milestone_year"]).drop_duplicates()
    if (folder / "asset_capacities.csv").exists():
        rows = pd.read_csv(folder / "asset_capacities.csv").merge(assets, on="asset_id").merge(years)
    else:
        rows = assets.merge(years, how="cross")
        rows = rows[(rows.commission_year <= rows.milestone_year) & ~(rows.milestone_year >= rows.decommission_year)]
    return rows.groupby(KEYS)["capacity"].sum()


def distance(ours: Path, theirs: Path) -> float:
    """Return the sum of the differences in capacity over the sum of the capacities, in the years that both have."""
    own, other = capacities(ours), capacities(theirs)
    own, other = own[own.index.isin(other.index.unique(0), level=0)].align(other, fill_value=0)
    return float((own - other).abs().sum() / other.sum())


def fastest(command: list[str], repeats: int) -> Measured:
    """Run a command several times, and keep its best time."""
    return min((measure(command) for _ in range(repeats)), key=lambda run: run.seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("races", nargs="*", default=RACES, metavar="RACE")
    parser.add_argument("--muse2-2.1", dest="2.1", metavar="PATH")
    parser.add_argument("--muse2-2.2", dest="2.2", metavar="PATH")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--repeats", type=int, default=1)
    args = parser.parse_args()
    print("| Model | Method | musexr | MUSE2 | Times faster | Capacities apart |\n|---|---|---|---|---|---|")
    for race in args.races:
        size, _, method = race.partition("-")
        method = method or "2.1"
        with tempfile.TemporaryDirectory() as scratch:
            model, ours, theirs = (Path(scratch) / name for name in ("model", "musexr", "muse2"))
            make_model(model, size, seed=args.seed)
            run = ["run", str(model), "--overwrite", "-o"]
            own = fastest([sys.executable, "-m", "musexr", *run, str(ours), "--method", method], args.repeats)
            cells = [size, method, str(own), "", "", ""]
            if peer := vars(args)["2.1" if method == "2.1" else "2.2"]:
                other = fastest([peer, *run, str(theirs)], args.repeats)
                cells[3:] = [str(other), f"{other.seconds / own.seconds:.1f}", f"{distance(ours, theirs):.1e}"]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
