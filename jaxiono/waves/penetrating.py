"""Above the handover h, each upgoing wave is carried by its slowly varying amplitude and its phase (7):

    e(z) = Σ_waves R(z) exp(G(z)) L(h)·e(h)        G(z) = ik ∫ q dz − ∫ L·dR

R and L are the right and left eigenvectors of T for the Booker root q, and the last term is the wave's
self-coupling. Above H₁ the whistler is the whole field. Both waves are carried all the same, since below the
proton gyrofrequency, or with no ionosphere, both propagate.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float, Int

from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.numerics.arithmetic import (
    either,
    logarithm,
    reciprocal,
    smooth_step,
    square_root,
    squared_magnitude,
    stored,
)
from jaxiono.numerics.derivatives import differentiated_by
from jaxiono.numerics.interpolation import at_points, last_term
from jaxiono.numerics.loops import element, if_needed, kept, scan_first
from jaxiono.numerics.matrices import applied, determinant, inverse, product, trace
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.running import running_maximum
from jaxiono.numerics.vectorising import at_once
from jaxiono.waves.booker import following, pair_admittances, transfer
from jaxiono.waves.eigenwaves import Eigenwaves, eigenwaves, followed_labels, parted
from jaxiono.waves.grid import TAPER
from jaxiono.waves.phase_integral import PhaseRule, integral_of_roots, sum_of_first
from jaxiono.waves.strata import Strata
from jaxiono.waves.tmatrix import t_at_sines, t_basis, t_of_adjoint_guide, t_terms
from jaxiono.waves.wkb import LocalWaves, local_waves, terms_and_slopes


class Penetrating(NamedTuple):
    """The two upgoing waves at the receivers, the source and the handover, in that order.

    The first axis is the guide and then, if the source may be above the handover, the adjoint guide.
    """

    right: Complex[Array, "guides 4 wave z+2 s"]  # R, with its first-order part
    left: Complex[Array, "guides 4 wave z+2 s"]  # L
    exponent: Complex[Array, "guides wave z+2 s"]  # G
    error: Float[Array, "guides wave z+2 #s"]  # relative, in each wave's amplitude


class _WayUp(NamedTuple):
    """From the handover, by way of the phase integral's nodes, to each of some heights."""

    k: Number
    altitude_km: Float[Array, " z"]
    nodes_km: Float[Array, " n"]
    rule: PhaseRule
    t: Complex[Array, "4 4 n s"]  # at the nodes
    admittances: Complex[Array, "2 2 2 n s"]


class _Carried(NamedTuple):
    right: Complex[Array, "4 wave z s"]
    left: Complex[Array, "4 wave z s"]
    exponent: Complex[Array, "wave z s"]
    error: Float[Array, "z s"]
    label: Float[Array, "z+n s"]  # at the heights, and then at the nodes


def _self_coupling(
    eigen: Eigenwaves, previous: Int[Array, " z"], k_dz: Float[Array, "z 1"]
) -> Complex[Array, "wave z s"]:
    """−∫ L·dR from the previous node, as ln(L₂·R₁/√(L₂·R₁ L₁·R₂)): exact for the familiar 1/√n."""
    forward = (eigen.left * eigen.right[:, :, previous]).sum(0)
    backward = (eigen.left[:, :, previous] * eigen.right).sum(0)
    overlap = square_root(forward * backward)
    # What the overlap lacks of 1 went into the other waves and back, and leaves WKB's second-order phase.
    second_order = 1 - 1j * (overlap - 1) * reciprocal(eigen.root) * (k_dz / (k_dz**2 + 1e-8))
    return logarithm(stored(forward * reciprocal(overlap) * second_order))


