"""What the commands say: log lines on the terminal and in the log files, a progress bar, and errors in plain words."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

LOG_LEVELS = {
    "off": logging.CRITICAL + 1,
    "error": logging.ERROR,
    "warn": logging.WARNING,
    "info": logging.INFO,
    "debug": logging.DEBUG,
    "trace": logging.DEBUG,
}

_package = logging.getLogger("musexr")
_LEVEL_NAMES = {logging.WARNING: "WARN"}
_COLOURS = {logging.ERROR: "31", logging.WARNING: "33", logging.INFO: "32"}


class CommandError(Exception):
    """The command cannot do what it was asked. The message is all that the user sees."""


class Console(logging.Handler):
    """Shows warnings and errors on stderr and the rest on stdout, and copies them to a run's log files."""

    def __init__(self) -> None:
        super().__init__()
        self._least = logging.INFO
        self._backlog: list[logging.LogRecord] = []
        self._files: tuple[Path, Path] | None = None
        self._bar: Any = None

    def show(self, level: str) -> None:
        """Choose how much is shown. The log files get the information at any level."""
        self._least = LOG_LEVELS[level]
        _package.setLevel(min(self._least, logging.INFO))

    def log_to(self, info: Path, errors: Path) -> None:
        """Start the log files, with what has been logged so far."""
        for path in (info, errors):
            path.write_bytes(b"")
        self._files = info, errors
        for record in self._backlog:
            self._keep(record)
        self._backlog = []

    def say(self, text: str) -> None:
        """Print something that is no log line, unless information is turned off."""
        if self._least <= logging.INFO:
            self._write(text, sys.stdout)

    @contextmanager
    def progress(self, total: int, unit: str) -> Iterator[Any]:
        """Give a tqdm bar, which shows only on a terminal. Log lines appear above it."""
        from tqdm import tqdm  # Here, to keep --help quick

        hidden = self._least > logging.INFO or not sys.stderr.isatty()
        with tqdm(total=total, unit=unit, leave=False, disable=hidden, mininterval=0) as bar:
            self._bar = None if hidden else bar
            try:
                yield bar
            finally:
                self._bar = None

    def emit(self, record: logging.LogRecord) -> None:
        self._keep(record)
        if record.levelno >= self._least or getattr(record, "is_failure", False):
            stream = sys.stderr if record.levelno >= logging.WARNING else sys.stdout
            self._write(_line(record, colour=stream.isatty() and not os.environ.get("NO_COLOR")), stream)

    def _write(self, text: str, stream: TextIO) -> None:
        text = text.encode(stream.encoding or "utf-8", "backslashreplace").decode(stream.encoding or "utf-8")
        try:
            if self._bar is not None:
                self._bar.write(text, stream)
            else:
                print(text, file=stream, flush=True)
        except OSError:  # Nobody is reading, which is no reason to lose the run.
            silence(stream)

    def _keep(self, record: logging.LogRecord) -> None:
        if self._files is None:
            self._backlog.append(record)
            return
        # A full disk is reported when the results meet it.
        path = self._files[record.levelno >= logging.WARNING]
        with suppress(OSError), path.open("a", encoding="utf-8", errors="backslashreplace") as file:
            file.write(_line(record, colour=False) + "\n")


@contextmanager
def console() -> Iterator[Console]:
    """Send the package's log to the terminal while a command runs."""
    handler, before = Console(), (_package.level, _package.propagate)
    _package.addHandler(handler)
    _package.propagate = False
    try:
        yield handler
    finally:
        _package.removeHandler(handler)
        _package.setLevel(before[0])
        _package.propagate = before[1]
        try:
            sys.stdout.flush()
        except OSError:
            silence(sys.stdout)


def silence(stream: TextIO) -> None:
    """Let a stream that has lost its reader take what is still written to it."""
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def report_failure(message: str) -> None:
    """Say why the command failed, whatever the log level."""
    _package.error("%s", message, extra={"is_failure": True})


def describe(error: BaseException) -> str:
    """Put an error in the user's words."""
    if isinstance(error, MemoryError):
        return "There is not enough memory for this model."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return str(error)


def _line(record: logging.LogRecord, *, colour: bool) -> str:
    level = _LEVEL_NAMES.get(record.levelno, record.levelname)
    if colour:
        level = f"\x1b[{_COLOURS.get(record.levelno, '34')}m{level}\x1b[0m"
    source = ".".join(record.name.split(".")[:2])
    return f"[{logging.Formatter().formatTime(record, '%H:%M:%S')} {level} {source}] {record.getMessage()}"
