"""All six components against height, by day and by night, at four frequencies."""

from pathlib import Path

import numpy as np
from common import (
    ALTITUDE_KM,
    COLOURS,
    FREQUENCIES_HZ,
    HOURS,
    decibels as db,
    field_against_height,
    figure,
    height_axis,
)

from jaxiono.medium.constants import SPEED_OF_LIGHT


def draw(path: Path) -> None:
    with figure(path, 2, 4, (9, 6.4), sharex=True, sharey=True) as panels:
        for hour, row in zip(HOURS, panels, strict=True):
            for frequency_hz, axes in zip(FREQUENCIES_HZ, row, strict=True):
                field = field_against_height(hour, frequency_hz)
                for name, phasors, line in (
                    ("E", field.electric, "-"),
                    ("cB", SPEED_OF_LIGHT * field.magnetic, "--"),
                ):
                    for axis, level, colour in zip(
                        ("along", "left", "up"), db(phasors, 1e-6).T, COLOURS[:3], strict=True
                    ):
                        axes.plot(level, ALTITUDE_KM, line, color=colour, label=f"{name} {axis}")
                axes.axhline(field.modes.penetration_altitude_km, color="0.5", lw=0.6, label="H₁")
                axes.set(title=f"{frequency_hz / 1e3:g} kHz by {hour}", xlim=(-60, 70))
                height_axis(axes)
                at = np.searchsorted(ALTITUDE_KM, [0, 70, 90, 120, 500])
                print(
                    f"{hour:5} {frequency_hz:5.0f} Hz, at 0, 70, 90, 120 and 500 km:",
                    f"E {np.round(field.electric_db[at], 1)} dB, B {np.round(field.magnetic_db[at], 1)} dB,",
                    f"error under {field.error_estimate.max():.0%}",
                )
        drawing = panels[0, 0].figure
        drawing.supxlabel("Level (dB over 1 µV/m)", size=9)
        drawing.supylabel("Altitude (km)", size=9)
        drawing.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=7)
