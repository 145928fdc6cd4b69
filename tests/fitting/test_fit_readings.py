"""Components, phases, instruments and bad input, on the toy waveguide. All data are synthetic."""

import numpy as np
import pytest
from toy_guide import BOUNDS, DISTANCE_KM, FREQUENCY_HZ, SOURCE, guide, level_db, levels, solve

import jaxiono as jx

pytestmark = [pytest.mark.usefixtures("toy"), pytest.mark.filterwarnings("ignore::jaxiono.ValidityWarning")]
TRUTH = guide(jx.WaitProfile(84.0, 0.5))


@pytest.mark.parametrize(
    "method, altitudes, bearings",
    [("modes", 2, 3), ("modes", 30, 1), ("modes", 3, 30), ("spectral", 3, 30)],
)
def test_every_row_meets_its_own_field(method, altitudes, bearings):
    random, count = np.random.default_rng(0), 80
    where = {
        "frequency_hz": random.choice([12e3, 20e3, 24e3], count, p=[0.6, 0.3, 0.1]),
        "distance_km": random.uniform(600, 4000, count),
        "altitude_km": random.choice(np.linspace(0, 600, altitudes), count),
        "bearing_deg": random.choice(np.linspace(-20, 30, bearings), count),
    }
    quantity = random.choice(["E", "B", "E_up", "B_left", "E_along", "B_north", "E_perpendicular"], count)
    axes = np.linalg.qr(random.normal(size=(count, 3, 3)))[0]
    wanted = []
    for name, turn, *point in zip(quantity, axes, *where.values(), strict=True):
        field = solve(TRUTH, SOURCE, *point)
        vector = np.asarray(field.electric) if name[0] == "E" else 1e6 * np.asarray(field.magnetic)
        parts = dict(zip(("along", "left", "up"), vector, strict=True))
        parts |= {"": vector, "north": turn[1] @ vector, "perpendicular": turn[:2] @ vector}
        wanted.append(level_db(np.linalg.norm(np.atleast_1d(parts[name[2:]]))))
    data = jx.Observations(quantity=quantity, amplitude_db=wanted, sigma_db=1.0, axes=axes, **where)
    result = jx.fit(TRUTH, SOURCE, data, {"h_prime_km": (80, 90)}, method=method, samples=0)
    np.testing.assert_allclose(result.amplitude_db, wanted, atol=1e-8)


def test_each_instrument_has_its_gain_and_a_phase_offset_that_wraps():
    random = np.random.default_rng(1)
    phasor = np.asarray(solve(TRUTH, SOURCE, FREQUENCY_HZ, DISTANCE_KM).electric[:, 2])
    first = np.arange(61) % 2 == 0
    level = random.normal(level_db(phasor) + np.where(first, 3.0, -4.0), 0.5)
    phase = random.normal(np.angle(phasor, deg=True) + np.where(first, 179.9, -70.0), 5.0)
    level[5:15], phase[30:40] = np.nan, np.nan
    data = jx.Observations(
        quantity="E_up",
        distance_km=DISTANCE_KM,
        amplitude_db=level,
        sigma_db=0.5,
        phase_deg=phase + 360 * random.integers(-3, 3, 61),
        sigma_deg=5.0,
        instrument=np.where(first, "loop", "whip"),
    )
    result = jx.fit(
        guide(), SOURCE, data, BOUNDS | {"phase_offset_deg": (-180, 180)}, frequency_hz=FREQUENCY_HZ
    )
    truth = {"h_prime_km": 84, "beta_per_km": 0.5, "gain_db[loop]": 3, "gain_db[whip]": -4}
    truth |= {"phase_offset_deg[loop]": 179.9, "phase_offset_deg[whip]": -70}
    assert list(result.values) == list(truth) and result.cautions == ()
    for name, value in truth.items():
        assert abs((result.values[name] - value + 180) % 360 - 180) < 3 * result.sigmas[name]
        assert abs(result.values[name]) <= 180
    assert result.degrees_of_freedom == pytest.approx(102 - 6, abs=0.01)
    assert np.array_equal(np.isnan(result.phase_deg), np.isnan(phase))
    assert np.nanmax(np.abs(result.phase_deg - data.phase_deg)) < 20