def _nearby_carried(value: _Carried, _: LocalWaves, way: _WayUp) -> Callable[[LocalWaves, _WayUp], _Carried]:
    """δq = L·δT R at the nodes, and δ∫ L·dR = L·δR at the two ends (16).

    That leaves out the change of the geometric phase on the way, which is of WKB's second order beside δq.
    """
    at_heights, at_nodes = jnp.split(value.label, [len(way.altitude_km)])
    up, down = jnp.unstack(following(way.admittances, way.t), axis=2)
    nodes = eigenwaves(up, down, parted(transfer(way.t, up)), at_nodes)

    def nearby(waves: LocalWaves, nearby_way: _WayUp) -> _Carried:
        own = eigenwaves(waves.up, waves.down, parted(waves.transfer), at_heights)
        root = nodes.root + (nodes.left * product(nearby_way.t - way.t, nodes.right)).sum(0)
        along = (value.left * own.right).sum(0)
        exponent = 1j * nearby_way.k * integral_of_roots(nearby_way.rule, root) - along + along[:, -1:]
        return value._replace(right=own.right, left=own.left, exponent=exponent)

    return nearby


@differentiated_by(_nearby_carried, keep="small")
def _carried(waves: LocalWaves, way: _WayUp) -> _Carried:
    """`waves` are those at the heights, of which the last is the handover."""
    count, nodes = len(way.altitude_km), np.arange(len(way.nodes_km))
    up, down = jnp.unstack(following(way.admittances, way.t), axis=2)
    at_nodes = up, down, transfer(way.t, up)
    up, down, matrix = (jnp.concatenate(both, 2) for both in zip(waves[:3], at_nodes, strict=True))
    # Each height is reached from a previous node.
    previous = count + jnp.append(way.rule.node, np.maximum(nodes - 1, 0))
    all_km = jnp.append(way.altitude_km, way.nodes_km)
    k_dz = way.k * (all_km - all_km[previous])[:, None]
    pair = parted(matrix)
    label, turn_rad = followed_labels(pair, previous, count)
    eigen = eigenwaves(up, down, pair, label)

    last_piece, pieces = jnp.split(_self_coupling(eigen, previous, k_dz), [count], axis=1)
    exponent = sum_of_first(way.rule.node + 1, pieces) + last_piece
    exponent += 1j * way.k * integral_of_roots(way.rule, eigen.root[:, count:])

    # The waves exchange energy where their polarisation turns before their phases have parted.
    phase_difference = 2 * k_dz * jnp.sqrt(squared_magnitude(pair.split))
    coupling = jax.lax.stop_gradient(turn_rad / jnp.maximum(phase_difference, 1))
    error = running_maximum(coupling[count:].T).T[way.rule.node + 1]
    return _Carried(eigen.right[:, :, :count], eigen.left[:, :, :count], exponent, error, label)


def _share_of_the_other(
    right: Array, left: Array, transfer: Complex[Array, "2 2 z s"], slope: Complex[Array, "4 4 z s"]
) -> Complex[Array, "wave z s"]:
    """−L₂·(dT/d(ikr)) R₁/(q₁ − q₂)². Where the roots come so close that this is not small, it is let go."""
    coupling = (left[:, ::-1] * product(slope, right)).sum(0)
    parting = stored(trace(transfer) ** 2 - 4 * determinant(transfer))
    sizes = jax.lax.stop_gradient((squared_magnitude(coupling).sum(0), squared_magnitude(parting)))
    is_small = smooth_step(sizes[1] / (30 * sizes[0] + 1e-20) - 1)
    return stored(-coupling * is_small * reciprocal(either(is_small > 0, parting, jnp.ones_like(parting))))


def _penetrating(waves: LocalWaves, slope: Complex[Array, "4 4 z s"], way: _WayUp) -> Penetrating:
    """For one guide."""
    right, left, exponent, error, _ = _carried(waves, way)
    # To first order an upgoing wave drags a little of the other with it, and of the downgoing ones.
    share = _share_of_the_other(right, left, waves.transfer, slope)
    up, down, _, correction = (matrix[:, :, None] for matrix in waves)
    dragged = applied(inverse(down - up), applied(correction, right[:2]))
    right += share * right[:, ::-1] + jnp.concatenate([dragged, applied(down, dragged)])
    left -= share[::-1] * left[:, ::-1]
    return Penetrating(right, left, exponent, jnp.broadcast_to(jax.lax.stop_gradient(error), exponent.shape))


