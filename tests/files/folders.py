"""Looking at what a folder holds."""


def contents(folder):
    """Return every file in and below a folder, hidden ones too, with its bytes."""
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
