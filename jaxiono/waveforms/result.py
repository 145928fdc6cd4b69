"""Fields against time, and how far they can be trusted."""

import warnings
from typing import TYPE_CHECKING

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxiono.case.status import SolverError, Status, in_words
from jaxiono.numerics.numbers import ValidityWarning, if_known
from jaxiono.numerics.summaries import counted, has_numbers, span, summary
from jaxiono.results.fields import Fields

if TYPE_CHECKING:
    import xarray as xr

# More than this is worth a warning: of a waveform's size for the one, and of its energy for the other.
NOTABLE_WRAP, NOTABLY_LATE = 0.02, 0.01


class Waveform(eqx.Module):
    """E and B against time, on the axes (along, left, up) of each receiver, within a band.

    Errors are RMS over all time, relative to the RMS of (E, cB) at that receiver.

    Attributes:
        electric: E in V/m.
        magnetic: B in T.
        delay_s: the samples' times after light's arrival, from −1 ms.
        light_time_s: the distance along the ground over c.
        trusted: where the estimated error is under about 1 dB.
        error_estimate: from the mode sum, from any frequencies that failed, from the sampling of the
            current, and from `wrap_error`.
        wrap_error: from ringing that outlasts what the solved frequencies can hold, and so turns up at
            too early a time. More `frequencies` lower it.
        late_fraction: the share of the energy that arrives after the window has closed. It is left out, and
            spoils nothing in the window.
        frequency_hz: the frequencies that were solved.
        response: the `Fields` at each of them, for a current of 1 and with no filter. Its `status` and
            `trusted` say which failed or are in doubt.
        status: whatever failed at any frequency. `outside_validity` is set if a receiver is not trusted,
            or if its `wrap_error` is over 2% or its `late_fraction` over 1%.
        band_hz: the band's edges, outside which there is nothing.
        passband_hz: where its filter is 3 dB down.
    """

    electric: Float[Array, "*points t 3"]
    magnetic: Float[Array, "*points t 3"]
    delay_s: Float[Array, " t"]
    light_time_s: Float[Array, "*points"]
    trusted: Bool[Array, "*points"]
    error_estimate: Float[Array, "*points"]
    wrap_error: Float[Array, "*points"]
    late_fraction: Float[Array, "*points"]
    frequency_hz: Float[Array, " f"]
    response: Fields
    status: Status
    band_hz: tuple[float, float] = eqx.field(static=True)
    passband_hz: tuple[float, float] = eqx.field(static=True)

    @property
    def time_s(self) -> Float[Array, "*points t"]:
        """The samples' times on the current's own clock."""
        return self.light_time_s[..., None] + self.delay_s

    def to_xarray(self) -> "xr.Dataset":
        """With coordinates and units, laid out as in the waveform.nc of `jaxiono run`."""
        from jaxiono.waveforms.dataset import waveform_dataset  # here, so that solving loads no xarray

        return waveform_dataset(self)

    def __repr__(self) -> str:
        heading = f"{counted(np.shape(self.trusted), 'point')}, {np.shape(self.delay_s)[-1]:,} samples"
        rows = {"passband": span(np.array(self.passband_hz) / 1e3, "kHz")}
        if has_numbers(self.magnetic, self.error_estimate, self.trusted):
            rows["peak B"] = span(1e12 * np.linalg.norm(self.magnetic, axis=-1).max(-1), "pT", ".3g")
            rows["error"] = span(100 * np.asarray(self.error_estimate), "%", ".2g")
            rows["trusted"] = f"{np.count_nonzero(np.asarray(self.trusted)):,} of {self.trusted.size:,}"
            rows["status"] = in_words(self.status)
        return summary(self, heading, rows)


def _some_of(frequency_hz: Array, chosen: Array | np.ndarray) -> str:
    low, high = frequency_hz[chosen][[0, -1]]
    where = f"at {low:.0f} Hz" if low == high else f"between {low:.0f} and {high:.0f} Hz"
    return f"{chosen.sum()} of {len(chosen)} frequencies, {where}"


def _cautions(wave: Waveform) -> list[str]:
    """A sentence for each thing that the user of a waveform of known numbers should be told."""
    status, said = wave.response.status, []
    failed = np.asarray(status.solver_failed)
    if failed.any():
        said.append(
            f"the solver failed at {_some_of(wave.frequency_hz, failed)}, which are filled in from their "
            f"neighbours: {status.messages()[0]}"
        )
    if not wave.trusted.all():
        doubted = (~wave.response.trusted & ~wave.trusted).reshape(len(failed), -1).any(1)
        cause = "the current may have features under a microsecond long, or the signal wraps"
        if np.any(status.unreached):
            cause = Status(unreached=True).messages()[0]
        elif doubted.any():
            cause = (
                f"the mode sum is in doubt at {_some_of(wave.frequency_hz, doubted)}. Near the source, raise "
                "the band's lower edge, and any max_attenuation_db_per_1000km that was given"
            )
        said.append(
            f"{(~wave.trusted).sum()} of {wave.trusted.size} waveforms are not trusted, and may be off by "
            f"{min(wave.error_estimate.max(), 1):.0%}: {cause}"
        )
    if np.any(wave.wrap_error > NOTABLE_WRAP):
        said.append(
            f"the signal rings for longer than {len(failed)} frequencies can hold, and about "
            f"{np.nanmax(wave.wrap_error):.0%} of it wraps round to earlier times: raise `frequencies`"
        )
    if np.any(wave.late_fraction > NOTABLY_LATE):
        said.append(
            f"{np.nanmax(wave.late_fraction):.0%} of the energy arrives after the window has closed, and is "
            "left out: raise duration_s to see it"
        )
    return said


@if_known
def report_waveform(wave: Waveform) -> None:
    """Raise if nothing could be solved, and warn of anything else."""
    wave = jax.device_get(wave)
    if np.any(wave.response.status.invalid_input):
        raise ValueError(wave.status.messages()[0])
    if wave.status.invalid_input:
        raise ValueError(
            "the current must be finite, and not zero all through the window. Its time is in seconds"
        )
    if not wave.response.status.ok.any():
        raise SolverError(f"at every frequency, {wave.status.messages()[0]}")
    for message in _cautions(wave):
        warnings.warn(message, ValidityWarning, stacklevel=4)
