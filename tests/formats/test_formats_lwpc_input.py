"""LWPC's input files as scenarios. The cases are synthetic, and the rules are those of LWPC 2.1's source."""

import datetime as dt

import numpy as np
import pytest
from scipy.integrate import dblquad

import jaxiono as jx
from jaxiono.formats.errors import InputError, InputWarning
from jaxiono.formats.section import axis_values
from jaxiono.problems.problem import build
from jaxiono.scenarios.editing import to_toml

pytestmark = pytest.mark.filterwarnings("error::jaxiono.formats.errors.InputWarning")

SEGMENT = " 0.0,60.0,-30.0,0.450000,-1,0.010000,15,,0.400,82.000\n"
UNIFORM = "homogeneous exponential 0.400 82.000"
STATED = f"""file-mds    Output\\
case-id     synthetic path
  a comment
tx          synthetic
tx-data     test 21.40 10.0 20.0 50.0 0.0 0.0 0.0
bearings    24
ionosphere  {UNIFORM}
rx-data     vertical 2
lwf-vs-dist 300 100
preseg
{SEGMENT} 40000
start
quit
"""
PLACED = "tx a\ntx-data test 20 10 20 50\nbearings 24\nrange-max 1000\n"
TABLE = "Synthetic\nDensity-Table\n90 1000 1000\n60 2 5\n30 1e-4 1e-3\n-9\n"


@pytest.fixture
def load(save):
    """The placed case, with more lines."""
    return lambda *lines: jx.load_scenario(save(PLACED + "\n".join([*lines, "start", "quit"]), "a.inp"))


def wait(part):
    return part.ionosphere.beta_per_km, part.ionosphere.h_prime_km


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.inp", STATED),
        ("a.txt", STATED.upper().replace("\n", "\r\n")),
        ("a.inp", STATED.replace("-1,0.010000,15", "7,,")),
        ("a.inp", STATED.replace("0.010000", "1.0D-2").replace("82.000\n 4", "8.2E 01\n 4")),
        ("a.inp", STATED.replace(",0.400,82.000", "")),
        ("a.inp", STATED.replace(",,0.4", ",-1,0.4").replace(UNIFORM, "lwpm night")),
        (
            "a.inp",
            STATED.replace("lwf-vs-dist", "LWF_vs_distance").replace("bearings", "b").replace("start", "s"),
        ),
        (
            "a.inp",
            STATED.replace("ionosphere  homogeneous exponential", "iono h,e").replace(
                "300 100", "300 100 km"
            ),
        ),
        ("a.inp", STATED.replace("start", "lwfields\nmap-area world\nmc-options full-wave 50 true\nstart")),
        ("a.inp", STATED.replace("start\n", "")),
    ],
    ids=range(10),
)
def test_the_same_path_in_each_form(save, name, text):
    problem = build(jx.load_scenario(save(text, name)))
    guide = problem.guide
    np.testing.assert_allclose(problem.frequency_hz, [21400])
    np.testing.assert_allclose(list(vars(guide.geomagnetic).values()), [45000, -30, 60])
    np.testing.assert_allclose(list(vars(guide.ground).values()), [0.01, 15])
    np.testing.assert_allclose(list(vars(guide.ionosphere.electron_density).values()), [82, 0.4])
    np.testing.assert_allclose(problem.receivers.distance_km.ravel(), [100, 200, 300])
    assert isinstance(guide.ionosphere.collision_frequency, jx.WaitCollisions)
    assert (problem.source.power_w, problem.receivers.altitude_km) == (5e4, 2)


def test_a_path_on_the_earth(load):
    scenario = load("ionosphere lwpm Apr/3/96 22:05", "+bearings -10 384")
    assert (scenario.source.latitude_deg, scenario.source.longitude_deg) == (10, -20)
    assert scenario.time == dt.datetime(1996, 4, 3, 22, 5, tzinfo=dt.UTC)
    assert scenario.receivers.bearing_deg == [24, 350]
    assert (scenario.ionosphere.d_region, scenario.ionosphere.upper_regions) == ("lwpc", False)
    assert scenario.ionosphere.solar_zenith_deg is None
    assert [load(line).ionosphere.solar_zenith_deg for line in ("", "ion lwpm night")] == [0, 180]


@pytest.mark.parametrize(
    ("words", "time"),
    [
        ("March", "1984-03-15T16:15"),
        ("dec//09 3", "2009-12-15T03:00"),
        ("Feb/28/2011 24:00", "2011-03-01T00:00"),
    ],
)
def test_what_a_date_leaves_out_is_lwpcs_default(load, words, time):
    assert load(f"ionosphere lwpm {words}").time == dt.datetime.fromisoformat(f"{time}Z")


