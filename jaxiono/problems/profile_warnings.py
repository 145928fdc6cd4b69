"""Warnings that a scenario's result rests on more than its profile says."""

import numpy as np
from jaxtyping import Array, Float

from jaxiono.earth.overrides import without_knots
from jaxiono.formats.errors import warn
from jaxiono.medium.constants import VACUUM_PERMITTIVITY
from jaxiono.medium.ionosphere import Ionosphere, species
from jaxiono.medium.profiles import JoinedProfile, TableProfile, sample
from jaxiono.medium.waveguide import Waveguide
from jaxiono.numerics.compiling import compiled
from jaxiono.problems.ionospheres import tabulated
from jaxiono.problems.media import build_guides, parts_of
from jaxiono.problems.problem import Problem
from jaxiono.scenarios.medium_schema import IonosphereSection

PROFILE_KM = np.r_[0:150:0.5, 150:1001:2.0]
# Wait's conductivity parameter ω_p²/ν is 2.5e5 s⁻¹ at h′. A hundredth of that already moves the modes.
_REFLECTING_PER_S = 2.5e5
_NOTICEABLE = 0.01
_WAIT_HOLDS_TO_KM = 110


@compiled
def sampled(ionosphere: Ionosphere) -> dict[str, Float[Array, " z"]]:
    """The electrons' profiles at `PROFILE_KM`, and how much of the density is due to the table or layers."""
    electrons, profile = next(species(ionosphere, PROFILE_KM)), without_knots(ionosphere.electron_density)
    plasma_squared = electrons.density_m3 * electrons.charge_c**2 / (electrons.mass_kg * VACUUM_PERMITTIVITY)
    upper = sample(profile.upper if isinstance(profile, JoinedProfile) else profile, PROFILE_KM)
    return {
        "density_m3": electrons.density_m3,
        "collisions_per_s": electrons.collisions_per_s,
        "reflecting": plasma_squared / electrons.collisions_per_s / _REFLECTING_PER_S,
        "upper_share": sample(profile, PROFILE_KM) / upper,
    }


def warn_of_profile(problem: Problem) -> None:
    scenario = problem.scenario
    top_km = 0 if problem.receivers is None else problem.receivers.altitude_km.max()
    has_upper = scenario.is_placed and scenario.ionosphere.upper_regions is not False
    for part, guide in zip(parts_of(scenario), build_guides(scenario, problem.setting), strict=True):
        _warn_of_part(part.scenario.ionosphere, guide, top_km, has_upper)


def _warn_of_part(section: IonosphereSection, guide: Waveguide, top_km: float, has_upper: bool) -> None:
    table = tabulated(section)
    if table is None and not section.layers and not has_upper and top_km > _WAIT_HOLDS_TO_KM:
        warn(
            f"Wait's profile grows without limit, so fields above about {_WAIT_HOLDS_TO_KM} km mean little: "
            "add a table or layers for the E and F regions"
        )
    profile = {name: np.asarray(values) for name, values in sampled(guide.ionosphere).items()}
    joined = isinstance(without_knots(guide.ionosphere.electron_density), JoinedProfile)
    if (
        joined
        and section.h_prime_km is not None
        and np.interp(section.h_prime_km, PROFILE_KM, profile["upper_share"]) > 0.5
    ):
        warn(
            f"at h′ = {section.h_prime_km:g} km the upper profile is thinner than Wait's, and the join "
            "follows the thinner: set ionosphere.join_km = 110 to leave the D region to h′ and β"
        )
    if table is None or not isinstance(table.electron_density, TableProfile):
        return
    first_km, last_km = table.electron_density.altitude_km[[0, -1]]
    # The table's first row counts too: a profile that starts dense has left out a part that matters.
    below = first_km >= PROFILE_KM
    reach = np.nan_to_num(profile["reflecting"] * profile["upper_share"])[below].max()
    if first_km > 0 and reach > _NOTICEABLE and (section.join_km or 0) < first_km:
        cure = "set ionosphere.join_km = 110" if joined else "add h_prime_km, beta_per_km and join_km = 110"
        warn(
            f"the table starts at {first_km:g} km, where the plasma already affects reflection. Below that, "
            f"the exponential through its first two rows is continued. For Wait's D region instead, {cure}"
        )
    if top_km > last_km:
        warn(f"the table ends at {last_km:g} km, and is held constant from there up to {top_km:g} km")
