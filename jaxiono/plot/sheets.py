"""Where a figure's panels go: on the user's axes, or on a figure that is laid out here."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from jaxiono.plot.style import ANY_SIZE, NOT_TRUSTED, STYLE

Target = Axes | Sequence[Axes] | np.ndarray | FigureBase | None
Panels = str | Sequence[str] | None
# One Axes, or an array of them if several panels were asked for, as `plt.subplots` has it.
Drawn = Any

ERROR_BAR, HATCHED = "error bar", "hatched"
_OWN_TITLE = "jaxiono title"
_MARGIN_INCHES, _LEAST_INCHES, _WIDEST_INCHES = 1.3, 3.8, 7.6


@dataclasses.dataclass(frozen=True)
class Arrangement:
    """How the command line arranges a figure.

    Attributes:
        panels: the inches that each takes down the page, or across it. Any other takes as much as the first.
        across: whether the panels stand side by side.
        shared: whether they share the axis that they have in common.
        breadth_inches: the figure's size the other way.
        beside: a panel that stands to the right of a stack.
    """

    panels: Mapping[str, float]
    across: bool = False
    shared: bool = True
    breadth_inches: float = 7.2
    beside: str | None = None

    def inches(self, names: Sequence[str]) -> list[float]:
        return [self.panels.get(name, next(iter(self.panels.values()))) for name in names]

    def size(self, names: Sequence[str]) -> tuple[float, float]:
        length = _MARGIN_INCHES + sum(self.inches([name for name in names if name != self.beside]))
        if self.across:
            return min(max(length, _LEAST_INCHES), _WIDEST_INCHES), self.breadth_inches
        return self.breadth_inches, max(length, _LEAST_INCHES)

    def arrange(self, figure: FigureBase, names: Sequence[str]) -> list[Axes]:
        if self.across:
            ratios = self.inches(names)
            return list(
                figure.subplots(1, len(names), sharey=self.shared, squeeze=False, width_ratios=ratios)[0]
            )
        stacked = [name for name in names if name != self.beside] or list(names)
        side = figure.add_gridspec(1, 2, width_ratios=(2.6, 1)) if len(stacked) < len(names) else None
        grid = figure.add_gridspec if side is None else side[0].subgridspec
        stack = grid(len(stacked), 1, height_ratios=self.inches(stacked))
        rows = iter(stack.subplots(sharex=self.shared, squeeze=False)[:, 0])
        return [figure.add_subplot(side[1]) if side and name == self.beside else next(rows) for name in names]


@dataclasses.dataclass(frozen=True)
class Sheet:
    """The panels to draw, by name. `figure` is None if the axes are the user's."""

    panels: list[tuple[str, Axes]]
    figure: FigureBase | None
    drawn: Drawn

    def legend(self, *panels: Axes, loc: Any = "best") -> None:
        """Of the labels in these panels, with a key to the marks for errors in any."""
        entries = {
            label: handle
            for axes in panels
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        marks = {artist.get_gid() for _, axes in self.panels for artist in (*axes.lines, *axes.collections)}
        if NOT_TRUSTED in marks:
            entries[NOT_TRUSTED] = Line2D([], [], linestyle=":", color="0.3")
        if HATCHED in marks:
            entries[NOT_TRUSTED] = Patch(facecolor="0.55", edgecolor="white", hatch="////", linewidth=0)
        if ERROR_BAR in marks:
            entries[ERROR_BAR] = Patch(color="0.3", alpha=0.25, linewidth=0)
        if not entries:
            return
        handles, labels = list(entries.values()), list(entries)
        if isinstance(self.figure, Figure) and len(self.panels) > 1:
            self.figure.legend(handles, labels, loc="outside lower center", ncols=min(len(handles), 6))
        else:
            (panels or (self.panels[0][1],))[0].legend(
                handles, labels, loc=loc, fontsize="small", frameon=True, edgecolor="none", framealpha=0.85
            )


def label_axis(axis: Any, label: str) -> None:
    """Unless the axis is shared, and leaves its numbers to a neighbour."""
    if all(tick.label1.get_visible() for tick in axis.get_major_ticks()[:1]):
        axis.set_label_text(label)


def _set_title(axes: Axes, words: Sequence[str]) -> None:
    """The user's own title stays. Where results are drawn over each other, only what they share is said."""
    if axes.title.get_gid() == (_OWN_TITLE + axes.get_title()):
        words = [word for word in axes.get_title().split(", ") if word in words]
    elif axes.get_title() or axes.has_data():
        return
    axes.set_title(", ".join(words), size="medium", parse_math=False).set_gid(_OWN_TITLE + ", ".join(words))


def _names(panels: Panels, given: list[Axes] | None, ax: Target, layout: Arrangement) -> list[str]:
    every = list(layout.panels)
    if panels is None:
        names = every if isinstance(ax, FigureBase) else every[: len(given or [ax])]
    elif isinstance(panels, str):
        names = every if panels == "all" else [panels]
    else:
        names = list(panels)
    if not names or (given is not None and len(given) != len(names)):
        raise ValueError(f"give one axes for each panel: the panels are {names}, for {len(given or [])} axes")
    return names


@contextmanager
def sheet_for(
    ax: Target, panels: Panels, layout: Arrangement, title: str, words: Sequence[str]
) -> Iterator[Sheet]:
    """`title` is the scenario's, and `words` say which case is drawn."""
    given = None if ax is None or isinstance(ax, FigureBase) else list(np.ravel(np.array(ax, object)))
    if given is not None and not all(isinstance(axes, Axes) for axes in given):
        raise TypeError(f"ax must be Matplotlib axes, a list of them or a figure, not {ax!r}")
    names = _names(panels, given, ax, layout)
    if given is not None:
        _set_title(given[0], words)
        yield Sheet(list(zip(names, given, strict=True)), None, ax)
        return
    with mpl.rc_context(STYLE):
        figure: Any = ax if isinstance(ax, FigureBase) else _pyplot().figure()
        if ax is None or figure.get_gid() == ANY_SIZE:
            figure.set_size_inches(layout.size(names))
            figure.set_layout_engine("compressed" if layout.across else "constrained")
        elif isinstance(figure, Figure) and figure.get_layout_engine() is None:
            figure.set_layout_engine("constrained")
        figure.suptitle(f"{title}\n{', '.join(words)}".strip(), wrap=True)
        made = layout.arrange(figure, names)
        is_single = panels != "all" and len(made) == 1 and (panels is None or isinstance(panels, str))
        try:
            yield Sheet(list(zip(names, made, strict=True)), figure, made[0] if is_single else np.array(made))
        except Exception:
            if ax is None:
                _pyplot().close(figure)
            raise


def _pyplot() -> Any:
    """Imported late, since the command line draws without it."""
    import matplotlib.pyplot

    return matplotlib.pyplot
