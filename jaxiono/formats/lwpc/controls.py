"""The control lines of an LWPC input file. Each setting holds until another line changes it."""

import calendar
import dataclasses
import datetime as dt
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from jaxiono.formats.errors import InputError, located, warn
from jaxiono.formats.lwpc.files import find, listed, master_list
from jaxiono.formats.lwpc.lists import all_numbers, is_fortran_number, items, numbers_over
from jaxiono.places.transmitters import CALL_SIGNS

_END_OF_SEGMENTS_KM = 40_000
# Two-digit years up to this one are of the present century.
_LAST_SHORT_YEAR = 49
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905

# LWPC knows a control by its first letters, and takes the first of these that fits.
_PREFIXES = {
    "file-prf": "file-prf", "file-ndx": "file-ndx", "file-mds": "file-mds", "file-": "idle", "a": "a-noise",
    "b": "bearings", "+b": "+bearings", "c": "case-id", "g": "gcpath", "i": "ionosphere", "lwt": "lwtime",
    "lwf-": "lwf-vs-dist", "mc": "idle", "lwf": "lwflds", "map-a": "idle", "map-t": "idle", "op-": "op-area",
    "opa": "idle", "pl": "idle", "pre": "preseg", "print-": "idle", "q": "quit", "ra": "range-max",
    "re": "receivers", "+r": "+receivers", "rx": "rx-data", "tx-d": "tx-data", "jx-d": "tx-data", "t": "tx",
    "j": "tx", "n": "namelist", "s": "start",
}  # fmt: skip


class Antenna(NamedTuple):
    frequency_khz: float = 0.0
    latitude_deg: float = 0.0
    west_longitude_deg: float = 0.0
    power_kw: float = 1.0
    inclination_deg: float = 0.0
    heading_deg: float = 0.0
    altitude_km: float = 0.0


class Segment(NamedTuple):
    """A line of `preseg`."""

    start_km: float = 0.0
    azimuth_deg: float = 0.0
    dip_deg: float = 0.0
    field_gauss: float = 0.0
    ground_code: float = 0.0
    conductivity_s_per_m: float = 0.0
    relative_permittivity: float = 0.0
    profile_index: float = 0.0
    beta_per_km: float = 0.0
    h_prime_km: float = 0.0

    @property
    def has_field(self) -> bool:
        return any((self.azimuth_deg, self.dip_deg, self.field_gauss))


@dataclasses.dataclass(frozen=True)
class Run:
    """The settings at a `start`, with LWPC's defaults. None means that the file has not given one.

    Attributes:
        folder: the input file's, which stands for LWPC's working folder.
        paths: "bearings", "receivers" or "op-area", which says what `path_values` are.
        model: the ionosphere's, such as "lwpm day" or "range table".
        stored_modes: the earlier case whose modes LWPC would find under the same `tx`.
    """

    folder: Path
    title: str | None = None
    root_name: str | None = None
    mds_folder: str = ""
    ndx_folder: str = ""
    prf_folder: str = ""
    antenna: Antenna | None = None
    receiver_altitude_km: float = 0.0
    paths: str | None = None
    path_values: tuple[float, ...] = ()
    range_max_km: float | None = None
    fields_to_km: float | None = None
    step_km: float = 20.0
    model: str | None = None
    model_name: str = ""
    beta_and_h_prime: tuple[float, ...] = (0.0, 0.0)
    time: dt.datetime = dt.datetime(1984, 7, 15, 16, 15, tzinfo=dt.UTC)
    segments: tuple[Segment, ...] = ()
    gcpath: bool = False
    lwflds: bool = False
    noise: bool = False
    stored_modes: "Run | None" = None


_Change = dict[str, Any]


def _name_and_rest(data: str) -> tuple[str, str]:
    name, rest = re.split(r"[ \t]+|,|$", data, maxsplit=1)
    if not name:
        raise InputError("its data are missing")
    return name, rest


def _look_up(case: Run, name: str, own_list: str, usual_list: str) -> str | None:
    path = find(case.folder, own_list) if own_list else master_list(case.folder, usual_list)
    if own_list and path is None:
        raise InputError(f"no such file: {case.folder / own_list}")
    values = listed(path, name) if path else None
    if own_list and values is None:
        raise InputError(f"{name!r} is not in {path}")
    return values


def _names_a_list(rest: str) -> bool:
    return len(items(rest)) <= 1 and not is_fortran_number(rest)


