"""Making a scenario small enough, and self-contained enough, to send to a worker."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import cloudpickle
import xarray as xr

from musexr.ensemble.scenario import Model, as_dataset


@dataclass(frozen=True)
class Difference:
    """A model as a function of the base model: the variables that are its own, and the names of the rest."""

    own: xr.Dataset
    shared: tuple[str, ...]
    coordinates: tuple[str, ...]

    @classmethod
    def between(cls, base: xr.Dataset, model: xr.Dataset) -> "Difference":
        """Leave out of a model what the workers have already."""
        model = model.compute()
        model.set_close(None)
        shared = tuple(
            str(name)
            for name, variable in model.variables.items()
            if name in base.variables
            and name not in model.indexes
            and variable.dtype == base.variables[name].dtype
            and variable.equals(base.variables[name])
        )
        return cls(model.drop_vars(shared), shared, tuple(map(str, model.coords)))

    def __call__(self, base: Model) -> xr.Dataset:
        variables = as_dataset(base).variables
        return self.own.assign({name: variables[name] for name in self.shared}).set_coords(self.coordinates)


def pickled(function: Callable[..., Any] | None) -> bytes:
    """Pickle a function. One from the user's own module goes with its code: workers may lack it, or have an old one."""
    inner = function
    while isinstance(inner, partial):
        inner = inner.func
    name = getattr(inner, "__module__", None) or ""
    by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    if name not in sys.modules or name in by_value or is_installed(name):
        return cloudpickle.dumps(function)
    cloudpickle.register_pickle_by_value(sys.modules[name])
    try:
        return cloudpickle.dumps(function)
    finally:
        cloudpickle.unregister_pickle_by_value(sys.modules[name])


def is_installed(module: str | None) -> bool:
    """Whether a module belongs to Python, musexr or an installed package, and so is not the user's own code."""
    file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
    is_known = (module or "").partition(".")[0] in ("musexr", *sys.stdlib_module_names)
    return module != "__main__" and (is_known or "-packages" in file)