@pytest.mark.parametrize(
    ("lines", "step_km", "last_km"),
    [((), 20, 1000), (("lwf-vs-dist 400 50",), 50, 1000), (("lwf-vs-dist 4000",), 20, 1000)],
)
def test_fields_end_at_range_max(load, lines, step_km, last_km):
    distances = axis_values(load(*lines).receivers.distance_km)
    np.testing.assert_array_equal(distances, np.arange(step_km, last_km + 1, step_km))


def test_a_receiver_gives_a_path_and_a_distance_on_it(load):
    with pytest.warns(InputWarning, match="2226 km away"):
        receivers = load("tx-data test 20 0 0", "receivers 0 5", "+rec 0 -20", "lwf-vs-dist 1 500").receivers
    assert receivers.bearing_deg == [270, 90]
    np.testing.assert_allclose(receivers.distance_km, [500, 6378.137 * np.radians(5), 1000])


def test_with_no_range_max_any_receiver_is_reached(save):
    text = "tx-data test 20 0 0\nreceivers 0 5\nlwf-vs-dist 100 200\nstart\n"
    assert jx.load_scenario(save(text, "a.inp")).receivers.distance_km == pytest.approx([556.597454])


def test_a_segment_may_have_next_to_no_field(load):
    assert load("preseg", "0,0,90,1e-6,10", "40000").geomagnetic.strength_nt == pytest.approx(0.1)


def test_an_area_becomes_a_grid(load, save):
    save("area_id lat1 lon1 lat2 lon2\nOcean 5. -120. 10. 100.\nend\n", "area.lis")
    with pytest.warns(InputWarning, match="a-noise is left out"):
        receivers = load("op-area ocean", "a-noise ntia July 18 1000").receivers
    np.testing.assert_array_equal(axis_values(receivers.latitude_deg), [5, 6.25, 7.5, 8.75, 10])
    np.testing.assert_array_equal(axis_values(receivers.longitude_deg)[[0, 1, -1]], [120, 121.25, 260])


def test_transmitters_by_name(load, save):
    with pytest.warns(InputWarning, match="so it is jaxiono's: 19.8 kHz"):
        assert load("tx-data nwc").source.longitude_deg == 114.165
    save("xmtr_id freq lat lon pwr incl headng alt\nNWC 22.3 -21 -114 7 0 0 0 A remark\nend\n", "XMTR.LIS")
    save("nwc,18,-21,-114\n", "own.lis")
    listed, own = load("tx-data nwc"), load("jx-data NWC own.lis")
    assert (listed.frequency_hz, listed.source.longitude_deg, listed.source.power_w) == (22300, 114, 7e3)
    assert (own.frequency_hz, own.source.power_w) == (18e3, 1e3)


def test_the_power_is_1_kw_until_a_line_gives_another(save, load):
    assert jx.load_scenario(save(PLACED.replace(" 50", ""), "a.inp")).source.power_w == 1e3
    assert load("tx-data other 25 0 0").source.power_w == 5e4


@pytest.mark.parametrize("inclination_deg", [0, 60, 90])
def test_a_raised_antenna_radiates_the_stated_power_over_perfect_ground(load, inclination_deg):
    source = load(f"tx-data test 20 0 0 3 {inclination_deg} 24 4").source
    moment = np.array(source.direction or [0, 0, 1])
    phase = 2 * np.pi * 20e3 / 299_792.458 * 4

    def intensity(cosine, azimuth):
        ray = np.append(np.sqrt(1 - cosine**2) * np.array([np.cos(azimuth), np.sin(azimuth)]), cosine)
        both = moment + moment * [-1, -1, 1] * np.exp(2j * phase * cosine)
        return np.sum(np.abs(np.cross(ray, both)) ** 2)

    upright_on_the_ground = 16 * np.pi / 3
    ratio = dblquad(intensity, 0, 2 * np.pi, 0, 1)[0] / upright_on_the_ground
    assert source.power_w * ratio == pytest.approx(3e3)


def test_an_inclined_antenna_is_mirrored_in_its_path_as_in_lwpc(load, save):
    with pytest.warns(InputWarning, match="the heading is 294°"):
        stated = jx.load_scenario(save(STATED.replace("50.0 0.0 0.0", "50.0 30 114"), "a.inp"))
    np.testing.assert_allclose(stated.source.direction, [0, 0.5, 0.75**0.5])
    with pytest.warns(InputWarning, match="the heading is 90°"):
        assert load("tx-data test 20 0 0 1 90 0", "bearings 45").source.direction == [0, -1, 0]
    with pytest.warns(InputWarning, match="stated heading here"):
        assert load("tx-data test 20 0 0 1 90 0", "bearings 45 50").source.direction == [1, 0, 0]


