"""``musexr plan``: find the least-cost plan of a model or of a MESSAGEix scenario, and write it."""

import logging
import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

import xarray as xr

from musexr.cli.console import CommandError
from musexr.cli.output import output_folder, start_output
from musexr.cli.summary import built
from musexr.errors import InfeasibleError, ModelError
from musexr.files import atomic_path
from musexr.inputs import read_model
from musexr.message.dataset import is_scenario_file, read_scenario
from musexr.message.planner import plan_scenario
from musexr.message.releases import rules_of
from musexr.message.results import TABLES, message_tables
from musexr.planning.foresight import checked_foresight
from musexr.planning.plan import refuse_options
from musexr.planning.stopwatch import timed
from musexr.results.folder import earlier_output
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
    from musexr.planning.translation.planner import plan_model  # Here, since a scenario does without the simulation

    refuse_options(for_scenario=False, release=args.release, cap_comm=args.cap_comm)
    budget = dict(args.emission_budget)
    if len(budget) < len(args.emission_budget):
        raise CommandError("--emission-budget names a commodity twice. Give one amount for each.")
    earlier_output(folder, keep=[args.model])
    with timed("reading"):
        model = read_model(args.model, method=args.method)

    def write(results: xr.Dataset) -> None:
        write_years(results, folder, csv=not args.no_csv)

    solve = partial(plan_model, model, checked_foresight(args.foresight), args.discount_rate, budget)
    results = _solved_and_written(args, folder, model.attrs["method"], solve, write)
    args.console.say(built(results, results["year"].values.tolist()))
    logger.info(
        "The total cost is %.9g, discounted at %g.", results.attrs["total_cost"], results.attrs["discount_rate"]
    )


def _plan_scenario(args: Namespace, folder: Path) -> None:
    budget = args.emission_budget or None
    refuse_options(for_scenario=True, discount_rate=args.discount_rate, emission_budget=budget, method=args.method)
    rules, foresight = rules_of(args.release, args.cap_comm), checked_foresight(args.foresight)
    earlier = earlier_output(folder, keep=[args.model])
    for path in (folder / f"{name}.csv" for name in TABLES if not args.no_csv):
        if path.exists() and path not in earlier:
            raise CommandError(
                f"{path} is not the output of a plan, but has the name of one. Move it or choose another folder."
            )

    def write(results: xr.Dataset) -> None:
        write_years(results, folder)
        for name, table in () if args.no_csv else message_tables(results):
            with atomic_path(folder / f"{name}.csv") as path:
                table.write_csv(path)

    try:
        solve = partial(plan_scenario, read_scenario(args.model, rules), foresight)
        results = _solved_and_written(args, folder, f"MESSAGEix {rules.release}", solve, write)
    except ModelError as error:
        raise CommandError(f"The scenario is invalid. {error}") from None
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
