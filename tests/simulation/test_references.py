"""Whole runs from the command line, against the results that MUSE2 wrote."""

import tomllib

import pandas as pd
import pytest

from musexr.cli import main
from tests import references
from tests.building import SHARED, needs_shared
from tests.references import errors, table, without

pytestmark = needs_shared

MUSE2 = SHARED / "muse2"
#: The cases of 2.2.0 whose results record an arbitrary choice of its solver
ARBITRARY = ("simple_tranche_size", "missing_commodity", "two_outputs", "circularity", "circularity_npv")
DETERMINED_CAPACITY = ["RGASBR", "RELCHP", "RBIOBL"]
DETERMINED_PROCESSES = ["OAGRSV", "OILREF", "OILRF2", "TPETCR", "TDIECR", "TELCCR", "THYBCR"]


def cases(*releases):
    found = [case for release in releases for case in sorted((MUSE2 / release).glob("*/model"))]
    return [pytest.param(case.parent, id=f"{case.parents[1].name}/{case.parent.name}") for case in found] or [None]


def run(case, folder, *options):
    assert main(["run", str(case / "model"), "-o", str(folder), *options]) == 0
    return folder


def assert_same_rows(ours, theirs, tolerance=1e-9):
    pd.testing.assert_frame_equal(ours, theirs, rtol=tolerance, atol=tolerance, check_dtype=False)


@pytest.mark.parametrize("case", cases("2.1.0", "extra"))
def test_method_2_1_gives_the_results_of_muse2_2_1(case, tmp_path):
    found = references.compare(run(case, tmp_path, "--method", "2.1"), case)
    parity = tomllib.loads((case / "parity.toml").read_text())
    for name in ("capacity", "flow"):
        found[name] = without(found[name], "process_id", parity.get("skip_processes", []))
    found["price"] = without(found["price"], "commodity_id", parity.get("skip_prices", []))
    assert {name: error.max() for name, error in found.items() if error.max() > parity.get(name, float("inf"))} == {}
    if case.parent.name == "2.1.0" and "skip_processes" not in parity:
        assert_same_rows(table(tmp_path, "assets"), table(case / "expected", "assets"))


@pytest.mark.parametrize("case", cases("2.2.0"))
def test_method_2_2_gives_the_results_of_muse2_2_2(case, tmp_path):
    run(case, tmp_path)
    if case.name not in ARBITRARY:
        for name in ("assets", "asset_capacities", "commodity_flows", "commodity_prices"):
            tolerance = 1e-5 if (case.name, name) == ("simple_shadow", "commodity_prices") else 1e-9
            assert_same_rows(table(tmp_path, name), table(case / "expected", name), tolerance)
        return
    capacity, flow, price = references.compare(tmp_path, case).values()
    determined = [
        flow.loc[2020],
        price.loc[2020],
        capacity[capacity.index.isin(DETERMINED_CAPACITY + DETERMINED_PROCESSES, "process_id")],
        flow[flow.index.isin(DETERMINED_PROCESSES, "process_id")],
        price[price.index.isin(["OILCRD", "GASOLI", "DIESEL"], "commodity_id")],
    ]
    assert pd.concat(each.reset_index(drop=True) for each in determined).max() < 1e-9


@pytest.mark.parametrize("case", cases("2.0.0", "book"))
def test_folders_in_the_older_dialects_run_and_convert_to_the_same_numbers(case, tmp_path):
    original = run(case, tmp_path / "original")
    assert main(["convert", str(case / "model"), str(tmp_path / "model")]) == 0
    converted = run(tmp_path, tmp_path / "converted")
    for name in ("assets", "commodity_flows", "commodity_prices"):
        assert_same_rows(table(converted, name), table(original, name), 1e-12)


@pytest.mark.parametrize("release", ["2.1.0", "2.2.0"])
def test_debug_files_hold_the_solves_and_appraisals_of_muse2(release, tmp_path):
    case = MUSE2 / release / "simple"
    run(case, tmp_path, "--debug-model")
    for expected in (case / "expected").glob("debug_*.csv"):
        if expected.stat().st_size:
            assert list(table(tmp_path, expected.stem)) == list(table(case / "expected", expected.stem))
    for name, tolerance in (("debug_appraisal_results", 1e-9), ("debug_solver", 1e-6)):
        assert_same_rows(table(tmp_path, name), table(case / "expected", name), tolerance)
    keys = ["milestone_year", "run_description", "commodity_id", "region_id", "time_slice"]
    ours, theirs = (
        table(folder, "debug_commodity_balance_duals").query("run_description == 'final with candidates'")
        for folder in (tmp_path, case / "expected")
    )
    assert errors(ours.set_index(keys).value, theirs.set_index(keys).value).max() < 1e-4
