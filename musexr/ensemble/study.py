"""Reading a scenarios file: named scenarios, grids and samples."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from musexr.ensemble.edits import Edit, Edits, model_edit
from musexr.ensemble.message_edits import parameter_edit
from musexr.ensemble.scenario import (
    Scenario,
    is_number,
    name_faults,
    option_faults,
    planned_if_need_be,
    value_name_faults,
)
from musexr.errors import ModelError, Problem
from musexr.inputs.files import read_toml
from musexr.inputs.findings import BadCell, did_you_mean, quoted
from musexr.message.dataset import is_scenario, scenario_in
from musexr.message.releases import ReleaseRules

_OPTIONS = ("plan", "strict", "solver", "solver_options")
_COMMON_KEYS = ("edits", "method", *_OPTIONS)
_KEYS = {"scenarios": _COMMON_KEYS, "grids": _COMMON_KEYS, "samples": (*_COMMON_KEYS, "design", "size", "seed")}
_DESIGNS = ("latin_hypercube", "sobol")
_MOST_SCENARIOS = 100_000
_METHOD = "method"


class _GivenEdit(NamedTuple):
    """An edit with its one value, its list of values in a grid, or its ``span`` in a sample."""

    edit: Edit
    value: Any = None
    span: tuple[float, float] | None = None


def read_scenarios(path: Path, model: xr.Dataset) -> dict[str, Scenario]:
    """Read the scenarios of a checked model. Raises ``ModelError`` with every problem of the file."""
    reader = _FileReader(path, model)
    for section, tables in read_toml(path).items():
        with reader.checking(section):
            _check_keys([section], list(_KEYS))
            for name, table in _table(tables).items():
                reader.add(section, name, table)
    if not (reader.problems or reader.scenarios):
        reader.problems.append(Problem(path.name, "it has no scenarios.", hint="Start with [scenarios.base]."))
    if reader.problems:
        raise ModelError(dict.fromkeys(reader.problems), str(path))
    return reader.scenarios


class _FileReader:
    """The scenarios and the problems found so far."""

    def __init__(self, path: Path, model: xr.Dataset) -> None:
        self.file, self.model = path.name, model
        self.scenarios: dict[str, Scenario] = {}
        self.problems: list[Problem] = []
        self._edit = partial(model_edit, model)
        if is_scenario(model):
            self._edit = partial(parameter_edit, scenario_in(model, ReleaseRules(), for_release=False).tables)

    @contextmanager
    def checking(self, *keys: str) -> Iterator[None]:
        """Record an error in the block as a problem at these keys of the file, and carry on."""
        place = ".".join(key if key.isidentifier() else quoted(key) for key in keys)
        try:
            yield
        except BadCell as bad:
            self.problems.append(Problem(self.file, bad.cause, column=place, hint=bad.hint))
        except ModelError as error:
            self.problems += [Problem(self.file, each.cause, column=place, hint=each.hint) for each in error.problems]
        except OverflowError:
            self.problems.append(Problem(self.file, "a number is too large to compute with.", column=place))

    def add(self, section: str, name: str, table: Any) -> None:
        """Check one scenario, grid or sample, and add its members."""
        with self.checking(section, name):
            known, table = len(self.problems), _table(table)
            with self.checking(section, name):
                _check_keys(table, _KEYS[section])
                _refuse(name_faults(name))
            common = planned_if_need_be(Scenario(**{key: table[key] for key in _OPTIONS if key in table}), self.model)
            with self.checking(section, name):
                self._check_options(common)
            entries = self._entries(section, name, table)
            if len(self.problems) > known:
                return
            fixed = {key: entry.value for key, entry in entries.items()}
            members = _sample(name, entries, table) if section == "samples" else _grid(name, entries, section)
            for member, varied in members:
                if member in self.scenarios:
                    raise BadCell(f"two scenarios would be called {quoted(member)}.")
                values = fixed | varied
                self.scenarios[member] = replace(
                    common,
                    model=Edits(tuple((entry.edit, values[key]) for key, entry in entries.items())),
                    values={key: _label(value) for key, value in values.items() if key != _METHOD},
                    sample=name if section == "samples" else "",
                    grid=name if section == "grids" else "",
                )

    def _check_options(self, scenario: Scenario) -> None:
        _refuse(option_faults(scenario, self.model))
        for name in scenario.plan.get("emission_budget", ()) if isinstance(scenario.plan, dict) else ():
            if name not in (commodities := self.model["commodity"].values.tolist()):
                raise BadCell(f"no commodity is called {quoted(name)}.", did_you_mean(name, commodities))
        for name in scenario.solver_options or ():
            if "file" in name.casefold():  # It would let the file write anywhere, and every scenario to one place.
                raise BadCell(f"the solver option {quoted(name)} names a file, which a scenarios file may not.")

    def _entries(self, section: str, name: str, table: dict[str, Any]) -> dict[str, _GivenEdit]:
        entries: dict[str, _GivenEdit] = {}
        if _METHOD in table:
            with self.checking(section, name, _METHOD):
                if is_scenario(self.model):
                    raise BadCell(
                        "a MESSAGEix scenario has no method.", 'Name its release in plan = { release = "3.6" }.'
                    )
                entries[_METHOD] = self._entry(section, {"set": _METHOD, "to": table[_METHOD]})
        hint = 'Give each edit a name, as in edits.cold = { scale = "demand", by = 1.2 }.'
        for key, given in _table(table.get("edits", {}), "edits", hint).items():
            with self.checking(section, name, "edits", key):
                entry = self._entry(section, _table(given, hint=hint))
                if key != _METHOD or entry.edit.target != _METHOD or key in entries:
                    _refuse(value_name_faults(key))
                earlier = [each.edit for each in entries.values() if each.edit.target == entry.edit.target]
                if all(edit.scales for edit in earlier):  # An earlier set may have given it something to change.
                    entry.edit.check_effect(self.model)
                entries[key] = entry
        return entries

    def _entry(self, section: str, given: dict[str, Any]) -> _GivenEdit:
        _check_keys(given, ("set", "to", "scale", "by", "between", "where"))
        action, amount = ("scale", "by") if "scale" in given else ("set", "to")
        if set(given) - {"where"} not in ({action, amount}, {action, "between"}):
            raise BadCell("an edit has set and to, or scale and by.", "In a sample, between stands for to or by.")
        where = _table(given.get("where", {}), "where", 'Write it as where = { process = "wind" }.')
        edit = self._edit(given[action], where, scales=action == "scale")
        if "between" in given:
            if section != "samples":
                raise BadCell("between belongs in a sample.", f"Give {amount} instead.")
            return _GivenEdit(edit, span=_span(edit, given["between"]))
        value = given[amount]
        if isinstance(value, list) and (section != "grids" or not value):
            raise BadCell("a list of values belongs in a grid." if value else "the list of values is empty.")
        for each in value if isinstance(value, list) else [value]:
            edit.check_value(self.model, each)
        return _GivenEdit(edit, value)


def _table(given: Any, subject: str = "it", hint: str | None = None) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise BadCell(f"{subject} must be a table of names and values.", hint)
    return given


def _check_keys(keys: Iterable[str], allowed: Sequence[str]) -> None:
    for key in keys:
        if key not in allowed:
            hint = did_you_mean(key, allowed) or f"The keys here are {', '.join(allowed)}."
            raise BadCell(f"the key {quoted(key)} means nothing here.", hint)


def _refuse(faults: Iterable[str]) -> None:
    for fault in faults:
        raise BadCell(fault)


def _label(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, dict) else value


def _span(edit: Edit, given: Any) -> tuple[float, float]:
    if not edit.kind.is_numeric:
        raise BadCell(f"{edit.target} is {edit.kind}, which has no range.", "List its values in a grid.")
    is_pair = isinstance(given, list) and len(given) == 2 and all(map(is_number, given))
    if not (is_pair and given[0] < given[1] and math.isfinite(given[1] - given[0])):
        raise BadCell("between must be two finite numbers, the lower first.")
    if edit.is_whole and not edit.scales and any(end % 1 for end in given):
        raise BadCell(f"between must be whole numbers, since {edit.target} is one.")
    return float(given[0]), float(given[1])


def _grid(name: str, entries: dict[str, _GivenEdit], section: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Name each combination by its values, so that it keeps its name when the grid grows."""
    axes = {key: entry.value for key, entry in entries.items() if isinstance(entry.value, list)}
    if section == "grids" and not axes:
        raise BadCell("nothing varies in this grid.", "Give an edit a list of values, as in by = [0.8, 1.2].")
    if (size := math.prod(map(len, axes.values()))) > _MOST_SCENARIOS:
        raise BadCell(f"the grid has {size:,} scenarios. The limit is {_MOST_SCENARIOS:,}.")
    for values in product(*axes.values()):
        varied = dict(zip(axes, values, strict=True))
        yield ",".join([name, *(f"{key}={value}" for key, value in varied.items())]), varied


