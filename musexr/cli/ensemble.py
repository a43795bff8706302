"""``musexr ensemble``: run the scenarios of a TOML file, or what is missing of them."""

import logging
import signal
import sys
import threading
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from musexr.cli.console import CommandError
from musexr.cli.model import model_from, refuse_muse1_options
from musexr.cli.output import model_name
from musexr.ensemble.dataset import OK
from musexr.ensemble.running import Ensemble, check_cluster
from musexr.ensemble.store import FolderStore
from musexr.files import locked
from musexr.message.dataset import is_scenario_file, read_message

logger = logging.getLogger(__name__)

_CONNECT_SECONDS = 10


def run(args: Namespace) -> int:
    """Run the ensemble, and fail at the end if any scenario has no results."""
    started = time.perf_counter()
    if args.workers is not None and args.scheduler is not None:
        raise CommandError("--workers counts local processes, and cannot go with --scheduler. Give one of them.")
    check_cluster(args.workers, None)
    folder = args.output_dir or Path(args.settings.results_root) / f"{model_name(args.model)}_ensemble"
    ensemble = Ensemble(_base_model(args), args.scenarios, is_local=args.scheduler is None)
    total = len(ensemble.scenarios)
    args.held.enter_context(locked(folder))
    ensemble.store = store = FolderStore(folder.absolute())
    with _exiting_at_sigterm(), _connected(args.scheduler) as client, args.console.progress(total, "scenario") as bar:
        if args.overwrite:
            store.clear()
        try:
            ensemble.run(args.workers, client, bar.update)
        except (KeyboardInterrupt, SystemExit, OSError):
            again = "the command again without --overwrite" if args.overwrite else "the same command again"
            logger.warning(
                "%d of %d scenarios are in %s. Run %s for the rest.", len(ensemble.records), total, folder, again
            )
            raise
    endings = Counter(record.status.partition(":")[0] for record in ensemble.records.values())
    succeeded = endings.pop(OK, 0)
    summary = (
        f"{succeeded} of {total} scenarios are ok ({total - ensemble.reused} run in "
        f"{time.perf_counter() - started:.1f} s, {ensemble.reused} unchanged). The results are in {folder}"
    )
    if endings:
        failed = ", ".join(f"{count} {ending}" for ending, count in endings.items())
        raise CommandError(f"{total - succeeded} failed ({failed}): status in ensemble.nc says why. {summary}")
    logger.info("%s", summary)
    return 0


def _base_model(args: Namespace) -> xr.Dataset:
    if not is_scenario_file(args.model):
        return model_from(args)
    refuse_muse1_options(args)
    if args.method is not None:
        raise CommandError(f"{args.model} is a MESSAGEix scenario, which has no method: leave out --method.")
    return read_message(args.model)


@contextmanager
def _exiting_at_sigterm() -> Iterator[None]:
    """Stop the workers and keep what has finished, as at Ctrl-C, when a batch system ends the job."""
    if threading.current_thread() is not threading.main_thread():  # Only that thread can handle signals.
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def _connected(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    if not address.strip():
        raise CommandError("--scheduler is empty. Give the scheduler's address, such as tcp://127.0.0.1:8786.")
    from distributed import Client
    from distributed.utils import silence_logging_cmgr

    with silence_logging_cmgr(logging.CRITICAL):  # dask logs a lost connection with tracebacks.
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise CommandError(f'No dask scheduler answers at "{address}": {error}') from error
        with client:
            yield client
