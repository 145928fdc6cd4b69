"""The heights of the source and the receivers, and how much of the solver they call for."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

# The grid always reaches this high if anything is there, so what is under it needs no wave carried upward.
AIR_KM = 40.0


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
