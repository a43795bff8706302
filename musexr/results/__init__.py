"""The results of a run: as a Dataset, as NetCDF files and as MUSE2's CSV files."""

from musexr.results.dataset import results_dataset

__all__ = ["results_dataset"]
