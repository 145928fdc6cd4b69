"""Checks of a whole problem: as a flag inside a trace, and as an error that names the cause outside."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxiono.case.case import Case, Points
from jaxiono.case.dipole import Dipole
from jaxiono.case.status import Status
from jaxiono.medium.constants import MAX_ALTITUDE_KM, MAX_FREQUENCY_HZ, MIN_FREQUENCY_HZ, SURVEY_KM
from jaxiono.medium.ionosphere import electron_density, species
from jaxiono.medium.permittivity import plasma_permittivity
from jaxiono.medium.segments import SegmentedWaveguide
from jaxiono.medium.stacking import stacked
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.compiling import compiled, require_double_precision
from jaxiono.numerics.loops import element
from jaxiono.numerics.numbers import (
    Number,
    as_leaf,
    if_known,
    require_between,
    require_finite,
    require_non_negative,
    require_that,
)

# A radiated power stands for a moment only where |ε − 1| is under this.
DENSEST_AIR = 0.3
_DENSEST_IONOSPHERE_M3 = 2e13


def with_array_leaves(model: Any) -> Any:
    """Python floats would be compiled in as constants, and each new value would recompile."""
    return jax.tree.map(lambda leaf: as_leaf(leaf) if isinstance(leaf, float) else leaf, model)


def _check_path(path: SegmentedWaveguide) -> None:
    if path.start_km.ndim != 1:
        raise ValueError(
            f"start_km must be one row, not shape {path.start_km.shape}: use jax.vmap for a batch"
        )
    if isinstance(path.guides, Waveguide):
        for name, leaf in jax.tree.leaves_with_path(path.guides):
            if eqx.is_array(leaf) and leaf.shape[:1] != path.start_km.shape:
                raise ValueError(
                    f"guides{jax.tree_util.keystr(name)} needs a first axis of {len(path.start_km)} "
                    f"segments, not the shape {leaf.shape}"
                )
        radii = path.guides.earth_radius_km
    else:
        radii = [guide.earth_radius_km for guide in path.guides]
    require_that(lambda x: np.ptp(x) == 0, radii, "every segment must have the same earth_radius_km")


def _require_single(**numbers: Any) -> None:
    for name, value in numbers.items():
        if getattr(value, "ndim", 0) and name != "direction":
            raise ValueError(f"{name} must be one number, not shape {value.shape}: use jax.vmap for a batch")


def checked_source(frequency_hz: Number, source: Dipole | None) -> tuple[Number, Any]:
    require_double_precision()
    if not isinstance(source, Dipole | None):
        raise TypeError(f"expected a Dipole, not {type(source).__name__}")
    frequency_hz = as_leaf(frequency_hz)
    _require_single(frequency_hz=frequency_hz, **vars(source) if source else {})
    require_between("frequency_hz", frequency_hz, MIN_FREQUENCY_HZ, MAX_FREQUENCY_HZ)
    return frequency_hz, with_array_leaves(source)


def checked_case(
    guide: Waveguide | SegmentedWaveguide, frequency_hz: Number, source: Dipole | None = None
) -> tuple[Any, Number, Any]:
    """The arguments as arrays, once they are known to describe a single case."""
    if not isinstance(guide, Waveguide | SegmentedWaveguide):
        raise TypeError(f"expected a Waveguide, not {type(guide).__name__}")
    guide = with_array_leaves(guide)
    if isinstance(guide, SegmentedWaveguide):
        _check_path(guide)
    for each in (
        (guide,) if isinstance(guide, Waveguide) else guide.guides if isinstance(guide.guides, tuple) else ()
    ):
        _require_single(**vars(each.ground), **vars(each.geomagnetic))
    return guide, *checked_source(frequency_hz, source)


def checked_points(distance_km: Number, altitude_km: Number, bearing_deg: Number) -> Points:
    points = Points(*map(as_leaf, (distance_km, altitude_km, bearing_deg)))
    if 0 in points.shape:
        raise ValueError("there are no receivers")
    require_non_negative("distance_km", points.distance_km)
    require_between("altitude_km", points.altitude_km, 0, MAX_ALTITUDE_KM)
    require_finite("bearing_deg", points.bearing_deg)
    return points


def out_of_range(case: Case, altitude_km: Float[Array, " z"]) -> Bool[Array, ""]:
    """For one uniform guide."""
    conditions = [
        case.frequency_hz >= MIN_FREQUENCY_HZ,
        case.frequency_hz <= MAX_FREQUENCY_HZ,
        case.guide.ground.conductivity_s_per_m >= 0,
        case.guide.ground.relative_permittivity >= 1,
        case.width_km >= 0,
        jnp.all((altitude_km >= 0) & (altitude_km <= MAX_ALTITUDE_KM)),
    ]
    return ~jnp.array(conditions).all()


def plausible_density(guide: Waveguide, altitude_km: Float[Array, "*z"]) -> Bool[Array, "*z"]:
    """False where a profile, such as Wait's used alone, has outgrown any real ionosphere."""
    return electron_density(guide.ionosphere, altitude_km) < _DENSEST_IONOSPHERE_M3


@compiled
def _evidence(guide: Waveguide, frequency_hz: Number, source_km: Number) -> tuple[list[Any], Array]:
    susceptibility = jnp.abs(plasma_permittivity(guide, frequency_hz, source_km) - jnp.eye(3)).max()
    return [kind[2:] for kind in species(guide.ionosphere, SURVEY_KM)], susceptibility


@if_known
def explain_invalid(
    status: Status, guide: Waveguide | SegmentedWaveguide, frequency_hz: Number, source_km: Number = 0.0
) -> None:
    """Raise a ValueError that says what made the input invalid."""
    if not np.any(status.invalid_input):
        return
    path = stacked(guide)
    evidence = [
        _evidence(element(path.guides, index), frequency_hz, source_km) for index in range(len(path.start_km))
    ]
    for start_km, (kinds, _) in zip(path.start_km, jax.device_get(evidence), strict=True):
        where = f", in the segment from {start_km:g} km" if len(evidence) > 1 else ""
        for number, profiles in enumerate(kinds):
            owner = f"ion {number}" if number else "electron"
            for name, values in zip(("density", "collision frequency"), profiles, strict=True):
                bad = ~(np.isfinite(values) & (values >= 0))
                if bad.any():
                    raise ValueError(
                        f"the {owner} {name} is {values[bad][0]:g} at {SURVEY_KM[bad][0]:g} km{where}"
                    )
    if (susceptibility := float(evidence[0][1])) > 0.9 * DENSEST_AIR:
        raise ValueError(
            f"the source at {float(source_km):g} km is inside the plasma, where |ε − 1| is "
            f"{susceptibility:.2g}: give its moment in place of power_w. What an antenna radiates there "
            "depends on the plasma round it and on its own size, so a power stands for no one moment"
        )
