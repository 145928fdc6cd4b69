"""`Fields.to_xarray`: fields that were solved from Python, laid out as those of a scenario.

The points' axes have no names, so each is named after the coordinate that varies along it.
"""

import dataclasses
import math
from collections.abc import Hashable
from typing import Any

import jax
import numpy as np
import xarray as xr

from jaxiono.medium.segments import PADDING_FROM_KM
from jaxiono.numerics.summaries import has_numbers
from jaxiono.places.times import from_seconds_since_1970, iso
from jaxiono.places.transmitters import CALL_SIGNS
from jaxiono.results.variables import COMPONENT_NAMES, fields_attributes, labelled, mode_arrays, point_arrays

Coordinates = dict[str, xr.Variable]

_DIMS = {
    "grid": ("altitude_km", "latitude_deg", "longitude_deg"),
    "paths": ("bearing_deg", "altitude_km", "distance_km"),
    "map": ("altitude_km", "along_km", "left_km"),
}
# Offsets come back from distances and bearings with rounding errors, so they are taken to the millimetre.
_KM_DECIMALS = 6


def _reduced(values: Any, dims: tuple[str, ...], kept: tuple[str, ...] = ()) -> xr.Variable:
    """Without the axes along which nothing changes."""
    variable = xr.Variable(dims, np.asarray(values))
    for dim in dims:
        if dim not in kept and variable.broadcast_equals(first := variable.isel({dim: 0})):
            variable = first
    return variable


def _coordinates(field: Any, dims: tuple[str, ...]) -> Coordinates:
    columns = {name: getattr(field, name) for name in _DIMS["paths"]}
    if (place := field.place) is not None:
        columns |= {"latitude_deg": place.latitude_deg, "longitude_deg": place.longitude_deg}
        columns["time"] = from_seconds_since_1970(place.time_s)
    coords = {name: _reduced(values, dims) for name, values in columns.items()}
    if "time" in coords and not coords["time"].dims:
        del coords["time"]
    return coords


def _offsets(field: Any, dims: tuple[str, ...]) -> Coordinates:
    offset_km = np.asarray(field.distance_km) * np.exp(-1j * np.radians(np.asarray(field.bearing_deg)))
    parts = {"along_km": offset_km.real, "left_km": offset_km.imag}
    return {name: _reduced(values.round(_KM_DECIMALS) + 0.0, dims) for name, values in parts.items()}


def _is_axis(variable: xr.Variable) -> bool:
    return variable.ndim <= 1 and len(np.unique(variable)) == variable.size


def _layout(coords: Coordinates) -> str:
    """The first layout whose coordinates each have an axis to themselves, or else "track"."""
    for layout, names in _DIMS.items():
        if "time" not in coords and all(name in coords and _is_axis(coords[name]) for name in names):
            dims = [dim for name in names for dim in coords[name].dims]
            if len(set(dims)) == len(dims):
                return layout
    return "track"


def _place_attributes(place: Any) -> dict[str, Any]:
    source = place.transmitter_latitude_deg.flat[0], place.transmitter_longitude_deg.flat[0]
    named = [name for name, station in CALL_SIGNS.items() if station[:2] == source]
    middle_s = (place.time_s.min() + place.time_s.max()) / 2
    return {
        **({"call_sign": named[0]} if named else {}),
        "transmitter_latitude_deg": source[0],
        "transmitter_longitude_deg": source[1],
        "time": iso(from_seconds_since_1970(middle_s)),
    }


def _segments(crossed: Any, dims: tuple[str, ...], batch: tuple[str, ...]) -> dict[str, xr.Variable]:
    is_real, own = crossed.start_km < PADDING_FROM_KM, ("path", "segment")
    variables = {"path_index": xr.Variable(dims, crossed.path_index)}
    for name in ("start_km", "conductivity_s_per_m", "solar_zenith_deg"):
        if (values := getattr(crossed, name)) is not None:
            table = np.where(is_real, values, np.nan)[..., : is_real.sum(-1).max()]
            variables[f"segment_{name}"] = _reduced(table, (*batch, *own), own)
    return variables


