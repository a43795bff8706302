"""The user's own names and units for the variables of an IAMC table."""

import csv
import logging
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from musexr.errors import ModelError, Problem
from musexr.inputs.findings import did_you_mean, quoted

logger = logging.getLogger(__name__)

_COLUMNS = ("variable", "name", "unit", "factor")
_SOURCE = "the mapping"


@dataclass(frozen=True)
class Rule:
    """One line of a mapping. A ``*`` in ``variable`` matches within one level, and may stand in ``name`` too."""

    file: str
    line: int
    variable: str
    name: str
    unit: str
    factor: float

    def new_name(self, variable: str) -> str | None:
        """Return what a variable is to be called, if this line is about it."""
        match = re.fullmatch("([^|]*)".join(map(re.escape, self.variable.split("*"))), variable)
        if match is None:
            return None
        first, *rest = self.name.split("*")
        return first + "".join(found + text for found, text in zip(match.groups(), rest, strict=False))


def read_mapping(path: str | os.PathLike[str]) -> list[Rule]:
    """Read a mapping, or raise ``ModelError`` with all its problems."""
    file = str(path)
    try:
        with Path(path).open(encoding="utf-8-sig", newline="") as text:
            reader = csv.reader(text)
            lines = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    except (UnicodeDecodeError, csv.Error) as error:
        raise ModelError([Problem(file, "it is not a CSV file in UTF-8.")], _SOURCE) from error
    header = lines[0][1] if lines else []
    problems, rules = list(_header_problems(file, header)), []
    for line, cells in [] if problems else lines[1:]:
        row = dict.fromkeys(_COLUMNS, "") | dict(zip(header, cells, strict=False))
        if any(cells[len(header) :]):
            problems.append(Problem(file, "it has more cells than the header.", line))
        rule = Rule(file, line, row["variable"], row["name"], row["unit"], _factor(row["factor"]))
        problems += (Problem(file, cause, line, column) for column, cause in _faults(rule, row["factor"]))
        rules.append(rule)
    if problems or not rules:
        raise ModelError(problems or [Problem(file, "it names no variable.")], _SOURCE)
    return rules


def _header_problems(file: str, header: list[str]) -> Iterator[Problem]:
    for name in _COLUMNS[:2]:
        if name not in header:
            yield Problem(file, f"the column {name} is missing.", 1)
    for place, name in enumerate(header):
        if name not in _COLUMNS:
            yield Problem(file, f"no column is called {quoted(name)}.", 1, hint=did_you_mean(name, _COLUMNS))
        elif name in header[:place]:
            yield Problem(file, f"the column {name} appears twice.", 1)


def _factor(text: str) -> float:
    try:
        return float(text or 1)
    except ValueError:
        return math.nan


def _faults(rule: Rule, factor: str) -> Iterator[tuple[str, str]]:
    for column in _COLUMNS[:2]:
        if not getattr(rule, column):
            yield column, "it is empty."
    if rule.name.count("*") > rule.variable.count("*"):
        yield "name", "it has more of * than the variable has."
    if not math.isfinite(rule.factor):
        yield "factor", f"{quoted(factor)} is not a number."


def mapped(table: pl.DataFrame, rules: list[Rule]) -> pl.DataFrame:
    """Rename and scale the variables that the rules name, and drop the rest. Rows of one name are then added up."""
    variables = sorted(table.select("variable", "unit", "is_price").unique().rows())
    changes, problems = [], []
    taken: dict[str, tuple[str, str, bool]] = {}
    for rule in rules:
        matches = [(name, each) for each in variables if (name := rule.new_name(each[0])) is not None]
        if not matches:
            hint = did_you_mean(rule.variable, [each[0] for each in variables])
            cause = f"the results have no variable {quoted(rule.variable)}."
            logger.warning("%s", Problem(rule.file, cause, rule.line, hint=hint))
        for name, (variable, unit, is_price) in matches:
            first, first_unit, first_is_price = taken.setdefault(name, (variable, rule.unit or unit, is_price))
            if first_unit != (rule.unit or unit):
                cause = f"{quoted(name)} would add up {first_unit} and {rule.unit or unit}. Give one unit."
                problems.append(Problem(rule.file, cause, rule.line))
            elif first != variable and (is_price or first_is_price):
                cause = f"{quoted(name)} would add {quoted(variable)} to {quoted(first)}, but prices do not add up."
                problems.append(Problem(rule.file, cause, rule.line))
            changes.append((variable, unit, name, rule.unit or unit, rule.factor))
    if problems or not changes:
        nothing = Problem(rules[0].file, "it names none of the variables. Export without it to see their names.")
        raise ModelError(dict.fromkeys(problems) or [nothing], _SOURCE)
    table = table.join(
        pl.DataFrame(changes, ["variable", "unit", "name", "new_unit", "factor"], orient="row"), ["variable", "unit"]
    )
    return table.with_columns(variable="name", unit="new_unit", value=pl.col("value") * pl.col("factor"))
