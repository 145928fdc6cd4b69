"""LWPC's .prf file: a title, then control words, each table ending at a negative height."""

import dataclasses
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import ArrayLike, Float

from jaxiono.formats.errors import MAX_SCENARIO_BYTES, InputError, located, warn
from jaxiono.formats.lwpc.files import find
from jaxiono.formats.lwpc.lists import data_lines, is_fortran_number, items, numbers_over
from jaxiono.formats.text import read_text
from jaxiono.medium.constants import ATOMIC_MASS, ELECTRON_MASS, MAX_DENSITY_M3
from jaxiono.medium.ionosphere import Ion, Ionosphere
from jaxiono.medium.profiles import TableProfile

_DENSITY_TABLE = re.compile(r"^[ \t]{0,20}density[-_]table[ \t]*$", re.I | re.M)
_SHORTENED = re.compile(r"^den[a-z_-]{0,20}[ \t]*$", re.I | re.M)
_TABLE_END = re.compile(r"^[ \t]{0,20}-[0-9]", re.M)
# LWPC's own limit is 51.
_MAX_ROWS = 10_000
_M3_PER_CM3 = 1e6
# Tables are interpolated in the logarithm, and LWPC puts this for zero.
_TRACE = 1e-20
# The lists of one value a species, by the first letters of their controls.
_LISTS = {"ch": "charge", "ma": "mass_ratio", "coe": "coeff_nu", "e": "exp_nu"}

# Wait's conductivity parameter ω_r = ω_p²/ν is this times N/ν for electrons.
_OMEGA_P2_PER_M3 = 3182.6
# Air whose ∫ω_r dh is under this, in km/s, takes less than about 0.1 dB from a wave in 1000 km.
_NEGLIGIBLE_KM_PER_S = 400.0


class _Table(NamedTuple):
    altitude_km: Float[np.ndarray, " row"]
    values: Float[np.ndarray, "row 3"]

    def at(self, altitude_km: Float[ArrayLike, " z"]) -> Float[np.ndarray, "z 3"]:
        """Linear in the logarithm, between the rows and beyond them. The rows themselves stay exact."""
        from scipy.interpolate import make_interp_spline  # slow to import, and few inputs need it

        logarithm = make_interp_spline(self.altitude_km, np.log(self.values), k=1)(altitude_km)
        values = np.exp(np.clip(logarithm, -100, 100))
        values[np.isin(altitude_km, self.altitude_km)] = self.values[np.isin(self.altitude_km, altitude_km)]
        return values


@dataclasses.dataclass(frozen=True)
class Plasma:
    """What .prf files have said so far of the electrons, the positive ions and the negative ions."""

    species: int = 1
    charge: tuple[float, ...] = (-1.0, 1.0, -1.0)
    mass_ratio: tuple[float, ...] = (1.0, 58_000.0, 58_000.0)
    coeff_nu: tuple[float, ...] = (1.816e11, 4.54e9, 4.54e9)
    exp_nu: tuple[float, ...] = (-0.15, -0.15, -0.15)
    formatted: bool = True
    density_m3: _Table | None = None
    collisions_per_s: _Table | None = None


def is_lwpc_profile(text: str) -> bool:
    return bool(_DENSITY_TABLE.search(text) or (_SHORTENED.search(text) and _TABLE_END.search(text)))


def _rows(lines: Iterator[tuple[int, str]], name: str) -> Float[np.ndarray, "row 4"]:
    rows: dict[float, tuple[float, ...]] = {}
    for number, line in lines:
        with located(f"line {number}"):
            row = numbers_over(line, (0.0,) * 4, least=1 if line.startswith("-") else 2)
            if row[0] < 0:
                break
            if min(row) < 0:
                raise InputError(f"a {name} must not be negative")
            if rows.setdefault(row[0], row) != row:
                raise InputError(f"the altitude {row[0]:g} km comes twice, with different values")
            if len(rows) > _MAX_ROWS:
                raise InputError(f"the limit is {_MAX_ROWS:,} rows")
    else:
        raise InputError("a table does not end with a negative height. Is the file cut short?")
    if len(rows) < 2 or not 20 <= max(rows) <= 40_000 or not any(row[1] for row in rows.values()):
        raise InputError(f"the {name} needs positive values at two heights or more, in km")
    return np.array(sorted(rows.values()))


def _density_table(lines: Iterator[tuple[int, str]]) -> _Table:
    height, electrons, positive, _ = _rows(lines, "density").T
    # The negative ions are whatever makes the plasma neutral.
    values = _M3_PER_CM3 * np.maximum(np.transpose([electrons, positive, positive - electrons]), _TRACE)
    if values[:, 0].max() > MAX_DENSITY_M3:
        raise InputError("no ionosphere is this dense: a Density-Table is in cm⁻³")
    return _Table(height, values)


def _collision_table(lines: Iterator[tuple[int, str]]) -> _Table:
    height, electrons, positive, negative = _rows(lines, "collision frequency").T
    columns = [electrons, positive, np.where(negative == 0, positive, negative)]
    return _Table(height, np.maximum(np.transpose(columns), _TRACE))


def _setting(plasma: Plasma, word: str, data: str) -> dict[str, Any] | None:
    """The change that a control line of one line makes, or None if it is no such control."""
    if word.startswith("s"):
        (count,) = numbers_over(data, (0,))
        if count not in (1, 2, 3):
            raise InputError(f"Species must be 1, 2 or 3, not {count:g}")
        return {"species": int(count)}
    if word.startswith("mo"):
        return {"formatted": data.lower().startswith("f")}
    name = next((name for prefix, name in _LISTS.items() if word.startswith(prefix)), None)
    if name is None or word == "end":
        return None
    electrons, first, second = numbers_over(data, (getattr(plasma, name)[0], 0.0, 0.0))
    if name in ("charge", "mass_ratio") and electrons != getattr(Plasma, name)[0]:
        raise InputError("the first species must be electrons, with a Charge of -1 and a Mass-Ratio of 1")
    return {name: (electrons, first, second or (-first if name == "charge" else first))}


