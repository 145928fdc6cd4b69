"""The verbs: `find_modes`, `mode_profiles`, `fields` and `power_budget`."""

import dataclasses
from typing import Literal

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float

from jaxiono.auto import by_either, by_plane_waves, spectral_share
from jaxiono.case.case import Case
from jaxiono.case.dipole import Dipole, currents
from jaxiono.case.options import Options, mode_slots, refuse_integrator
from jaxiono.case.status import Status, merged, report
from jaxiono.case.validation import checked_case, explain_invalid
from jaxiono.medium.constants import MAX_ALTITUDE_KM, SPEED_OF_LIGHT
from jaxiono.medium.segments import SegmentedWaveguide
from jaxiono.medium.stacking import first_segment
from jaxiono.medium.waveguide import Waveguide
from jaxiono.modes.errors import flagged_near_source
from jaxiono.modes.mode_sum import along_every_segment, mode_sum, size_in_solves
from jaxiono.modes.path import PathModes
from jaxiono.modes.polishing import polished
from jaxiono.modes.result import ModeProfiles, Modes
from jaxiono.numerics.arithmetic import phasor
from jaxiono.numerics.compiling import compiled, effort
from jaxiono.numerics.numbers import (
    Number,
    as_leaf,
    held_constant,
    known,
    numpy_for,
    require_between,
    require_finite,
    require_non_negative,
)
from jaxiono.results import Crossed, Fields, PowerBudget, at_receivers, judged
from jaxiono.spectral.decay import diverges
from jaxiono.spectral.integral import Points
from jaxiono.spectral.power import field_products, upward_flux
from jaxiono.waves.direct import NEEDS_WIDTH

_DEFAULTS = Options()
_ADVICE = {
    "modes": ': near the source, and above it, use method="auto" or "spectral"',
    "auto": ", as in a deep null, just after a join, or where segments are too long for the medium",
    "spectral": ': lower the tolerance, or past a join use method="auto"',
}


Guide = Waveguide | SegmentedWaveguide


def _case(guide: Guide, source: Dipole, frequency_hz: Number) -> Case:
    guide, frequency_hz, source = checked_case(guide, frequency_hz, source)
    current, by_power = currents(source, frequency_hz), np.array(source.power_w is not None)
    return Case(guide, current, source.altitude_km, frequency_hz, source.width_km, by_power)


def _speak(status: Status, case: Case, advice: str = "") -> None:
    explain_invalid(status, case.guide, case.frequency_hz, case.source_km)
    report(status, advice)


def _segments_of(guide: Guide) -> int | slice:
    """Which of the solver's segments the user gave."""
    return 0 if isinstance(guide, Waveguide) else slice(len(guide.start_km))


def _unpadded(modes: Modes, guide: Guide, slots: int) -> Modes:
    """Without the solver's spare segments and slots."""
    modes = jax.tree.map(lambda leaf: numpy_for(leaf).asarray(leaf), modes)
    index = (*(slice(None),) * (modes.sine.ndim - 2), _segments_of(guide), slice(slots))
    return jax.tree.map(lambda leaf: jnp.asarray(leaf[index[: leaf.ndim]]), modes)


def _all_modes(modes: Modes, case: Case, options: Options) -> Modes:
    """The arrays cannot grow for a traced frequency, so then the status says if they are too short."""
    frequency_hz = known(case.frequency_hz)
    if frequency_hz is None:
        cut_short = Status(capacity_exceeded=modes.valid[..., options.max_modes :].any(-1))
        modes = dataclasses.replace(modes, status=modes.status | cut_short)
    return _unpadded(modes, case.guide, int(mode_slots(options, frequency_hz or 0)))


def _along(case: Case, altitude_km: Number, options: Options) -> PathModes:
    with effort.for_about(size_in_solves(case, 0, altitude_km, 0)):
        return along_every_segment(case, altitude_km, options)


