"""Where the members of an ensemble are kept: each in a folder of its own, or in memory."""

import hashlib
import json
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from io import BytesIO
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import numpy as np

from musexr.ensemble.dataset import Summary, is_ensemble
from musexr.ensemble.member import SUMMARY, Outcome
from musexr.files import PARTIAL_SUFFIX, atomic_path
from musexr.results.folder import ENSEMBLE_FILE, earlier_output, remove, year_files

RECORD = "scenario.json"
NOT_RUN = "not run: the ensemble was stopped first."

_PLAIN_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.,=+-]{0,99}(?<!\.)")
# Windows keeps the first for devices, and the rest would make the folder look like something else.
_SPECIAL_NAME = re.compile(r"(con|prn|aux|nul|com[0-9]|lpt[0-9])(\..*)?|.*\.(nc|toml|csv|json|log|html)", re.IGNORECASE)


@dataclass
class Record:
    """How a member ended, and the size of each of its files. It is written last, and vouches for them."""

    scenario: str
    status: str = NOT_RUN
    fingerprint: str = ""
    method: str = ""
    warnings: list[str] = field(default_factory=list)
    files: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, outcome: Outcome) -> "Record":
        """Describe an outcome."""
        sizes = {file: len(content) for file, content in outcome.files.items()}
        return cls(name, outcome.status, outcome.fingerprint, outcome.method, outcome.warnings, sizes)


class Memory:
    """Keeps only the summaries."""

    def __init__(self) -> None:
        self._summaries: dict[str, bytes] = {}

    def stored(self, name: str) -> Record | None:
        """Nothing is left of an earlier run."""
        return None

    def folder_name(self, name: str) -> str:
        """No member has a folder."""
        return ""

    def keep(self, name: str, outcome: Outcome) -> None:
        """Keep a member's summary."""
        self._summaries[name] = outcome.files.get(SUMMARY, b"")

    @contextmanager
    def summary(self, name: str) -> Iterator[Summary]:
        """Open the summary of a member that succeeded."""
        with np.load(BytesIO(self._summaries[name])) as summary:
            yield summary


class Folder:
    """An ensemble's output folder. Nothing in it is touched but the ensemble's own files."""

    def __init__(self, path: Path) -> None:
        """Raises ``FileExistsError`` if the folder is in use for something else."""
        self.path, self.file = path, path / ENSEMBLE_FILE
        if path.exists() and not path.is_dir():
            raise FileExistsError(f"{path} is a file, and the ensemble needs a folder.")
        path.mkdir(parents=True, exist_ok=True)
        if year_files(path):
            raise FileExistsError(f"{path} holds the results of a single run. Choose another folder for the ensemble.")
        entries = sorted(path.iterdir())
        self._homes = {record.scenario: entry for entry in entries if (record := _read_record(entry))}
        self._taken = {entry.name.casefold() for entry in entries if not _is_vacant(entry)}
        if self.file.is_dir() or (self.file.exists() and not self._homes and not is_ensemble(self.file)):
            raise FileExistsError(
                f"{self.file} is not an ensemble that musexr wrote. Move it or choose another folder."
            )

    def stored(self, name: str) -> Record | None:
        """Return a member's record, if its files are all there and whole."""
        home = self._homes.get(name)
        if home is None or (record := _read_record(home)) is None:
            return None
        try:
            if any((home / file).stat().st_size != size for file, size in record.files.items()):
                return None
            if SUMMARY in record.files:
                with ZipFile(home / SUMMARY) as summary:
                    return None if summary.testzip() else record
        except (OSError, ValueError, BadZipFile, zlib.error):
            return None
        return record

    def folder_name(self, name: str) -> str:
        """Return the name of a member's folder, if it has one."""
        return self._homes[name].name if name in self._homes else ""

    def keep(self, name: str, outcome: Outcome) -> None:
        """Replace a member's files. If this is cut short, the record shows that the member has not run."""
        home = self._homes.get(name) or self._new_home(name)
        home.mkdir(exist_ok=True)
        _write_record(home, Record(name))
        self._homes[name] = home
        _empty(home)
        for file, content in outcome.files.items():
            with atomic_path(home / file) as partial:
                partial.write_bytes(content)
        _write_record(home, Record.of(name, outcome))

    @contextmanager
    def summary(self, name: str) -> Iterator[Summary]:
        """Open the summary of a member that succeeded."""
        with np.load(self._homes[name] / SUMMARY) as summary:
            yield summary

    def clear(self) -> None:
        """Remove every member that is stored. A folder stays if the user has put something in it."""
        self.file.unlink(missing_ok=True)
        for name, home in list(self._homes.items()):
            _write_record(home, Record(name))
            _empty(home)
            if [path.name for path in home.iterdir()] == [RECORD] and not home.is_symlink():
                remove([self._homes.pop(name)])
                self._taken.discard(home.name.casefold())

    def _new_home(self, name: str) -> Path:
        """Use the name itself if it is safe and free, even where letter case does not count."""
        folder, salt = name, name
        while not _PLAIN_NAME.fullmatch(folder) or _SPECIAL_NAME.fullmatch(folder) or folder.casefold() in self._taken:
            salt = hashlib.sha256(salt.encode()).hexdigest()
            folder = f"{re.sub('[^A-Za-z0-9]+', '_', name).strip('_')[:60] or 'scenario'}-{salt[:8]}"
        self._taken.add(folder.casefold())
        return self.path / folder


def _is_vacant(entry: Path) -> bool:
    with suppress(OSError):
        return not entry.is_symlink() and all(path.name.endswith(PARTIAL_SUFFIX) for path in entry.iterdir())
    return False


def _empty(home: Path) -> None:
    remove([*earlier_output(home), home / SUMMARY])


def _read_record(home: Path) -> Record | None:
    try:
        fields = json.loads((home / RECORD).read_bytes())
        blank = asdict(Record(""))
        # A copy that the user has made under another name is not the ensemble's to replace.
        if fields["folder"] == home.name and all(type(fields[name]) is type(value) for name, value in blank.items()):
            return Record(**{name: fields[name] for name in blank})
    except (OSError, ValueError, TypeError, KeyError):
        pass
    return None


def _write_record(home: Path, record: Record) -> None:
    with atomic_path(home / RECORD) as partial:
        partial.write_text(json.dumps({"folder": home.name} | asdict(record), indent=2), encoding="utf-8")
