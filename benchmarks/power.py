"""Race musexr against PyPSA on a year of wind, sun and storage, each as a whole process.

    python benchmarks/power.py HOURLY [--pypsa PYTHON] [--seed N] [CASE ...]

HOURLY is as for make_power.py. PYTHON is an interpreter that has pypsa and highspy; without it, only musexr is timed.
PyPSA runs with its defaults, and again with HiGHS's interior-point method.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from make_power import make_case, write
from measuring import measure

import musexr


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("hourly", type=Path)
    parser.add_argument("cases", nargs="*", default=["year_3h", "year"], metavar="CASE")
    parser.add_argument("--pypsa", metavar="PYTHON")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_intermixed_args()
    print("| Case | Cost | musexr | PyPSA | PyPSA, interior point | Costs apart |\n|---|---|---|---|---|---|")
    for case in args.cases:
        with tempfile.TemporaryDirectory() as scratch:
            model, ours, theirs = (Path(scratch) / name for name in ("model", "musexr", "pypsa"))
            write(make_case(args.hourly, case, args.seed), model)
            own = measure([sys.executable, "-m", "musexr", "run", str(model), "-o", str(ours)])
            cost = float(musexr.summary(musexr.open_results(ours))["system_cost"].sum())
            cells = [case, f"{cost:.3f}", str(own), "", "", ""]
            if args.pypsa:
                script = Path(__file__).with_name("pypsa_power.py")
                command = [args.pypsa, *map(str, (script, args.hourly, case, args.seed, theirs))]
                cells[3:5] = (str(measure(command + solver)) for solver in ([], ["ipm"]))
                cells[5] = f"{abs(cost / float((theirs / 'cost.txt').read_text()) - 1):.0e}"
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
