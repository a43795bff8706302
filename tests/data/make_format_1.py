"""How ``format_1/`` was written. It needs musexr at commit 5a29e46: ``python make_format_1.py EXAMPLES OUT``.

Every later musexr must open these files whole, so never write them again with a later one. The data is illustrative.
"""

import sys
from pathlib import Path

import musexr


def dearer_plant(model):
    return model.assign(capital_cost=model.capital_cost * 2)


if __name__ == "__main__":
    examples, out = map(Path, sys.argv[1:])
    model = musexr.read_model(examples / "interconnector").sel(year=[2020, 2030])
    musexr.write_model(model, out / "model.nc")
    musexr.write_results(musexr.simulate(model), out / "run", csv=True)
    musexr.write_results(musexr.plan(model), out / "plan")
    musexr.run_ensemble(model, {"dearer_plant": dearer_plant}, out=out / "ensemble", workers=1).close()

    scenario = musexr.read_message(examples / "islands" / "scenario.xlsx")
    scenario.to_netcdf(out / "scenario.nc")
    musexr.write_results(musexr.plan(scenario), out / "scenario_results")
