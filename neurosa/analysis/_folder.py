"""The folder that figures go into."""

from pathlib import Path

from neurosa._files import PathLike, check_writable
from neurosa.errors import FileError


def make_folder(folder: PathLike, *names: str) -> None:
    """Make the folder if need be, and check that files of these names can be written in it."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"cannot make the folder {folder}: {error.strerror}") from error
    for name in names:
        check_writable(Path(folder) / name)
