"""Each mode and its adjoint through the whole height of the guide, as the overlaps (10) need them."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex

from jaxiono.medium.constants import WAVENUMBER_PER_KM_PER_HZ
from jaxiono.modes.residues import Poles
from jaxiono.numerics.arithmetic import squared_magnitude
from jaxiono.numerics.interpolation import lagrange_basis
from jaxiono.numerics.lookup import taken
from jaxiono.numerics.matrices import applied, identity_like, inverse, product
from jaxiono.waves.column import Column
from jaxiono.waves.response import Response
from jaxiono.waves.riccati import State, annihilating_row, ascend_with_adjoint
from jaxiono.waves.tmatrix import ground_impedance

_ANY_ROW = np.array([[1.0], [0.37 + 0.21j]])


def _admittance_at_roots(tops: State, pole: Poles) -> Complex[Array, "blocks 2 2 m"]:
    """Â may have a pole near the root. Â det U_E has none, so that is what is interpolated."""
    admittance, _, phase, log_size = (x.reshape(*x.shape[:-1], *pole.to_root.shape) for x in tops)
    weights = pole.to_root * phase * jnp.exp(log_size - jax.lax.stop_gradient(log_size[:, :1]))
    total = weights.sum(1, keepdims=True)
    weights /= jnp.where(squared_magnitude(total) > 0, total, 1)  # Blocks under the ground hold zeros.
    return (admittance * weights[:, None, None]).sum(-2)


def modes_and_adjoints(
    column: Column, around: Complex[Array, " 2*m"], response: Response, pole: Poles
) -> Complex[Array, "nodes 2 4 m"]:
    """The residues of e and of an adjoint row w at every node, from the response at the sines `around`."""
    ground, tops, electric = response.descent.ground, response.descent.tops, response.electric_at_tops
    impedance = ground_impedance(column.guide.ground, column.frequency_hz, around)
    # The row must annihilate the solutions that the ground allows, which asks that λ (1 + Â Z) = 0.
    condition = identity_like(impedance) + product(ground.admittance, impedance)
    w = annihilating_row(applied(inverse(condition).swapaxes(0, 1), _ANY_ROW), ground.admittance)
    e = jnp.concatenate([electric, jax.vmap(applied)(tops.admittance, electric) + tops.driven], 1)
    basis, admittance = lagrange_basis(column.sines, pole.sine), _admittance_at_roots(tops, pole)
    return ascend_with_adjoint(column, basis, pole.residue(e), admittance, pole.residue(w))


def norms(
    column: Column, at_nodes: Complex[Array, "nodes 2 4 m"], on_ground: Complex[Array, "2 2 m"]
) -> Complex[Array, " m"]:
    """N = ⟨f̃, f⟩ over all heights, from Res f = i e (w·Δ)/(kN).

    `on_ground` is the residue of (𝓗_x, 𝓗_y) on the ground, for a unit Δ in E_x or E_y there.
    """
    e, w = taken(at_nodes, column.grid.ground_node)
    weights = jax.lax.stop_gradient(on_ground).conj()
    above, below = ((weights * x).sum((0, 1)) for x in (e[2:, None] * w[:2], on_ground))
    k = WAVENUMBER_PER_KM_PER_HZ * column.frequency_hz
    return 1j * above / (k * jnp.where(below == 0, 1, below))
