"""The variables of a dataset of fields, with their units. docs/outputs.md describes them."""

import importlib.metadata
from typing import Any

import xarray as xr
from jaxtyping import Array, Float

from jaxiono.modes.result import Modes
from jaxiono.numerics.compiling import staged
from jaxiono.numerics.tracing import xp
from jaxiono.results.levels import (
    ELECTRIC_REFERENCE_V_PER_M,
    MAGNETIC_REFERENCE_T,
    level_db,
    poynting_w_per_m2,
)

COMPONENT_NAMES = {
    "path": ("along", "left", "up"),
    "east-north-up": ("east", "north", "up"),
    "field-aligned": ("meridional", "zonal", "parallel"),
    "igrf-aligned": ("meridional", "zonal", "parallel"),
}
FORMAT, FORMAT_VERSION = "jaxiono fields", 2


# Units and meaning of each variable and coordinate.
_LABELS = {
    "frequency_hz": ("Hz", "frequency"),
    "distance_km": ("km", "distance along the ground"),
    "altitude_km": ("km", "altitude"),
    "bearing_deg": ("degree", "bearing from the source, clockwise"),
    "along_km": ("km", "offset towards bearing 0"),
    "left_km": ("km", "offset towards bearing 270"),
    "latitude_deg": ("degrees_north", "geodetic latitude"),
    "longitude_deg": ("degrees_east", "longitude"),
    "electric_real": ("V m-1", "real part of the peak phasor of E"),
    "electric_imag": ("V m-1", "imaginary part of the peak phasor of E"),
    "magnetic_real": ("T", "real part of the peak phasor of B"),
    "magnetic_imag": ("T", "imaginary part of the peak phasor of B"),
    "electric_db": ("dB re 1 uV m-1", "RMS level of the vector E"),
    "magnetic_db": ("dB re 1 pT", "RMS level of the vector B"),
    "electric_component_db": ("dB re 1 uV m-1", "RMS level of a component of E"),
    "magnetic_component_db": ("dB re 1 pT", "RMS level of a component of B"),
    "poynting_w_per_m2": ("W m-2", "mean energy flux"),
    "trusted": ("1", "whether the method holds at this point"),
    "error_estimate": ("1", "the method's relative error in level"),
    "phase_error_deg": ("degree", "the method's error in phase"),
    "mode_bearing_deg": ("degree", "bearing of the path whose modes are given"),
    "mode_sine_real": ("1", "real part of the sine of incidence at the ground"),
    "mode_sine_imag": ("1", "imaginary part of the sine of incidence at the ground"),
    "mode_attenuation_db_per_1000km": ("dB per 1000 km", "attenuation"),
    "mode_phase_velocity_m_per_s": ("m s-1", "phase velocity"),
    "mode_tm_fraction": ("1", "1 for a TM mode and 0 for a TE mode"),
    "mode_excitation_per_km_real": ("km-1", "real part of the excitation factor"),
    "mode_excitation_per_km_imag": ("km-1", "imaginary part of the excitation factor"),
    "profile_altitude_km": ("km", "altitude"),
    "electron_density_m3": ("m-3", "electron density"),
    "collision_frequency_hz": ("s-1", "electron collision frequency"),
    "power_altitude_km": ("km", "altitude that the power crosses"),
    "radiated_w": ("W", "power that leaves the source"),
    "into_ground_w": ("W", "power that enters the ground"),
    "upward_w": ("W", "power that crosses the altitude upward"),
    "upward_fraction": ("1", "upward power over radiated power"),
    "path_index": ("1", "the path that serves this receiver"),
    "path_bearing_deg": ("degree", "bearing of the path at the source"),
    "segment_start_km": ("km", "distance at which the segment starts"),
    "segment_latitude_deg": ("degrees_north", "latitude at which the segment was sampled"),
    "segment_longitude_deg": ("degrees_east", "longitude at which the segment was sampled"),
    "segment_solar_zenith_deg": ("degree", "solar zenith angle"),
    "segment_conductivity_s_per_m": ("S m-1", "conductivity of the ground"),
    "segment_relative_permittivity": ("1", "relative permittivity of the ground"),
    "segment_strength_nt": ("nT", "strength of the geomagnetic field at 80 km"),
    "segment_dip_deg": ("degree", "dip of the geomagnetic field at 80 km"),
    "segment_azimuth_deg": ("degree", "direction of the path from magnetic north"),
    "segment_h_prime_km": ("km", "Wait's reference height"),
    "segment_beta_per_km": ("km-1", "Wait's sharpness"),
}


@staged
def point_arrays(field: Any, turn: Float[Array, "*#points 3 3"] | None) -> dict[str, Array]:
    """From `Fields`, on the axes that `turn` leads to."""

    def turned(vector: Array) -> Array:
        return vector if turn is None else (turn * vector[..., None, :]).sum(-1)

    arrays = {name: getattr(field, name) for name in ("trusted", "error_estimate", "phase_error_deg")}
    for name, reference in (("electric", ELECTRIC_REFERENCE_V_PER_M), ("magnetic", MAGNETIC_REFERENCE_T)):
        vector = turned(getattr(field, name))
        arrays |= {f"{name}_real": vector.real, f"{name}_imag": vector.imag}
        arrays[f"{name}_db"] = level_db(vector, reference)
        arrays[f"{name}_component_db"] = level_db(vector[..., None], reference)
    return arrays | {"poynting_w_per_m2": turned(poynting_w_per_m2(field.electric, field.magnetic))}


@staged
def mode_arrays(modes: Modes) -> dict[str, Array]:
    arrays = {
        "sine_real": modes.sine.real,
        "sine_imag": modes.sine.imag,
        "attenuation_db_per_1000km": modes.attenuation_db_per_1000km,
        "phase_velocity_m_per_s": modes.phase_velocity_m_per_s,
        "tm_fraction": modes.tm_fraction,
        "excitation_per_km_real": modes.excitation_per_km.real,
        "excitation_per_km_imag": modes.excitation_per_km.imag,
    }
    return {f"mode_{name}": xp.where(modes.valid, values, xp.nan) for name, values in arrays.items()}


def labelled(dataset: xr.Dataset) -> xr.Dataset:
    for name, variable in dataset.variables.items():
        if name in _LABELS:
            variable.attrs.update(zip(("units", "long_name"), _LABELS[name], strict=True))
    return dataset


def format_attributes(name: str, version: int) -> dict[str, Any]:
    """What every output says of itself."""
    return {
        "format": name,
        "format_version": version,
        "jaxiono_version": importlib.metadata.version("jaxiono"),
    }


def fields_attributes() -> dict[str, Any]:
    return format_attributes(FORMAT, FORMAT_VERSION) | {"time_factor": "exp(-i omega t)"}