def _sample(name: str, entries: dict[str, _GivenEdit], table: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    from scipy.stats import qmc  # Slow to import

    design, size, seed = table.get("design", _DESIGNS[0]), table.get("size"), table.get("seed", 0)
    spans = {key: entry.span for key, entry in entries.items() if entry.span}
    if not spans:
        raise BadCell("nothing varies in this sample.", "Give an edit a range, as in between = [0.8, 1.2].")
    if design not in _DESIGNS:
        raise BadCell(f"design must be {' or '.join(_DESIGNS)}, not {quoted(design)}.")
    if type(size) is not int or not 0 < size <= _MOST_SCENARIOS:
        raise BadCell(f"size must be a whole number from 1 to {_MOST_SCENARIOS:,}.")
    if type(seed) is not int or seed < 0:
        raise BadCell("seed must be a whole number, at least 0.")
    rng = np.random.default_rng(seed)
    if design == "sobol":
        points = qmc.Sobol(len(spans), rng=rng).random_base2((size - 1).bit_length())[:size]
    else:
        points = qmc.LatinHypercube(len(spans), rng=rng).random(size)
    for number, point in enumerate(points.tolist()):
        shares = zip(spans.items(), point, strict=True)
        yield f"{name}_{number:03}", {key: _drawn(entries[key].edit, *span, share) for (key, span), share in shares}


def _drawn(edit: Edit, low: float, high: float, share: float) -> float:
    if edit.is_whole and not edit.scales:
        return int(min(low + share * (high + 1 - low), high) // 1)
    return low + share * (high - low)