def _tx_data(case: Run, data: str) -> _Change:
    name, rest = _name_and_rest(data)
    if not _names_a_list(rest):
        least = 1 if name.lower() == "dummy" else 3
        return {"antenna": Antenna(*numbers_over(rest, case.antenna or Antenna(), least))}
    if (values := _look_up(case, name, rest, "xmtr.lis")) is not None:
        with located(f"{name} in {rest or 'xmtr.lis'}"):
            return {"antenna": Antenna(*numbers_over(values, Antenna(), least=3))}
    if name.upper() not in CALL_SIGNS:
        raise InputError(
            f"the transmitter {name!r} is not known: put an xmtr.lis that lists it beside the input file, "
            "or give its frequency, latitude, west longitude and power"
        )
    latitude, longitude, frequency_hz, power_w = CALL_SIGNS[name.upper()]
    antenna = Antenna(frequency_hz / 1e3, latitude, -longitude, (power_w or 1e3) / 1e3)
    warn(
        f"no xmtr.lis beside the input file lists {name}, so it is jaxiono's: {antenna.frequency_khz:g} kHz "
        f"and {antenna.power_kw:g} kW. LWPC's list may differ"
    )
    return {"antenna": antenna}


def _op_area(case: Run, data: str) -> _Change:
    name, rest = _name_and_rest(data)
    corners = _look_up(case, name, rest, "area.lis") if _names_a_list(rest) else rest
    if corners is None:
        raise InputError(f"no area.lis beside the input file lists {name!r}: give the area's corners")
    return {"paths": "op-area", "path_values": numbers_over(corners, (0.0,) * 4, least=4)}


def _path_list(kind: str, continued: bool) -> Callable[[Run, str], _Change]:
    def read(case: Run, data: str) -> _Change:
        values = tuple(all_numbers(data))
        if kind == "receivers" and len(values) % 2:
            raise InputError("each receiver needs a latitude and a west longitude")
        if continued and case.paths != kind:
            raise InputError(f"it must follow {kind}")
        return {"paths": kind, "path_values": (case.path_values if continued else ()) + values}

    return read


def _rx_data(case: Run, data: str) -> _Change:
    component, rest = _name_and_rest(data)
    if component[0].lower() not in "vzhy":
        raise InputError(f"the component must be vertical or horizontal, not {component[:40]!r}")
    return {"receiver_altitude_km": numbers_over(rest, (case.receiver_altitude_km,), least=0)[0]}


def _time(case: Run, data: str) -> _Change:
    """MONTH/day/year hour:minute. A day, a year or a time that is left out keeps its earlier value."""
    date, clock, *_ = *items(data), "", ""
    day = re.fullmatch(r"([a-z]+)(?:/([0-9]{0,2})(?:/([0-9]{4}|[0-9]{0,2}))?)?", date.lower())
    hour = re.fullmatch(r"(?:([01]?[0-9]|2[0-4])(?::([0-5]?[0-9]))?)?", clock)
    months = [number for number, name in enumerate(_MONTHS, 1) if day and name.startswith(day[1][:3])]
    if day is None or hour is None or len(months) != 1:
        raise InputError(f"{data[:40]!r} is not a date and time like Apr/15/96 22:00")
    year, number = int(day[3] or case.time.year), int(day[2] or case.time.day)
    if year < 100:
        year += 2000 if year <= _LAST_SHORT_YEAR else 1900
    if not 1 <= number <= calendar.monthrange(year, months[0])[1]:
        raise InputError(f"{date!r}: that month has no day {number} in {year}")
    hours, minutes = (int(hour[1]), int(hour[2] or 0)) if clock else (case.time.hour, case.time.minute)
    midnight = dt.datetime(year, months[0], number, tzinfo=dt.UTC)
    return {"time": midnight + dt.timedelta(hours=hours, minutes=minutes)}


