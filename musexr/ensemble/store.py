"""Where the members of an ensemble are kept: each in a folder of its own, or in memory."""

import hashlib
import json
import re
import zlib
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from dataclasses import asdict, dataclass, field
from io import BytesIO
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from musexr.ensemble.dataset import KIND
from musexr.ensemble.member import SUMMARY, JobResult
from musexr.ensemble.summary import Summary, unpacked
from musexr.files import PARTIAL_SUFFIX, atomic_path, check_not_in_use, entries, remove
from musexr.netcdf import DamagedFileError, read_attributes
from musexr.results.folder import ENSEMBLE_FILE, year_files

RECORD = "scenario.json"
NOT_RUN = "not run: the ensemble was stopped first."

_PLAIN_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.,=+-]{0,99}(?<!\.)")
# Windows keeps the first for devices, and the rest would make the folder look like something else.
_SPECIAL_NAME = re.compile(r"(con|prn|aux|nul|com[0-9]|lpt[0-9])(\..*)?|.*\.(nc|toml|csv|json|log|html)", re.IGNORECASE)
_PARTIAL = re.compile(rf"\.(results_.*\.nc|{SUMMARY}|{RECORD}|{ENSEMBLE_FILE})\.[0-9]+{PARTIAL_SUFFIX}")


@dataclass
class MemberRecord:
    """How a member ended, and the size of each of its files. It is written last, so those files are complete."""

    scenario: str
    status: str = NOT_RUN
    fingerprint: str = ""
    method: str = ""
    warnings: list[str] = field(default_factory=list)
    files: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, result: JobResult) -> "MemberRecord":
        """Describe the result of a scenario's job."""
        sizes = {file: len(content) for file, content in result.files.items()}
        return cls(name, result.status, result.fingerprint, result.method, result.warnings, sizes)


class MemoryStore:
    """Keeps only the summaries."""

    def __init__(self) -> None:
        self._summaries: dict[str, bytes] = {}

    def stored(self, name: str) -> MemberRecord | None:
        """Nothing is left of an earlier run."""
        return None

    def folder_name(self, name: str) -> str:
        """No member has a folder."""
        return ""

    def keep(self, name: str, result: JobResult) -> None:
        """Keep a member's summary."""
        self._summaries[name] = result.files.get(SUMMARY, b"")

    def summary(self, name: str) -> AbstractContextManager[Summary]:
        """Open the summary of a member that succeeded."""
        return unpacked(BytesIO(self._summaries[name]))


