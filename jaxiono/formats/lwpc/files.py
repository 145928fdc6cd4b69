"""Finding the files that an input names, which was often written on Windows and for another folder."""

from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from jaxiono.formats.errors import MAX_SCENARIO_BYTES, InputError, warn
from jaxiono.formats.lwpc.lists import items
from jaxiono.formats.text import read_text


def find(folder: Path, name: str) -> Path | None:
    """The file of this name, with either slash and in any letter case."""
    path = folder
    for part in Path(name.replace("\\", "/")).parts:
        if (path / part).exists():
            path /= part
            continue
        alike = [x for x in path.iterdir() if x.name.lower() == part.lower()] if path.is_dir() else []
        if len(alike) != 1:
            return None
        path = alike[0]
    return path if path.is_file() else None


class Family(NamedTuple):
    """The files NAME.ndx, NAME.prf and NAMEnnn.prf of an `ionosphere` line.

    A folder in the name overrides `file-ndx` and `file-prf`, and a suffix in it is dropped.
    """

    folder: Path
    name: str
    ndx_folder: str
    prf_folder: str

    def _written(self, ending: str) -> str:
        name = PureWindowsPath(self.name)
        usual = self.ndx_folder if ending == ".ndx" else self.prf_folder
        place = name.parent if name.name != self.name else PureWindowsPath(usual)
        return (place / f"{name.stem}{ending}").as_posix()

    def optional(self, ending: str) -> Path | None:
        written = self._written(ending)
        path = find(self.folder, written)
        if path is None and not (self.folder / written).parent.is_dir():
            path = find(self.folder, Path(written).name)
            if path is not None:
                warn(f"there is no {written}, so the {path.name} beside the input file is used")
        return path

    def required(self, ending: str) -> Path:
        path = self.optional(ending)
        if path is None:
            raise InputError(f"no such file: {self.folder / self._written(ending)}")
        return path


def master_list(folder: Path, name: str) -> Path | None:
    """xmtr.lis or area.lis: beside the input file, or else in LWPC's data folder."""
    places = [".", "data"]
    if pointer := find(folder, "lwpcDAT.loc"):
        places.insert(1, read_text(pointer, MAX_SCENARIO_BYTES).split("\n")[0].strip())
    return next(filter(None, (find(folder, f"{place}/{name}") for place in places)), None)


def listed(path: Path, name: str) -> str | None:
    """What follows a name in such a list. LWPC compares the first 20 characters, in any letter case."""
    for line in filter(str.strip, read_text(path, MAX_SCENARIO_BYTES).split("\n")):
        word, *values = items(line)
        if word[:20].lower() == name[:20].lower():
            return ",".join(values)
        if word.lower() == "end":
            break
    return None
