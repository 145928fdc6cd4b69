"""A disturbance of the D region along a path."""

from typing import Any

import equinox as eqx
import jax
import numpy as np

from jaxiono.medium.knots import between_knots, check_knots, knot_edges
from jaxiono.medium.priors import Unknown, matern_prior
from jaxiono.medium.profiles import WaitProfile
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.numbers import Number, as_leaf

_SEGMENTS_A_SPACING = 2


def _is_wait(node: Any) -> bool:
    return isinstance(node, WaitProfile)


def _has_wait_profile(guide: Waveguide) -> bool:
    return any(map(_is_wait, jax.tree.leaves(guide.ionosphere.electron_density, is_leaf=_is_wait)))


class PathKnots(eqx.Module):
    """Changes to h′ and β against distance from the transmitter, the same on every path.

    They are linear between knots, and zero from one spacing beyond the end knots on.

    Args:
        distance_km: the knots, rising.
        h_prime_change_km, beta_change_per_km: what is added at each knot. By default zero.
    """

    distance_km: Number
    h_prime_change_km: Number
    beta_change_per_km: Number

    def __init__(
        self,
        distance_km: Number,
        h_prime_change_km: Number | None = None,
        beta_change_per_km: Number | None = None,
    ) -> None:
        self.distance_km = as_leaf(distance_km)
        zeros = np.zeros(self.distance_km.shape)
        self.h_prime_change_km = zeros if h_prime_change_km is None else as_leaf(h_prime_change_km)
        self.beta_change_per_km = zeros if beta_change_per_km is None else as_leaf(beta_change_per_km)

    def __check_init__(self) -> None:
        check_knots(
            distance_km=self.distance_km,
            h_prime_change_km=self.h_prime_change_km,
            beta_change_per_km=self.beta_change_per_km,
        )

    @property
    def joins_km(self) -> np.ndarray:
        """Where a path must be cut for the changes to be resolved, whatever their values become."""
        edges = knot_edges(np.asarray(self.distance_km))
        steps = np.arange(0, len(edges) - 1 + 1e-9, 1 / _SEGMENTS_A_SPACING)
        return np.interp(steps, np.arange(len(edges)), edges)

    def applied(self, guide: Waveguide, distance_km: Number) -> Waveguide:
        def changed(node: Any) -> Any:
            if not _is_wait(node):
                return node
            return WaitProfile(
                node.h_prime_km + between_knots(distance_km, self.distance_km, self.h_prime_change_km),
                node.beta_per_km + between_knots(distance_km, self.distance_km, self.beta_change_per_km),
            )

        if not _has_wait_profile(guide):
            raise ValueError("knots along the path change h′ and β, so the D region must be Wait's")
        density = jax.tree.map(changed, guide.ionosphere.electron_density, is_leaf=_is_wait)
        return eqx.tree_at(lambda g: g.ionosphere.electron_density, guide, density)

    def smoothness_prior(self, sigma: float, correlation_km: float = 500.0) -> Unknown:
        """A prior for either change: a Matérn-3/2 Gaussian process about zero.

        Args:
            sigma: how large the change is expected to be, in its own unit.
            correlation_km: over what distance it is expected to vary.
        """
        return matern_prior(self.distance_km, sigma, correlation_km)
