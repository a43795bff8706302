"""The errors that musexr raises for its users."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Problem:
    """One thing wrong with an input: where it is, why, and a likely correction."""

    file: str
    cause: str
    line: int | None = None
    column: str | None = None
    hint: str | None = None

    def __str__(self) -> str:
        place = [self.file, f"line {self.line}" if self.line else "", self.column or ""]
        text = f"{', '.join(filter(None, place))}: {self.cause}"
        return f"{text} {self.hint}" if self.hint else text


@dataclass(frozen=True)
class Shortfall:
    """Demand that a market cannot meet in a year, summed over the time slices named."""

    year: int
    region: str
    commodity: str
    timeslices: tuple[str, ...]
    amount: float
    demand: float


class ModelError(ValueError):
    """The input is wrong.

    ``problems`` lists everything that was found, each with its ``file``, ``line``, ``column``, ``cause`` and ``hint``.
    ``source`` names what was being read.

    >>> import musexr
    >>> tables = musexr.to_tables(musexr.read_model("examples/town"))
    >>> tables["demand"].loc[0, "demand"] = -1
    >>> try:
    ...     musexr.read_model(tables)
    ... except musexr.ModelError as error:
    ...     print(error.problems[0])
    demand, line 2, demand: it must be a finite number, at least 0, not -1.
    """

    def __init__(self, problems: Iterable[Problem], source: str = "the model") -> None:
        self.problems = list(problems)
        self.source = source
        super().__init__(self.problems, source)

    def __str__(self) -> str:
        count = len(self.problems)
        heading = f"{count} problem{'s' * (count != 1)} in {self.source}:"
        return "\n  ".join([heading, *map(str, self.problems)])


class InfeasibleError(RuntimeError):
    """The model has no solution.

    ``shortfalls`` lists the markets that are short, each with its ``year``, ``region``, ``commodity``, ``timeslices``,
    ``amount`` and ``demand``. ``results`` holds the years that did solve, if any did.

    >>> import musexr
    >>> model = musexr.read_model("examples/town")
    >>> try:
    ...     musexr.dispatch(model.assign(demand=model["demand"] * 100), year=2020)
    ... except musexr.InfeasibleError as error:
    ...     print(error.shortfalls[0].year)
    2020
    """

    def __init__(self, message: str, shortfalls: Iterable[Shortfall] = (), results: "xr.Dataset | None" = None) -> None:
        super().__init__(message)
        self.shortfalls = list(shortfalls)
        self.results = results
        #: With debugging on, the debug rows of the year that failed
        self.debug: dict[str, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.shortfalls, self.results)
