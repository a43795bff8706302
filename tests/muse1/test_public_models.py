"""The public models, against their own files as pandas reads them and against MUSE 1's stored results."""

import re
import shlex
import shutil
import tomllib
from functools import cache

import numpy as np
import pandas as pd
import pytest

import musexr
from musexr.cli import main
from tests.building import EXAMPLES, SHARED, needs_shared
from tests.muse1.models import demand_by_slice, standing

pytestmark = needs_shared
MODELS = SHARED / "muse1"
WITHOUT_TRADE = ["default", "limited_agents", "kenya", "italy_trucks", "uk_residential"]
NEW = {"ProcessName": "technology", "RegionName": "region", "Time": "year", "Timeslice": "timeslice"}
NEW |= {"TechnicalLife": "technical_life", "InterestRate": "interest_rate"}


@cache
def imported(name):
    demand = MODELS / name / "expected" / "demand.csv"
    return musexr.read_model(MODELS / name / "model", demand=demand if demand.exists() else None)


def settings(name):
    return tomllib.loads(next((MODELS / name / "model").glob("*.toml")).read_text(encoding="utf-8"))


def table(name, path):
    frame = pd.read_csv(str(path).replace("{path}", str(MODELS / name / "model"))).rename(columns=NEW)
    return frame[frame.iloc[:, 0] != "Unit"]


def by_technology(frame):
    columns = {column: frame[column].to_numpy() for column in frame}
    groups = frame.groupby("technology").indices
    return {name: {column: cells[rows] for column, cells in columns.items()} for name, rows in groups.items()}


def over_years(frame, column, years):
    dates, values = (np.array(frame[name], dtype=float) for name in ("year", column))
    return np.interp(years, np.sort(dates), values[np.argsort(dates)])


def sectors(name):
    return [sector for sector in settings(name)["sectors"].values() if sector["type"] == "default"]


@pytest.mark.parametrize("name", WITHOUT_TRADE)
def test_levelised_costs_at_projected_prices_equal_those_of_the_files(name):
    model = imported(name).isel(region=0)
    years, projections = model.year.values, table(name, settings(name)["global_input_files"]["projections"])
    prices = pd.DataFrame(
        {own: over_years(projections, own, years) for own in model.commodity.values if own in projections}
    )
    prices = prices.reindex(columns=model.commodity.values, fill_value=0)
    is_emission = model.is_emission.values == 1

    def annuity(rate, life):
        return rate / (1 - (1 + rate) ** -life)

    flows = model.flow_coefficient.fillna(0).values
    paid = (np.where(is_emission, flows, np.maximum(-flows, 0)) * prices.to_numpy()).sum(-1)
    ours = model.capital_cost * annuity(model.discount_rate, model.lifetime) + model.fixed_operating_cost
    ours = (ours + model.variable_operating_cost + paid).to_pandas()
    for sector in sectors(name):
        inputs, outputs = (by_technology(table(name, sector[side])) for side in ("commodities_in", "commodities_out"))
        for technology, rows in by_technology(table(name, sector["technodata"])).items():
            columns = ("cap_par", "fix_par", "var_par", "interest_rate", "technical_life")
            capital, fixed, variable, rate, life = (over_years(rows, column, years) for column in columns)
            cost = capital * annuity(rate, np.ceil(life)) + fixed + variable
            for side, commodities in ((inputs, prices.columns[prices.any()]), (outputs, prices.columns[is_emission])):
                own = side[technology]
                cost += sum(
                    over_years(own, each, years) * prices[each].to_numpy() for each in commodities if each in own
                )
            np.testing.assert_allclose(ours.loc[technology], cost, rtol=1e-9)


