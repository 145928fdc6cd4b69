"""The ranges for which an integral is sized: a number's own value, or the options' bounds if traced."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool

from jaxiono.case.case import Case
from jaxiono.case.options import Options
from jaxiono.medium.waveguide import GeomagneticField
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import known

Limits = tuple[float, float]
# Without a range in the options, a traced source is taken for a point in the air.
_SOURCE_IN_AIR_KM, _POINT_KM = (0.0, 30.0), (0.0, 0.0)


class CannotIntegrate(ValueError):
    """The plane-wave integral cannot be sized for this request, though the mode sum may serve."""


class Bounds(NamedTuple):
    frequency_hz: Limits
    source_km: Limits
    width_km: Limits
    dip_deg: Any  # the guide's own, or else the least
    field: GeomagneticField | None  # None if any of it is traced


def bounds_of(case: Case, options: Options) -> Bounds:
    """For a uniform guide."""
    geomagnetic, highest_hz = case.guide.geomagnetic, options.max_frequency_hz or 0.0
    numbers = case.frequency_hz, case.source_km, case.width_km, geomagnetic.dip_deg, geomagnetic
    frequency_hz, source_km, width_km, dip_deg, field = map(known, numbers)
    if frequency_hz is None and not highest_hz:
        raise CannotIntegrate(
            "a traced frequency needs Options(max_frequency_hz=…) to size the plane-wave integral"
        )

    def limits(value: Number, if_traced: Limits) -> Limits:
        return if_traced if value is None else (float(value), float(value))

    return Bounds(
        limits(frequency_hz, (highest_hz / 2, highest_hz)),
        limits(source_km, options.source_range_km or _SOURCE_IN_AIR_KM),
        limits(width_km, options.width_range_km or _POINT_KM),
        options.min_dip_deg if dip_deg is None else dip_deg,
        field,
    )


def outside(values: Number, limits: Number) -> Bool[Array, ""]:
    return jnp.any((values < limits[0] * (1 - 1e-9)) | (values > limits[1] * (1 + 1e-9)))
