"""The results of a run: as a Dataset, as NetCDF files and as MUSE2's CSV files."""

from musexr.results.dataset import results_dataset
from musexr.results.opening import open_results
from musexr.results.writing import write_results

__all__ = ["open_results", "results_dataset", "write_results"]
