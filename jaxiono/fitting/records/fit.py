"""h′ and β through time, from the records of narrowband receivers."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxiono.earth.d_region import DRegion
from jaxiono.fitting.records.dataset import record_fit_dataset, with_trust
from jaxiono.fitting.records.paths import RecordPath, record_scenario
from jaxiono.fitting.records.response_table import ResponseTable, Solved
from jaxiono.fitting.records.schema import Assumptions
from jaxiono.fitting.records.series import CHANNEL_UNITS, series_of
from jaxiono.fitting.records.through_time import Doubts, fit_through_time
from jaxiono.formats.errors import InputError, InputWarning, located
from jaxiono.formats.records.goes import XrayFlux, read_xray_flux
from jaxiono.formats.records.reading import read_record
from jaxiono.formats.records.record import Record
from jaxiono.formats.section import validated
from jaxiono.numerics.numbers import ValidityWarning
from jaxiono.places.times import TimeLike
from jaxiono.places.transmitters import Transmitter
from jaxiono.progress import Advance, Progress, silent
from jaxiono.scenarios.schema import Scenario

RecordLike = Record | str | PathLike[str]
_LEAST_DISTURBED_SHARE = 0.05


@dataclasses.dataclass(frozen=True)
class Link:
    """A record, with the scenario of its transmitter and its medium."""

    name: str
    record: Record
    scenario: Scenario


def link_of(record: Record, transmitter: Transmitter | None, medium: Mapping[str, Any], folder: Path) -> Link:
    transmitter = transmitter or record.transmitter
    if transmitter is None:
        said = f"{record.call_sign} is no known call sign" if record.call_sign else "the record names none"
        raise InputError(f"the transmitter is not known, since {said}: give its call_sign, or its place")
    if record.receiver is None:
        raise InputError("the record does not say where its receiver is: give latitude_deg and longitude_deg")
    station = record.station or f"{record.latitude_deg:.2f}°, {record.longitude_deg:.2f}°"
    call_sign = transmitter.call_sign or record.call_sign or f"{transmitter.frequency_hz / 1e3:g} kHz"
    return Link(f"{call_sign} at {station}", record, record_scenario(transmitter, medium, folder))


def _names(links: Sequence[Link]) -> list[str]:
    for number, link in enumerate(links):
        if any(np.array_equal(link.record.amplitude_db, x.record.amplitude_db, True) for x in links[:number]):
            raise InputError(f"the record of {link.name} is given twice")
    names = [link.name for link in links]
    return [f"{x} ({names[:i].count(x) + 1})" if names.count(x) > 1 else x for i, x in enumerate(names)]


def _counted(path: RecordPath, advance: Advance) -> Callable[[float, float, float], Solved]:
    def solve(*point: float) -> Solved:
        advance(1)
        return path.solve(*point)

    return solve


def _fitted(
    links: Sequence[Link],
    assumed: Assumptions,
    xray: XrayFlux | None,
    d_region: DRegion | str | None,
    progress: Progress,
) -> xr.Dataset:
    names = _names(links)
    series, records = series_of([link.record for link in links], names, assumed)
    quiet_s, span_s = series.time_s[series.quiet.argmax(1)], (series.time_s[0], series.time_s[-1])
    paths = []
    for link, name in zip(links, names, strict=True):
        with located(name):
            paths.append(RecordPath(link.scenario, link.record, span_s[0], assumed.disturbed, d_region))
    *_, share, _, beta = np.mean([path.quiet_means(time_s) for path in paths for time_s in quiet_s], 0)
    if share < _LEAST_DISTURBED_SHARE:
        raise InputError(
            "the paths are dark in the quiet interval, where a flare has no effect: choose one by day, or "
            'fit the whole of each path with disturbed = "whole"'
        )
    doubts = Doubts(
        np.array([assumed.quiet_sigma_km, assumed.quiet_sigma_per_km]),
        np.array([assumed.drift_sigma_db_per_h, assumed.drift_sigma_deg_per_h]) / CHANNEL_UNITS / 3600,
        assumed.response_sigma,
    )
    with progress("Tabulating the field and following h′ and β", None) as advance:
        tables = [ResponseTable(_counted(path, advance), span_s, beta / share) for path in paths]
        fit = fit_through_time(series, tables, doubts)
    dataset = record_fit_dataset(series, fit, names, records, paths, tables, assumed, xray)
    if d_region is not None:
        name = (
            d_region if isinstance(d_region, str) else getattr(d_region, "__name__", type(d_region).__name__)
        )
        dataset.attrs["d_region"] = name
    return with_trust(dataset, series, fit)


def fit_links(
    links: Sequence[Link],
    assumed: Assumptions,
    xray: XrayFlux | None = None,
    d_region: DRegion | str | None = None,
    progress: Progress = silent,
) -> xr.Dataset:
    """The fit, with every caution both raised and kept in the attribute `cautions`."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            for category in (InputWarning, ValidityWarning):
                warnings.simplefilter("always", category)
            dataset = _fitted(links, assumed, xray, d_region, progress)
    finally:
        distinct = {str(each.message): each.message for each in caught}
        for caution in distinct.values():
            warnings.warn(caution, stacklevel=3)
    return dataset.assign_attrs(cautions="\n".join(distinct))


def fit_records(
    records: RecordLike | Sequence[RecordLike],
    quiet: Sequence[TimeLike],
    *,
    xray: XrayFlux | str | PathLike[str] | None = None,
    d_region: DRegion | str | None = None,
    medium: Mapping[str, Any] | None = None,
    transmitters: Sequence[Transmitter | None] | None = None,
    **assumptions: Any,
) -> xr.Dataset:
    """h′(t) and β(t) with their errors, from one record or several at once. See docs/records.md.

    At each step, one change of h′ and β from the quiet D region acts on the sunlit part of every path.

    Args:
        records: each from `read_record`, or its file.
        quiet: the start and end of an undisturbed interval, or several such pairs. They fix each record's
            gain and phase. A time is a date and a time, or a time of day in UTC like "12:10".
        xray: from `read_xray_flux`, or its file. It is drawn and saved, and does not enter the fit.
        d_region: the quiet state's model, as in `Setting.along_paths`.
        medium: a scenario's tables of the medium, such as `{"ground": "sea"}`.
        transmitters: one for each record, or None for that of its call sign.
        assumptions: `start`, `end`, `step_s`, `disturbed` and the sigmas, as under a scenario's [fit].
    """
    assumed = validated(Assumptions, {"quiet": quiet, **assumptions})
    given = [records] if isinstance(records, Record | str | PathLike) else list(records)
    transmitters = [None] * len(given) if transmitters is None else transmitters
    if not given or len(transmitters) != len(given):
        raise InputError("give one record or more, and as many transmitters if any are given")
    links = []
    for number, (each, transmitter) in enumerate(zip(given, transmitters, strict=True)):
        record = each if isinstance(each, Record) else read_record(each)
        with located(f"records[{number}]" if each is record else each):
            links.append(link_of(record, transmitter, medium or {}, Path()))
    flux = xray if xray is None or isinstance(xray, XrayFlux) else read_xray_flux(xray)
    return fit_links(links, assumed, flux, d_region)
