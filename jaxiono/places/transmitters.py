"""Transmitters, by position or by call sign."""

import dataclasses

from jaxiono.case.dipole import Dipole
from jaxiono.numerics.numbers import require_positive
from jaxiono.places.positions import require_coordinates

# Latitude (°N), longitude (°E), frequency (Hz) and nominal power (W). docs/places.md gives each row's source.
CALL_SIGNS: dict[str, tuple[float, float, float, float | None]] = {
    "DHO38": (53.079, 7.615, 23_400.0, 300e3),
    "FTA": (48.545, 2.579, 20_900.0, 50e3),
    "HWU": (46.713, 1.245, 21_750.0, 200e3),
    "ICV": (40.923, 9.732, 20_270.0, 50e3),
    "JJY": (37.367, 140.85, 40_000.0, None),
    "JXN": (66.974, 13.874, 16_400.0, 50e3),
    "NAA": (44.645, -67.285, 24_000.0, 1000e3),
    "NAU": (18.399, -67.177, 40_750.0, None),
    "NLK": (48.204, -121.917, 24_800.0, 130e3),
    "NML": (46.366, -98.336, 25_200.0, None),
    "NPM": (21.420, -158.151, 21_400.0, 600e3),
    "NRK": (63.850, -22.467, 37_500.0, 100e3),
    "NSY": (37.126, 14.436, 45_900.0, None),
    "NWC": (-21.816, 114.165, 19_800.0, 1000e3),
    "TBB": (37.413, 27.323, 26_700.0, None),
}


@dataclasses.dataclass(frozen=True)
class Transmitter:
    """A station on the ground. `Transmitter.named("NWC")` looks one up.

    Args:
        latitude_deg: geodetic, positive north.
        longitude_deg: positive east.
        frequency_hz: its carrier.
        power_w: the power that it radiates, if that is known.
        call_sign: a label.
    """

    latitude_deg: float
    longitude_deg: float
    frequency_hz: float
    power_w: float | None = None
    call_sign: str | None = None

    def __post_init__(self) -> None:
        for name in ("latitude_deg", "longitude_deg", "frequency_hz"):
            try:
                object.__setattr__(self, name, float(getattr(self, name)))
            except (TypeError, ValueError):
                raise ValueError(
                    f"the transmitter's {name} must be one number, not {getattr(self, name)!r}"
                ) from None
        require_coordinates("the transmitter's", self.latitude_deg, self.longitude_deg)
        require_positive("frequency_hz", self.frequency_hz)
        require_positive("power_w", self.power_w)

    @classmethod
    def named(cls, call_sign: str, **changes: float) -> "Transmitter":
        """The station with this call sign, in any letter case. Keywords replace the table's values."""
        key = call_sign.strip().upper()
        if key not in CALL_SIGNS:
            raise ValueError(
                f"unknown call sign {call_sign!r}: give one of {', '.join(CALL_SIGNS)}, or the "
                "transmitter's latitude_deg and longitude_deg"
            )
        return dataclasses.replace(cls(*CALL_SIGNS[key], key), **changes)  # type: ignore[arg-type]

    @property
    def dipole(self) -> Dipole:
        """A vertical antenna on the ground that radiates `power_w`."""
        if self.power_w is None:
            raise ValueError(f"the power of {self.call_sign or 'the transmitter'} is not known: give power_w")
        return Dipole(kind="electric", power_w=self.power_w)
