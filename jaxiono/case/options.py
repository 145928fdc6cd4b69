"""Accuracy and capacity, and the choice of an adaptive integrator."""

import dataclasses
import math
from typing import Any

import jax

from jaxiono.medium.constants import MAX_FREQUENCY_HZ, TOP_OF_VLF_HZ
from jaxiono.numerics.numbers import Number


@dataclasses.dataclass(frozen=True)
class Adaptive:
    """The paper's algorithm, integrated by diffrax: `Options(integrator=Adaptive(solver, controller))`.

    It is the slow, plain check on the fast sweep. It serves plane waves, and the mode sum in a uniform guide.
    `Options.tolerance` still sets r₀ and H₁. Between two heights that are asked for, the solver may take
    16 × `Options.max_steps` steps. Only the values' error is controlled: at ELF by night, a derivative in the
    E or F region's density can be off by a fifth.

    Args:
        solver: any of diffrax's solvers for an ordinary differential equation, such as `diffrax.Tsit5()`.
        controller: any of its step controllers, such as `diffrax.PIDController(rtol=1e-7, atol=1e-7)`. The
            variable that it steps in is the altitude in km.
        first_step_km: the first step's length, and every step's under `diffrax.ConstantStepSize()`.
    """

    solver: Any
    controller: Any
    first_step_km: float = 0.01

    def __post_init__(self) -> None:
        import diffrax

        if not isinstance(self.solver, diffrax.AbstractSolver):
            raise TypeError(f"solver must be one of diffrax's, such as diffrax.Tsit5(), not {self.solver!r}")
        if not isinstance(self.controller, diffrax.AbstractStepSizeController):
            raise TypeError(
                "controller must be one of diffrax's, such as diffrax.PIDController(rtol=1e-7, atol=1e-7), "
                f"not {self.controller!r}"
            )
        if not 0 < self.first_step_km < math.inf:
            raise ValueError(f"first_step_km must be positive, not {self.first_step_km}")
        try:
            hash(self)
        except TypeError:
            raise TypeError(
                "options are compiled in, so the solver and controller may hold Python numbers but no arrays"
            ) from None


class _Default(float):
    """A number that the user did not give."""


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    """Accuracy and capacity. They fix array sizes, so a new `Options` compiles anew.

    Args:
        max_attenuation_db_per_1000km: modes up to this attenuation are found. If it is not given, `fields`
            goes higher wherever a receiver or a join is near enough to need that.
        tolerance: the error aimed at in the ionosphere's reflection and in the plane-wave integral. It
            sets the height steps, the start height, the quadratures and the modes that are kept.
        max_modes: the length of the arrays in `Modes`. Above 30 kHz there is room for two thirds more, of
            which `Fields.modes` lists the least attenuated.
        max_steps: the most height steps between the ground and the start height. Outside a trace, the
            mode sum takes four times the default where it must.
        bearing_nodes: if there are more bearings than this, the mode sum is made at this many, spread over
            their span, and interpolated. The error of that is part of `error_estimate`.
        max_frequency_hz: needed by `method="spectral"` only if the frequency is traced, which must then
            lie between half of this and this.
        distance_range_km: the least and greatest distance, likewise needed only if they are traced.
        min_dip_deg: a bound on |dip| for `method="spectral"`, used only if the dip is traced. A lower dip
            drifts the wave farther sideways and needs more plane waves.
        drift: whether the mode sum follows the whistler's ray, which leans along the geomagnetic field.
            False gives the paper's formula, which keeps to the path's vertical plane.
        long_way: whether the mode sum adds the wave that goes the long way round the Earth. The segments
            of a `SegmentedWaveguide` then describe the whole great circle.
        source_range_km: the least and greatest height of a traced source, for `method="spectral"`. Without
            it the integral is sized for 0 to 30 km, and flags what it then cannot do.
        width_range_km: likewise for a traced `width_km`. Without it the integral is sized for a point.
        integrator: an `Adaptive`, to integrate the paper's systems with diffrax in place of the fast sweep.
    """

    max_attenuation_db_per_1000km: float = _Default(100.0)
    tolerance: float = 1e-3
    max_modes: int = 48
    max_steps: int = 256
    bearing_nodes: int | None = None
    max_frequency_hz: float | None = None
    distance_range_km: tuple[float, float] | None = None
    min_dip_deg: float = 40.0
    drift: bool = True
    long_way: bool = False
    source_range_km: tuple[float, float] | None = None
    width_range_km: tuple[float, float] | None = None
    integrator: Adaptive | None = None

    def __post_init__(self) -> None:
        limits = {
            "max_attenuation_db_per_1000km": (1, 5000),
            "tolerance": (1e-8, 0.1),
            "max_modes": (1, 1024),
            "max_steps": (16, 16384),
            "min_dip_deg": (0, 90),
        }
        for name, (low, high) in limits.items():
            if not low <= getattr(self, name) <= high:
                raise ValueError(f"{name} must be between {low:g} and {high:g}, not {getattr(self, name)}")
        for name in ("max_modes", "max_steps"):
            if not isinstance(getattr(self, name), int):
                raise ValueError(f"{name} must be a whole number, not {getattr(self, name)}")
        for name in ("drift", "long_way"):
            if not isinstance(getattr(self, name), bool):
                raise ValueError(f"{name} must be true or false, not {getattr(self, name)!r}")
        if not isinstance(self.integrator, Adaptive | None):
            raise ValueError(f"integrator must be a jx.Adaptive(solver, controller), not {self.integrator!r}")
        if self.bearing_nodes is not None and not (
            isinstance(self.bearing_nodes, int) and self.bearing_nodes >= 4
        ):
            raise ValueError(f"bearing_nodes must be a whole number, at least 4, not {self.bearing_nodes}")
        for name in ("distance_range_km", "source_range_km", "width_range_km"):
            if (given := getattr(self, name)) is not None:
                least, greatest = map(float, given)
                if not 0 <= least <= greatest < math.inf:
                    raise ValueError(f"{name} must be (least, greatest), not {given}")
                object.__setattr__(self, name, (least, greatest))

    @property
    def limit_is_given(self) -> bool:
        return not isinstance(self.max_attenuation_db_per_1000km, _Default)

    def _identity(self) -> tuple[object, ...]:
        return *vars(self).values(), self.limit_is_given

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Options) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())


def refuse_integrator(options: Options, use: str) -> None:
    if options.integrator is not None:
        raise ValueError(
            f"{use} has only the fast sweep: Options.integrator serves plane waves, and the modes "
            "of a uniform guide"
        )


def search_options(options: Options, above_vlf: bool) -> Options:
    """Only what the mode search depends on, so that the other options never make it compile again."""
    names = "tolerance", "max_modes", "max_steps"
    bound_hz = MAX_FREQUENCY_HZ if above_vlf else TOP_OF_VLF_HZ
    return Options(**{name: getattr(options, name) for name in names}, max_frequency_hz=bound_hz)


def mode_slots(options: Options, frequency_hz: Number) -> Number:
    """How many modes there is room for. Above 30 kHz a guide holds more."""
    return options.max_modes + (frequency_hz > TOP_OF_VLF_HZ) * (2 * options.max_modes // 3)
