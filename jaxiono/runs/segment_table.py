"""The segments that a problem was solved on, as variables of its dataset. docs/outputs.md describes them."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jaxiono.case.validation import with_array_leaves
from jaxiono.earth.uniformity import REFLECTION_ALTITUDE_KM
from jaxiono.medium.ionosphere import Ionosphere, electron_density
from jaxiono.medium.permittivity import field_at
from jaxiono.medium.segments import PADDING_FROM_KM, Guide, SegmentedWaveguide
from jaxiono.medium.stacking import stacked
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.compiling import compiled
from jaxiono.numerics.stages import in_chunks
from jaxiono.places.times import from_seconds_since_1970
from jaxiono.problems.problem import Problem
from jaxiono.problems.receivers import Receivers
from jaxiono.routes.media import on_each_route

_OF_WAIT = "h_prime_km", "beta_per_km"
_D_REGION_KM = np.arange(30.0, 121.0)
_SEGMENTS_A_CALL = 32


def _wait_parameters(ionosphere: Ionosphere) -> dict[str, Array]:
    """h′ is where N first reaches 1.43e13 exp(−0.15 h), and β is the rate at which it outgrows that there.

    So a profile of any kind has them, and Wait's own has its own.
    """
    excess = jnp.log(electron_density(ionosphere, _D_REGION_KM) / 1.43e13) + 0.15 * _D_REGION_KM
    above = jnp.argmax(excess > 0)
    beta = jnp.where(above > 0, excess[above] - excess[above - 1], np.nan)
    return {"h_prime_km": _D_REGION_KM[0] + above - excess[above] / beta, "beta_per_km": beta}


def _numbers(guide: Waveguide) -> dict[str, Array]:
    wait = _wait_parameters(guide.ionosphere)
    field = field_at(guide.geomagnetic, np.array(REFLECTION_ALTITUDE_KM))
    return {name: jnp.asarray(value) for name, value in (vars(guide.ground) | field | wait).items()}


@compiled
def _of_chunk(guides: Waveguide) -> dict[str, Array]:
    return eqx.filter_vmap(_numbers)(guides)


def _of_each_segment(guide: Guide, *_: Any) -> dict[str, Array]:
    path = stacked(guide)
    return in_chunks(_of_chunk, path.guides, _SEGMENTS_A_CALL) | {"start_km": path.start_km}


def segment_table(problem: Problem, receivers: Receivers) -> dict[str, Any]:
    """Nothing for a uniform waveguide. A segmented one with no place is one path, at bearing 0."""
    medium, routes = problem.medium, problem.routes
    if isinstance(medium, Waveguide):
        return {}
    variables: dict[str, Any] = {}
    if isinstance(medium, SegmentedWaveguide):
        table = {
            name: np.array(values)[None]
            for name, values in _of_each_segment(with_array_leaves(medium)).items()
        }
        tables, bearing_deg = [table] * len(problem.frequency_hz), np.zeros(1)
    else:
        point = routes.geography.point
        tables = [on_each_route(_of_each_segment, routes, medium, hz) for hz in problem.frequency_hz]
        table = tables[0] | {
            name: getattr(point, name) for name in ("latitude_deg", "longitude_deg", "solar_zenith_deg")
        }
        bearing_deg = point.bearing_deg[:, 0] % 360
        variables["path_index"] = receivers.dims, routes.route
        variables["path_time"] = "path", from_seconds_since_1970(point.time_s[:, 0])
    table["azimuth_deg"] = (table["azimuth_deg"] + bearing_deg[:, None]) % 360
    # The D region's model may depend on the frequency.
    table |= {name: np.stack([each[name] for each in tables]) for name in _OF_WAIT}
    is_real = np.asarray(table["start_km"]) < PADDING_FROM_KM
    for name, values in table.items():
        dims = ("frequency_hz", "path", "segment")[-values.ndim :]
        variables[f"segment_{name}"] = dims, np.where(is_real, values, np.nan)[..., : is_real.sum(-1).max()]
    return variables | {"path_bearing_deg": ("path", bearing_deg)}
