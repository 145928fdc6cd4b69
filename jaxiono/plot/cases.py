"""Picking from a dataset the case that a figure shows, and saying which it is."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr

from jaxiono.results.fields import Fields

Data = Fields | xr.Dataset


def dataset_of(data: Data) -> xr.Dataset:
    """With each coordinate rising."""
    dataset = data.to_xarray() if isinstance(data, Fields) else data
    if not isinstance(dataset, xr.Dataset):
        raise TypeError(f"this figure needs Fields or a dataset of fields, not {type(data).__name__}")
    if "trusted" not in dataset:
        raise ValueError("this is not a dataset of fields: it has no variable called trusted")
    for dim in dataset["trusted"].dims:
        if dim in dataset.indexes and not dataset.indexes[dim].is_monotonic_increasing:
            dataset = dataset.sortby(dim)
    return dataset


def _nearest(coordinate: xr.DataArray, wanted: Any) -> Any:
    values, wanted = np.atleast_1d(coordinate.values), np.asarray(wanted)
    slack = 1e-6 * np.abs(values).max()
    for value in wanted[~((wanted >= values.min() - slack) & (wanted <= values.max() + slack))]:
        held = " to ".join(dict.fromkeys(f"{end:g}" for end in (values.min(), values.max())))
        raise ValueError(f"{coordinate.name} = {value:g} is outside these fields, which have {held}")
    return np.abs(values - wanted[..., None]).argmin(-1)


def one_case(data: Data, at: Mapping[str, Any]) -> xr.Dataset:
    """The fields nearest to `at`, without the dimensions that have one value. A track stays a track."""
    dataset = dataset_of(data)
    for name, wanted in at.items():
        if name in dataset["trusted"].dims:
            dataset = dataset.isel({name: _nearest(dataset[name], wanted)})
        elif name in dataset.coords and not np.ptp(dataset[name].values):
            _nearest(dataset[name], wanted)
        else:
            dims = ", ".join(map(str, dataset["trusted"].dims))
            raise TypeError(f"{name} is neither an argument of this figure nor one of the dimensions {dims}")
    sizes = dataset["trusted"].sizes
    return dataset.squeeze([dim for dim in sizes if sizes[dim] == 1 and dim != "point"])


def require_dims(case: xr.Dataset, figure: str, needed: Collection[str], free: Collection[str] = ()) -> None:
    """The case must vary along the `needed` dimensions, and may along the `free` ones."""
    sizes = case["trusted"].sizes
    if missing := [dim for dim in needed if dim not in sizes]:
        has = f"vary with {', '.join(map(str, sizes))}" if sizes else "are at one point"
        raise ValueError(
            f"plot.{figure} needs fields that vary with {' and '.join(missing)}, but these {has}"
        )
    for dim in sizes:
        if dim not in needed and dim not in free:
            example = f"{dim}={case[dim].values[0]:g}"
            raise ValueError(f"these fields have {sizes[dim]} values of {dim}: choose one, as in {example}")


def spread(count: int, most: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def is_placed(case: xr.Dataset) -> bool:
    return "transmitter_latitude_deg" in case.attrs


def time_of(case: xr.Dataset) -> np.ndarray | None:
    """The one time of all the points, if they have one."""
    if "time" in case.coords:
        times = np.unique(case["time"])
        return times[0] if len(times) == 1 else None
    return np.asarray(np.datetime64(case.attrs["time"].rstrip("Z"))) if "time" in case.attrs else None


def case_in_words(name: str, value: Any) -> str:
    if name == "frequency_hz":
        return f"{value / 1e3:g} kHz"
    if name == "altitude_km":
        return f"{value:g} km up" if value else "on the ground"
    forms = {"bearing_deg": "bearing {:.4g}°", "distance_km": "{:.5g} km away"}
    return forms[name].format(value) if name in forms else f"{name} {value}"


def heading(case: xr.Dataset, *unsaid: str) -> tuple[str, list[str]]:
    """The scenario's title, and words for all that the case's points have in common."""
    title = case.attrs.get("title", "")
    words = [name for name in [case.attrs.get("call_sign")] if name and name not in title]
    for name in ("frequency_hz", "bearing_deg", "distance_km", "altitude_km"):
        if name in case.coords and name not in unsaid and not np.ptp(values := case[name].values):
            is_idle = name == "bearing_deg" and not values.any() and not is_placed(case)
            words += [] if is_idle else [case_in_words(name, values.flat[0])]
    if (time := time_of(case)) is not None:
        words.append(f"{str(np.datetime_as_string(time, 'm')).replace('T', ' ')} UTC")
    return title, words
