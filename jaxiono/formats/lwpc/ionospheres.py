"""The ionosphere of an LWPC case, as the keys of a scenario."""

import dataclasses
import functools
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

from jaxiono.earth.d_region import lwpc_step
from jaxiono.formats.errors import MAX_SCENARIO_BYTES, InputError, located, warn
from jaxiono.formats.lwpc.controls import Run, Segment
from jaxiono.formats.lwpc.files import Family, find
from jaxiono.formats.lwpc.lists import data_lines, numbers_over
from jaxiono.formats.lwpc.profiles import Plasma, absorbs_below_its_table, inline_table, read_over
from jaxiono.formats.text import read_text

Keys = dict[str, Any]

# LWPC's own limit is 201.
_MAX_INDEX_ROWS = 2000
# The default model's profiles are numbered from midnight (1) through day (7) to midnight again (13).
_DAY_INDEX = 7
_NIGHT_STEP = 6
# From each of these dips on, the polar cap's night is one step nearer to day.
_POLAR_CAP_DEG = (70, 72, 74)


class ProfileSteps(NamedTuple):
    """An ionosphere that changes in steps with range or solar zenith angle, as an .ndx file lists them."""

    starts: list[float]
    profiles: list[Keys]

    def at(self, place: float) -> Keys:
        """LWPC takes the first interval that holds the place, and otherwise the last row."""
        intervals = zip(itertools.pairwise(self.starts), self.profiles, strict=False)
        return next((keys for (start, end), keys in intervals if start <= place < end), self.profiles[-1])

    def changes(self, first: float, last: float) -> dict[float, Keys]:
        """The profile from each place on where it changes."""
        places = sorted({first, *(start for start in self.starts if first < start <= last)})
        return {next(group): keys for keys, group in itertools.groupby(places, self.at)}


def _exponential(beta_per_km: float, h_prime_km: float) -> Keys:
    if not (0 < beta_per_km < 10 < h_prime_km):
        raise InputError(f"expected β in km⁻¹ and then h′ in km, not {beta_per_km:g} and {h_prime_km:g}")
    return {"h_prime_km": h_prime_km, "beta_per_km": beta_per_km, "collisions": "wait"}


def _table_reader(family: Family) -> Callable[[str], Keys]:
    """LWPC reads NAME000.prf first, and then each other file as changes to it."""
    first = family.optional("000.prf")
    shared = read_over(Plasma(), first) if first else Plasma()

    @functools.cache
    def read(ending: str) -> Keys:
        if not shared.formatted and ending not in (".prf", "000.prf"):
            raise InputError(f"{first}: only Model-prf formatted is supported: write the tables as text")
        path = family.required(ending) if ending != ".prf" or shared.density_m3 is None else None
        path = path or family.optional(ending)
        plasma = read_over(shared, path) if path else shared
        # LWPC has fixed its exponential collisions by the end of the first file, even of a missing one.
        if plasma.collisions_per_s is None:
            if (plasma.coeff_nu, plasma.exp_nu) != (shared.coeff_nu, shared.exp_nu):
                warn(f"{path}: LWPC heeds Coeff-nu and Exp-nu only in the 000.prf file, so they are left out")
                plasma = dataclasses.replace(plasma, coeff_nu=shared.coeff_nu, exp_nu=shared.exp_nu)
            if plasma.species > shared.species:
                warn(
                    f"{path}: the ions get the default collisions of LWPC's manual. LWPC itself gives them "
                    "almost none, or fails, unless the 000.prf file has the same Species"
                )
        with located(path or first):
            if absorbs_below_its_table(plasma):
                warn(
                    f"{path or first}: the air under the table's lowest row still absorbs. Its exponential "
                    "is continued here, and LWPC's field may differ by decibels: extend the table downward"
                )
            return {"table": inline_table(plasma)}

    return read


