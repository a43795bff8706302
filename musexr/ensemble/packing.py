"""Making a scenario small enough, and self-contained enough, to send to a worker."""

import sys
from dataclasses import dataclass
from functools import partial
from types import ModuleType

import cloudpickle
import xarray as xr

from musexr.ensemble.scenario import Change


@dataclass(frozen=True)
class Difference:
    """A model as a function of the base model: the variables that are its own, and the names of the rest."""

    own: xr.Dataset
    shared: tuple[str, ...]

    @classmethod
    def between(cls, base: xr.Dataset, model: xr.Dataset) -> "Difference":
        """Leave out of a model what the workers have already."""
        model = model.compute()
        model.set_close(None)
        shared = tuple(
            str(name)
            for name, array in model.data_vars.items()
            if name in base and array.dtype == base[name].dtype and array.variable.equals(base.variables[name])
        )
        return cls(model.drop_vars(shared), shared)

    def __call__(self, base: xr.Dataset) -> xr.Dataset:
        return self.own.assign({name: base.variables[name] for name in self.shared})


def pickled(change: Change) -> bytes:
    """Pickle a function. One from the user's own module goes with its code: workers may lack it, or have an old one."""
    module = _own_module(change)
    if module is None or module.__name__ in cloudpickle.list_registry_pickle_by_value():
        return cloudpickle.dumps(change)
    cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(change)
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def _own_module(change: Change) -> ModuleType | None:
    while isinstance(change, partial):
        change = change.func
    name = getattr(change, "__module__", None) or ""
    module = sys.modules.get(name)
    if module is None or name.partition(".")[0] in ("musexr", "__main__", *sys.stdlib_module_names):
        return None
    return None if "-packages" in (getattr(module, "__file__", None) or "") else module
