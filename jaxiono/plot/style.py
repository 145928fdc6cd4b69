"""What all figures share: type, colours, labels, and the marks for points that are not trusted."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler

from jaxiono.formats.output import SOFTWARE

DISTANCE_LABEL, ALTITUDE_LABEL = "Distance (km)", "Altitude (km)"
NOT_TRUSTED = "not trusted"
# The `gid` of a figure whose size is left to what is drawn on it.
ANY_SIZE = "any size"
# The first component is drawn wide, since in a circular wave the second would hide it.
COMPONENT_WIDTHS = (2.4, 1.1, 1.1)

# For figures that are made here. The user's own axes keep the user's style.
STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    # Okabe and Ito's colours, which colour-blind readers can tell apart.
    "axes.prop_cycle": cycler(color=["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]),
    "axes.formatter.useoffset": False,
    "axes.xmargin": 0.0,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "text.parse_math": False,
}
_FEWEST_WITHOUT_MARKERS = 25


@contextmanager
def figure(path: Path, title: str = "", size_inches: tuple[float, float] | None = None) -> Iterator[Figure]:
    """A figure in the house style, saved at the end of the block. It needs no display."""
    with mpl.rc_context(STYLE):
        drawing = Figure(size_inches, layout="constrained", gid=None if size_inches else ANY_SIZE)
        drawing.suptitle(title, wrap=True)
        yield drawing
        drawing.savefig(path, dpi=170, metadata={"Software": SOFTWARE}, pil_kwargs={"compress_level": 3})


def trusted_line(axes: Axes, x: Any, y: Any, trusted: Any, **style: Any) -> Line2D:
    """A curve that is solid where it is trusted and dotted elsewhere. Few points, or no line, get markers."""
    x, y, trusted = np.asarray(x), np.asarray(y, float), np.asarray(trusted)
    is_bare = style.get("linestyle") == "none"
    marker: dict[str, Any] = {}
    if is_bare or len(y) < _FEWEST_WITHOUT_MARKERS:
        marker = {"marker": "o", "markersize": 3}
    (line,) = axes.plot(x, np.where(trusted, y, np.nan), **marker, **style)
    if not trusted.all():
        # The dots reach to the trusted point on either side, so that the curve has no gap.
        doubted = ~trusted if is_bare else np.convolve(~trusted, [1, 1, 1])[1:-1] > 0
        like = {"color": line.get_color(), "linewidth": line.get_linewidth(), "fillstyle": "none", **marker}
        axes.plot(x, np.where(doubted, y, np.nan), ls="none" if is_bare else ":", gid=NOT_TRUSTED, **like)
    return line


def level_limits(levels: Any, depth_db: float) -> tuple[float, float]:
    """From the highest level down by at most `depth_db`, leaving out the tips of nulls."""
    finite = np.asarray(levels)[np.isfinite(np.asarray(levels))]
    high = finite.max() if finite.size else 0.0
    low = np.percentile(finite, 1) - 8 if finite.size > 100 else finite.min(initial=high) - 2
    return max(low, high - depth_db), high + 2


def runs(kinds: np.ndarray) -> list[tuple[int, int]]:
    """The start and the end of each run of equal values."""
    ends = [*(np.flatnonzero(kinds[1:] != kinds[:-1]) + 1), len(kinds)]
    return list(zip([0, *ends[:-1]], ends, strict=True))


def cell_edges(centres: np.ndarray) -> np.ndarray:
    padded = np.pad(np.asarray(centres, float), 1, mode="reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2
