"""The verbs: `find_modes`, `mode_profiles`, `fields` and `power_budget`."""

import dataclasses
from typing import Literal

import numpy as np
from jaxtyping import ArrayLike, Float

from jaxiono.case.case import Case, Needs, Points, case_of
from jaxiono.case.dipole import Dipole
from jaxiono.case.options import Options, mode_slots, refuse_integrator
from jaxiono.case.status import Status, merged, report, report_trust
from jaxiono.case.validation import checked_case, checked_points, explain_invalid
from jaxiono.medium.constants import MAX_ALTITUDE_KM, SPEED_OF_LIGHT
from jaxiono.medium.segments import Guide
from jaxiono.medium.stacking import first_segment, is_joined
from jaxiono.modes.mode_sum import along_every_segment, effort_for
from jaxiono.modes.path import PathModes
from jaxiono.modes.result import ModeProfiles, Modes, segments_of, without_padding
from jaxiono.numerics.numbers import Number, as_leaf, require_between, require_non_negative
from jaxiono.numerics.tracing import known, on_device, on_host, surely, xp
from jaxiono.results.fields import Fields, PowerBudget, crossed_by, with_receivers
from jaxiono.routes.evaluation import fields_on, report_failures
from jaxiono.routes.grouping import Routes
from jaxiono.routes.plan import make_plan
from jaxiono.spectral.decay import diverges
from jaxiono.spectral.power import field_products, upward_flux
from jaxiono.waves.direct import NEEDS_WIDTH

_DEFAULTS = Options()
_ADVICE = {
    "modes": ': near the source, and above it, use method="auto" or "spectral"',
    "auto": ", as in a deep null, just after a join, or where segments are too long for the medium",
    "spectral": ': lower the tolerance, or past a join use method="auto"',
}


def _case(guide: Guide, source: Dipole, frequency_hz: Number) -> Case:
    guide, frequency_hz, source = on_host(checked_case(guide, frequency_hz, source))
    return case_of(guide, source, frequency_hz)


def _speak(status: Status, case: Case) -> None:
    explain_invalid(status, case.guide, case.frequency_hz, case.source_km)
    report(status)


def _every_mode(case: Case, altitude_km: Number, options: Options) -> tuple[Modes, PathModes]:
    """The arrays cannot grow for a traced frequency, so then the status says if they are too short."""
    numbers = _, _, frequency_hz, _ = [
        *map(known, (case.source_km, case.width_km, case.frequency_hz, altitude_km))
    ]
    with effort_for(case, Points(0, altitude_km, 0), options):
        along = along_every_segment(case, altitude_km, Needs.of(*numbers), options)
    slots = int(mode_slots(options, frequency_hz or 0))
    status = along.modes.status | Status(capacity_exceeded=along.modes.valid[..., slots:].any(-1))
    return without_padding(dataclasses.replace(along.modes, status=status), case.guide, slots), along


def find_modes(guide: Guide, frequency_hz: Number, *, options: Options = _DEFAULTS) -> Modes:
    """Every mode up to the attenuation limit: the zeros of det(G U(a; S₀)).

    The search needs no starting guess, and checks itself by counting zeros.

    Args:
        guide: the waveguide, as a path at bearing 0 sees it. Any segments are the result's first axis.
        frequency_hz: one frequency, from 300 Hz to 60 kHz.
        options: accuracy and capacity. An `integrator` refines the modes that the search has found.
    """
    case = _case(guide, Dipole(moment=1.0), frequency_hz)
    as_given = dataclasses.replace(
        options, max_attenuation_db_per_1000km=float(options.max_attenuation_db_per_1000km)
    )
    modes = _every_mode(case, np.zeros(1), as_given)[0]
    _speak(merged(modes.status), case)
    return on_device(modes)


