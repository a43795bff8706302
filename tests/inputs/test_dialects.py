"""Each of MUSE2's layouts keeps its own meaning, and the method is chosen for a stated reason."""

import logging

import pytest

import musexr
from musexr.inputs import settings_of
from tests.building import SHARED, needs_shared
from tests.inputs.models import assert_only, assert_same, change, plain, problems, rename, repeat


def with_limit_types(sketch, kind="up", value=0.9):
    return change(rename(sketch, "process_availabilities", "limits", None), "process_availabilities", 2,
                  limit_type=kind, value=value)  # fmt: skip


def of_2_0(kind="up", value=0.9, **settings):
    sketch = with_limit_types(plain(None, **settings), kind, value)
    del sketch.tables["process_investment_constraints"]
    for table in ("process_flows", "process_parameters", "process_availabilities"):
        rename(sketch, table, "commission_years", "years")
    return rename(rename(sketch, "commodities", "units", None), "commodities", "pricing_strategy", None)


def of_the_book():
    sketch = change(of_2_0("hi"), "commodities", 4, type="ouc")
    repeat(sketch, "agent_commodity_portions", 2, commodity_id="co2")
    change(change(sketch, "agents", 2, decision_rule="simple"), "process_parameters", 4, years="..2029")
    change(sketch, "process_parameters", 4, capacity_to_activity=2)
    return repeat(sketch, "process_parameters", 4, years="2030..", capacity_to_activity=3)


@pytest.mark.parametrize(("kind", "lower", "upper"), [("up", 0, 0.6), ("lo", 0.6, 1), ("FX", 0.6, 0.6)])
def test_an_old_annual_availability_binds_each_slice(kind, lower, upper):
    station = of_2_0(kind, 0.6).read().sel(process="station")
    assert (station["availability_lower"] == lower).all()
    assert (station["availability_upper"] == upper).all()
    assert (station["period_availability_upper"] == 1).all()


def test_a_fault_in_an_old_table_is_named_by_its_own_heading():
    assert_only(problems(of_2_0("up", 1.5)), "process_availabilities.csv, line 2, value", "from 0 to 1")
    assert_only(problems(of_2_0("max")), "process_availabilities.csv, line 2, limit_type", "one of lo, up, fx")
    found = problems(change(of_2_0(), "process_flows", 2, years="soon"))
    assert_only(found, "process_flows.csv, line 2, years", "not a selector")


def test_an_old_net_levy_is_charged_on_inputs_too():
    assert (of_2_0().levy("gas", 2, "net").read()["consumption_levy"].sel(commodity="gas") == 2).all()


def test_an_old_folder_keeps_its_defaults_under_either_method_and_says_what_may_differ(tmp_path, warned):
    model = musexr.read_model(of_2_0().write(tmp_path))
    assert (model.attrs["dialect"], model.attrs["method"]) == ("2.0.0", "2.1")
    assert "capacities may differ" in warned()[0]
    model = musexr.read_model(tmp_path, method="2.2")
    assert settings_of(model).max_ironing_out_iterations == 10
    assert model["pricing_strategy"].values.tolist() == ["shadow", "shadow", "", "shadow"]


def test_the_old_pricing_key_prices_every_balanced_commodity():
    model = of_2_0(pricing_strategy="scarcity_adjusted").read()
    assert model["pricing_strategy"].values.tolist() == ["scarcity", "scarcity", "", "scarcity"]
    assert_only(problems(of_2_0(pricing_strategy="shadow")), "model.toml, line 2, pricing_strategy", "shadow_prices")


def test_an_old_flow_may_be_absent_in_some_years():
    station = change(of_2_0(), "process_flows", 5, years="2020").read().sel(process="station", region="north")
    assert station["flow_coefficient"].sel(commodity="co2", vintage=[2020, 2030]).values.tolist() == [0.4, 0]


def test_the_book_has_its_wrong_words_and_a_capacity_to_activity_by_vintage():
    model = of_the_book().read()
    assert model.attrs["dialect"] == "book"
    assert (model["commodity_type"].sel(commodity="co2"), model["decision_rule"].sel(agent="A")) == ("oth", "single")
    assert model["availability_upper"].sel(process="station").max() == 0.9
    assert model["capacity_to_activity"].sel(process="boiler", region="north").values.tolist() == [2, 2, 3, 3]


def test_between_releases_each_file_goes_by_its_own_header():
    model = with_limit_types(plain(None)).levy("gas", 2, "net").read()
    assert (model.attrs["dialect"], settings_of(model).max_ironing_out_iterations) == ("between", 1)
    assert (model["availability_upper"].min(), model["consumption_levy"].min()) == (0.9, -2)


