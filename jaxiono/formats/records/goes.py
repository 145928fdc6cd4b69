"""The Sun's X-ray flux from GOES, in the lists of NOAA's Space Weather Prediction Center."""

import dataclasses
import re
from os import PathLike
from pathlib import Path

import numpy as np
from jaxtyping import Float

from jaxiono.formats.errors import InputError, located
from jaxiono.formats.records.logs import logged_rows, numbers_in, settings_in
from jaxiono.formats.tables.dates import parse_time
from jaxiono.formats.tables.lines import lines_of
from jaxiono.formats.tables.table import Table
from jaxiono.formats.text import read_text
from jaxiono.places.times import Times

# Ten times the largest flare on record.
_MOST_W_PER_M2 = 0.05


@dataclasses.dataclass(frozen=True, eq=False)
class XrayFlux:
    """The flux as the file gives it, with NaN for gaps.

    Attributes:
        long_w_per_m2: from 0.1 to 0.8 nm, the band by which flares are classed.
        short_w_per_m2: from 0.05 to 0.4 nm.
    """

    time: Times
    long_w_per_m2: Float[np.ndarray, " time"]
    short_w_per_m2: Float[np.ndarray, " time"]
    satellite: str | None = None


def read_xray_flux(path: str | PathLike[str]) -> XrayFlux:
    """A GOES X-ray list, such as 20141026_Gp_xr_5m.txt. See docs/records.md."""
    path = Path(path)
    text = read_text(path, may_end_in_nulls=True)
    lines = lines_of(path, text)
    # The lists of particle fluxes have the same layout.
    if not any(re.search(r"\bday\W+short\W+long\b", line.text, re.IGNORECASE) for line in lines[:200]):
        raise InputError(f"{path}: not a GOES X-ray list: no header ends with Day, Short and Long")
    rows, places = logged_rows(path, text, lines)
    if len(rows[0]) < 8:
        raise InputError(f"{path}, line {places[0]}: expected a date, a time, two day counts and two fluxes")
    times = []
    for (year, month, day, clock, *_), place in zip(rows, places, strict=True):
        with located(f"{path}, line {place}"):
            moment = parse_time(f"{year}-{month}-{day} {clock[:-2]:0>2}:{clock[-2:]:0>2}")
        times.append(moment.replace(tzinfo=None))
    short, long = (np.where(flux > 0, flux, np.nan) for flux in numbers_in(path, rows, places, (6, 7)))
    largest = np.fmax(short, long)
    Table(path, {}, places).require(~(largest > _MOST_W_PER_M2), "a flux must be in W/m²", largest)
    time, first = np.unique(np.array(times, "datetime64[us]"), return_index=True)
    return XrayFlux(time, long[first], short[first], settings_in(lines).get("source"))
