"""The Riccati equation (2), dÂ/d(kr) = i (B₂₁ + B₂₂ Â − Â B₁₁ − Â B₁₂ Â), from the top down.

Over a block of steps with the propagator P, its solution (6) is Â → (P₂₁ + P₂₂ Â)(P₁₁ + P₁₂ Â)⁻¹. That passes
through the poles of Â unharmed, and the determinants of P₁₁ + P₁₂ Â multiply up to det U_E, which makes the
mode function entire. Within a block one solution outgrows the other by 16 nepers at most, which leaves nine
digits. Below a source, 𝓗 = Â E + 𝓗_s.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float, Int

from jaxiono.numerics.arithmetic import reciprocal, squared_magnitude, stored
from jaxiono.numerics.interpolation import interpolate, packed_basis, unpacked
from jaxiono.numerics.lookup import taken
from jaxiono.numerics.loops import in_blocks, scan_first, unblocked
from jaxiono.numerics.matrices import adjugate, applied, determinant, product
from jaxiono.waves.column import Column
from jaxiono.waves.grid import BLOCK, node_below


class State(NamedTuple):
    """The upgoing solutions at one height."""

    admittance: Complex[Array, "2 2 s"]  # Â
    driven: Complex[Array, "2 s"]  # 𝓗_s
    # det U_E, the determinant of their (E_x, E_y), is its phase factor times exp(its logarithm's real part).
    det_phase: Complex[Array, " s"]
    det_log_size: Float[Array, " s"]


class Descent(NamedTuple):
    """The state at the ground, and what the way back up needs of each block."""

    ground: State
    tops: State  # with a first axis of blocks
    # E at a block's top is upward (E at its bottom − driven_electric).
    upward: Complex[Array, "blocks 2 2 s"]  # (P₁₁ + P₁₂ Â)⁻¹
    driven_electric: Complex[Array, "blocks 2 s"]
    solutions: Complex[Array, "4 columns nodes s"]  # at a node, e = solutions (E at its block's top, 1)


def _solutions(state: State, sourced: bool) -> Complex[Array, "4 columns s"]:
    """The two upgoing solutions [1; Â], and with a source the one that it drives, [0; 𝓗_s]."""
    magnetic = jnp.concatenate([state.admittance, state.driven[:, None]], 1) if sourced else state.admittance
    return jnp.concatenate([jnp.broadcast_to(np.eye(2, 2 + sourced)[..., None], magnetic.shape), magnetic])


def _nodes_by_block(column: Column) -> Int[Array, "blocks BLOCK"]:
    return in_blocks(jnp.arange(BLOCK * len(column.propagators)), BLOCK)


def descend(
    column: Column,
    basis: Complex[Array, "n s"],
    jump: Complex[Array, "4 s"] | None = None,
    node: Int[Array, " nodes"] | None = None,
    first_block: Float[Array, "BLOCK 4 4 2*s"] | None = None,
) -> Descent:
    """Carry Â down to the ground.

    Args:
        basis: interpolates from the column's sines to those wanted.
        jump: Δ, carried down to the source's node.
        node: where the solutions are recorded.
        first_block: the started propagators at the wanted sines, if the column's are not started.
    """
    real_basis, count = packed_basis(basis), basis.shape[-1]
    node = jnp.zeros(0, int) if node is None else node
    # A few nodes are recorded alone, since clearing a whole record costs as much as filling it.
    few = len(node) < BLOCK

    def step(above: Array, inputs: tuple[Array, Array | None]) -> tuple[Array, Array]:
        propagator, jump_below = inputs
        below = product(propagator, above)
        return below if jump_below is None else below - jump_below, above

    def block(state: State, inputs: tuple[Array, Array]) -> tuple[State, tuple[State, Array, Array, Array]]:
        table, nodes = inputs
        propagators = interpolate(table, real_basis)
        if first_block is not None:
            propagators = jnp.where(nodes[0] == 0, first_block, propagators)
        top = _solutions(state, jump is not None)
        jumps = None
        if jump is not None:
            jumps = (nodes + 1 == column.source_node)[:, None, None] * jump
            jumps = stored(jnp.pad(jumps[:, :, None], [(0, 0), (0, 0), (2, 0), (0, 0)]))
        bottom, solutions = jax.lax.scan(step, top, (stored(unpacked(propagators)), jumps), unroll=True)

        det = stored(determinant(bottom[:2, :2]))
        upward = adjugate(bottom[:2, :2]) * stored(reciprocal(det))
        admittance, driven_electric, driven = product(bottom[2:, :2], upward), state.driven, state.driven
        if jump is not None:
            driven_electric = bottom[:2, 2]
            driven = bottom[2:, 2] - applied(admittance, driven_electric)
        size = jnp.sqrt(squared_magnitude(jax.lax.stop_gradient(det)))
        det_phase = state.det_phase * det * (1 / size)
        below = State(admittance, driven, det_phase, state.det_log_size + jnp.log(size))
        return below, (state, upward, driven_electric, taken(solutions, node % BLOCK) if few else solutions)

    # The first step replaces this admittance by its WKB value.
    top = State(
        jnp.zeros((2, 2, count), complex),
        jnp.zeros((2, count), complex),
        jnp.ones(count, complex),
        jnp.zeros(count),
    )
    ground, (tops, upward, driven_electric, solutions) = scan_first(
        column.blocks, block, top, (column.propagators, _nodes_by_block(column))
    )
    at_nodes = taken(solutions, (node // BLOCK, np.arange(len(node)) if few else node % BLOCK))
    return Descent(ground, tops, upward, driven_electric, jnp.moveaxis(at_nodes, 0, 2))


def ascend(
    column: Column, descent: Descent, on_ground: Complex[Array, "2 s"]
) -> Complex[Array, "blocks 2 s"]:
    """(E_x, E_y) at each block's top, by (5): d(rE)/d(kr) = i (B₁₁ + B₁₂ Â)(rE)."""

    def block(below: Array, inputs: tuple[Array, Array]) -> tuple[Array, Array]:
        upward, driven_electric = inputs
        above = applied(upward, below - driven_electric)
        return above, above

    by_block = descent.upward, descent.driven_electric
    return scan_first(column.blocks, block, on_ground, by_block, reverse=True)[1]


