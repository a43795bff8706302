"""Timing the stages of a plan."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

logger = logging.getLogger(__name__)


@contextmanager
def timed(stage: str) -> Iterator[None]:
    """Log how long a stage takes. The record has the attributes ``stage``, ``seconds`` and ``cpu_seconds``."""
    start, cpu_start = time.perf_counter(), time.process_time()
    yield
    seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
    times = {"stage": stage, "seconds": seconds, "cpu_seconds": cpu_seconds}
    logger.debug("%s took %.2f s", stage.capitalize(), seconds, extra=times)
