"""``musexr run``: simulate a model, and write each year as soon as it is known."""

import logging
import time
from argparse import Namespace

from musexr.cli.output import output_folder, start_output
from musexr.cli.summary import built
from musexr.errors import InfeasibleError
from musexr.inputs import read_model
from musexr.muse2.years import simulate_years
from musexr.results.writing import ResultsWriter
from musexr.results.yearly import Labeller

logger = logging.getLogger(__name__)


def run(args: Namespace) -> int:
    """Run the model, and end with a summary of what was built."""
    started = time.perf_counter()
    folder = output_folder(args)
    model = read_model(args.model, method=args.method)
    method, years = model.attrs["method"], model["year"].values.tolist()
    copy_input = method != "2.1" and args.settings.copy_input_files and not args.no_copy_input_files
    start_output(args, folder, method=method, copy_input=copy_input)

    debug, labeller = args.debug_model or args.settings.debug_model, Labeller(model, "simulation")
    with (
        ResultsWriter(folder, years, csv=not args.no_csv, debug=debug) as writer,
        args.console.progress(len(years), "year") as bar,
    ):
        try:
            for outcome in simulate_years(model, strict=args.strict, debug=debug):
                results = labeller.dataset(outcome)
                writer.add(results, outcome.debug)
                bar.update()
        except InfeasibleError as error:
            writer.add_debug(getattr(error, "debug", {}))
            raise
    args.console.say(built(results, years))
    logger.info("Finished in %.1f s. The results are in %s", time.perf_counter() - started, folder)
    return 0