def _modes(field: Any, bearing: xr.Variable, batch: tuple[str, ...], layout: str) -> dict[str, Any]:
    """The modes at the source: of each bearing on a list that were all solved, or else of the middle one."""
    if field.modes is None:
        return {}
    arrays = mode_arrays(field.modes)
    if field.crossed is not None and field.place is None:
        arrays = {name: values[..., 0, :] for name, values in arrays.items()}
    *solved, slots = arrays["mode_sine_real"].shape[len(batch) :]
    count, cases = math.prod(solved), field.trusted.shape[: len(batch)]
    arrays = {name: values.reshape(*cases, count, slots) for name, values in arrays.items()}
    if layout == "paths" and count == bearing.size > 1 and bearing.dims[0] not in batch:
        return {name: ((*batch, *bearing.dims, "mode"), values) for name, values in arrays.items()}
    modes: dict[str, Any] = {name: ((*batch, "mode"), x[..., count // 2, :]) for name, x in arrays.items()}
    own = bearing.isel({dim: 0 for dim in bearing.dims if dim in batch})
    if layout == "paths" and own.size == 1:
        return modes
    if count == 1:
        return modes | {"mode_bearing_deg": own.values.flat[own.size // 2]}
    index = np.unravel_index(count // 2, solved)
    return modes | {"mode_bearing_deg": np.asarray(field.bearing_deg)[..., *index].flat[0]}


def _on_axes(dataset: xr.Dataset, names: tuple[str, ...]) -> xr.Dataset:
    """With each of these coordinates as a dimension, of length one if it is a single number."""
    for name in names:
        if dataset[name].dims:
            dataset = dataset.swap_dims({dataset[name].dims[0]: name})
            continue
        widened = {
            key: variable.expand_dims(name)
            for key, variable in dataset.drop_vars(name).data_vars.items()
            if _has_dimension(str(key), name, dataset)
        }
        dataset = dataset.drop_vars(name).assign(widened).assign_coords({name: [dataset[name].item()]})
    return dataset


def _has_dimension(variable: str, dim: str, dataset: xr.Dataset) -> bool:
    if variable.startswith("segment_") or variable == "mode_bearing_deg":
        return False
    if variable.startswith("mode_"):
        return dim == "frequency_hz" or (dim == "bearing_deg" and "mode_bearing_deg" not in dataset)
    return variable != "path_index" or dim != "frequency_hz"


def _in_a_row(dataset: xr.Dataset, coords: Coordinates, dims: list[str]) -> xr.Dataset:
    """With the points along one dimension, in NumPy's order."""
    sizes = {dim: dataset.sizes[dim] for dim in dims}
    rows = np.unravel_index(np.arange(math.prod(sizes.values())), tuple(sizes.values()))
    dataset = dataset.isel({dim: xr.Variable("point", row) for dim, row in zip(dims, rows, strict=True)})
    along = {name: dataset[name].variable for name in coords}
    count = {"point": dataset.sizes["point"]}
    return dataset.assign_coords({name: x.set_dims(dict(x.sizes) | count) for name, x in along.items()})


def as_dataset(field: Any) -> xr.Dataset:
    """The axes of a batch lead. One that only the frequency varies along is `frequency_hz`, others `case`."""
    if not has_numbers(field.electric, field.trusted):
        raise TypeError("these fields are traced and have no numbers yet: return them from jit or vmap first")
    if missing := [name for name in ("frequency_hz", *_DIMS["paths"]) if getattr(field, name) is None]:
        raise ValueError(f"these Fields were made without {', '.join(missing)}: give them to the constructor")
    shape = np.shape(field.trusted)
    spread = {name: np.broadcast_to(getattr(field, name), shape) for name in _DIMS["paths"]}
    field = dataclasses.replace(jax.device_get(field), **spread)
    dims = tuple(f"axis_{axis}" for axis in range(len(shape)))
    batch = dims[: np.asarray(field.frequency_hz).ndim]

    arrays = point_arrays(field, None)
    variables: dict[str, Any] = {name: ((*dims, "component")[: x.ndim], x) for name, x in arrays.items()}
    coords, frequency = _coordinates(field, dims), _reduced(field.frequency_hz, batch)
    layout = _layout(coords)
    if layout == "track" and _layout(with_offsets := coords | _offsets(field, dims)) == "map":
        layout, coords = "map", with_offsets
    # Receivers that move with the frequency are on no grid.
    varied = {dim for variable in coords.values() for dim in variable.dims}
    layout = "track" if varied & set(frequency.dims) else layout
    variables |= _modes(field, coords["bearing_deg"], batch, layout)
    variables |= {} if field.crossed is None else _segments(field.crossed, dims, batch)
    attrs = fields_attributes() | {"title": "", "layout": layout}
    attrs |= {} if field.place is None else _place_attributes(field.place)
    others = {"frequency_hz": frequency, "component": list(COMPONENT_NAMES["path"])}
    dataset = xr.Dataset(variables, coords | others, attrs)

    # A repeated frequency or receiver is a case of its own.
    indexed = ("frequency_hz",) if _is_axis(frequency) and not varied & set(frequency.dims) else ()
    if layout == "track":
        if not (row := [dim for dim in dims if dim not in batch or dim in varied - set(frequency.dims)]):
            dataset, row = dataset.expand_dims("row"), ["row"]
        dataset = _on_axes(_in_a_row(dataset, coords, row), indexed)
    else:
        dataset = _on_axes(dataset, indexed + _DIMS[layout])
    dataset = dataset.squeeze([dim for dim in dims if dataset.sizes.get(dim) == 1])
    left: list[Hashable] = [dim for dim in dims if dim in dataset.dims]
    cases = {dim: f"case_{number}" if number > 1 else "case" for number, dim in enumerate(left, 1)}
    order = *cases.values(), *indexed, *_DIMS.get(layout, ("point",))
    dataset = dataset.rename_dims(cases).transpose(*order, ...)
    if "mode" in dataset.dims:
        dataset = dataset.dropna("mode", how="all", subset=["mode_sine_real"])
        dataset = dataset.assign_coords(mode=np.arange(1, dataset.sizes["mode"] + 1))
    return labelled(dataset)
