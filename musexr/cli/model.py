"""Reading the MODEL argument of a command."""

from argparse import Namespace
from typing import Any

import xarray as xr

from musexr.cli.console import CommandError
from musexr.inputs import read_model


def model_from(args: Namespace) -> xr.Dataset:
    """Read and check the model that a command names, with the options that ``add_model`` declares."""
    return read_model(args.model, method=getattr(args, "method", None), **_muse1_options(args))


def refuse_muse1_options(args: Namespace) -> None:
    """Stop if a command has options for a MUSE 1 model, when it reads something else."""
    flags = [f"--{name.replace('_', '-')}" for name in _muse1_options(args)]
    if flags:
        raise CommandError(f"{args.model} is not a MUSE 1 model: leave out {' and '.join(flags)}.")


def _muse1_options(args: Namespace) -> dict[str, Any]:
    return {name: value for name in ("demand", "growth_rule") if (value := getattr(args, name, None)) is not None}
