from itertools import product

import numpy as np
import pytest
import xarray as xr
from scipy.stats import qmc

import musexr

DESIGNS = {
    "sobol": lambda size: qmc.Sobol(4, rng=1).random(size),
    "latin hypercube": lambda size: qmc.LatinHypercube(4, rng=1).random(size),
    "random": lambda size: np.random.default_rng(1).random((size, 4)),
}


def ishigami(a, b, c, d):
    x, y, z = (np.pi * (2 * each - 1) for each in (a, b, c))
    return np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)


_ISHIGAMI = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 7**2 / 8, 0, 0])
#: Functions of four inputs that are uniform from 0 to 1, each with its first-order indices
FUNCTIONS = {
    "linear": (lambda a, b, c, d: b - 2 * c, [0, 1 / 5, 4 / 5, 0]),
    "ishigami": (ishigami, _ISHIGAMI / (_ISHIGAMI.sum() + 0.1**2 * np.pi**8 * 8 / 225)),
    "jump": (lambda a, b, c, d: (a > 0.5) + d, [3 / 4, 0, 0, 1 / 4]),
}


def ensemble_of(points, group="sample"):
    size = len(points)
    labels = {"scenario": [f"s{number}" for number in range(size)]}
    labels |= {key: ("scenario", ["s" * (key == group)] * size) for key in ("sample", "grid_name")}
    labels |= {name: ("scenario", list(column)) for name, column in zip("abcd", zip(*points, strict=True), strict=True)}
    return xr.Dataset({"status": ("scenario", ["ok"] * size)}, labels, {"varied": "a b c d"})


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(
    ("function", "size", "widest"), [("linear", 32, 0.2), ("ishigami", 256, 0.06), ("jump", 64, 0.2)]
)
def test_known_indices_lie_within_the_stated_interval(design, function, size, widest):
    ensemble, (function, shares) = ensemble_of(DESIGNS[design](size)), FUNCTIONS[function]
    table = musexr.sensitivity(ensemble, function(*(ensemble[name] for name in "abcd")))
    assert table["first_order"].is_monotonic_decreasing
    table = table.sort_index()
    assert (abs(table["first_order"] - shares) <= table["confidence"] + 1e-6).all()
    assert (table["confidence"] < widest).all() and table["first_order"]["a" if shares[0] == 0 else "c"] < 0.02


def test_a_complete_grid_gives_exact_shares_even_of_text_and_of_no_limit():
    ensemble = ensemble_of(list(product([0, 1, 2], [0, 1], ["x", "y"], [1, np.inf])), "grid_name")
    # The variances are 2/3 from a, 1 from b, 1/4 from c, and 1/4 from b and d together.
    result = ensemble["a"] - 2 * ensemble["b"] + (ensemble["c"] == "y") + ((ensemble["b"] > 0) ^ (ensemble["d"] > 1))
    table = musexr.sensitivity(ensemble, result)
    np.testing.assert_allclose(
        table["first_order"][list("abcd")], np.array([2 / 3, 1, 1 / 4, 0]) / (13 / 6), atol=1e-12
    )
    assert not table["confidence"].any()
    assert table["rank_correlation"]["b"] < 0 < table["rank_correlation"]["a"] and np.isnan(
        table["rank_correlation"]["c"]
    )


def test_missing_results_and_dependent_inputs_are_warned_of(caplog):
    ensemble = ensemble_of(DESIGNS["sobol"](128))
    table = musexr.sensitivity(ensemble, ensemble["c"].where(ensemble["a"] < ensemble["b"]))
    assert table.index[0] == "c"
    assert "of the sample's 128 scenarios have no result" in caplog.text and "a and b are correlated" in caplog.text


def test_what_cannot_be_ranked_is_refused():
    ensemble = ensemble_of(DESIGNS["sobol"](32))
    with pytest.raises(ValueError, match="sum over year"):
        musexr.sensitivity(ensemble, ensemble["a"].expand_dims(year=[1, 2]))
    with pytest.raises(ValueError, match="the same in every scenario"):
        musexr.sensitivity(ensemble, 0 * ensemble["a"])
    with pytest.raises(ValueError, match="there are 8"):
        musexr.sensitivity(ensemble, ensemble["a"][:8])
    with pytest.raises(ValueError, match="there are 0"):
        musexr.sensitivity(ensemble, ensemble["a"] * np.nan)
    with pytest.raises(ValueError, match="It has s"):
        musexr.sensitivity(ensemble, ensemble["a"], sample="t")


def test_a_study_ranks_the_input_that_matters_first(base, client, study):
    file = study("""
        [scenarios.base]
        [grids.g]
        method = ["2.1", "2.2"]
        edits.cold = { scale = "demand", by = [0.5, 1] }
        edits.fixed = { set = "discount_rate", to = 0.1 }
    """)
    ensemble = musexr.run_ensemble(base.sel(year=[2020]), file, client=client)
    assert ensemble["grid_name"].values.tolist() == ["", *"gggg"]
    table = musexr.sensitivity(ensemble, ensemble["production"].sel(commodity="co2").sum("timeslice"))
    assert table["first_order"].to_dict() == pytest.approx({"cold": 1, "method": 0})
    assert table["rank_correlation"]["cold"] == pytest.approx(1)
