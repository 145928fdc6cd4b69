"""From the keys that a [fit] names to the numbers of the model."""

import contextlib
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxiono.fitting.leaves import TIE, Model, numbers, paths_named, untied
from jaxiono.fitting.readings import OFFSET_NAMES
from jaxiono.fitting.scenario.schema import FitSection
from jaxiono.formats.errors import InputError, located, suggestion
from jaxiono.formats.section import axis_values
from jaxiono.medium.priors import Unknown, matern_prior
from jaxiono.problems.media import build_medium
from jaxiono.problems.problem import Problem, build_source
from jaxiono.scenarios.editing import value_at, with_values
from jaxiono.scenarios.schema import Scenario

KNOTS_KEY = "ionosphere.knots.log_ratio"
_FIXED_KEYS = {
    "ionosphere": ("h_prime_km", "beta_per_km", "collision_factor", "collision_frequency_hz"),
    "ground": ("conductivity_s_per_m", "relative_permittivity"),
    "geomagnetic": ("strength_nt", "dip_deg", "azimuth_deg"),
    "source": ("power_w", "moment", "altitude_km"),
}
_LISTED_KEYS = {
    "layers": ("peak_density_m3", "peak_altitude_km", "scale_height_km"),
    "ions": ("mass_amu", "fraction", "collision_ratio"),
}


class Chosen(NamedTuple):
    """The unknowns of a scenario.

    Attributes:
        scenario: with a starting value at each unknown's key.
        unknowns: under the names that `fit` knows them by: the shortest ends of their paths in `model`.
        labels, keys: for each of those names in the model, the user's own, and the scenario's dotted key.
    """

    scenario: Scenario
    model: Model
    unknowns: dict[str, Unknown | tuple[float, float]]
    labels: dict[str, str]
    keys: dict[str, str]


def _keys_of(tables: Any) -> list[str]:
    """The keys that can be fitted in a scenario, or in one of its segments or zones."""
    keys = [
        f"{table}.{key}" for table, names in _FIXED_KEYS.items() if hasattr(tables, table) for key in names
    ]
    for table, names in _LISTED_KEYS.items():
        if isinstance(entries := getattr(tables.ionosphere, table), list):
            keys += [f"ionosphere.{table}.{index}.{key}" for index in range(len(entries)) for key in names]
    return keys


def _full_key(scenario: Scenario, name: str) -> str:
    for table in ("segments", "zones"):
        for index, change in enumerate(getattr(scenario, table) or ()):
            if name.startswith(prefix := f"{table}.{index}."):
                return prefix + _matching(_keys_of(change), name.removeprefix(prefix))
    return _matching(_keys_of(scenario), name)


def _matching(keys: list[str], name: str) -> str:
    found = [key for key in keys if f".{key}".endswith(f".{name}")]
    if len(found) > 1:
        raise InputError(f"the name is ambiguous: write one of {', '.join(found)}")
    if not found:
        choices = [*(key.partition(".")[2] for key in keys), *OFFSET_NAMES]
        raise InputError(f"this is not a number that can be fitted: {suggestion(name, choices)}")
    return found[0]


def _belief(section: FitSection, name: str) -> Unknown | tuple[float, float]:
    low, high = section.bounds.get(name, (-math.inf, math.inf))
    if (prior := section.priors.get(name)) is None:
        return low, high
    sigma = prior.sigma if prior.factor is None else math.log(prior.factor)
    return Unknown(low, high, mean=prior.mean, sigma=sigma, log=prior.factor is not None)


def _start(problem: Problem, section: FitSection, name: str, key: str) -> float:
    """The scenario's own value, or else the derived one, the prior's mean or the middle of the bounds."""
    own_key = re.sub(r"^(segments|zones)\.\d+\.(?!ionosphere\.(layers|ions))", "", key)
    known = dict(problem.setting.values if problem.setting else {})
    known |= vars(problem.guide.ground) | {"collision_factor": 1.0, "altitude_km": problem.source.altitude_km}
    candidates: list[Any] = [
        value_at(problem.scenario, key),
        value_at(problem.scenario, own_key),
        known.get(key.rpartition(".")[2]),
    ]
    candidates += [section.priors[name].mean] if name in section.priors else []
    candidates += [np.mean(section.bounds[name])] if name in section.bounds else []
    for value in candidates:
        if value is not None:
            return float(value)
    raise InputError(f"give the prior a mean, or the scenario a value for {key}")


def _model(problem: Problem, scenario: Scenario) -> Model:
    return Model(build_medium(scenario, problem.setting), build_source(scenario))