def test_a_segment_keeps_what_its_line_leaves_out(save):
    text = STATED.replace(SEGMENT, " 0 60 -30 .45 10 0 0 1 .3 74\n 500,70,,,1,,,2,,80\n 900,,10\n")
    scenario = jx.load_scenario(save(text, "a.inp"))
    segments = scenario.segments
    assert not scenario.is_placed and [x.start_km for x in segments] == [0, 500, 900]
    assert [(x.geomagnetic.azimuth_deg, x.geomagnetic.dip_deg) for x in segments] == [
        (60, -30),
        (70, -30),
        (70, 10),
    ]
    assert [x.ground.conductivity_s_per_m for x in segments] == [4, 1e-5, 1e-5]
    assert [wait(x) for x in segments] == [(0.3, 74), (0.3, 80), (0.3, 80)]


@pytest.mark.parametrize(
    ("model", "segment", "profile"),
    [
        ("lwpm day", "0,0,60,.5,10", (0.3, 74)),
        ("lwpm night", "0,0,60,.5,10", (0.4, 87)),
        ("lwpm night", "0,0,-73,.5,10", (0.37, 82.7)),
        ("lwpm day", "0,0,60,.5,10,,,12", (0.38, 84.8)),
    ],
)
def test_a_segment_takes_lwpcs_default_profiles(load, model, segment, profile):
    assert wait(load(f"ionosphere {model}", "preseg", segment, "40000")) == profile


def test_zeros_in_a_segment_ask_for_the_earths_values_at_its_start(load):
    scenario = load("ionosphere lwpm Jan/1 0", "preseg", "0", "700,,,,10", "40000")
    assert scenario.is_placed and scenario.hold_segments and scenario.ionosphere.d_region == "lwpc"
    assert [x.ground.conductivity_s_per_m for x in scenario.segments] == [None, 4]
    assert not any(x.geomagnetic.given() for x in scenario.segments)


def test_an_ionosphere_by_range(load, save):
    save("; rho beta hprime\n0 .3 74\n\n200 .3 74\n400 .4 80\n5000 .5 87\n", "steps.ndx")
    segments = load("ionosphere range exponential steps").segments
    assert [(x.start_km, *wait(x)) for x in segments] == [(0, 0.3, 74), (400, 0.4, 80)]
    segments = load("ionosphere range exponential steps", "preseg", "0,0,60,.5,10", "600", "40000").segments
    assert [(x.start_km, *wait(x)) for x in segments] == [(0, 0.3, 74), (600, 0.4, 80)]


def test_the_last_row_holds_below_the_first_zenith_angle(load, save):
    save("0 .3 74\n96 .5 87\n", "sun.ndx")
    with pytest.warns(InputWarning, match="morning's negative angles"):
        scenario = load("ionosphere chi exponential sun")
    zones = scenario.zones
    assert scenario.zenith_sign == "lwpc"
    assert [(x.from_zenith_deg, x.ionosphere.h_prime_km) for x in zones] == [(-180, 87), (0, 74), (96, 87)]


def test_indexed_tables_share_the_000_file_and_survive_toml(load, save, tmp_path):
    (tmp_path / "Profile").mkdir()
    save("0 12\n500 7\n", "Profile/set.ndx")
    save("Shared\nSpecies 3\nCoeff-nu 1e11 1e9\nModel-prf formatted\n", "Profile/set000.prf")
    save(TABLE, "Profile/set012.prf")
    save(TABLE.replace("60 2 5", "60 3 9"), "Profile/SET007.PRF")
    scenario = load("file-ndx profile", "file-prf Profile\\", "ionosphere range table set")
    first, second = (segment.ionosphere.table for segment in scenario.segments)
    assert (first.electron_density_m3[1], second.electron_density_m3[1]) == (2e6, 3e6)
    assert [(ion.charge, ion.density_m3[1]) for ion in second.ions] == [(1, 9e6), (-1, 6e6)]
    np.testing.assert_allclose(first.ions[1].collision_frequency_hz, 1e9 * np.exp([-4.5, -9, -13.5]))
    assert jx.load_scenario(save(to_toml(scenario), "a.toml")).model_dump() == scenario.model_dump()


@pytest.mark.parametrize(
    "lines",
    [
        ("file-prf Profile\\", "ionosphere homogeneous table day"),
        ("file-prf Profile", "ionosphere homogeneous table day.txt"),
        ("file-prf elsewhere", "ionosphere homogeneous table Profile\\day.prf"),
    ],
)
def test_a_tables_folder_and_suffix(load, save, tmp_path, lines):
    (tmp_path / "Profile").mkdir()
    save(TABLE, "Profile/day.prf")
    assert load(*lines).ionosphere.table.electron_density_m3 == [100, 2e6, 1e9]


