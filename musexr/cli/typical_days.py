"""``musexr typical-days``: from a file of hourly series to a model's time slices, calendar and profiles."""

import errno
import logging
from argparse import Namespace
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from musexr.authoring.clustering import TypicalDays, typical_days
from musexr.authoring.hourly import read_hourly
from musexr.cli.console import CommandError
from musexr.errors import ModelError
from musexr.files import atomic_path
from musexr.inputs.files.delimited import write_csv
from musexr.inputs.findings import did_you_mean, listed, quoted

logger = logging.getLogger(__name__)

_FLAGS = {"days": "--days", "peaks": "--peak", "hours_per_slice": "--hours-per-slice"}
Tables = dict[str, tuple[list[str], list[list[object]]]]


class _Use(NamedTuple):
    """A commodity or a process, its region if one is named, and the column that it takes."""

    name: str
    region: str
    column: str


def run(args: Namespace) -> int:
    """Write time_slices.csv, calendar.csv, demand_slicing.csv and process_availabilities.csv."""
    hourly = read_hourly(args.hourly)
    fractions = [name for name, column in hourly.items() if column.between(0, 1).all()]
    demands = _uses("--demand", args.demand or [], hourly)
    availabilities = _uses("--availability", args.availability or [], hourly)
    if not demands and not availabilities:
        demands = [_Use(name, "", name) for name in hourly.columns if name not in fractions]
        availabilities = [_Use(str(name), "", str(name)) for name in fractions]
    for use in availabilities:
        if use.column not in fractions:
            raise CommandError(f"The column {quoted(use.column)} is not within 0..1, as an availability must be.")
    for use in demands:
        if (hourly[use.column] < 0).any() or not hourly[use.column].any():
            raise CommandError(
                f"The column {quoted(use.column)} is negative or always 0, so it cannot be the shape of a demand. "
                "Name the columns to use with --demand and --availability."
            )
    used = {use.column for use in (*demands, *availabilities)}
    unused = {str(name): 0 for name in hourly.columns if name not in used}
    try:
        days = typical_days(hourly, args.days, peaks=args.peak, hours_per_slice=args.hours_per_slice, weights=unused)
    except ModelError as error:
        problems = [replace(problem, file=_FLAGS[str(problem.column)], column=None) for problem in error.problems]
        raise ModelError(problems, error.source) from None
    _write(_tables(days, demands, availabilities), args)
    for what, uses in (("Shapes of demand", demands), ("Availabilities", availabilities)):
        if uses:
            logger.info("%s: %s.", what, listed([f"{use.name} from the column {use.column}" for use in uses], 20))
    for use in demands:
        logger.info("Over a year, %s adds up to %.6g.", use.column, days.total(use.column))
    return 0


def _uses(flag: str, texts: list[str], hourly: pd.DataFrame) -> list[_Use]:
    uses: list[_Use] = []
    for text in texts:
        target, _, column = text.partition("=")
        name, _, region = target.partition("@")
        use = _Use(name, region, column or name)
        if not name or use.column not in hourly:
            hint = did_you_mean(use.column, list(hourly.columns)) or f"It has {listed(list(hourly.columns), 12)}."
            raise CommandError(f"{flag} {text}: write NAME=COLUMN, with a column of the file. {hint}")
        if any(name == other.name and (region == other.region or not region or not other.region) for other in uses):
            raise CommandError(f"{flag} {text}: {name} has a column there already.")
        uses.append(use)
    if flag == "--demand" and len({bool(use.region) for use in uses}) > 1:
        raise CommandError("--demand: name a region in each, or in none.")
    return uses


def _tables(days: TypicalDays, demands: list[_Use], availabilities: list[_Use]) -> Tables:
    slices: list[list[object]] = [[*str(name).split("."), fraction] for name, fraction in days.duration.items()]
    regional = any(use.region for use in demands)
    shares: list[list[object]] = [
        [use.name, *[use.region] * regional, when, share]
        for use in demands
        for when, share in (days[use.column] * days.duration / (days[use.column] @ days.duration)).items()
    ]
    limits: list[list[object]] = [
        [use.name, use.region or "all", "all", when, f"..{upper:.10g}"]
        for use in availabilities
        for when, upper in days[use.column].items()
    ]
    return {
        "time_slices": (["season", "time_of_day", "fraction"], slices),
        "calendar": (["season"], [[season] for season in days.calendar]),
        "demand_slicing": (["commodity_id", *["region_id"] * regional, "time_slice", "fraction"], shares),
        "process_availabilities": (["process_id", "regions", "commission_years", "time_slice", "limits"], limits),
    }


def _write(tables: Tables, args: Namespace) -> None:
    """Write every file in full before any takes its place."""
    folder = args.output_dir
    paths = {folder / f"{name}.csv": table for name, table in tables.items() if table[1]}
    if (present := [path.name for path in paths if path.exists()]) and not args.replace:
        raise CommandError(f"{folder} has {listed(present)} already. Pass --overwrite to replace all their rows.")
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, "It is a file, and the tables need a folder", str(folder))
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        for path, (header, rows) in paths.items():
            write_csv(stack.enter_context(atomic_path(path)), header, rows)
    logger.info("Wrote %s to %s.", listed([path.name for path in paths]), folder)
