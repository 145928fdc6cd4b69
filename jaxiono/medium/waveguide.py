"""The Earth–ionosphere waveguide: ground, geomagnetic field and ionosphere."""

import equinox as eqx

from jaxiono.medium.constants import EARTH_RADIUS_KM
from jaxiono.medium.ionosphere import Ionosphere
from jaxiono.medium.profiles import Profile
from jaxiono.numerics.numbers import (
    Number,
    as_leaf,
    require,
    require_between,
    require_finite,
    require_non_negative,
)


class GeomagneticField(eqx.Module):
    """The static field. Each value is a number, uniform in height, or a profile.

    Args:
        strength_nt: its magnitude.
        dip_deg: its inclination, positive downward.
        azimuth_deg: the direction of bearing 0, clockwise from magnetic north.
    """

    strength_nt: Number | Profile = eqx.field(converter=as_leaf)
    dip_deg: Number | Profile = eqx.field(converter=as_leaf)
    azimuth_deg: Number | Profile = eqx.field(converter=as_leaf)

    def __check_init__(self) -> None:
        require_non_negative("strength_nt", self.strength_nt)
        require_between("dip_deg", self.dip_deg, -90, 90)
        require_finite("azimuth_deg", self.azimuth_deg)


class Ground(eqx.Module):
    """A uniform lossy ground."""

    conductivity_s_per_m: Number = eqx.field(converter=as_leaf)
    relative_permittivity: Number = eqx.field(converter=as_leaf)

    def __check_init__(self) -> None:
        require_non_negative("conductivity_s_per_m", self.conductivity_s_per_m)
        require("relative_permittivity", self.relative_permittivity, lambda x: x >= 1, "at least 1")


class Waveguide(eqx.Module):
    """A spherical Earth under an ionosphere, the same along every path. A huge radius makes it flat."""

    ionosphere: Ionosphere
    geomagnetic: GeomagneticField
    ground: Ground
    earth_radius_km: Number = eqx.field(converter=as_leaf, default=EARTH_RADIUS_KM)

    def __check_init__(self) -> None:
        require("earth_radius_km", self.earth_radius_km, lambda x: x >= 1000, "at least 1000")
