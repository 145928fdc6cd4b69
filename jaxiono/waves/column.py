"""A medium made ready for many plane waves: every step's propagator P as a polynomial in S₀.

A propagator is an entire function of the sine and varies slowly with it. So a few exact ones give it at any
other sine for the price of a matrix product. The source and each receiver lie between two nodes, and are
reached from one of them by part of a step.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float, Int

from jaxiono.case.case import Case
from jaxiono.case.options import Options
from jaxiono.case.status import Status
from jaxiono.case.validation import DENSEST_AIR, out_of_range
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.interpolation import Rectangle, ellipse_nodes, packed, unpacked
from jaxiono.numerics.loops import in_blocks, unblocked
from jaxiono.numerics.matrices import product
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import held_constant
from jaxiono.waves.grid import BLOCK, TAPER, Grid
from jaxiono.waves.magnus import Incident, propagators
from jaxiono.waves.strata import Heights, Strata
from jaxiono.waves.tmatrix import radius_ratio, t_basis


class Column(NamedTuple):
    """Here the handover counts as a last receiver, and stands in for whatever lies above it."""

    guide: Waveguide
    frequency_hz: Number
    grid: Grid
    heights: Heights
    sines: Complex[Array, " n"]
    propagators: Float[Array, "blocks BLOCK 4 4 2*n"]  # from each node down to the next, packed
    receiver_node: Int[Array, " z+1"]
    to_receivers: Complex[Array, "4 4 z+1 n"]  # from those nodes
    source_node: Int[Array, ""]  # the first under the source
    from_source: Complex[Array, "4 4 n"]  # to that node
    reduced: Complex[Array, "3 3 z+1"]  # the reduced permittivity at the receivers, and then at the source
    status: Status

    @property
    def blocks(self) -> Int[Array, ""]:
        """How many hold a node."""
        return self.grid.ground_node // BLOCK + 1

    def at_source(self, sine: Complex[Array, " s"]) -> tuple[Complex[Array, "3 3"], Complex[Array, " s"]]:
        """The reduced permittivity and the local sine."""
        return self.reduced[..., -1], sine * radius_ratio(self.guide, self.heights.source_km)


def table_sines(band: Rectangle, options: Options) -> Complex[Array, " n"]:
    """The sines from which to interpolate over this band."""
    return ellipse_nodes(band, 8 if options.tolerance >= 1e-3 else 12)


def tabulate(
    strata: Strata, sines: Complex[Array, " n"], wkb_admittance: Complex[Array, "2 2 TAPER+1 n"] | None = None
) -> Column:
    """The column at exactly these sines.

    It is started if the WKB admittance is given, which must be smooth enough to interpolate with the rest.
    """
    waves = Incident(strata.guide, strata.frequency_hz, t_basis(sines, strata.turn))
    table, resolved = propagators(strata.chunks, strata.steps, waves)
    parts = len(strata.receiver_node) + 1
    edges = parts + np.array([0, BLOCK, len(strata.grid.altitude_km) - 1])
    partial, first, others, _ = jnp.split(unblocked(table), edges)
    if wkb_admittance is not None:
        first = started_block(strata.grid, first, wkb_admittance)
    partial = jnp.moveaxis(unpacked(partial), 0, 2)
    return Column(
        guide=strata.guide,
        frequency_hz=strata.frequency_hz,
        grid=strata.grid,
        heights=strata.heights,
        sines=sines,
        propagators=in_blocks(jnp.concatenate([first, others]), BLOCK),
        receiver_node=strata.receiver_node,
        to_receivers=partial[:, :, 1:],
        source_node=strata.source_node,
        from_source=partial[:, :, 0],
        reduced=strata.at_ends,
        status=Status(capacity_exceeded=strata.grid.overflowed, integration_failed=~resolved),
    )


def column_status(column: Column, case: Case, physical: Bool[Array, ""]) -> Status:
    """With the checks of the input that constructors cannot make of traced numbers."""
    case, heights, reduced = held_constant((case, column.heights, column.reduced[..., -1]))
    susceptibility = jnp.maximum(jnp.abs(1 + 1 / reduced[2, 2]), jnp.abs(reduced[:2, :2] - np.eye(2)).max())
    invalid = (
        ~physical | out_of_range(case, heights.both_km) | (case.needs_air & (susceptibility > DENSEST_AIR))
    )
    return column.status | Status(invalid_input=invalid)


def started_block(
    grid: Grid, first: Float[Array, "BLOCK 4 4 2*s"], wkb_admittance: Complex[Array, "2 2 TAPER+1 s"]
) -> Float[Array, "BLOCK 4 4 2*s"]:
    """The first block's propagators, each made to begin with 𝓗 ← (1 − w) 𝓗 + w Â_WKB E."""
    on_electric, on_magnetic = jnp.split(jnp.moveaxis(unpacked(first[: TAPER + 1]), 0, 2), 2, axis=1)
    replaced = grid.wkb_share[:, None] * on_magnetic
    started = jnp.concatenate([on_electric + product(replaced, wkb_admittance), on_magnetic - replaced], 1)
    return jnp.concatenate([packed(jnp.moveaxis(started, 2, 0)), first[TAPER + 1 :]])
