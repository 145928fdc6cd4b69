"""Fields at the receivers, and how far they are trusted."""

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Bool, Complex, Float, Int

from jaxiono.case.case import Synthesis
from jaxiono.case.status import Status, in_words
from jaxiono.medium.constants import SPEED_OF_LIGHT
from jaxiono.medium.segments import Guide
from jaxiono.medium.waveguide import Waveguide
from jaxiono.modes.result import Modes
from jaxiono.numerics.arithmetic import squared_magnitude
from jaxiono.numerics.compiling import staged
from jaxiono.numerics.numbers import Number, as_leaf
from jaxiono.numerics.summaries import counted, has_numbers, span, summary
from jaxiono.numerics.tracing import held_constant, on_device, on_host, xp
from jaxiono.results.levels import (
    ELECTRIC_REFERENCE_V_PER_M,
    MAGNETIC_REFERENCE_T,
    level_db,
    poynting_w_per_m2,
)

if TYPE_CHECKING:
    import xarray as xr

TRUSTED_ERROR = 0.12  # about 1 dB


class Place(eqx.Module):
    """Where on the Earth the source and the receivers are, and when. Times are seconds since 1970, in UTC."""

    transmitter_latitude_deg: Float[np.ndarray, ""]
    transmitter_longitude_deg: Float[np.ndarray, ""]
    latitude_deg: Float[np.ndarray, "*points"]
    longitude_deg: Float[np.ndarray, "*points"]
    time_s: Float[np.ndarray, "*points"]


class Crossed(eqx.Module):
    """The ground and the daylight in the segments of each path, and the path that serves each receiver."""

    path_index: Int[np.ndarray, "*points"]
    start_km: Float[np.ndarray, "paths segments"]
    conductivity_s_per_m: Float[np.ndarray, "paths segments"]
    solar_zenith_deg: Float[np.ndarray, "paths segments"] | None = None


class Fields(eqx.Module):
    """Complex peak phasors on the axes (along, left, up) of each receiver, for the time factor exp(−iωt).

    Attributes:
        electric: E in V/m.
        magnetic: B in T.
        trusted: where the solve succeeded and the level's estimated error is under about 1 dB.
        error_estimate: the method's relative error in level at each point. It grows in a null.
        phase_error_deg: the same as an error in phase, with any that the phase alone has.
        status: what failed, if anything.
        modes: the modes that were summed, with the shape of `bearing_deg` in front, and then any segments.
            Aloft they are those of a ray's foot. If bearings were interpolated, they are those of the middle
            element alone. None if no mode was summed.
        frequency_hz, distance_km, altitude_km, bearing_deg: what was solved for. The last three have the
            points' whole shape.
        place, crossed: what `to_xarray` and the figures tell of a real path, and of any path of segments.
    """

    electric: Complex[Array, "*points 3"]
    magnetic: Complex[Array, "*points 3"]
    trusted: Bool[Array, "*points"]
    error_estimate: Float[Array, "*points"]
    phase_error_deg: Float[Array, "*points"]
    status: Status
    modes: Modes | None = None
    frequency_hz: Float[Array, ""] | None = None
    distance_km: Float[Array, "*points"] | None = None
    altitude_km: Float[Array, "*points"] | None = None
    bearing_deg: Float[Array, "*points"] | None = None
    place: Place | None = None
    crossed: Crossed | None = None

    @property
    def electric_db(self) -> Float[Array, "*points"]:
        """The RMS level of the whole vector E, in dB over 1 µV/m."""
        return on_device(level_db(self.electric, ELECTRIC_REFERENCE_V_PER_M))

    @property
    def magnetic_db(self) -> Float[Array, "*points"]:
        """The RMS level of the whole vector B, in dB over 1 pT."""
        return on_device(level_db(self.magnetic, MAGNETIC_REFERENCE_T))

    @property
    def error_db(self) -> Float[Array, "*points"]:
        """`error_estimate` as an error bar on the level."""
        return on_device(20 * xp.log10(1 + on_host(self.error_estimate)))

    @property
    def poynting_w_per_m2(self) -> Float[Array, "*points 3"]:
        """The mean energy flux, ½ Re(E × H*)."""
        return on_device(poynting_w_per_m2(self.electric, self.magnetic))

    def to_xarray(self) -> "xr.Dataset":
        """The fields with their coordinates and units, laid out as in the fields.nc of `jaxiono run`."""
        from jaxiono.results.layout import as_dataset  # here, so that solving never loads xarray

        return as_dataset(self)

    def __repr__(self) -> str:
        heading, rows = counted(np.shape(self.trusted), "point"), {}
        if has_numbers(self.frequency_hz):
            heading += f" at {span(np.asarray(self.frequency_hz) / 1e3, 'kHz')}"
        for name, unit in (("distance_km", "km"), ("altitude_km", "km"), ("bearing_deg", "degrees")):
            if has_numbers(values := getattr(self, name)):
                rows[name.partition("_")[0]] = span(values, unit)
        if has_numbers(self.electric, self.magnetic, self.trusted):
            rows["E"] = _levels(self.electric, ELECTRIC_REFERENCE_V_PER_M, "dB over 1 µV/m")
            rows["B"] = _levels(self.magnetic, MAGNETIC_REFERENCE_T, "dB over 1 pT")
            rows["trusted"] = f"{np.count_nonzero(np.asarray(self.trusted)):,} of {self.trusted.size:,}"
            rows["status"] = in_words(self.status)
        return summary(self, heading, rows)


