"""The medium at every height that the solver asks about.

The profiles are read here, once. What follows works on arrays, so it serves any kind of profile, and every
bearing: to face another way is only to turn ε about the vertical.
"""

import math
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float, Int

from jaxiono.case.dipole import turned
from jaxiono.case.options import Options
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.interpolation import packed, unpacked
from jaxiono.numerics.loops import if_needed, in_blocks, scan_first
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.vectorising import at_once
from jaxiono.waves.grid import BLOCK, TAPER, Grid, node_below
from jaxiono.waves.magnus import Steps, gauss_points_km
from jaxiono.waves.phase_integral import PhaseRule, phase_rule
from jaxiono.waves.tmatrix import reduced_at, turning
from jaxiono.waves.wkb import with_neighbours


class Heights(eqx.Module):
    """What is known to stay within the grid costs neither compilation nor time above it.

    Attributes:
        highest_km: of the source and of all receivers, which may be more than those given here.
        aloft: whether anything may lie above the handover.
        raised: whether the source may.
        unknown: whether some are traced, so that all may yet turn out to lie on the ground.
    """

    source_km: Float[Array, ""]
    altitude_km: Float[Array, " z"]
    highest_km: Float[Array, ""]
    aloft: bool = eqx.field(static=True)
    raised: bool = eqx.field(static=True)
    unknown: bool = eqx.field(static=True, default=False)

    @property
    def both_km(self) -> Float[Array, " z+1"]:
        """The receivers' heights, and then the source's."""
        return jnp.append(self.altitude_km, self.source_km)


class Layers(NamedTuple):
    altitude_km: Float[Array, "*z"]
    reduced: Complex[Array, "3 3 *z"]  # the reduced permittivity


class Strata(NamedTuple):
    """Here the handover counts as a last receiver, and stands in for whatever lies above it."""

    guide: Waveguide  # without its ionosphere and its field
    frequency_hz: Number
    grid: Grid
    heights: Heights
    receiver_node: Int[Array, " z+1"]
    source_node: Int[Array, ""]  # the first under the source
    # In chunks: from the source to its node, to each receiver from its own, and from each node to the next.
    steps: Steps
    chunks: Int[Array, ""]  # how many hold a step above the ground
    at_ends: Complex[Array, "3 3 z+1"]  # the reduced permittivity at the receivers, and then at the source
    # Each `with_neighbours`: the grid's top nodes and, if aloft, the receivers, the source and the handover.
    for_wkb: Layers
    for_phase: Layers  # at the nodes of the phase integral
    phase_rule: PhaseRule | None  # None unless aloft
    also: Layers
    turn: Float[Array, "9 9"] | None = None  # still to be applied to all but `at_ends` and `also`

    def facing(self, bearing_rad: Number) -> "Strata":
        """As a wave at this bearing sees them."""
        turn = turning(bearing_rad)

        def turned_round(reduced: Array) -> Array:
            return unpacked(turn @ packed(reduced.reshape(9, -1))).reshape(reduced.shape)

        at_ends = turned_round(self.at_ends)
        also = self.also._replace(reduced=turned_round(self.also.reduced))
        trend = turned(self.grid.trend, -jax.lax.stop_gradient(bearing_rad))
        return self._replace(grid=self.grid._replace(trend=trend), at_ends=at_ends, also=also, turn=turn)


def without_plasma(guide: Waveguide) -> Waveguide:
    return eqx.tree_at(lambda g: (g.ionosphere, g.geomagnetic), guide, (None, None))


def _step_ends(grid: Grid, heights: Heights) -> tuple[Array, Array, Float[Array, "2 steps"]]:
    """The receivers' nodes, the source's, and where each step starts and ends."""
    within_km = jnp.where(heights.both_km > grid.handover_km, grid.handover_km, heights.both_km)
    receivers_km, source_km = within_km.at[-1].set(grid.handover_km), within_km[-1]
    node, source_node = node_below(grid, receivers_km), node_below(grid, source_km)
    # No part of a step may cross the source. A receiver at its very height is taken to be just above it.
    node -= (node == source_node) & (receivers_km >= source_km)
    starts = jnp.concatenate([source_km[None], grid.altitude_km[node], grid.altitude_km[:-1]])
    ends = jnp.concatenate([grid.altitude_km[source_node][None], receivers_km, grid.altitude_km[1:]])
    return node, source_node, jnp.stack([starts, ends])


def sample_strata(
    guide: Waveguide,
    frequency_hz: Number,
    grid: Grid,
    heights: Heights,
    options: Options,
    also_km: Float[Array, "*also"] | None = None,
    often_low: bool = False,
) -> Strata:
    """With the medium at `also_km` too. If `often_low`, it pays to ask whether anything is aloft at all."""
    node, source_node, ends_km = _step_ends(grid, heights)
    width = at_once().heights
    start_km, end_km = (in_blocks(jnp.pad(x, (0, -len(x) % width)), width) for x in ends_km)
    chunks = (len(node) + 1 + BLOCK * (grid.ground_node // BLOCK + 1) + width - 1) // width

    wkb_km, phase_km, rule = grid.altitude_km[: TAPER + 1], jnp.zeros(0), None
    if heights.aloft:
        above = heights.both_km > grid.handover_km
        aloft_km = jnp.append(jnp.where(above, heights.both_km, grid.handover_km), grid.handover_km)
        wkb_km, phase_km = jnp.append(wkb_km, aloft_km), grid.phase_km
        rule = if_needed(above.any() if often_low else True, lambda: phase_rule(guide, phase_km, aloft_km))

    # One loop reads all the heights, so that the profiles are compiled once.
    groups = heights.both_km, with_neighbours(wkb_km), phase_km, jnp.zeros(0) if also_km is None else also_km
    points_km = gauss_points_km(start_km, end_km)
    chunk_size, others_km = math.prod(points_km.shape[1:]), jnp.concatenate([x.ravel() for x in groups])
    others_km = jnp.pad(others_km, (0, -len(others_km) % chunk_size)).reshape(-1, *points_km.shape[1:])

    def read(_: None, altitude_km: Array) -> tuple[None, Array]:
        return None, reduced_at(guide, frequency_hz, altitude_km.ravel())

    reduced = scan_first(len(others_km) + chunks, read, None, jnp.concatenate([others_km, points_km]))[1]
    at_others, at_points = jnp.split(reduced, [len(others_km)])
    parts = jnp.split(jnp.moveaxis(at_others, 0, 2).reshape(3, 3, -1), np.cumsum([x.size for x in groups]), 2)
    at_ends, *sampled = (Layers(x, y.reshape(3, 3, *x.shape)) for x, y in zip(groups, parts, strict=False))
    return Strata(
        guide=without_plasma(guide),
        frequency_hz=frequency_hz,
        grid=grid,
        heights=heights,
        receiver_node=node,
        source_node=source_node,
        steps=Steps(start_km, end_km, at_points),
        chunks=chunks,
        at_ends=at_ends.reduced,
        for_wkb=sampled[0],
        for_phase=sampled[1],
        phase_rule=rule,
        also=sampled[2],
    )
