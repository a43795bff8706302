import numpy as np
import pytest
import xarray as xr
from scipy.stats import qmc

import musexr

pytest.importorskip("SALib")


def sampled(size=512):
    points = qmc.LatinHypercube(3, rng=0).random(size)
    labels = {"scenario": [f"s{number}" for number in range(size)], "sample": ("scenario", ["s"] * size)}
    labels |= {name: ("scenario", column) for name, column in zip("abc", points.T, strict=True)}
    return xr.Dataset({"status": ("scenario", ["ok"] * size)}, labels, {"varied": "a b c"})


def test_inputs_get_their_shares_of_the_variance():
    ensemble = sampled()
    table = musexr.sensitivity(ensemble, ensemble["b"] - 2 * ensemble["c"])
    assert table.index.tolist() == ["c", "b", "a"]
    np.testing.assert_allclose(table["first_order"], [4 / 5, 1 / 5, 0], atol=0.06)
    assert table["rank_correlation"]["c"] < 0 < table["rank_correlation"]["b"]


def test_scenarios_without_a_result_are_left_out_with_a_warning(caplog):
    ensemble = sampled()
    table = musexr.sensitivity(ensemble, ensemble["a"].where(ensemble["b"] < 0.5))
    assert table.index[0] == "a"
    assert "256 of the sample's 512" in caplog.text


def test_what_cannot_be_ranked_is_refused():
    ensemble = sampled(32)
    with pytest.raises(ValueError, match="sum over year"):
        musexr.sensitivity(ensemble, ensemble["a"].expand_dims(year=[1, 2]))
    with pytest.raises(ValueError, match="the same in every scenario"):
        musexr.sensitivity(ensemble, 0 * ensemble["a"])
    with pytest.raises(ValueError, match="there are 8"):
        musexr.sensitivity(ensemble, ensemble["a"][:8])
    with pytest.raises(ValueError, match="It has s"):
        musexr.sensitivity(ensemble, ensemble["a"], sample="t")


def test_a_sampled_study_ranks_the_input_that_matters_first(base, client, study):
    file = study("""
        [scenarios.base]
        [samples.s]
        size = 16
        edits.fuel = { scale = "variable_operating_cost", between = [1, 2], where = { process = "well" } }
        edits.cold = { scale = "demand", between = [0.5, 1] }
        edits.fixed = { set = "discount_rate", to = 0.1 }
    """)
    ensemble = musexr.run_ensemble(base.sel(year=[2020]), file, client=client)
    table = musexr.sensitivity(ensemble, ensemble["production"].sel(commodity="co2").sum("timeslice"))
    assert table.index.tolist() == ["cold", "fuel"]
    assert table["rank_correlation"]["cold"] == pytest.approx(1)