def _levels(phasor: Complex[Array, "... 3"], reference: float, unit: str) -> str:
    with jax.core.eval_context():
        return span(level_db(np.atleast_1d(phasor), reference), unit, ".1f")


def with_receivers(
    field: Fields,
    frequency_hz: Number,
    points: tuple[Number, ...],
    place: Place | None = None,
    crossed: Crossed | None = None,
) -> Fields:
    """The same fields, knowing their frequency and each point's distance, altitude and bearing.

    These are broadcast, so that fields of one shape are one kind of pytree however their points were given.
    They are copied, since the caller may go on to change its arrays.
    """
    distance_km, altitude_km, bearing_deg = (
        xp.broadcast_to(as_leaf(values).copy(), field.trusted.shape) for values in points
    )
    return dataclasses.replace(
        on_device(field),
        frequency_hz=as_leaf(frequency_hz),
        distance_km=distance_km,
        altitude_km=altitude_km,
        bearing_deg=bearing_deg,
        place=place,
        crossed=crossed,
    )


def phasors_of(field: Fields) -> Complex[Array, "*points 6"]:
    """(E, 𝓗) in V/m."""
    return xp.concatenate([field.electric, SPEED_OF_LIGHT * field.magnetic], -1)


def for_each_point(field: Fields, function: Callable[[Array], Any]) -> Fields:
    """The same fields, after `function` has acted on each array with its points flattened into one axis."""
    names = "electric", "magnetic", "trusted", "error_estimate", "phase_error_deg"
    arrays = {name: getattr(field, name) for name in names}
    flat = {name: values.reshape(-1, *values.shape[field.trusted.ndim :]) for name, values in arrays.items()}
    return dataclasses.replace(field, **{name: function(values) for name, values in flat.items()})


@staged
def judged(total: Synthesis) -> Fields:
    size = xp.sqrt(squared_magnitude(held_constant(total.field)).sum(-1))
    finite = xp.isfinite(size)
    error = xp.where(finite, total.error / (size + 1e-300), xp.inf)
    status = total.status | Status(integration_failed=xp.any(~finite & ~xp.isinf(total.error)))
    trusted = status.ok & (error <= TRUSTED_ERROR)
    return Fields(
        electric=total.field[..., :3],
        magnetic=total.field[..., 3:] / SPEED_OF_LIGHT,
        trusted=trusted,
        error_estimate=error,
        phase_error_deg=xp.minimum(xp.degrees(error + total.phase_error_rad), 180),
        status=status | Status(outside_validity=status.ok & ~trusted.all()),
    )


class PowerBudget(eqx.Module):
    """Where a dipole's power goes. What is neither upward nor in the ground has heated the plasma below.

    Attributes:
        radiated_w: all that leaves the source, but for the heating of the ground by its near field.
        upward_w: what crosses each altitude, over the whole Earth.
        into_ground_w: what the ground absorbs, likewise without the near field.
    """

    radiated_w: Float[Array, ""]
    upward_w: Float[Array, "*z"]
    into_ground_w: Float[Array, ""]
    status: Status

    def __repr__(self) -> str:
        cases = np.shape(self.radiated_w)
        heading = f"{counted(cases, 'case')} at " * bool(cases)
        heading += counted(np.shape(self.upward_w)[len(cases) :], "altitude")
        powers = {"radiated": self.radiated_w, "upward": self.upward_w, "into ground": self.into_ground_w}
        if not has_numbers(*powers.values()):
            return summary(self, heading)
        rows = {name: span(watts, "W", ".4g") for name, watts in powers.items()}
        return summary(self, heading, rows | {"status": in_words(self.status)})


def crossed_by(guide: Guide, shape: tuple[int, ...]) -> Crossed | None:
    if isinstance(guide, Waveguide):
        return None
    guides = [guide.guides] if isinstance(guide.guides, Waveguide) else guide.guides
    grounds = [segment.ground.conductivity_s_per_m for segment in guides]
    conductivity = xp.hstack(grounds)
    return Crossed(np.broadcast_to(0, shape), guide.start_km[None], conductivity[None])
