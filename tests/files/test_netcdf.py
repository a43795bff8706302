"""NetCDF files may be open in xarray while musexr reads them, and musexr holds none open."""

import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

import musexr
from tests.building import Sketch

# A fault here ends the process, so it runs in one of its own.
OPEN_TWICE = """
import musexr, xarray as xr
musexr.write_model(musexr.read_model("model"), "model.nc")
held = [xr.open_dataset("out/results_2030.nc"), xr.open_dataset("model.nc")]
for _ in range(2):
    results = musexr.open_results("out")
    results.price.load(), results.activity.load()
    musexr.read_model("model.nc")
print(float(held[0].activity.sum()), float(results.activity.sel(year=2030).sum()), float(held[1].demand.sum()))
"""


@pytest.fixture(scope="module")
def with_storage():
    """Results with a store and a share target, which have dimensions of their own."""
    sketch = Sketch("equilibrium", (2020, 2030), slices={"s.day": 0.5, "s.night": 0.5}, invest_in_first_year=True)
    sketch.service("power", [1, 2]).process("sun", {"power": 1}, capital=100).process("gas", {"power": 1}, variable=9)
    sketch.availability("sun", {"s.day": "..1", "s.night": "..0"})
    sketch.process("battery", {"power": 1}, capital=10, start_year=2030)
    sketch.of_process("process_storage", "battery", storage_hours=12)
    return sketch.row("commodity_shares", commodity_id="power", processes="sun", limits="0.2..").simulate()


def test_a_file_that_is_open_in_xarray_can_be_read(model, out):
    finished = subprocess.run([sys.executable, "-c", OPEN_TWICE], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    assert [float(word) for word in finished.stdout.split()] == pytest.approx([60, 60, 5])


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs Linux's list of open files")
def test_lazy_results_hold_no_file_open(out, monkeypatch):
    monkeypatch.setattr("musexr.netcdf._MAP_FROM_BYTES", 1)
    results = musexr.open_results(out)
    assert float(results.activity.sum()) == pytest.approx(90)
    held = [str(link.resolve()) for link in Path("/proc/self/fd").iterdir()] + [Path("/proc/self/maps").read_text()]
    assert not any(str(out) in each for each in held)


@pytest.mark.filterwarnings("ignore:In a future version of xarray")
def test_xarray_joins_the_yearly_files_of_a_run(out):
    results = musexr.open_results(out)
    with xr.open_mfdataset(f"{out}/results_*.nc") as joined:
        for name in ("capacity", "price", "flow"):
            xr.testing.assert_equal(joined[name], results[name])


def test_results_with_storage_are_the_same_however_they_are_stored(with_storage):
    assert with_storage["storage_level"].sum(["asset", "timeslice"]).values.astype(bool).tolist() == [False, True]
    musexr.write_results(with_storage, "out", csv=True)
    with_storage.to_netcdf("whole.nc")
    xr.testing.assert_identical(musexr.open_results("out"), with_storage)
    xr.testing.assert_identical(musexr.open_results("whole.nc"), with_storage)
    with xr.open_mfdataset("out/results_*.nc", data_vars="minimal", compat="override", coords="minimal") as joined:
        for name in ("storage_level", "charge", "share_price"):
            xr.testing.assert_equal(joined[name], with_storage[name])