def _indexed(family: Family, tabular: bool) -> ProfileSteps:
    path, steps = family.required(".ndx"), ProfileSteps([], [])
    table = _table_reader(family) if tabular else None
    count = 2 if tabular else 3
    for number, line in data_lines(read_text(path, MAX_SCENARIO_BYTES)):
        with located(f"{path}, line {number}"):
            if len(steps.starts) == _MAX_INDEX_ROWS:
                raise InputError(f"the limit is {_MAX_INDEX_ROWS:,} rows")
            start, *values = numbers_over(line, (0.0,) * count, least=count)
            if table and values[0] not in range(1000):
                raise InputError(f"a profile's index is a whole number up to 999, not {values[0]:g}")
            steps.profiles.append(table(f"{values[0]:03.0f}.prf") if table else _exponential(*values))
            steps.starts.append(start)
    if not steps.starts:
        raise InputError(f"{path} has no rows")
    if steps.starts != sorted(steps.starts):
        raise InputError(f"{path}: the rows are out of order: their first column must rise")
    return steps


def _default_model(step: float, frequency_khz: float) -> Keys:
    h_prime_km, beta_per_km = lwpc_step(step, 1e3 * frequency_khz)
    return _exponential(float(beta_per_km), float(h_prime_km))


class CaseIonosphere:
    """The `ionosphere` line of a case, with its files read.

    Attributes:
        everywhere: the keys that hold on the whole path.
        by_range, by_zenith: the steps, if it has any.
    """

    def __init__(self, case: Run, frequency_khz: float) -> None:
        self._frequency_khz, self._model = frequency_khz, case.model or "lwpm day"
        self.everywhere: Keys = {}
        self.by_range: ProfileSteps | None = None
        self.by_zenith: ProfileSteps | None = None
        kind, form = self._model.split()
        family = Family(case.folder, case.model_name, case.ndx_folder, case.prf_folder)
        if kind == "grid":
            raise InputError("LWPC's grid ionospheres are not supported: use range or chi")
        if kind == "lwpm":
            if path := find(case.folder, "lwpm.prf"):
                raise InputError(f"{path} would change LWPC's default ionosphere, which is not supported")
            zenith = {"solar_zenith_deg": 0.0 if form == "day" else 180.0} if form != "date" else {}
            self.everywhere = {"d_region": "lwpc", "collisions": "wait"} | zenith
        elif kind == "homogeneous":
            tabular = form == "table"
            self.everywhere = (
                _table_reader(family)(".prf") if tabular else _exponential(*case.beta_and_h_prime)
            )
        else:
            steps = _indexed(family, tabular=form == "table")
            self.by_range, self.by_zenith = (steps, None) if kind == "range" else (None, steps)
            if steps.starts[0] > (0 if kind == "range" else -90) and steps.profiles[0] != steps.profiles[-1]:
                place = "km" if kind == "range" else "degrees, which includes the morning's negative angles,"
                warn(f"{case.model_name}: below {steps.starts[0]:g} {place} the last row holds, as in LWPC")

    def of_segment(self, segment: Segment) -> Keys | None:
        """A `preseg` segment's ionosphere, or None if it depends on where the segment lies."""
        own = segment.beta_per_km, segment.h_prime_km
        if segment.profile_index and self._model not in ("range table", "chi table"):
            step = abs(segment.profile_index - _DAY_INDEX)
            if not any(own) and step in range(_NIGHT_STEP + 1):
                return _default_model(step, self._frequency_khz)
            return _exponential(*own)
        keys = self._at_start(segment)
        if any(own) and own != ((keys or {}).get("beta_per_km"), (keys or {}).get("h_prime_km")):
            warn(
                f"the β and h′ of preseg are left out, as in LWPC: the ionosphere {self._model!r} holds "
                "where the profile index is 0, and a table always does"
            )
        return keys

    def _at_start(self, segment: Segment) -> Keys | None:
        if self.by_range is not None:
            return self.by_range.at(segment.start_km)
        if self._model == "lwpm day":
            return _default_model(0, self._frequency_khz)
        if self._model == "lwpm night" and segment.has_field:
            step = _NIGHT_STEP - sum(abs(segment.dip_deg) >= dip for dip in _POLAR_CAP_DEG)
            return _default_model(step, self._frequency_khz)
        return self.everywhere if self._model.startswith("homogeneous") else None
