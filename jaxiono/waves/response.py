"""One plane wave's response to a source (3, 4): the kernel under both methods."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from jaxiono.case.case import Case
from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.numerics.arithmetic import phasor, squared_magnitude
from jaxiono.numerics.interpolation import at_points
from jaxiono.numerics.matrices import applied, determinant, identity_like, inverse, product
from jaxiono.waves.column import Column
from jaxiono.waves.penetrating import Penetrating
from jaxiono.waves.riccati import Descent, State, ascend, at_recorded_nodes, descend
from jaxiono.waves.tmatrix import as_row, ground_impedance, radius_ratio, six_components

# Under a nearly level field a lossy mode drifts so far back along its path that it seems to grow without end.
_MOST_NEPERS_ALOFT = 100.0
_SOURCE, _HANDOVER = -2, -1  # their places among the heights of `Penetrating`


class Response(NamedTuple):
    at_nodes: Complex[Array, "4 z+1 s"]  # e, at the receivers' nodes
    mode_function: Complex[Array, " s"]
    resolvent: Complex[Array, "2 2 s"]  # (1 + Z Â)⁻¹ at the ground
    descent: Descent
    electric_at_tops: Complex[Array, "blocks 2 s"]


def source_jump(
    case: Case, reduced: Complex[Array, "3 3"], local: Complex[Array, " s"]
) -> Complex[Array, "4 s"]:
    """Δ = (S J_z/ε_zz − M_y, M_x, J_y − ε_yz J_z/ε_zz + S M_z, −J_x + ε_xz J_z/ε_zz), with the `local` S.

    A patch of the width w multiplies it by exp(−(kSw)²/2).
    """
    (jx, jy, jz), (mx, my, mz) = case.current
    xz, yz, minus_one_over_zz = reduced[:, 2]
    steps = -local * minus_one_over_zz * jz - my, mx, jy + local * mz - yz * jz, xz * jz - jx
    spread = WAVENUMBER_PER_KM_PER_HZ * case.frequency_hz * case.width_km * local
    return jnp.stack(jnp.broadcast_arrays(*steps)) * phasor(0.5j * spread**2)


def _gain(exponent: Complex[Array, "*b"]) -> Complex[Array, "*b"]:
    return phasor(-1j * jnp.where(exponent.real > _MOST_NEPERS_ALOFT, _MOST_NEPERS_ALOFT, exponent))


def _sent_down(aloft: Penetrating, jump: Complex[Array, "4 s"]) -> Complex[Array, "4 wave z+2 s"]:
    """Each downgoing wave's part of Δ, carried down from the source.

    The downgoing waves are the upgoing ones of the adjoint guide, with left and right exchanged.
    """
    right, left, exponent = aloft.right[1], aloft.left[1], aloft.exponent[1]
    amplitude = (as_row(right[:, :, _SOURCE]) * jump[:, None]).sum(0)
    return as_row(left) * amplitude[:, None] * _gain(exponent[:, _SOURCE, None] - exponent)


def jump_at_node(
    column: Column, aloft: Penetrating | None, basis: Complex[Array, "n s"], jump: Complex[Array, "4 s"]
) -> Complex[Array, "4 s"]:
    """Δ carried down to the source's node. A source above the handover acts there by what it sends down."""
    if aloft is not None and column.heights.raised:
        above = column.heights.source_km > column.grid.handover_km
        jump = jnp.where(above, _sent_down(aloft, jump)[:, :, _HANDOVER].sum(1), jump)
    return applied(at_points(column.from_source, basis), jump)


def _ground_condition(column: Column, sine: Complex[Array, " s"], state: State) -> tuple[Array, Array]:
    """The ground's impedance Z, and 1 + Z Â."""
    impedance = ground_impedance(column.guide.ground, column.frequency_hz, sine)
    return impedance, identity_like(impedance) + product(impedance, state.admittance)


def mode_function(column: Column, sine: Complex[Array, " s"], state: State) -> Complex[Array, " s"]:
    """D = det(1 + Z Â) det U_E (8): analytic in S₀, without poles, and scaled alike for all the sines."""
    logarithm = state.det_log_size + column.grid.trend[0] * sine
    logarithm -= jax.lax.stop_gradient(logarithm.real.max())
    return determinant(_ground_condition(column, sine, state)[1]) * state.det_phase * jnp.exp(logarithm)