class FolderStore:
    """An ensemble's output folder, which the caller has locked. Nothing in it is touched but the ensemble's files."""

    def __init__(self, path: Path) -> None:
        """Raises ``FileExistsError`` if the folder is in use for something else."""
        self.path, self.file = path, path / ENSEMBLE_FILE
        if year_files(path):
            raise FileExistsError(f"{path} holds the results of a single run. Choose another folder for the ensemble.")
        found = entries(path)
        self._folders = {record.scenario: entry for entry in found if (record := _read_record(entry))}
        #: The names in the folder, by their lower case, since Windows and macOS do not tell High from high
        self._taken = {entry.name.casefold(): entry.name for entry in found}
        if self.file.exists() and not self._wrote_file():
            raise FileExistsError(
                f"{self.file} is not an ensemble that musexr wrote. Move it or choose another folder."
            )
        remove(_partial_files(path))

    def stored(self, name: str) -> MemberRecord | None:
        """Return a member's record, if its files are all there and whole."""
        folder = self._folders.get(name)
        if folder is None or (record := _read_record(folder)) is None or not record.fingerprint:
            return None
        try:
            if any((folder / file).stat().st_size != size for file, size in record.files.items()):
                return None
            if SUMMARY in record.files:
                with ZipFile(folder / SUMMARY) as summary:
                    return None if summary.testzip() else record
        except (OSError, ValueError, BadZipFile, zlib.error):
            return None
        return record

    def folder_name(self, name: str) -> str:
        """Return the name of a member's folder, if it has one."""
        return self._folders[name].name if name in self._folders else ""

    def keep(self, name: str, result: JobResult) -> None:
        """Replace a member's files. If this is cut short, the record shows that the member has not run."""
        folder = self._folders[name] = self._folders.get(name) or self._new_folder(name)
        folder.mkdir(exist_ok=True)
        _remove_results(name, folder, coming=result.files)
        for file, content in result.files.items():
            with atomic_path(folder / file) as partial:
                partial.write_bytes(content)
        _write_record(folder, MemberRecord.of(name, result))

    def summary(self, name: str) -> AbstractContextManager[Summary]:
        """Open the summary of a member that succeeded."""
        return unpacked(self._folders[name] / SUMMARY)

    def clear(self) -> None:
        """Remove every member, or none if a file is in use. A folder stays if the user has put something in it."""
        check_not_in_use([self.file, *(file for folder in self._folders.values() for file in _own_files(folder))])
        self.file.unlink(missing_ok=True)
        for name, folder in list(self._folders.items()):
            _remove_results(name, folder)
            if entries(folder) == [folder / RECORD] and not folder.is_symlink():
                remove([self._folders.pop(name)])
                self._taken.pop(folder.name.casefold(), None)

    def _wrote_file(self) -> bool:
        """A damaged ``ensemble.nc`` counts as ours if members lie beside it."""
        try:
            return self.file.is_file() and read_attributes(self.file).get("kind") == KIND
        except DamagedFileError:
            return bool(self._folders)

    def _new_folder(self, name: str) -> Path:
        """Use the scenario's name if it is portable and free, and else a simplified name with a digest."""
        folder, salt = name, name
        while not _PLAIN_NAME.fullmatch(folder) or _SPECIAL_NAME.fullmatch(folder) or not self._is_free(folder):
            salt = hashlib.sha256(salt.encode()).hexdigest()
            folder = f"{re.sub('[^A-Za-z0-9]+', '_', name).strip('_')[:60] or 'scenario'}-{salt[:8]}"
        self._taken[folder.casefold()] = folder
        return self.path / folder

    def _is_free(self, name: str) -> bool:
        """An empty folder may be used, if it is spelt just so."""
        if name.casefold() not in self._taken:
            return True
        path = self.path / name
        is_folder = self._taken[name.casefold()] == name and path.is_dir() and not path.is_symlink()
        return is_folder and entries(path) == _partial_files(path)


def _partial_files(folder: Path) -> list[Path]:
    """List what an ensemble was writing when it was killed."""
    return [path for path in entries(folder) if _PARTIAL.fullmatch(path.name)]


def _own_files(folder: Path) -> list[Path]:
    """List the results in a member's folder. Raises ``FileExistsError`` for a file of the user's with such a name."""
    record = _read_record(folder) or MemberRecord("")
    files = [path for path in (*year_files(folder), folder / SUMMARY) if path.exists()]
    for path in files:
        if path.name not in record.files:
            raise FileExistsError(f"{path} is not the ensemble's, but has the name of one of its files. Move it.")
    return files


def _remove_results(name: str, folder: Path, coming: Iterable[str] = ()) -> None:
    """Empty a member's folder, and leave a record that claims the files that are going and ``coming``."""
    old = _own_files(folder)
    check_not_in_use(old)
    _write_record(folder, MemberRecord(name, files=dict.fromkeys([*(path.name for path in old), *coming], 0)))
    remove([*old, *_partial_files(folder)])


def _read_record(folder: Path) -> MemberRecord | None:
    with suppress(OSError, ValueError, TypeError, KeyError):
        fields, blank = json.loads((folder / RECORD).read_bytes()), asdict(MemberRecord(""))
        # A copy that the user has made under another name is not the ensemble's to replace.
        if fields["folder"] == folder.name and all(type(fields[name]) is type(value) for name, value in blank.items()):
            return MemberRecord(**{name: fields[name] for name in blank})
    return None


def _write_record(folder: Path, record: MemberRecord) -> None:
    with atomic_path(folder / RECORD) as partial:
        partial.write_text(json.dumps({"folder": folder.name} | asdict(record), indent=2), encoding="utf-8")