def _ionosphere(case: Run, data: str) -> _Change:
    first, rest = _name_and_rest(data)
    second, last = _name_and_rest(rest)
    model = {"h": "homogeneous", "l": "lwpm", "r": "range", "g": "grid", "c": "chi"}.get(first[0].lower())
    if model == "lwpm":
        light = {"da": "day", "ni": "night"}.get(second[:2].lower())
        return {"model": f"lwpm {light}"} if light else {"model": "lwpm date"} | _time(case, rest)
    form = {"t": "table", "e": "exponential"}.get(second[0].lower())
    if model is None or form is None:
        raise InputError(f"{data[:60]!r} is not one of LWPC's ionospheres")
    if (model, form) == ("homogeneous", "exponential"):
        return {"model": f"{model} {form}", "beta_and_h_prime": numbers_over(last, (0.0, 0.0), least=2)}
    return {"model": f"{model} {form}", "model_name": _name_and_rest(last)[0]}


def _distances(case: Run, data: str) -> _Change:
    stop_km, step_km = numbers_over(data, (0.0, case.step_km))
    return {"fields_to_km": stop_km, "step_km": step_km}


_READERS: dict[str, Callable[[Run, str], _Change]] = {
    "a-noise": lambda *_: {"noise": True},
    "bearings": _path_list("bearings", continued=False),
    "+bearings": _path_list("bearings", continued=True),
    "case-id": lambda _, data: {"title": data},
    "file-mds": lambda _, data: {"mds_folder": data},
    "file-ndx": lambda _, data: {"ndx_folder": data},
    "file-prf": lambda _, data: {"prf_folder": data},
    "gcpath": lambda *_: {"gcpath": True},
    # These choose LWPC's own files, printing, plots and approximations.
    "idle": lambda *_: {},
    "ionosphere": _ionosphere,
    "lwf-vs-dist": _distances,
    "lwflds": lambda *_: {"lwflds": True},
    "lwtime": _time,
    "op-area": _op_area,
    "range-max": lambda _, data: {"range_max_km": numbers_over(data, (0.0,))[0]},
    "receivers": _path_list("receivers", continued=False),
    "+receivers": _path_list("receivers", continued=True),
    "rx-data": _rx_data,
    "tx": lambda _, data: {"root_name": data},
    "tx-data": _tx_data,
}


def _segments(case: Run, lines: Iterator[tuple[int, str]]) -> tuple[Segment, ...]:
    """A value that a line leaves out is that of the line before, even of an earlier list."""
    segments: list[Segment] = []
    segment = case.segments[-1] if case.segments else Segment()
    for number, line in lines:
        if line.lstrip()[:1].isalpha():
            break
        if line.strip():
            with located(f"line {number}"):
                segment = Segment(*numbers_over(line, segment))
            if segment.start_km >= _END_OF_SEGMENTS_KM:
                if not segments:
                    raise InputError("the list has no segments")
                return tuple(segments)
            segments.append(segment)
    raise InputError(f"the list does not end with {_END_OF_SEGMENTS_KM}")


def _skip_namelist(lines: Iterator[tuple[int, str]]) -> None:
    if not any(re.search(r"/|[&$]end|\$\s*$", line, re.I) for _, line in lines):
        raise InputError("it does not end with / or &end")
    warn("the namelist is left out: it tunes LWPC's own search for modes")


def read_runs(text: str, folder: Path) -> list[Run]:
    """The settings at each `start`. A file with no `start` is one case."""
    case, cases = Run(folder), []
    with_modes: dict[tuple[str, str | None], Run] = {}
    lines = enumerate(text.split("\n"), 1)
    for number, line in lines:
        if not line or line[0].isspace():  # LWPC's comments begin with a blank.
            continue
        word, *data = line.split(maxsplit=1)
        spelling = word.lower().replace("_", "-")
        control = next((name for prefix, name in _PREFIXES.items() if spelling.startswith(prefix)), None)
        if control is None:
            raise InputError(
                f"line {number}: {word[:40]!r} is not an LWPC control. A comment starts with a blank"
            )
        if control == "quit":
            break
        with located(f"line {number}, {word[:40]}"):
            if control == "start":
                stored_as = case.mds_folder, case.root_name
                cases.append(dataclasses.replace(case, stored_modes=with_modes.get(stored_as)))
                if case.root_name and not case.gcpath:
                    with_modes.setdefault(stored_as, case)
            elif control == "namelist":
                _skip_namelist(lines)
            elif control == "preseg":
                case = dataclasses.replace(case, segments=_segments(case, lines))
            else:
                case = dataclasses.replace(case, **_READERS[control](case, "".join(data).strip()))
    if cases and dataclasses.replace(cases[-1], stored_modes=None) != case:
        warn("the controls after the last start are left out, as in LWPC. Is a start missing?")
    return cases or [case]