def respond(
    column: Column,
    sine: Complex[Array, " s"],
    basis: Complex[Array, "n s"],
    jump: Complex[Array, "4 s"],
    first_block: Float[Array, "BLOCK 4 4 2*s"] | None = None,
) -> Response:
    """The response to `jump_at_node`. The other arguments are those of `descend`."""
    descent = descend(column, basis, jump, column.receiver_node, first_block)
    impedance, condition = _ground_condition(column, sine, descent.ground)
    resolvent = inverse(condition)
    on_ground = -applied(resolvent, applied(impedance, descent.ground.driven))
    tops = ascend(column, descent, on_ground)
    at_nodes = at_recorded_nodes(column, descent, tops)
    return Response(at_nodes, mode_function(column, sine, descent.ground), resolvent, descent, tops)


def _direct(column: Column, aloft: Penetrating, jump: Complex[Array, "4 s"]) -> Complex[Array, "4 z s"]:
    """What a source above the handover sends straight to receivers above it."""
    right, left, exponent = aloft.right[0], aloft.left[0], aloft.exponent[0]
    amplitude = (left[:, :, _SOURCE] * jump[:, None]).sum(0)
    sent_up = right * amplitude[:, None] * _gain(exponent - exponent[:, _SOURCE, None])
    over_source = (column.heights.altitude_km >= column.heights.source_km)[:, None]
    direct = jnp.where(over_source, sent_up[:, :, :_SOURCE], -_sent_down(aloft, jump)[:, :, :_SOURCE])
    return direct.sum(1) * (column.heights.source_km > column.grid.handover_km)


def at_heights(
    column: Column,
    aloft: Penetrating | None,
    sine: Complex[Array, " s"],
    basis: Complex[Array, "n s"],
    at_nodes: Complex[Array, "4 z+1 s"],
    jump: Complex[Array, "4 s"] | None = None,
) -> tuple[Complex[Array, "6 z s"], Float[Array, "z s"]]:
    """r × (E, 𝓗) from e at the nodes, and its relative error from the way above the handover.

    `jump` is Δ at the source. A residue needs none, since the source's direct waves have no poles.
    """
    altitude_km = column.heights.altitude_km
    e, at_handover = jnp.split(
        applied(at_points(column.to_receivers, basis), at_nodes), [len(altitude_km)], axis=1
    )
    error = jnp.zeros(e.shape[1:])
    if aloft is not None:
        # Projecting all of e drops the steps' own error, which is a small downgoing wave.
        amplitude = (aloft.left[0, :, :, _HANDOVER] * at_handover).sum(0)
        arrived = amplitude[:, None] * _gain(aloft.exponent[0, :, :_SOURCE])
        carried = (aloft.right[0, :, :, :_SOURCE] * arrived).sum(1)
        if jump is not None and column.heights.raised:
            carried += _direct(column, aloft, jump)
        above = (altitude_km > column.grid.handover_km)[:, None]
        e = jnp.where(above, carried, e)

        power = squared_magnitude(jax.lax.stop_gradient(arrived))
        runaway = aloft.exponent[0, :, :_SOURCE].real > _MOST_NEPERS_ALOFT
        # Under a low dip the damped wave may be far the stronger at the handover, and it feeds the other.
        at_start = squared_magnitude(jax.lax.stop_gradient(aloft.right[0, :, :, _HANDOVER] * amplitude)).sum(
            0
        )
        outweighed = jnp.sqrt(at_start.max(0) / (at_start + 1e-30 * at_start.max(0) + 1e-300))[:, None]
        of_each = aloft.error[0, :, :_SOURCE] * outweighed + runaway
        error = above * (power * of_each).sum(0) / (power.sum(0) + 1e-300)
        if column.heights.raised:
            nepers = jax.lax.stop_gradient(aloft.exponent[1, :, _SOURCE].real)
            of_source = (jax.nn.softmax(2 * nepers, 0) * aloft.error[1, :, _SOURCE]).sum(0)
            error += of_source * (column.heights.source_km > column.grid.handover_km)
        error += (jnp.maximum(altitude_km, column.heights.source_km) > column.grid.unsolved_km)[:, None]
    local_sine = radius_ratio(column.guide, altitude_km)[:, None] * sine
    return six_components(column.reduced[:, :, :-1, None], local_sine, e), error
