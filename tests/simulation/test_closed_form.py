"""The appraisal in closed form is held to the linear programme that it stands for."""

import numpy as np
import pytest

from musexr.muse2.investment.appraisal.appraiser import Appraiser
from tests.building import Sketch, both_methods

SLICES = {"winter.day": 0.15, "winter.night": 0.25, "summer.dawn": 0.1, "summer.day": 0.3, "summer.night": 0.2}


def random_options(seed, method):
    """Services at each level, with options whose limits, costs, outputs and units all differ."""
    random = np.random.default_rng(seed)
    sketch = Sketch(method, (2020, 2030), slices=SLICES, capacity_tranche_fraction=0.3, capacity_limit_factor=0.4)
    sketch.commodity("waste", "oth")
    for when in SLICES:
        sketch.levy("waste", random.choice([0, 1, 2.5]), time_slice=when)
    for level in ("daynight", "season", "annual"):
        shares = random.dirichlet(np.ones(len(SLICES))) if level == "daynight" else None
        sketch.service(
            level + "_service", [10, random.uniform(10, 60)], None if shares is None else list(shares), level=level
        )
        sketch.agent(level + "_agent", {level + "_service": 1}, [random.choice(["lcox", "npv"])])
        sketch.process(level + "_dear", {level + "_service": 1}, capital=30, variable=6)
        sketch.asset(level + "_dear", 40, agent=level + "_agent")
        for name in (f"{level}_{number}" for number in range(4)):
            flows = {level + "_service": random.uniform(0.5, 2), "waste": random.choice([0, 1])}
            size = {"unit_size": 4} if random.random() < 0.3 else {}
            sketch.process(
                name, flows, *random.uniform(0, [200, 1, 4]), capacity_to_activity=random.uniform(1, 3), **size
            )
            for periods in (SLICES, ["winter", "summer"], ["annual"]):
                if random.random() < 0.5:
                    most = random.choice([0, 0.3, 0.55, 0.8, 1], len(periods), p=[0.05, 0.25, 0.25, 0.25, 0.2])
                    sketch.availability(name, {when: f"..{limit}" for when, limit in zip(periods, most, strict=True)})
            sketch.asset(name, 4, agent=level + "_agent")
    return sketch


@both_methods
@pytest.mark.parametrize("seed", range(4))
def test_the_closed_form_finds_the_optimum_of_the_linear_programme(seed, method, monkeypatch):
    appraise, compared = Appraiser.appraise, []

    def appraise_both_ways(self, option, bound, need):
        both = appraise(self, option, bound, need), self.by_solver(option, bound, need)
        valuation, kind = self.valuation, self.valuation.kind[option]
        at_any_cost = ~valuation.only_if_profitable[kind]
        for quantity in (
            lambda each: (each.activity * valuation.merit[kind]).sum(-1),
            lambda each: (each.activity * valuation.output[kind]).sum(-1) * at_any_cost,
            lambda each: each.capacity,
        ):
            np.testing.assert_allclose(*map(quantity, both), rtol=1e-7, atol=1e-7)
        compared.append(both[0].activity.any(-1).sum())
        return both[0]

    monkeypatch.setattr(Appraiser, "appraise", appraise_both_ways)
    random_options(seed, method).simulate()
    assert sum(compared) > 20
