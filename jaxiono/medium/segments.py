"""A waveguide that changes along the path, as uniform segments."""

from collections.abc import Sequence

import equinox as eqx
import numpy as np

from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.numbers import Number, as_leaf, if_known, require_finite

# Real paths are padded with segments that start beyond every receiver, and are never solved.
PADDING_FROM_KM = 1e6


def _as_guides(guides: Sequence[Waveguide] | Waveguide) -> tuple[Waveguide, ...] | Waveguide:
    return guides if isinstance(guides, Waveguide) else tuple(guides)


@if_known
def _require_in_order(start_km: np.ndarray) -> None:
    if np.any(start_km[..., 0] != 0):
        raise ValueError(f"the first segment must start at 0 km, not {start_km[..., 0].max():g}")
    for *case, join in np.argwhere(np.diff(start_km) <= 0):
        before, after = start_km[tuple(case)][join : join + 2]
        raise ValueError(f"the joins are out of order: start_km must rise, but {after:g} follows {before:g}")


class Course(eqx.Module):
    """What the segments of a real path know of the smooth medium that they were sampled from.

    Attributes:
        ramp_km: the length over which the join into each segment is spread, half to either side.
        missed_km: how far the ionosphere's lower edge may lie from where the segments put it, in the mean
            from the start of each segment's ramp to the start of the next.
        bearing_deg: that of the geodesic. If it is given, modes are found at no other.
        end_km, spread_deg: how far the geodesic was followed, and how far to its sides it was meant to serve.
    """

    ramp_km: Number
    missed_km: Number
    bearing_deg: Number | None = None
    end_km: Number = None
    spread_deg: Number = None


class SegmentedWaveguide(eqx.Module):
    """Uniform waveguides end to end. At each join the field is converted into the next segment's modes.

    Segments that start beyond the farthest receiver are not solved, so paths can be padded to one length.

    Args:
        guides: a `Waveguide` for each segment, whose azimuth is the path's in that segment. They may differ
            in their kinds of profile. Or one `Waveguide` in which every number has a first axis of segments,
            as `jax.vmap` makes it.
        start_km: each segment's distance from the source, rising from 0. The last segment has no end.
        course: only on the paths of `RealPaths`, whose joins are gradual.
    """

    guides: tuple[Waveguide, ...] | Waveguide = eqx.field(converter=_as_guides)
    start_km: Number = eqx.field(converter=as_leaf)
    course: Course | None = None

    @property
    def ramp_km(self) -> Number:
        return np.zeros(self.start_km.shape) if self.course is None else self.course.ramp_km

    def __check_init__(self) -> None:
        if isinstance(self.guides, Waveguide):
            count = (np.shape(self.guides.earth_radius_km) or (0,))[-1]
            if not count:
                raise ValueError("give a list of guides, or one guide whose numbers have an axis of segments")
        else:
            count = len(self.guides)
            for guide in self.guides:
                if not isinstance(guide, Waveguide):
                    raise TypeError(f"each segment must be a Waveguide, not {type(guide).__name__}")
        if count == 0:
            raise ValueError("a path needs at least one segment")
        if self.start_km.shape[-1:] != (count,):
            raise ValueError(
                f"start_km needs one distance for each of the {count} guides, not shape {self.start_km.shape}"
            )
        require_finite("start_km", self.start_km)
        _require_in_order(self.start_km)


Guide = Waveguide | SegmentedWaveguide