def test_a_leftover_of_an_older_layout_has_no_effect(warned):
    model = change(change(plain(None), "processes", 2, capacity_to_activity=2), "process_parameters", 2,
                   capacity_to_activity=9).read()  # fmt: skip
    assert model["capacity_to_activity"].sel(process="well") == 2
    assert_only(warned(), "process_parameters.csv, line 1", '"capacity_to_activity" has no effect')


@pytest.mark.parametrize("sketch", [of_2_0, of_the_book])
def test_an_old_folder_is_written_in_the_new_layout_with_the_same_meaning(tmp_path, sketch):
    model = sketch().levy("gas", 2, "net").read()
    musexr.write_model(model, tmp_path)
    assert "commission_years" in (tmp_path / "process_flows.csv").read_text()
    assert_same(musexr.read_model(tmp_path), model)


# fmt: off
EVIDENCE = [
    (lambda m: m, "2.1", "suit both"),
    (lambda m: plain(None, currency="EUR"), "2.2", "the key currency"),
    (lambda m: plain(None, capacity_tranche_fraction=0.2), "2.2", "the key capacity_tranche_fraction"),
    (lambda m: change(m, "processes", 2, tranche_size=""), "2.2", "the column tranche_size"),
    (lambda m: m.row("agent_search_spaces", agent_id="B", commodity_id="heat", years="all", search_space="all"),
     "2.2", "agent_search_spaces.csv"),
    (lambda m: change(m, "commodity_levies", 2, years="2020;2030.."), "2.2", 'the years "2020;2030.."'),
    (lambda m: m.investment_limit("well", addition_limit=9, commission_years="2040.."), "2.2", 'the years "2040.."'),
    (lambda m: change(m.flow("well", "power", coeff=-0.01), "commodities", 3, pricing_strategy="full"),
     "2.2", "cost-based pricing on a cycle"),
    (lambda m: plain(None, capacity_limit_factor=0.2), "2.1", "the key capacity_limit_factor"),
    (lambda m: change(m, "processes", 2, unit_size=5), "2.1", "the column unit_size"),
    (lambda m: change(m, "process_parameters", 2, variable_operating_cost=-1), "2.1", "a negative cost"),
    (lambda m: m.volume_limit("co2", "..9").investment_limit("well", total_capacity_limit=99), "2.1", "suit both"),
]
# fmt: on


@pytest.mark.parametrize(("edit", "method", "reason"), EVIDENCE)
def test_the_files_choose_the_method_and_the_reason_is_logged(edit, method, reason, caplog):
    with caplog.at_level(logging.INFO, "musexr"):
        assert edit(plain(None)).read().attrs["method"] == method
    assert caplog.messages[-1].startswith(f"Method {method} applies because")
    assert reason in caplog.messages[-1]


def test_the_argument_beats_the_key_which_beats_the_files(tmp_path):
    plain("2.1", currency="EUR").write(tmp_path)
    assert musexr.read_model(tmp_path).attrs["method_reason"].startswith("Method 2.1 applies because the model's")
    assert musexr.read_model(tmp_path, "2.2").attrs["method_reason"] == "Method 2.2 applies because it was asked for."
    with pytest.raises(musexr.ModelError, match="one of 2.1, 2.2"):
        musexr.read_model(tmp_path, "3")


def test_mixed_evidence_is_warned_of(warned):
    assert change(plain(None, currency="EUR"), "processes", 2, unit_size=5).read().attrs["method"] == "2.2"
    assert_only(warned(), "model.toml", "of 2.1.0, the column unit_size; of 2.2.0, the key currency")


@pytest.mark.parametrize(
    ("sketch", "place"),
    [
        (plain().row("agent_investment_constraints", agent_id="A"), "agent_investment_constraints.csv"),
        (change(plain(), "agents", 2, agent_type="portfolio"), "agents.csv"),
        (plain(simulation_protocol="agent_dispatch"), "model.toml"),
        (plain(price_cycle_iterations=2), "model.toml"),
    ],
)
def test_the_draft_layout_is_refused(sketch, place):
    assert_only(problems(sketch), place, "a draft layout from after MUSE2 2.2.0")


@needs_shared
@pytest.mark.parametrize("release", ["book", "2.0.0"])
def test_the_folders_of_an_old_release_are_known_for_what_they_are(release):
    folders = [path.parent for path in (SHARED / "muse2" / release).rglob("model.toml")]
    assert {musexr.read_model(folder).attrs["dialect"] for folder in folders} == {release}
