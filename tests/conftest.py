"""Keep the suite quick. Its workers already fill the cores, so the libraries' own threads would only compete."""

import gc
import os

for name in ("OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"):
    os.environ.setdefault(name, "1")


def pytest_collection_finish():
    gc.freeze()  # The imported libraries need not be scanned at every collection of garbage.
    gc.set_threshold(20_000)