def mode_profiles(
    guide: Guide,
    source: Dipole,
    frequency_hz: Number,
    altitude_km: Float[ArrayLike, "*z"],
    *,
    options: Options = _DEFAULTS,
) -> ModeProfiles:
    """Each mode's height profile as this source excites it.

    Without the drift, the field is Σ profile H₀⁽¹⁾(νθ) √(θ/sin θ). On a path of segments that holds
    within each segment, and they are the result's first axis.

    Args:
        guide: the waveguide, as a path at bearing 0 sees it.
        source: the dipole.
        frequency_hz: one frequency.
        altitude_km: of any shape, from 0 to 1000 km.
        options: accuracy and capacity.
    """
    if is_joined(guide):
        refuse_integrator(options, "a path of segments")
    case, altitude_km = _case(guide, source, frequency_hz), as_leaf(altitude_km)
    require_between("altitude_km", altitude_km, 0, MAX_ALTITUDE_KM)
    modes, along = _every_mode(case, altitude_km.ravel() if altitude_km.size else np.zeros(1), options)
    _speak(merged(modes.status), case)
    # The solver counts each segment's phases from its join, and H₀⁽¹⁾(νθ) counts them from the source.
    from_rad = (along.start_km + along.course.ramp_km / 2) / along.modes.earth_radius_km
    amplitude = along.amplitude * xp.exp(-1j * on_host(along.modes.order) * from_rad[:, None])
    field = (along.profile * amplitude[..., None, None])[
        segments_of(guide), : modes.sine.shape[-1], : altitude_km.size
    ]
    field = field.reshape(*modes.sine.shape, *altitude_km.shape, 6)
    return on_device(ModeProfiles(field[..., :3], field[..., 3:] / SPEED_OF_LIGHT, modes))


def fields(
    guide: Guide,
    source: Dipole,
    frequency_hz: Number,
    distance_km: Float[ArrayLike, "*#points"],
    altitude_km: Float[ArrayLike, "*#points"] = 0.0,
    bearing_deg: Float[ArrayLike, "*#points"] = 0.0,
    *,
    method: Literal["modes", "spectral", "auto"] = "modes",
    options: Options = _DEFAULTS,
) -> Fields:
    """E and B of a dipole, anywhere from the ground to 1000 km up.

    The three coordinates broadcast. Give a grid as a row and a column: it then costs one height profile a
    mode, not one a point.

    Args:
        guide: the waveguide, uniform or of segments.
        source: the dipole.
        frequency_hz: one frequency, from 300 Hz to 60 kHz.
        distance_km: along the ground from the source.
        altitude_km: from 0 to 1000 km.
        bearing_deg: clockwise from the direction that `guide.geomagnetic.azimuth_deg` refers to.
        method: "modes" sums the waveguide's modes, which takes milliseconds and holds far from the source.
            "spectral" integrates over all plane waves, which takes seconds and holds near it and above it.
            It takes the first segment's medium for the whole. "auto" gives each point the one that it needs.
        options: accuracy and capacity.
    """
    guide, frequency_hz, source = checked_case(guide, frequency_hz, source)
    points = checked_points(distance_km, altitude_km, bearing_deg)
    plan = make_plan(Routes(points), guide, source, frequency_hz, method, options)
    outcome = None
    if plan.near is not None and plan.near.value.share.min() == 1 and not is_joined(guide):
        outcome = fields_on(dataclasses.replace(plan, is_one_integral=True), guide, source, frequency_hz)
    if outcome is None or surely(~outcome.fields.status.ok):
        outcome = fields_on(plan, guide, source, frequency_hz)
    field = report_failures(outcome, plan, guide, source, frequency_hz)
    needs_width = diverges(case_of(first_segment(guide), source, frequency_hz), points.altitude_km).any()
    report_trust(field.status, f": {NEEDS_WIDTH}" if needs_width else _ADVICE[method])
    return with_receivers(field, frequency_hz, points, crossed=crossed_by(guide, points.shape))


def power_budget(
    guide: Guide,
    source: Dipole,
    frequency_hz: Number,
    altitude_km: Float[ArrayLike, "*z"],
    *,
    options: Options = _DEFAULTS,
) -> PowerBudget:
    """The power that the source radiates, and how much of it crosses each altitude upward.

    Args:
        guide: the waveguide. Of several segments, the first is taken to go all round the Earth.
        source: the dipole. In the plasma it needs a `width_km`, since a point there radiates without limit.
        frequency_hz: one frequency.
        altitude_km: of any shape, from the source's altitude to 1000 km.
        options: accuracy and capacity.
    """
    refuse_integrator(options, "power_budget")
    case = _case(guide, source, frequency_hz)
    case = case._replace(guide=first_segment(case.guide))
    altitude_km = as_leaf(altitude_km)
    require_between("altitude_km", altitude_km, 0, MAX_ALTITUDE_KM)
    require_non_negative("altitude_km less the source's", altitude_km - case.source_km)
    products = field_products(case, altitude_km.ravel(), options)
    _speak(products.status, case)
    return PowerBudget(
        radiated_w=products.leaving_upward_w + products.leaving_downward_w,
        upward_w=upward_flux(products.at_altitudes).reshape(altitude_km.shape),
        into_ground_w=products.into_ground_w,
        status=products.status,
    )
