"""What is read from phasors: levels in dB, and the energy flux."""

from jaxtyping import Array, Complex, Float

from jaxiono.medium.constants import SPEED_OF_LIGHT, VACUUM_IMPEDANCE
from jaxiono.numerics.compiling import staged
from jaxiono.numerics.tracing import xp

ELECTRIC_REFERENCE_V_PER_M = 1e-6
MAGNETIC_REFERENCE_T = 1e-12


@staged
def level_db(phasor: Complex[Array, "... n"], reference: float) -> Float[Array, "..."]:
    """The RMS level of the vector along the last axis. A zero field gives −2000 dB and a zero gradient."""
    mean_square = ((phasor.real / reference) ** 2 + (phasor.imag / reference) ** 2).sum(-1) / 2
    return 10 * xp.log10(xp.maximum(mean_square, 1e-200))


@staged
def poynting_w_per_m2(
    electric: Complex[Array, "... 3"], magnetic: Complex[Array, "... 3"]
) -> Float[Array, "... 3"]:
    return xp.cross(electric, magnetic.conj()).real * SPEED_OF_LIGHT / (2 * VACUUM_IMPEDANCE)
