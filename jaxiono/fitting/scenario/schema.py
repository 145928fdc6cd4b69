"""What a scenario's [fit] may say. docs/fitting.md describes every key."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from jaxiono.fitting.posterior import Loss
from jaxiono.formats.section import Axis, InputFile, Section, dotted
from jaxiono.formats.tables.dates import DateOrder

_Positive = Annotated[float, Field(gt=0)]


class PriorSection(Section):
    mean: float | None = None
    sigma: _Positive | None = None
    factor: Annotated[float, Field(gt=1)] | None = None

    @model_validator(mode="after")
    def _has_one_width(self) -> Self:
        if len(self.given("sigma", "factor")) != 1:
            raise ValueError("a prior needs either sigma or factor, and not both")
        return self


class FreeFormSection(Section):
    altitude_km: Axis | None = None
    sigma: _Positive = 1.0
    correlation_km: _Positive = 5.0


class AlongPathSection(Section):
    distance_km: Axis | None = None
    sigma_km: _Positive = 3.0
    sigma_per_km: _Positive | None = None
    correlation_km: _Positive = 500.0


class FitSection(Section):
    observations: Annotated[list[InputFile], Field(min_length=1)]
    date_order: DateOrder | None = None
    sigma_db: _Positive | None = None
    sigma_deg: _Positive | None = None
    phase: Literal["lag", "lead", "lag-behind-light", "lead-over-light"] = "lag"
    bounds: dict[str, list[float]] = Field(default_factory=dict)
    priors: dict[str, PriorSection] = Field(default_factory=dict)
    knots: FreeFormSection | None = None
    path_knots: AlongPathSection | None = None
    add_solver_error: bool = False
    loss: Loss = "squared"
    optimiser: Literal["levenberg-marquardt", "lbfgs", "adam"] = "levenberg-marquardt"
    steps: Annotated[int, Field(ge=1)] | None = None
    samples: int | None = None
    starts: int | None = None

    @field_validator("observations", mode="before")
    @classmethod
    def _one_or_more(cls, files: Any) -> Any:
        return files if isinstance(files, list) else [files]

    @field_validator("bounds", mode="before")
    @classmethod
    def _pairs(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        bounds = dotted(table, lambda _: False)
        for name, pair in bounds.items():
            if not isinstance(pair, list) or len(pair) != 2:
                raise ValueError(f"{name} must be [lowest, highest], not {pair!r}")
        return bounds

    @field_validator("priors", mode="before")
    @classmethod
    def _tables(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        return dotted(table, lambda entry: not all(isinstance(item, dict) for item in entry.values()))

    @model_validator(mode="after")
    def _has_unknowns(self) -> Self:
        if not self.bounds and not self.priors and not self.given("knots", "path_knots"):
            raise ValueError(
                "nothing is unknown: add [fit.bounds], [fit.priors], [fit.knots] or [fit.path_knots]"
            )
        if len(set(self.observations)) < len(self.observations):
            raise ValueError("observations names a file twice")
        return self


class WithFit(Section):
    """Puts "fit." in front of the key in each complaint."""

    fit: FitSection
