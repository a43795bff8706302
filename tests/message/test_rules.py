"""The rules of MESSAGEix that no published small case tests, each worked out by arithmetic."""

import pytest
from pytest import approx

from tests.message.scenarios import Workbook

HALVES = {"a": 0.5, "b": 0.5}
BOTH = list(HALVES)


@pytest.mark.parametrize("modes", [["m"], ["m", "other"]])
def test_relaxing_capacity_growth_is_charged_for_each_mode(modes):
    book = Workbook([2029, 2030], first=2030).add("demand", 1.5).technology("plant", inv=100, mode=modes)
    book.add("historical_new_capacity", 1, technology="plant", year_vtg=2029)
    for item, value in {"growth": 0, "soft": 1}.items():
        book.add(f"{item}_new_capacity_up", value, technology="plant")
    book.add("abs_cost_new_capacity_soft_up", 10, technology="plant")
    book.add("level_cost_new_capacity_soft_up", 0.2, technology="plant")
    plan = book.plan()
    assert plan("CAP_NEW_UP") == approx(0.5)
    assert plan("OBJ") == approx(150 + len(modes) * 0.5 * (10 + 0.2 * 100))


def test_a_stock_carries_supply_forward_but_starts_empty():
    book = Workbook([2020, 2030]).add("level_stocks").add("demand", 2, year=2030)
    book.add("output", 1, technology="mine").add("commodity_stock", 5, year=2020).add("fixed_stock", 100, year=2020)
    for year, cost in {2020: 1, 2030: 5}.items():
        book.add("var_cost", cost, technology="mine", year_act=year)
    plan = book.plan()
    assert plan("STOCK", year=2030) == approx(20)
    assert plan("ACT", year_act=2020) == approx((20 - 5) / 10)
    assert plan("OBJ") == approx(15)


def test_renewable_capacity_counts_the_annual_factor_beside_those_of_the_slices():
    book = Workbook(slices=HALVES).add("demand", 1, time=BOTH).technology("wind", inv=1, time=BOTH)
    book.add("capacity_factor", 0.5, technology="wind", time=BOTH).add("level_renewable", level="nature")
    book.add("input", 1, technology="wind", level="nature", time=BOTH)
    book.add("renewable_potential", 100, grade="g", level="nature")
    book.add("renewable_capacity_factor", 0.1, grade="g", level="nature")
    assert book.plan()("CAP") == approx((2 / 0.1) / (0.5 + 0.5 + 0.5))


def grid(slices=None):
    time = list(slices or ["year"])
    book = Workbook(slices=slices).technology("grid", time=time)
    return book.add("input", 1, technology="grid", level="secondary", time=time)


@pytest.mark.parametrize(("flexible_in", "supplied"), [(["b"], 1 + 3), (BOTH, 3 + 3)])
def test_slices_with_a_flexibility_need_are_forced_to_equal_use(flexible_in, supplied):
    book = grid(HALVES).add("demand", 1, time="a").add("demand", 3, time="b")
    book.technology("plant", cost=1, time=BOTH, level="secondary")
    book.add("flexibility_factor", 1, technology="plant", level="secondary", time=flexible_in, rating="unrated")
    assert book.plan()("OBJ") == approx(supplied)


@pytest.mark.parametrize(("firm_in", "capacity"), [(["a"], 4), (BOTH, 0)])
def test_firm_capacity_must_be_equal_in_all_its_slices(firm_in, capacity):
    book = Workbook(slices=HALVES).add("demand", 1, time=BOTH).technology("backup", cost=100, time=BOTH)
    book.technology("plant", inv=1, time=BOTH)
    book.add("capacity_factor", 1, technology="plant", time="a").add(
        "capacity_factor", 0.5, technology="plant", time="b"
    )
    book.add("reliability_factor", 1, technology="plant", time=firm_in, rating="firm")
    assert book.plan()("CAP") == approx(capacity)


@pytest.mark.parametrize("modes", [["m"], ["m", "other"]])
def test_firm_capacity_counts_the_output_of_every_mode(modes):
    book = grid().add("demand", 1).technology("plant", inv=1, mode=modes, level="secondary")
    book.add("reliability_factor", 1, technology="plant", level="secondary", rating="firm")
    assert book.add("peak_load_factor", 4, level="secondary").plan()("CAP") == approx(4 / len(modes))


def test_firm_capacity_counts_the_output_of_every_slice_of_activity():
    book = (
        Workbook(slices=HALVES)
        .add("demand", 1)
        .technology("grid")
        .add("input", 1, technology="grid", level="secondary")
    )
    book.technology("plant", inv=1, time=BOTH, time_dest="year", level="secondary")
    book.add("capacity_factor", 0.5, technology="plant", time=BOTH)
    book.add("reliability_factor", 1, technology="plant", level="secondary", rating="firm")
    assert book.add("peak_load_factor", 4, level="secondary").plan()("CAP") == approx(4 / (2 * 0.5))


