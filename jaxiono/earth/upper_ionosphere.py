"""The E and F regions of the International Reference Ionosphere, through PyIRI, and their ions."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxiono.earth.lattice import on_lattice
from jaxiono.earth.pyiri import pyiri
from jaxiono.earth.sun import darkness
from jaxiono.medium.constants import MAX_ALTITUDE_KM
from jaxiono.medium.ionosphere import Ion
from jaxiono.medium.profiles import LinearProfile, TableProfile
from jaxiono.numerics.numbers import Number, require_between
from jaxiono.numerics.tracing import xp
from jaxiono.places.times import Times, from_seconds_since_1970, seconds_since_1970

DEFAULT_F107_SFU = 100.0
# The 10.7 cm solar flux in sfu: one number, or a function of the time.
SolarFlux = float | Callable[[Times], float]

# The rows start at PyIRI's E peak, which is at 110 km everywhere.
_ALTITUDES_KM = np.r_[110:140:1.0, 140:300:2.0, 300 : MAX_ALTITUDE_KM + 1 : 5.0]
# Along paths there are thousands of columns, so they have fewer rows, and come from a lattice. The first row
# holds the E peak's value down to the ground.
COLUMN_KM = np.r_[0.0, 110:130:2.0, 130:200:5.0, 200:440:8.0, 440 : MAX_ALTITUDE_KM + 1 : 20.0]
_LATTICE_S, _LATTICE_DEG = 900.0, 2.5


class UpperIonosphere(NamedTuple):
    electron_density: TableProfile
    peaks: dict[str, float]


def flux_at(f107_sfu: SolarFlux, time: Times) -> float:
    flux = float(f107_sfu(time) if callable(f107_sfu) else f107_sfu)
    # PyIRI's index of solar activity is a parabola in the flux, and falls again above 300.
    require_between("f107_sfu", flux, 60, 300)
    return flux


def _one_day(time: Times, latitude_deg: np.ndarray, longitude_deg: np.ndarray, f107_sfu: SolarFlux) -> Any:
    """PyIRI's F2, F1 and E layers at each of some times of one day over each place."""
    day, flux = time[0].astype("datetime64[D]"), flux_at(f107_sfu, time[0])
    date, hours = day.item(), (time - day) / np.timedelta64(1, "h")
    *layers, _, _, _, _ = pyiri().edp_update.IRI_density_1day(
        date.year,
        date.month,
        date.day,
        hours,
        longitude_deg,
        latitude_deg,
        _ALTITUDES_KM[:1],
        flux,
        pyiri().coeff_dir,
    )
    return layers


def _profiles(
    altitude_km: np.ndarray, *layers: dict[str, Float[np.ndarray, " places"]]
) -> Float[np.ndarray, "places z"]:
    """From PyIRI's F2, F1 and E layers.

    PyIRI scales the F1 layer's thickness by the likeliest F1 layer in the same call, and expects the whole
    globe. One more place, where that layer is certain, keeps each profile independent of the others.
    """
    f2, f1, e = ({name: np.append(x, x[0])[None] for name, x in layer.items()} for layer in layers)
    f1["P"][0, -1] = 1.0
    model = pyiri().edp_update
    *_, f1["B_bot"] = model.derive_dependent_F1_parameters(f1["P"], f2["Nm"], f2["hm"], f2["B_bot"], e["hm"])
    return model.reconstruct_density_from_parameters_1level(f2, f1, e, altitude_km)[0].T[:-1]


def upper_densities(
    latitude_deg: Float[np.ndarray, " places"],
    longitude_deg: Float[np.ndarray, " places"],
    time: Times,
    f107_sfu: SolarFlux,
) -> Float[np.ndarray, "places z"]:
    """The density in m⁻³ at `COLUMN_KM` over each place, at its own time."""

    def log_density(seconds: np.ndarray, north: np.ndarray, east: np.ndarray) -> np.ndarray:
        times, logs = from_seconds_since_1970(seconds), np.zeros((len(seconds), len(COLUMN_KM) - 1))
        days = times.astype("datetime64[D]")
        for day in np.unique(days):
            moments, moment = np.unique(times[days == day], return_inverse=True)
            places, place = np.unique((north + 1j * east)[days == day], return_inverse=True)
            # PyIRI takes every time at every place. Only the pairs that are wanted get a whole profile.
            layers = _one_day(moments, places.real, places.imag, f107_sfu)
            logs[days == day] = np.log(
                _profiles(COLUMN_KM[1:], *({k: x[moment, place] for k, x in each.items()} for each in layers))
            )
        return logs

    coordinates = seconds_since_1970(time), latitude_deg, longitude_deg
    logs = on_lattice(log_density, coordinates, (_LATTICE_S, _LATTICE_DEG, _LATTICE_DEG))
    return np.exp(np.pad(logs, ((0, 0), (1, 0)), "edge"))


def upper_ionosphere(
    latitude_deg: float, longitude_deg: float, time: Times, f107_sfu: float
) -> UpperIonosphere:
    """The density in m⁻³ over one place, ready to be the `upper` of a `JoinedProfile`."""
    north, east = np.array([[latitude_deg], [longitude_deg]], float)
    f2, f1, e = _one_day(np.atleast_1d(time), north, east, f107_sfu)
    density = _profiles(_ALTITUDES_KM, *({name: x[0] for name, x in each.items()} for each in (f2, f1, e)))[0]
    # The join follows the smaller profile. Holding the E peak's value below it leaves the D region to Wait's.
    table = TableProfile(np.r_[0.0, _ALTITUDES_KM], np.r_[density[0], density])
    peaks = {
        "e_peak_density_m3": e["Nm"].item(),
        "f2_peak_density_m3": f2["Nm"].item(),
        "f2_peak_altitude_km": f2["hm"].item(),
    }
    return UpperIonosphere(table, peaks)


# The mix of ions is a sketch of IRI-2001 listings, and no model of the day.
_IONS_KM = np.linspace(0.0, MAX_ALTITUDE_KM, 101)
_HELIUM_SHARE = 0.15


def _rising(middle_km: Number, width_km: float) -> Number:
    return 1 / (1 + xp.exp((middle_km - _IONS_KM) / width_km))


def typical_ions(solar_zenith_deg: Number) -> tuple[Ion, ...]:
    """NO⁺ with O₂⁺, then O⁺, He⁺ and H⁺. Their fractions add up to 1 at every height."""
    atomic = _rising(192.0, 20.0)
    # Light ions come down as the topside cools at night, but charge exchange keeps them above the F peak.
    light = atomic * _rising(930.0 - 340.0 * darkness(solar_zenith_deg), 100.0) * _rising(330.0, 20.0)
    fractions = {31.0: 1 - atomic, 16.0: atomic - light, 4.0: _HELIUM_SHARE * light}
    fractions[1.007] = (1 - _HELIUM_SHARE) * light
    return tuple(Ion(mass, LinearProfile(_IONS_KM, share)) for mass, share in fractions.items())
