"""Whatever the input, nothing but ``ModelError`` comes out."""

import random
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import musexr
from musexr.inputs import check_model
from musexr.inputs.findings import BadCell
from musexr.inputs.numbers import parse_number, parse_range
from musexr.inputs.parsing.selectors import parse_years
from tests.inputs.models import assert_only, assert_same, extended, problems

quick = settings(max_examples=100, derandomize=True, database=None, deadline=None)
CELLS = ["", "all", "annual", "..", ";", "0", "1", "-1", "1e-320", "inf", "2025", "2030..", "winter", "{x}", "south"]


@quick
@given(
    st.lists(st.sampled_from(["..", ";", ".", ",", " ", "-", "0", "2020", "2030", "9" * 40, "²", "all"])).map("".join)
)
def test_a_year_selector_is_refused_or_gives_ascending_spans(text):
    with suppress(BadCell):
        spans = parse_years(text)
        assert all(0 <= span.first <= span.last <= 9999 for span in spans)
        assert all(one.last < two.first for one, two in zip(spans, spans[1:], strict=False))


@quick
@given(st.floats(allow_nan=False), st.sampled_from(".,"))
def test_any_number_reads_back_with_either_decimal_mark(number, mark):
    text = repr(number).replace(".", mark)
    assert parse_number(text, mark) == number
    assert parse_range(f"{text}..{text}", mark) == (number, number)


@pytest.mark.parametrize("seed", range(20))
def test_a_model_with_a_random_cell_is_refused_in_place_or_can_be_written(seed, tmp_path):
    sketch, chance = extended(), random.Random(seed)
    row = chance.choice(chance.choice(list(sketch.tables.values())))
    row[chance.choice(list(row))] = chance.choice(CELLS)
    try:
        model = sketch.read()
    except musexr.ModelError as error:
        assert all(problem.file.endswith(".csv") for problem in error.problems)
    else:
        musexr.write_model(model, tmp_path)
        assert_same(musexr.read_model(tmp_path), model)


@pytest.mark.parametrize(
    ("attrs", "cause"), [({"highs": "[" * 5000}, "must hold only the tables"), ({"currency": "\ud800"}, "must be text")]
)
def test_a_setting_that_breaks_a_parser_or_a_writer_is_refused(model, attrs, cause):
    assert_only(problems(model.assign_attrs(attrs)), f"attrs, {next(iter(attrs))}", cause)


@pytest.mark.filterwarnings("ignore:Duplicate dimension names")
def test_a_variable_with_a_dimension_twice_is_refused(model):
    model["discount_rate"] = (("region", "region"), [[0, 0], [0, 0]])
    assert_only(problems(model), "discount_rate", "a dimension twice")


def test_a_path_too_long_for_the_system_is_refused():
    assert_only(problems("x" * 5000), "x" * 5000)


def test_attributes_that_netcdf_cannot_hold_are_stored_as_text(model, tmp_path):
    musexr.write_model(model.assign_attrs(note=None, checked=True), tmp_path / "model.nc")
    assert musexr.read_model(tmp_path / "model.nc").attrs["note"] == "None"


def test_a_process_in_no_region_is_not_written_as_a_row_that_cannot_be_read(model, tmp_path):
    model["process_regions"].loc["pump"] = 0
    with pytest.raises(musexr.ModelError, match="pump operates in no region"):
        musexr.write_model(model, tmp_path)


def test_a_link_is_dropped_along_both_its_dimensions():
    model = extended().read().drop_sel(process="line")
    assert_only(problems(model), "link", "do the same along link")
    assert "link_flow_coefficient" not in check_model(model.drop_sel(link="line"))
