"""Writing results so that nothing is left half-written, and no file of the user's own is replaced."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from jaxiono.formats.errors import InputError

SOFTWARE = "jaxiono figure, format 1"


def _nearest_existing(folder: Path) -> Path:
    return next(place for place in (folder, *folder.absolute().parents) if place.exists())


def check_writable(folder: Path) -> None:
    """Fail before the work, not after it."""
    existing = _nearest_existing(folder)
    if not existing.is_dir():
        raise InputError(f"cannot write into {folder}: {existing} is a file")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"cannot write into {folder}: permission denied")


@contextmanager
def moved_in_when_whole(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` if the block succeeds. Other files there stay."""
    check_writable(folder)
    # On the same file system as the target, a move is a rename and cannot stop half-way.
    with tempfile.TemporaryDirectory(prefix=".jaxiono-", dir=_nearest_existing(folder)) as scratch:
        yield Path(scratch)
        files = sorted(Path(scratch).iterdir())
        for file in files:
            if (folder / file.name).is_dir():
                raise InputError(f"cannot write {folder / file.name}: it is a folder")
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            file.replace(folder / file.name)


def is_own_figure(path: Path) -> bool:
    with path.open("rb") as file:
        return SOFTWARE.encode() in file.read(256)


def earlier_attributes(path: Path, name: str) -> dict[str, Any] | None:
    """Those of a NetCDF file, if it is in the format of this name."""
    import h5netcdf

    with contextlib.suppress(OSError, ValueError), h5netcdf.File(path) as earlier:
        return dict(earlier.attrs) if earlier.attrs.get("format") == name else None
    return None


def check_replaceable(
    folder: Path, names: Iterable[str], is_own: Callable[[Path], object], command: str
) -> None:
    """Each of these files must be new, or an earlier result. A figure says so itself."""
    check_writable(folder)
    for path in (folder / name for name in names):
        if path.exists() and not (
            path.is_file() and (is_own_figure if path.suffix == ".png" else is_own)(path)
        ):
            raise InputError(
                f"{path} is not an earlier result of jaxiono {command}: move it, or choose another --out"
            )
