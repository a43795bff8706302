"""With real worker processes, on the loopback address."""

import os
import signal
import subprocess
import sys

import psutil
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import musexr
from musexr.ensemble.processes import start_worker
from tests.ensemble.members import assert_is_single_run, demand, statuses
from tests.results.models import heating

pytestmark = pytest.mark.slow


def test_every_result_arrives_though_one_of_two_workers_is_killed(base, tmp_path):
    base, victim = base.sel(year=[2020, 2030]), tmp_path / "victim"

    def killed_once(model):
        if not victim.exists():
            victim.write_text(str(os.getpid()))
            psutil.Process().kill()
        return demand(3)(model)

    scenarios = {f"x{factor}": demand(factor) for factor in (1, 2, 3, 4)} | {"x3": killed_once}
    workers = [start_worker(tmp_path) for _ in range(2)]
    places = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    try:
        with LocalCluster(n_workers=0, **places) as cluster, Client(cluster, set_as_default=False) as client:
            for worker in workers:
                with worker.stdin as pipe:
                    pipe.write(cluster.scheduler_address.encode())
            client.wait_for_workers(2, timeout=120)
            ensemble = musexr.run_ensemble(base, scenarios, tmp_path / "out", client=client)
            assert [worker.pid for worker in workers if worker.poll() is not None] == [int(victim.read_text())]
            assert not [name for name in cluster.scheduler.worker_plugins if name.startswith("musexr")]
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()
    for factor in (1, 2, 3, 4):
        assert_is_single_run(ensemble, f"x{factor}", musexr.simulate(demand(factor)(base)), tmp_path / "out")


SCRIPT = """
import logging, os, signal, time
import musexr

class WaitForCtrlC(logging.Handler):
    def emit(self, record):
        if "deadly" in record.getMessage():
            self.deadly = True
        elif "is done" in record.getMessage() and hasattr(self, "deadly"):
            print("Press Ctrl-C.", flush=True)
            time.sleep(300)

signal.signal(signal.SIGINT, signal.default_int_handler)
logging.getLogger("musexr").addHandler(WaitForCtrlC())
logging.getLogger("musexr").setLevel(logging.INFO)
model = musexr.read_model("model")
scenarios = {"deadly": lambda model: os._exit(7), **{name: lambda model: model for name in "abcdef"}}
musexr.run_ensemble(model, scenarios, "out", workers=1)
"""


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C is no signal on Windows")
def test_a_script_without_a_main_guard_survives_a_deadly_scenario_and_stops_cleanly_at_ctrl_c(base, tmp_path):
    heating().write(tmp_path / "model")
    (tmp_path / "script.py").write_text(SCRIPT)
    script = psutil.Popen([sys.executable, "script.py"], cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    try:
        assert script.stdout.readline() == b"Press Ctrl-C.\n"
        workers = script.children(recursive=True)
        hosts = {each.laddr.ip for process in (script, *workers) for each in process.net_connections()}
        script.send_signal(signal.SIGINT)
        said = script.communicate(timeout=60)[1].decode()
    finally:
        if script.poll() is None:
            script.kill()
    assert hosts == {"127.0.0.1"}
    assert workers and not any(worker.is_running() for worker in workers)
    assert said.strip().endswith("KeyboardInterrupt")
    ensemble = xr.load_dataset(tmp_path / "out" / "ensemble.nc")
    status = statuses(ensemble)
    assert status["deadly"].startswith("killed") and "exit status 7" in status.pop("deadly")
    finished = [name for name in status if not status[name].startswith("not run")]
    assert 0 < len(finished) < len(status)
    assert_is_single_run(ensemble, finished[-1], musexr.simulate(base), tmp_path / "out")
