"""What a user states of the medium, in place of what the Earth would give."""

import dataclasses
from typing import Any

import equinox as eqx

from jaxiono.medium.ionosphere import Ion, Ionosphere
from jaxiono.medium.knots import KnotProfile
from jaxiono.medium.profiles import HeldBelow, JoinedProfile, Profile, WaitProfile
from jaxiono.medium.waveguide import GeomagneticField, Ground, Waveguide
from jaxiono.numerics.numbers import Number, as_leaf

Stated = dict[str, Any]


def _stated() -> Any:
    """A dictionary of arguments, of which those that are None are left out."""
    return eqx.field(
        default_factory=dict,
        converter=lambda given: {name: as_leaf(value) for name, value in given.items() if value is not None},
    )


def filled(model: Any, stated: Stated, fallback: Any) -> Any:
    """A model from the values stated, and for the rest those of another like it."""
    values = stated if fallback is None else vars(fallback) | stated
    for field in dataclasses.fields(model):
        if field.name not in values:
            raise ValueError(f"{field.name} is missing")
    return model(**values)


def without_knots(density: Profile) -> Profile:
    return density.base if isinstance(density, KnotProfile) else density


class IonosphereOverrides(eqx.Module):
    """Parts of an ionosphere. What is None or absent is left to the derived one.

    Attributes:
        wait: h_prime_km, beta_per_km or both.
        upper: the E and F regions.
        join_km: below this height the E and F regions are held constant.
        electron_density: the whole profile, in place of those three.
        knots: the altitude_km and log_ratio of a `KnotProfile` that reshapes the result.
    """

    wait: Stated = _stated()
    upper: Profile | None = None
    join_km: Number | None = eqx.field(converter=as_leaf, default=None)
    electron_density: Profile | None = None
    knots: Stated = _stated()
    collision_frequency: Profile | Number | None = eqx.field(converter=as_leaf, default=None)
    ions: tuple[Ion, ...] | None = None

    def __check_init__(self) -> None:
        filled(WaitProfile, self.wait, WaitProfile(80.0, 0.3))

    @property
    def needs_d_region(self) -> bool:
        return self.electron_density is None and len(self.wait) < 2

    @property
    def needs_upper(self) -> bool:
        return self.electron_density is None and self.upper is None

    def _lower(self, derived: Profile | None) -> Profile:
        if len(self.wait) == 2 or (self.wait and isinstance(derived, WaitProfile)):
            return filled(WaitProfile, self.wait, derived if len(self.wait) == 1 else None)
        if self.wait:
            raise ValueError("h_prime_km and beta_per_km must be given together")
        if derived is None:
            raise ValueError("give h_prime_km and beta_per_km, a table or layers")
        return derived

    def _joined(self, derived: Profile | None) -> Profile:
        join, upper = JoinedProfile, self.upper
        if isinstance(derived, JoinedProfile):
            join, upper = (type(derived), derived.upper) if upper is None else (join, upper)
            derived = derived.lower
        if upper is not None:
            return join(
                self._lower(derived), upper if self.join_km is None else HeldBelow(upper, self.join_km)
            )
        return self._lower(derived)

    def over(self, derived: Ionosphere | None) -> Ionosphere:
        density = self.electron_density
        if density is None:
            density = self._joined(None if derived is None else without_knots(derived.electron_density))
        if self.join_km is not None and (
            density is self.electron_density or not isinstance(density, JoinedProfile)
        ):
            raise ValueError(
                "join_km needs h_prime_km and beta_per_km, and a table or layers to join them to"
            )
        if self.knots:
            density = KnotProfile(density, **self.knots)
        derived_ions = () if derived is None else derived.ions
        return Ionosphere(density, self.collision_frequency, derived_ions if self.ions is None else self.ions)


class Overrides(eqx.Module):
    """Parts of a waveguide. Its numbers may be traced.

    Attributes:
        geomagnetic, ground: any of the arguments of `GeomagneticField` and `Ground`.
        azimuth_is_the_paths: whether the stated azimuth is that of each path, and not that of bearing 0.
    """

    ionosphere: IonosphereOverrides = eqx.field(default_factory=IonosphereOverrides)
    geomagnetic: Stated = _stated()
    ground: Stated = _stated()
    earth_radius_km: Number | None = eqx.field(converter=as_leaf, default=None)
    azimuth_is_the_paths: bool = eqx.field(static=True, default=False)

    def __check_init__(self) -> None:
        filled(GeomagneticField, self.geomagnetic, GeomagneticField(0.0, 0.0, 0.0))
        filled(Ground, self.ground, Ground(0.0, 1.0))

    def over(self, derived: Waveguide, bearing_deg: Number = 0.0) -> Waveguide:
        geomagnetic = self.geomagnetic
        if self.azimuth_is_the_paths:
            geomagnetic = geomagnetic | {"azimuth_deg": geomagnetic["azimuth_deg"] - bearing_deg}
        return Waveguide(
            self.ionosphere.over(derived.ionosphere),
            filled(GeomagneticField, geomagnetic, derived.geomagnetic),
            filled(Ground, self.ground, derived.ground),
            derived.earth_radius_km if self.earth_radius_km is None else self.earth_radius_km,
        )
