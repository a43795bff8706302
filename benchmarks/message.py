"""Time ``musexr plan`` on a MESSAGEix workbook or a model, as a whole command and stage by stage.

    python benchmarks/message.py ../shared/message/pakistan_net_zero/scenario.xlsx --release 3.9

Options that this script does not know go to the command. Each run is a new process, and the medians are printed.
With ``--edit``, time a workbook's ``Scenario`` instead: reading, cloning, adding 1,000 rows, and writing.
"""

import argparse
import json
import logging
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

STAGES = ("reading", "building", "solving", "reporting", "writing")
REST, WHOLE = "imports and the rest", "whole command"
HEADING = f"{'seconds':<22}{'elapsed':>10}{'processor':>10}"


class Stages(logging.Handler):
    """Adds up the times that the planner logs."""

    def __init__(self):
        super().__init__()
        self.elapsed, self.processor = Counter(), Counter()

    def emit(self, record):
        self.elapsed[record.stage] += record.seconds
        self.processor[record.stage] += record.cpu_seconds


def run_here(arguments):
    """Carry out the command in this process, and print its stages and its peak memory as the last line."""
    from musexr.cli import main

    stages, stopwatch = Stages(), logging.getLogger("musexr.planning.stopwatch")
    stopwatch.setLevel(logging.DEBUG)
    stopwatch.addHandler(stages)
    status = main(["plan", *arguments])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    stages.processor[WHOLE] = time.process_time()
    print(json.dumps({"peak": peak, "elapsed": stages.elapsed, "processor": stages.processor}))
    return status


def measure(model, options):
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        command = [sys.executable, __file__, model, "--here", "-o", folder, *options]
        finished = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
        whole = time.perf_counter() - start
    if finished.returncode:
        sys.exit(finished.returncode)
    figures = json.loads(finished.stdout.splitlines()[-1])
    figures["elapsed"][WHOLE] = whole
    for seconds in (figures["elapsed"], figures["processor"]):
        seconds[REST] = seconds[WHOLE] - sum(seconds[stage] for stage in STAGES)
    return figures


def time_edits(workbook, runs):
    """Time the methods of a Scenario. Rows go into ``output``, one of the largest parameters."""
    from musexr.message import Scenario

    base = Scenario()
    base.read_excel(workbook)
    rows = base.par("output").sample(1000, replace=len(base.par("output")) < 1000, random_state=0)
    changed, new = rows.assign(value=2.0), rows.assign(commodity="benchmark", value=2.0)
    base.add_set("commodity", "benchmark")
    with tempfile.TemporaryDirectory() as folder:
        edits = {
            "read_excel": lambda: Scenario().read_excel(workbook),
            "clone": base.clone,
            "add_par, replacing": lambda: base.clone().add_par("output", changed),
            "add_par, new rows": lambda: base.clone().add_par("output", new),
            "to_excel": lambda: base.to_excel(Path(folder) / "scenario.xlsx"),
        }
        print(HEADING)
        for name, edit in edits.items():
            clocks = []
            for _ in range(runs):
                start, processor = time.perf_counter(), time.process_time()
                edit()
                clocks.append((time.perf_counter() - start, time.process_time() - processor))
            print(f"{name:<22}" + "".join(f"{statistics.median(each):10.3f}" for each in zip(*clocks, strict=True)))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("model", type=Path)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--edit", action="store_true", help="time the methods of a Scenario, and not the command")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    args, options = parser.parse_known_args()
    if args.here:
        sys.exit(run_here([str(args.model), *options]))
    if args.edit:
        time_edits(args.model, args.runs)
        return
    runs = [measure(args.model, options) for _ in range(args.runs)]
    print(HEADING)
    for name in (*STAGES, REST, WHOLE):
        medians = (statistics.median(run[clock][name] for run in runs) for clock in ("elapsed", "processor"))
        print(f"{name:<22}" + "".join(f"{median:10.2f}" for median in medians))
    print(f"peak memory: {max(run['peak'] for run in runs) / 1e9:.2f} GB")


if __name__ == "__main__":
    main()
