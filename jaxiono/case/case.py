"""One problem in the form that the solver works on, its receivers, and what either method gives back."""

import dataclasses
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Complex, Float

from jaxiono.case.dipole import Dipole, currents
from jaxiono.case.status import Status
from jaxiono.medium.constants import AIR_KM, TOP_OF_VLF_HZ
from jaxiono.numerics.numbers import Number


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class Needs:
    """How much of the mode sum a problem may call for. What it cannot call for is never compiled.

    Attributes:
        aloft: whether the source or a receiver may be above the air.
        raised: whether the source may.
        unknown: whether some heights are not known, so that all may yet turn out to lie on the ground.
        wide: whether the source may be a patch.
        above_vlf: whether the frequency may be above 30 kHz, where a guide holds more modes.
    """

    aloft: bool = True
    raised: bool = True
    unknown: bool = True
    wide: bool = True
    above_vlf: bool = True

    @classmethod
    def of(cls, source_km: Any, width_km: Any, frequency_hz: Any, altitude_km: Any) -> "Needs":
        """From numbers, each of which is None if it is not known."""

        def may_exceed(values: Any, limit: float) -> bool:
            return values is None or bool(np.any(values > limit))

        return cls(
            aloft=may_exceed(source_km, AIR_KM) or may_exceed(altitude_km, AIR_KM),
            raised=may_exceed(source_km, AIR_KM),
            unknown=source_km is None or altitude_km is None,
            wide=may_exceed(width_km, 0),
            above_vlf=may_exceed(frequency_hz, TOP_OF_VLF_HZ),
        )


class Case(NamedTuple):
    guide: Any  # a Waveguide, or in the mode sum a SegmentedWaveguide
    current: Number  # J and M as two rows, so that both kinds of dipole share one compilation
    source_km: Number
    frequency_hz: Number
    width_km: Number = np.zeros(())
    needs_air: Number = np.array(False)  # whether the source's strength has a meaning only outside the plasma


def case_of(guide: Any, source: Dipole, frequency_hz: Number) -> Case:
    current, by_power = currents(source, frequency_hz), np.array(source.power_w is not None)
    return Case(guide, current, source.altitude_km, frequency_hz, source.width_km, by_power)


class Points(NamedTuple):
    """The coordinates that `fields` takes. They broadcast."""

    distance_km: Any
    altitude_km: Any
    bearing_deg: Any

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*map(np.shape, self))

    def aligned(self) -> "Points":
        """With as many axes in the distances and the altitudes as in the whole."""
        distance_km, altitude_km = (x.reshape((1,) * (len(self.shape) - x.ndim) + x.shape) for x in self[:2])
        return Points(distance_km, altitude_km, self.bearing_deg)

    def flattened(self) -> "Points":
        return Points(*(values.ravel() for values in np.broadcast_arrays(*self)))


class Synthesis(NamedTuple):
    """A sum of plane waves."""

    field: Complex[Array, "*points 6"]  # (E, 𝓗) in V/m
    error: Float[Array, "*points"]  # in V/m, in size and phase; infinite where the method is undefined
    phase_error_rad: Float[Array, "*points"]  # a further error, in the phase alone
    status: Status
