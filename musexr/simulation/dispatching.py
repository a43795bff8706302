"""One year's dispatch of the assets that a model lists."""

import logging
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from musexr.inputs.schema.settings import EQUILIBRIUM
from musexr.muse2 import years as muse2
from musexr.outcome import YearOutcome
from musexr.programme.first_year import first_year_gap
from musexr.programme.formulation import Formulation, Objective
from musexr.programme.layout import Layout
from musexr.programme.optimum import SolveOptions, solve
from musexr.programme.outcome import SolvedYear
from musexr.programme.stock import Stock
from musexr.simulation.open_dispatcher import OpenDispatcher
from musexr.solving.extension import UserResults, user_results
from musexr.system import System

logger = logging.getLogger(__name__)


def dispatch_year(model: xr.Dataset, step: int, options: SolveOptions) -> tuple[YearOutcome, UserResults]:
    """Dispatch the listed assets of a checked model, and return the outcome and the results of what the user added."""
    if model.attrs["method"] != EQUILIBRIUM:
        found: UserResults = {}
        dispatcher = partial(OpenDispatcher, options=options, found=found) if options.given() else None
        return muse2.dispatch_year(model, step, dispatcher), found
    system = System(model)
    stock = Stock(system, None)
    layout = Layout(stock, range(step, step + 1), 0.0 if step else first_year_gap(stock))
    formulation = Formulation(layout, Objective(np.ones(len(system.years))))
    options.prepare(formulation)
    optimum = solve(formulation, options.solver, f"The dispatch of {system.years[step]}")
    for each in range(step + 1):
        alive = np.flatnonzero(stock.alive[:, each])
        stock = stock.decided(each, alive, stock.size[alive])
    year = SolvedYear(optimum, step, stock)
    warnings = (*stock.opening_warnings(), *year.warnings())
    for warning in warnings:
        logger.warning("%s", warning)
    return replace(year.to_outcome(), warnings=warnings), user_results(optimum.matrix, optimum.solution)
