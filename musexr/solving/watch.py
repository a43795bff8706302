"""Watching over one solve: its time limit, its progress, and stopping it at Ctrl-C."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, wait
from contextlib import contextmanager
from typing import TypeVar

import highspy

logger = logging.getLogger(__name__)

#: How often a long solve says that it is still running
REPORT_SECONDS = 15.0

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Watch:
    """The options of one solve, which may call HiGHS many times on several threads.

    The calling thread only waits for those threads, so it is free to log and to take an interrupt.
    """

    def __init__(self, options: Mapping[str, object]) -> None:
        self.options = {name: value for name, value in options.items() if name != "time_limit"}
        #: What the solve is doing, for the log
        self.stage = "finding the optimum"
        self._started = self._reported = time.monotonic()
        self._deadline = self._started + float(options.get("time_limit", math.inf))  # type: ignore[arg-type]
        self._running: set[highspy.Highs] = set()

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - time.monotonic(), 0.0)

    @property
    def stopped(self) -> bool:
        return self._deadline == -math.inf

    def map(self, executor: Executor, work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
        """Do the work on the executor's threads. If one piece fails, or the user interrupts, stop the others."""
        futures = []
        try:
            futures += [executor.submit(work, item) for item in items]
            for done, future in enumerate(futures):
                while wait([future], 0.5).not_done:
                    self._report(done, len(futures))
                future.result()
        except BaseException:
            self._deadline = -math.inf
            while running := [future for future in futures if not future.cancel() and not future.done()]:
                # The simplex method reads this option as it runs. A callback at each iteration would slow it.
                for highs in list(self._running):
                    highs.setOptionValue("time_limit", 0.0)
                wait(running, 0.05)
            raise
        return [future.result() for future in futures]

    @contextmanager
    def over(self, highs: highspy.Highs, *, simplex: bool) -> Iterator[None]:
        """Hold one call of HiGHS to the time that is left."""
        # HiGHS's clock adds up all the runs of an instance.
        highs.setOptionValue("time_limit", highs.getRunTime() + self.seconds_left)
        callbacks = [] if simplex else [highs.cbIpmInterrupt, highs.cbMipInterrupt]
        for callback in callbacks:
            callback.subscribe(self._interrupt)
        self._running.add(highs)
        try:
            yield
        finally:
            self._running.discard(highs)
            for callback in callbacks:
                callback.unsubscribe(self._interrupt)

    def _interrupt(self, event: highspy.HighsCallbackEvent) -> None:
        event.interrupt(self.stopped)

    def _report(self, done: int, parts: int) -> None:
        if (now := time.monotonic()) >= self._reported + REPORT_SECONDS:
            self._reported = now
            share = f" ({done} of {parts} independent parts are done)" * (parts > 1)
            logger.info("Still solving after %.0f s: %s%s", now - self._started, self.stage, share)