def at_recorded_nodes(
    column: Column, descent: Descent, electric_at_tops: Complex[Array, "blocks 2 s"]
) -> Complex[Array, "4 z+1 s"]:
    """e at the receivers' nodes."""
    electric = taken(electric_at_tops, column.receiver_node // BLOCK).swapaxes(0, 1)
    return applied(descent.solutions[:, :2], electric) + descent.solutions[:, 2:].sum(1)


def annihilating_row(
    row: Complex[Array, "2 s"], admittance: Complex[Array, "2 2 s"]
) -> Complex[Array, "4 s"]:
    """w = λ [−Â, 1], which annihilates the upgoing waves."""
    return jnp.concatenate([-applied(admittance.swapaxes(0, 1), row), row])


def ascend_with_adjoint(
    column: Column,
    basis: Complex[Array, "n m"],
    e_at_tops: Complex[Array, "blocks 4 m"],
    admittance_at_tops: Complex[Array, "blocks 2 2 m"],
    w_on_ground: Complex[Array, "4 m"],
) -> Complex[Array, "nodes 2 4 m"]:
    """Each mode's e, and its adjoint row w, at every node that the overlaps reach.

    The row obeys w_above = w_below P, so it needs no propagators of its own. At each block's top it is made
    an `annihilating_row` again, which removes the error that grows upward.
    """
    real_basis = packed_basis(basis)

    def step(pair: Array, propagators: Array) -> tuple[Array, Array]:
        return (propagators * pair[:, None]).sum(2), pair

    def block(w_below: Array, inputs: tuple[Array, ...]) -> tuple[Array, Array]:
        table, e_above, admittance = inputs
        # e is carried down from the block's top while w is carried up from its bottom.
        both = unpacked(interpolate(jnp.stack([table, table[::-1].swapaxes(1, 2)], 1), real_basis))
        (_, w_above), pairs = jax.lax.scan(step, jnp.stack([e_above, w_below]), both, unroll=True)
        w = jnp.concatenate([w_above[None], pairs[:0:-1, 1]])
        return annihilating_row(w_above[2:], admittance), jnp.stack([pairs[:, 0], w], 1)

    by_block = column.propagators, e_at_tops, admittance_at_tops
    above = (node_below(column.grid, column.grid.overlap_fade_km[1]) - 1) // BLOCK
    return unblocked(scan_first(column.blocks, block, w_on_ground, by_block, reverse=True, skip=above)[1])
