"""One transmitter's level and phase at one receiver, through time."""

import dataclasses
from typing import Any

import numpy as np
from jaxtyping import Float, Int

from jaxiono.places.positions import Positions
from jaxiono.places.times import Times
from jaxiono.places.transmitters import CALL_SIGNS, Transmitter


@dataclasses.dataclass(frozen=True, eq=False)
class Record:
    """A narrowband record. NaN is a gap, and None is what the file does not say.

    Attributes:
        time: UTC, rising.
        amplitude_db: over the receiver's own unit, so only its changes mean anything.
        phase_deg: a lead, as receivers write it: it rises by day and in a flare. The argument of a field
            from `fields` is a lag, and has the other sign. Its zero is arbitrary.
        phase_arc: the number of each unbroken stretch of phase, once slips are removed. Each stretch has
            its own unknown offset.
        is_msk: whether the phase is known only to a multiple of 90°.
        history: a sentence for each thing that was done to the file's numbers, in order.
    """

    time: Times
    amplitude_db: Float[np.ndarray, " time"]
    phase_deg: Float[np.ndarray, " time"] | None = None
    phase_arc: Int[np.ndarray, " time"] | None = None
    call_sign: str | None = None
    frequency_hz: float | None = None
    station: str | None = None
    latitude_deg: float | None = None
    longitude_deg: float | None = None
    is_msk: bool = True
    history: tuple[str, ...] = ()

    @property
    def seconds(self) -> Float[np.ndarray, " time"]:
        """Since the first sample."""
        return (self.time - self.time[0]) / np.timedelta64(1, "s")

    @property
    def step_s(self) -> float:
        """The usual time between samples."""
        return float(np.median(np.diff(self.seconds))) if len(self.time) > 1 else 1.0

    @property
    def transmitter(self) -> Transmitter | None:
        """The station with the record's call sign, if it is a known one, at the record's frequency."""
        # Receivers keep three letters, so DHO38 is DHO.
        known = [name for name in CALL_SIGNS if (self.call_sign or "").upper() in (name, name[:3])]
        changes = {"frequency_hz": self.frequency_hz} if self.frequency_hz else {}
        return Transmitter.named(known[0], **changes) if known else None

    @property
    def receiver(self) -> Positions | None:
        """The receiver, on the ground."""
        if self.latitude_deg is None or self.longitude_deg is None:
            return None
        return Positions(self.latitude_deg, self.longitude_deg)

    def after(self, step: str, **changes: Any) -> "Record":
        """A copy with these changes, and with `step` added to its history."""
        return dataclasses.replace(self, history=(*self.history, step), **changes)


def decibels(linear: Float[np.ndarray, " time"], per_decade: float) -> Float[np.ndarray, " time"]:
    """Receivers write zero where they have no reading, so that is a gap."""
    return per_decade * np.log10(np.where(np.isfinite(linear) & (linear > 0), linear, np.nan))
