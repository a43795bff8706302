"""``musexr run``: simulate a model, and write each year as soon as it is known."""

import logging
import time
from argparse import Namespace

from musexr.cli.model import model_from
from musexr.cli.output import output_folder, start_output
from musexr.cli.solving import solve_options
from musexr.cli.summary import for_summary, summary_text
from musexr.errors import InfeasibleError
from musexr.results.writing import ResultsWriter
from musexr.results.yearly import Labeller
from musexr.simulation import simulate_years

logger = logging.getLogger(__name__)


def run(args: Namespace) -> int:
    """Run the model, and end with a summary of what was built and what it costs."""
    started = time.perf_counter()
    folder = output_folder(args)
    model = model_from(args)
    method, years = model.attrs["method"], model["year"].values.tolist()
    copy_input = method != "2.1" and args.settings.copy_input_files and not args.no_copy_input_files
    debug = args.debug_model or args.settings.debug_model
    if debug and method == "equilibrium":
        logger.warning("The equilibrium method has no debug files. --write-lp writes each year's programme.")
        debug = False
    outcomes = simulate_years(model, solve_options(args), strict=args.strict, debug=debug)
    start_output(args, folder, method=method, copy_input=copy_input)

    labeller, finished = Labeller(model, "simulation"), []
    with (
        ResultsWriter(folder, years, csv=not args.no_csv, debug=debug) as writer,
        args.console.progress(len(years), "year") as bar,
    ):
        try:
            for outcome, _ in outcomes:
                results = labeller.dataset(outcome)
                writer.add(results, outcome.debug)
                finished.append(for_summary(results))
                bar.update()
        except InfeasibleError as error:
            writer.add_debug(getattr(error, "debug", {}))
            raise
    args.console.say(summary_text(finished))
    logger.info("Finished in %.1f s. The results are in %s", time.perf_counter() - started, folder)
    return 0
