"""The user's own names and units for the variables of an IAMC table."""

import logging
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from musexr.errors import ModelError, Problem
from musexr.files import user_path
from musexr.inputs.files import Header, Sheet, read_table
from musexr.inputs.findings import Findings, did_you_mean, quoted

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
    file, findings = str(path), Findings(_SOURCE)
    sheet = read_table(user_path(path), Header(file, _COLUMNS, _COLUMNS[:2], short_rows=True), findings)
    if sheet is not None:
        _check_header(sheet, findings)
    findings.conclude()
    assert sheet is not None
    cells = [sheet.columns.get(name, [""] * len(sheet.line)) for name in _COLUMNS]
    factors = sheet.numbers(["factor"], findings)[:, 0] if "factor" in sheet.columns else np.ones(len(sheet.line))
    rules = []
    for line, variable, name, unit, written, factor in zip(sheet.line.tolist(), *cells, factors.tolist(), strict=True):
        rules.append(Rule(file, line, variable, name, unit, factor if written else 1.0))
        for column, cause in _faults(rules[-1]):
            findings.add(file, cause, [line], column)
    if not rules:
        findings.add(file, "it names no variable.")
    findings.conclude()
    return rules


def _check_header(sheet: Sheet, findings: Findings) -> None:
    for name in _COLUMNS[:2]:
        if name not in sheet.columns:
            findings.add(sheet.table, f"the column {name} is missing.", [sheet.header_line])
    for name in sheet.columns:
        if name not in _COLUMNS:  # A misspelt one would change the numbers. Others are the user's notes.
            hint = did_you_mean(name, [column for column in _COLUMNS if column not in sheet.columns])
            cause = f"no column is called {quoted(name)}." if hint else f"the column {quoted(name)} has no effect."
            findings.add(sheet.table, cause, [sheet.header_line], hint=hint, warning=not hint)


def _faults(rule: Rule) -> Iterator[tuple[str, str]]:
    for column in _COLUMNS[:2]:
        if not getattr(rule, column):
            yield column, "it is empty."
    if rule.name.count("*") > rule.variable.count("*"):
        yield "name", "it has more of * than the variable has."
    if math.isinf(rule.factor):
        yield "factor", "it must be finite."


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