@pytest.mark.parametrize("name", WITHOUT_TRADE)
def test_listed_capacity_equals_the_interpolated_stock(name):
    model = imported(name)
    for subsector in (own for sector in sectors(name) for own in sector["subsectors"].values()):
        stock = table(name, subsector["existing_capacity"]).set_index("technology").filter(regex=r"^\d{4}$")
        for technology, row in stock[stock.any(axis=1)].iterrows():
            expected = np.interp(model.year, stock.columns.astype(int), row, left=0, right=0)
            np.testing.assert_allclose(standing(model, technology), expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("name", [*WITHOUT_TRADE, "trade"])
def test_the_base_years_capacity_is_muse_1s(name):
    model, stored = imported(name), pd.read_csv(MODELS / name / "expected" / "MCACapacity.csv")
    stored = stored[stored["year"] == int(model.year[0])].groupby(["technology", "agent"])["capacity"].sum()
    owner = model.agent_description.sel(agent=model.asset_agent).values
    ours = model.capacity.where(model.commission_year == model.year[0]).to_series()
    ours = ours.groupby([model.asset_process.values, owner]).sum()
    np.testing.assert_allclose(ours.reindex(stored.index, fill_value=0), stored, atol=2e-4)


@pytest.mark.parametrize("name", ["default", "trade", "limited_agents", "kenya", "uk_residential"])
def test_demand_equals_the_consumption_files_slice_by_slice(name):
    demand = demand_by_slice(imported(name)).fillna(0)
    (preset,) = (sector for sector in settings(name)["sectors"].values() if sector["type"] == "presets")
    files = list((MODELS / name / "model").glob(preset["consumption_path"].removeprefix("{path}/")))
    assert len(files) > 1
    for file, year in ((file, int(re.search(r"\d{4}", file.name)[0])) for file in files):
        given = table(name, file).groupby(["region", "timeslice"]).sum(numeric_only=True)
        for commodity in given.columns.intersection(demand.commodity.values) if year in demand.year else ():
            ours = demand.sel(commodity=commodity, year=year)
            np.testing.assert_allclose(ours.values.ravel(), given[commodity], rtol=1e-9)


def test_italy_asks_for_a_demand_table():
    with pytest.raises(musexr.ModelError, match=r"LogisticSigmoid2.*demand table"):
        musexr.read_model(MODELS / "italy_trucks" / "model")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method"),
    [("default", "2.2"), ("limited_agents", "plan"), ("italy_trucks", "2.1"), ("uk_residential", "equilibrium")],
)
def test_demand_is_met_after_the_first_year_and_no_stock_retires_early(name, method):
    model = imported(name)
    results = musexr.plan(model) if method == "plan" else musexr.simulate(model.assign_attrs(method=method))
    listed = results.capacity.where(results.commission_year == results.year[0]).sum("asset")
    np.testing.assert_allclose(listed, np.sum([standing(model, own) for own in set(model.asset_process.values)], 0))
    assert results.year.values.tolist() == model.year.values.tolist()
    assert float(results.unmet_demand.isel(year=slice(1, None)).sum()) < 1e-6


@pytest.mark.slow
def test_the_manuals_walk_through_kenya(tmp_path, monkeypatch):
    page = (EXAMPLES.parent / "docs" / "muse1.md").read_text(encoding="utf-8")
    walk = page.partition("## Kenya")[2].partition("\n## ")[0]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MUSE2_USE_DEFAULT_SETTINGS", "1")
    shutil.copytree(MODELS / "kenya" / "model", "kenya")
    for line in re.findall(r"^musexr (.*)", walk, re.MULTILINE):
        assert main(shlex.split(line, comments=True)) == 0, line
    exec(re.search(r"```python\n(.*?)```", walk, re.DOTALL)[1], {})
    assert (tmp_path / "kenya.html").exists() and (tmp_path / "kenya_tables" / "model.toml").exists()
    with musexr.open_results("kenya_results") as results:
        unmet = results.unmet_demand.sum(["region", "commodity", "timeslice"]).values
    assert f"{unmet[0]:.2f} PJ" in walk and not unmet[1:].any()
