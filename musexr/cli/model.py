"""Reading the MODEL argument of a command."""

from argparse import Namespace

import xarray as xr

from musexr.inputs import read_model


def model_from(args: Namespace) -> xr.Dataset:
    """Read and check the model that a command names, with the options that ``add_model`` declares."""
    return read_model(args.model, method=getattr(args, "method", None))