def find_modes(guide: Guide, frequency_hz: Number, *, options: Options = _DEFAULTS) -> Modes:
    """Every mode up to the attenuation limit: the zeros of det(G U(a; S₀)).

    The search needs no starting guess, and checks itself by counting zeros.

    Args:
        guide: the waveguide, as a path at bearing 0 sees it. Any segments are the result's first axis.
        frequency_hz: one frequency, from 300 Hz to 60 kHz.
        options: accuracy and capacity. An `integrator` refines the modes that the search has found.
    """
    case = _case(guide, Dipole(moment=1.0), frequency_hz)
    searched = held_constant(case) if options.integrator else case
    as_given = dataclasses.replace(
        options, max_attenuation_db_per_1000km=float(options.max_attenuation_db_per_1000km)
    )
    modes = _all_modes(_along(searched, np.zeros(0), as_given).modes, case, options)
    if options.integrator:
        modes = polished(case.guide, modes, case.frequency_hz, options)
    _speak(merged(modes.status), case)
    return modes


@compiled
def _from_the_source(along: PathModes) -> Complex[Array, "segments m z 6"]:
    """Profiles that go with H₀⁽¹⁾(νθ) itself, in segments that start anywhere."""
    from_rad = (along.start_km + along.course.ramp_km / 2) / along.modes.earth_radius_km
    return along.profile * (along.amplitude * phasor(-along.modes.order * from_rad[:, None]))[..., None, None]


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
    refuse_integrator(options, "mode_profiles")
    case, altitude_km = _case(guide, source, frequency_hz), as_leaf(altitude_km)
    require_between("altitude_km", altitude_km, 0, MAX_ALTITUDE_KM)
    along = _along(case, altitude_km.ravel(), options)
    modes = _all_modes(along.modes, case, options)
    field = _from_the_source(along)[_segments_of(guide), : modes.sine.shape[-1]]
    field = field.reshape(*modes.sine.shape, *altitude_km.shape, 6)
    _speak(merged(modes.status), case)
    return ModeProfiles(field[..., :3], field[..., 3:] / SPEED_OF_LIGHT, modes)


def _by_modes(case: Case, points: Points, options: Options) -> Fields:
    with effort.for_about(size_in_solves(case, *points)):
        total, modes = mode_sum(case, *points, options)
        result = judged(flagged_near_source(total, case, points[0], points[1]))
    return dataclasses.replace(result, modes=_unpadded(modes, case.guide, options.max_modes))


def _crossed(guide: Guide, shape: tuple[int, ...]) -> Crossed | None:
    if isinstance(guide, Waveguide):
        return None
    guides = [guide.guides] if isinstance(guide.guides, Waveguide) else guide.guides
    grounds = [segment.ground.conductivity_s_per_m for segment in guides]
    conductivity = numpy_for(grounds).hstack(grounds)
    return Crossed(np.broadcast_to(0, shape), guide.start_km[None], conductivity[None])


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
    if method not in _ADVICE:
        raise ValueError(f'method must be "modes", "spectral" or "auto", not {method!r}')
    refuse_integrator(options, "fields")
    case = _case(guide, source, frequency_hz)
    points = [as_leaf(values) for values in (distance_km, altitude_km, bearing_deg)]
    shape = np.broadcast_shapes(*(values.shape for values in points))
    if 0 in shape:
        raise ValueError("there are no receivers")
    points[:2] = (x.reshape((1,) * (len(shape) - x.ndim) + x.shape) for x in points[:2])
    require_non_negative("distance_km", points[0])
    require_between("altitude_km", points[1], 0, MAX_ALTITUDE_KM)
    require_finite("bearing_deg", points[2])

    receivers = points[0], points[1], points[2]
    if method == "modes":
        result = _by_modes(case, receivers, options)
    elif method == "spectral":
        result = by_plane_waves(case, receivers, options)
    else:
        share = spectral_share(case.guide, source, case.frequency_hz, *receivers, options)
        result = by_either(_by_modes, case, receivers, share, options)
    needs_width = diverges(case._replace(guide=first_segment(case.guide)), points[1]).any()
    _speak(result.status, case, f": {NEEDS_WIDTH}" if needs_width else _ADVICE[method])
    return at_receivers(result, case.frequency_hz, receivers, crossed=_crossed(guide, shape))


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
