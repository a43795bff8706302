"""Fingerprints of all that a scenario's results depend on, by which resuming knows what has changed."""

import hashlib
import json
import os
import pickle
from collections.abc import Iterator, Mapping
from contextlib import suppress
from io import BytesIO
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any
from uuid import uuid4

import xarray as xr

from musexr._version import __version__
from musexr.ensemble.packing import is_installed
from musexr.ensemble.summary import SUMMARY_FORMAT
from musexr.files import checksum, user_path
from musexr.inputs import model_hash


def fingerprint(model: xr.Dataset, options_digest: str) -> str:
    """Return a digest of a scenario's model, of its options and of the version of musexr."""
    terms = [__version__, SUMMARY_FORMAT, model_hash(model), options_digest]
    return hashlib.sha256(json.dumps(terms).encode()).hexdigest()


def digest_of(mode: str, options: Mapping[str, Any]) -> str:
    """Return a digest of the arguments for ``simulate`` or ``plan``, which is the same in every process."""
    described = json.dumps([mode, options], sort_keys=True, default=_describe)
    return hashlib.sha256(described.encode()).hexdigest()


def _describe(value: object) -> str:
    content = BytesIO()
    try:
        _CodePickler(content).dump(value)
    except Exception:  # What cannot be compared counts as changed.
        return uuid4().hex
    return hashlib.sha256(content.getvalue()).hexdigest()


class _CodePickler(pickle.Pickler):
    """Writes down a user's function: its code, the values and functions that it uses, and the files that it names.

    The place of the code is left out, since it changes with each restart of a notebook. Nothing here is ever unpickled.
    """

    def __init__(self, file: BytesIO) -> None:
        super().__init__(file, protocol=5)
        self.fast = True  # Equal values give equal bytes, whether or not they are one object.
        self._seen: list[object] = []

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, str | PurePath):
            with suppress(OSError, ValueError):  # Most text is no file's name.
                if user_path(value).is_file():
                    return [os.fsencode(value), checksum(user_path(value)).encode()]
            return None
        if isinstance(value, set | frozenset):
            return sorted(map(_describe, value))
        if isinstance(value, ModuleType):
            return [value.__name__]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        is_local = isinstance(value, FunctionType) and "<" in value.__qualname__
        if not isinstance(value, FunctionType | type) or (is_installed(value.__module__) and not is_local):
            return None
        if value in self._seen:
            return [self._seen.index(value)]
        self._seen.append(value)
        if isinstance(value, type):
            members = {
                name: getattr(each, "fget", getattr(each, "__func__", each)) for name, each in vars(value).items()
            }
            own = {name: each for name, each in members.items() if name[0] != "_" or isinstance(each, FunctionType)}
            return [value.__bases__, own]
        names = list(dict.fromkeys(_names_in(value.__code__)))
        used = [cell.cell_contents for cell in value.__closure__ or ()]
        used += [value.__globals__[name] for name in names if name in value.__globals__]
        modules = [each for each in used if isinstance(each, ModuleType) and not is_installed(each.__name__)]
        used += [vars(module)[name] for module in modules for name in names if name in vars(module)]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, used]


def _names_in(code: CodeType) -> Iterator[str]:
    """List the global names and the attributes that some code uses, with those of the functions inside it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
