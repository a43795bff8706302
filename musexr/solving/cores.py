"""How many solves can run at once. It stands apart so that counting needs no solver to be imported."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

from threadpoolctl import threadpool_limits

_LIMIT: ContextVar[int | None] = ContextVar("cores", default=None)


def cores() -> int:
    """Return how many cores this process may use, or the limit that this thread has set."""
    return _LIMIT.get() or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


@contextmanager
def limited_cores(count: int) -> Iterator[None]:
    """Let the solves that this thread starts use ``count`` cores, as a member of an ensemble must."""
    token = _LIMIT.set(count)
    try:
        yield
    finally:
        _LIMIT.reset(token)


class _OneBlasThread:
    """Holds BLAS to one thread while any solve needs that. More threads only spin, and slow the other solves."""

    def __init__(self) -> None:
        self._lock, self._solves, self._limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._solves:
                self._limit.enter_context(threadpool_limits(1, "blas"))
            self._solves += 1

    def __exit__(self, *failure: object) -> None:
        with self._lock:
            self._solves -= 1
            if not self._solves:
                self._limit.close()


one_blas_thread = _OneBlasThread()
