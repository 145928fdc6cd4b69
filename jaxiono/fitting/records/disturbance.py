"""A change of h′ and β over the sunlit part of a path, as a flare makes, or over the whole of it."""

from typing import Any, Literal

import equinox as eqx
import jax
import numpy as np

from jaxiono.earth.geography import Geography
from jaxiono.earth.sun import darkness
from jaxiono.medium.profiles import WaitProfile
from jaxiono.medium.segments import SegmentedWaveguide
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.tracing import xp
from jaxiono.routes.media import PathMedium

Extent = Literal["sunlit", "whole"]

# At 0.15 km⁻¹ Wait's density no longer rises with height.
_LEAST_BETA_PER_KM = 0.17


def _is_wait(node: Any) -> bool:
    return isinstance(node, WaitProfile)


def wait_profile_of(path: SegmentedWaveguide) -> WaitProfile:
    """The D region of a path whose guides are stacked, with one h′ and one β for each segment."""
    found = list(filter(_is_wait, jax.tree.leaves(path.guides, is_leaf=_is_wait)))
    if len(found) != 1:
        raise ValueError("h′ and β are fitted, so the D region must be one Wait profile along the whole path")
    return found[0]


def disturbed_share(solar_zenith_deg: Number, extent: Extent) -> Number:
    """How much of the change a place takes. X-rays fade from the D region through twilight."""
    return 1 - darkness(solar_zenith_deg) if extent == "sunlit" else np.ones(np.shape(solar_zenith_deg))


class DisturbedMedium(PathMedium):
    """The quiet medium along real paths, with these changes to whatever h′ and β it has."""

    quiet: PathMedium
    h_prime_change_km: Number
    beta_change_per_km: Number
    extent: Extent = eqx.field(static=True)

    def along(self, geography: Geography, frequency_hz: Number) -> SegmentedWaveguide:
        path = self.quiet.along(geography, frequency_hz)
        wait, share = wait_profile_of(path), disturbed_share(geography.point.solar_zenith_deg, self.extent)
        least_beta = xp.minimum(wait.beta_per_km, _LEAST_BETA_PER_KM)
        changed = WaitProfile(
            wait.h_prime_km + share * self.h_prime_change_km,
            xp.maximum(wait.beta_per_km + share * self.beta_change_per_km, least_beta),
        )
        return jax.tree.map(lambda node: changed if _is_wait(node) else node, path, is_leaf=_is_wait)
