"""linopy's strict arithmetic, switched on only while musexr builds a programme."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import linopy

# linopy's options belong to the process, so two threads must not set and restore them across each other.
_OPTIONS_LOCK = threading.RLock()


@contextmanager
def strict_arithmetic() -> Iterator[None]:
    """Make mismatched labels and missing values errors in linopy, and restore its options afterwards."""
    with _OPTIONS_LOCK, linopy.options:
        linopy.options["semantics"] = "v1"
        yield