# An outlier still pulls as a residual of 3 sigmas under Huber's loss, and of 9/40 under Cauchy's.
@pytest.mark.parametrize("loss, pull", [("huber", 3.0), ("cauchy", 9 / 40)])
def test_a_robust_loss_resists_outliers(loss, pull):
    clean = levels(TRUTH)
    spoilt = clean.replace(amplitude_db=clean.amplitude_db + 40 * (np.arange(61) % 12 == 3))
    wanted, plain = (jx.fit(guide(), SOURCE, data, BOUNDS) for data in (clean, spoilt))
    robust = jx.fit(guide(), SOURCE, spoilt, BOUNDS, loss=loss)
    sigma = np.sqrt(np.diag(wanted.covariance))
    assert np.max(np.abs(plain.vector - wanted.vector) / sigma) > 8
    # Five rows move an unknown by at most √5 times the change in each, which includes losing its own noise.
    assert np.max(np.abs(robust.vector - wanted.vector) / sigma) < np.sqrt(5) * (pull + 0.5)
    assert robust.cautions == (f"5 of 61 readings are outliers, which the {loss} loss discounts",)


def test_the_solvers_own_doubts_are_passed_on():
    distance_km = np.linspace(300, 3300, 61)
    phasor = np.asarray(solve(TRUTH, SOURCE, FREQUENCY_HZ, distance_km, 500.0).electric[:, 2])
    readings = {"amplitude_db": level_db(phasor), "phase_deg": np.angle(phasor, deg=True)}
    data = jx.Observations(
        quantity="E_up", distance_km=distance_km, altitude_km=500, sigma_db=1, sigma_deg=5, **readings
    )
    with pytest.warns(jx.ValidityWarning, match="up to 50°, passes the sigma of 61 of 61 phases"):
        result = jx.fit(TRUTH, SOURCE, data, BOUNDS, frequency_hz=FREQUENCY_HZ, samples=0)
    assert any("over 1 dB at 4 of 61 levels" in caution for caution in result.cautions)


@pytest.mark.parametrize(
    "columns, words",
    [
        ({"quantity": "H"}, "quantity 'H' is not known"),
        ({"quantity": "B_north"}, "need their axes"),
        ({"sigma_db": None}, "needs its sigma_db"),
        ({"sigma_db": 0.0}, "sigma_db must be positive"),
        ({"amplitude_db": np.nan}, "no level and no phase"),
        ({"amplitude_db": np.inf}, "amplitude_db must be a finite"),
        ({"phase_deg": 0.0, "sigma_deg": 1.0}, "no single phase"),
        ({"frequency_hz": None}, "give frequency_hz"),
        ({"distance_km": None}, "need distance_km"),
        ({"distance_km": 0.0}, "straight above the source"),
        ({"altitude_km": [0.0, 1.0]}, "do not broadcast"),
    ],
)
def test_bad_observations(columns, words):
    with pytest.raises(ValueError, match=words):
        jx.fit(TRUTH, SOURCE, levels(TRUTH).replace(**columns), BOUNDS)


@pytest.mark.parametrize(
    "unknowns, words",
    [
        ({"h_prime": (70, 90)}, "did you mean h_prime_km"),
        ({"h_prime_km": (90, 70)}, "h_prime_km: the lower bound"),
        ({"h_prime_km": (70, np.inf)}, "two finite bounds or a sigma"),
        ({"h_prime_km": 80}, "expected bounds"),
        ({"dip_deg": (0, 100)}, "dip_deg must be between -90 and 90"),
        ({"altitude_km": (0, 1)}, "ambiguous"),
        ({"upper": (1, 2)}, "takes in altitudes"),
        ({"h_prime_km": (70, 90), "lower": (0.1, 90)}, "overlaps"),
        ({"gain_db": (-1, 1)}, "at least one number of the model"),
        ({"h_prime_km": (70, 90), "phase_offset_deg": (-180, 180)}, "no reading has this offset"),
        ({"values": jx.Unknown(sigma=1, correlation=np.ones((2, 2)))}, "positive definite"),
    ],
)
def test_bad_unknowns(unknowns, words):
    joined = jx.JoinedProfile(jx.WaitProfile(80.0, 0.4), jx.TableProfile([0, 500], [1e10, 1e11]))
    with pytest.raises(ValueError, match=words):
        jx.fit(guide(joined), SOURCE, levels(TRUTH), unknowns)
