"""The published results of MESSAGEix, on the workbooks in ../shared/message."""

import operator
import tomllib
from functools import cache

import polars as pl
import pytest

import musexr
from musexr.message import Scenario
from musexr.message.outputs import message_tables
from tests.building import SHARED, needs_shared

CASES = SHARED / "message"


def cases():
    return sorted(path.parent.name for path in CASES.glob("*/expected.toml")) or ["none"]


@cache
def solved(path, **options):
    return dict(message_tables(musexr.plan(musexr.read_message(path), **options)))


def total(terms, tables, folder):
    result = 0.0
    for term in terms:
        table = (solved(folder / f"{term['of']}.xlsx") if "of" in term else tables)[term["var"]]
        for column, labels in term.get("where", {}).items():
            labels = labels if isinstance(labels, list) else [labels]
            table = table.filter(pl.col(column).cast(pl.String).is_in(list(map(str, labels))))
        result += term.get("coef", 1) * (table["lvl"].sum() if len(table) else 0)
    return result


def holds(found, op, value, rtol, atol):
    gap, tolerance = found - value, atol + rtol * abs(value)
    compare, amount = {
        "==": (operator.le, abs(gap)),
        "<=": (operator.le, gap),
        ">=": (operator.le, -gap),
        "<": (operator.gt, -gap),
        ">": (operator.gt, gap),
        "!=": (operator.gt, abs(gap)),
    }[op]
    return compare(amount, tolerance)


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("case", cases())
def test_published_results_are_met(case):
    folder = CASES / case
    expected = tomllib.loads((folder / "expected.toml").read_text())
    options = expected.get("options", {})
    if expected["status"] != "optimal":
        invalid = expected["status"] == "invalid"
        with pytest.raises(musexr.ModelError if invalid else musexr.InfeasibleError) as raised:
            solved(folder / "scenario.xlsx", **options)
        assert invalid or f"is {expected['status']}" in str(raised.value)
        return
    tables = solved(folder / "scenario.xlsx", **options)
    assert len(tables["ACT"])
    objective = [{"terms": [{"var": "OBJ"}], "op": "==", **expected["objective"]}] if "objective" in expected else []
    for check in objective + expected.get("check", []):
        found = total(check["terms"], tables, folder)
        if "over" in check:
            found /= total(check["over"], tables, folder)
        assert holds(found, check["op"], check["value"], check["rtol"], check["atol"]), (found, check)


@needs_shared
@pytest.mark.parametrize("case", ["storage", "time_relative", "westeros_world_cap", "dantzig_share_commodity_up"])
def test_a_workbook_that_is_read_and_written_has_the_same_objective(case, tmp_path):
    scenario = Scenario()
    scenario.read_excel(CASES / case / "scenario.xlsx")
    scenario.to_excel(tmp_path / "scenario.xlsx")
    assert solved(tmp_path / "scenario.xlsx")["OBJ"].equals(solved(CASES / case / "scenario.xlsx")["OBJ"])