def test_exponential_collisions_count_only_in_the_000_file(load, save):
    save(TABLE + "Coeff-nu 1e12\n", "day.prf")
    with pytest.warns(InputWarning, match="only in the 000.prf file"):
        table = load("ionosphere homogeneous table day").ionosphere.table
    np.testing.assert_allclose(table.collision_frequency_hz, jx.WaitCollisions()(np.array([30, 60, 90.0])))


def test_settings_carry_over_from_case_to_case(save):
    more = "start\ntx b\nionosphere lwpm night\nstart\n"
    more += "rx-data h 9\nlwf-vs-dist 500\nlwflds\nstart\nquit\nstart\n"
    path = save(PLACED + more, "a.inp")
    found = [
        (x.ionosphere.solar_zenith_deg, x.receivers.altitude_km, x.receivers.distance_km.stop)
        for x in jx.load_scenarios(path)
    ]
    # The third reuses the second's modes, and only then does LWPC end at lwf-vs-dist.
    assert found == [(0, 0, 1000), (180, 0, 1000), (180, 9, 500)]
    with pytest.raises(InputError, match=r"3 cases.*load_scenarios"):
        jx.load_scenario(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("exponential 0.400", "exponential 0.300", "β and h′ of preseg are left out"),
        (SEGMENT, " 0,0,60,.5,10,,,-1,.3,74\n 500,,,,,,,,,80\n", "keeps a profile until the index changes"),
        ("start", "gcpath\nstart", "gcpath"),
        ("start", "namelist\n &datum atnmax=30\n /\nstart", "namelist is left out"),
        ("start", "start\nbearings 3", "after the last start"),
        ("start", "start\nbearings 3\nstart", "would reuse the modes"),
        ("300 100", "300 100 50", "only the first 2"),
        ("300 100", "300 , 100", "blank before a comma"),
        (UNIFORM, "homogeneous table gone\\high", "beside the input file is used"),
        (UNIFORM, "homogeneous table high", "lowest row still absorbs"),
    ],
)
def test_doubts_are_named(save, old, new, message):
    save("Synthetic\nDensity-Table\n90 2000\n70 100\n-9\n", "high.prf")
    with pytest.warns(InputWarning) as caught:
        jx.load_scenarios(save(STATED.replace(old, new), "a.inp"))
    assert any(message in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" 40000\n", "", "does not end with 40000"),
        (SEGMENT, SEGMENT + " 900\n 500\n", "out of order"),
        (" 0.0,60", " 5.0,60", "must start at 0 km"),
        ("0.450000", "4.5e-5", "gauss"),
        ("-1,0.010000,15", "11,,", "a code from 1 to 10"),
        ("0.400 82.000", "82 0.4", "β in km⁻¹ and then h′"),
        (UNIFORM, "grid table globe", "grid ionospheres are not supported"),
        (UNIFORM, "range table absent", r"no such file: .*absent\.ndx"),
        (UNIFORM, "range exponential backward", "rows are out of order"),
        (UNIFORM, "range table binary", "only Model-prf formatted"),
        (UNIFORM, "lwpm Ju/15 12:00", "not a date and time"),
        (UNIFORM, "lwpm Apr/31 12:00", "no day 31"),
        ("test 21.40 10.0 20.0 50.0 0.0 0.0 0.0", "nobody", "'nobody' is not known"),
        ("21.40 10.0", "21.40 ten", "line 5, tx-data: 'ten' is not a number"),
        ("bearings    24", "receivers 1 2 3", "a latitude and a west longitude"),
        ("bearings    24", "op-area atlantis", "no area.lis"),
        ("  a comment", "; a comment", "line 3: ';' is not an LWPC control"),
        ("quit", "tx-data test 900 0 0\ntx b\nstart", "case 2: frequency_hz"),
    ],
)
def test_faults_are_named(save, old, new, message):
    save("500 .3 74\n0 .3 80\n", "backward.ndx")
    save("0 1\n", "binary.ndx")
    save("Shared\nModel-prf unformatted\n", "binary000.prf")
    with pytest.raises(InputError, match=message):
        jx.load_scenarios(save(STATED.replace(old, new), "a.inp"))


def test_a_changed_default_model_is_refused(load, save):
    save("90 99\n", "lwpm.prf")
    with pytest.raises(InputError, match="would change LWPC's default ionosphere"):
        load()
