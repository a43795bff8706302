"""``musexr plan``: find the least-cost plan of a model or of a MESSAGEix scenario, and write it."""

import logging
import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

import xarray as xr

from musexr.cli.console import CommandError
from musexr.cli.model import model_from, refuse_muse1_options
from musexr.cli.output import check_output, output_folder, start_output
from musexr.cli.solving import solve_options
from musexr.cli.summary import summary_text
from musexr.errors import InfeasibleError, ModelError
from musexr.message.dataset import is_scenario_file, read_scenario
from musexr.message.outputs import TABLES, message_tables
from musexr.message.planner import plan_scenario
from musexr.message.releases import rules_of
from musexr.planning.foresight import checked_foresight
from musexr.planning.plan import refuse_options
from musexr.planning.planner import plan_model
from musexr.planning.stopwatch import timed
from musexr.programme.horizon import checked_rate
from musexr.results.writing import write_years

logger = logging.getLogger(__name__)


def run(args: Namespace) -> int:
    """Plan, and end with the cost. Earlier output is replaced only once the input has proved sound."""
    started = time.perf_counter()
    folder = output_folder(args)
    (_plan_scenario if is_scenario_file(args.model) else _plan_model)(args, folder)
    logger.info("Finished in %.1f s. The results are in %s", time.perf_counter() - started, folder)
    return 0


def _plan_model(args: Namespace, folder: Path) -> None:
    refuse_options(for_scenario=False, release=args.release, cap_comm=args.cap_comm)
    budget, foresight, options = dict(args.emission_budget), checked_foresight(args.foresight), solve_options(args)
    if len(budget) < len(args.emission_budget):
        raise CommandError("--emission-budget names a commodity twice. Give one amount for each.")
    checked_rate(args.discount_rate)
    with timed("reading"):
        model = model_from(args)
    check_output(args, folder)

    def write(results: xr.Dataset) -> None:
        write_years(results, folder, csv=not args.no_csv)

    solve = partial(plan_model, model, foresight, args.discount_rate, budget, options)
    results = _solved_and_written(args, folder, model.attrs["method"], solve, write)
    args.console.say(summary_text(results))
    logger.info(
        "The total cost is %.9g, discounted at %g.", results.attrs["total_cost"], results.attrs["discount_rate"]
    )


def _plan_scenario(args: Namespace, folder: Path) -> None:
    budget = args.emission_budget or None
    refuse_options(for_scenario=True, discount_rate=args.discount_rate, emission_budget=budget, method=args.method)
    refuse_muse1_options(args)
    rules, foresight = rules_of(args.release, args.cap_comm), checked_foresight(args.foresight)
    options = solve_options(args)
    check_output(args, folder, [] if args.no_csv else [f"{name}.csv" for name in TABLES])

    def write(results: xr.Dataset) -> None:
        write_years(results, folder, tables=() if args.no_csv else message_tables(results))

    try:
        scenario = read_scenario(args.model, rules)
        solve = partial(plan_scenario, scenario, foresight, solver=options.solver, write_lp=options.lp_file)
        results = _solved_and_written(args, folder, f"MESSAGEix {rules.release}", solve, write)
    except ModelError as error:
        raise CommandError(f"The scenario is invalid. {error}") from None
    args.console.say(summary_text(results))
    logger.info("The plan is optimal, and its objective is %.9g.", float(results["OBJ"]))


def _solved_and_written(
    args: Namespace, folder: Path, method: str, solve: Callable[[], xr.Dataset], write: Callable[[xr.Dataset], None]
) -> xr.Dataset:
    """A plan that fails leaves its log, and the years that it decided under limited foresight."""
    try:
        results = solve()
    except InfeasibleError as error:
        start_output(args, folder, method=method)
        if error.results is not None:
            write(error.results)
        raise
    start_output(args, folder, method=method)
    with timed("writing"):
        write(results)
    return results
