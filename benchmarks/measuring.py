"""Making the benchmark models, and timing whole processes."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Measured:
    """The wall-clock time and peak memory of a process."""

    seconds: float
    megabytes: float
    finished: bool

    def __str__(self) -> str:
        return f"{'' if self.finished else 'stops after '}{self.seconds:.1f} s, {self.megabytes:.0f} MB"


def make_model(folder: Path, size: str, **options: int) -> None:
    """Write a model of make_model.py."""
    flags = [f"--{name}={value}" for name, value in options.items()]
    subprocess.run([sys.executable, Path(__file__).with_name("make_model.py"), size, folder, *flags], check=True)


def measure(command: list[str]) -> Measured:
    """Run a command to its end, with its output discarded."""
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return Measured(time.perf_counter() - started, kilobytes / 1024, process.returncode == 0)
