"""Each parser gives back what was written, and meets damage with an InputError or a result, never a crash."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st
from test_formats_observations import CLEAN as OBSERVATIONS, TRACK
from test_formats_profiles import CLEAN, IRI, PRF

import jaxiono as jx
from jaxiono.examples import files_of
from jaxiono.formats.errors import InputError
from jaxiono.formats.tables.dates import parse_time
from jaxiono.formats.tables.numerals import notation_of, parse_number
from jaxiono.scenarios.editing import to_toml, with_values

LWPC = """file-mds    Output\\
case-id     synthetic path
  a comment
tx          synthetic
tx-data     test 21.40 10.0 20.0 50.0 0.0 0.0 1.5
bearings    24
ionosphere  homogeneous exponential 0.400 82.000
rx-data     vertical 2
lwf-vs-dist 300 100
preseg
 0.0,60.0,-30.0,0.450000,-1,0.010000,15,,0.400,82.000
 40000
start
quit
"""
LMP = {
    "name": "synthetic path",
    "description": "",
    "datetime": "2020-01-01T00:00:00.0",
    "segment_ranges": [0.0],
    "hprimes": [82],
    "betas": [0.4],
    "b_mags": [4.5e-5],
    "b_dips": [-np.pi / 6],
    "b_azs": [np.pi / 3],
    "ground_sigmas": [0.01],
    "ground_epsrs": [15],
    "frequency": 21400.0,
    "output_ranges": [1e5, 2e5, 3e5],
}

pytestmark = pytest.mark.filterwarnings("ignore::jaxiono.formats.errors.InputWarning")
seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
profiles = st.dictionaries(st.integers(20, 1000), st.integers(10, 9_999_999), min_size=2, max_size=12)


def assert_rows(ionosphere, rows):
    np.testing.assert_array_equal(ionosphere.electron_density.altitude_km, sorted(rows))
    np.testing.assert_allclose(
        ionosphere.electron_density.values, [1e6 * rows[h] for h in sorted(rows)], 1e-14
    )


@seeded
@given(st.floats(-1e300, 1e300), st.sampled_from("eEdD"), st.sampled_from(".,"))
def test_numbers(value, letter, mark):
    cell = f"{value:.16e}".replace("e", letter).replace(".", mark)
    assert parse_number(cell, notation_of([cell])) == value


@seeded
@given(
    st.datetimes(datetime(1900, 1, 1), datetime(2100, 1, 1)),
    st.sampled_from(
        ["%Y-%m-%dT%H:%M:%SZ", "%Y/%m/%d %X", "%d.%m.%Y %X", "%Y-%jT%X", "%b %d, %Y %I:%M:%S %p"]
    ),
)
def test_times(moment, spelling):
    assert parse_time(moment.strftime(spelling)) == moment.replace(microsecond=0, tzinfo=UTC)


@seeded
@given(
    profiles,
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", "."), (" ", ",")]),
    st.sampled_from(
        ["", "# height (km)|Ne (cm-3)", "Some title/ALT_KM|NE_CM3", "altitude_km|density_per_cc"]
    ),
    st.sampled_from(["\n", "\r", "\r\n", "\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
)
def test_delimited_tables(save, rows, marks, header, end, encoding):
    lines = [*header.split("/"), *(f"{height:.1f}|{value:.7E}" for height, value in rows.items())]
    text = end.join(lines).replace(".", marks[1]).replace("|", marks[0])
    assert_rows(jx.read_ionosphere(save(text.encode(encoding)), density_unit="cm-3"), rows)


@seeded
@given(profiles)
def test_iri_listings_and_lwpc_profiles(save, rows):
    header = "".join(IRI.splitlines(keepends=True)[:3])
    listing = "".join(f"{height:6.1f}{value:8d}  0.500{'  -1' * 12}\n" for height, value in rows.items())
    assert_rows(jx.read_ionosphere(save(header + listing)), rows)
    table = "".join(f"{height:7.2f}  {value:.6E}  1.0\n" for height, value in rows.items())
    assert_rows(jx.read_ionosphere(save(f"Title\nDensity-Table\n{table}-99\n")), rows)


@seeded
@given(st.lists(st.floats(-100, 100), min_size=1, max_size=8), st.sampled_from([",", ";", "\t", " "]))
def test_linear_observations_equal_those_in_db(save, levels, delimiter):
    rows = "".join(f"1000,0,B,{10 ** (level / 20):.15e}\n" for level in levels)
    text = f"distance_km,altitude_km,quantity,amplitude_pt\n{rows}".replace(",", delimiter)
    np.testing.assert_allclose(jx.read_observations(save(text)).amplitude_db, levels, atol=1e-12)


@seeded
@given(st.floats(-90, 90), st.floats(1, 359))
def test_lwpc_and_lmp_agree_and_survive_toml(save, dip, azimuth):
    lwpc = jx.load_scenario(save(LWPC.replace("60.0,-30.0", f"{azimuth!r} {dip!r}"), "a.inp"))
    angles = {"b_dips": [np.radians(dip)], "b_azs": [np.radians(azimuth)]}
    lmp = jx.load_scenario(save(json.dumps(LMP | angles), "a.json"))
    assert lmp.geomagnetic.given() == pytest.approx(lwpc.geomagnetic.given())
    assert (lwpc.geomagnetic.dip_deg, lwpc.geomagnetic.azimuth_deg) == (dip, azimuth)
    changed = with_values(lwpc, {"source.direction": [dip, azimuth, 1]})
    assert jx.load_scenario(save(to_toml(changed), "a.toml")).model_dump() == changed.model_dump()


SAMPLES = {
    "table.csv": (jx.read_ionosphere, CLEAN),
    "iri.txt": (jx.read_ionosphere, IRI),
    "lwpc.prf": (jx.read_ionosphere, PRF),
    "observations.csv": (jx.read_observations, OBSERVATIONS),
    "track.csv": (jx.read_track, TRACK.format("2010-03-04 16:30:00", "4 Mar 2010 16:31")),
    "lwpc.inp": (jx.load_scenario, LWPC),
    "lmp.json": (jx.load_scenario, json.dumps(LMP)),
    "scenario.toml": (jx.load_scenario, files_of("nwc-orbit")["nwc-orbit.toml"].decode()),
}
scraps = st.binary(max_size=3) | st.text('019.,;:-+eD"#%[]{}= \t\r\n', max_size=4).map(str.encode)


@pytest.mark.parametrize("name", SAMPLES)
@seeded
@given(st.lists(st.tuples(st.integers(0, 999), st.integers(0, 12), scraps), min_size=1, max_size=3))
def test_damage_gives_a_result_or_a_message_that_names_the_file(save, name, edits):
    read, text = SAMPLES[name]
    data = text.encode()
    for place, length, scrap in edits:
        start = place * len(data) // 1000
        data = data[:start] + scrap + data[start + length :]
    try:
        read(save(data, name))
    except InputError as error:
        assert name in str(error)
