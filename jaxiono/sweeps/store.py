"""The Zarr store, written so that a kill at any moment loses only the chunks in work.

Zarr writes each file under another name and then renames it. A chunk's status is written after its data has
reached the disk, so the status alone says what is done.
"""

import os
import shutil
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from jaxiono.formats.errors import InputError
from jaxiono.sweeps.chunks import Arrays
from jaxiono.sweeps.coordinates import variable_labels
from jaxiono.sweeps.design import Region, regions, shape_of

FORMAT, FORMAT_VERSION = "jaxiono sweep", 1
PENDING = -1

_TYPES: dict[str, tuple[type, Any]] = {"status": (np.int8, PENDING), "trusted": (bool, False)}


def _flush(paths: Iterable[Path]) -> None:
    """Zarr leaves its writes in the system's cache, which a failure of the machine loses in any order."""
    for path in paths:
        if os.name == "posix" or path.is_file():
            descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def holds_sweep(path: Path, identity: dict[str, str]) -> bool:
    """True if this very sweep was begun at `path`, False if the place is free, and otherwise an error."""
    if not path.exists() or (path.is_dir() and not any(path.iterdir())):
        return False
    try:
        attrs: Any = zarr.open_group(path, mode="r").attrs
    except (OSError, ValueError):
        attrs = {}
    if attrs.get("format") != FORMAT:
        raise InputError(f"{path} is not a sweep's store, and was left alone: choose another place")
    if attrs.get("format_version") != FORMAT_VERSION:
        raise InputError(f"{path} has format version {attrs.get('format_version')}, not {FORMAT_VERSION}")
    if attrs["identity"]["version"] != identity["version"]:
        raise InputError(
            f"{path} was begun by jaxiono {attrs['identity']['version']}, whose numbers may differ from "
            f"those of {identity['version']}: go on with that version, or choose another place"
        )
    if differing := [part for part in identity if attrs["identity"].get(part) != identity[part]]:
        raise InputError(
            f"{path} holds another sweep, which differs in its {' and '.join(differing)}. It was left alone: "
            "choose another place, or delete it"
        )
    return True


def create(
    path: Path,
    coordinates: xr.Dataset,
    case_sizes: dict[str, int],
    chunk: tuple[int, ...],
    shapes: dict[str, dict[str, int]],
) -> None:
    """A store with every case pending. It appears whole or not at all."""
    # The name is fixed, so that what a killed run left is cleared by the next.
    scratch = path.with_name(f".{path.name}.jaxiono-partial")
    shutil.rmtree(scratch, ignore_errors=True)
    described = coordinates.assign_attrs(format=FORMAT, format_version=FORMAT_VERSION)
    described.to_zarr(scratch, mode="w-", zarr_format=3, consolidated=False)
    group = zarr.open_group(scratch, mode="r+")
    for name, sizes in shapes.items():
        dtype, fill = _TYPES.get(name, (float, np.nan))
        group.create_array(
            name,
            shape=(*case_sizes.values(), *sizes.values()),
            chunks=(*chunk, *sizes.values()),
            dtype=np.dtype(dtype),
            fill_value=fill,
            dimension_names=(*case_sizes, *sizes),
            chunk_key_encoding={"name": "default", "separator": "."},
            attributes=variable_labels(name),
        )
    with warnings.catch_warnings():
        # xarray looks for this summary, which is not yet a part of Zarr's standard.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(scratch)
    _flush([*scratch.rglob("*"), scratch])
    if path.exists():
        path.rmdir()
    scratch.rename(path)
    _flush([path.parent])


class Store:
    """A store that exists, open for writing."""

    def __init__(self, path: Path, names: Iterable[str]) -> None:
        self._path = path
        self._arrays = {name: zarr.open_array(path / name, mode="r+") for name in names}
        self._status = self._arrays["status"]
        self.chunk: tuple[int, ...] = self._status.chunks
        for name in self._arrays:
            for leftover in (path / name).glob("*.partial"):
                leftover.unlink(missing_ok=True)

    def _file(self, name: str, region: Region) -> Path:
        array = self._arrays[name]
        index = [cut.start // size for cut, size in zip(region, self.chunk, strict=True)]
        return self._path / name / array.metadata.encode_chunk_key((*index, *[0] * (array.ndim - len(index))))

    def statuses(self) -> Iterator[tuple[Region, np.ndarray]]:
        for region in regions(self._status.shape, self.chunk):
            try:
                yield region, np.asarray(self._status[region])
            except (RuntimeError, ValueError):  # cut short when the machine failed
                self._file("status", region).unlink()
                yield region, np.full(shape_of(region), PENDING, np.int8)

    def _put(self, names: list[str], region: Region, arrays: Arrays) -> None:
        for name in names:
            self._arrays[name][region] = arrays[name].reshape(*shape_of(region), *arrays[name].shape[1:])
        # Zarr writes no file for a chunk that is all fill values.
        files = [file for name in names if (file := self._file(name, region)).exists()]
        _flush([*files, *(file.parent for file in files)])

    def write(self, region: Region, arrays: Arrays) -> None:
        self._put([name for name in arrays if name != "status"], region, arrays)
        self._put(["status"], region, arrays)
