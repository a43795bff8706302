"""Measure an ensemble: the gain from a second worker, the cost of resuming, and the memory of the parent process.

    python benchmarks/ensemble.py

The times are those of whole ``musexr ensemble`` commands on the ``small`` model, with their start-up and their writing.
The memory is that of the process that calls ``run_ensemble`` on the steel example, and holds the scheduler.
"""

import argparse
import logging
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import musexr

HERE = Path(__file__).resolve().parent
STUDY = """
[samples.sample]
size = {size}
edits.capital = {{ scale = "capital_cost", between = [0.8, 1.2] }}
edits.running = {{ scale = "variable_operating_cost", between = [0.8, 1.2] }}
"""


def study(folder, size):
    path = folder / f"study_{size}.toml"
    path.write_text(STUDY.format(size=size))
    return path


def seconds(*words):
    start = time.perf_counter()
    finished = subprocess.run([sys.executable, *map(str, words)], capture_output=True, text=True, check=False)
    if finished.returncode:
        sys.exit(finished.stderr)
    return time.perf_counter() - start


def under_way(out):
    """Give the seconds from the second scenario's end to the last one's, by which time every worker has started."""
    ended = sorted(path.stat().st_mtime for path in out.glob("*/scenario.json"))
    return ended[-1] - ended[1]


def speed(folder, size, repeats):
    seconds(HERE / "make_model.py", "small", folder / "small")
    command = ("-m", "musexr", "ensemble", folder / "small", study(folder, size))
    for repeat in range(repeats):
        out = {count: folder / f"run_{repeat}_on_{count}" for count in (1, 2)}
        one, two, resumed = (seconds(*command, "-o", out[count], "--workers", count) for count in (1, 2, 2))
        print(
            f"{size} scenarios: {one:.1f} s on one worker and {two:.1f} s on two, so {one / two:.2f} times faster, "
            f"or {under_way(out[1]) / under_way(out[2]):.2f} once under way. "
            f"Resuming takes {resumed:.1f} s, or {resumed / two:.0%} of the run on two.",
            flush=True,
        )


class Memory(logging.Handler):
    """Notes this process's resident memory, in MB, as each scenario ends."""

    def __init__(self):
        super().__init__()
        self.sizes = []

    def emit(self, record):
        if record.levelno == logging.INFO:
            self.sizes.append(resident())


def resident():
    return psutil.Process().memory_info().rss / 1e6


def memory(folder, size, workers):
    watch, log = Memory(), logging.getLogger("musexr.ensemble")
    log.setLevel(logging.INFO)
    log.addHandler(watch)
    steel = musexr.read_model(HERE.parent / "examples" / "steel")
    ensemble = musexr.run_ensemble(steel, study(folder, size), folder / "steel", workers)
    if failed := int((ensemble["status"] != "ok").sum()):
        sys.exit(f"{failed} of {size} scenarios failed.")
    counts = sorted({max(size * tenths // 10, 1) for tenths in (1, 5, 10)})
    sizes = ", ".join(f"{watch.sizes[count - 1]:.0f} MB after {count}" for count in counts)
    on_disk = sum(path.stat().st_size for path in (folder / "steel").rglob("*.nc")) / 1e6
    print(f"The parent's memory: {sizes}, and {resident():.0f} MB with ensemble.nc open ({on_disk:.0f} MB of results)")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--timed", type=int, default=40, metavar="N", help="scenarios that are timed; 0 to skip")
    parser.add_argument("--repeats", type=int, default=3, metavar="N", help="how often they are timed")
    parser.add_argument("--many", type=int, default=500, metavar="N", help="scenarios for the memory; 0 to skip")
    parser.add_argument("--workers", type=int, default=2, metavar="N", help="workers for the memory")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if args.timed:
            speed(Path(folder), args.timed, args.repeats)
        if args.many:
            memory(Path(folder), args.many, args.workers)


if __name__ == "__main__":
    main()