def _first_admittances(
    t: Complex[Array, "4 4 z guides s"], sine: Complex[Array, " s"], needed: Number
) -> Complex[Array, "2 2 2 z guides s"]:
    """The `pair_admittances` at the first `needed` heights, or a few more. Elsewhere they are zero."""
    t, sine = jax.lax.stop_gradient((t, sine))
    count, width = t.shape[2], at_once().heights
    padded = t[:, :, np.minimum(np.arange(count + -count % width), count - 1)]
    chunks = padded.reshape(4, 4, -1, width * t.shape[3] * len(sine))
    sines = jnp.tile(sine, width * t.shape[3])

    def chunk(_: None, some: Array) -> tuple[None, Array]:
        return None, pair_admittances(some, sines)

    admittances = scan_first((needed + width - 1) // width, chunk, None, jnp.moveaxis(chunks, 2, 0))[1]
    return jnp.moveaxis(admittances, 0, 3).reshape(2, 2, 2, -1, *t.shape[3:])[:, :, :, :count]


def waves_aloft(
    strata: Strata, sine: Complex[Array, " s"], often_low: bool = True
) -> tuple[Complex[Array, "2 2 TAPER+1 s"], Penetrating | None]:
    """Â_WKB at the grid's top nodes, and the waves above the handover if anything may be there.

    If `often_low`, the way up is skipped when nothing turns out to be there.
    """
    (wkb_km, _), (nodes_km, _), heights = strata.for_wkb, strata.for_phase, strata.heights
    count, top = wkb_km.shape[1], TAPER + 1
    for_wkb, for_phase = (
        t_terms(strata.guide, x.reduced, x.altitude_km) for x in (strata.for_wkb, strata.for_phase)
    )
    terms = jnp.concatenate([terms_and_slopes(for_wkb, strata.frequency_hz), for_phase], 1)
    matrices = t_at_sines(terms, t_basis(sine, strata.turn))
    if strata.phase_rule is None:
        t, slope = jnp.split(matrices, 2, axis=2)
        return local_waves(t, slope, kept(pair_admittances(t, sine))).admittance, None

    by_guide = jnp.stack([matrices, t_of_adjoint_guide(matrices)][: 1 + heights.raised], 3)
    t, slope, t_at_nodes = jnp.split(by_guide, [count, 2 * count], axis=2)
    above = jnp.any(heights.both_km > strata.grid.handover_km) if often_low else True
    admittances = _first_admittances(jnp.concatenate([t, t_at_nodes], 2), sine, count + above * len(nodes_km))
    admittances, at_nodes = jnp.split(kept(admittances), [count], axis=3)
    waves = local_waves(t, slope, admittances)

    def one_guide(waves: LocalWaves, slope: Array, t: Array, admittances: Array) -> Penetrating:
        k, rule = WAVENUMBER_PER_KM_PER_HZ * strata.frequency_hz, strata.phase_rule
        assert rule is not None
        return _penetrating(waves, slope, _WayUp(k, wkb_km[0, top:], nodes_km, rule, t, admittances))

    def carried() -> Penetrating:
        own, own_slope = element((waves, slope), np.s_[:, :, top:])
        return jax.vmap(one_guide, -2)(own, own_slope, t_at_nodes, at_nodes)

    return waves.admittance[:, :, :top, 0], if_needed(above, carried)


def at_other_sines(
    waves: Penetrating, sines: Complex[Array, " n"], basis: Complex[Array, "n s"]
) -> Penetrating:
    """From the sines at which the waves were found to others, with the interpolation's own error added."""
    error = waves.error.max(-1) + last_term(*jax.lax.stop_gradient((sines, waves.exponent)))
    return Penetrating._make([*(at_points(values, basis) for values in waves[:3]), error[..., None]])
