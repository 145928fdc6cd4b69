"""From a path's geography to its waveguide. This step is traceable, and has gradients."""

import dataclasses
import functools
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxiono.earth.d_region import DRegion, d_region_at
from jaxiono.earth.edge import edges_km
from jaxiono.earth.geography import FIELD_KM, REFLECTING_ROW, Geography
from jaxiono.earth.geomagnetism import field_of_column
from jaxiono.earth.overrides import Overrides
from jaxiono.earth.path_knots import PathKnots
from jaxiono.earth.uniformity import REFLECTION_ALTITUDE_KM
from jaxiono.earth.upper_ionosphere import COLUMN_KM, typical_ions
from jaxiono.medium.ionosphere import Ionosphere
from jaxiono.medium.knots import between_knots
from jaxiono.medium.permittivity import unit_vector
from jaxiono.medium.profiles import BridgedProfile, TableProfile, sample
from jaxiono.medium.segments import Course, SegmentedWaveguide
from jaxiono.medium.stacking import stack, stacked
from jaxiono.medium.waveguide import Ground, Waveguide
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.stages import in_chunks
from jaxiono.numerics.tracing import held_constant, on_host, xp
from jaxiono.routes.media import PathMedium

# A ramp is right to first order. What is left is like a miss of this many times the square of its change.
_SECOND_ORDER_PER_KM = 0.02
_SECOND_ORDER_KM_PER_RAD2 = 3.0  # likewise for the turn of a level geomagnetic field
_SEGMENTS_A_CALL = 32


def _taken(tree: Any, index: Number) -> Any:
    return jax.tree.map(lambda leaf: jnp.asarray(leaf)[index] if eqx.is_array(leaf) else leaf, tree)


def _kind(overrides: Overrides) -> object:
    leaves, structure = jax.tree.flatten(overrides)
    return structure, *(np.shape(leaf) if eqx.is_array(leaf) else leaf for leaf in leaves)


class EarthMedium(PathMedium):
    """The real medium, but for what the user states.

    Attributes:
        d_region: the model of the D region.
        overrides: one for each part of the paths, as `Earth.part` numbers them.
        path_knots: a change to h′ and β against distance, made last.
        upper_regions: whether there are PyIRI's E and F regions and the typical ions.
    """

    d_region: DRegion
    overrides: tuple[Overrides, ...]
    path_knots: PathKnots | None = None
    upper_regions: bool = eqx.field(static=True, default=True)

    @property
    def needs_ground(self) -> bool:
        return any(len(each.ground) < 2 for each in self.overrides)

    @property
    def needs_d_region(self) -> bool:
        return any(each.ionosphere.needs_d_region for each in self.overrides)

    @property
    def needs_field(self) -> bool:
        return any(len(each.geomagnetic) < 3 for each in self.overrides)

    @property
    def needs_upper(self) -> bool:
        return self.upper_regions and any(each.ionosphere.needs_upper for each in self.overrides)

    def _stated_over_derived(
        self, overrides: Overrides, segment: Geography, frequency_hz: Number
    ) -> Waveguide:
        dip_deg = sample(overrides.geomagnetic.get("dip_deg", segment.point.dip_deg), REFLECTION_ALTITUDE_KM)
        point = dataclasses.replace(segment.point, dip_deg=dip_deg, frequency_hz=frequency_hz)
        density = d_region_at(self.d_region, point)
        if segment.upper_density_m3 is not None:
            density = BridgedProfile(density, TableProfile(COLUMN_KM, segment.upper_density_m3))
        derived = Waveguide(
            Ionosphere(density, None, typical_ions(point.solar_zenith_deg) if self.upper_regions else ()),
            field_of_column(FIELD_KM, segment.strength_nt, segment.dip_deg, segment.azimuth_deg),
            Ground(segment.conductivity_s_per_m, segment.relative_permittivity),
        )
        guide = overrides.over(derived, point.bearing_deg)
        return guide if self.path_knots is None else self.path_knots.applied(guide, point.distance_km)

    def at(self, segment: Geography, frequency_hz: Number) -> Waveguide:
        # Parts that differ only in their numbers are traced once, however many they are.
        kinds: dict[object, list[Overrides]] = {}
        table = []
        for overrides in self.overrides:
            alike = kinds.setdefault(key := _kind(overrides), [])
            table.append((list(kinds).index(key), len(alike)))
            alike.append(overrides)
        kind, index = jnp.array(table)[segment.part]
        guides = [
            self._stated_over_derived(
                _taken(stack(alike), jnp.minimum(index, len(alike) - 1)), segment, frequency_hz
            )
            for alike in kinds.values()
        ]
        return _taken(stacked(SegmentedWaveguide(tuple(guides), np.arange(len(guides)))).guides, kind)

    def _missed_km(self, geography: Geography, frequency_hz: Number) -> Float[Array, " segments"]:
        """How far the D region's model lies from the ramps. Misses to either side mostly cancel."""
        if geography.probes is None or not self.needs_d_region:
            return xp.zeros(geography.start_km.shape)
        points = jax.tree.map(lambda *both: xp.column_stack(both).ravel(), geography.point, geography.probes)
        points = dataclasses.replace(points, frequency_hz=frequency_hz + 0 * points.distance_km)
        edges = edges_km(*held_constant((self.d_region, points))).reshape(len(geography.start_km), -1, 2)
        own, probed = edges[:, :1], edges[:, 1:]
        change = xp.diff(own, axis=0, prepend=own[:1])
        ramp_km, start_km = geography.ramp_km[:, None], geography.start_km[:, None]
        to_come = xp.clip((start_km + ramp_km / 2 - geography.probes.distance_km) / (ramp_km + 1e-9), 0, 1)
        miss = probed - own + to_come[..., None] * change
        missed_km = (3 * xp.linalg.norm(miss.mean(1), axis=-1) + xp.linalg.norm(miss, axis=-1).mean(1)) / 4
        return missed_km + _SECOND_ORDER_PER_KM * (change**2).sum((1, 2)) * (geography.ramp_km > 0)

    def along(self, geography: Geography, frequency_hz: Number) -> SegmentedWaveguide:
        segments = dataclasses.replace(geography, probes=None)
        guides = in_chunks(functools.partial(_guides, self, frequency_hz), segments, _SEGMENTS_A_CALL)
        laid = geography.point.bearing_deg[0], geography.end_km[0], geography.spread_deg[0]
        missed_km = self._missed_km(geography, frequency_hz)
        if self.needs_field and geography.probes is not None:
            direction = unit_vector(geography.point.dip_deg, geography.azimuth_deg[:, REFLECTING_ROW])
            turned = (xp.diff(direction, axis=1, prepend=direction[:, :1]) ** 2).sum(0)
            missed_km += _SECOND_ORDER_KM_PER_RAD2 * turned * (1 - direction[2] ** 2)
        if (knots := held_constant(self.path_knots)) is not None:
            moved_km = on_host(
                between_knots(geography.point.distance_km, knots.distance_km, knots.h_prime_change_km)
            )
            missed_km += _SECOND_ORDER_PER_KM * xp.diff(moved_km, prepend=moved_km[0]) ** 2
        course = Course(geography.ramp_km, missed_km, *laid)
        return SegmentedWaveguide(guides, geography.start_km, course)


@compiled
def _guides(medium: EarthMedium, frequency_hz: Number, segments: Geography) -> Waveguide:
    return eqx.filter_vmap(lambda segment: medium.at(segment, frequency_hz))(segments)
