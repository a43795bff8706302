"""How many solves can run at once. It stands apart so that counting needs no solver to be imported."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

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
