"""What was measured, where, and how well."""

import dataclasses
from typing import Any, Self

import numpy as np

from jaxiono.case.case import Points
from jaxiono.medium.constants import MAX_ALTITUDE_KM, MAX_FREQUENCY_HZ, MIN_FREQUENCY_HZ
from jaxiono.numerics.numbers import require_between, require_finite, require_non_negative, require_positive

# The components that each ending of a quantity takes in, on the path's axes or on the row's own.
PATH_COMPONENTS = {"": (0, 1, 2), "along": (0,), "left": (1,), "up": (2,)}
COMPASS_COMPONENTS = {"east": (0,), "north": (1,)}
ALIGNED_COMPONENTS = {"parallel": (2,), "meridional": (0,), "zonal": (1,), "perpendicular": (0, 1)}
COMPONENTS = PATH_COMPONENTS | COMPASS_COMPONENTS | ALIGNED_COMPONENTS
QUANTITIES = tuple(f"{field}_{name}".rstrip("_") for field in "EB" for name in COMPONENTS)

# An infinite error bar is taken as this, so that its row is kept and has next to no weight.
_LARGEST_ERROR = 1e6
_TYPES = {"quantity": str, "instrument": str, "time": None}


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Observations:
    """Readings of the field. The columns broadcast, and are kept as flat NumPy arrays. A gap is NaN.

    Args:
        quantity: "E" or "B" for the whole vector, or a component such as "B_left" or "E_up".
        distance_km, altitude_km, bearing_deg: the receiver, as in `fields`.
        amplitude_db, sigma_db: the RMS level, over 1 µV/m for E and 1 pT for B, and its standard error.
        phase_deg, sigma_deg: a component's lag behind the source's current, which is the argument of its
            phasor, and the standard error.
        frequency_hz: needed unless the fit is given one frequency for all rows.
        instrument: a name. Rows with the same name share a gain and a phase offset.
        axes: for components that are not along, left or up: matrices from those axes to (east, north, up)
            or (meridional, zonal, parallel), such as `Setting.to_east_north_up()` gives.
    """

    quantity: Any
    distance_km: Any = None
    altitude_km: Any = 0.0
    bearing_deg: Any = None
    amplitude_db: Any = np.nan
    sigma_db: Any = None
    phase_deg: Any = None
    sigma_deg: Any = None
    frequency_hz: Any = None
    instrument: Any = None
    axes: Any = None

    def __post_init__(self) -> None:
        columns = {
            name: np.asarray(values, _TYPES.get(name, float))
            for name, values in vars(self).items()
            if values is not None
        }
        axes = columns.pop("axes", np.eye(3))
        shapes = {name: values.shape for name, values in columns.items()}
        if axes.shape[-2:] != (3, 3):
            raise ValueError(f"axes must be 3×3 matrices, not of shape {axes.shape}")
        try:
            shape = np.broadcast_shapes(*shapes.values(), axes.shape[:-2])
        except ValueError:
            raise ValueError(f"the observations' columns do not broadcast: {shapes}") from None
        for name, values in columns.items():
            object.__setattr__(self, name, np.broadcast_to(values, shape).flatten())
        if self.axes is not None:
            object.__setattr__(self, "axes", np.broadcast_to(axes, (*shape, 3, 3)).reshape(-1, 3, 3))

    def __len__(self) -> int:
        return len(self.quantity)

    def replace(self, **columns: Any) -> Self:
        """A copy with these columns changed."""
        return dataclasses.replace(self, **columns)


def component_of(quantity: np.ndarray) -> np.ndarray:
    """The ending: "left" for "B_left", and nothing for "B"."""
    return np.strings.lstrip(quantity, "EB_")


def _at_receivers(observations: Observations, receivers: Points) -> Observations:
    """The observations with the coordinates of receivers that are known already, one for each row."""
    rows = receivers.flattened()
    if len(observations) != len(rows.distance_km):
        raise ValueError(
            f"the paths lead to {len(rows.distance_km):,} receivers, but there are {len(observations):,} "
            "rows of observations: give one row for each receiver, in the same order"
        )
    if observations.distance_km is not None and not np.allclose(
        observations.distance_km, rows.distance_km, atol=0.01
    ):
        raise ValueError("the observations' distance_km is not that of the paths' receivers")
    return observations.replace(**rows._asdict())


def with_solver_errors(
    rows: Observations, error_estimate: np.ndarray, phase_error_deg: np.ndarray
) -> Observations:
    """The solver's error bars added to the sigmas, in quadrature."""
    error_db = 20 * np.log10(1 + np.fmin(error_estimate, _LARGEST_ERROR))
    error_deg = np.fmin(phase_error_deg, _LARGEST_ERROR)
    return rows.replace(
        sigma_db=np.hypot(rows.sigma_db, error_db), sigma_deg=np.hypot(rows.sigma_deg, error_deg)
    )


def completed(
    observations: Observations, frequency_hz: float | None, receivers: Points | None = None
) -> Observations:
    """The observations with every column filled, once they are known to be fit for a fit."""
    if not isinstance(observations, Observations):
        raise TypeError(f"expected Observations, not {type(observations).__name__}")
    if receivers is not None:
        observations = _at_receivers(observations, receivers)
    if observations.distance_km is None:
        raise ValueError("the observations need distance_km: locate gives it for latitudes and longitudes")
    if (observations.frequency_hz is None) == (frequency_hz is None):
        raise ValueError("give frequency_hz either in the observations or to the fit, and not in both")
    if np.asarray(frequency_hz).ndim:
        raise ValueError("frequency_hz must be one number: give several as a column of the observations")
    defaults = {"frequency_hz": frequency_hz, "bearing_deg": 0.0, "instrument": "", "axes": np.eye(3)}
    defaults |= dict.fromkeys(("sigma_db", "phase_deg", "sigma_deg"), np.nan)
    rows = observations.replace(**{k: v for k, v in defaults.items() if getattr(observations, k) is None})

    for name in np.setdiff1d(rows.quantity, QUANTITIES):
        raise ValueError(f"the quantity {str(name)!r} is not known: the choices are {', '.join(QUANTITIES)}")
    if observations.axes is None:
        for name in rows.quantity[~np.isin(component_of(rows.quantity), list(PATH_COMPONENTS))]:
            raise ValueError(f"{name} is not on the path's axes, so the observations need their axes")
    require_non_negative("distance_km", rows.distance_km)
    require_between("altitude_km", rows.altitude_km, 0, MAX_ALTITUDE_KM)
    require_between("frequency_hz", rows.frequency_hz, MIN_FREQUENCY_HZ, MAX_FREQUENCY_HZ)
    require_finite("bearing_deg", rows.bearing_deg)
    require_finite("axes", rows.axes)
    _check_readings(rows)
    return rows


def _check_readings(rows: Observations) -> None:
    for name, sigma in (("amplitude_db", "sigma_db"), ("phase_deg", "sigma_deg")):
        read = ~np.isnan(getattr(rows, name))
        require_finite(name, getattr(rows, name)[read])
        if np.isnan(getattr(rows, sigma)[read]).any():
            raise ValueError(f"every {name} needs its {sigma}")
        require_positive(sigma, getattr(rows, sigma)[read])
    has_phase = ~np.isnan(rows.phase_deg)
    if not has_phase.any() and np.isnan(rows.amplitude_db).all():
        raise ValueError("the observations hold no level and no phase")
    for name in np.unique(rows.quantity[has_phase]):
        if len(COMPONENTS[name[2:]]) > 1:
            raise ValueError(f"{name} has no single phase: name one component, such as {name[0]}_left")