def read_over(plasma: Plasma, path: Path, text: str | None = None) -> Plasma:
    """`plasma` with the changes that one more file makes."""
    text = read_text(path, MAX_SCENARIO_BYTES) if text is None else text
    title, *_ = text.split("\n", 1)
    lines = data_lines(text if _DENSITY_TABLE.match(title) else text[len(title) :])
    with located(path):
        for number, line in lines:
            word, *data = line.lower().split(maxsplit=1)
            change: dict[str, Any] | None
            if word.startswith("d"):
                change = {"density_m3": _density_table(lines)}
            elif word.startswith("col"):
                change = {"collisions_per_s": _collision_table(lines)}
            else:
                with located(f"line {number}, {word[:40]}"):
                    change = _setting(plasma, word, "".join(data))
            if change is None:
                if plasma.density_m3 is None or is_fortran_number(items(line)[0]):
                    raise InputError(f"line {number}: {line[:40]!r} is not a control of an LWPC profile")
                warn(f"{path}: LWPC stops reading at line {number}, {line[:40]!r}, so the rest is left out")
                break
            plasma = dataclasses.replace(plasma, **change)
    return plasma


def _tables(plasma: Plasma) -> tuple[_Table, _Table]:
    """The densities, and the collisions up to the densities' top: LWPC's medium is uniform above that."""
    density, collisions = plasma.density_m3, plasma.collisions_per_s
    if density is None:
        raise InputError("the profile has no Density-Table")
    for name in ("charge", "mass_ratio") if collisions else ("charge", "mass_ratio", "coeff_nu"):
        values = np.array(getattr(plasma, name)[: plasma.species])
        if np.any(values == 0 if name == "charge" else values <= 0):
            raise InputError(f"{name.replace('_', '-')} needs a value for each of {plasma.species} species")
    top_km = density.altitude_km[-1]
    if collisions is None:
        heights = np.array([0.0, top_km])
        rates = np.maximum(plasma.coeff_nu, _TRACE) * np.exp(
            np.clip(np.outer(heights, plasma.exp_nu), -99, 99)
        )
        return density, _Table(heights, rates)
    below = collisions.altitude_km[collisions.altitude_km < top_km]
    heights = np.append(below if len(below) else 0.0, top_km)
    return density, _Table(heights, collisions.at(heights))


def _ion_kind(plasma: Plasma, index: int) -> dict[str, Any]:
    return {
        "mass_amu": plasma.mass_ratio[index] * ELECTRON_MASS / ATOMIC_MASS,
        "charge": plasma.charge[index],
    }


def absorbs_below_its_table(plasma: Plasma) -> bool:
    """Whether the wave is damped under the lowest row, where LWPC's medium depends on its integration."""
    density, collisions = _tables(plasma)
    under = np.linspace(0, density.altitude_km[0], 200)
    count = plasma.species
    weights = _OMEGA_P2_PER_M3 * np.square(plasma.charge[:count]) / plasma.mass_ratio[:count]
    omega_r = (density.at(under) / collisions.at(under))[:, :count] @ weights
    return bool(np.trapezoid(omega_r, under) > _NEGLIGIBLE_KM_PER_S)


def inline_table(plasma: Plasma) -> dict[str, Any]:
    """The plasma as a scenario's `ionosphere.table`."""
    density, collisions = _tables(plasma)
    heights = np.union1d(density.altitude_km, np.maximum(collisions.altitude_km, density.altitude_km[0]))
    densities, rates = density.at(heights).T.tolist(), collisions.at(heights).T.tolist()
    ions = [
        _ion_kind(plasma, index) | {"density_m3": densities[index], "collision_frequency_hz": rates[index]}
        for index in range(1, plasma.species)
    ]
    table = {
        "altitude_km": heights.tolist(),
        "electron_density_m3": densities[0],
        "collision_frequency_hz": rates[0],
    }
    return table | ({"ions": ions} if ions else {})


def read_lwpc_profile(path: Path, text: str, ions: bool) -> Ionosphere:
    """NAME.prf or NAMEnnn.prf, after the NAME000.prf beside it if there is one."""
    stems = path.stem, re.sub(r"(?<![0-9])[0-9]{3}$", "", path.stem)
    first = next(filter(None, (find(path.parent, f"{stem}000.prf") for stem in stems)), None)
    plasma = read_over(Plasma() if first in (None, path) else read_over(Plasma(), first), path, text)
    with located(path):
        density, collisions = _tables(plasma)
        if ions and plasma.species == 1:
            raise InputError("the profile has no ions: its Species is 1")
    if not ions and plasma.species > 1:
        warn(f'{path}: the ions of the profile are left out. To take them, set ions = "table" (ions=True)')

    def over_electrons(table: _Table, index: int) -> TableProfile:
        return TableProfile(table.altitude_km, table.values[:, index] / table.values[:, 0])

    return Ionosphere(
        TableProfile(density.altitude_km, density.values[:, 0]),
        TableProfile(collisions.altitude_km, collisions.values[:, 0]),
        tuple(
            Ion(
                fraction=over_electrons(density, index),
                collision_ratio=over_electrons(collisions, index),
                **_ion_kind(plasma, index),
            )
            for index in range(1, plasma.species if ions else 1)
        ),
    )