def _name_in_model(problem: Problem, scenario: Scenario, key: str) -> str:
    """Found by nudging the key and seeing which numbers of the model move."""
    value = value_at(scenario, key)
    nudged = np.add(value, 1e-6 * np.where(np.greater(value, 0), value, 1) * (-1 if value == 90 else 1))
    model = _model(problem, scenario)
    before, after = numbers(model), numbers(_model(problem, with_values(scenario, {key: nudged})))
    moved = [path for path in before if not np.array_equal(before[path], after[path])]
    if not moved:
        raise InputError(f"fit: {key} has no effect, since every segment or zone replaces it")
    parts = moved[0].split(".")
    for end in (".".join(parts[first:]) for first in reversed(range(len(parts)))):
        with contextlib.suppress(ValueError):
            if sorted(untied(paths_named(model, end))) == sorted(moved):
                return end
    return TIE.join(moved)


def _with_knots(scenario: Scenario, section: FitSection) -> Scenario:
    if section.knots is None:
        return scenario
    if (section.knots.altitude_km is None) == (scenario.ionosphere.knots is None):
        raise InputError("give the knots either as fit.knots.altitude_km or as ionosphere.knots")
    if section.knots.altitude_km is None:
        return scenario
    altitude_km = axis_values(section.knots.altitude_km).tolist()
    knots = {"altitude_km": altitude_km, "log_ratio": [0.0] * len(altitude_km)}
    return with_values(scenario, {"ionosphere.knots": knots})


def with_path_knots(scenario: Scenario, section: FitSection) -> Scenario:
    """The scenario with the knots of [fit.path_knots], which its paths must be cut for."""
    if section.path_knots is None:
        return scenario
    own = scenario.ionosphere.path_knots
    if (section.path_knots.distance_km is None) == (own is None):
        raise InputError("give the knots either as fit.path_knots.distance_km or as ionosphere.path_knots")
    knots = (
        own.given() if own else {"distance_km": axis_values(section.path_knots.distance_km or []).tolist()}
    )
    zeros = dict.fromkeys(("h_prime_change_km", "beta_change_per_km"), [0.0] * len(knots["distance_km"]))
    return with_values(scenario, {"ionosphere.path_knots": zeros | knots})


def _knot_priors(scenario: Scenario, section: FitSection) -> Iterator[tuple[str, str, Unknown]]:
    """The label, the key and the prior of each unknown that has a value at every knot."""
    if section.knots is not None and (knots := scenario.ionosphere.knots) is not None:
        yield (
            "knots",
            KNOTS_KEY,
            matern_prior(knots.altitude_km, section.knots.sigma, section.knots.correlation_km),
        )
    if (along := section.path_knots) is not None and (
        path_knots := scenario.ionosphere.path_knots
    ) is not None:
        for name, sigma in (
            ("h_prime_change_km", along.sigma_km),
            ("beta_change_per_km", along.sigma_per_km),
        ):
            if sigma is not None:
                prior = matern_prior(path_knots.distance_km, sigma, along.correlation_km)
                yield name, f"ionosphere.path_knots.{name}", prior


def _with_fixed_join(scenario: Scenario) -> Scenario:
    """By default the join follows the lowest layer's peak, which would tie two of the model's numbers."""
    section = scenario.ionosphere
    joined = section.given("h_prime_km", "beta_per_km") and section.layers and section.table is None
    if not joined or section.join_km is not None:
        return scenario
    return with_values(
        scenario, {"ionosphere.join_km": min(layer.peak_altitude_km for layer in section.layers)}
    )


def choose_unknowns(problem: Problem, section: FitSection) -> Chosen:
    beliefs, keys, starts = {}, {}, {}
    for name in section.bounds | section.priors:
        with located(f"fit: {name}"):
            beliefs[name] = _belief(section, name)
            if not name.startswith(OFFSET_NAMES):
                keys[name] = key = _full_key(problem.scenario, name)
                if key in starts:
                    raise InputError(f"{key} is named in two ways")
                starts[key] = _start(problem, section, name, key)
    scenario = _with_fixed_join(_with_knots(with_values(problem.scenario, starts), section))
    model = _model(problem, scenario)
    for label, key, prior in _knot_priors(scenario, section):
        keys[label], beliefs[label] = key, prior
    names = {label: _name_in_model(problem, scenario, key) for label, key in keys.items()}
    return Chosen(
        scenario,
        model,
        unknowns={names.get(label, label): belief for label, belief in beliefs.items()},
        labels={name: label for label, name in names.items()},
        keys={names[label]: key for label, key in keys.items()},
    )
