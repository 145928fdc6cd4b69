"""∫ q dz above the handover, which runs to thousands of radians.

That is far past the accuracy of Simpson's rule on a few dozen cells. But q is nearly proportional to √N, so
the rule's error for q is known from its error for √N, which is cheap to integrate finely.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float, Int

from jaxiono.medium.constants import MAX_ALTITUDE_KM
from jaxiono.medium.ionosphere import electron_density
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.arithmetic import stored
from jaxiono.numerics.interpolation import packed, unpacked
from jaxiono.numerics.lookup import interval, linear, pick, taken
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.running import running_total
from jaxiono.waves.survey import Survey

# Fine enough for a table's kinks, and for a sporadic E layer.
_FINE_KM = np.r_[0:50:2, 50:90:0.5, 90:130:0.25, 130:330:1, 330:MAX_ALTITUDE_KM:2.5, MAX_ALTITUDE_KM]
_NEGLIGIBLE_DENSITY_M3 = 1e8


class PhaseRule(NamedTuple):
    """A quadrature from the first node up to each of some altitudes."""

    node: Int[Array, " z"]  # the last node under each altitude
    trios: Int[Array, "3 cells+z"]  # the nodes of every whole cell, and then of each altitude's cell
    weights_km: Float[Array, "3 cells+z"]


def phase_nodes(medium: Survey, bottom_km: Number, top_km: Number, tolerance: float) -> Float[Array, " n"]:
    """The edges of cells, and their middles. Cells widen with height, and narrow where the medium changes."""
    cells, altitude_km = math.ceil(32 * (1e-3 / min(tolerance, 1e-3)) ** 0.25), medium.altitude_km
    e_folds = running_total(medium.change_per_km * jnp.diff(altitude_km))
    measure = jnp.arcsinh((altitude_km - bottom_km) / 25) + 0.3 * e_folds
    low, high = linear(jnp.stack([bottom_km, jnp.maximum(top_km, bottom_km + 10)]), altitude_km, measure)
    edges = linear(low + (high - low) * np.linspace(0, 1, cells + 1), measure, altitude_km)
    return stored(edges[(np.arange(2 * cells + 1) + np.array([[0], [1]])) // 2].mean(0))


def _root_density(
    guide: Waveguide, nodes_km: Float[Array, " n"], altitude_km: Float[Array, " z"]
) -> tuple[Float[Array, " n"], Float[Array, " z"]]:
    """√N at the nodes, and ∫ √N dz from the ground to the altitudes."""
    cell = interval(_FINE_KM, altitude_km)
    low, high = jnp.append(_FINE_KM[:-1], pick(_FINE_KM, cell)), jnp.append(_FINE_KM[1:], altitude_km)
    gauss_km = (low + high) / 2 + (high - low) * np.array([[-1], [1]]) / np.sqrt(12)
    density = electron_density(guide.ionosphere, jnp.append(nodes_km, gauss_km)) + _NEGLIGIBLE_DENSITY_M3
    at_nodes, at_gauss = jnp.split(jnp.sqrt(density), [len(nodes_km)])
    whole, part = jnp.split(at_gauss.reshape(2, -1).mean(0) * (high - low), [len(_FINE_KM) - 1])
    return at_nodes, pick(running_total(whole), cell) + part


def phase_rule(guide: Waveguide, nodes_km: Float[Array, " n"], altitude_km: Float[Array, " z"]) -> PhaseRule:
    """Simpson's weights, with the middle one of each cell set so that the rule is exact for √N."""
    cells = len(nodes_km) // 2
    node = jnp.clip((nodes_km <= altitude_km[:, None]).sum(-1) - 1, 0, 2 * cells - 1)
    trios = 2 * jnp.append(np.arange(cells), node // 2) + np.arange(3)[:, None]
    low, high = nodes_km[trios[0]], jnp.append(nodes_km[2::2], altitude_km)
    x = (high - low) / (nodes_km[trios[2]] - low)
    weights = (high - low) * jnp.stack(
        [1 + x * (2 * x / 3 - 1.5), x * (2 - 4 * x / 3), x * (2 * x / 3 - 0.5)]
    )

    root_density, integrals = _root_density(guide, nodes_km, jnp.append(nodes_km[::2], altitude_km))
    to_edges, to_altitudes = jnp.split(integrals, [cells + 1])
    exact = jnp.append(jnp.diff(to_edges), to_altitudes - to_edges[node // 2])
    missing = (exact - (weights * root_density[trios]).sum(0)) / root_density[trios[1]]
    return PhaseRule(node, trios, weights + missing * np.array([[0], [1], [0]]))


def sum_of_first(count: Int[Array, " z"], pieces: Complex[Array, "wave n s"]) -> Complex[Array, "wave z s"]:
    by_piece = pieces.swapaxes(0, 1).reshape(pieces.shape[1], -1)
    sums = unpacked((np.arange(len(by_piece)) < count[:, None]).astype(float) @ packed(by_piece))
    return sums.reshape(len(count), len(pieces), -1).swapaxes(0, 1)


def integral_of_roots(rule: PhaseRule, root: Complex[Array, "wave n s"]) -> Complex[Array, "wave z s"]:
    pieces = (rule.weights_km[..., None] * taken(stored(root), np.s_[:, rule.trios])).sum(1)
    whole, part = jnp.split(stored(pieces), [root.shape[1] // 2], axis=1)
    return sum_of_first(rule.node // 2, whole) + part
