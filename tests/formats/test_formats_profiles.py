"""Profile files. All of them are synthetic."""

import numpy as np
import pytest

import jaxiono as jx
from jaxiono.formats.errors import MAX_FILE_BYTES, InputError, InputWarning
from jaxiono.formats.tables import delimited

CLEAN = "altitude_km,electron_density_m3\n60,1.5e6\n70.5,2.5e8\n90,1.0e9\n"
ROWS = CLEAN.split("\n", 1)[1]
IRI = """% A listing in IRI's form
%  H   ELECTRON DENSITY   TEMPERATURES         ION PERCENTAGES/%     1E16m-2
%  km  Ne/cm-3 Ne/NmF2 Tn/K  Ti/K  Te/K  O+  N+  H+ He+ O2+ NO+ Clust TEC t/%
  70.0      -1 -1.000    -1    -1    -1  -1  -1  -1  -1  -1  -1  -1  -1.0  -1
  80.0       0  0.000    -1    -1    -1   0   0   0   0  25  75   0  -1.0  -1
  90.0     500  0.005    -1    -1    -1   0   0   0   0  20  80   0  -1.0  -1
 300.0  100000  1.000   900   950  1200 100   0   0   0   0   0   0  -1.0  -1
"""
PRF = """Synthetic profile
Species 1
Density-Table
  90.00      1.00E+03  1.10E+03
; a comment
  70.50      2.50E+02  4.00E+02
  60.00      1.50E+00  9.00E+02
  -9.
"""
FORMS = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": f"Height (km),Ne (1/m³)\n{ROWS}".encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'altitude_km,ne_m3\n60,"1,5e6"\n"70,5","2,5e8"\n90,"1,0e9"\n',
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces": "Altitude (km)   Electron density (m^-3)\n" + ROWS.replace(",", " "),
    "CR": CLEAN.replace("\n", "\r"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "title": f"Altitude, density and more: flight 12, 2024\n\n{CLEAN}",
    "comments": "# made today\n" + CLEAN.replace("60,1.5e6\n", "60,1.5e6 # first\n% note\n"),
    "header as a comment": "# altitude_km electron_density_m3\n" + ROWS.replace(",", " "),
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "letter case": CLEAN.upper(),
    "descending": "altitude_km,electron_density_m3\n90,1.0e9\n70.5,2.5e8\n60,1.5e6\n",
    "Fortran": CLEAN.replace("e6", "D+06").replace("e8", "D+08").replace("e9", "D+09"),
    "other units and order": "Ne [cm⁻³],h/m\n1.5,60000\n250,70500\n1000,90000\n",
    "units row": f"altitude,density\nkm,m-3\n{ROWS}",
    "index column": ",altitude_km,ne_m3\n0,60,1.5e6\n1,70.5,2.5e8\n2,90,1e9\n",
    "two files joined": CLEAN.replace("90,", "altitude_km,electron_density_m3\n90,"),
    "zeros below and a gap": CLEAN + "0,0\n50,0\n80,\n",
    "LWPC": PRF.replace("\n", "\r\n"),
}


def assert_clean(ionosphere):
    np.testing.assert_allclose(ionosphere.electron_density.altitude_km, [60, 70.5, 90], rtol=1e-14)
    np.testing.assert_allclose(ionosphere.electron_density.values, [1.5e6, 2.5e8, 1e9], rtol=1e-14)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(save, form):
    assert_clean(jx.read_ionosphere(save(FORMS[form])))


@pytest.mark.parametrize("end", ["\n", "\r"])
@pytest.mark.parametrize("delimiter", ["\t", "  ", ",", ", ", " ,"])
def test_bare_columns_need_the_density_unit(save, end, delimiter):
    path = save(" 9.0e+1|1000/ 70.5|250/ 60.|1.5/".replace("|", delimiter).replace("/", end))
    with pytest.raises(InputError, match="density_unit"):
        jx.read_ionosphere(path)
    assert_clean(jx.read_ionosphere(path, density_unit="cm-3"))


def test_bare_heights_that_may_be_metres_need_their_unit(save):
    path = save("60000 1.5e6\n70500 2.5e8\n90000 1e9\n")
    with pytest.raises(InputError, match="altitude_unit"):
        jx.read_ionosphere(path, density_unit="m-3")
    assert_clean(jx.read_ionosphere(path, density_unit="m-3", altitude_unit="m"))


