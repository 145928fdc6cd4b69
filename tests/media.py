"""Waveguides for the solver's tests. All have one pytree structure, so they share compilations."""

import json
import warnings
from pathlib import Path

import numpy as np

import jaxiono as jx

DATA = Path(__file__).parent / "data"
C = 299_792_458.0
Z0 = 376.730313668
FLAT_KM = 1e9
ROWS_KM = np.loadtxt(DATA / "day.csv", delimiter=",", skiprows=1)[:, 0]
WAIT_COLLISIONS = 1.816e11 * np.exp(-0.15 * ROWS_KM)
# By default the modes depend on the receivers and the joins, and with them the last digits of the fields.
SAME_MODES = jx.Options(max_attenuation_db_per_1000km=100)
PAPER = jx.Options(drift=False)
# The shape of most requests.
DISTANCE_KM, ALTITUDE_KM = np.array([1500.0, 4000.0]), np.array([0.0, 70, 90, 150, 500])


def wavenumber_per_km(frequency_hz):
    return 2e3 * np.pi * frequency_hz / C


def table(name):
    return np.loadtxt(DATA / f"{name.removesuffix('.csv')}.csv", delimiter=",", skiprows=1)[:, 1:].T


def wait(h_prime_km, beta_per_km):
    return np.asarray(jx.WaitProfile(h_prime_km, beta_per_km)(ROWS_KM)), WAIT_COLLISIONS


def guide(profile="night", field=(50_000, 60, 70), ground=(1e-3, 15), ion=None, radius_km=6371.0):
    density, collisions = table(profile) if isinstance(profile, str) else profile
    return jx.Waveguide(
        jx.Ionosphere(
            jx.TableProfile(ROWS_KM, density), jx.TableProfile(ROWS_KM, collisions), [ion or jx.Ion(16, 0)]
        ),
        jx.GeomagneticField(*field),
        jx.Ground(*ground),
        radius_km,
    )


def cases(name):
    return json.loads((DATA / f"{name}.json").read_text())


def guide_of(case):
    given = case["ionosphere"]
    profile = given.get("table") or wait(given["h_prime_km"], given["beta_per_km"])
    ion = jx.Ion(**given["ions"][0]) if "ions" in given else None
    return guide(profile, case["geomagnetic"].values(), case["ground"].values(), ion, case["earth_radius_km"])


def as_complex(pairs):
    return np.array(pairs) @ [1, 1j]


def six(field):
    """(E, 𝓗) along the last axis."""
    return np.concatenate([field.electric, C * field.magnetic], -1)


def quietly(function, *args, **kwargs):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jx.ValidityWarning)
        return function(*args, **kwargs)


def on_grid(waveguide, source, frequency_hz, altitude_km=ALTITUDE_KM, distance_km=DISTANCE_KM, **keywords):
    altitude_km = np.array(altitude_km, float)[:, None]
    return quietly(jx.fields, waveguide, source, frequency_hz, distance_km, altitude_km, **keywords)


def unit_source(index, wavenumber_per_m, altitude_km=0.0):
    """The dipole with J (index 0 to 2) or M (3 to 5) of 1 V·m, and the factor that its field still needs."""
    direction = np.eye(3)[index % 3]
    if index < 3:
        return jx.Dipole("electric", direction, altitude_km, moment=1 / Z0), 1
    return jx.Dipole("magnetic", direction, altitude_km, moment=1 / (Z0 * wavenumber_per_m)), 1j


def reference_error(case, number, field):
    """The worst error over its scale, allowing each height above 150 km one shared phase of up to 10°."""
    heights = len(case["altitude_km"])
    got = np.stack([field.electric, field.magnetic], -2)[:heights]
    want, scale = as_complex(case["fields"][number]), np.array(case["scale"][number])
    weight = np.divide(1, scale, out=np.zeros_like(scale), where=scale > 0)[..., None]
    got, want = got * weight, want * weight
    for row in np.flatnonzero(np.array(case["altitude_km"]) > 150):
        got[row] *= np.exp(1j * np.clip(np.angle(np.vdot(got[row], want[row])), -0.175, 0.175))
    return np.linalg.norm(got - want, axis=-1).max()
