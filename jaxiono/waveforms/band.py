"""The band: which frequencies are solved, the filter that tapers its edges, and the spectrum in between.

Solved frequencies that lie Δf apart can hold a signal that lasts 1/Δf. The guide rings longest just above its
lowest cut-offs, so they are spaced in proportion to f + 1.5 kHz. Against their own number, the spectrum less
the travel time is then a sum of few harmonics, which Fourier interpolation carries to any other frequency.
"""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from jaxiono.medium.constants import MAX_FREQUENCY_HZ, MIN_FREQUENCY_HZ
from jaxiono.numerics.lookup import taken

_EVEN_BELOW_HZ = 1500.0
# Butterworth filters of this order have their corners this factor inside the edges, and lose 42 dB by those.
_FILTER_ORDER, _CORNER = 12, 1.5
_LAST_FADE = 1.08  # over this factor at each edge, what the filters leave is brought to zero
_NARROWEST = 3.0
_FEWEST_FREQUENCIES, _MOST_FREQUENCIES = 32, 16384
# Shares of the time that the solved frequencies can hold. What comes early, as a drifting ray may, has the
# first. The last of the rest should be empty, and what it holds is taken for the size of what has wrapped.
_EARLY, _LAST = 0.125, 0.125
_PADDING = 64


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class Band:
    low_hz: float
    high_hz: float
    count: int

    def __post_init__(self) -> None:
        if not (
            self.low_hz >= MIN_FREQUENCY_HZ and _NARROWEST * self.low_hz <= self.high_hz <= MAX_FREQUENCY_HZ
        ):
            raise ValueError(
                f"band_hz must rise by a factor of {_NARROWEST:g} or more, between {MIN_FREQUENCY_HZ:g} and "
                f"{MAX_FREQUENCY_HZ:g} Hz, not from {self.low_hz:g} to {self.high_hz:g}"
            )
        if not (
            isinstance(self.count, int | np.integer)
            and _FEWEST_FREQUENCIES <= self.count <= _MOST_FREQUENCIES
        ):
            raise ValueError(
                f"frequencies must be a whole number from {_FEWEST_FREQUENCIES} to {_MOST_FREQUENCIES}, "
                f"not {self.count!r}"
            )

    @property
    def passband_hz(self) -> tuple[float, float]:
        """Where the filter is 3 dB down."""
        return self.low_hz * _CORNER, self.high_hz / _CORNER

    @property
    def _step(self) -> float:
        """In ln(f + 1.5 kHz), from one solved frequency to the next."""
        return np.log((self.high_hz + _EVEN_BELOW_HZ) / (self.low_hz + _EVEN_BELOW_HZ)) / (self.count + 1)

    @property
    def frequency_hz(self) -> Float[np.ndarray, " count"]:
        """Those that are solved, numbered from 1. The edges, where the filter passes nothing, are not."""
        number = np.arange(1, self.count + 1)
        return (self.low_hz + _EVEN_BELOW_HZ) * np.exp(self._step * number) - _EVEN_BELOW_HZ

    @property
    def longest_s(self) -> float:
        """The longest signal that they can hold, which is at the lower edge."""
        return 1 / (self._step * (self.low_hz + _EVEN_BELOW_HZ))

    def number(self, frequency_hz: Float[np.ndarray, " f"]) -> Float[np.ndarray, " f"]:
        """The place of any frequency among the solved ones."""
        return np.log((frequency_hz + _EVEN_BELOW_HZ) / (self.low_hz + _EVEN_BELOW_HZ)) / self._step

    def gain(self, frequency_hz: Float[np.ndarray, " f"]) -> Complex[np.ndarray, " f"]:
        """The filter. It is causal, as a receiver's is, so it sends nothing ahead of the signal."""
        poles = 1j * np.exp(1j * np.pi * (np.arange(_FILTER_ORDER)[:, None] + 0.5) / _FILTER_ORDER)
        low_hz, high_hz = self.passband_hz
        s = -1j * frequency_hz
        filters = 1 / ((low_hz / s - poles) * (s / high_hz - poles)).prod(0)
        inside = np.log(np.minimum(frequency_hz / self.low_hz, self.high_hz / frequency_hz))
        return filters * np.sin(np.pi / 2 * np.clip(inside / np.log(_LAST_FADE), 0, 1)) ** 2


def _linear(values: Array, place: Float[np.ndarray, " f"]) -> Array:
    """Along the last axis, which is periodic."""
    below, share = np.floor(place).astype(int), place % 1
    first, second = (taken(values, np.s_[..., index % values.shape[-1]]) for index in (below, below + 1))
    return (1 - share) * first + share * second


def _with_edge(values: Array) -> Array:
    return jnp.concatenate([jnp.zeros_like(values[..., :1]), values], -1)


def sizes_between(
    band: Band, sizes: Float[Array, "*b count"], frequency_hz: Float[np.ndarray, " f"]
) -> Float[Array, "*b f"]:
    """A slowly varying size, such as an error's, from the solved frequencies to others in the band."""
    return _linear(_with_edge(sizes), band.number(frequency_hz))


def spectrum_between(
    band: Band, spectrum: Complex[Array, "*b count"], frequency_hz: Float[np.ndarray, " f"]
) -> tuple[Complex[Array, "*b f"], Complex[Array, "*b f"]]:
    """A filtered spectrum that starts at about t = 0, at other frequencies. And its last part in time."""
    size = band.count + 1
    harmonics = jnp.fft.fft(_with_edge(spectrum), norm="forward")
    first_early = round((1 - _EARLY) * size)

    def summed(harmonics: Complex[Array, "*b size"]) -> Complex[Array, "*b f"]:
        later, early = jnp.split(harmonics, [first_early], -1)
        padding = jnp.zeros((*spectrum.shape[:-1], (_PADDING - 1) * size))
        dense = jnp.fft.ifft(jnp.concatenate([later, padding, early], -1), norm="forward")
        return _linear(dense, _PADDING * band.number(frequency_hz))

    # An abrupt end to a long tweek would spread over all frequencies, so the last part is faded out.
    into_last = (np.arange(size) - first_early) / (_LAST * size) + 1
    is_last = (into_last >= 0) & (into_last < 1)
    kept = np.where(is_last, np.cos(np.pi / 2 * into_last) ** 2, 1)
    return summed(harmonics * kept), summed(jax.lax.stop_gradient(harmonics) * is_last)