@pytest.mark.parametrize("modes", [["m"], ["m", "other"]])
def test_rated_supply_counts_towards_reliability_once_for_each_mode(modes):
    book = grid().add("demand", 1).add("peak_load_factor", 1, level="secondary")
    book.technology("plant", inv=1, level="secondary").technology("wind", mode=modes, level="secondary")
    book.add("reliability_factor", 1, technology="plant", level="secondary", rating="firm")
    book.add("reliability_factor", 0.25, technology="wind", level="secondary", rating="low")
    book.add("rating_bin", 1, technology="wind", level="secondary", rating="low")
    assert book.plan()("CAP") == approx(1 - 0.25 * len(modes))


def building(side, rate, inv):
    book = Workbook([2020, 2025, 2035], first=2025).technology("plant", inv=inv, life=5)
    book.add("fixed_new_capacity", 8, technology="plant", year_vtg=2025)
    book.add(f"growth_new_capacity_{side}", rate, technology="plant", year_vtg=2035)
    return book.add(f"initial_new_capacity_{side}", 0.1, technology="plant", year_vtg=2035)


@pytest.mark.parametrize(("release", "ratio"), [(None, 5 / 10), ("3.6", 1)])
def test_building_declines_no_faster_than_its_lower_limit(release, ratio):
    built = building("lo", -0.1, inv=1).plan(release=release)("CAP_NEW", year_vtg=2035)
    assert built == approx((8 * 0.9**10 - 0.1 * (0.9**10 - 1) / -0.1) * ratio)


@pytest.mark.parametrize(("release", "ratio"), [("3.10", 5 / 10), ("3.6", 1)])
def test_the_old_upper_limit_on_building_has_the_ratio_of_durations_from_3_7(release, ratio):
    built = building("up", 0.1, inv=-1).plan(release=release)("CAP_NEW", year_vtg=2035)
    assert built == approx((8 * 1.1**10 + 0.1 * (1.1**10 - 1) / 0.1) * ratio)


def test_historical_emissions_count_against_a_bound_that_spans_them():
    book = Workbook([2020, 2030], first=2030).add("demand", 10).technology("dirty", 1).technology("clean", 3)
    book.add("emission_factor", 1, technology="dirty", emission="CO2")
    book.add("cat_emission", type_emission="GHG", emission="CO2").add("cat_year", type_year="span")
    book.add("bound_emission", 5, type_emission="GHG", type_year="span")
    book.add("historical_emission", 8, type_emission="CO2", type_year="2020")
    assert book.plan()("EMISS", node="N") == approx(2 * 5 - 8)


def test_a_relation_adds_capacity_only_of_technologies_that_have_it():
    book = Workbook([2020, 2030]).technology("plant", inv=1, life=20).technology("import", cost=1)
    book.add("fixed_new_capacity", 1, technology="plant", year_vtg=2020).add("fix_cost", -0.001, technology="plant")
    for item, value in {"relation_new_capacity": 2, "relation_total_capacity": 3}.items():
        book.add(item, value, relation="r", year_rel=2030, technology=["plant", "import"])
    built = book.add("relation_lower", 94, relation="r", year_rel=2030).plan()("CAP_NEW", year_vtg=2030)
    assert built == approx((94 - 3 * 10) / (2 + 3 * 10))


def test_a_relation_adds_activity_of_other_periods_over_slices_with_its_history():
    book = (
        Workbook([2020, 2030], slices=HALVES).add("demand", 2, year=2020, time=BOTH).technology("plant", 1, time=BOTH)
    )
    book.add("relation_activity", 3, relation="r", year_rel=2030, technology="plant", year_act=2020)
    book.add("historical_activity", 0.5, technology="plant", year_act=2020, time="a")
    plan = book.add("relation_cost", 2, relation="r", year_rel=2030).plan()
    assert plan("REL", year_rel=2030) == approx(3 * (2 + 2 + 0.5))
    assert plan("COST_NODAL", year=2030) == approx(2 * 13.5)


def test_activity_outside_the_horizon_meets_a_relation_at_no_cost():
    book = Workbook([2020, 2030], first=2030).add("demand", 1).technology("plant", 1)
    book.add("relation_activity", 1, relation="r", year_rel=2030, technology="plant")
    plan = book.add("relation_lower", 50, relation="r", year_rel=2030).plan()
    assert plan("REL") >= 50 - 1e-9
    assert plan("OBJ") == approx(10)


def land():
    book = Workbook([2020, 2022, 2024], first=2022).add("historical_land", 1, land_scenario="wild", year=2020)
    book.add("land_cost", 5, land_scenario="wild").add("land_cost", 1, land_scenario="farmed")
    return book.add("land_use", 100, land_scenario="wild", land_type="forest")


def test_a_land_scenario_grows_from_its_share_in_the_period_before():
    book = land().add("initial_land_scen_up", 0.1, land_scenario="farmed")
    plan = book.add("growth_land_scen_up", 0.1, land_scenario="farmed").plan()
    assert plan("LAND", land_scenario="farmed", year=2022) == approx(0.21)
    assert plan("LAND", land_scenario="farmed", year=2024) == approx(0.21 * 1.21 + 0.21)
    assert plan("LAND", year=2024) == approx(1)


