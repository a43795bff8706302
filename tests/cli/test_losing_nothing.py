"""Runs that are cut short: the finished years stay readable, and nothing half-written is left under a real name."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import musexr
from musexr.cli import run

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and file size limits")

# Runs the command, with a mishap just before the second year's file is written
_CHILD = """
import os, resource, signal, sys
from musexr.cli import main
from musexr import netcdf
fill = netcdf._fill
def with_mishap(file, variables, attrs):
    if variables["year"] == 2030:
        {mishap}
    fill(file, variables, attrs)
netcdf._fill = with_mishap
sys.exit(main(["run", "model", "-o", "out"]))
"""


def run_with(mishap):
    environment = os.environ | {"MUSE2_USE_DEFAULT_SETTINGS": "1"}
    script = _CHILD.format(mishap=mishap)
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=environment)


def assert_only_the_first_year_is_there():
    results = musexr.open_results("out")
    assert (results.attrs["status"], results.attrs["missing_years"]) == ("incomplete", "2030 2040")
    assert float(results.flow.sel(commodity="heat").sum()) == pytest.approx(10)


def assert_the_csv_files_agree():
    assert set(pd.read_csv("out/commodity_flows.csv").milestone_year) == {2020}
    assert len(pd.read_csv("out/assets.csv")) == 2
    assert not list(Path("out").glob(".*"))


def test_ctrl_c_keeps_the_finished_years(command, model, monkeypatch):
    def interrupted(*args, simulate=run.simulate_years, **options):
        yield next(simulate(*args, **options))
        raise KeyboardInterrupt

    monkeypatch.setattr(run, "simulate_years", interrupted)
    finished = command("run", model, "-o", "out")
    assert finished.status == 130 and "Interrupted" in finished.err
    assert_only_the_first_year_is_there()
    assert_the_csv_files_agree()


@posix_only
def test_a_kill_in_mid_write_keeps_the_finished_years_and_the_next_run_tidies_up(command, model):
    assert run_with("os.kill(os.getpid(), signal.SIGKILL)").returncode == -9
    assert_only_the_first_year_is_there()
    assert not list(Path("out").glob("*.csv")) and list(Path("out").glob(".*"))
    assert command("run", model, "-o", "out", "--overwrite").status == 0
    assert not list(Path("out").glob(".*"))


@posix_only
def test_a_full_disk_is_reported_and_keeps_the_finished_years(model):
    finished = run_with("resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000))")
    assert finished.returncode == 1 and "Traceback" not in finished.stderr
    assert "results_2030.nc: File too large" in finished.stderr
    assert_only_the_first_year_is_there()
    assert_the_csv_files_agree()
