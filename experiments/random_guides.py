"""Random scenarios, each with its field by the plane-wave integral, to check the mode sum against."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

import jaxiono as jx
from jaxiono.case.case import Case
from jaxiono.case.dipole import currents
from jaxiono.results.fields import judged
from jaxiono.spectral.contour import Contour
from jaxiono.spectral.integral import integrate_sampled
from jaxiono.spectral.receivers import sort_receivers
from jaxiono.spectral.sampling import Sampling, choose_sampling

ROWS_KM = np.array([0.0, 110, 180, 300, 600, 1000])
NIGHT_M3, DAY_M3 = np.array([[4e9, 4e9, 3e9, 2.5e11, 5e10, 1e10], [1.2e11, 1.2e11, 3e11, 1e12, 1.5e11, 2e10]])
# (chunks of sines, azimuths), cheapest first. So few shapes compile only a few times.
SHAPES = (2, 32), (3, 48), (5, 64), (7, 96), (10, 128), (12, 176)


class Scenario(NamedTuple):
    guide: jx.Waveguide
    source: jx.Dipole
    frequency_hz: np.ndarray
    distance_km: np.ndarray
    altitude_km: np.ndarray


def random_guide(random: np.random.Generator) -> jx.Waveguide:
    night = random.uniform() < 0.5
    h_prime_km, beta_per_km = random.uniform(*(([80, 0.35], [90, 0.7]) if night else ([68, 0.25], [77, 0.5])))
    upper = jx.TableProfile(ROWS_KM, (NIGHT_M3 if night else DAY_M3) * np.exp(random.normal(0, 0.3)))
    density = jx.JoinedProfile(jx.WaitProfile(h_prime_km, beta_per_km), upper)
    # Dips are as common as they are on the Earth, beyond 10° of magnetic latitude.
    dip_deg = np.degrees(np.arctan(2 * np.tan(np.arcsin(random.uniform(0.17, 1))))) * random.choice([-1, 1])
    field = jx.GeomagneticField(random.uniform(30e3, 60e3), dip_deg, random.uniform(0, 360))
    ground = (4.0, 81.0) if random.uniform() < 0.4 else (10 ** random.uniform(-4.5, -1.5), 12.0)
    return jx.Waveguide(jx.Ionosphere(density, ions=[jx.Ion(16.0)]), field, jx.Ground(*ground))


def _case(scenario: Scenario) -> Case:
    source, frequency_hz = scenario.source, scenario.frequency_hz
    return Case(scenario.guide, currents(source, frequency_hz), source.altitude_km, frequency_hz)


def _points(scenario: Scenario) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return scenario.distance_km, scenario.altitude_km, np.zeros((1, 1))


def _sampling(scenario: Scenario) -> Sampling | None:
    """The integral's own sampling, filled out to the first of the SHAPES that holds it."""
    points = _points(scenario)
    needed = choose_sampling(_case(scenario), *points[:2], sort_receivers(*points), jx.Options())
    sine, weight = needed.contour
    for chunks, azimuths in SHAPES:
        if len(sine) <= chunks and needed.azimuths <= azimuths:
            padding = (chunks - len(sine), 0), (0, 0)
            contour = Contour(np.pad(sine, padding, "edge"), np.pad(weight, padding))
            return needed._replace(contour=contour, azimuths=azimuths, table_km=None)
    return None


def random_scenario(seed: int, number: int) -> tuple[Scenario, Sampling]:
    """Its receivers reach to 4000 km and up to 800 km, or as far as a few seconds of integral allow."""
    random = np.random.default_rng([seed, number])
    guide = random_guide(random)
    frequency_hz = np.array(math.exp(random.uniform(math.log(300), math.log(60e3))))
    source = jx.Dipole(moment=1.0)
    if random.uniform() < 0.4:
        kind = "electric" if random.uniform() < 0.5 else "magnetic"
        source = jx.Dipole(kind, random.normal(size=3), random.uniform(0, 10), moment=1.0)
    low_km, spread = [0, random.uniform(60, 80), random.uniform(80, 95)], random.uniform(0.9, 1, 40)
    farthest_km, above_km = 4000.0, random.uniform(300, 700)
    while True:
        distance_km = farthest_km * np.linspace(0.1, 1, 40) * spread
        altitude_km = np.r_[low_km, 100 + above_km * np.array([0.15, 0.5, 1])]
        scenario = Scenario(guide, source, frequency_hz, distance_km[None], altitude_km[:, None])
        if sampling := _sampling(scenario):
            return scenario, sampling
        farthest_km, above_km = 0.9 * farthest_km, 0.9 * above_km


def integrated(scenario: Scenario, sampling: Sampling, file: Path) -> dict[str, np.ndarray]:
    """E, B and their relative error by the plane-wave integral. The file keeps them for the next run."""
    if not file.exists():
        points = _points(scenario)
        total = integrate_sampled(_case(scenario), points, sort_receivers(*points), sampling, jx.Options())[0]
        field = judged(total)
        error = np.where(field.trusted, field.error_estimate, np.inf)
        np.savez(file, electric=field.electric, magnetic=field.magnetic, error=error)
    return dict(np.load(file))