def test_the_seed_of_a_declining_land_type_compounds_at_the_upper_rate():
    book = land().add("growth_land_lo", -0.1, land_type="forest").add("growth_land_up", -0.05, land_type="forest")
    forest = 100 * book.add("initial_land_lo", 2, land_type="forest").plan()("LAND", land_scenario="wild", year=2022)
    assert forest == approx(100 * 0.9**2 - 2 * (0.95**2 - 1) / -0.1)


def test_land_supplies_commodities_and_emits():
    book = land().add("demand", 10).technology("import", 1).add("land_output", 4, land_scenario="farmed")
    plan = book.add("land_emission", 7, land_scenario="farmed", emission="CO2").plan()
    assert (plan("ACT", year_act=2022), plan("EMISS", node="N", year=2022)) == approx((6, 7))


@pytest.mark.parametrize(("has_capacity", "content"), [(True, 0.25 * 0.8 * 2 / 0.5), (False, 0)])
def test_a_store_starts_with_a_share_of_its_reservoirs_capacity(has_capacity, content):
    book = Workbook(slices=HALVES).add("demand", 5, time=BOTH).technology("plant", 1, time=BOTH)
    book.technology("dam", inv=1 if has_capacity else None, time=BOTH, commodity="view")
    book.add("capacity_factor", 0.8, technology="dam", time=BOTH).add("fixed_new_capacity", 2, technology="dam")
    book.technology("pump", time=BOTH, level="stored").add("input", 1, technology="pump", time=BOTH)
    book.add("level_storage", level="stored").add("storage_tec", technology="dam")
    book.add("map_tec_storage", technology="pump", storage_tec="dam", level="stored", lvl_temporal="part")
    book.add("storage_self_discharge", 0.1, technology="dam", level="stored", time=BOTH)
    book.add("storage_initial", 0.25, technology="dam", level="stored", time="a")
    assert book.plan()("STORAGE", time="b") == approx(content)


@pytest.mark.parametrize(("cap_comm", "steel"), [(True, 2 * (3 - 1)), (False, 0)])
def test_capacity_uses_commodities_while_it_stands(cap_comm, steel):
    book = Workbook().add("demand", 2).technology("plant", inv=1).technology("mill", 1, commodity="steel")
    book.add("input_cap", 3, technology="plant", commodity="steel")
    book.add("output_cap", 1, technology="plant", commodity="steel")
    assert book.plan(cap_comm=cap_comm)("ACT", technology="mill") == approx(steel)


@pytest.mark.parametrize(("life", "share"), [(4, 0.4), (10, 1), (17, 1 - 0.7), (20, 0)])
def test_historical_capacity_that_retires_at_the_start_uses_commodities(life, share):
    book = Workbook([2020, 2030], first=2030).technology("plant", inv=1, life=life)
    book.technology("crew", 1, commodity="work").add("historical_new_capacity", 2, technology="plant", year_vtg=2020)
    book.add("input_cap_ret", 3, technology="plant", commodity="work")
    assert book.plan(cap_comm=True)("ACT", technology="crew") == approx(3 * 2 * share)


def soft_growth(demand):
    book = Workbook([2029, 2030], first=2030).add("demand", demand).technology("plant", 2).technology("backup", 10)
    book.add("historical_activity", 1, technology="plant", year_act=2029)
    return book.add("growth_activity_up", 0, technology="plant").add("soft_activity_up", 1, technology="plant")


@pytest.mark.parametrize(("release", "levelized"), [("3.7", 2), ("3.6", 0)])
def test_a_technology_without_capacity_has_a_levelized_cost_from_3_7(release, levelized):
    book = soft_growth(1.5).add("level_cost_activity_soft_up", 0.4, technology="plant")
    assert book.plan(release=release)("OBJ") == approx(1.5 * 2 + 0.5 * 0.4 * levelized)


@pytest.mark.parametrize(("release", "activity"), [("3.4", 2), ("3.3", 4)])
def test_a_relaxation_is_limited_by_the_period_before_from_3_4(release, activity):
    assert soft_growth(4).plan(release=release)("ACT", technology="plant") == approx(activity)


@pytest.mark.parametrize(("release", "activity"), [("3.5", 0), ("3.4", 1)])
def test_a_capacity_factor_of_zero_is_zero_from_3_5(release, activity):
    book = Workbook(slices=HALVES).add("demand", 1, time=BOTH).technology("backup", 10, time=BOTH)
    book.technology("solar", inv=1, time=BOTH).add("capacity_factor", 1, technology="solar", time="a")
    book.add("capacity_factor", 0, technology="solar", time="b")
    assert book.plan(release=release)("ACT", technology="solar", time="b") == approx(activity)


@pytest.mark.parametrize(("release", "activity"), [("3.4", 1), ("3.3", 1 / 0.25)])
def test_slices_are_relative_only_by_choice_from_3_4(release, activity):
    book = Workbook(slices={"a": 0.25, "b": 0.75}).add("demand", 1).technology("plant", 1, time="a", time_dest="year")
    assert book.plan(release=release)("ACT") == approx(activity)