def test_more_bare_columns_need_names(save):
    path = save("60 2e7 1.5\n70.5 4e6 250\n90 2e5 1000\n")
    with pytest.raises(InputError, match="table_columns"):
        jx.read_ionosphere(path, density_unit="cm-3")
    ionosphere = jx.read_ionosphere(path, columns=["altitude_km", "collision_frequency_hz", "ne_cm3"])
    assert_clean(ionosphere)
    np.testing.assert_array_equal(ionosphere.collision_frequency.values, [2e7, 4e6, 2e5])


def test_a_unit_may_not_contradict_the_header(save):
    with pytest.raises(InputError, match="was set to 'cm-3'"):
        jx.read_ionosphere(save(CLEAN), density_unit="cm-3")


def test_iri_listing(save):
    ionosphere = jx.read_ionosphere(save(IRI), ions=True)
    np.testing.assert_array_equal(ionosphere.electron_density.altitude_km, [90, 300])
    np.testing.assert_array_equal(ionosphere.electron_density.values, [5e8, 1e11])
    shares = {float(ion.mass_amu): ion.fraction(np.array([0.0, 90, 300])) for ion in ionosphere.ions}
    assert list(shares) == [16, 32, 30]
    np.testing.assert_allclose(list(shares.values()), [[0, 0, 1], [0.25, 0.2, 0], [0.75, 0.8, 0]], atol=2e-6)
    assert jx.read_ionosphere(save(IRI)).ions == ()


def test_lwpc_collision_table_has_its_own_heights(save):
    ionosphere = jx.read_ionosphere(save(PRF + "Collision-Frequency-Table\n100 5e4 1e3\n0 1.8e11 4e9\n-9\n"))
    assert_clean(ionosphere)
    np.testing.assert_array_equal(ionosphere.collision_frequency.altitude_km, [0, 90])
    np.testing.assert_allclose(ionosphere.collision_frequency.values, [1.8e11, 1.8e11**0.1 * 5e4**0.9])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("2.5e8", "-2.5e8"), "line 3: the electron density must not be negative"),
        (CLEAN.replace("2.5e8", "0"), "line 3: the electron density is zero"),
        (CLEAN.replace("2.5e8", "lots"), "line 3: electron_density_m3: 'lots' is not a number"),
        (CLEAN.replace("70.5", "#DIV/0!"), "line 3: altitude_km"),
        (CLEAN.replace("70.5", "60"), "line 3: the altitude 60 km comes twice"),
        (CLEAN.replace("70.5", "70,5"), "line 3: expected 2 values, found 3"),
        (CLEAN.replace("_m3", "_cm3"), "no ionosphere is this dense"),
        (CLEAN.replace("_km", "_m"), "check their unit"),
        (CLEAN.replace("_m3", ""), "density_unit"),
        ("altitude_km,ne_m3,ne_cm3\n60,1e6,1\n90,1e9,1e3\n", "both 'ne_m3' and 'ne_cm3'"),
        ("altitude_km,ne_m3\n", "no rows"),
        ("\n\n", "empty"),
        (b"PK\x03\x04\x14\x00\x06\x00", "not a text file"),
        (PRF.replace("  -9.\n", ""), "cut short"),
        (IRI + IRI, "several IRI listings"),
        (IRI[:-30], "line 7: expected 15 numbers"),
    ],
)
def test_faults_are_named(save, content, message):
    with pytest.raises(InputError, match=message):
        jx.read_ionosphere(save(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("altitude_km,ne_m3,colisions\n60,1e6,2e7\n90,1e9,2e5\n", "ignored: 'colisions'"),
        ("altitude_km,ne_m3\n60,1\n90,1e3\n", "Is it in cm⁻³"),
        (f"Профиль\n{CLEAN}".encode("cp1251"), "Windows-1252"),
    ],
)
def test_doubts_are_voiced(save, content, message):
    with pytest.warns(InputWarning, match=message):
        jx.read_ionosphere(save(content))


def test_limits(save, monkeypatch):
    with save(b"").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 100,000,000"):
        jx.read_ionosphere(file.name)
    monkeypatch.setattr(delimited, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="2 rows"):
        jx.read_ionosphere(save(CLEAN))
