"""The modes of a waveguide at one frequency."""

from typing import Any

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from jaxiono.case.status import Status, in_words
from jaxiono.medium.constants import DB_PER_NEPER, SPEED_OF_LIGHT, WAVENUMBER_PER_KM_PER_HZ
from jaxiono.medium.segments import Guide, SegmentedWaveguide
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.arithmetic import square_root
from jaxiono.numerics.loops import element
from jaxiono.numerics.numbers import Number
from jaxiono.numerics.summaries import counted, has_numbers, span, summary

_MODES_PRINTED = 5


def order(sine: Complex[Array, "..."], frequency_hz: Number, radius_km: Number) -> Complex[Array, "..."]:
    """ν = √((ka S₀)² + ¼), on the branch that follows S₀."""
    flat = WAVENUMBER_PER_KM_PER_HZ * frequency_hz * radius_km * sine
    return flat * square_root(1 + 0.25 / flat**2)


def attenuation(sine: Complex[Array, "..."], frequency_hz: Number) -> Float[Array, "..."]:
    """In dB/1000 km."""
    return 1e3 * DB_PER_NEPER * WAVENUMBER_PER_KM_PER_HZ * frequency_hz * sine.imag


class Modes(eqx.Module):
    """Modes in order of rising attenuation, in arrays of fixed length. Read only those that are `valid`.

    Attributes:
        sine: S₀, the sine of the angle of incidence at the ground.
        valid: which slots hold a mode. The others hold harmless finite numbers.
        tm_fraction: the TM wave's share of the power at the ground, |𝓗_y|²/(|𝓗_y|² + |𝓗_x/C|²) with
            C² = 1 − S₀²: 1 for a TM mode, 0 for a TE mode.
        excitation_per_km: how well a vertical antenna on the ground couples to E_up on the ground,
            2k S₀ Res E_z/i for a unit J_z. It is 1/h for the lowest mode between conducting plates h apart.
        start_altitude_km: r₀, where the admittance starts from its WKB value.
        penetration_altitude_km: H₁, where the damped wave has fallen to the tolerance beside the
            penetrating one. Infinite if it never does.
    """

    sine: Complex[Array, "*case modes"]
    valid: Bool[Array, "*case modes"]
    tm_fraction: Float[Array, "*case modes"]
    excitation_per_km: Complex[Array, "*case modes"]
    frequency_hz: Float[Array, "*case"]
    earth_radius_km: Float[Array, "*case"]
    start_altitude_km: Float[Array, "*case"]
    penetration_altitude_km: Float[Array, "*case"]
    status: Status

    @property
    def order(self) -> Complex[Array, "*case modes"]:
        """ν: the mode varies as exp(iνθ) round the Earth."""
        return order(self.sine, self.frequency_hz[..., None], self.earth_radius_km[..., None])

    @property
    def attenuation_db_per_1000km(self) -> Float[Array, "*case modes"]:
        return attenuation(self.sine, self.frequency_hz[..., None])

    @property
    def phase_velocity_m_per_s(self) -> Float[Array, "*case modes"]:
        return SPEED_OF_LIGHT / self.sine.real

    def __repr__(self) -> str:
        if not has_numbers(self.sine, self.valid, self.tm_fraction, self.frequency_hz):
            return summary(self, counted(np.shape(self.sine), "slot"))
        rows = {}
        if self.sine.size == self.sine.shape[-1]:
            sine, tm_fraction = np.ravel(np.asarray(self.sine)), np.ravel(np.asarray(self.tm_fraction))
            loss = attenuation(sine, np.asarray(self.frequency_hz).item())  # type: ignore[arg-type]
            for number, slot in enumerate(np.flatnonzero(np.asarray(self.valid))[:_MODES_PRINTED], 1):
                rows[f"mode {number}"] = (
                    f"{loss[slot]:6.2f} dB/1000 km, v/c = {1 / sine[slot].real:.5f}, "
                    f"{tm_fraction[slot]:4.0%} TM"
                )
        return summary(self, _found(self), rows | {"status": in_words(self.status)})


def _found(modes: Modes) -> str:
    count = np.asarray(modes.valid).sum(-1)
    cases = f" in each of {counted(count.shape, 'case')}" * (count.size > 1)
    return f"{span(count, 'found')}{cases}, at {span(np.asarray(modes.frequency_hz) / 1e3, 'kHz')}"


class ModeProfiles(eqx.Module):
    """Each mode's E (V/m) and B (T) against height, but for the factor H₀⁽¹⁾(νθ) √(θ/sin θ).

    Slots that hold no mode are zero.
    """

    electric: Complex[Array, "modes *z 3"]
    magnetic: Complex[Array, "modes *z 3"]
    modes: Modes

    def __repr__(self) -> str:
        slots, shape = np.shape(self.modes.sine), np.shape(self.electric)
        heading = f"{counted(slots, 'slot')} at {counted(shape[len(slots) : -1], 'height')}"
        if not has_numbers(self.modes.valid, self.modes.frequency_hz):
            return summary(self, heading)
        return summary(self, heading, {"modes": _found(self.modes), "status": in_words(self.modes.status)})


def segments_of(guide: Guide) -> int | slice:
    """A uniform guide's results have no axis of segments."""
    return 0 if isinstance(guide, Waveguide) else slice(None)


def without_padding(modes: Modes, guide: Guide, slots: int) -> Modes:
    """From the solver's, whose last axes are (segments, slots)."""
    index = (*(slice(None),) * (modes.sine.ndim - 2), segments_of(guide), slice(slots))
    return jax.tree.map(lambda leaf: leaf[(*index[: leaf.ndim], ...)], modes)


def modes_at_source(modes: Modes | None, guide: Any) -> Modes | None:
    """Of a guide of segments, those of the first."""
    if modes is None or not isinstance(guide, SegmentedWaveguide):
        return modes
    return element(modes, (*(slice(None),) * (modes.sine.ndim - 2), 0))
