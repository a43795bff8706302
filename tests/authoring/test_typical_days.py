"""Typical days keep the means, the order of the year and the peaks, and the commands write model files."""

import numpy as np
import pandas as pd
import pytest

import musexr
from musexr.authoring import ModelBuilder, typical_days
from musexr.cli import main
from tests.authoring.conftest import invented_hours


def means(days):
    return days.duration @ days.series


def test_a_year_of_three_kinds_of_day_is_recovered_exactly():
    kinds, order = np.random.default_rng(1).uniform(size=(3, 24)), np.arange(365) ** 2 % 5 % 4 + np.arange(365) % 2
    hourly = pd.DataFrame({"wind": kinds[order].ravel()})
    days = typical_days(hourly, days=3)
    by_day = days["wind"].groupby(days["wind"].index.str[:4]).agg(list)
    assert np.ravel(by_day[days.calendar].tolist()) == pytest.approx(hourly["wind"].to_numpy())
    assert days.errors.abs().max(axis=None) < 1e-12


@pytest.mark.parametrize(("count", "hours"), [(1, 1), (5, 3), (24, 1), (364, 24)])
def test_means_are_kept_within_each_series_range(hourly, count, hours):
    hourly = hourly.assign(frost=hourly["load"] - 110, flat=3.0, rain=(hourly.index == 77) * 1.0)
    days = typical_days(hourly, count, hours_per_slice=hours, weights={"rain": 0})
    assert len(set(days.calendar)) == count and len(days.series) == count * 24 // hours
    assert means(days).to_numpy() == pytest.approx(hourly.mean().to_numpy(), rel=1e-9)
    assert (days.series.min() >= hourly.min()).all() and (days.series.max() <= hourly.max()).all()
    assert days.duration.sum() == pytest.approx(1)


def test_a_peak_day_is_kept_as_it_is_and_stands_for_itself_alone(hourly):
    hourly.loc[1000, "load"] = 300
    assert typical_days(hourly, 4).errors.loc["load", "peak"] < -0.5
    days = typical_days(hourly, 4, peaks="load")
    assert days.calendar.count("d042") == 1 and days.calendar[41] == "d042" and days["load"]["d042.h16"] == 300
    assert days.errors.loc["load", "peak"] == 0 and days.total("load") == pytest.approx(hourly["load"].sum())


@pytest.mark.parametrize("hours", [8760, 8784])
def test_365_days_keep_the_whole_year_leap_or_not(hours):
    hourly = invented_hours(hours)
    assert (typical_days(hourly, 365).series.to_numpy() == hourly.to_numpy()).all()


def test_the_clock_does_not_change_the_days():
    hourly = invented_hours(8784)
    local = pd.date_range("2024", periods=8784, freq="h", tz="Europe/London")
    quarters = hourly.loc[hourly.index.repeat(4)].set_axis(pd.date_range("2024", periods=4 * 8784, freq="15min"))
    expected = typical_days(hourly, 6)
    for other in (
        hourly.set_axis(local),
        hourly.set_axis(local)[::-1],
        hourly.set_axis(local.tz_localize(None)),  # An hour is skipped, and another comes twice.
        hourly.assign(time=local.astype(str)),
        hourly.assign(hour=np.arange(8784) + 1),
        quarters,
    ):
        pd.testing.assert_frame_equal(typical_days(other, 6).series, expected.series)

    builder = ModelBuilder(2030, timeslices=expected)
    builder.add_commodity("power", demand=1, profile=expected["load"])
    builder.add_process("plant", "power")
    builder.add_store("battery", "power", 4)
    assert builder.build().sizes["cycle"] == 366


@pytest.mark.parametrize(
    ("edit", "options", "message"),
    [
        (lambda h: h[:100], {}, "hourly: it holds 100 hours"),
        (lambda h: h.to_numpy(), {}, "it must be a DataFrame"),
        (lambda h: h.assign(wind=h["wind"].where(h.index != 9)), {}, 'hourly["wind"]: there is no value at hour 10.'),
        (lambda h: h.assign(site="x"), {}, '"x" is not a finite number'),
        (lambda h: h.set_axis(pd.date_range("2023", periods=8760, freq="2h")), {}, "hours have no row"),
        (lambda h: h, {"days": 0}, "days: it must be a whole number from 1 to 365"),
        (lambda h: h, {"peaks": ["lod"]}, 'peaks: no series is called "lod". Did you mean "load"?'),
        (lambda h: h, {"hours_per_slice": 5}, "hours_per_slice: it must be 1, 2, 3"),
    ],
)
def test_bad_data_and_arguments_are_named(hourly, edit, options, message):
    with pytest.raises(musexr.ModelError) as raised:
        typical_days(edit(hourly), **options)
    assert message in str(raised.value)


def test_new_writes_a_model_that_runs_and_typical_days_gives_it_hours(hourly, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MUSE2_USE_DEFAULT_SETTINGS", "1")
    assert main(["new", "mine"]) == 0 and main(["new", "mine"]) == 1
    assert musexr.simulate(musexr.read_model("mine")).capacity.sum("asset").values == pytest.approx([100, 120])

    hourly = hourly.assign(wind=0.5 + hourly["wind"] / 2)
    stamps = pd.date_range("2023", periods=8760, freq="h").strftime("%d.%m.%Y %H:%M")
    hourly.set_axis(stamps).to_csv("hours.csv", sep=";", decimal=",")
    command = ["typical-days", "hours.csv", "-o", "mine", "--days", "3", "--demand", "power=load"]
    assert main([*command, "--availability", "plant=wind"]) == 0
    model, days = musexr.read_model("mine"), typical_days(hourly, 3)
    assert model.calendar.values.tolist() == days.calendar
    assert model.availability_upper.values[0, 0, 0] == pytest.approx(days["wind"].to_numpy())
    assert (model.demand_share / model.duration).values.ravel() == pytest.approx(days["load"] / hourly["load"].mean())

    capsys.readouterr()
    assert main(command) == 1 and "Pass --overwrite" in capsys.readouterr().err
    assert main([*command, "--availability", "plant=load"]) == 1 and "not within 0..1" in capsys.readouterr().err
    lines = (tmp_path / "hours.csv").read_text().splitlines()
    (tmp_path / "hours.csv").write_text("\n".join([*lines[:5], lines[5].rpartition(";")[0] + ";", *lines[6:]]))
    assert main(command) == 1 and "hours.csv, line 6, wind: there is no value" in capsys.readouterr().err
