"""The default D region: Wait's h′ and β as smooth functions of the Sun, the season and the latitude."""

from typing import Any

import equinox as eqx

from jaxiono.earth.path_point import PathPoint
from jaxiono.earth.sun import ramp
from jaxiono.medium.profiles import WaitProfile
from jaxiono.numerics.numbers import Number, as_leaf
from jaxiono.numerics.tracing import xp

# Wait's density stops rising with height at β = 0.15, so it is the logarithm of β less this that is modelled.
LEAST_BETA_PER_KM = 0.18
_SOLSTICE_DAY, _DAYS_A_RADIAN, _TILT_DEG = 172.0, 58.13, 23.44
# Where 1 − cos χ and sin² of the magnetic latitude level off, and how far dawn and the equatorial belt reach.
_LOWEST_SUN, _COSMIC_RAY_KNEE, _DAWN_WIDTH_DEG, _BELT_DEG = 1.1, 0.75, 7.0, 17.0
# No fitted path enters the polar cap. Its edge, and its height by night, are LWPC's.
_POLAR_CAP_DIP_DEG, _POLAR_CAP_KM = (70.0, 74.0), 80.5


def _number(default: float) -> Any:
    return eqx.field(converter=as_leaf, default=default)


def _levelling_off(value: Number, limit: float) -> Number:
    return value / (1 + (value / limit) ** 8) ** (1 / 8)


class FittedDRegion(eqx.Module):
    """The D region "fitted", whose default numbers were learnt from a year of one receiver's records.

    docs/d-region.md gives the formula. A number that ends in `_km` adds to h′, and one that ends in `_log`
    adds to ln(β − 0.18/km). All of them can be trained further.
    """

    day_km: Number = _number(70.19)
    low_sun_km: Number = _number(7.82)
    horizon_km: Number = _number(4.80)
    poleward_km: Number = _number(1.38)
    autumn_km: Number = _number(-1.38)

    day_log: Number = _number(-1.15)
    low_sun_log: Number = _number(-0.96)
    poleward_log: Number = _number(-0.48)
    summer_log: Number = _number(-0.33)

    dawn_km: Number = _number(2.94)
    dawn_log: Number = _number(-0.94)
    dawn_zenith_deg: Number = _number(85.83)

    night_km: Number = _number(85.00)
    evening_km: Number = _number(-0.92)
    midnight_km: Number = _number(1.61)
    equator_km: Number = _number(3.05)
    night_log: Number = _number(-0.86)
    equator_log: Number = _number(-1.47)

    twilight_zenith_deg: Number = _number(95.29)
    twilight_width_deg: Number = _number(4.21)

    def wait_parameters(self, point: PathPoint) -> tuple[Number, Number]:
        """h′ in km and β in km⁻¹. The point's attributes may be arrays."""
        zenith_deg, latitude = point.solar_zenith_deg, xp.radians(point.latitude_deg)
        depression = 1 - xp.cos(xp.radians(zenith_deg))
        low_sun = _levelling_off(depression, _LOWEST_SUN)
        # The Sun's westward component tells dusk from dawn, and is smooth at noon, midnight and the poles.
        westward = xp.sin(xp.radians(point.hour_angle_deg)) * xp.cos(latitude)
        from_dawn = (zenith_deg - self.dawn_zenith_deg) / _DAWN_WIDTH_DEG
        dawn = xp.exp(-(from_dawn**2) / 2) * (1 - xp.tanh(3 * westward)) / 2

        dip = xp.radians(point.dip_deg)
        magnetic_latitude = xp.arctan2(xp.sin(dip), 2 * xp.cos(dip))
        poleward = _levelling_off(xp.sin(magnetic_latitude) ** 2, _COSMIC_RAY_KNEE)
        equator = xp.exp(-((xp.degrees(magnetic_latitude) / _BELT_DEG) ** 2))

        season = (point.day_of_year - _SOLSTICE_DAY) / _DAYS_A_RADIAN
        summer = xp.sin(latitude) * point.solar_declination_deg / _TILT_DEG
        autumn = xp.sin(latitude) * xp.sin(season)

        day_km = self.day_km + self.poleward_km * poleward + self.horizon_km * low_sun**4
        day_km = day_km + (self.low_sun_km + self.autumn_km * autumn) * low_sun
        day_log = self.day_log + self.low_sun_log * low_sun + self.poleward_log * poleward
        day_log = day_log + self.summer_log * summer
        night_km = self.night_km + self.evening_km * westward + self.midnight_km * (depression - 1.5)
        night_km = night_km + self.equator_km * equator
        night_log = self.night_log + self.equator_log * equator

        night = (1 + xp.tanh((zenith_deg - self.twilight_zenith_deg) / self.twilight_width_deg)) / 2
        h_prime_km = day_km + night * (night_km - day_km) + self.dawn_km * dawn
        log = day_log + night * (night_log - day_log) + self.dawn_log * dawn
        # Particles that fall on the polar cap keep its D region from rising far.
        over_cap_km = xp.logaddexp(0, h_prime_km - _POLAR_CAP_KM)
        h_prime_km = h_prime_km - ramp(abs(point.dip_deg), *_POLAR_CAP_DIP_DEG) * over_cap_km
        return h_prime_km, LEAST_BETA_PER_KM + xp.exp(log)

    def __call__(self, point: PathPoint) -> WaitProfile:
        return WaitProfile(*self.wait_parameters(point))
