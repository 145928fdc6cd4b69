"""From a scenario's [ionosphere] to the model."""

import equinox as eqx
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxiono.earth.overrides import IonosphereOverrides
from jaxiono.formats.errors import InputError
from jaxiono.formats.profiles import read_ionosphere
from jaxiono.formats.text import read_once
from jaxiono.medium.ionosphere import Ion, Ionosphere
from jaxiono.medium.profiles import (
    ChapmanProfile,
    Profile,
    SummedProfile,
    TableProfile,
    WaitCollisions,
    sample,
)
from jaxiono.numerics.numbers import Number, as_leaf, require_non_negative, require_positive
from jaxiono.numerics.tracing import xp
from jaxiono.scenarios.medium_schema import InlineTable, IonosphereSection, TabulatedIon

# A table is linear in the logarithm, so an ion that is absent is given this share of the electrons' density.
_ABSENT = 1e-20


class Scaled(eqx.Module):
    profile: Profile | Number = eqx.field(converter=as_leaf)
    factor: Number = eqx.field(converter=as_leaf)

    def __check_init__(self) -> None:
        require_positive("collision_factor", self.factor)

    def __call__(self, altitude_km: Float[ArrayLike, "*z"]) -> Float[Array, "*z"]:
        return self.factor * sample(self.profile, altitude_km)


def _tabulated_ion(ion: TabulatedIon, table: InlineTable) -> Ion:
    def over_the_electrons(name: str, values: list[float], electrons: list[float] | None) -> TableProfile:
        require_non_negative(f"an ion's {name}", values)
        return TableProfile(table.altitude_km, np.maximum(np.divide(values, np.array(electrons)), _ABSENT))

    ratios = {"fraction": over_the_electrons("density_m3", ion.density_m3, table.electron_density_m3)}
    if (rates := ion.collision_frequency_hz) is not None:
        ratios["collision_ratio"] = over_the_electrons(
            "collision_frequency_hz", rates, table.collision_frequency_hz
        )
    return Ion(ion.mass_amu, charge=ion.charge, **ratios)


def tabulated(section: IonosphereSection) -> Ionosphere | None:
    """The ionosphere of the section's table alone."""
    table = section.table
    if table is None:
        return None
    if isinstance(table, InlineTable):
        rates = table.collision_frequency_hz
        collisions = None if rates is None else TableProfile(table.altitude_km, rates)
        electrons = TableProfile(table.altitude_km, table.electron_density_m3)
        return Ionosphere(
            electrons, collisions, tuple(_tabulated_ion(ion, table) for ion in table.ions or ())
        )
    units = {"altitude_unit": section.altitude_unit, "density_unit": section.density_unit}
    columns, ions = tuple(section.table_columns or ()), section.ions == "table"
    return read_once(read_ionosphere, table, columns=columns, ions=ions, **units)


def upper_density(section: IonosphereSection) -> Profile | None:
    """The sum of the section's table and layers, if it has any."""
    parts: list[Profile] = [ChapmanProfile(**layer.given()) for layer in section.layers]
    if (table := tabulated(section)) is not None:
        parts.append(table.electron_density)
    return SummedProfile(tuple(parts)) if len(parts) > 1 else next(iter(parts), None)


def _join_km(section: IonosphereSection) -> Number | None:
    if section.join_km is not None or section.table is not None or not section.layers:
        return section.join_km
    peaks = [layer.peak_altitude_km for layer in section.layers]
    return xp.min(xp.array(peaks))


def ionosphere_overrides(section: IonosphereSection) -> IonosphereOverrides:
    """All that the section states. Its numbers may be traced."""
    table = tabulated(section)
    collisions: Profile | float | None = section.collision_frequency_hz
    if section.collisions == "wait":
        collisions = WaitCollisions()
    elif table is not None and not section.given("collisions", "collision_frequency_hz"):
        collisions = table.collision_frequency
    if section.collision_factor is not None:
        if collisions is None:
            raise InputError('collision_factor needs collisions = "wait", or a table that has them')
        collisions = Scaled(collisions, section.collision_factor)
    ions = None
    if isinstance(section.ions, list):
        ions = tuple(Ion(**ion.given()) for ion in section.ions)
    elif table is not None and (section.ions == "table" or table.ions):
        ions = table.ions
    upper, wait = upper_density(section), section.given("h_prime_km", "beta_per_km")
    is_whole = upper is not None and not wait and section.d_region is None
    return IonosphereOverrides(
        wait=wait,
        upper=None if is_whole else upper,
        join_km=section.join_km if is_whole else _join_km(section),
        electron_density=upper if is_whole else None,
        knots={} if section.knots is None else section.knots.given(),
        collision_frequency=collisions,
        ions=ions,
    )
