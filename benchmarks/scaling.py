"""Time `musexr run` as the regions, slices and agents of the `small` model grow tenfold, and with 8,760 slices.

python benchmarks/scaling.py [--seed N] [--method 2.1|2.2] [CASE ...]
"""

import argparse
import sys
import tempfile
from pathlib import Path

from measuring import make_model, measure

#: There are four seasons, so a model has four slices for each of its `hours`.
CASES = {
    "regions": [{"regions": 10}, {"regions": 100}],
    "slices": [{"hours": 24}, {"hours": 240}],
    "agents": [{"agents": 10}, {"agents": 100}],
    "hourly": [{"regions": 1, "hours": 2190}],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=list(CASES), metavar="CASE")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--method", default="2.1")
    args = parser.parse_args()
    for case in args.cases:
        times = []
        for options in CASES[case]:
            with tempfile.TemporaryDirectory() as scratch:
                model = Path(scratch) / "model"
                make_model(model, "small", seed=args.seed, **options)
                run = ["run", str(model), "-o", f"{scratch}/results", "--method", args.method]
                times.append(measure([sys.executable, "-m", "musexr", *run]))
            print(f"{case}: {options}: {times[-1]}", flush=True)
        if len(times) > 1:
            print(f"{case}: ten times as many take {times[1].seconds / times[0].seconds:.1f} times as long")


if __name__ == "__main__":
    main()
